"""What a method is to the search: given a setting, it lays out chains and a program."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.chains.bans import memory_cells
from manychain.chains.program import Program
from manychain.chains.state import Chains, new_chains
from manychain.methods.independent import Independent
from manychain.methods.search import Search
from manychain.problems.form import Form

if TYPE_CHECKING:
    from manychain.methods.calibration import Thermometer


@dataclass(frozen=True)
class Setting:
    """All that a method may know. Only `plan` and `parallelism` may depend on the back end and the clock."""

    form: Form
    seed: int
    chains: int
    steps: int | None  # for each chain; None to go on until the clock says stop
    plan: int  # the steps to plan for: see Method.plan
    start: np.ndarray | None  # one state; for independent chains also a row for each
    thermometer: Callable[[], "Thermometer"]  # calibrates on the first call
    parallelism: Parallelism | None = None  # None in a run by steps

    @property
    def landscape(self) -> Form:
        """An earlier name of `form`, which a user's subclass of a method may read."""
        return self.form

    def new_chains(self) -> Chains:
        return new_chains(self.chains, self.form.size, 0, self.start)

    def independent(self, program: Program) -> Independent:
        chains = new_chains(self.chains, self.form.size, 0, memory_cells=memory_cells(program.span))
        return Independent(program, chains, self.steps, self.plan, self.start)


def as_flags(values: dict[str, object]) -> list[str]:
    """Those that are not None, as words of a command line."""
    flags = []
    for name, value in values.items():
        if value is not None:
            text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            flags += [f"--{name.replace('_', '-')}", text]
    return flags


def full_anneal(form: Form) -> int:
    """The steps of an anneal that is not hurried. A shorter one ends worse, and has dearer steps."""
    return 20 * form.size * max(form.moves, 10)


@dataclass(frozen=True)
class Method:
    """A method's parameters. Each field has a flag of the same name, so that a run can be repeated."""

    name: ClassVar[str]
    kernel: ClassVar[str] = "anneal"  # how a step is decided, and so which kernels run it
    calibrates: ClassVar[bool] = True  # whether it may read the thermometer
    has_independent_chains: ClassVar[bool] = True  # whether `begin` returns an `Independent`
    shares_time_evenly: ClassVar[bool] = (
        True  # among all chains; else only as many begin as `least_plan` allows
    )
    is_planned: ClassVar[bool] = True  # whether it reads the plan
    pilot_share: ClassVar[float] = 0.004  # of the time, for the last and longest pilot run

    @property
    def revision(self) -> int | None:
        """For a method that may improve: the number of this release's version of it, which `repeat` names."""
        return None

    @property
    def is_built_in(self) -> bool:
        """Whether flags can name it, as they cannot name a user's subclass."""
        return type(self).__module__.startswith("manychain.")

    def flags(self) -> list[str]:
        """Return the method and all of its parameters as words of a command line."""
        return ["--algorithm", self.name, *as_flags(self._parameters())]

    def repeat_flags(self) -> list[str]:
        """Return those of the flags that play a part."""
        return self.flags()

    def settings(self, setting: Setting) -> dict[str, Any]:
        """Return what runs in this setting, as keywords of `solve`, with every default worked out."""
        given = {name: value for name, value in self._parameters().items() if value is not None}
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}
        return {"algorithm": self.name, **plain}

    def _parameters(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """How many chains suit a back end with this `width` and this `crowd`."""
        return crowd

    def least_plan(self, form: Form) -> int:
        """Rather than give each chain fewer steps than this, let fewer chains run."""
        return 1

    def plan(self, form: Form, in_all: int, width: int, chains: int) -> int:
        """`Setting.plan`, for a budget of `in_all` steps that `width` chains at a time work through."""
        return max(1, in_all // chains, min(self.least_plan(form), in_all // width))

    def forgives_a_rough_plan(self, form: Form) -> bool:
        """Most anneals must end on time, and so be sized by the true speed."""
        return False

    def has_islands(self, form: Form, plan: int) -> bool:
        """Whether its teams are islands under this plan, and not single chains."""
        return False

    def begin(self, setting: Setting) -> Search:
        raise NotImplementedError

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """A short search whose steps cost what those of the real one will.

        That is `expected` to take so many steps in all, and `settled` is the best state of the last pilot.
        """
        return self.begin(setting)

    def compile(self, form: Form) -> None:
        """Have any kernels of the method's own ready, so that the clock does not count their compilation."""

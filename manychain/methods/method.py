"""The base class of methods. Given a `Setting`, a method lays out chains and writes their program.

The *plan* is the number of steps that a method sizes its runs for. A timed search estimates it by *pilots*: short
searches that measure how many steps the machine takes in a second.

A *program* is a method written as data for the kernels (manychain/chains/program.py). The *form* is the problem
in integers, and a *sweep* is `form.moves` steps. The *thermometer* holds measured rates of acceptance
(calibration.py). *Islands* are groups of chains that exchange solutions. A method's *bits* are its exact results.
"""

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
    steps: int | None  # the budget of each chain; None to go on until the time is up
    plan: int  # the steps to size the runs for: see Method.plan
    start: np.ndarray | None  # one state for all chains; independent chains may instead have a row each
    thermometer: Callable[[], "Thermometer"]  # a function that calibrates on its first call
    parallelism: Parallelism | None = None  # how many chains the machine runs at once; None in a run by steps

    @property
    def landscape(self) -> Form:
        """An alias of `form`, which a user's subclass of a method may read."""
        return self.form

    def new_chains(self) -> Chains:
        return new_chains(self.chains, self.form.size, 0, self.start)

    def independent(self, program: Program) -> Independent:
        """Return a search in which every chain follows this program by itself."""
        chains = new_chains(self.chains, self.form.size, 0, memory_cells=memory_cells(program.span))
        return Independent(program, chains, self.steps, self.plan, self.start)


def as_flags(values: dict[str, object]) -> list[str]:
    """Return the values that are not None as flags of a command line."""
    flags = []
    for name, value in values.items():
        if value is not None:
            text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
            flags += [f"--{name.replace('_', '-')}", text]
    return flags


def full_anneal(form: Form) -> int:
    """Return the steps of an unhurried anneal: 20·n sweeps. A shorter one ends worse, and has slower steps."""
    return 20 * form.size * max(form.moves, 10)


@dataclass(frozen=True)
class Method:
    """A method's parameters. Each field has a flag of the same name, so that a run can be repeated."""

    name: ClassVar[str]
    kernel: ClassVar[str] = "anneal"  # how a step is decided, and so which kernels run it
    calibrates: ClassVar[bool] = True  # whether it may read the thermometer
    has_independent_chains: ClassVar[bool] = True  # whether `begin` returns an `Independent`
    # If this is False, only as many chains begin as can each have the steps of `least_plan`.
    shares_time_evenly: ClassVar[bool] = True
    is_planned: ClassVar[bool] = True  # whether it reads the plan
    pilot_share: ClassVar[float] = 0.004  # the share of the time for the last and longest pilot

    @property
    def revision(self) -> int | None:
        """The version number of a method that releases may improve, or None if its bits never change."""
        return None

    @property
    def is_built_in(self) -> bool:
        """Whether the method is the package's own. Flags cannot name a user's subclass."""
        return type(self).__module__.startswith("manychain.")

    def flags(self) -> list[str]:
        """Return the method and all of its parameters as words of a command line."""
        return ["--algorithm", self.name, *as_flags(self._parameters())]

    def repeat_flags(self) -> list[str]:
        """Return the flags for the printed command that repeats a run, without any that have no effect."""
        return self.flags()

    def settings(self, setting: Setting) -> dict[str, Any]:
        """Return the method and its parameters as keywords of `solve`, with every default worked out."""
        given = {name: value for name, value in self._parameters().items() if value is not None}
        plain = {name: list(value) if isinstance(value, tuple) else value for name, value in given.items()}
        return {"algorithm": self.name, **plain}

    def _parameters(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """Return the number of chains for a back end that runs `width` at once and needs `crowd` to stay full."""
        return crowd

    def least_plan(self, form: Form) -> int:
        """Return the fewest steps that are worth giving to a chain. A smaller budget lets fewer chains run."""
        return 1

    def plan(self, form: Form, in_all: int, width: int, chains: int) -> int:
        """Return the steps to plan each chain for, if `chains` share `in_all` steps and `width` run at once."""
        return max(1, in_all // chains, min(self.least_plan(form), in_all // width))

    def forgives_a_rough_plan(self, form: Form) -> bool:
        """Return whether a guess of the machine's speed will do. An anneal that must end on time needs more."""
        return False

    def has_islands(self, form: Form, plan: int) -> bool:
        """Return whether the search has islands under this plan, and not independent chains."""
        return False

    def begin(self, setting: Setting) -> Search:
        """Return the search for this setting, before its first step."""
        raise NotImplementedError

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """Return a short search whose steps take as long as those of the real search will.

        The real search is `expected` to take that many steps in all. `settled` is the best state of the first
        chain in the previous pilot, or None.
        """
        return self.begin(setting)

    def compile(self, form: Form) -> None:
        """Compile any kernels of the method's own, so that the clock does not count their compilation."""

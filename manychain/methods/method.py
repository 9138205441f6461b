"""What a method is to the search: given a setting, it lays out chains and a program."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains, new_chains
from manychain.methods.search import Independent, Search
from manychain.problems.landscape import Landscape

if TYPE_CHECKING:
    from manychain.methods.calibration import Thermometer


@dataclass(frozen=True)
class Setting:
    """All that a method may know. Only `plan` and `width` may depend on the back end and the clock."""

    landscape: Landscape
    seed: int
    chains: int
    steps: int | None  # for each chain; None to go on until the clock says stop
    plan: int  # the steps to plan for: see Method.plan
    start: np.ndarray | None
    thermometer: Callable[[], "Thermometer"]  # calibrates on the first call
    width: int | None = None  # chains to have ready at once, to fill the devices; None in a run by steps

    def new_chains(self) -> Chains:
        return new_chains(self.chains, self.landscape.size, 0, self.start)

    def independent(self, program: Program) -> Independent:
        return Independent(program, self.new_chains(), self.steps, self.plan)


@dataclass(frozen=True)
class Method:
    """A method's parameters. Each field has a flag of the same name, so that a run can be repeated."""

    name: ClassVar[str]
    rule: ClassVar[str] = "anneal"  # how a step is decided, and so which kernels run it
    calibrates: ClassVar[bool] = True  # whether it may read the thermometer

    def revision(self, landscape: Landscape) -> int | None:
        """For a method that may improve: the number of this release's version of it, which `repeat` names."""
        return None

    def default_chains(self, width: int, crowd: int, landscape: Landscape) -> int:
        """How many chains suit a back end with this `width` and this `crowd`."""
        return width

    def least_plan(self, landscape: Landscape) -> int:
        """Rather than give each chain fewer steps than this, let fewer chains run."""
        return 200 * landscape.moves

    def plan(self, landscape: Landscape, in_all: int, width: int, chains: int) -> int:
        """`Setting.plan`, for a budget of `in_all` steps that `width` chains at a time work through."""
        return max(1, in_all // chains, min(self.least_plan(landscape), in_all // width // 2))

    def begin(self, setting: Setting) -> Search:
        raise NotImplementedError

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """A short search whose steps cost what those of the real one will.

        That is `expected` to take so many steps in all, and `settled` is the best state of the last pilot.
        """
        return self.begin(setting)

    def compile(self, landscape: Landscape) -> None:
        """Have any kernels of the method's own ready, so that the clock does not count their compilation."""

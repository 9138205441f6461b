"""What a method is to the search: given a setting, it lays out chains and a program, and steers them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from manychain.chains.program import FOREVER, Program
from manychain.chains.state import Chains, new_chains
from manychain.problems.landscape import Landscape

if TYPE_CHECKING:
    from manychain.methods.calibration import Thermometer


@dataclass(frozen=True)
class Setting:
    """All that a method may know. Once `plan` is chosen, nothing here depends on back end or clock."""

    landscape: Landscape
    seed: int
    chains: int
    steps: int | None  # for each chain; None to go on until the clock says stop
    plan: int  # the steps to plan for: see Method.plan
    start: np.ndarray | None
    thermometer: Callable[[], "Thermometer"]  # calibrates on the first call

    def new_chains(self, goal: int) -> Chains:
        return new_chains(self.chains, self.landscape.size, goal, self.start)


@dataclass
class Search:
    """A method under way. An epoch ends when every chain has reached its goal."""

    program: Program
    chains: Chains
    steps: int = FOREVER  # that no chain goes beyond

    def memory(self) -> dict[str, Any]:
        """All else that `steer` remembers: dataclasses of arrays and integers, by attribute."""
        return {}

    def turn(self) -> int:
        """The least work that a chain gets before the next has its turn."""
        return FOREVER

    def steer(self) -> bool:
        """Set up the next epoch. False if there is none."""
        return False

    def next_epoch(self) -> bool:
        goes_on = self.steer()
        if goes_on:
            self.chains.records["work"] = 0
        return goes_on

    def details(self, solution: list[int]) -> dict[str, int | float]:
        """What only this method can tell of the best solution."""
        return {}


class Independent(Search):
    """Chains that never meet. Each ends its first run before the next begins; from then on they take turns."""

    def __init__(self, program: Program, setting: Setting) -> None:
        steps = setting.steps or FOREVER
        self.first_run = min(int(program.runs[0]["steps"]), setting.plan, steps)
        super().__init__(program, setting.new_chains(self.first_run), steps)

    def turn(self) -> int:
        return FOREVER if self.chains.records["goal"][0] == self.first_run else 4 * self.first_run

    def steer(self) -> bool:
        goals = self.chains.records["goal"]
        goes_on = bool(goals[0] < self.steps)
        goals[:] = self.steps
        return goes_on


@dataclass(frozen=True)
class Method:
    """A method's parameters. Each field has a flag of the same name, so that a run can be repeated."""

    name: ClassVar[str]
    rule: ClassVar[str] = "anneal"  # how a step is decided, and so which kernels run it
    calibrates: ClassVar[bool] = True  # whether it may read the thermometer

    def default_chains(self, width: int, short_runs: int, landscape: Landscape) -> int:
        """How many chains suit a back end with this `width` and these `short_runs`."""
        return width

    def least_plan(self, landscape: Landscape) -> int:
        """Rather than give each chain fewer steps than this, let fewer chains run."""
        return 200 * landscape.moves

    def plan(self, landscape: Landscape, in_all: int, width: int, chains: int) -> int:
        """`Setting.plan`, for a budget of `in_all` steps that `width` chains at a time work through."""
        return max(1, in_all // chains, min(self.least_plan(landscape), in_all // width // 2))

    def begin(self, setting: Setting) -> Search:
        raise NotImplementedError

"""RedInv-SA (de Abreu, Querido and Boaventura-Netto): a short anneal whose moves reduce inversions."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from manychain.chains.acceptance import COLDEST
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.methods.annealers import SA
from manychain.methods.method import Method, Setting
from manychain.methods.restarts import checked_restarts, plan_runs
from manychain.methods.search import Independent, Search
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.strategies.dense.edge_ranks import cost_bounds, inversions, rank_map, rankable

COOLING = 0.9
MOST_STAGES = 10
# In place of the paper's K: the first temperature accepts this share of random uphill swaps.
FIRST_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class RedInv(Method):
    """For symmetric instances. Each temperature holds for `level_steps` (default 9·n), then falls by a tenth.

    Without `t_end` there are at most ten, which span no more than the ratio of the cost's two bounds. Without
    restarts the search ends there; with them, each run is that anneal stretched to its length.
    """

    name: ClassVar[str] = "redinv"
    kernel: ClassVar[str] = "redinv"
    level_steps: int | None = None
    restarts: str | int = "none"
    luby_unit: int | None = None
    t_start: float | None = None
    t_end: float | None = None

    def __post_init__(self) -> None:
        self._annealer()  # checks the temperatures
        restarts, luby_unit = checked_restarts(self.restarts, self.luby_unit)
        object.__setattr__(self, "restarts", restarts)
        object.__setattr__(self, "luby_unit", luby_unit)
        if self.level_steps is not None:
            object.__setattr__(self, "level_steps", whole_number(self.level_steps, "level steps", 1, 2**48))
            if luby_unit is not None or isinstance(restarts, int):
                raise InputError("give the level steps or the length of a run, not both: each sets the other")

    @property
    def revision(self) -> int | None:
        return self._annealer().revision

    def begin(self, setting: Setting) -> Search:
        size = rankable(setting.landscape).size
        temperatures = self.temperatures(setting)
        anneal = len(temperatures) * (self.level_steps or 9 * size)
        runs = plan_runs(self.restarts, self.luby_unit or anneal)
        schedules = [_spread(temperatures, anneal if each == FOREVER else each) for each in runs.lengths]
        program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=setting.seed)
        if self.restarts == "none":
            setting = replace(setting, steps=min(anneal, setting.steps or anneal))
        return RedInvSearch(program, setting)

    def temperatures(self, setting: Setting) -> np.ndarray:
        """In the search's units."""
        first, last = self._annealer().band(setting, 1)
        if self.t_start is None:
            first = max(setting.thermometer().temperature(FIRST_SHARE), last if self.t_end else COLDEST)
        if self.t_end is None:
            lower, upper = cost_bounds(rankable(setting.landscape).problem)
            last = first * (lower / upper) if lower > 0 else 0.0
        temperatures = [first]
        while temperatures[-1] * COOLING >= max(last, COLDEST):
            temperatures.append(temperatures[-1] * COOLING)
        return np.array(temperatures[:MOST_STAGES] if self.t_end is None else temperatures)

    def _annealer(self) -> SA:
        return SA(t_start=self.t_start, t_end=self.t_end)


def _spread(temperatures: np.ndarray, steps: int) -> Schedule:
    """Equal shares of the steps. A run that is too short for all temperatures skips some."""
    shares = np.diff([stage * steps // len(temperatures) for stage in range(len(temperatures) + 1)])
    return Schedule(temperatures[shares > 0], shares[shares > 0])


class RedInvSearch(Independent):
    def __init__(self, program: Program, setting: Setting) -> None:
        super().__init__(program, setting.new_chains(), setting.steps, setting.plan)
        self.qap = rankable(setting.landscape)
        # Behind its permutation a chain keeps n barred solutions and the edge that it last refused.
        current = np.pad(self.chains.current, ((0, 0), (0, self.qap.size + 1)))
        self.chains = self.chains._replace(current=current)

    def details(self, solution: list[int]) -> dict[str, int | float]:
        lower, upper = cost_bounds(self.qap.problem)
        count = inversions(rank_map(self.qap, solution))
        return {"lower_bound": lower, "upper_bound": upper, "inversions": count}

"""RedInv-SA (de Abreu, Querido and Boaventura-Netto): a short anneal whose swaps are chosen to remove inversions.

An *inversion* is two pairs of items of which the one with the larger flow also has the longer distance.
edge_ranks.py counts them, and cpu_ref/redinv.py has the chain. This file sets the temperatures and the lengths of
runs; manychain/methods/restarts.py has the base class.

The *form* is the problem in integers, and the *search's units* are those of its cost. `rankable` returns the form
if this method can take it, and raises an InputError if not.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from manychain.chains.acceptance import COLDEST
from manychain.chains.program import FOREVER, Program, assemble
from manychain.methods.annealers import SA
from manychain.methods.cooling import in_equal_stages
from manychain.methods.independent import Independent
from manychain.methods.method import Setting
from manychain.methods.restarts import Restarting, Restarts
from manychain.methods.search import Search
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.strategies.dense.edge_ranks import cost_bounds, inversions, rank_map, rankable

COOLING = 0.9  # the ratio of a temperature to the one before
MOST_STAGES = 10  # the most temperatures in an anneal without `t_end`
# The first temperature accepts this share of random uphill swaps. The paper instead tunes a constant K for it.
FIRST_SHARE = 0.3


@dataclass(frozen=True, kw_only=True)
class RedInv(Restarting):
    """RedInv-SA, a short anneal that steers large flows on to short distances. Pass it to `solve` as `algorithm`.

    The flows or the distances must be symmetric, and the problem must have no rules, extra terms or move costs.
    From stage to stage the temperature falls by a tenth.

    Args:
        level_steps: The steps at each temperature. By default they are 9·n. They set the length of a run, and so
            exclude `luby_unit` and numbers in `restarts`.
        restarts: With "none", the search ends after one anneal. Otherwise each run is that anneal, stretched to
            the run's length. "luby" gives lengths of 1, 1, 2, 1, 1, 2, 4, … times `luby_unit`. A number or a list
            gives steps, which runs take in turn.
        luby_unit: The steps of the shortest run under "luby". By default it is one anneal, but without
            `level_steps` at most a quarter of a chain's budget.
        t_start: The first temperature, in units of the reported cost. By default it accepts 30% of random uphill
            swaps.
        t_end: The temperature below which the anneal ends. By default it is `t_start` times the ratio of the
            cost's lower bound to its upper bound, and there are at most ten stages.

    >>> from manychain import QAP, RedInv, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=RedInv(level_steps=20), steps=100, seed=1).cost
    26
    """

    name: ClassVar[str] = "redinv"
    kernel: ClassVar[str] = "redinv"
    level_steps: int | None = None
    restarts: Restarts = "none"
    luby_unit: int | None = None
    t_start: float | None = None
    t_end: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        SA(t_start=self.t_start, t_end=self.t_end)  # checks the temperatures
        if self.level_steps is not None:
            object.__setattr__(self, "level_steps", whole_number(self.level_steps, "level steps", 1, 2**48))
            if self.luby_unit is not None or not isinstance(self.restarts, str):
                raise InputError("give the level steps or the length of a run, not both: each sets the other")

    @property
    def has_given_temperatures(self) -> bool:
        return None not in (self.t_start, self.t_end)

    @property
    def revision(self) -> int | None:
        """The version of the defaults, or None if the user's settings leave none that a release could change."""
        return None if self.has_given_temperatures and self.level_steps is not None else super().revision

    def ample_unit(self, setting: Setting) -> int:
        """Return the steps of one whole anneal, which is Luby's unit if the budget is large enough."""
        return len(self.temperatures(setting)) * (self.level_steps or 9 * setting.form.size)

    def unit(self, setting: Setting) -> int:
        """Return Luby's unit in steps. A small budget shortens it, unless `level_steps` is given."""
        return super().unit(setting) if self.level_steps is None else self.ample_unit(setting)

    def begin(self, setting: Setting) -> Search:
        size, temperatures = rankable(setting.form).size, self.temperatures(setting)
        anneal, runs = self.ample_unit(setting), self.runs(setting)
        schedules = [
            in_equal_stages(temperatures, anneal if each == FOREVER else each) for each in runs.lengths
        ]
        program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=setting.seed)
        # Without restarts, the budget is cut to one anneal.
        if self.restarts == "none":
            setting = replace(setting, steps=min(anneal, setting.steps or anneal))
        return RedInvSearch(program, setting)

    def temperatures(self, setting: Setting) -> list[float]:
        """Return the temperatures of an anneal, in the search's units.

        They are first·0.9ᵏ for k = 0, 1, …, as long as that is at least `last`, the temperature of `t_end`.
        """
        # SA's `band` converts a first and a last temperature from the user's units. One that is not given gets a
        # placeholder here, and its default below. The thermometer holds measured rates of acceptance.
        last = self.t_end or 0
        first, last = SA(t_start=last if self.t_start is None else self.t_start, t_end=last).band(setting)
        if self.t_start is None:
            first = max(setting.thermometer().temperature(FIRST_SHARE), last)
        if self.t_end is None:
            lower, upper = cost_bounds(rankable(setting.form).problem)
            last = first * (lower / upper) if lower > 0 else 0.0
        temperatures = [first]
        while temperatures[-1] * COOLING >= max(last, COLDEST):
            temperatures.append(temperatures[-1] * COOLING)
        return temperatures[:MOST_STAGES] if self.t_end is None else temperatures


class RedInvSearch(Independent):
    """Independent chains of RedInv-SA, whose result also reports the cost's bounds and the inversions left."""

    def __init__(self, program: Program, setting: Setting) -> None:
        super().__init__(program, setting.new_chains(), setting.steps, setting.plan)
        self.form = rankable(setting.form)
        # After its permutation, a chain keeps hashes of its last n solutions and the edge that it last refused.
        current = np.pad(self.chains.current, ((0, 0), (0, self.form.size + 1)))
        self.chains = self.chains._replace(current=current)

    def details(self, solution: list[int]) -> dict[str, int | float]:
        lower, upper = cost_bounds(self.form.problem)
        count = inversions(rank_map(self.form, solution))
        return {"lower_bound": lower, "upper_bound": upper, "inversions": count}

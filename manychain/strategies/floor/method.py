"""The default method for a floor: each chain makes some anneals, and then some polishes.

A *floor* is a problem that gives each department a rectangle, and its *form* is that problem in integers. A
*polish* is a cooler anneal that begins at the best layout that the chain has had. A *run* is an anneal or a
polish. A chain's *program* lists its runs, and repeats. The *plan* is the number of steps in one pass of it.

A *revision* numbers a method's behaviour, so that an old result can be repeated. A *window* is the part of a
roomy floor that is searched. manychain/methods/method.py explains the class variables.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import assemble
from manychain.chains.state import new_chains
from manychain.methods.cooling import cool
from manychain.methods.independent import Independent
from manychain.methods.method import Method, Setting
from manychain.methods.search import Search
from manychain.problems.form import Form
from manychain.strategies.floor.form import FloorForm

REVISION, WINDOWED_REVISION = 1, 2  # Raise both past these whenever a seed's result changes.
# Temperatures are multiples of `usual_change`: about the change in cost when a department moves by its own size.
FIRST, LAST = 0.6, 0.04  # the first and last temperature of an anneal
POLISHES = (0.2, 0.1, 0.05, 0.025)  # the first temperature of each kind of polish
POLISH_COOLING = 7  # a polish's first temperature divided by its last
LEAST_SHARE, MOST_SHARE = 0.16, 0.72  # the range of the share of the steps that polishes get
FEW_RUNS = 6  # With so many runs, polishes get half of MOST_SHARE.
MOST_RUNS = 1000  # about the most runs in one pass of the program


@dataclass(frozen=True)
class FloorAuto(Method):
    name: ClassVar[str] = "auto"
    calibrates: ClassVar[bool] = False
    shares_time_evenly: ClassVar[bool] = False
    pilot_share: ClassVar[float] = 0.01

    @property
    def revision(self) -> int:
        return REVISION

    def least_plan(self, form: Form) -> int:
        """Return a long plan, since a few chains that polish their own best do better than many short ones."""
        return MOST_RUNS * _shortest_run(form)

    def begin(self, setting: Setting) -> Search:
        form = setting.form
        assert isinstance(form, FloorForm)
        # The length of a run grows with the fourth root of the budget, so a larger budget mainly buys more runs.
        ample = setting.plan / _shortest_run(form)
        runs = min(ample / math.sqrt(math.sqrt(ample)), MOST_RUNS)
        share = max(LEAST_SHARE, MOST_SHARE * runs / (runs + FEW_RUNS))
        # The anneals come first. Then each of `turns` turns makes one polish of every kind.
        anneals, turns = max(1, round((1 - share) * runs)), max(1, round(share * runs / len(POLISHES)))
        polishes = turns * len(POLISHES)
        polish_steps = max(1, int(share * setting.plan) // polishes)
        kinds = [(FIRST, LAST, max(1, (setting.plan - polishes * polish_steps) // anneals))]
        kinds += [(first, first / POLISH_COOLING, polish_steps) for first in POLISHES]
        scale = form.usual_change
        program = assemble(
            [cool("geometric", first * scale, last * scale, steps) for first, last, steps in kinds],
            [steps for *_, steps in kinds],
            sequence=np.array([0] * anneals + list(range(1, len(kinds))) * turns),
            size=form.size,
            seed=setting.seed,
        )
        chains = new_chains(setting.chains, form.size, 0)
        return Polishing(program, chains, setting.steps, setting.plan, setting.start)


@dataclass(frozen=True)
class WindowedFloorAuto(FloorAuto):
    """FloorAuto within a window of a roomy floor. Its revision tells a repeated run to use that window."""

    @property
    def revision(self) -> int:
        return WINDOWED_REVISION


def _shortest_run(form: Form) -> int:
    """Return the steps of the shortest anneal that is not hurried: about n⁴ / 6 for n departments."""
    # `form.moves`, the number of neighbours of a layout, is about n² / 3.
    return max(5000, 3 * form.moves**2 // 2)


class Polishing(Independent):
    """Independent chains whose polishes begin at the chain's best state, and not at a random one."""

    def first_turn(self) -> int:
        """Return the steps that every chain takes before any goes further: one pass of the program."""
        return int(self.program.runs["steps"].sum())

    def run_chains(self, backend: Backend, teams: np.ndarray, work_limit: int) -> None:
        """Advance the chains, and stop each at the start of every polish to give it its best state.

        `teams` are the numbers of the chains. A chain's `goal` is the step at which the back end stops it.
        """
        records, ends = self.chains.records, np.cumsum(self.program.runs["steps"])
        # Polishes begin at these steps within a pass of the program. A segment is one temperature of a schedule,
        # and only anneals begin at segment 0.
        polishes = ends[:-1][self.program.runs["segment"][1:] > 0]
        stops = np.append(polishes, ends[-1] + polishes[0])
        while len(teams):
            goals, steps = records["goal"][teams], records["step"][teams]
            within = steps % ends[-1]
            due = teams[np.isin(within, polishes)]
            # `given` makes the next run begin at `current`, and not at a random state.
            self.chains.current[due], records["given"][due] = self.chains.best[due], 1
            next_stops = steps - within + stops[np.searchsorted(stops, within, "right")]
            records["goal"][teams] = np.minimum(goals, next_stops)
            try:
                backend.advance(self.program, self.chains, teams, work_limit)
            finally:
                records["goal"][teams] = goals
            teams = teams[(records["step"][teams] < goals) & (records["work"][teams] < work_limit)]

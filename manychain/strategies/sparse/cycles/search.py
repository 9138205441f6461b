"""The sparse search, in which each chain goes through cycles of its own.

A *cycle* joins items and places into ever fewer groups, and anneals the coarsest problem. It then splits the
groups and anneals again, level by level. So whole clusters move before their parts do.

Early cycles are *fresh*: they start from a random state, to find the best overall shape. *Later* cycles start
from the chain's best, and are far longer. One that fails to improve on the best has probably melted the shape, so
the next is cooler.

The *plan* is the number of steps that each chain is expected to have time for, and a *sweep* is one step for each
item. *Work* is a measure of progress that is the same on every machine. A `team` is the index of a chain here.

A `Level` is the problem at one degree of coarsening. Its first `turns` items are real, and the rest up to `size`
are dummies on spare places. A *map* is a level's places, and a *style* is a set of choices for coarsening.
`manychain/methods/search.py` describes the interface, and `tuning.py` the settings and styles.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from manychain.chains import portable
from manychain.chains.backend import Backend
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import NO_COST, new_chains
from manychain.methods.method import Setting
from manychain.methods.search import ALL, Search, State
from manychain.strategies.sparse.chain.level import Level
from manychain.strategies.sparse.chain.measures import cost, cost_with_rules, is_solution
from manychain.strategies.sparse.cycles.annealing import anneal, reach_of, usual_cost
from manychain.strategies.sparse.cycles.carrying import closed_up
from manychain.strategies.sparse.cycles.cycle import Cycle
from manychain.strategies.sparse.cycles.maps import Map, maps_of
from manychain.strategies.sparse.cycles.mending import mended
from manychain.strategies.sparse.cycles.obeying import obeying
from manychain.strategies.sparse.cycles.tuning import Style, tuning_for
from manychain.strategies.sparse.cycles.unloading import unloaded
from manychain.strategies.sparse.form.form import EDGE_OPERATIONS, STEP_OPERATIONS, SparseForm

PLANNED_SHARE = 0.9  # the share of the plan that cycles divide; the rest allows for too hopeful a plan
# A cycle that is the only one gets this share of the plan. Its coarse levels take more than their share of the
# steps, so some must be held back.
ONLY_SHARE = 0.65
FEWEST_SWEEPS = 100  # if a fresh cycle would be cut to fewer sweeps, it gets ONLY_SHARE of the plan instead
# A cycle that fails at the heat COOLEST is followed by one at HOTTEST. A heat is an exponent of √2.
COOLEST, HOTTEST = -5, 6
ENOUGH_SWEEPS = 1000  # the sweeps to which a level's share is topped up, as far as the cycle can afford
LEAST_STEPS = 1000  # the fewest steps of an anneal, since the host takes a while to set one up
BUILDING_WORK = 4  # the work counted for each item of a level that is coarsened
KEPT_CYCLES = 64  # with more chains than this, each frees its coarse levels as soon as it can
# These fields record how far a chain has come in its cycles.
_FIELDS = (
    "cycles",  # the number of cycles begun
    "spent",  # the steps given out so far; a step on a denser level counts for more than one
    "is_fresh",  # whether this cycle started from a random state
    "has_improved",  # whether this cycle has improved on the chain's best
    "steps",  # the steps planned for this cycle
    "heat",  # this cycle's temperatures are multiplied by √2 to this power
    "depth",  # the level that the chain is at; 0 is the finest
    "first_cost",  # the `usual_cost` at the start of this level's anneal, which sets its temperatures
    "reach",  # in this level's anneal, an item jumps by up to 2 to this power places
)
PROGRESS = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


@dataclass
class _Derived:
    """A chain's cycle and present program. Both follow from its state, but are slow to make."""

    cycle: Cycle
    program: Program | None = None


def _step_cost(level: Level) -> int:
    """Return the operations of a mean step on this level."""
    return STEP_OPERATIONS + EDGE_OPERATIONS * len(level.flow.targets) // level.turns


class Levels(Search):
    """The sparse search under way. Each chain is a team by itself, and anneals each level of its cycles."""

    BY_TEAM: ClassVar = ("work", "sizes", "progress", "unbuilt")
    BY_CHAIN: ClassVar = ("best_costs", "best_states")

    def __init__(self, form: SparseForm, setting: Setting) -> None:
        idle = assemble([hold(1.0)], [FOREVER], size=0, seed=setting.seed)
        super().__init__(idle, new_chains(setting.chains, form.size, 0))  # each anneal gives its own start
        self.form, self.tuning = form, tuning_for(form)
        crowds = {style.least_crowd for style in self.tuning.styles}
        self.maps = {crowd: maps_of(form, crowd) for crowd in crowds}
        self.plan, self.steps = setting.plan, setting.steps or FOREVER
        start = form.first_state if setting.start is None else setting.start
        self.start = form.level.state_of(mended(form.level, start[: form.level.size]))
        self.start_cost = cost(form.level, self.start)
        if not is_solution(form.level, self.start):  # then its cost is raised, so that any solution beats it
            self.start_cost += 2 * form.costs.bound + 1
        self.progress = np.zeros(setting.chains, PROGRESS)
        self.unbuilt = np.zeros(setting.chains, np.int64)  # coarse levels that each chain has yet to build
        self.best_costs = np.full(setting.chains, NO_COST)
        self.best_states = np.zeros(self.chains.best.shape, np.int32)  # untouched until a chain begins
        self.restore(self.state())

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        return self.best_costs, self.best_states

    def due(self, teams: np.ndarray) -> np.ndarray:
        records = self.chains.records
        return np.where(records["step"][teams] < self.steps, records["work"][teams], ALL)

    def work_done(self, teams: np.ndarray) -> int:
        return int(self.chains.records["work"][teams].sum())

    def caveat(self) -> str | None:
        cycles, depth = self.progress["cycles"], self.progress["depth"]
        if (cycles > 1).any() or ((cycles == 1) & (depth == 0)).any():
            return None
        return "the search ended among groups of items, so the result is only its start; give it more time"

    def steps_left(self, teams: np.ndarray) -> int:
        return FOREVER

    def turn(self, teams: np.ndarray, done: int) -> int:
        return self.plan

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        for team in teams.tolist():
            chain, progress = self.chains.records[team], self.progress[team]
            while chain["step"] < self.steps and chain["work"] < work_limit:
                if chain["step"] == chain["goal"]:
                    self._prepare_anneal(team)
                    continue
                backend.advance(self._program(team), self.chains, np.array([team]), work_limit)
                if progress["depth"] == 0:
                    self._offer(team, self.chains.best[team], int(chain["best_cost"]))
                if progress["depth"] == 0 and chain["step"] == chain["goal"]:
                    self._offer_repaired(team, obeying(self.form.level, self.chains.current[team]))
            if progress["depth"] == 0 and len(self.work) > KEPT_CYCLES:
                self._derived.pop(team, None)

    def restore(self, state: State) -> None:
        super().restore(state)
        self._derived: dict[int, _Derived] = {}

    def adopt(self, state: State) -> None:
        """Go on from a state that an earlier revision saved, whose cycles differ from these.

        Each chain keeps its best and its count of steps, and begins a new cycle.
        """
        self.restore(self.state() | state | {"progress": self.progress})
        records = self.chains.records
        records["goal"] = records["step"]
        self.progress["cycles"], self.progress["spent"] = state["progress"]["cycles"], records["step"]
        self.progress["is_fresh"] = True

    def _offer(self, team: int, state: np.ndarray, its_cost: int) -> None:
        """Keep the state as the chain's best, if it is cheaper."""
        if its_cost < self.best_costs[team]:
            self.best_states[team], self.best_costs[team] = state, its_cost
            self.progress[team]["has_improved"] = True

    def _offer_repaired(self, team: int, state: np.ndarray) -> None:
        """Relieve the state's overloaded places, and offer the result if it is a solution.

        A chain counts only solutions as its best, and may not have met one by itself.
        """
        level = self.form.level
        state = unloaded(level, state) if level.shares_places else state
        if is_solution(level, state):
            self._offer(team, state, cost(level, state))

    def _prepare_anneal(self, team: int) -> None:
        """Do the next piece of preparing an anneal: build a coarse level, go to a finer one, or begin a cycle.

        Building a level counts as work, so a round can end between two levels.
        """
        chain, progress = self.chains.records[team], self.progress[team]
        if self.unbuilt[team]:
            cycle, depth = self._derive(team).cycle, int(progress["depth"] - self.unbuilt[team]) + 1
            cycle.level(depth)
            chain["work"] += BUILDING_WORK * cycle.level(depth - 1).size
            self.unbuilt[team] -= 1
            if not self.unbuilt[team]:
                self._begin_anneal(team, cycle.start())
        elif progress["depth"] > 0:
            cycle = self._derive(team).cycle
            progress["depth"] -= 1
            self._begin_anneal(team, cycle.refined(self.chains.current[team], int(progress["depth"])))
        else:
            self._next_cycle(team)
            self.unbuilt[team] = progress["depth"]
            if not self.unbuilt[team]:
                self._begin_anneal(team, self._derive(team).cycle.start())

    def _begin_anneal(self, team: int, state: np.ndarray) -> None:
        """Repair the state, give it to the chain, and record what sets the anneal's temperatures and length."""
        chain, progress, row = self.chains.records[team], self.progress[team], self.chains.current[team]
        level = self._derive(team).cycle.level(int(progress["depth"]))
        # `mended` moves items off the places that their rules forbid.
        state = level.state_of(mended(level, state[: level.size]))
        # Where near places pay and some are spare, also try the state with the gaps between its items closed.
        if self.form.has_levels and level.turns < level.size:
            others = (level.state_of(mended(level, each)) for each in closed_up(level, state))
            state = min(state, *others, key=partial(cost_with_rules, level))
        # If there are rules on pairs of items, mend those that are broken.
        if level.is_finest and len(level.rules.limits):
            state = obeying(level, state)
            self._offer_repaired(team, state)
        row[: len(state)] = state
        progress["first_cost"] = usual_cost(level, row, self.form)
        progress["reach"] = reach_of(level, state, self.tuning)
        chain["goal"] = min(self.steps, chain["step"] + self._steps(team))
        dearness = max(1, _step_cost(level) / _step_cost(self.form.level))
        progress["spent"] = min(FOREVER, int(progress["spent"]) + int(self._steps(team) * dearness))
        # The kernel's next step then begins a new run from `row`.
        chain["run_left"], chain["given"], chain["best_cost"] = 0, 1, NO_COST
        self._derived[team].program = None

    def _next_cycle(self, team: int) -> None:
        """Begin the chain's next cycle: decide whether it is fresh, and choose its steps and its heat."""
        progress, tuning, sweep = self.progress[team], self.tuning, self.form.level.turns
        if progress["cycles"] == 0:
            self.best_states[team], self.best_costs[team] = self.start, self.start_cost
        follows_later = progress["cycles"] > 0 and not progress["is_fresh"]
        progress["cycles"] += 1
        chance = int(self._words(team, 0, 1)[0]) % 3 - 1  # a random step of the heat: −1, 0 or 1
        for_fresh = int(tuning.fresh_share * self.plan)
        fresh_steps = max(1, min(tuning.fresh_sweeps * sweep, for_fresh))
        later_steps = int((PLANNED_SHARE - tuning.fresh_share) * self.plan / tuning.later_cycles)
        is_early = progress["cycles"] == 1 or progress["spent"] + fresh_steps <= for_fresh
        has_time_to_spare = later_steps > tuning.most_sweeps * sweep
        # Cycles are fresh until their share of the plan is spent. With time to spare, the two kinds alternate.
        if tuning.fresh_sweeps and (is_early or (has_time_to_spare and follows_later)):
            progress["is_fresh"], progress["heat"] = True, chance * (progress["cycles"] > 1)
            is_too_short = fresh_steps < min(FEWEST_SWEEPS, tuning.fresh_sweeps) * sweep
            progress["steps"] = int(ONLY_SHARE * self.plan) if is_too_short else fresh_steps
        else:
            # After a later cycle, the heat takes a random step if that cycle improved, and otherwise falls.
            cooling = -1 if progress["heat"] > COOLEST else HOTTEST - COOLEST
            change = chance if progress["has_improved"] else cooling
            progress["heat"] = progress["heat"] + change if follows_later else tuning.later_heat
            progress["is_fresh"], progress["steps"] = False, min(later_steps, tuning.most_sweeps * sweep)
        progress["has_improved"], progress["depth"] = False, self._top(team)
        self._derived.pop(team, None)

    def _style(self, team: int) -> Style:
        return self.tuning.styles[(self.progress[team]["cycles"] - 1) % len(self.tuning.styles)]

    def _maps(self, team: int) -> list[Map]:
        return self.maps[self._style(team).least_crowd]

    def _top(self, team: int) -> int:
        """Return the depth of the coarsest level of the chain's present cycle."""
        deepest = len(self._maps(team)) - 1
        return deepest if self.progress[team]["is_fresh"] else min(self.tuning.later_top, deepest)

    def _steps(self, team: int) -> int:
        """Return the number of steps of the anneal at the chain's present level."""
        progress = self.progress[team]
        shares = np.cumprod([1.0] + [self.tuning.coarser_share] * self._top(team)).tolist()
        share = progress["steps"] * shares[progress["depth"]] / math.fsum(shares)
        # The coarsest levels decide the shape and cost little, so a small budget does not shorten them.
        enough = ENOUGH_SWEEPS * self._maps(team)[progress["depth"]].items
        return int(max(LEAST_STEPS, share, min(enough, progress["steps"] / (2 * len(shares)))))

    def _words(self, team: int, purpose: int, count: int) -> np.ndarray:
        """Return random words that depend only on the seed, the chain, its cycle and the `purpose` (0 or 1)."""
        index, cycles = int(self.chains.records[team]["index"]), int(self.progress[team]["cycles"])
        return host_words(int(self.program.seed), index << 32 | cycles << 1 | purpose, count)

    def _derive(self, team: int) -> _Derived:
        """Return the chain's cycle and program from the cache, and set the cycle up again if it is missing.

        That gives the same levels as before. They depend on the chain's best, but that changes only at the finest
        level, which needs none of the coarser ones.
        """
        if team not in self._derived:
            progress = self.progress[team]
            maps = self._maps(team)[: 1 + (self._top(team) if progress["depth"] else 0)]
            best = None if progress["is_fresh"] else self.best_states[team]
            # Random words are needed only for coarsening, or for a random start.
            words = self._words(team, 1, self.form.level.size * (len(maps) > 1 or best is None))
            self._derived[team] = _Derived(
                Cycle(self.form.level, maps, words, best, self._style(team).in_pairs)
            )
        return self._derived[team]

    def _program(self, team: int) -> Program:
        """Return the program of the chain's present anneal, which carries the level and its prices."""
        derived, progress = self._derive(team), self.progress[team]
        if derived.program is None:
            depth, heat = int(progress["depth"]), float(portable.exp(portable.LN2 * progress["heat"] / 2))
            level = derived.cycle.level(depth)._replace(reach=int(progress["reach"]))
            first_cost, steps = int(progress["first_cost"]), self._steps(team)
            tuning = self.tuning._replace(styles=(self._style(team),))
            schedule, level = anneal(level, depth, first_cost, heat, steps, self.form, tuning)
            program = assemble([schedule], [FOREVER], size=0, seed=int(self.program.seed))
            derived.program = program._replace(level=level)
        return derived.program

"""Independent chains under one program: how they take turns, stop at a target cost, and are sampled.

A *turn* is the work that a chain does before it gives way to a waiting one. A *sample* records a chain's progress
at one step, for the trace of a result. The *plan* is the number of steps that each chain is expected to take.

A *program* is a method written as data for the kernels. *Work* counts a chain's steps, acceptances and restarts.
A *run* lasts from one restart to the next. manychain/chains/state.py explains the fields of `chains.records`.
Each chain is a *team* by itself; search.py explains that, and the functions that are overridden here.
"""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, Program
from manychain.chains.samples import SAMPLE_CELLS
from manychain.chains.state import NEVER, Chains
from manychain.methods.search import ALL, SECOND_RUN, Search, State

MOST_SAMPLES = 400  # a chain's allowance of samples within its plan, of which it takes at least half
FEWEST_SAMPLES = 8  # the least allowance, however many chains there are
ALL_SAMPLES = 2**23  # the allowance of all chains together; a sample takes 32 bytes
SHORTEST_TURNS = 12  # the plan divided by the shortest turn


class Independent(Search):
    """A search by chains that never meet. All end their first run before any begins its second.

    To that end a chain's goal, the step at which it pauses, is at first the end of that run. SECOND_RUN is a huge
    amount of work that only marks the second phase. Once the limit of work passes it, a chain's work is set to
    SECOND_RUN and its goal to the whole budget.
    """

    def __init__(
        self, program: Program, chains: Chains, steps: int | None, plan: int, start: np.ndarray | None = None
    ) -> None:
        """Set up the chains. `start` is a row for each, or one state, which a chain copies when it begins."""
        super().__init__(program, chains)
        self._start = start
        if start is not None:
            chains.records["given"] = 1
            if start.ndim == 2:
                chains.current[:], self._start = start, None
        self.steps, self.plan = steps or FOREVER, plan
        self.first_run = min(self.first_turn(), plan, self.steps)
        chains.records["goal"] = self.first_run
        self.planned_work: int | None = None  # each chain's work, where all share a time limit evenly
        self._target: int | None = None
        self._stops_at_target = False

    def first_turn(self) -> int:
        """Return the steps that every chain takes before any goes further."""
        return int(self.program.runs[0]["steps"])

    @property
    def most_steps(self) -> int:
        return self.steps * len(self.work)

    def keep_samples(self) -> None:
        """Have the kernels sample each chain. A timed search gets room for samples up to twice its plan."""
        most = max(FEWEST_SAMPLES, min(MOST_SAMPLES, ALL_SAMPLES // len(self.work)))
        planned = self.plan if self.steps == FOREVER else self.steps
        # Samples lie 2^bits steps apart: the least power of two that keeps them within the allowance.
        bits = ((planned - 1) // most).bit_length()
        count = min(self.steps, 2 * planned) >> bits
        self.program = self.program._replace(sample_bits=bits)
        self.chains = self.chains._replace(samples=np.zeros((len(self.work), count * SAMPLE_CELLS), np.int64))

    def aim_at(self, target: int, stops: bool) -> None:
        """Have each chain note the step at which it reaches the cost `target`, and end there if it `stops`."""
        self._target, self._stops_at_target = target, stops
        records = self.chains.records
        is_new = records["target"] != target  # a checkpoint's chains may have had another one
        steps = np.where(records["best_cost"] <= target, records["best_step"], NEVER)
        records["target"], records["target_step"] = target, np.where(is_new, steps, records["target_step"])

    @property
    def has_reached_all_targets(self) -> bool:
        return self._stops_at_target and bool((self.chains.records["target_step"] != NEVER).all())

    def due(self, teams: np.ndarray) -> np.ndarray:
        due, records = super().due(teams), self.chains.records
        # ALL means that a chain is at its goal. If it has steps left, it only waits for the second phase.
        due = np.where((due == ALL) & (records["step"][teams] < self.steps), SECOND_RUN, due)
        return np.where(records["target_step"][teams] != NEVER, ALL, due) if self._stops_at_target else due

    def turn(self, teams: np.ndarray, done: int) -> int:
        """Return the least work of one turn.

        Chains that share the time evenly get half of their remaining work at each turn, since starting a turn is
        slow.
        """
        is_first_run = done < SECOND_RUN
        if self.planned_work is None:
            return SECOND_RUN - done if is_first_run else min(4 * self.first_run, SECOND_RUN)
        # Work jumps to SECOND_RUN after the first run, so that run's work is estimated from its part of the plan.
        spent = done if is_first_run else done - SECOND_RUN + self.planned_work * self.first_run // self.plan
        turn = max((self.planned_work - spent) // 2, self.plan // SHORTEST_TURNS)
        return min(turn, SECOND_RUN - done if is_first_run else SECOND_RUN)

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        records = self.chains.records
        if self._start is not None:
            self.chains.current[teams[records["given"][teams] == 1]] = self._start
        if work_limit > SECOND_RUN:
            beginners = teams[records["work"][teams] < SECOND_RUN]
            records["goal"][beginners], records["work"][beginners] = self.steps, SECOND_RUN
        if self._stops_at_target:
            self._run_to_target(backend, teams[records["target_step"][teams] == NEVER], work_limit)
        else:
            self.run_chains(backend, teams, work_limit)

    def run_chains(self, backend: Backend, teams: np.ndarray, work_limit: int) -> None:
        backend.advance(self.program, self.chains, teams, work_limit)

    def restore(self, state: State) -> None:
        super().restore(state)
        records = self.chains.records
        records["goal"] = np.where(records["work"] < SECOND_RUN, self.first_run, self.steps)
        if self._target is not None:
            self.aim_at(self._target, self._stops_at_target)

    def _run_to_target(self, backend: Backend, teams: np.ndarray, work_limit: int) -> None:
        """Advance the chains, and leave any that reaches the target at the very step where it did.

        Kernels do not stop at a target, so a chain that has run past it is put back and run again to that step.
        """
        records, before = self.chains.records, self.chains.take(teams)
        self.run_chains(backend, teams, work_limit)
        steps = records["target_step"][teams]
        is_past = (steps != NEVER) & (steps < records["step"][teams])
        teams, steps = teams[is_past], steps[is_past]
        self.chains.put(teams, before.take(np.flatnonzero(is_past)))
        for extra in 0, 1:  # a restart that lands on the target belongs to the step after it
            short = records["target_step"][teams] == NEVER
            if short.any():
                records["goal"][teams[short]] = steps[short] + extra
                self.run_chains(backend, teams[short], FOREVER)

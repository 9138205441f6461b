"""The default method: walkers and islands share the chains, and whichever leads gets most of the work.

No one kind of run is best on all instances, and which is cannot be told beforehand. All steering is done
between epochs, from costs and addressed random numbers, so it gives the same bits on every back end.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Schedule
from manychain.chains.state import NO_COST
from manychain.methods.annealers import SA, is_large
from manychain.methods.auto.islands import MEMBERS, Islands
from manychain.methods.auto.jobs import RUNGS, Jobs, anneal, whole_anneal, write_menu
from manychain.methods.auto.walkers import Walkers
from manychain.methods.method import Search, Setting
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.landscape import Landscape

LEAST_SWEEPS = 2000  # with fewer in all, plain anneals do better
LARGE_SWEEPS_PER_ITEM = 30  # the same, for large problems
ISLAND_SWEEPS = 100_000  # the least that an island needs
MOST_ISLANDS = 256
WALKERS_PER_ISLAND = 4
OPENING_SHARE = 0.04
LEADERS_SHARE = 5  # times the other team's
ISLANDS, WALKERS, OPENING = 0, 1, 2


@dataclass(frozen=True, kw_only=True)
class Auto(SA):
    """A small budget goes to whole anneals. With any of SA's parameters, or for no QAP, this is SA."""

    name: ClassVar[str] = "auto"

    def default_chains(self, width: int, short_runs: int, landscape: Landscape) -> int:
        return max(MEMBERS, short_runs * width) if self._may_steer(landscape) else width

    def plan(self, landscape: Landscape, in_all: int, width: int, chains: int) -> int:
        """A steered search is planned by the steps of all chains together."""
        if not self._may_steer(landscape):
            return super().plan(landscape, in_all, width, chains)
        return in_all if in_all >= _least_steps(landscape) else max(1, in_all // width)

    def begin(self, setting: Setting) -> Search:
        qap = setting.landscape
        if isinstance(qap, IntegerQAP) and self._may_steer(qap) and setting.plan >= _least_steps(qap):
            return Teams(qap, setting)
        return super().begin(setting)

    def schedule(self, setting: Setting, length: int) -> Schedule:
        if self._may_steer(setting.landscape) and not is_large(setting.landscape):
            return whole_anneal(setting, length)
        return super().schedule(setting, length)

    def _may_steer(self, landscape: Landscape) -> bool:
        return isinstance(landscape, IntegerQAP) and self == Auto()


def _least_steps(landscape: Landscape) -> int:
    return landscape.moves * (LARGE_SWEEPS_PER_ITEM * landscape.size if is_large(landscape) else LEAST_SWEEPS)


@dataclass
class Board:
    """The jobs of one team's turn. There may be more of them than chains; then the turn takes several epochs."""

    team: int
    runs: np.ndarray
    starts: np.ndarray  # replaced by the state in which each job ended
    bests: np.ndarray
    costs: np.ndarray
    done: int = 0
    running: int = 0


@dataclass
class Ledger:
    best: np.ndarray  # of each team
    charged: np.ndarray  # each team's work, of which the leader's counts less
    typical: int = 0  # the median cost of the first generation, which is plain anneals
    turns: int = 0
    next_chain: int = 0  # chains take jobs in turn, so that all of them run


class Teams(Search):
    def __init__(self, qap: IntegerQAP, setting: Setting) -> None:
        self.qap, self.seed, self.start = qap, setting.seed, setting.start
        self.budget = min(FOREVER, (setting.steps or FOREVER) * setting.chains)
        opening = max(1, int(OPENING_SHARE * setting.plan))
        # A run by steps has every chain take part; in a timed one, no opening anneal is too short to count.
        openers = setting.chains if setting.steps else min(setting.chains, max(1, opening // (8 * qap.moves)))
        self.menu = write_menu(setting, opening // openers)
        super().__init__(self.menu.program, setting.new_chains(0))

        islands = min(setting.chains // MEMBERS, setting.plan // (ISLAND_SWEEPS * qap.moves), MOST_ISLANDS)
        self.islands = Islands.empty(max(1, islands), qap.size)
        self.walkers = Walkers.at(self.islands.states[:, :WALKERS_PER_ISLAND].reshape(-1, qap.size))
        self.ledger = Ledger(np.full(2, NO_COST), np.zeros(2, np.int64))
        rungs = (RUNGS // 2 + 5 * np.arange(openers)) % RUNGS
        self.board = _post(OPENING, Jobs(anneal(-1, rungs), self.chains.current[:openers]))
        self._hand_out(most=setting.steps or FOREVER)
        self.chains.records["given"] = setting.start is not None

    def memory(self) -> dict[str, Any]:
        return {"islands": self.islands, "walkers": self.walkers, "ledger": self.ledger, "board": self.board}

    def steer(self) -> bool:
        if self.chains.records["step"].sum() >= self.budget:
            return False
        self._collect()
        if self.board.done == len(self.board.runs):
            self._learn()
            self._next_turn()
        self._hand_out()
        return True

    def _working(self) -> tuple[slice, np.ndarray]:
        board = self.board
        chains = (self.ledger.next_chain + np.arange(board.running)) % len(self.chains.records)
        return slice(board.done, board.done + board.running), chains

    def _hand_out(self, most: int = FOREVER) -> None:
        board, records = self.board, self.chains.records
        board.running = min(len(records), len(board.runs) - board.done)
        jobs, chains = self._working()
        steps = np.minimum(self.menu.steps[board.runs[jobs]], most)
        left = self.budget - int(records["step"].sum())
        records["goal"][chains] += np.diff(np.minimum(np.cumsum(steps), left), prepend=0)
        records["run"][chains], records["run_left"][chains] = board.runs[jobs], 0
        records["given"][chains], records["best_cost"][chains] = 1, NO_COST
        self.chains.current[chains] = board.starts[jobs]

    def _collect(self) -> None:
        board, ledger, records = self.board, self.ledger, self.chains.records
        jobs, chains = self._working()
        board.starts[jobs], board.bests[jobs] = self.chains.current[chains], self.chains.best[chains]
        board.costs[jobs] = records["best_cost"][chains]
        board.done += board.running
        ledger.next_chain = (ledger.next_chain + board.running) % len(records)
        if board.team != OPENING:
            ledger.best[board.team] = min(ledger.best[board.team], board.costs[jobs].min())
            ledger.charged[board.team] += records["work"][chains].sum() // self._discount(board.team)

    def _discount(self, team: int) -> int:
        # Walkers must lead clearly. Where they merely keep up, islands are the likelier to finish the job.
        islands, walkers = self.ledger.best.tolist()
        if 5 * (islands - walkers) <= self.ledger.typical - islands:
            return LEADERS_SHARE if team == ISLANDS else 1
        # Islands start slowly, so they keep half until one has run its course.
        return LEADERS_SHARE if team == WALKERS and self.islands.starts.any() else 1

    def _learn(self) -> None:
        board = self.board
        if board.team == ISLANDS:
            if self.ledger.turns == 1:
                self.ledger.typical = int(np.sort(board.costs)[len(board.costs) // 2])
            self.islands.learn(board.runs, board.bests, board.costs)
        elif board.team == WALKERS:
            self.walkers.learn(self.qap, board.starts)
        else:
            ranked = np.resize(np.argsort(board.costs, kind="stable"), len(self.walkers.states))
            self.walkers = Walkers.at(board.bests[ranked])

    def _next_turn(self) -> None:
        self.ledger.turns += 1
        if self.ledger.charged.argmin() == WALKERS:
            self.board = _post(WALKERS, self.walkers.jobs())
            return
        words = host_words(self.seed, self.ledger.turns, *self.islands.costs.shape, self.qap.size + 5)
        jobs = self.islands.jobs(self.qap, words)
        if self.ledger.turns == 1:  # the best opening, or the user's start, settles on the first island
            jobs.starts[0] = self.walkers.states[0]
        self.board = _post(ISLANDS, jobs)


def _post(team: int, jobs: Jobs) -> Board:
    starts = jobs.starts.astype(np.int32)
    return Board(team, jobs.runs, starts, starts.copy(), np.full(len(starts), NO_COST))

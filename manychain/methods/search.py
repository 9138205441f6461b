"""The state of a method while it runs, divided into teams.

A *team* is a single chain, or an island of chains, and needs nothing from any other team. It is a pure function
of the problem, the seed and its index. Its progress is one number, its *work*: 1 for each step, and fixed amounts
for each acceptance and restart. So any thread or machine can take any team to any amount of work, with the same
bits. Where teams outnumber the threads, they take *turns*.

The scheduler (manychain/search/rounds.py) drives a search roughly so:

    while (lowest := due(teams).min()) < ALL:    # the work of the team that lags most
        limit = lowest + turn(teams, lowest)
        for each group of the teams whose `due` is below the limit:
            advance(backend, group, limit, True)    # in several short calls, with rising limits
"""

from copy import copy
from typing import ClassVar, TypeVar

import numpy as np

from manychain.chains.backend import Backend, Parallelism
from manychain.chains.program import FOREVER, Program
from manychain.chains.state import Chains

ALL = FOREVER - 1  # the work of a team that has nothing left to do
# A run is a chain's steps between restarts. An independent chain's work jumps to this mark after its first run.
# The scheduler serves the least work first, so all first runs end before any second begins: see independent.py.
SECOND_RUN = FOREVER // 2

S = TypeVar("S", bound="Search")
State = dict[str, np.ndarray]


class Search:
    """The base class of searches, in which each chain is a team by itself and runs until its goal step.

    An argument `teams` is always an array of indices in rising order.
    """

    # These name the arrays that hold state beside `chains`, with a row for each team or for each chain.
    BY_TEAM: ClassVar[tuple[str, ...]] = ("work", "sizes")
    BY_CHAIN: ClassVar[tuple[str, ...]] = ()

    parallelism: Parallelism | None = None  # the machine that it was sized for, if its bits depend on that
    may_batch = False  # whether a thread may run several teams at once, though the first then ends later
    wide_teams = 0  # where a GPU works beside the CPU, it runs this many teams, the last of the list

    def __init__(self, program: Program, chains: Chains, sizes: np.ndarray | None = None) -> None:
        self.program, self.chains = program, chains
        self.sizes = np.ones(len(chains.records), np.int64) if sizes is None else sizes  # chains in each team
        self.work = np.zeros(len(self.sizes), np.int64)

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        """The least cost that each chain has had, and the state with that cost."""
        return self.chains.records["best_cost"], self.chains.best

    @property
    def most_steps(self) -> int:
        """The budget of all chains together, or FOREVER if it is not known beforehand."""
        return FOREVER

    def total(self, field: str) -> int:
        """Return the sum over all chains of one field of their records."""
        return int(self.chains.records[field].sum())

    def chains_of(self, teams: np.ndarray) -> np.ndarray:
        """Return the indices of these teams' chains."""
        return teams

    def leader(self, teams: np.ndarray) -> int:
        """Return the chain of these teams that has had the least cost. Of equal ones, return the first."""
        return int(teams[self.bests[0][teams].argmin()])

    def due(self, teams: np.ndarray) -> np.ndarray:
        """Return for each team the work at which it next has something to do, or ALL if it has finished."""
        records = self.chains.records
        return np.where(records["step"][teams] < records["goal"][teams], records["work"][teams], ALL)

    def work_done(self, teams: np.ndarray) -> int:
        """Return the total work of these teams, without that of their restarts."""
        records = self.chains.records
        return int(records["step"][teams].sum() + records["accepted"][teams].sum() * self.program.accept_work)

    def steps_left(self, teams: np.ndarray) -> int:
        """Return the most steps that any of these teams has left before its goal, or FOREVER for no bound."""
        records = self.chains.records
        # 0 means that all are at their goals. `advance` may then set new ones, so no bound is known.
        return int((records["goal"][teams] - records["step"][teams]).max()) or FOREVER

    def breadth(self, teams: np.ndarray) -> int:
        """Return the most chains of any one of these teams that run side by side."""
        return 1

    def turn(self, teams: np.ndarray, done: int) -> int:
        """Return the least work of one turn, for teams whose work so far is `done`."""
        return FOREVER

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        """Run the teams up to this limit of work.

        With `in_full`, each must reach it or finish. Otherwise a subclass may return once too few chains are left
        to fill a GPU, and the rest catch up in a later call. This class always runs in full.
        """
        backend.advance(self.program, self.chains, teams, work_limit)

    def caveat(self) -> str | None:
        """Return a warning for the user about a result that is taken at this point, or None."""
        return None

    def details(self, solution: list[int]) -> dict[str, int | float]:
        """Return figures about the best solution that only this method can give."""
        return {}

    def state(self) -> State:
        """Return all arrays that change as the search runs, by name. They are not copied."""
        return self._rows()

    def _rows(self) -> State:
        return self.chains._asdict() | {name: getattr(self, name) for name in self.BY_TEAM + self.BY_CHAIN}

    def restore(self, state: State) -> None:
        """Take over the arrays of a saved state. The budget remains this search's own."""
        self.chains = Chains(*(state[name] for name in Chains._fields))
        for name in self.BY_TEAM + self.BY_CHAIN:
            setattr(self, name, state[name])

    def take(self: S, teams: np.ndarray) -> S:
        """Return a copy of some teams, as a search of their own."""
        part, chains = copy(self), self.chains_of(teams)
        part.restore(
            {name: rows[teams if name in self.BY_TEAM else chains] for name, rows in self._rows().items()}
        )
        return part

    def put(self, teams: np.ndarray, state: State) -> None:
        """Overwrite these teams with the state of a search that `take` made of them."""
        chains = self.chains_of(teams)
        for name, rows in self._rows().items():
            rows[teams if name in self.BY_TEAM else chains] = state[name]

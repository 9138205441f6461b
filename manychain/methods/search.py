"""A method under way: teams of chains that need nothing from each other.

A team is a pure function of problem, seed and index. How far it has come is one number, the *work* that it has
done. So any thread or machine can take any team to any amount of work, and the bits are the same.
"""

from copy import copy
from typing import ClassVar, TypeVar

import numpy as np

from manychain.chains.backend import Backend, Parallelism
from manychain.chains.program import FOREVER, Program
from manychain.chains.state import Chains

ALL = FOREVER - 1  # the work of a team that has nothing left to do
SECOND_RUN = FOREVER // 2  # the work at which an independent chain has ended its first run

S = TypeVar("S", bound="Search")
State = dict[str, np.ndarray]


class Search:
    """Here each chain is a team by itself, and runs to its goal. `teams` are always indices in rising order."""

    # The attributes that hold state, beside `chains`: arrays with a row for each team, or for each chain.
    BY_TEAM: ClassVar[tuple[str, ...]] = ("work", "sizes")
    BY_CHAIN: ClassVar[tuple[str, ...]] = ()

    parallelism: Parallelism | None = None  # that it was sized for, if its bits depend on that
    may_batch = False  # whether a thread may run several teams at once, though the first then ends later
    wide_teams = 0  # so many of the last teams are sized for a GPU

    def __init__(self, program: Program, chains: Chains, sizes: np.ndarray | None = None) -> None:
        self.program, self.chains = program, chains
        self.sizes = np.ones(len(chains.records), np.int64) if sizes is None else sizes  # chains in each team
        self.work = np.zeros(len(self.sizes), np.int64)

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        """The best cost that each chain has had, and its state."""
        return self.chains.records["best_cost"], self.chains.best

    @property
    def most_steps(self) -> int:
        """Of all chains together, if that is known beforehand."""
        return FOREVER

    def total(self, field: str) -> int:
        return int(self.chains.records[field].sum())

    def chains_of(self, teams: np.ndarray) -> np.ndarray:
        return teams

    def leader(self, teams: np.ndarray) -> int:
        """The first of their chains that has had the least cost."""
        return int(teams[self.bests[0][teams].argmin()])

    def due(self, teams: np.ndarray) -> np.ndarray:
        """For each team, the highest limit of work that leaves it nothing to do."""
        records = self.chains.records
        return np.where(records["step"][teams] < records["goal"][teams], records["work"][teams], ALL)

    def work_done(self, teams: np.ndarray) -> int:
        """Give or take their restarts."""
        records = self.chains.records
        return int(records["step"][teams].sum() + records["accepted"][teams].sum() * self.program.accept_work)

    def steps_left(self, teams: np.ndarray) -> int:
        """At most, for any one of these teams in its present turn."""
        records = self.chains.records
        return int((records["goal"][teams] - records["step"][teams]).max()) or FOREVER

    def breadth(self, teams: np.ndarray) -> int:
        """Return the most chains of any one of these teams that run side by side."""
        return 1

    def turn(self, teams: np.ndarray, done: int) -> int:
        """The least work that a team that has done so much gets before the next has its turn."""
        return FOREVER

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        """Take the teams to this limit. Unless `in_full`, some may be left short, to keep a device full."""
        backend.advance(self.program, self.chains, teams, work_limit)

    def caveat(self) -> str | None:
        """What the user should know of a result that was taken at this point."""
        return None

    def details(self, solution: list[int]) -> dict[str, int | float]:
        """What only this method can tell of the best solution."""
        return {}

    def state(self) -> State:
        """All that changes as the search runs. These are its own arrays, not copies."""
        return self._rows()

    def _rows(self) -> State:
        return self.chains._asdict() | {name: getattr(self, name) for name in self.BY_TEAM + self.BY_CHAIN}

    def restore(self, state: State) -> None:
        """Go on from a state, under this search's budget."""
        self.chains = Chains(*(state[name] for name in Chains._fields))
        for name in self.BY_TEAM + self.BY_CHAIN:
            setattr(self, name, state[name])

    def take(self: S, teams: np.ndarray) -> S:
        """A copy of some teams, as a search of their own."""
        part, chains = copy(self), self.chains_of(teams)
        part.restore(
            {name: rows[teams if name in self.BY_TEAM else chains] for name, rows in self._rows().items()}
        )
        return part

    def put(self, teams: np.ndarray, state: State) -> None:
        chains = self.chains_of(teams)
        for name, rows in self._rows().items():
            rows[teams if name in self.BY_TEAM else chains] = state[name]

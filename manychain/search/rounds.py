"""Cut a search into rounds of a few tens of milliseconds. Rounds never change a bit."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from manychain.chains.backend import Backend
from manychain.methods.search import ALL, Search
from manychain.problems.form import Effort
from manychain.search.position import equal_spans

# Work can turn a hundred times dearer from one round to the next, as when a frozen chain restarts. So a round
# holds no more than the dearest steps would allow, at this many operations a second.
OPERATIONS = 6e10
BATCHED = 6  # times that limit, where a batch of chains divides it and each needs some sweeps to settle in
FIRST_PART = 256  # of the limit, for the first round
GROWTH = 4  # from one round to the next, at most


class Pace:
    """The work that a round gives each place of a back end, as the rounds so far suggest."""

    def __init__(self, backend: Backend, effort: Effort) -> None:
        self.kernel = backend.name, backend.is_provisional
        self.seconds = backend.round_seconds
        self.least = backend.least_work or effort.load
        self.most = max(self.least, int(self.seconds * OPERATIONS) // effort.step)
        self.work = max(self.least, self.most // FIRST_PART)

    def learn(self, work: float, seconds: float, is_batched: bool) -> None:
        was_light = GROWTH * work <= self.work and seconds <= self.seconds
        if was_light:  # its time was mostly the call's
            return
        fitting = work * self.seconds / seconds
        most = min(GROWTH * self.work, BATCHED * self.most if is_batched else self.most)
        self.work = int(min(max(fitting, self.least), most))


class Pacer:
    """Runs one caller's rounds on a back end. A *lap* gives each team a turn, in one or many rounds."""

    def __init__(self, backend: Backend, effort: Effort) -> None:
        self.backend, self._effort = backend, effort
        self.callers = 1  # that now share the back end
        self.forget()

    def forget(self) -> None:
        """Learn the pace anew, from short rounds."""
        self._pace = Pace(self.backend, self._effort)

    @property
    def width(self) -> int:
        """The chains that run at once for this caller."""
        sharing = self.callers if self.backend.on_host else max(1, self.callers - 1)
        return max(1, self.backend.width // sharing)

    def rounds(
        self, search: Search, teams: np.ndarray | None = None, ceilings: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """Take neighbouring teams to their ends, or to their `ceilings`. Yields each round's teams."""
        teams = np.arange(len(search.work)) if teams is None else teams
        ceilings = np.full(len(teams), ALL) if ceilings is None else ceilings[teams]
        for span in equal_spans(ceilings):
            alike, ceiling = teams[span], int(ceilings[span.start])
            while search.due(alike).min() < ceiling:
                yield from self._lap(search, alike, ceiling)
            search.work[alike] = np.maximum(search.work[alike], ceiling)

    def _lap(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        breadth = search.breadth(teams)
        if breadth > 1 and not self.backend.on_host:
            if len(teams) == 1:
                return self._lap_alone(search, teams, ceiling)
            if len(teams) * breadth >= self.width:
                return self._lap_together(search, teams, ceiling)
        return self._lap_in_groups(search, teams, ceiling)

    def _lap_alone(self, search: Search, team: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """A wide team's round ends when its jobs do, so that no launch is made for a small remainder."""
        work_limit = min(ceiling, int(search.due(team)[0]) + self._work_for_each(search, team))
        self._advance(search, team, work_limit, in_full=False)
        search.work[team] = np.maximum(search.work[team], np.minimum(work_limit, search.due(team)))
        yield team

    def _lap_together(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """Jobs end at all times, so a device takes all teams in one round, and keeps itself full.

        Those that lag are first in its queue, so the limit can follow the leaders.
        """
        due = search.due(teams)
        running = due < ceiling
        leaders_work = int(np.sort(due)[np.count_nonzero(running) * 3 // 4])
        work_limit = min(ceiling, leaders_work + self._work_for_each(search, teams[running]))
        self._advance(search, teams[due < work_limit], work_limit, in_full=False)
        search.work[teams] = np.maximum(search.work[teams], work_limit)
        yield teams

    def _lap_in_groups(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """A group ends its turn before the next begins. They go in order, so few numbers describe them all."""
        due = search.due(teams)
        lowest = int(due.min())
        turn = max(search.turn(teams, lowest), self._work_for_each(search, teams[due < ALL]))
        work_limit = min(ceiling, lowest + turn)
        waiting = teams[due < work_limit]
        turn = min(work_limit - lowest, search.steps_left(waiting))
        first = teams[0]
        while len(waiting):
            count = self._group_size(search, teams, turn)
            if not self.backend.on_host:  # A last small group would leave the device half empty.
                count = -(-len(waiting) // max(1, len(waiting) // count))
            group, waiting = waiting[:count], waiting[count:]
            last = group[-1] if len(waiting) else teams[-1]
            work = search.work[first : last + 1]  # with those in between, which have nothing to do
            first = last + 1
            while len(group := group[search.due(group) < work_limit]):
                reached = min(work_limit, int(search.due(group).min()) + self._work_for_each(search, group))
                self._advance(search, group, reached, in_full=True)
                np.maximum(work, reached, out=work)
                yield group
            np.maximum(work, work_limit, out=work)

    def _group_size(self, search: Search, teams: np.ndarray, turn: int) -> int:
        """Enough teams to fill the back end; where turns are short, as many such fillings as fit a round."""
        is_batched = search.may_batch and 2 * len(teams) >= self.backend.batch
        batch = self.backend.batch if is_batched else 1
        filling = -(-self.width * batch // search.breadth(teams))
        fillings = self._pace.work // (batch * max(turn, self._pace.least))
        return filling * max(1, fillings)

    def _work_for_each(self, search: Search, teams: np.ndarray) -> int:
        """Of these teams, in one round."""
        chains = max(len(teams) * search.breadth(teams), self.width)
        return search.breadth(teams) * max(self._pace.least, self._pace.work * self.width // chains)

    def _advance(self, search: Search, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        before, began = search.work_done(teams), perf_counter()
        search.advance(self.backend, teams, work_limit, in_full)
        seconds = max(1e-6, perf_counter() - began)
        if self._pace.kernel != (self.backend.name, self.backend.is_provisional):  # another has taken over
            self.forget()
            return
        places = min(len(teams) * search.breadth(teams), self.width)
        is_batched = search.may_batch and self.backend.batch > 1 and len(teams) > 1
        self._pace.learn((search.work_done(teams) - before) / places, seconds, is_batched)

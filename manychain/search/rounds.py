"""Cut a search into rounds of a few tens of milliseconds. Where the cuts fall never changes the result.

A team's *turn* is the work that it does before the next team runs. A *lap* gives each team one turn, in one
round or many. A *job* is one anneal or walk that an island gives to one of its chains.

A *team* is a single chain, or an island of chains, that needs nothing from any other. Its *work* is its
steps, plus fixed amounts for each acceptance and restart (manychain/methods/search.py). It is *due* at the
work from which it has something to do, and stops at its *ceiling*. Its *breadth* is the number of its chains
that run side by side, and a *wide* team is one that is sized for a GPU.

A back end's *width* is the number of chains that it runs at once. Its *batch* is the number that each of its
threads had best get together. The *host* is the CPU, and a *device* is a GPU. A *provisional* back end stands in
for kernels that are being compiled.

A problem's `Effort` gives the operations of a dear `step`, and the `load`, which is the least work for which
resuming a chain is worth while.
"""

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
# A round may hold this many times that limit where a batch of chains divides it, since each chain needs some
# sweeps to settle in.
BATCHED = 6
FIRST_PART = 256  # the limit divided by the work of the first round
GROWTH = 4  # the largest factor by which work grows from one round to the next


class Pace:
    """The work that one round gives to each chain of a back end's width, as learnt from the rounds so far."""

    def __init__(self, backend: Backend, effort: Effort) -> None:
        self.kernel = backend.name, backend.is_provisional
        self.seconds = backend.round_seconds
        self.least = backend.least_work or effort.load
        self.most = max(self.least, int(self.seconds * OPERATIONS) // effort.step)
        self.work = max(self.least, self.most // FIRST_PART)

    def learn(self, work: float, seconds: float, is_batched: bool) -> None:
        """Size the next round to take the back end's `round_seconds`, given that `work` took `seconds`."""
        was_light = GROWTH * work <= self.work and seconds <= self.seconds
        if was_light:  # The time was mostly the overhead of the call, and says little about the work.
            return
        # Scale the work to the wanted time, and keep it within the bounds on its size and its growth.
        fitting = work * self.seconds / seconds
        most = min(GROWTH * self.work, BATCHED * self.most if is_batched else self.most)
        self.work = int(min(max(fitting, self.least), most))


class Pacer:
    """The rounds of one thread on a back end, each sized by the time that earlier ones took."""

    def __init__(self, backend: Backend, effort: Effort) -> None:
        self.backend, self._effort = backend, effort
        self.callers = 1  # the number of threads that share the back end at present
        self.forget()

    def forget(self) -> None:
        """Learn the pace anew, from short rounds."""
        self._pace = Pace(self.backend, self._effort)

    @property
    def width(self) -> int:
        """The number of chains that run at once for this thread."""
        # All callers but one fill a device. The last one's chains wait in its queue.
        sharing = self.callers if self.backend.on_host else max(1, self.callers - 1)
        return max(1, self.backend.width // sharing)

    def rounds(
        self, search: Search, teams: np.ndarray | None = None, ceilings: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """Take neighbouring teams to their ends or their `ceilings`, and yield the teams of each round."""
        teams = np.arange(len(search.work)) if teams is None else teams
        ceilings = np.full(len(teams), ALL) if ceilings is None else ceilings[teams]
        for span in equal_spans(ceilings):
            alike, ceiling = teams[span], int(ceilings[span.start])
            while search.due(alike).min() < ceiling:
                yield from self._lap(search, alike, ceiling)
            search.work[alike] = np.maximum(search.work[alike], ceiling)

    def _lap(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """Return the rounds of one lap, in the way that suits these teams and this back end."""
        breadth = search.breadth(teams)
        if breadth > 1 and not self.backend.on_host:
            if len(teams) == 1:
                return self._lap_alone(search, teams, ceiling)
            if len(teams) * breadth >= self.width:
                return self._lap_together(search, teams, ceiling)
        return self._lap_in_groups(search, teams, ceiling)

    def _lap_alone(self, search: Search, team: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """Run one round of a single wide team on a device.

        The round ends when the team's jobs do, so that no kernel is launched for a small remainder.
        """
        work_limit = min(ceiling, int(search.due(team)[0]) + self._work_for_each(search, team))
        self._advance(search, team, work_limit, in_full=False)
        search.work[team] = np.maximum(search.work[team], np.minimum(work_limit, search.due(team)))
        yield team

    def _lap_together(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """Run one round of all teams on a device, which stays full although their jobs end at different times.

        Teams that lag are first in the device's queue, so the limit of work can follow the leading teams.
        """
        due = search.due(teams)
        running = due < ceiling
        # This is the upper quartile of the running teams' work. Finished teams sort after them.
        leaders_work = int(np.sort(due)[np.count_nonzero(running) * 3 // 4])
        work_limit = min(ceiling, leaders_work + self._work_for_each(search, teams[running]))
        self._advance(search, teams[due < work_limit], work_limit, in_full=False)
        search.work[teams] = np.maximum(search.work[teams], work_limit)
        yield teams

    def _lap_in_groups(self, search: Search, teams: np.ndarray, ceiling: int) -> Iterator[np.ndarray]:
        """Run the teams in groups, each of which ends its turn before the next begins.

        The groups go in order, so that neighbouring teams have equal work and a `Position` stays short.
        """
        due = search.due(teams)
        # The lap takes every team to one limit, which lies a turn beyond the team that lags most.
        lowest = int(due.min())
        turn = max(search.turn(teams, lowest), self._work_for_each(search, teams[due < ALL]))
        work_limit = min(ceiling, lowest + turn)
        waiting = teams[due < work_limit]
        turn = min(work_limit - lowest, search.steps_left(waiting))
        first = teams[0]
        while len(waiting):
            # Take the next group from the teams that wait.
            count = self._group_size(search, teams, turn)
            if not self.backend.on_host:  # A last small group would leave the device half empty.
                count = -(-len(waiting) // max(1, len(waiting) // count))
            group, waiting = waiting[:count], waiting[count:]
            last = group[-1] if len(waiting) else teams[-1]
            # This view also covers the teams in between, which have nothing to do.
            work = search.work[first : last + 1]
            first = last + 1
            # Run the group up to the limit, one round at a time.
            while len(group := group[search.due(group) < work_limit]):
                reached = min(work_limit, int(search.due(group).min()) + self._work_for_each(search, group))
                self._advance(search, group, reached, in_full=True)
                np.maximum(work, reached, out=work)
                yield group
            np.maximum(work, work_limit, out=work)

    def _group_size(self, search: Search, teams: np.ndarray, turn: int) -> int:
        """Return how many teams fill the back end; for short turns, the multiple of that which fits a round."""
        is_batched = search.may_batch and 2 * len(teams) >= self.backend.batch
        batch = self.backend.batch if is_batched else 1
        filling = -(-self.width * batch // search.breadth(teams))
        fillings = self._pace.work // (batch * max(turn, self._pace.least))
        return filling * max(1, fillings)

    def _work_for_each(self, search: Search, teams: np.ndarray) -> int:
        """Return the work that each of these teams gets in one round.

        Each chain gets the pace's work if the chains fit the width, and less in proportion if they are more:

            breadth · max(least, pace's work · min(1, width / (teams · breadth)))
        """
        chains = max(len(teams) * search.breadth(teams), self.width)
        return search.breadth(teams) * max(self._pace.least, self._pace.work * self.width // chains)

    def _advance(self, search: Search, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        """Run one round, and learn the pace from its time. Unless `in_full`, teams may stop short on a GPU."""
        before, began = search.work_done(teams), perf_counter()
        search.advance(self.backend, teams, work_limit, in_full)
        seconds = max(1e-6, perf_counter() - began)
        # If another kernel has taken over, the pace so far does not hold for it.
        if self._pace.kernel != (self.backend.name, self.backend.is_provisional):
            self.forget()
            return
        places = min(len(teams) * search.breadth(teams), self.width)
        is_batched = search.may_batch and self.backend.batch > 1 and len(teams) > 1
        self._pace.learn((search.work_done(teams) - before) / places, seconds, is_batched)

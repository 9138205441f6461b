"""Cut a search into rounds of a few tens of milliseconds. Rounds never change a bit."""

from collections.abc import Iterator
from time import perf_counter

import numpy as np

from manychain.chains.backend import Backend
from manychain.methods.search import ALL, Search
from manychain.search.position import equal_spans

BATCHED = 6


class Pacer:
    """Runs one caller's rounds on a back end, and learns from each how much work the next may hold."""

    def __init__(self, backend: Backend, size: int) -> None:
        self.backend, self.size = backend, size
        self.callers = 1  # that now share the back end
        self._fit_backend()

    @property
    def width(self) -> int:
        return max(1, self.backend.width // self.callers) if self.backend.on_host else self.backend.width

    def rounds(
        self, search: Search, teams: np.ndarray | None = None, ceilings: np.ndarray | None = None
    ) -> Iterator[np.ndarray]:
        """Take neighbouring teams to their ends, or to their `ceilings`. Yields each round's teams."""
        teams = np.arange(len(search.levels)) if teams is None else teams
        ceilings = np.full(len(teams), ALL) if ceilings is None else ceilings[teams]
        for span in equal_spans(ceilings):
            while (floor := int(search.due(teams[span]).min())) < ceilings[span.start]:
                yield from self._lap(search, teams[span], floor, int(ceilings[span.start]))
            search.levels[teams[span]] = np.maximum(search.levels[teams[span]], ceilings[span])

    def _lap(self, search: Search, teams: np.ndarray, floor: int, ceiling: int) -> Iterator[np.ndarray]:
        """A turn for each team. They go in order, so that few different levels describe them all."""
        due = search.due(teams)
        if self.backend.waves > 1 < search.breadth and len(teams) * search.breadth >= self.width:
            # Jobs end at all times, so a device takes all teams together, and keeps itself full.
            # Those that lag are first in its queue, so the level can follow the leaders.
            running = due < ceiling
            ahead = int(np.sort(due)[np.count_nonzero(running) * 3 // 4])
            level = min(ceiling, ahead + self._share_of(search, teams[running]))
            self._advance(search, teams[due < level], level, in_full=False)
            search.levels[teams] = np.maximum(search.levels[teams], level)
            yield teams
            return
        level = min(ceiling, floor + max(search.turn(floor), self._share_of(search, teams[due < ALL])))
        waiting, passed = teams[due < level], teams[0]
        turn = max(self.least, min(level - floor, search.steps_left(waiting)))
        batch = self.backend.batch if search.may_batch and 2 * len(teams) >= self.backend.batch else 1
        while len(waiting):
            at_once = -(-self.width * batch // search.breadth)
            group, waiting = np.split(waiting, [at_once * max(1, self.share // turn)])
            levels = search.levels[passed : (group if len(waiting) else teams)[-1] + 1]
            passed += len(levels)
            while len(group := group[search.due(group) < level]):
                reached = min(level, int(search.due(group).min()) + self._share_of(search, group))
                self._advance(search, group, reached, in_full=True)
                np.maximum(levels, reached, out=levels)
                yield group
            np.maximum(levels, level, out=levels)

    def _fit_backend(self) -> None:
        self.fitted, self.seconds = (
            (self.backend.name, self.backend.is_provisional),
            self.backend.round_seconds,
        )
        self.least = max(min(64 * self.size, 2**19), self.backend.least_work)  # to pay for loading a chain
        # Work can turn a hundred times dearer from one round to the next, as when a frozen chain restarts.
        self.most = max(self.least, int(self.seconds * 6e10) // (self.size + 32))
        self.share = max(self.least, self.most // 256)  # of each chain that the back end runs at once

    def _share_of(self, search: Search, teams: np.ndarray) -> int:
        """Of each team, in one round."""
        chains = len(teams) * search.breadth
        return search.breadth * max(self.least, self.share * self.width // max(chains, self.width))

    def _advance(self, search: Search, teams: np.ndarray, level: int, in_full: bool) -> None:
        before, began = search.work_done(teams), perf_counter()
        search.advance(self.backend, teams, level, in_full)
        seconds = max(1e-6, perf_counter() - began)
        done = (search.work_done(teams) - before) / min(len(teams) * search.breadth, self.width)
        if (self.backend.name, self.backend.is_provisional) != self.fitted:  # another has taken over
            self._fit_backend()
        elif seconds > self.seconds or 4 * done > self.share:  # a short, light round teaches nothing
            # Chains in a batch divide the share, and each needs some sweeps to pay for finding its place.
            most = self.most * (BATCHED if search.may_batch and self.backend.batch > 1 < len(teams) else 1)
            self.share = int(min(max(done * self.seconds / seconds, self.least), 4 * self.share, most))

"""One search, from its first round to the reason it stops."""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from manychain.chains.state import NO_COST
from manychain.methods.method import Search
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.result import Progress
from manychain.search.rounds import Pacer, Position
from manychain.search.standings import Standings

HISTORY_SPACING = 1.03  # a row for each 3% more time keeps the history to a few hundred rows


class Run:
    def __init__(self, search: Search, standings: Standings, options: Options, began: float) -> None:
        self.search, self.standings, self.options, self.began = search, standings, options, began
        self.position = Position(0, np.zeros(len(standings.costs), np.int64))
        self.history: list[tuple[float, ...]] = []
        self.is_whole = True  # False once a round has broken off, when the state is not fit to be saved

    @property
    def seconds(self) -> float:
        return perf_counter() - self.began

    def total(self, field: str) -> int:
        return int(self.search.chains.records[field].sum())

    def until_stopped(
        self, pacer: Pacer, interrupts: Interrupts, after_round: Callable[["Run"], None]
    ) -> str:
        """Run, and return why it stopped. Where that was early, `options.stop_at` names the place."""
        options, standings = self.options, self.standings
        deadline = options.time or np.inf
        if not standings.has_begun:  # calibration may have used up a very short time
            deadline = max(deadline, self.seconds + min(deadline / 2, 0.1))
        judged, seconds = NO_COST, self.seconds
        rounds = self._rounds(pacer)
        while True:
            if standings.has_begun:
                if (
                    options.target is not None
                    and standings.best < judged
                    and standings.reaches(options.target)
                ):
                    return self.stop_early("target")
                if interrupts.requested:
                    return self.stop_early("interrupt")
                if seconds >= deadline:
                    return self.stop_early("time")
            if (group := next(rounds, None)) is None:
                break
            judged, seconds = standings.best, self.seconds
            standings.update(self.search.chains, group)
            if standings.has_begun:
                if not self.history or seconds > self.history[-1][0] * HISTORY_SPACING:
                    self.note_history()
                after_round(self)
        spent = options.steps is not None and self.total("step") >= options.steps * len(self.position.levels)
        return "steps" if spent or options.stop_at else "finished"

    def stop_early(self, reason: str) -> str:
        self.options.stop_at = str(self.position)
        return reason

    def note_history(self) -> None:
        best = self.standings.landscape.user_cost(self.standings.best)
        self.history.append((self.seconds, best, *self.standings.quartiles()))

    def _rounds(self, pacer: Pacer) -> Iterator[np.ndarray]:
        stop_at, chains = self.options.stop_at, len(self.position.levels)
        end = None if stop_at is None else Position.parse(stop_at, chains)
        while end is None or self.position.epoch < end.epoch:
            yield from pacer.rounds(self.search, self.position.levels)
            if not self.search.next_epoch():
                return
            self.position = Position(self.position.epoch + 1, np.zeros(chains, np.int64))
        for members, level in end.groups():
            yield from pacer.rounds(self.search, self.position.levels, members, level)

    def progress(self, best_known: int | None) -> Progress:
        time, steps, seconds, proposals = (
            self.options.time,
            self.options.steps,
            self.seconds,
            self.total("step"),
        )
        fraction = max(
            seconds / time if time else 0, proposals / (steps * len(self.position.levels)) if steps else 0
        )
        cost = self.standings.landscape.user_cost(self.standings.best)
        return Progress(seconds, min(1.0, fraction), cost, proposals, best_known)

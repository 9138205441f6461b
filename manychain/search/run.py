"""One search, from its first round to the reason it stops."""

from collections.abc import Callable, Iterator
from time import perf_counter

import numpy as np

from manychain.methods.method import Search
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.result import Progress
from manychain.search.rounds import Pacer, Position
from manychain.search.standings import Standings

HISTORY_SPACING = 1.03  # a row for each 3% more time keeps the history to a few hundred rows
PROGRESS_SECONDS = 0.02


class Run:
    def __init__(self, search: Search, standings: Standings, options: Options, began: float) -> None:
        self.search, self.standings, self.options, self.began = search, standings, options, began
        self.position = Position(0, np.zeros(len(standings.costs), np.int64))
        self.history: list[tuple[float, ...]] = []

    @property
    def seconds(self) -> float:
        return perf_counter() - self.began

    def total(self, field: str) -> int:
        return int(self.search.chains.records[field].sum())

    def until_stopped(
        self,
        pacer: Pacer,
        interrupts: Interrupts,
        best_known: int | None,
        on_progress: Callable[[Progress], None],
    ) -> str:
        """Run, and return why it stopped. Where that was early, `options.stop_at` names the place."""
        options, reported = self.options, -np.inf
        # Calibration may have used up a very short time; the chains then still get half of it.
        time = options.time or np.inf
        deadline = max(time, self.seconds + min(time / 2, 0.1))
        for group in self._rounds(pacer):
            leading = self.standings.best
            self.standings.update(self.search.chains, group)
            if not self.standings.has_begun:
                continue
            seconds = self.seconds
            if not self.history or seconds > self.history[-1][0] * HISTORY_SPACING:
                self.note_history()
            if seconds > reported + PROGRESS_SECONDS:
                reported = seconds
                on_progress(self._progress(best_known))
            if (
                options.target is not None
                and self.standings.best < leading
                and self.standings.reaches(options.target)
            ):
                return self.stop_early("target")
            if interrupts.requested:
                return self.stop_early("interrupt")
            if seconds >= deadline:
                return self.stop_early("time")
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

    def _progress(self, best_known: int | None) -> Progress:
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

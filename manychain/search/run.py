"""One search, from its first round to the reason it stops."""

from collections.abc import Callable

import numpy as np

from manychain.chains.state import NO_COST
from manychain.problems.errors import BackendError, Notify
from manychain.search.clock import Clock
from manychain.search.crew import Crew
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.position import Position
from manychain.search.result import Progress
from manychain.search.standings import Standings

HISTORY_SPACING = 1.03  # a row for each 3% more time keeps the history to a few hundred rows


class Run:
    def __init__(self, standings: Standings, crew: Crew, options: Options, clock: Clock) -> None:
        self.search, self.standings, self.crew = standings.search, standings, crew
        self.options, self.clock = options, clock
        self.history: list[tuple[float, ...]] = []
        self.is_whole = True  # False once a round has broken off, when the state is not fit to be saved

    def until_stopped(self, interrupts: Interrupts, after_round: Callable[[], None], notify: Notify) -> str:
        """Run, and return why it stopped. Where that was early, `options.stop_at` names the place."""
        search, options = self.search, self.options
        noun = "chains" if search.width is None else "islands"
        end = Position.parse(options.stop_at).for_each(len(search.levels), noun) if options.stop_at else None
        self.crew.begin(search, end)
        try:
            try:
                reason = self._rounds(interrupts, after_round)
            except KeyboardInterrupt:  # from a handler of the program's own
                reason = "interrupt"
            self.settle()
        except BackendError as fault:
            self.crew.close()
            self.standings.update()
            if not self.standings.has_begun:
                raise
            notify(f"the search ended early: {fault}")
            reason, self.is_whole = "fault", False
        if reason is not None:
            options.stop_at = str(Position.of(search.levels, search.width))
        spent = options.steps is not None and search.total("step") >= options.steps * len(
            search.chains.records
        )
        return reason or ("steps" if spent or options.stop_at else "finished")

    def settle(self) -> None:
        self.crew.settle()
        self.standings.update()

    def note_history(self) -> None:
        best = self.standings.landscape.user_cost(self.standings.best)
        self.history.append((self.clock.read(), best, *self.standings.quartiles()))

    def progress(self, best_known: int | None) -> Progress:
        options, seconds = self.options, self.clock.read()
        proposals = self.search.total("step") + self.crew.unreported_steps
        fraction = max(
            seconds / (options.time or np.inf),
            proposals / (options.steps or np.inf) / len(self.search.chains.records),
        )
        cost = self.standings.landscape.user_cost(self.standings.best)
        return Progress(seconds, min(1.0, fraction), cost, proposals, best_known)

    def _rounds(self, interrupts: Interrupts, after_round: Callable[[], None]) -> str | None:
        """Why it must stop early, if it must."""
        target, standings = self.options.target, self.standings
        deadline, judged, seconds = self.options.search_time or np.inf, NO_COST, self.clock.read()
        if not standings.has_begun:  # calibration may have used up a very short time
            deadline = max(deadline, seconds + min(deadline / 2, 0.1))
        while True:
            if standings.has_begun:
                if target is not None and standings.best < judged and standings.reaches(target):
                    return "target"
                if interrupts.requested:
                    return "interrupt"
                if seconds >= deadline:
                    return "time"
            if (teams := self.crew.round()) is None:
                return None
            judged, seconds = standings.best, self.clock.read()
            standings.update(teams)
            if standings.has_begun:
                if not self.history or seconds > self.history[-1][0] * HISTORY_SPACING:
                    self.note_history()
                after_round()

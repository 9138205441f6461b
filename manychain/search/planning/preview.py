"""Progress while a search is still being planned, which on a large problem takes much of the time."""

import math
from collections.abc import Callable
from time import perf_counter

from manychain.findings import Progress
from manychain.problems.problem import Problem
from manychain.search.clock import Clock
from manychain.search.context import Context
from manychain.search.run import PROGRESS_SECONDS

QUIET_SHARE = 0.05  # the first share of the time, in which planning shows nothing
COUNTING_SHARE = 0.04  # the largest share of the time that goes to counting the costs that are shown


class Preview:
    """The best solution known before the chains begin, shown as progress.

    No bit of a search depends on it. It can become the result only if Ctrl-C ends the planning.
    """

    def __init__(self, problem: Problem, seconds: float | None, clock: Clock, context: Context) -> None:
        self._problem, self._seconds, self._clock = problem, seconds, clock
        self._on_progress = context.on_progress
        self._cost: int | float | None = None
        self.solution: list[int] | None = None  # the best solution that was shown
        # The earliest times of the next count of a cost, and of the next report.
        self._count_from = self._show_from = -math.inf

    def offer(self, find: Callable[[], list[int] | None]) -> None:
        """Count the cost of the solution that `find` returns, and show it if it is the best so far.

        Nothing is done unless there is a listener, and time to spare for the count.
        """
        if not self._is_due() or (began := perf_counter()) < self._count_from:
            return
        if (solution := find()) is not None:
            cost, better = self._problem.cost(solution), max if self._problem.maximize else min
            is_best = self._cost is None or better(cost, self._cost) == cost
            if is_best and not self._problem.broken_rules(solution):
                self._cost, self.solution = cost, solution
            self._count_from = began + (perf_counter() - began) / COUNTING_SHARE
        self._tell()

    def show(self) -> None:
        """Show the best so far, or at first the problem's plain solution."""
        if self._cost is None:
            self.offer(self._problem.plain_solution)
        self._tell()

    def _is_due(self) -> bool:
        """Return whether a timed search has a listener, and has been planned for long enough to show it."""
        is_timed = self._on_progress is not None and self._seconds is not None
        return is_timed and self._clock.read() >= QUIET_SHARE * (self._seconds or 0)

    def _tell(self) -> None:
        """Report the best cost to the listener, unless the last report was only a moment ago."""
        if (
            self._on_progress
            and self._seconds
            and self._cost is not None
            and perf_counter() >= self._show_from
        ):
            self._show_from, seconds = perf_counter() + PROGRESS_SECONDS, self._clock.read()
            fraction, solution = min(1.0, seconds / self._seconds), self.solution
            # 0, None and False are the fields `proposals`, `best_known` and `is_compiling`.
            self._on_progress(Progress(seconds, fraction, self._cost, 0, None, False, lambda: solution))

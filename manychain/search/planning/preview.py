"""Progress while a search is still being planned, which on a large problem takes much of the time."""

import math
from collections.abc import Callable
from time import perf_counter

from manychain.findings import Progress
from manychain.problems.problem import Problem
from manychain.search.clock import Clock
from manychain.search.context import Context
from manychain.search.run import PROGRESS_SECONDS

QUIET_SHARE = 0.05  # of the time, within which planning need show nothing
COUNTING_SHARE = 0.04  # of the time, at most, for counting the costs that are shown


class Preview:
    """Shows the best solution that is known before the chains begin. No bit of the result depends on it."""

    def __init__(self, problem: Problem, seconds: float | None, clock: Clock, context: Context) -> None:
        self._problem, self._seconds, self._clock = problem, seconds, clock
        self._on_progress = context.on_progress
        self._cost: int | float | None = None
        self.solution: list[int] | None = None  # the best that was shown
        self._count_from = self._show_from = -math.inf

    def offer(self, find: Callable[[], list[int] | None]) -> None:
        """Count and show the solution that `find` gives, if someone listens and there is time for it."""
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
        is_timed = self._on_progress is not None and self._seconds is not None
        return is_timed and self._clock.read() >= QUIET_SHARE * (self._seconds or 0)

    def _tell(self) -> None:
        if (
            self._on_progress
            and self._seconds
            and self._cost is not None
            and perf_counter() >= self._show_from
        ):
            self._show_from, seconds = perf_counter() + PROGRESS_SECONDS, self._clock.read()
            fraction, solution = min(1.0, seconds / self._seconds), self.solution
            self._on_progress(Progress(seconds, fraction, self._cost, 0, None, False, lambda: solution))

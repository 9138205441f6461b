"""The one loop that drives chains, from a search's first round to the reason it stops.

A *round* is a slice of the search, a fraction of a second long. The *executor* runs rounds on threads or on a
cluster (executor.py). A *team* is a single chain, or an island of chains, that needs nothing from any other.
Its *work* is its steps, plus fixed amounts for each acceptance and restart (manychain/methods/search.py). A
*position* lists the work of all teams, and so names an exact state at which to stop again (position.py).
"""

import math
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any, NamedTuple, Protocol

import numpy as np

from manychain.findings import Progress
from manychain.methods.independent import Independent
from manychain.methods.search import Search
from manychain.problems.errors import BackendError, InputError
from manychain.search.clock import Clock
from manychain.search.context import Context
from manychain.search.executor import Executor
from manychain.search.position import Position

# The history gets a row whenever the time has grown by this factor, which keeps it to a few hundred rows.
HISTORY_SPACING = 1.03
PROGRESS_SECONDS = 0.02  # the least time between two reports of progress
# Where planning has used up the time, the chains still get this long, or a quarter of the time if that is less.
LEAST_SECONDS = 0.1


class Limits(NamedTuple):
    """The limits of a search, which ends at the first that it reaches. None means no limit."""

    seconds: float | None = None
    steps: int | None = None  # the steps of each chain
    target: Any = None  # a cost in the user's units
    stop_at: str | None = None  # the text of a `Position`


class Scoreboard(Protocol):
    """What a run must know of the results so far."""

    best_known: int | None

    @property
    def search(self) -> Search: ...

    @property
    def has_begun(self) -> bool:
        """Whether any chain has a result yet."""

    @property
    def cost(self) -> Any:
        """The best cost so far, in the user's units."""

    @property
    def solution(self) -> list[int] | None:
        """The best solution so far. A front has none."""

    def decoder(self) -> Callable[[], list[int] | None]:
        """Return a function that gives the best solution as of this call, however much later it is used."""

    def update(self, teams: np.ndarray | None = None) -> None:
        """Take in the results of these teams, which must be at rest; by default, of all teams."""

    def reaches(self, target: int | float) -> bool: ...

    def history_row(self) -> tuple[float, ...]:
        """Return the costs for a row of the history."""


class Run:
    """A search under way, with its executor, its limits, its clock and its history."""

    def __init__(
        self, scores: Scoreboard, executor: Executor, limits: Limits, clock: Clock, context: Context
    ) -> None:
        self.search, self.scores, self.executor = scores.search, scores, executor
        self.limits, self.clock, self._context = limits, clock, context
        self.history: list[tuple[float, ...]] = []
        self.stop_at = limits.stop_at  # the position at which it stopped, if that was before its end
        self.is_whole = True  # False once a round has broken off, which leaves the state unfit to be saved
        self.found_seconds = 0.0  # when the best cost so far was first seen
        self.found_cost: Any = None
        self._shown_at = -math.inf
        self._ended_by: str | None = None

    def until_stopped(self, *after_round: Callable[["Run"], None]) -> str:
        """Run the search, and return why it stopped, as a result's `stopped_by`.

        Once there is a result, each function in `after_round` is called after every round.
        """
        self.executor.begin(self.search, self._ceilings())
        try:
            try:
                reason = self._rounds(after_round)
            except KeyboardInterrupt:  # The calling program's own signal handler may raise it.
                reason = "interrupt"
            self.settle()
        except BackendError as fault:
            self.executor.close()
            self.scores.update()
            if not self.scores.has_begun:
                raise
            self._context.notify(f"the search ended early: {fault}")
            reason, self.is_whole = "fault", False
        if reason is not None:
            self.stop_at = str(Position.of(self.search.work, self.search.parallelism))
            return reason
        if isinstance(self.search, Independent) and self.search.has_reached_all_targets:
            return "target"
        if self.limits.steps is not None and self.search.chains.records["step"].max() == self.limits.steps:
            return "steps"
        return "steps" if self.stop_at or self._share_of_steps() >= 1 else "finished"

    def settle(self) -> None:
        """Bring all teams to rest, and take in their results."""
        self.executor.settle()
        self._update()

    def end(self, reason: str) -> None:
        """Make the search stop after this round, with `reason` as its `stopped_by`."""
        self._ended_by = reason

    def _update(self, teams: np.ndarray | None = None) -> None:
        self.scores.update(teams)
        if self.scores.has_begun and (cost := self.scores.cost) != self.found_cost:
            self.found_seconds, self.found_cost = self.clock.read(), cost

    def note_history(self) -> None:
        self.history.append((self.clock.read(), *self.scores.history_row()))

    def _ceilings(self) -> np.ndarray | None:
        """Return the work at which `stop_at` stops each team, or None without a `stop_at`."""
        if self.limits.stop_at is None:
            return None
        position, teams = Position.parse(self.limits.stop_at), len(self.search.work)
        if self.search.parallelism is None:
            return position.for_each(teams, "chains")
        if (
            position.parallelism is None
            and position.for_each(len(self.search.chains.records), "chains").any()
        ):
            raise InputError(f"the position {position} needs the --plan that came with it")
        return position.for_each(teams, "islands")

    def _rounds(self, after_round: Iterable[Callable[["Run"], None]]) -> str | None:
        """Run rounds, and return the reason to stop early, or None if all teams came to their ends.

        The search never stops before it has a result.
        """
        deadline = self.limits.seconds or math.inf
        if not self.scores.has_begun:
            deadline = max(deadline, self.clock.read() + min(deadline / 4, LEAST_SECONDS))
        while True:
            if self.scores.has_begun and (reason := self._reason_to_stop(deadline)):
                return reason
            if (teams := self.executor.round()) is None:
                return None
            self._update(teams)
            if self.scores.has_begun:
                if not self.history or self.clock.read() > self.history[-1][0] * HISTORY_SPACING:
                    self.note_history()
                for task in after_round:
                    task(self)
                self.show_progress()

    def _reason_to_stop(self, deadline: float) -> str | None:
        if self.limits.target is not None and self.scores.reaches(self.limits.target):
            return "target"
        if self._context.interrupts.requested:
            return "interrupt"
        if self._ended_by is not None:
            return self._ended_by
        return "time" if self.clock.read() >= deadline else None

    def _proposals(self) -> int:
        return self.search.total("step") + self.executor.unreported_steps

    def _share_of_steps(self) -> float:
        if self.limits.steps is None:
            return 0.0
        return self._proposals() / (self.limits.steps * len(self.search.chains.records))

    def show_progress(self) -> None:
        if self._context.on_progress is None or perf_counter() < self._shown_at + PROGRESS_SECONDS:
            return
        self._shown_at, seconds = perf_counter(), self.clock.read()
        fraction = min(1.0, max(seconds / (self.limits.seconds or math.inf), self._share_of_steps()))
        scores, is_compiling = self.scores, self.executor.is_provisional
        self._context.on_progress(
            Progress(
                seconds,
                fraction,
                scores.cost,
                self._proposals(),
                scores.best_known,
                is_compiling,
                scores.decoder(),
            )
        )

"""The interface of a way to compute a *start*: a solution from which the annealing chains begin."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from manychain.problems.qap import QAP


class Start(ABC):
    """A way to compute a start.

    It keeps fixed items at their places. It may ignore other rules, and costs beyond flow times distance, since
    the chains deal with those.
    """

    name: ClassVar[str]  # a phrase for notices, which follows "searching without"
    # The start gets this share of a run's time limit. If the share is 0, or the run is limited by steps, its
    # effort is in proportion to the steps that are planned for the chains.
    time_share: ClassVar[float] = 0.0

    def __init__(self, problem: QAP) -> None:
        self.problem = problem

    @abstractmethod
    def suits(self) -> bool:
        """Return whether this start might find a solution that swaps alone would miss."""

    @abstractmethod
    def prepare(self) -> None:
        """Convert the problem to what `find` needs. This does not count towards the time limit."""

    @abstractmethod
    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int] | None:
        """Return a place for each item, or None if nothing was found. The result may break rules.

        `effort` is the budget in nanoseconds. They are estimated from counts of operations and not by a clock, so
        that all machines give the same result. Once `is_late` returns True, the work must be cut short.
        """

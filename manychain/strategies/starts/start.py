"""The interface of a way to compute a start."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from manychain.problems.qap import QAP


class Start(ABC):
    """A way to compute a start. It keeps fixed items, and leaves other rules and some costs to the chains."""

    name: ClassVar[str]
    # The start gets this share of a timed run. If the share is 0, its effort goes by the planned steps.
    time_share: ClassVar[float] = 0.0

    def __init__(self, problem: QAP) -> None:
        self.problem = problem

    @abstractmethod
    def suits(self) -> bool:
        """Return whether this start might find a solution that swaps alone would miss."""

    @abstractmethod
    def prepare(self) -> None:
        """Convert the problem to what `find` needs. Like building a form, this comes before the clock starts."""

    @abstractmethod
    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int] | None:
        """Return a place for each item, or None if nothing was found. The checker judges the result.

        `effort` is the budget in modelled nanoseconds. Once `is_late` returns True, the work must be cut short.
        """

"""What a way to compute a start is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from manychain.problems.qap import QAP


class Start(ABC):
    """It keeps fixed items. The chains then see to other rules, and to any costs that it passes over."""

    name: ClassVar[str]
    time_share: ClassVar[float] = 0.0  # of a timed run; without one, its effort goes by the planned steps

    def __init__(self, problem: QAP) -> None:
        self.problem = problem

    @abstractmethod
    def suits(self) -> bool:
        """Whether it might find what swaps alone would miss."""

    @abstractmethod
    def prepare(self) -> None:
        """Bring the problem into its form. Like a strategy's form, that comes before the clock starts."""

    @abstractmethod
    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int] | None:
        """`effort` is in modelled nanoseconds. The result makes no claim: the checker judges it."""

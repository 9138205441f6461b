"""What a way to compute a start is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from manychain.problems.qap import QAP


class Start(ABC):
    """It looks at flows, distances and fixed items alone. The chains then see to linear costs and rules."""

    name: ClassVar[str]

    def __init__(self, problem: QAP) -> None:
        self.problem = problem

    @abstractmethod
    def suits(self) -> bool:
        """Whether it might find what swaps alone would miss."""

    def unfit(self) -> str | None:
        """Why it cannot run all the same, in words for the user."""
        return None

    @abstractmethod
    def prepare(self) -> None:
        """Bring the problem into its form. Like a strategy's form, that comes before the clock starts."""

    @abstractmethod
    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int] | None:
        """`effort` is in modelled nanoseconds. The result makes no claim: the checker judges it."""

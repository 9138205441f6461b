"""What the methods and the search need to know of any problem."""

from typing import Any, Protocol

import numpy as np


class Problem(Protocol):
    """A problem as the user states it. A solution is a list of integers."""

    name: str | None
    maximize: bool

    @property
    def size(self) -> int:
        """The most integers that a chain needs for a solution."""

    def cost(self, solution: Any, /) -> int | float:
        """Counted afresh from the user's own numbers."""

    def checked_permutation(self, solution: Any, /) -> np.ndarray:
        """The solution as an array, if it is one."""

    def plain_solution(self) -> list[int] | None:
        """A solution that takes no search, if one is known."""

    def flags(self) -> list[str]:
        """Those that make this problem of its instance."""

    def facts(self) -> list[str]:
        """Its size and kind, a few words each."""


class Landscape(Protocol):
    """A problem as chains see it: a state is a row of integers, and a lower 64-bit cost is better."""

    @property
    def size(self) -> int:
        """The length of a state."""

    @property
    def moves(self) -> int:
        """How many neighbours a state has. That many proposals make a sweep."""

    @property
    def unit(self) -> float:
        """The size of one unit of the search's cost in the user's."""

    @property
    def is_exact(self) -> bool:
        """Whether `user_cost` is exact, and not an estimate."""

    @property
    def is_solved(self) -> bool:
        """Whether an optimum is known without any search."""

    def user_cost(self, cost: int) -> int | float:
        """A cost of the search in the user's units."""

    def encode(self, solution: Any) -> np.ndarray:
        """The state for one of the user's solutions."""

    def decode(self, state: np.ndarray) -> list[int]:
        """The user's solution for a state."""

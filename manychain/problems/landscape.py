"""What the methods and the search need to know of any problem."""

from typing import Any, Protocol

import numpy as np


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
    def is_flat(self) -> bool:
        """Whether every state is known to cost the same."""

    def user_cost(self, cost: int) -> int | float:
        """A cost of the search in the user's units."""

    def encode(self, solution: Any) -> np.ndarray:
        """The state for one of the user's solutions."""

    def decode(self, state: np.ndarray) -> list[int]:
        """The user's solution for a state."""

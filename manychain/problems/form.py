"""What the methods and the search need to know of any problem."""

from typing import Any, NamedTuple, Protocol

import numpy as np

LOAD_STEPS = 64  # for each cell of a state
STEP_OVERHEAD, MOST_LOAD_OPERATIONS = 32, 10**8  # the second keeps the shortest round short


class Effort(NamedTuple):
    """What chains cost on a form. It sizes rounds, and so how soon the clock and Ctrl-C are seen."""

    step: int  # the operations of a dear one
    load: int  # the work that pays for taking up a chain

    @classmethod
    def of_passes(cls, size: int, passes: int = 1) -> "Effort":
        """Where a step passes so many times over the state."""
        step = passes * size + STEP_OVERHEAD
        return cls(step, max(1, min(LOAD_STEPS * size, MOST_LOAD_OPERATIONS // step)))


class Form(Protocol):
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

    @property
    def effort(self) -> Effort: ...

    @property
    def is_large(self) -> bool:
        """Whether a sweep takes so long that calibration cannot bring its chain near equilibrium."""

    @property
    def mean_degree(self) -> float:
        """How many other items an item has flows with, if it has any."""

    @property
    def widest_variation(self) -> float:
        """By how much the heaviest item's cost varies from place to place; 0 where that is unknown."""

    def user_cost(self, cost: int) -> int | float:
        """A cost of the search in the user's units."""

    def unseen_cost(self, state: np.ndarray) -> int | float:
        """What the user's cost has on top of that."""

    def encode(self, solution: Any) -> np.ndarray:
        """The state for one of the user's solutions."""

    def decode(self, state: np.ndarray) -> list[int]:
        """The user's solution for a state."""

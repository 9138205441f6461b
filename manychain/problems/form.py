"""The interface of a form, which is a problem as chains see it. Methods and the search use nothing else of it.

A *round* is a slice of the search between two looks at the clock. *Work* counts steps, with fixed extras for
acceptances and restarts. To *load* a chain is to rebuild its tables from its state, so that it can go on.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

LOAD_STEPS = 64  # steps for each integer of a state, which make loading a chain worth while
STEP_OVERHEAD = 32  # the operations of a step besides its passes over the state
MOST_LOAD_OPERATIONS = 10**8  # the cap on `Effort.load`, in operations, which keeps the shortest round short


class Effort(NamedTuple):
    """How expensive chains are on a form. This sizes rounds, and so how soon the clock and Ctrl-C are seen."""

    step: int  # the operations that an expensive step takes
    load: int  # the least work in a round for which loading a chain is worth while

    @classmethod
    def of_passes(cls, size: int, passes: int = 1) -> "Effort":
        """Return the effort of a form whose step makes `passes` passes over a state of `size` integers."""
        step = passes * size + STEP_OVERHEAD
        return cls(step, max(1, min(LOAD_STEPS * size, MOST_LOAD_OPERATIONS // step)))


class Form(Protocol):
    """A problem as chains see it: a state is a row of integers, and a lower 64-bit cost is better."""

    @property
    def size(self) -> int:
        """The length of a state."""

    @property
    def moves(self) -> int:
        """The number of neighbours of a state. That many proposals make a sweep."""

    @property
    def unit(self) -> float:
        """The size of one unit of the search's cost, in the user's units."""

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
        """The mean number of other items that an item has flows with, among the items that have any."""

    @property
    def widest_variation(self) -> float:
        """An estimate of how much the heaviest item's cost varies from place to place; 0 if unknown."""

    def user_cost(self, cost: int) -> int | float:
        """Convert a cost of the search to the user's units."""

    def unseen_cost(self, state: np.ndarray) -> int | float:
        """Return what a state's true cost has beyond `user_cost`, because the form caps huge costs."""

    def encode(self, solution: Any) -> np.ndarray:
        """Return the state that stands for one of the user's solutions."""

    def decode(self, state: np.ndarray) -> list[int]:
        """Return the user's solution that a state stands for."""

"""The base class of all problems. Each kind answers for itself, so that the search need not tell kinds apart."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.legend import Legend

LARGEST_BRIEF = 100  # the most places at which a plain QAP is set up within milliseconds


class Problem(ABC):
    """A problem as the user states it. A solution is a list of integers.

    Every answer here goes by the user's own numbers, and none by its *form*: the integers that a search works on.
    """

    # This maps the suffix of each file format that cannot hold a solution to the reason and the remedy.
    unfit_formats: ClassVar[Mapping[str, str]] = {}
    name: str | None = None
    maximize: bool = False

    @property
    @abstractmethod
    def size(self) -> int:
        """The most integers that a chain needs for a solution."""

    @abstractmethod
    def cost(self, solution: Any, /) -> int | float:
        """Return the cost of a solution, counted from the user's numbers."""

    @abstractmethod
    def checked_permutation(self, solution: Any, /) -> np.ndarray:
        """Return the solution as an array, or raise InputError if it is not a solution of this problem."""

    @abstractmethod
    def facts(self) -> list[str]:
        """Return phrases of a few words that describe the problem's size and kind."""

    @abstractmethod
    def fingerprint_parts(self) -> tuple[Any, ...]:
        """Return the numbers by which a checkpoint knows this problem. They must be the same in every release."""

    @property
    def is_small_and_plain(self) -> bool:
        """Whether checking the problem and bringing it into its form are sure to take only milliseconds."""
        return False

    @property
    def demands(self) -> frozenset[str]:
        """The features of the problem that a strategy must list in its `meets` in order to take it.

        A strategy is a solver for one kind of problem. An example of a feature is "max_moves".
        """
        return frozenset()

    @property
    def has_rules(self) -> bool:
        """Whether the user has stated any rule that a solution could break."""
        return False

    @property
    def linear_optimum(self) -> list[int] | None:
        """The best solution if the costs are linear and so need no search; otherwise None."""
        return None

    def plain_solution(self) -> list[int] | None:
        """Return a solution that takes no search, if one is known. It may break rules."""
        return None

    def solutions_at_hand(self) -> list[list[int]]:
        """Return solutions that no result may be worse than. Raise InputError where the rules cannot hold."""
        return []

    def broken_rules(self, solution: Any, /) -> list[str]:
        """Return a short description of each rule that a solution breaks."""
        return []

    def require_fit_start(self, solution: Any, /) -> None:
        """Raise InputError unless chains can start from this solution."""
        self.checked_permutation(solution)

    def meets_a_plain_bound(self, solution: list[int], /) -> bool:
        """Return whether a simple bound proves that no solution is better, with or without the rules."""
        return False

    def with_max_moves(self, max_moves: Any) -> "Problem":
        """Return a copy of the problem in which at most `max_moves` items may leave their current places."""
        raise InputError(f"max_moves needs a QAP with a current layout, and not a {type(self).__name__}")

    def flags(self) -> list[str]:
        """Return the command-line flags that turn the instance, as it is loaded, into this problem."""
        return ["--maximize"] if self.maximize else []

    def legend(self) -> Legend:
        """Return what a result needs to present a solution with the user's labels."""
        return Legend(self.name, [*self.facts(), "maximised"] if self.maximize else self.facts())

"""The base class of strategies. A strategy says whether it suits a problem, and gives the problem's route.

A *route* is all that the search needs from a strategy: the form, the method and the kind of kernels. The *form*
is the problem as chains see it, in integers and minimised. The *method* chooses temperatures and restarts.
*Kernels* are the compiled functions that run chains, and a *back end* has them for one kind of hardware.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from manychain.methods.annealers import Auto
from manychain.methods.method import Method
from manychain.problems.form import Form
from manychain.problems.model import Model
from manychain.strategies.request import Request


@dataclass(frozen=True)
class Kernels:
    """A form and the kind of kernel that runs its chains, from which any back end can be opened."""

    kind: str  # the key under which backends/table.py lists the back ends that run it
    purpose: str  # such as "the sparse search", for messages
    form: Any
    why_not_on_a_gpu: str | None = None  # a reason to leave the GPU unused, unless the user asks for it
    has_stand_in: bool = False  # whether the slow reference kernel may run while the tuned one compiles
    recount: Callable[[np.ndarray], int | None] | None = None  # a state's cost, to catch a GPU that miscounts
    users_model: Model | None = None  # a model written by the user, whose functions are tested and watched
    level: Any = 0  # a sparse problem at one degree of coarsening, for `Program.level`
    walks: "Kernels | None" = None  # the kernels for tabu walks, if the search has those beside anneals

    @property
    def is_tabu(self) -> bool:
        return self.kind in ("tabu", "long tabu")


@dataclass(frozen=True)
class Route:
    """The way in which one problem is searched: its method, and its kernels, which hold its form."""

    strategy: str
    method: Method
    kernels: Kernels
    annealing: Kernels | None = None  # the kernels for calibration and alternatives, if not `kernels`
    anneals_alternatives: bool = False  # whether alternatives get their own anneals after the search
    caveat: str | None = None  # a warning for the user about this route
    # The time for computing a starting solution, in estimated nanoseconds for each planned step. With 0 there is
    # no such start.
    start_effort: int = 0
    opening: "Route | None" = None  # a search that comes first, and whose best solution is the start
    opening_share: float = 0.0  # the largest share of the time or the steps that the opening may take

    @property
    def form(self) -> Form:
        return self.kernels.form


class Strategy(ABC):
    """A solver for one kind of problem. `choose` asks `takes`, then `suits`, then `unfit`."""

    name: ClassVar[str]  # such as "the dense search"
    problem_type: ClassVar[type]
    meets: ClassVar[frozenset[str]] = frozenset()  # the names in a problem's `demands` that it can meet
    kernel: ClassVar[str]  # the kind of kernel that its default method runs on
    revisions: ClassVar[tuple[int | None, ...]] = ()  # all version numbers that `auto` has had under it

    def takes(self, problem: Any) -> bool:
        """Return whether this is the strategy's kind of problem at all."""
        return isinstance(problem, self.problem_type) and self.meets >= getattr(
            problem, "demands", frozenset()
        )

    def suits(self, problem: Any) -> bool:
        """Return whether the strategy would do better on the problem than those after it in STRATEGIES."""
        return True

    def unfit(self, problem: Any, request: Request) -> str | None:
        """Return why the strategy cannot serve this request, in words for the user, or None if it can."""
        return None

    @abstractmethod
    def route(self, problem: Any, request: Request) -> Route:
        """Bring the problem into the strategy's form, which may take a while, and return its route."""

    def is_asked_for(self, request: Request) -> bool:
        """Return whether the request repeats or resumes a run of `auto` that was made by this strategy."""
        is_repeated = request.plan is not None or request.revision is not None
        return is_repeated and request.method == Auto() and request.revision in self.revisions

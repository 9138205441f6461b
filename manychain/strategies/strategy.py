"""What a solver is to the rest: it says whether it fits a problem, and gives the route that the problem takes."""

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
    """What runs the chains of one form, on each back end."""

    kind: str  # backends/table.py lists the back ends that run each kind
    purpose: str  # such as "the sparse search", for messages
    form: Any
    why_not_on_a_gpu: str | None = None  # unless the user names one
    has_stand_in: bool = False  # the reference may run while the tuned kernel compiles
    recount: Callable[[np.ndarray], int | None] | None = None  # a state's cost, to catch a GPU that miscounts
    users_model: Model | None = None  # whose functions are tried out and watched
    level: Any = 0  # that a program must carry: see Program
    walks: "Kernels | None" = None  # for the programs of tabu walks, if the search has those too

    @property
    def is_tabu(self) -> bool:
        return self.kind in ("tabu", "long tabu")


@dataclass(frozen=True)
class Route:
    """How one problem is searched."""

    strategy: str
    method: Method
    kernels: Kernels
    annealing: Kernels | None = None  # that calibrate and look for alternatives, if not `kernels`
    anneals_alternatives: bool = False  # else they are the chains' own best solutions
    caveat: str | None = None  # what the user should know of this route
    start_effort: int = (
        0  # modelled nanoseconds for a computed start, for each step of the plan; 0 for no start
    )
    opening: "Route | None" = None  # a search that comes first, and whose best solution is the start
    opening_share: float = 0.0  # of the time or the steps, at most

    @property
    def form(self) -> Form:
        return self.kernels.form


class Strategy(ABC):
    name: ClassVar[str]  # such as "the dense search"
    problem_type: ClassVar[type]
    meets: ClassVar[frozenset[str]] = frozenset()  # those of a problem's `demands` that it can meet
    kernel: ClassVar[str]  # the kind that its default method runs on
    revisions: ClassVar[tuple[int | None, ...]] = ()  # of `auto` under this strategy, past and present

    def takes(self, problem: Any) -> bool:
        """Whether this is its kind of problem at all."""
        return isinstance(problem, self.problem_type) and self.meets >= getattr(
            problem, "demands", frozenset()
        )

    def suits(self, problem: Any) -> bool:
        """Whether it would do better on the problem than the strategies after it."""
        return True

    def unfit(self, problem: Any, request: Request) -> str | None:
        """Why it cannot serve this request, in words for the user."""
        return None

    @abstractmethod
    def route(self, problem: Any, request: Request) -> Route:
        """This brings the problem into the strategy's form, which may take a while."""

    def is_asked_for(self, request: Request) -> bool:
        """A run that is repeated or resumed keeps the strategy that it had."""
        is_repeated = request.plan is not None or request.revision is not None
        return is_repeated and request.method == Auto() and request.revision in self.revisions

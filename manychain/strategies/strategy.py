"""What a solver is to the rest: it says whether it fits a problem, and gives the route that the problem takes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from manychain.chains.backend import Backend
from manychain.methods.annealers import Auto
from manychain.methods.method import Method
from manychain.problems.errors import BackendError
from manychain.problems.landscape import Landscape
from manychain.problems.model import Model
from manychain.strategies.request import Request


@dataclass(frozen=True)
class Kernels:
    """What runs the chains of one landscape, on each back end."""

    purpose: str  # such as "greedy", for messages
    landscape: Any
    # Each is "module:function", and is called with the landscape and a number of threads. It is imported only
    # then, so that no fault of a GPU's code can stop a run on the CPU.
    factories: Mapping[str, str]
    why_not_on_a_gpu: str | None = None  # unless the user names one
    why_not_on_others: str | None = None  # in place of the usual words, for a back end without a factory
    has_stand_in: bool = False  # the reference may run while the tuned kernel compiles
    recount: Callable[[np.ndarray], int | None] | None = None  # a state's cost, to catch a GPU that miscounts
    users_model: Model | None = None  # whose functions are tried out and watched
    level: Any = 0  # that a program must carry: see Program

    def build(self, backend: str, threads: int) -> Backend:
        if backend not in self.factories:
            cause = self.why_not_on_others or f"{self.purpose} does not run on {backend}"
            raise BackendError(f"{cause}; use --backend {' or '.join(self.factories)}")
        module, function = self.factories[backend].split(":")
        return getattr(import_module(f"manychain.{module}"), function)(self.landscape, threads)


@dataclass(frozen=True)
class Route:
    """How one problem is searched."""

    strategy: str
    method: Method
    kernels: Kernels
    annealing: Kernels | None = None  # that calibrate and look for alternatives, if not `kernels`
    anneals_alternatives: bool = False  # else they are the chains' own best solutions
    caveat: str | None = None  # what the user should know of this route
    start_effort: int = 0  # modelled nanoseconds for a computed start, for each step of the plan
    opening: "Route | None" = None  # a search that comes first, and whose best solution is the start

    @property
    def landscape(self) -> Landscape:
        return self.kernels.landscape


class Strategy(ABC):
    name: ClassVar[str]  # such as "the dense search"
    revisions: ClassVar[tuple[int | None, ...]] = ()  # of `auto` under this strategy, past and present

    @abstractmethod
    def takes(self, problem: Any) -> bool:
        """Whether this is its kind of problem at all."""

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

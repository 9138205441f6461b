"""Open what runs the chains of a route: this machine's back end, or a cluster."""

from dataclasses import replace
from typing import TYPE_CHECKING

from manychain.backends.choice import announcing_compilation, open_backend
from manychain.backends.first_start import LARGEST_SMALL, Hurry, is_loaded
from manychain.backends.side_by_side import SideBySide
from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.gpu.driver import cuda_version
from manychain.problems.errors import ignore
from manychain.problems.problem import LARGEST_BRIEF
from manychain.search.cluster.client import open_cluster
from manychain.search.context import Context
from manychain.search.executor import Threads
from manychain.strategies.request import MAX_CHAINS, MAX_STATE_ENTRIES, Request
from manychain.strategies.strategy import Route

if TYPE_CHECKING:  # it needs Dask
    from manychain.search.cluster.executor import Cluster

LONG_JOB = 10**9  # steps times n, which take the reference over a second


class Machine:
    """All is compiled once this is made, so that no clock counts that."""

    def __init__(self, route: Route, request: Request, context: Context) -> None:
        self._route, self._request, self._context = route, request, context
        self.local: Backend | None = None
        if request.cluster is None:
            self.local = context.interrupts.wait_for(self._open_local, self._opens_at_once())
            self.executor: Threads | Cluster = self._threads(self.local)
        else:
            self.executor = open_cluster(route, request, context)
        context.stack.callback(self.executor.close)

    def gauge(self) -> Backend:
        """For calibration, which is one short chain that this machine's CPU runs best."""
        host = self.local.host if isinstance(self.local, SideBySide) else self.local
        if host is not None and host.on_host and self._route.annealing is None:
            return host
        return open_cpu(self._route, 1, self._context)

    def pace(self) -> float:
        """What a second counts for. A small problem is solved as soon on the stand-in for the tuned kernel."""
        is_discounted = self._request.time is not None and self._route.form.size > LARGEST_SMALL
        return self.local.worth if self.local is not None and is_discounted else 1.0

    def default_chains(self) -> int:
        width, crowd, form = self.executor.width, self.executor.crowd, self._route.form
        local = self.executor if isinstance(self.executor, Threads) else None
        if local and local.backend.on_host:  # They do not follow --threads, which must change no bit.
            width = crowd = usable_cores()
        wanted = self._route.method.default_chains(width, crowd, form)
        wanted += local.device.crowd if local and local.device else 0
        return min(wanted, MAX_STATE_ENTRIES // form.size, MAX_CHAINS)

    def _threads(self, backend: Backend) -> Threads:
        """A timed `auto` is planned for the CPU. A GPU beside it gets islands of its own, and so can only add."""
        effort, is_steered = self._route.form.effort, not self._route.method.has_independent_chains
        if isinstance(backend, SideBySide) and is_steered and self._request.steps is None:
            return Threads(backend.host, effort, backend.device)
        return Threads(backend, effort)

    def _opens_at_once(self) -> bool:
        """Whether the problem is small, and needs nothing compiled and no GPU woken."""
        kernels = self._route.kernels
        is_small = kernels.has_stand_in and kernels.form.size <= LARGEST_BRIEF
        return self._uses_cpu and is_small and not self._needs_own_kernels and is_loaded(kernels.form)

    @property
    def _uses_cpu(self) -> bool:
        """Whether that is sure before any back end is opened."""
        backend = self._request.backend
        return backend == "cpu" or (backend == "auto" and not (self._request.may_use_gpu and cuda_version()))

    @property
    def _needs_own_kernels(self) -> bool:
        """Whether the method's own kernels may run. Dense `auto` has none for a budget too small for islands."""
        request, route = self._request, self._route
        if not route.kernels.has_stand_in or request.steps is None or request.plan is not None:
            return True
        if request.chains is None and not self._uses_cpu:
            return True
        chains = request.chains or route.method.default_chains(usable_cores(), usable_cores(), route.form)
        plan = route.method.plan(route.form, request.steps * chains, chains, chains)
        return route.method.has_islands(route.form, plan)

    def _open_local(self) -> Backend:
        route, request, notify = self._route, self._request, self._context.notify
        backend = open_backend(
            request.backend,
            route.kernels if self._needs_own_kernels else replace(route.kernels, walks=None),
            request.threads,
            notify,
            gpus=request.may_use_gpu,
            chains=request.chains,
            hurry=self._hurry(),
            stack=self._context.stack,
        )
        if self._needs_own_kernels and not backend.is_provisional:
            with announcing_compilation(notify):
                route.method.compile(route.form)
        return backend

    def _hurry(self) -> Hurry | None:
        """Whether the search may begin on the reference, should the tuned kernel not be compiled yet."""
        request, form = self._request, self._route.form
        if request.time is None:
            steps = (request.steps or request.plan or 1) * (request.chains or 1)
            return Hurry.LONG if steps * form.size > LONG_JOB else Hurry.SHORT
        if form.size <= LARGEST_SMALL:
            return Hurry.SHORT
        return Hurry.TIMED if self._route.method.forgives_a_rough_plan(form) else None


def open_cpu(route: Route, threads: int, context: Context, hurry: Hurry | None = Hurry.SHORT) -> Backend:
    """For short anneals beside the search. That they may run on the stand-in is not worth a notice."""
    kernels = replace(route.annealing or route.kernels, walks=None)
    with announcing_compilation(context.notify):
        return context.interrupts.wait_for(
            lambda: open_backend(
                "auto", kernels, threads, ignore, gpus=False, hurry=hurry, stack=context.stack
            )
        )

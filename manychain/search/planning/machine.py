"""Open what runs the chains of a route: this machine's back end, or a cluster.

A *route* is the form, the method and the kernels that were chosen for a problem
(manychain/strategies/strategy.py). An *executor* drives back ends from threads or workers
(manychain/search/executor.py). The *reference* is the plain back end, which *stands in* while the tuned
kernels compile (manychain/backends/first_start.py). The default method, `auto`, runs *islands*: groups of
chains that it steers with kernels of its own. A *plan* is the number of steps that a search is sized for, and
`SideBySide` is a back end that joins the CPU (its `host`) and a GPU (its `device`).
"""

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

LONG_JOB = 10**9  # the product of steps and n from which the reference takes over a second


class Machine:
    """The executor of one search, and its back end if that is local.

    Making a machine compiles its kernels, or opens a stand-in for them, so that no clock counts compilation.
    """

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
        """Return the back end for calibration, whose few short chains run best on this machine's CPU."""
        host = self.local.host if isinstance(self.local, SideBySide) else self.local
        # A route has `annealing` if calibration needs other kernels than the search, and so another back end.
        if host is not None and host.on_host and self._route.annealing is None:
            return host
        return open_cpu(self._route, 1, self._context)

    def pace(self) -> float:
        """Return what a real second counts for on the clock: less than 1 while the reference stands in.

        A small problem gets no such discount, since the reference solves it as soon as the tuned kernel would.
        """
        is_discounted = self._request.time is not None and self._route.form.size > LARGEST_SMALL
        return self.local.worth if self.local is not None and is_discounted else 1.0

    def default_chains(self) -> int:
        """Return the number of chains for a request that names none."""
        # `width` is how many chains run at once, and `crowd` how many must be ready to keep the machine full.
        width, crowd, form = self.executor.width, self.executor.crowd, self._route.form
        local = self.executor if isinstance(self.executor, Threads) else None
        # The number of chains goes by the cores and not by --threads, which must change no bit.
        if local and local.backend.on_host:
            width = crowd = usable_cores()
        wanted = self._route.method.default_chains(width, crowd, form)
        wanted += local.device.crowd if local and local.device else 0
        return min(wanted, MAX_STATE_ENTRIES // form.size, MAX_CHAINS)

    def _threads(self, backend: Backend) -> Threads:
        """Return the executor for a local back end.

        A timed `auto` is planned for the CPU. A GPU beside it gets islands of its own, so it can only add to
        the search.
        """
        effort, is_steered = self._route.form.effort, not self._route.method.has_independent_chains
        if isinstance(backend, SideBySide) and is_steered and self._request.steps is None:
            return Threads(backend.host, effort, backend.device)
        return Threads(backend, effort)

    def _opens_at_once(self) -> bool:
        """Return whether the problem is small, and needs nothing compiled and no GPU started."""
        kernels = self._route.kernels
        is_small = kernels.has_stand_in and kernels.form.size <= LARGEST_BRIEF
        return self._uses_cpu and is_small and not self._needs_own_kernels and is_loaded(kernels.form)

    @property
    def _uses_cpu(self) -> bool:
        """Whether it is certain, before any back end is opened, that the CPU alone will run the search."""
        backend = self._request.backend
        return backend == "cpu" or (backend == "auto" and not (self._request.may_use_gpu and cuda_version()))

    @property
    def _needs_own_kernels(self) -> bool:
        """Whether the method's own kernels may run. Dense `auto` needs none on a budget too small for islands."""
        request, route = self._request, self._route
        # Answer no only if the steps and the chains are known now, so that the plan can be worked out.
        if not route.kernels.has_stand_in or request.steps is None or request.plan is not None:
            return True
        if request.chains is None and not self._uses_cpu:
            return True
        chains = request.chains or route.method.default_chains(usable_cores(), usable_cores(), route.form)
        plan = route.method.plan(route.form, request.steps * chains, chains, chains)
        return route.method.has_islands(route.form, plan)

    def _open_local(self) -> Backend:
        route, request, notify = self._route, self._request, self._context.notify
        # Without islands there are no tabu walks, so their kernels (`walks`) need not be compiled.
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
        """Return the kind of job, if it may begin on the reference; None if it must wait for the tuned kernel."""
        request, form = self._request, self._route.form
        if request.time is None:
            steps = (request.steps or request.plan or 1) * (request.chains or 1)
            return Hurry.LONG if steps * form.size > LONG_JOB else Hurry.SHORT
        if form.size <= LARGEST_SMALL:
            return Hurry.SHORT
        return Hurry.TIMED if self._route.method.forgives_a_rough_plan(form) else None


def open_cpu(route: Route, threads: int, context: Context, hurry: Hurry | None = Hurry.SHORT) -> Backend:
    """Return a CPU back end for short anneals beside the main search.

    They may run on the reference while the tuned kernel is not compiled, which is not worth a notice.
    """
    kernels = replace(route.annealing or route.kernels, walks=None)
    with announcing_compilation(context.notify):
        return context.interrupts.wait_for(
            lambda: open_backend(
                "auto", kernels, threads, ignore, gpus=False, hurry=hurry, stack=context.stack
            )
        )

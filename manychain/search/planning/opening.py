"""The opening: a shorter search of another kind, whose best solution is the start of the main search.

A large dense problem may open with the sparse search. It coarsens the problem and refines it again, and a
*level* is one degree of coarsening. A *route* is the form, the method and the kernels that were chosen for a
problem (manychain/strategies/strategy.py). A *sweep* is `form.moves` steps.
"""

from collections.abc import Callable

import numpy as np

from manychain.backends.choice import announcing_compilation
from manychain.methods.method import Setting
from manychain.methods.search import Search
from manychain.problems.errors import InputError
from manychain.search.context import Context
from manychain.search.executor import Threads
from manychain.search.pilots import no_thermometer, steps_in
from manychain.search.planning.machine import open_cpu
from manychain.search.planning.preview import Preview
from manychain.strategies.request import Request
from manychain.strategies.strategy import Route

CHAINS = 2  # the same on every machine, so that the bits are the same
ENOUGH_SWEEPS = 10_000  # the most sweeps of each chain
LOOKS = 64  # the number of times that an opening looks at its deadline


class Opening:
    """An opening search on this machine's CPU. Making one compiles all that it needs."""

    def __init__(self, route: Route, share: float, request: Request, context: Context) -> None:
        self._share = share
        self._route, self._request, self._check = route, request, context.interrupts.check
        backend = open_cpu(route, min(request.threads, CHAINS), context, hurry=None)
        with announcing_compilation(context.notify):
            context.interrupts.wait_for(lambda: route.method.compile(route.form))
        self._threads = Threads(backend, route.form.effort)
        context.stack.callback(self._threads.close)

    def planned_steps(self, seconds: float | None) -> int:
        """Return the steps of each chain that fit the opening's share of `seconds` and of the main steps."""
        steps = ENOUGH_SWEEPS * self._route.form.moves
        if self._request.steps is not None:
            steps = min(steps, int(self._share * self._request.steps))
        if seconds is not None:
            in_all = steps_in(
                self._share * seconds, self._route.method, self._setting(1), self._threads, self._check
            )
            steps = min(steps, in_all // CHAINS)
        return max(1, steps)

    def find(self, steps: int, is_late: Callable[[], bool], preview: Preview) -> list[int] | None:
        """Run the opening, show its progress, and return its best solution.

        The result is None if the deadline came while every chain was still at a coarse level, or if the
        solution overfills a place.
        """
        search = self._route.method.begin(self._setting(steps))
        # Each look raises the chains' limit of work by an equal part. The last lets them run to their ends.
        for look in range(1, LOOKS + 1):
            self._threads.begin(search, None if look == LOOKS else np.full(CHAINS, steps * look // LOOKS))
            while self._threads.round() is not None:
                self._check()
                preview.show()
            preview.offer(lambda: self._best(search))
            if is_late():
                break
        return self._best(search)

    def _best(self, search: Search) -> list[int] | None:
        """Return the best solution so far, or None if it is unfit to be a start."""
        form = self._route.form
        if search.caveat():  # No chain has reached the finest level yet.
            return None
        # `bests[1]` has each chain's best state, and `leader` picks the best chain.
        solution = form.decode(search.bests[1][search.leader(np.arange(CHAINS))])
        try:
            form.encode(solution)  # This refuses a solution that overfills a place.
        except InputError:
            return None
        return solution

    def _setting(self, steps: int) -> Setting:
        request, form = self._request, self._route.form
        start = None if request.start is None else form.encode(request.start)
        return Setting(form, request.seed, CHAINS, steps, steps, start, no_thermometer)

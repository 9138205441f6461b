"""The dense strategy, which takes every QAP that fits in full matrices, with any method.

On a large problem `auto` may begin with an *opening*: the sparse search of a sketch of the problem (see
sketch.py), whose best solution is the start of the dense search.

The *form* is the problem in integers, as *layers* that are each a flow and a distance matrix (integers/form.py).
A *route* is a form with its method and kernels (manychain/strategies/strategy.py). A *revision* is a version
number of `auto`, the default method. Results record it, so that a later release can repeat them.
"""

from dataclasses import replace
from typing import Any

from manychain.chains.bans import SHORTEST_RING
from manychain.methods.annealers import Auto
from manychain.methods.method import Method
from manychain.problems.qap import QAP
from manychain.strategies.dense.auto.clusters import find_clusters
from manychain.strategies.dense.auto.method import REVISION, DenseAuto
from manychain.strategies.dense.integers.form import DenseForm, dense_form
from manychain.strategies.dense.sketch import sketch_of
from manychain.strategies.dense.walks import LARGEST_WALK, Greedy, Tabu
from manychain.strategies.request import Request
from manychain.strategies.sparse.strategy import Sparse
from manychain.strategies.strategy import Kernels, Route, Strategy

LARGEST_RECOUNTED = 512  # the largest n at which it is cheap to check a GPU's costs by recounting them
FEW_LAYERS = 4  # the most layers of matrices that a form may have without a warning
ROUNDS_FREELY_SINCE = 4  # the first revision of `auto` with `rounds_freely`: see dense_form
BREEDS_EARLY_SINCE = 7  # the first revision of `auto` with `breeds_early`: see DenseAuto
OPENING_SHARE = 0.7  # the opening's share of the budget
SHARE_BESIDE_CLUSTERS = 0.1  # its share where places form clusters, since exchanging those gains more


class Dense(Strategy):
    name = "the dense search"
    problem_type = QAP
    kernel = "anneal"
    revisions = (None, 2, 4, 7, 8, REVISION)

    def takes(self, problem: Any) -> bool:
        return super().takes(problem) and problem.fits_matrices

    def unfit(self, problem: QAP, request: Request) -> str | None:
        size = problem.size - len(problem.fixed)
        if not isinstance(request.method, Greedy | Tabu) or size <= LARGEST_WALK:
            return None
        return (
            f"algorithm {request.method.name} keeps a table of all swaps, and takes at most n = {LARGEST_WALK}, "
            f"not {size}; use auto, sa, hsa or rsa"
        )

    def route(self, problem: QAP, request: Request) -> Route:
        # A request with a `plan` or a `stop_at` repeats or resumes a run, and must behave as its revision did.
        is_new, is_auto = request.plan is None and request.stop_at is None, request.method == Auto()
        revision = REVISION if is_new else request.revision or 0
        form = dense_form(problem, is_auto and revision >= ROUNDS_FREELY_SINCE)
        method, opening = request.method, None
        if is_auto:
            opening = _opening(problem, request) if is_new or request.start_steps is not None else None
            clusters = tuple(find_clusters(form)) if form.is_large else None
            breeds_early = bool(clusters) and revision >= BREEDS_EARLY_SINCE
            method = DenseAuto(polishes=opening is not None, clusters=clusters, breeds_early=breeds_early)
        return Route(
            self.name,
            method,
            kernels_of_auto(form) if is_auto else dense_kernels(form, _kernel_of(method)),
            annealing=None if method.kernel == "anneal" else dense_kernels(form),
            anneals_alternatives=True,
            caveat=_many_layers(form),
            start_effort=max(1, form.size // 50),  # a computed start's nanoseconds for each planned step
            opening=opening,
            opening_share=SHARE_BESIDE_CLUSTERS if getattr(method, "breeds_early", False) else OPENING_SHARE,
        )


def dense_kernels(form: DenseForm, kernel: str = "anneal") -> Kernels:
    recount = form.recount if form.size <= LARGEST_RECOUNTED else None
    return Kernels(kernel, kernel, form, has_stand_in=kernel == "anneal", recount=recount)


def kernels_of_auto(form: DenseForm) -> Kernels:
    """Return the kernels for anneals, together with those for tabu walks if the form is small enough for them."""
    walks = dense_kernels(form, Tabu.kernel) if form.size <= LARGEST_WALK else None
    return replace(dense_kernels(form), walks=walks)


def _kernel_of(method: Method) -> str:
    """Return the method's kind of kernel.

    A tabu walk has a kind of its own if its `span`, the longest tenure, is too long for a GPU.
    """
    is_long = isinstance(method, Tabu) and (method.span or 0) > SHORTEST_RING
    return "long tabu" if is_long else method.kernel


def _opening(problem: QAP, request: Request) -> Route | None:
    sketch = sketch_of(problem)
    return None if sketch is None else Sparse().route(sketch, request)


def _many_layers(form: DenseForm) -> str | None:
    """Return a warning if the form has so many layers of matrices that its steps are slow, and else None."""
    # Layers for rules on pairs are skipped, unless items and places have changed roles (`exchanged`).
    layers = len(form.flow) - form.tied_layers
    if layers <= FEW_LAYERS:
        return None
    causes = "each extra term"
    if form.exchanged:
        causes += ", and each different distance in together and apart,"
    return (
        f"each step passes through {layers} layers of matrices, so the search is far slower and may end "
        f"much worse; {causes} adds to them"
    )

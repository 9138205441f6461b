"""The strategy of the sparse search, which takes a large QAP with few flows under `auto`.

A *strategy* is a solver for one kind of problem; `manychain/strategies/strategy.py` describes the interface. A
*form* is a problem as the annealing chains see it. A *computed start* is a solution that is built directly for
them to improve. Places are *shared* if they have capacities.
"""

from typing import Any

import numpy as np

from manychain.methods.annealers import Auto
from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP
from manychain.strategies.request import Request
from manychain.strategies.sparse.chain.level import GRAPH
from manychain.strategies.sparse.form.form import SparseForm, sparse_form
from manychain.strategies.sparse.form.sides import (
    SPARSE,
    has_sparse_places,
    share_positive,
    share_pulling,
    sides,
    why_sides_stay,
)
from manychain.strategies.sparse.method import SPARSE_REVISION, SparseAuto
from manychain.strategies.strategy import Kernels, Route, Strategy

LARGEST_DENSE = 256  # up to this size the dense search is as good or better, whatever the problem
# A computed start gets one nanosecond for this many operations that a chain is planned to do.
OPERATIONS_FOR_A_START = 200
DEARER_ON_A_GRAPH = 4  # the factor by which a step is slower where distances are looked up in a graph
LEAST_SLACK = 0.5  # the spare room per place, in items of the mean size, below which the user is warned
FEW_TO_A_PLACE = 16  # the most items per place at which that warning is given


class Sparse(Strategy):
    name = "the sparse search"
    problem_type = QAP
    kernel = "sparse"
    revisions = (3, 5, SPARSE_REVISION)

    def suits(self, problem: QAP) -> bool:
        """Return whether the dense search cannot hold the problem, or this one should do better.

        Where only the distances are sparse, `sides` exchanges them with the flows, unless `why_sides_stay` names
        a feature that forbids it.
        """
        if not problem.fits_matrices:
            return True
        if problem.size <= LARGEST_DENSE:
            return False
        flow, distances, _ = sides(problem)
        if has_sparse_places(problem) and why_sides_stay(problem):  # `unfit` then tells the user what is lost
            flow, distances = Graph.of(problem.given_distance), problem.flow
        is_sparse = isinstance(flow, Graph) and len(flow.weights) * SPARSE <= problem.size**2
        return is_sparse and _draws_neighbours_together(flow, distances, problem.maximize)

    def unfit(self, problem: QAP, request: Request) -> str | None:
        if request.method != Auto() and problem.sizes is not None:
            return "items with sizes need auto, with none of the annealers' settings"
        if request.method != Auto() and not problem.fits_matrices:
            return f"above {MAX_SIZE} places only auto runs, with none of the annealers' settings"
        if request.method != Auto():
            return f"{self.name} runs only under auto, with none of the annealers' settings"
        if problem.fits_matrices and has_sparse_places(problem) and (feature := why_sides_stay(problem)):
            return f"{self.name} takes {feature} only where the flows are sparse, and here the distances are"
        return None

    def route(self, problem: QAP, request: Request) -> Route:
        form = sparse_form(problem)
        return Route(
            self.name,
            SparseAuto(),
            sparse_kernels(form),
            caveat=_lack_of_slack(form),
            start_effort=_start_effort(form),
        )


def _lack_of_slack(form: SparseForm) -> str | None:
    """Return a warning if shared places hold few items and have hardly any spare room, or else None.

    Items can then only trade places, and the search ends at a much higher cost.
    """
    sizes, capacities = form.level.room.sizes, form.level.room.capacities
    if not form.level.shares_places or form.level.size <= LARGEST_DENSE:
        return None
    spare_items = (int(capacities.sum()) / max(1, int(sizes.sum())) - 1) * len(sizes)
    if spare_items >= LEAST_SLACK * len(capacities) or len(sizes) > FEW_TO_A_PLACE * len(capacities):
        return None
    return (
        f"the capacities leave room for {spare_items / len(capacities):.1f} more items at a place, so items can "
        "hardly move and the cost may end much higher; room for one more at each place helps"
    )


def _start_effort(form: SparseForm) -> int:
    """Return the modelled nanoseconds that a computed start gets for each step of the plan.

    They are in proportion to a step's cost, which is higher where each distance is searched for in a graph.
    """
    effort = form.effort.step // OPERATIONS_FOR_A_START
    return DEARER_ON_A_GRAPH * effort if form.level.places.kind == GRAPH else effort


def sparse_kernels(form: SparseForm) -> Kernels:
    few_chains = "the few long chains of a large sparse problem suit a CPU"
    return Kernels(Sparse.kernel, Sparse.name, form, why_not_on_a_gpu=few_chains, level=form.level)


def _draws_neighbours_together(flow: Graph, distances: Any, maximize: bool) -> bool:
    """Return whether most flows gain when their two items are next to each other.

    Guided moves take an item next to a neighbour, so they help only where that pays.
    """
    if not len(flow.weights):
        return True
    wants_short = share_pulling(flow, maximize) > 1 / 2
    if isinstance(distances, Graph):
        # Adjacent places are as far apart as their edge weighs, and all others are at the distance 0.
        return wants_short != (share_positive(distances) > 1 / 2)
    return wants_short and not (isinstance(distances, np.ndarray) and distances.min() < 0)

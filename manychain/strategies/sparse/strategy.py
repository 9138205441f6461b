"""The sparse search takes a large QAP with few flows, under `auto`."""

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
OPERATIONS_FOR_A_START = 200  # of the chains, for which a computed start gets a nanosecond
DEARER_ON_A_GRAPH = 4
LEAST_SLACK, FEW_TO_A_PLACE = 0.5, 16  # items of the mean size, for each place


class Sparse(Strategy):
    name = "the sparse search"
    problem_type = QAP
    kernel = "sparse"
    revisions = (3, 5, SPARSE_REVISION)

    def suits(self, problem: QAP) -> bool:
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
    """Where places hold few items and have no room for another, items can only trade, which costs much."""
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
    """In step with what a step costs. A step between two graphs searches for each edge, and so costs more."""
    effort = form.effort.step // OPERATIONS_FOR_A_START
    return DEARER_ON_A_GRAPH * effort if form.level.places.kind == GRAPH else effort


def sparse_kernels(form: SparseForm) -> Kernels:
    few_chains = "the few long chains of a large sparse problem suit a CPU"
    return Kernels(Sparse.kernel, Sparse.name, form, why_not_on_a_gpu=few_chains, level=form.level)


def _draws_neighbours_together(flow: Graph, distances: Any, maximize: bool) -> bool:
    """For most flows. A guided swap seeks a neighbour's side, so it must pay to be there."""
    if not len(flow.weights):
        return True
    wants_short = share_pulling(flow, maximize) > 1 / 2
    if isinstance(distances, Graph):  # an edge is then the side, and all else has the distance 0
        return wants_short != (share_positive(distances) > 1 / 2)
    return wants_short and not (isinstance(distances, np.ndarray) and distances.min() < 0)

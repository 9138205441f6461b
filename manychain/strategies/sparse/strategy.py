"""The sparse search takes a large QAP with few flows, under `auto`."""

from typing import Any

import numpy as np

from manychain.methods.annealers import Auto
from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule
from manychain.strategies.request import Request
from manychain.strategies.sparse.cycles.open_places import with_place_rules
from manychain.strategies.sparse.form.form import SPARSE, SparseForm, sides, sparse_form
from manychain.strategies.sparse.form.numbering import renumbered
from manychain.strategies.sparse.method import SPARSE_REVISION, SparseAuto
from manychain.strategies.strategy import Kernels, Route, Strategy

LARGEST_DENSE = 256  # up to this size the dense search is as good or better, whatever the problem
FACTORIES = {
    "numba-cuda": "gpu.numba_cuda.backend:sparse_backend",
    "cpu": "cpu.sparse:sparse_backend",
    "reference": "cpu_ref.sparse:sparse_backend",
}


class Sparse(Strategy):
    name = "the sparse search"
    revisions = (3, SPARSE_REVISION)

    def takes(self, problem: Any) -> bool:
        return isinstance(problem, QAP)

    def suits(self, problem: QAP) -> bool:
        if problem.size > MAX_SIZE:
            return True
        if problem.n_places <= LARGEST_DENSE:
            return False
        flow, distances, _ = sides(problem)
        is_sparse = isinstance(flow, Graph) and len(flow.weights) * SPARSE <= problem.n_places**2
        return is_sparse and _draws_neighbours_together(flow, distances, problem.maximize)

    def unfit(self, problem: QAP, request: Request) -> str | None:
        if request.method != Auto() and problem.size > MAX_SIZE:
            return f"above {MAX_SIZE} places only auto runs, with none of the annealers' settings"
        if request.method != Auto():
            return f"{self.name} runs only under auto, with none of the annealers' settings"
        if features := _features_not_taken(problem):
            return f"{self.name} takes no {' or '.join(features)}"
        if problem.size > MAX_SIZE or self.is_asked_for(request):  # then nothing else could do better
            return None
        if request.backend == "cupy":
            return f"{self.name} does not run on cupy"
        if any(_has_both_signs(side) for side in sides(problem)[:2]):
            return f"{self.name} needs flows of one sign, and distances of one sign"
        return None

    def route(self, problem: QAP, request: Request) -> Route:
        form = with_place_rules(renumbered(sparse_form(problem)))
        mean_degree_twice = 2 * len(form.level.flow.targets) // form.size
        return Route(self.name, SparseAuto(), sparse_kernels(form), start_effort=15 + mean_degree_twice)


def sparse_kernels(form: SparseForm) -> Kernels:
    few_chains = "the few long chains of a large sparse problem suit a CPU"
    return Kernels(Sparse.name, form, FACTORIES, why_not_on_a_gpu=few_chains, level=form.level)


def _features_not_taken(problem: QAP) -> list[str]:
    features = {
        "linear costs": problem.linear is not None,
        "move costs": problem.move_cost is not None,
        "capacities": problem.capacity is not None,
        "extra terms": bool(problem.extra),
        "rules on pairs": any(isinstance(rule, PairRule) for rule in problem.rules),
    }
    return [name for name, is_there in features.items() if is_there]


def _draws_neighbours_together(flow: Graph, distances: Any, maximize: bool) -> bool:
    """For most flows. A guided swap seeks a neighbour's side, so it must pay to be there."""
    if not len(flow.weights):
        return True
    wants_short = _is_mostly_positive(flow) != maximize
    if isinstance(distances, Graph):  # an edge is then the side, and all else has the distance 0
        return wants_short != _is_mostly_positive(distances)
    return wants_short and not (isinstance(distances, np.ndarray) and distances.min() < 0)


def _is_mostly_positive(graph: Graph) -> bool:
    return bool(2 * np.count_nonzero(graph.weights > 0) > len(graph.weights))


def _has_both_signs(side: Any) -> bool:
    return isinstance(side, Graph) and bool(side.weights.min(initial=0) < 0 < side.weights.max(initial=0))

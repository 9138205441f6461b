"""A sparse QAP as chains see it, and which problems are best searched so."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.adjacency import adjacency, both_ways
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.sparse_qap import SparseQAP
from manychain.problems.guided.geometry import placed
from manychain.problems.guided.level import NO_NUMBERS, Level
from manychain.problems.integer.scaling import COST_LIMIT, within
from manychain.problems.qap import QAP

LARGEST_DENSE = 256  # up to this size the dense search is as good or better, whatever the problem
SPARSE = 12  # a matrix is sparse if at most one entry in so many is not zero


@dataclass(frozen=True, eq=False)
class GuidedQAP:
    """Spare places have items without flow, places are in the order of their curve, and maximising is negated."""

    level: Level  # the finest
    problem: QAP
    items: np.ndarray  # the user's, in the search's order
    places: np.ndarray  # the user's, along the curve
    exchanged: bool  # the search gives items to places, since the user's distances are the sparse side
    scale: Fraction
    is_exact: bool
    has_levels: bool  # flows pull items together, and distances tell how far apart they are

    @property
    def is_solved(self) -> bool:
        return self.problem.linear_optimum is not None

    @property
    def size(self) -> int:
        return len(self.places)

    @property
    def moves(self) -> int:
        """A sweep proposes a move for each item."""
        return self.size * (self.size > 1)

    @property
    def unit(self) -> float:
        return float(min(max(abs(self.scale), Fraction(1, 10**300)), Fraction(10**300)))

    def user_cost(self, cost: int) -> int | float:
        return round(cost * self.scale) if self.problem.is_whole else float(cost * self.scale)

    def encode(self, solution: Any) -> np.ndarray:
        taken = self.problem.checked_permutation(solution)
        for item, place in self.problem.fixed.items():
            if taken[item] != place:
                raise InputError(
                    f"the start puts item {item} at place {taken[item]}, but it is fixed to {place}"
                )
        state = np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken, assume_unique=True)])
        return np.argsort(self.places)[np.argsort(state) if self.exchanged else state][self.items]

    def decode(self, state: np.ndarray) -> list[int]:
        taken = np.empty_like(self.places)
        taken[self.items] = self.places[state]
        return (np.argsort(taken) if self.exchanged else taken)[: self.problem.n_items].tolist()


def suits_guidance(problem: QAP) -> bool:
    """Whether guided swaps should beat the dense search on a problem that both can take."""
    if problem.n_places <= LARGEST_DENSE or problem.linear is not None or not problem.is_plain:
        return False
    flow, distances, _ = _sides(problem)
    if not isinstance(flow, Graph) or len(flow.weights) * SPARSE > problem.n_places**2:
        return False
    if isinstance(distances, Graph):  # a guided swap seeks an edge, so it must pay to have one
        signs = {
            bool(each.min(initial=0) >= 0) - bool(each.max(initial=0) <= 0)
            for each in (flow.weights, distances.weights)
        }
        return 0 not in signs and (len(signs) == 1) == problem.maximize
    return _pulls_together(problem, flow, distances)


def guided_form(problem: QAP) -> GuidedQAP:
    if problem.linear is not None or not problem.is_plain:
        raise InputError("linear costs and rules need the dense search")
    graph, distances, exchanged = _sides(problem)
    graph = graph if isinstance(graph, Graph) else Graph.of(graph)
    geometry, order, distance_unit, is_exact, longest, is_symmetric = placed(distances)
    room = COST_LIMIT // max(1, longest * len(graph.weights))
    weights, flow_unit, has_exact_flows = within(graph.weights, room)
    sign = -1 if problem.maximize else 1
    size, sources, targets, weights = len(order), graph.sources, graph.targets, sign * weights

    is_pinned = np.zeros(size, np.bool_)
    is_pinned[list(problem.fixed.values() if exchanged else problem.fixed)] = True
    loops = np.zeros(len(geometry.loops), np.int64)
    if len(loops):
        loops[sources[sources == targets]] = weights[sources == targets]
    if is_symmetric:
        pairs = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        flow, back = adjacency(size, *pairs, np.tile(weights, 2)), NO_NUMBERS
    else:
        flow, back = both_ways(size, sources, targets, weights)
    return GuidedQAP(
        Level(flow, geometry, is_pinned, back, loops),
        problem,
        np.arange(size),
        order,
        exchanged,
        scale=sign * flow_unit * distance_unit,
        is_exact=is_exact and has_exact_flows and problem.is_whole,
        has_levels=is_symmetric
        and not isinstance(distances, Graph)
        and _pulls_together(problem, graph, distances),
    )


def _pulls_together(problem: QAP, flow: Graph, distances: Any) -> bool:
    weights = -flow.weights if problem.maximize else flow.weights
    return bool(weights.min(initial=0) >= 0) and not (
        isinstance(distances, np.ndarray) and distances.min() < 0
    )


def _sides(problem: QAP) -> tuple[Any, Any, bool]:
    """Flows and distances, each a Graph if it is sparse; and whether they have traded roles for that."""
    if isinstance(problem, SparseQAP):
        flow, distances = problem.flow_graph, _sparse_if_so(problem.distances)
        return flow, distances, False
    flow, distances = _sparse_if_so(problem.flow), _sparse_if_so(problem.distance)
    if isinstance(distances, Graph) and not isinstance(flow, Graph) and problem.n_items == problem.n_places:
        return distances, flow, True
    return flow, distances, False


def _sparse_if_so(matrix: Any) -> Any:
    is_sparse = isinstance(matrix, np.ndarray) and np.count_nonzero(matrix) * SPARSE <= matrix.size
    return Graph.of(matrix) if is_sparse else matrix

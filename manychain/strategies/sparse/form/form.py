"""A sparse QAP as chains see it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.adjacency import adjacency, both_ways
from manychain.problems.graphs.graph import Graph
from manychain.problems.landscape import Effort
from manychain.problems.qap import QAP
from manychain.problems.scaling import COST_LIMIT, within
from manychain.strategies.sparse.chain.level import NO_NUMBERS, Level
from manychain.strategies.sparse.form.geometry import placed

SPARSE = 12  # a matrix is sparse if at most one entry in so many is not zero
# In operations of vector code: a step that waits for memory, an edge that it follows, an item that is loaded.
STEP_OPERATIONS, EDGE_OPERATIONS, ITEM_OPERATIONS = 3000, 300, 300
LEAST_LOAD = 64


@dataclass(frozen=True, eq=False)
class SparseForm:
    """Spare places have items without flow, places are in the order of their curve, and maximising is negated."""

    level: Level  # the finest
    problem: QAP
    items: np.ndarray  # the user's, in the search's order
    places: np.ndarray  # the user's, along the curve
    exchanged: bool  # the search gives items to places, since the user's distances are the sparse side
    scale: Fraction
    is_exact: bool
    has_levels: bool  # flows pull items together, and distances tell how far apart they are

    is_large = False  # these three are for the annealers, which do not run here
    mean_degree = 1.0
    widest_variation = 0.0

    @cached_property
    def effort(self) -> Effort:
        """A guided swap meets an item about as often as that has edges, so a hub makes most steps dear."""
        degrees = np.diff(self.level.flow.starts)
        step = STEP_OPERATIONS + EDGE_OPERATIONS * int(degrees @ degrees) // max(1, int(degrees.sum()))
        return Effort(step, max(LEAST_LOAD, ITEM_OPERATIONS * self.size // step))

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

    def unseen_cost(self, state: np.ndarray) -> int:
        return 0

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


def sparse_form(problem: QAP) -> SparseForm:
    graph, distances, exchanged = sides(problem)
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
    return SparseForm(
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


def sides(problem: QAP) -> tuple[Any, Any, bool]:
    """Flows and distances, each a Graph if it is sparse; and whether they have traded roles for that."""
    if isinstance(problem.given_flow, Graph):
        return problem.given_flow, _sparse_if_so(problem.given_distance), False
    flow, distances = _sparse_if_so(problem.flow), _sparse_if_so(problem.distance)
    if isinstance(distances, Graph) and not isinstance(flow, Graph) and problem.n_items == problem.n_places:
        return distances, flow, True
    return flow, distances, False


def _sparse_if_so(matrix: Any) -> Any:
    is_sparse = isinstance(matrix, np.ndarray) and np.count_nonzero(matrix) * SPARSE <= matrix.size
    return Graph.of(matrix) if is_sparse else matrix

"""Which side of a problem is its graph, and what that graph asks for."""

from typing import Any, NamedTuple

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Hierarchy
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule
from manychain.problems.terms import numbers_of

SPARSE = 12  # a matrix is sparse if at most one entry in so many is not zero
LEAST_PULLING = 0.2  # of the flows; with fewer, groups of items mean little


class Sides(NamedTuple):
    flow: Any  # each is a Graph if it is sparse
    distances: Any
    exchanged: bool  # the search gives items to places, since the user's distances are the sparse side

    @property
    def has_shape(self) -> bool:
        """Whether distances tell how far apart places are. In a graph, most are 0."""
        if isinstance(self.distances, Hierarchy):
            return min(self.distances.distances) >= 0
        if isinstance(self.distances, np.ndarray):
            return bool(self.distances.min() >= 0)
        return not isinstance(self.distances, Graph)

    def has_levels(self, maximize: bool) -> bool:
        """Whether groups of items belong in groups of places."""
        return self.has_shape and share_pulling(self.flow, maximize) >= LEAST_PULLING


def sides(problem: QAP) -> Sides:
    """Where only the distances are sparse, the two change roles. A spare place holds an item without flows."""
    flow, distances = _sparse_if_so(problem.given_flow), _sparse_if_so(problem.given_distance)
    if has_sparse_places(problem) and why_sides_stay(problem) is None:
        spare = problem.n_places - problem.n_items
        return Sides(distances, np.pad(problem.flow, (0, spare)) if spare else problem.flow, True)
    return Sides(flow, distances, False)


def has_sparse_places(problem: QAP) -> bool:
    """Whether the distances are sparse, and the flows are not even once they are padded to as many rows."""
    if problem.n_places > MAX_SIZE or not is_sparse(problem.given_distance):
        return False
    return int(np.count_nonzero(numbers_of(problem.given_flow))) * SPARSE > problem.n_places**2


def why_sides_stay(problem: QAP) -> str | None:
    """Name the feature that keeps items and places from changing roles, if there is one."""
    if problem.shares_places:
        return "capacities"
    if problem.extra_terms:
        return "extra terms"
    return "rules on pairs" if any(isinstance(rule, PairRule) for rule in problem.rules) else None


def is_sparse(side: Any) -> bool:
    if isinstance(side, Graph):
        return len(side.weights) * SPARSE <= side.size**2
    return isinstance(side, np.ndarray) and int(np.count_nonzero(side)) * SPARSE <= side.size


def share_positive(side: Graph | np.ndarray) -> float:
    """Of its entries that are not 0; all, if there are none."""
    numbers = numbers_of(side)
    return 1 - int(np.count_nonzero(numbers < 0)) / max(1, int(np.count_nonzero(numbers)))


def share_pulling(flow: Graph | np.ndarray, maximize: bool) -> float:
    """Of the flows, those that want a short distance."""
    return 1 - share_positive(flow) if maximize and numbers_of(flow).any() else share_positive(flow)


def _sparse_if_so(matrix: Any) -> Any:
    return Graph.of(matrix) if isinstance(matrix, np.ndarray) and is_sparse(matrix) else matrix

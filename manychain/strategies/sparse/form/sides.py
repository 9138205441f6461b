"""Which side of a problem is its graph, and what that graph asks for."""

from typing import Any, NamedTuple

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Hierarchy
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
    flow, distances = _sparse_if_so(problem.given_flow), _sparse_if_so(problem.given_distance)
    has_pair_rules = any(isinstance(rule, PairRule) for rule in problem.rules)
    may_exchange = not problem.shares_places and not problem.extra_terms and not has_pair_rules
    is_better = isinstance(distances, Graph) and not isinstance(flow, Graph)
    if is_better and may_exchange and problem.n_items == problem.n_places:
        return Sides(distances, flow, True)
    return Sides(flow, distances, False)


def share_positive(side: Graph | np.ndarray) -> float:
    """Of its entries that are not 0; all, if there are none."""
    numbers = numbers_of(side)
    return 1 - int(np.count_nonzero(numbers < 0)) / max(1, int(np.count_nonzero(numbers)))


def share_pulling(flow: Graph | np.ndarray, maximize: bool) -> float:
    """Of the flows, those that want a short distance."""
    return 1 - share_positive(flow) if maximize and numbers_of(flow).any() else share_positive(flow)


def _sparse_if_so(matrix: Any) -> Any:
    is_sparse = isinstance(matrix, np.ndarray) and np.count_nonzero(matrix) * SPARSE <= matrix.size
    return Graph.of(matrix) if is_sparse else matrix

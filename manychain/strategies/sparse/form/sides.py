"""Decide which side of a problem, the flows or the distances, is the sparse graph that guides the moves.

A flow *pulls* if it favours a short distance between its two items. A coarse *level* is a smaller copy of the
problem, whose items and places are groups. *Spare* places are those left over when each item has one.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Hierarchy
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule
from manychain.problems.terms import numbers_of

SPARSE = 12  # a matrix is sparse if at most one entry in so many is not zero
LEAST_PULLING = 0.2  # the share of the flows that must pull for groups of items to mean much


class Sides(NamedTuple):
    """A problem's flows and distances, in the roles that the search gives them. A sparse one is a Graph."""

    flow: Any
    distances: Any
    exchanged: bool  # whether items and places have changed roles, since only the distances are sparse

    @property
    def has_shape(self) -> bool:
        """Whether the distances are lengths. Negative ones are not, nor are a graph's, which are mostly 0."""
        if isinstance(self.distances, Hierarchy):
            return min(self.distances.distances) >= 0
        if isinstance(self.distances, np.ndarray):
            return bool(self.distances.min() >= 0)
        return not isinstance(self.distances, Graph)

    def has_levels(self, maximize: bool) -> bool:
        """Return whether coarse levels help, because groups of items belong in groups of near places."""
        return self.has_shape and share_pulling(self.flow, maximize) >= LEAST_PULLING


def sides(problem: QAP) -> Sides:
    """Return the problem's two sides, exchanged if only the distances are sparse and nothing forbids that.

    In an exchange, the flows are padded with a dummy item for each spare place.
    """
    flow, distances = _sparse_if_so(problem.given_flow), _sparse_if_so(problem.given_distance)
    if has_sparse_places(problem) and why_sides_stay(problem) is None:
        spare = problem.n_places - problem.n_items
        return Sides(distances, np.pad(problem.flow, (0, spare)) if spare else problem.flow, True)
    return Sides(flow, distances, False)


def has_sparse_places(problem: QAP) -> bool:
    """Return whether the distances are sparse while the flows, even if padded to the same size, are not."""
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
    """Return the share of the nonzero entries that are positive, or 1 if all entries are 0."""
    numbers = numbers_of(side)
    return 1 - int(np.count_nonzero(numbers < 0)) / max(1, int(np.count_nonzero(numbers)))


def share_pulling(flow: Graph | np.ndarray, maximize: bool) -> float:
    """Return the share of the nonzero flows that favour a short distance."""
    return 1 - share_positive(flow) if maximize and numbers_of(flow).any() else share_positive(flow)


def _sparse_if_so(matrix: Any) -> Any:
    return Graph.of(matrix) if isinstance(matrix, np.ndarray) and is_sparse(matrix) else matrix

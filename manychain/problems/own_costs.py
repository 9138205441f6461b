"""An item's *own costs*, which depend on its place alone: linear costs and the move cost.

Neither needs a dense matrix, so they also suit large sparse problems.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES, Graph, is_graph
from manychain.problems.matrices import added, as_matrix
from manychain.problems.terms import entries_at, matrix_of

NOWHERE = -1  # the current place of an item that is new, and so pays no move cost
MOSTLY_ZEROS = 16  # a matrix with at most one non-zero in this many entries is stored as a graph
SMALL = 2**16  # a dense matrix of at most this many entries stays dense


@dataclass(frozen=True, eq=False)
class OwnCosts:
    shape: tuple[int, int]  # the numbers of items and of places
    linear: Graph | np.ndarray | None  # a graph's edges go from items to places
    current: list[int] | None
    moving: np.ndarray | None  # what leaving its current place adds to the cost, for each item

    @property
    def exist(self) -> bool:
        return self.linear is not None or self.moving is not None

    def at(self, places: np.ndarray) -> np.ndarray:
        """Return each item's own cost at its place. An item that a matching leaves NOWHERE has no linear cost."""
        linear = np.zeros(len(places), np.int64)
        if self.linear is not None:
            linear = np.where(places == NOWHERE, 0, entries_at(self.linear, np.arange(len(places)), places))
        return linear if self.moving is None else added(linear, self._moves(places[:, None])[:, 0])

    @cached_property
    def linear_matrix(self) -> np.ndarray | None:
        if not isinstance(self.linear, Graph):
            return self.linear
        return np.ascontiguousarray(matrix_of(self.linear, "linear")[: self.shape[0], : self.shape[1]])

    @cached_property
    def matrix(self) -> np.ndarray | None:
        """The dense matrix of each item's own cost at each place, or None if there are no own costs."""
        if self.moving is None:
            return self.linear_matrix
        moves = self._moves(np.arange(self.shape[1]))
        return moves if self.linear_matrix is None else added(self.linear_matrix, moves)

    def _moves(self, places: np.ndarray) -> np.ndarray:
        """Return the move cost of each item (row) at `places`, which broadcast against a column of the items."""
        assert self.moving is not None
        current = np.array(self.current)[:, None]
        return ((current != places) & (current != NOWHERE)) * self.moving[:, None]


def checked_linear(
    given: Any, shape: tuple[int, int], name: str = "linear", sides: tuple[str, str] = ("items", "places")
) -> Graph | np.ndarray:
    """Return checked linear costs: as a graph if they are sparse, or large and mostly zeros; else as a matrix.

    `name` and `sides` are what messages call the matrix, its rows and its columns.
    """
    if isinstance(given, Graph) and given.size == max(shape):
        return given
    is_sparse = (is_graph(given) and hasattr(given, "shape")) or _is_mostly_zeros(given)
    if not is_sparse:
        given = as_matrix(given, name, most=MAX_NODES)
    if given.shape != shape:
        raise InputError(
            f"{name} must have a row for each of {shape[0]} {sides[0]} and a column for each of "
            f"{shape[1]} {sides[1]}, but has shape {given.shape}"
        )
    if not is_sparse:
        return given
    if isinstance(given, np.ndarray):
        rows, columns = np.nonzero(given)
        return Graph.from_edges(max(shape), rows, columns, given[rows, columns], name=name)
    entries = (given.tocsr() if given.dtype == bool else given).tocoo()  # True twice is still True
    return Graph.from_edges(max(shape), entries.row, entries.col, entries.data, name=name)


def _is_mostly_zeros(given: Any) -> bool:
    """Return whether `given` is a large NumPy matrix that is better stored as a graph."""
    if type(given) is not np.ndarray or given.ndim != 2 or given.dtype.kind not in "biuf":
        return False
    if given.size <= SMALL or np.count_nonzero(given) * MOSTLY_ZEROS > given.size:
        return False
    # A graph would lose −0.0, which is part of the fingerprint in a checkpoint.
    return not any(np.signbit(row[row == 0]).any() for row in given if given.dtype.kind == "f")

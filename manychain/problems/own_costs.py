"""What an item pays by itself: linear costs, and the price of moving. Neither needs a matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES, Graph, is_graph
from manychain.problems.matrices import added, as_matrix
from manychain.problems.terms import entries_at, matrix_of

NOWHERE = -1  # in `current`: the item is new, and so never moves
MOSTLY_ZEROS = 16  # with at most one cost in so many entries, a matrix is kept as a list
SMALL = 2**16  # entries; so few take no room in any form


@dataclass(frozen=True, eq=False)
class OwnCosts:
    shape: tuple[int, int]  # items and places
    linear: Graph | np.ndarray | None  # a graph's edges go from items to places
    current: list[int] | None
    moving: np.ndarray | None  # what leaving its current place adds to the cost, for each item

    @property
    def exist(self) -> bool:
        return self.linear is not None or self.moving is not None

    def at(self, places: np.ndarray) -> np.ndarray:
        """Of each item, at these places. One that is NOWHERE, as a matching may leave it, pays nothing."""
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
        """Of each item at each place."""
        if self.moving is None:
            return self.linear_matrix
        moves = self._moves(np.arange(self.shape[1]))
        return moves if self.linear_matrix is None else added(self.linear_matrix, moves)

    def _moves(self, places: np.ndarray) -> np.ndarray:
        assert self.moving is not None
        current = np.array(self.current)[:, None]
        return ((current != places) & (current != NOWHERE)) * self.moving[:, None]


def checked_linear(
    given: Any, shape: tuple[int, int], name: str = "linear", sides: tuple[str, str] = ("items", "places")
) -> Graph | np.ndarray:
    """A sparse matrix stays a list of its entries, and so becomes a large one that is mostly zeros."""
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
    if type(given) is not np.ndarray or given.ndim != 2 or given.dtype.kind not in "biuf":
        return False
    if given.size <= SMALL or np.count_nonzero(given) * MOSTLY_ZEROS > given.size:
        return False
    # A list would lose −0.0, which is part of the fingerprint in a checkpoint.
    return not any(np.signbit(row[row == 0]).any() for row in given if given.dtype.kind == "f")

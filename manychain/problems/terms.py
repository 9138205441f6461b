"""The terms of a QAP's cost. A *term* is a flow and a distance, whose products are summed.

Each of the two is a *side*: a dense matrix, a `Graph` or, for a distance, `Places`. The functions here treat all
three alike.
"""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from manychain.problems.errors import InputError, warn
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.network import Network
from manychain.problems.graphs.places import Places
from manychain.problems.labels import Labels, frame_labels
from manychain.problems.matrices import (
    INT64_MAX,
    MAX_SIZE,
    as_square,
    is_whole,
    largest,
    row_costs,
)

BLOCK_ROWS = 128  # rows of a dense matrix that are handled at a time, which keeps temporary arrays small
# Beside `Places`, a dense flow matrix is stored as a graph unless it has more non-zero entries than this.
MANY_FLOWS = 2**18

Between = Callable[[np.ndarray, np.ndarray], np.ndarray]
Side = Graph | Places | np.ndarray


class Term:
    """A flow and a distance, checked. Dense matrices are built only when `flow` or `distance` is read.

    If the flow is a graph, its memory and the time of `parts` are O(items + edges).
    """

    def __init__(self, flow: Any, distance: Any) -> None:
        if isinstance(flow, Places):
            raise InputError(f"{flow!r} gives distances, so it must come second, after the flows")
        self.given_flow: Graph | np.ndarray
        self.given_distance: Side
        if is_graph(flow) or is_graph(distance):
            self.given_flow = Graph.of(flow, "flow")
        else:
            self.given_flow = as_square(flow, "flow")
        if is_graph(distance):
            self.given_distance = Graph.of(distance, "distance")
        elif isinstance(distance, Network):
            self.given_distance = distance.matrix
        elif isinstance(distance, Places):
            self.given_distance = distance
            if isinstance(self.given_flow, np.ndarray) and np.count_nonzero(self.given_flow) <= MANY_FLOWS:
                self.given_flow = Graph.of(self.given_flow)
        else:
            self.given_distance = as_square(distance, "distance")

    def __getstate__(self) -> dict[str, Any]:
        return {"given_flow": self.given_flow, "given_distance": self.given_distance}

    def with_flow(self, flow: Graph) -> "Term":
        term = copy.copy(self)  # `__getstate__` leaves the cached matrices out of the copy
        term.given_flow = flow
        return term

    @cached_property
    def flow(self) -> np.ndarray:
        return matrix_of(self.given_flow, "flow")

    @cached_property
    def distance(self) -> np.ndarray:
        return matrix_of(self.given_distance, "distance")

    def parts(self, places: np.ndarray, between: Between | None = None) -> list[Any]:
        """Return numbers that sum to the term's cost for a layout.

        `between` replaces the term's own distances.
        """
        flow, distance = self.given_flow, self.given_distance
        between = between or partial(entries_at, distance)
        if isinstance(flow, np.ndarray):
            blocks = (slice(start, start + BLOCK_ROWS) for start in range(0, len(flow), BLOCK_ROWS))
            costs = (row_costs(flow[rows], between(places[rows, None], places)) for rows in blocks)
            return list(chain.from_iterable(costs))
        lengths = between(places[flow.sources], places[flow.targets])
        if not (flow.is_whole and has_whole_entries(distance)):
            return [math.fsum((flow.weights.astype(float) * lengths.astype(float)).data)]
        fits = max(1, flow.largest) * max(1, largest(lengths)) * len(lengths) <= INT64_MAX
        kind = np.int64 if fits else object
        return [int(flow.weights.astype(kind, copy=False) @ lengths.astype(kind, copy=False))]

    def shares(self, places: np.ndarray) -> np.ndarray:
        """Return each item's part of the cost: half of each of its flows."""
        flow, count = self.given_flow, len(places)
        if isinstance(flow, Graph):
            lengths = entries_at(self.given_distance, places[flow.sources], places[flow.targets])
            halves = flow.weights.astype(float) * lengths.astype(float) / 2
            return np.bincount(flow.sources, halves, count) + np.bincount(flow.targets, halves, count)
        shares = np.zeros(count)
        for first in range(0, count, BLOCK_ROWS):
            rows = slice(first, first + BLOCK_ROWS)
            lengths = entries_at(self.given_distance, places[rows, None], places)
            halves = flow[rows].astype(float) * lengths.astype(float) / 2
            shares[rows] += halves.sum(axis=1)
            shares += halves.sum(axis=0)
        return shares

    @property
    def is_linear(self) -> bool:
        """Whether one side is zero off its diagonal.

        Each item's cost then depends on its own place alone.
        """
        return _is_diagonal(self.given_flow) or _is_diagonal(self.given_distance)


def _is_diagonal(side: Side) -> bool:
    if isinstance(side, np.ndarray):
        return np.count_nonzero(side) == np.count_nonzero(side.diagonal())
    return isinstance(side, Graph) and bool((side.sources == side.targets).all())


def warn_of_unjoined_places(distance: Graph) -> None:
    """Warn if a graph of distances lacks an edge, since those two places are then at distance 0."""
    if np.count_nonzero(distance.sources != distance.targets) < distance.size * (distance.size - 1):
        warn(
            "distance is a graph, so places that no edge joins are at distance 0; "
            "for the lengths of shortest paths, give manychain.Network(graph)"
        )


def count_places(distance: Any) -> int | None:
    """Return the number of places in distances that are not yet checked, or None if no length or shape tells."""
    if isinstance(distance, Places):
        return distance.size
    if isinstance(distance, list | tuple):
        return len(distance)
    return next(iter(getattr(distance, "shape", ())), None)


def size_of(side: Side) -> int:
    return len(side) if isinstance(side, np.ndarray) else side.size


def has_whole_entries(side: Side) -> bool:
    return is_whole(side) if isinstance(side, np.ndarray) else side.is_whole


def largest_entry(side: Side) -> Any:
    return largest(side) if isinstance(side, np.ndarray) else side.largest


def numbers_of(side: Graph | np.ndarray) -> np.ndarray:
    """Return an array of all entries of a side. That of a graph leaves out the zeros."""
    return side.weights if isinstance(side, Graph) else side


def entries_at(side: Side, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return side[rows, columns] if isinstance(side, np.ndarray) else side.between(rows, columns)


def labels_for(kind: str, names: Any, given: Any, side: Side) -> Labels:
    """Return the user's `names` as labels, or else those of the graph or frame that was `given` for this side."""
    if names is None and is_graph(given):
        assert isinstance(side, Graph)
        return Labels(kind, side.labels, side.size, are_nodes=True)
    if names is None and isinstance(given, Network):
        return Labels(kind, given.labels, given.size, are_nodes=True)
    return Labels(kind, frame_labels(given) if names is None else names, size_of(side))


def matrix_of(source: Side, name: str) -> np.ndarray:
    """Return a side as a dense matrix. Raise InputError if that would be too large."""
    if isinstance(source, np.ndarray):
        return source
    size = source.size
    if size > MAX_SIZE:
        raise InputError(
            f"this needs {name} as a dense matrix, and the limit for one is {MAX_SIZE} a side, not {size:,}"
        )
    matrix = np.empty((size, size), source.rows(0, 1).dtype)
    for start in range(0, size, BLOCK_ROWS):
        matrix[start : start + BLOCK_ROWS] = source.rows(start, start + BLOCK_ROWS)
    matrix.flags.writeable = False
    return matrix

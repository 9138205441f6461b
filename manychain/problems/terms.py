"""A QAP's flows and distances: as two matrices, or as a graph and places that need none."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.places import Places
from manychain.problems.labels import Labels, frame_labels
from manychain.problems.matrices import (
    INT64_MAX,
    MAX_SIZE,
    as_square,
    is_whole,
    largest,
    notice_same_table,
    row_costs,
)

BLOCK_ROWS = 128  # of a dense form at a time, which keeps what is made on the way small

Between = Callable[[np.ndarray, np.ndarray], np.ndarray]


class DenseTerm:
    def __init__(self, flow: Any, distance: Any) -> None:
        self.flow = self.given_flow = as_square(flow, "flow")
        self.distance = self.given_distance = as_square(distance, "distance")
        notice_same_table(self.flow, self.distance)

    def parts(self, places: np.ndarray, between: Between) -> list[Any]:
        """Numbers that sum to the cost."""
        return row_costs(self.flow, self.distance[np.ix_(places, places)])

    @property
    def is_linear(self) -> bool:
        """Whether one side is zero off its diagonal."""
        return any(np.count_nonzero(m) == np.count_nonzero(m.diagonal()) for m in (self.flow, self.distance))


class SparseTerm:
    """Memory and `parts` are O(items + edges). The matrices are built only when they are read."""

    def __init__(self, flow: Any, distance: Any) -> None:
        if isinstance(flow, Places):
            raise InputError(f"{flow!r} gives distances, so it must come second, after the flows")
        self.given_flow = Graph.of(flow, "flow")
        self.given_distance: Graph | Places | np.ndarray
        if is_graph(distance):
            self.given_distance = Graph.of(distance, "distance")
        elif isinstance(distance, Places):
            self.given_distance = distance
        else:
            self.given_distance = as_square(distance, "distance")

    def __getstate__(self) -> dict[str, Any]:
        return {"given_flow": self.given_flow, "given_distance": self.given_distance}

    @cached_property
    def flow(self) -> np.ndarray:
        return _dense(self.given_flow, "flow")

    @cached_property
    def distance(self) -> np.ndarray:
        given = self.given_distance
        return given if isinstance(given, np.ndarray) else _dense(given, "distance")

    def parts(self, places: np.ndarray, between: Between) -> list[Any]:
        graph = self.given_flow
        lengths = between(places[graph.sources], places[graph.targets])
        if not (graph.is_whole and has_whole_entries(self.given_distance)):
            return [math.fsum((graph.weights.astype(float) * lengths.astype(float)).data)]
        fits = max(1, graph.largest) * max(1, largest(lengths)) * len(lengths) <= INT64_MAX
        kind = np.int64 if fits else object
        return [int(graph.weights.astype(kind, copy=False) @ lengths.astype(kind, copy=False))]

    @property
    def is_linear(self) -> bool:
        """Whether one of the graphs has no edges but loops."""
        graphs = [each for each in (self.given_flow, self.given_distance) if isinstance(each, Graph)]
        return any((graph.sources == graph.targets).all() for graph in graphs)


Side = Graph | Places | np.ndarray


def term_of(flow: Any, distance: Any) -> DenseTerm | SparseTerm:
    is_sparse = any(is_graph(each) or isinstance(each, Places) for each in (flow, distance))
    return SparseTerm(flow, distance) if is_sparse else DenseTerm(flow, distance)


def count_places(distance: Any) -> int | None:
    """From distances that are not checked yet. None where it takes more than a glance."""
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


def entries_at(side: Side, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return side[rows, columns] if isinstance(side, np.ndarray) else side.between(rows, columns)


def labels_for(kind: str, names: Any, given: Any, side: Side) -> Labels:
    """The user's `names`, or else those of the graph or frame that was `given` for this side."""
    if names is None and is_graph(given):
        assert isinstance(side, Graph)
        return Labels(kind, side.labels, side.size, are_nodes=True)
    return Labels(kind, frame_labels(given) if names is None else names, size_of(side))


def _dense(source: Graph | Places, name: str) -> np.ndarray:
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

"""A QAP whose flows are a graph, and whose distances need no matrix."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.labels import Labels, frame_labels
from manychain.problems.linear import cheapest_by_rank
from manychain.problems.matrices import INT64_MAX, MAX_SIZE, as_square, is_whole, largest
from manychain.problems.qap import QAP

BLOCK_ROWS = 128  # of a dense form at a time, which keeps what is made on the way small


class SparseQAP(QAP):
    """What `QAP` gives for graphs and for places such as a `Grid`. Memory and `cost` are O(items + edges)."""

    flow_graph: Graph
    distances: Graph | Places | np.ndarray

    def _take(self, flow: Any, distance: Any, items: Any, places: Any) -> None:
        if isinstance(flow, Places):
            raise InputError(f"{flow!r} gives distances, so it must come second, after the flows")
        self.flow_graph = Graph.of(flow, "flow")
        self.n_items = self.flow_graph.size
        self.item_labels = _labels("item", items, flow, self.flow_graph, self.n_items)
        if is_graph(distance):
            self.distances = Graph.of(distance, "distance")
        else:
            self.distances = distance if isinstance(distance, Places) else as_square(distance, "distance")
        self.n_places = len(self.distances) if isinstance(self.distances, np.ndarray) else self.distances.size
        self.place_labels = _labels("place", places, distance, self.distances, self.n_places)
        if isinstance(distance, Points):
            self.coordinates = distance.xy[:, :2].astype(float)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("flow", "distance")}

    @cached_property
    def flow(self) -> np.ndarray:  # type: ignore[override]
        return _dense(self.flow_graph, "flow")

    @cached_property
    def distance(self) -> np.ndarray:  # type: ignore[override]
        return (
            self.distances if isinstance(self.distances, np.ndarray) else _dense(self.distances, "distance")
        )

    def _has_whole_term(self) -> bool:
        places = self.distances
        return self.flow_graph.is_whole and (
            is_whole(places) if isinstance(places, np.ndarray) else places.is_whole
        )

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return (
            self.distances[a, b] if isinstance(self.distances, np.ndarray) else self.distances.between(a, b)
        )

    def _first_term(self, places: np.ndarray) -> list[Any]:
        graph = self.flow_graph
        lengths = self.between(places[graph.sources], places[graph.targets])
        if not self._has_whole_term():
            return [math.fsum((graph.weights.astype(float) * lengths.astype(float)).data)]
        fits = max(1, graph.largest) * max(1, largest(lengths)) * len(lengths) <= INT64_MAX
        kind = np.int64 if fits else object
        return [int(graph.weights.astype(kind, copy=False) @ lengths.astype(kind, copy=False))]

    @cached_property
    def linear_optimum(self) -> list[int] | None:
        """The best solution, if one of the graphs has no edges but loops."""
        graphs = [each for each in (self.flow_graph, self.distances) if isinstance(each, Graph)]
        if not self.is_plain or all((graph.sources != graph.targets).any() for graph in graphs):
            return None
        items, places = np.arange(self.n_items), np.arange(self.n_places)
        loops, stays = self.flow_graph.between(items, items), self.between(places, places)
        if self.linear is not None:  # which is dense, so the problem is small
            return self._cheapest(loops, stays)
        return cheapest_by_rank(-loops if self.maximize else loops, stays, self.fixed).tolist()

    def _largest_entries(self) -> tuple[Any, Any]:
        places = self.distances
        return self.flow_graph.largest, largest(places) if isinstance(places, np.ndarray) else places.largest


def _labels(kind: str, names: Any, given: Any, taken: Any, count: int) -> Labels:
    if names is None and is_graph(given):
        return Labels(kind, taken.labels, count, are_nodes=True)
    return Labels(kind, frame_labels(given) if names is None else names, count)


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

"""A weighted graph, stored as a list of edges so that its memory grows only with their number."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.frames import squared
from manychain.problems.labels import frame_labels
from manychain.problems.matrices import INT64_MAX, as_square, is_whole, largest, narrowed

MAX_NODES = 2**20
# `Graph.of_heaviest` estimates its threshold from at most this many rows.
SAMPLED_ROWS = 64


class Edges(NamedTuple):
    """A graph's edges as they were given: in any order, perhaps repeated, and perhaps of weight 0."""

    size: int
    sources: np.ndarray
    targets: np.ndarray
    weights: np.ndarray
    labels: tuple[Any, ...] | None = None

    def both_ways(self) -> "Edges":
        """Return these edges together with the reverse of each that is not a loop."""
        apart = self.sources != self.targets
        return self._replace(
            sources=np.concatenate([self.sources, self.targets[apart]]),
            targets=np.concatenate([self.targets, self.sources[apart]]),
            weights=np.concatenate([self.weights, self.weights[apart]]),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """A directed graph whose edges are sorted by source and then target, with no repeats and no weight of 0.

    An undirected edge is stored in both directions.

    >>> Graph.of([[0, 3], [0, 1]]).between([0, 1], [1, 0]).tolist()
    [3, 0]
    """

    size: int
    sources: np.ndarray  # int64
    targets: np.ndarray  # int64
    weights: np.ndarray  # int64, float64 or Python's integers
    labels: tuple[Any, ...] | None = None

    @classmethod
    def of(cls, given: Any, name: str = "the graph") -> "Graph":
        """Return the graph of a SciPy sparse matrix, a networkx graph or a dense matrix.

        `name` is for messages.
        """
        if isinstance(given, Graph):
            return given
        if is_graph(given):
            return cls.from_edges(*edges_of(given, name), name=name)
        given = squared(given, name, are_flows=True)
        matrix = as_square(given, name)
        sources, targets = np.nonzero(matrix)
        labels = frame_labels(given)
        return cls(len(matrix), sources, targets, matrix[sources, targets], tuple(labels) if labels else None)

    @classmethod
    def of_heaviest(cls, matrix: np.ndarray, count: int) -> "Graph":
        """Return a graph of about `count` entries of a checked matrix: those of the largest absolute value.

        The threshold comes from a sample of rows. All entries that tie with it are kept, so there may be many
        more.
        """
        sample = np.sort(abs(matrix[:: 1 + len(matrix) // SAMPLED_ROWS]), axis=None)
        least = sample[max(0, len(sample) - 1 - count * len(sample) // matrix.size)]
        sources, targets = np.nonzero((matrix >= least) | (matrix <= -least) if least else matrix)
        return cls(len(matrix), sources, targets, matrix[sources, targets])

    @classmethod
    def from_edges(
        cls,
        size: int,
        sources: Any,
        targets: Any,
        weights: np.ndarray,
        labels: Iterable[Any] | None = None,
        *,
        both_ways: bool = False,
        name: str = "the graph",
    ) -> "Graph":
        """Return the graph of m edges in any order. Repeated ones are summed. O(m log m)."""
        require_room(size, name)
        sources, targets = np.asarray(sources, np.int32), np.asarray(targets, np.int32)
        weights = narrowed(weights, lambda index: f"{name}[{sources[index[0]]}, {targets[index[0]]}]")
        if both_ways:
            _, sources, targets, weights, _ = Edges(size, sources, targets, weights).both_ways()
        keys, sums = _summed(sources.astype(np.int64) * size + targets, weights)
        sums = narrowed(sums, lambda index: f"{name}{list(divmod(int(keys[index[0]]), size))}")
        kept = sums != 0
        keys, sums = keys[kept], sums[kept]
        sources, targets = np.divmod(keys, size)
        return cls(size, sources, targets, sums, None if labels is None else tuple(labels))

    def __repr__(self) -> str:
        return f"<Graph of {self.size} nodes and {self.n_edges} edges>"

    @property
    def is_whole(self) -> bool:
        return is_whole(self.weights)

    @property
    def largest(self) -> int | float:
        return largest(self.weights)

    @cached_property
    def is_symmetric(self) -> bool:
        return bool(np.array_equal(self.between(self.targets, self.sources), self.weights))

    @property
    def n_edges(self) -> int:
        """The number of edges. In a symmetric graph, an edge and its reverse count as one."""
        return int((self.sources <= self.targets).sum()) if self.is_symmetric else len(self.weights)

    def between(self, a: Any, b: Any) -> np.ndarray:
        """Return the weights of the edges from the nodes `a` to the nodes `b`, and 0 where there is none."""
        wanted = np.asarray(a, np.int64) * self.size + np.asarray(b, np.int64)
        found = np.zeros(wanted.size, self.weights.dtype)
        if len(self.weights):
            keys = self.sources * self.size + self.targets
            order = np.argsort(wanted, axis=None)  # a search in order stays within the cache
            in_order = wanted.ravel()[order]
            at = np.searchsorted(keys, in_order).clip(max=len(keys) - 1)
            is_edge = keys[at] == in_order
            found[order[is_edge]] = self.weights[at[is_edge]]
        return found.reshape(wanted.shape)

    def rows(self, start: int, stop: int) -> np.ndarray:
        """Return the rows from `start` up to `stop` of the graph's dense matrix."""
        edges = slice(*np.searchsorted(self.sources, [start, stop]))
        block = np.zeros((min(stop, self.size) - start, self.size), self.weights.dtype)
        block[self.sources[edges] - start, self.targets[edges]] = self.weights[edges]
        return block


def is_graph(given: Any) -> bool:
    """Return whether `given` is a `Graph`, a networkx graph or a SciPy sparse matrix.

    Neither library is imported.
    """
    return isinstance(given, Graph) or _is_networkx(given) or _can(given, "tocoo")


def edges_of(given: Any, name: str) -> Edges:
    """Return the edges of anything that `Graph.of` takes. An undirected edge is listed in both directions."""
    if isinstance(given, Edges):
        return given
    if _is_networkx(given):
        return _from_networkx(given, name)
    if _can(given, "tocoo"):
        return _from_scipy(given, name)
    graph = Graph.of(given, name)
    return Edges(graph.size, graph.sources, graph.targets, graph.weights, graph.labels)


def require_room(size: int, name: str, kind: str = "nodes") -> None:
    """Raise InputError unless `size` is from 1 to `MAX_NODES`."""
    if size == 0:
        raise InputError(f"{name} is empty")
    if size > MAX_NODES:
        raise InputError(f"{name} has {size:,} {kind}, and the limit is {MAX_NODES:,}")


def _can(given: Any, method: str) -> bool:
    # Ask the type and not the object, since a frame has an attribute for each of its columns.
    return hasattr(type(given), method)


def _is_networkx(given: Any) -> bool:
    return _can(given, "is_multigraph")


def _summed(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys in ascending order, and the sum of the weights of each."""
    order = np.argsort(keys)
    ordered, is_first = keys[order], np.ones(len(keys), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    if is_first.all():
        return ordered, weights[order]
    ordered = ordered[is_first]
    if not is_whole(weights):  # a sum of floats depends on their order
        order = np.lexsort((weights, keys))
    elif largest(weights) * len(weights) > INT64_MAX:
        weights = weights.astype(object)
    with np.errstate(over="ignore"):  # the caller refuses an infinite sum
        return ordered, np.add.reduceat(weights[order], np.flatnonzero(is_first))


def _from_scipy(matrix: Any, name: str) -> Edges:
    if len(matrix.shape) != 2:
        raise InputError(f"{name} must be a matrix, but has shape {matrix.shape}")
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(f"{name} must be square, but has {rows} rows and {columns} columns")
    require_room(rows, name)
    entries = (matrix.tocsr() if matrix.dtype == bool else matrix).tocoo()  # True twice is still True
    return Edges(rows, entries.row, entries.col, entries.data)


def _from_networkx(graph: Any, name: str) -> Edges:
    require_room(len(graph), name)
    nodes = list(graph)
    # Nodes 0 to n − 1 keep their numbers, in whatever order they were added.
    is_numbered = all(isinstance(node, Integral) and 0 <= int(node) < len(nodes) for node in nodes)
    index = {node: int(node) if is_numbered else position for position, node in enumerate(nodes)}
    sources, targets, weights = [], [], []
    for source, target, weight in graph.edges(data="weight", default=1):
        if not isinstance(weight, int | float | Real) and not hasattr(weight, "as_integer_ratio"):
            raise InputError(
                f"{name}: the edge from {source!r:.40} to {target!r:.40} has the weight {weight!r:.40}, "
                "not a real number"
            )
        sources.append(index[source])
        targets.append(index[target])
        weights.append(weight)
    numbers = np.array(weights)
    if numbers.dtype.kind == "f" and largest(numbers) >= 2**53:  # NumPy may have rounded integers
        numbers = np.array(weights, object)
    labels = None if is_numbered else tuple(nodes)
    edges = Edges(len(nodes), np.array(sources, np.int64), np.array(targets, np.int64), numbers, labels)
    return edges if graph.is_directed() else edges.both_ways()

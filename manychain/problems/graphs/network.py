"""Places that are the nodes of a graph, as far apart as their shortest paths are long."""

from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges, edges_of
from manychain.problems.graphs.paths import UNREACHED, shortest_paths
from manychain.problems.graphs.places import Places
from manychain.problems.labels import quoted
from manychain.problems.matrices import MAX_SIZE, is_whole, largest, narrowed


class Network(Places):
    """Places that are the nodes of a graph, such as a chip or a net of aisles. Give it to a `QAP` as `distance`.

    The distance between two nodes is the length of the shortest path. All are computed at once, as a matrix.

    Args:
        graph: A networkx graph, or a sparse or dense matrix of links, with up to 8192 nodes. An edge's length is
            its weight, or 1 if it has none, and must not be negative. Of parallel edges the shortest counts.
            A path must lead from each node to each other.
        name: What error messages call the network.

    >>> Network([[0, 2, 0], [2, 0, 3], [0, 3, 0]]).between(0, [1, 2]).tolist()
    [2, 5]
    """

    def __init__(self, graph: Any, *, name: str = "the network") -> None:
        edges = edges_of(graph, name)
        if edges.size > MAX_SIZE:
            raise InputError(
                f"{name} has {edges.size:,} nodes, and the limit for a network is {MAX_SIZE:,}; "
                "a grid, a torus or a tree of places may be larger"
            )
        lengths = narrowed(edges.weights, lambda index: f"{name}: the length of {_link(edges, index[0])}")
        if (lengths < 0).any():
            edge = int(np.argmax(lengths < 0))
            raise InputError(f"{name}: {_link(edges, edge)} has the negative length {lengths[edge]}")
        if largest(lengths) * edges.size >= 2**53:
            raise InputError(f"{name}: its paths may be longer than 2^53; use larger units")
        self.size, self.labels, self.is_whole = edges.size, edges.labels, is_whole(lengths)
        edges = edges._replace(weights=lengths)
        _require_paths(edges, name)
        self.matrix = shortest_paths(edges, np.arange(edges.size))
        if not self.is_whole and np.allclose(self.matrix[0], self.matrix[:, 0], rtol=1e-9, atol=0):
            _round_alike(self.matrix)
        self.matrix.flags.writeable = False
        self.largest = self.matrix.max().item()

    def __repr__(self) -> str:
        return f"<Network of {self.size} nodes>"

    def between(self, a: Any, b: Any) -> np.ndarray:
        return np.asarray(self.matrix[a, b])


def _require_paths(edges: Edges, name: str) -> None:
    """Raise InputError unless paths join all pairs, as they do if the first node reaches all and all reach it."""
    backwards = edges._replace(sources=edges.targets, targets=edges.sources)
    # A step of −1 reverses the two nodes in the message.
    for way, step in (edges, 1), (backwards, -1):
        cut_off = np.flatnonzero(shortest_paths(way, np.zeros(1, np.int64))[0] == UNREACHED)
        if len(cut_off):
            one, other = (_node(edges, node) for node in (0, cut_off[0])[::step])
            raise InputError(
                f"{name}: no path leads from {one} to {other}; join its parts by links, or leave out all but one"
            )


def _round_alike(matrix: np.ndarray) -> None:
    """Make the two directions between nodes equal, in place, where they differ only by rounding.

    A path and its reverse add the same lengths in opposite orders.
    """
    for node in range(len(matrix)):
        there, back = matrix[node, :node], matrix[:node, node]
        np.copyto(back, there, where=abs(there - back) <= 1e-12 * there)


def _node(edges: Edges, node: int) -> str:
    return quoted(str(edges.labels[node])) if edges.labels else str(node)


def _link(edges: Edges, edge: int) -> str:
    return f"the link from {_node(edges, edges.sources[edge])} to {_node(edges, edges.targets[edge])}"

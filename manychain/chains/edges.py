"""Look up an edge of a graph from within a kernel."""

from manychain.chains.compiling import portable_part
from manychain.problems.graphs.adjacency import Adjacency


@portable_part
def find_edge(graph: Adjacency, source: int, target: int) -> int:
    """Return the index of the edge from `source` to `target` in the graph's arrays, or −1 if there is none."""
    # The source's edges are starts[source] to starts[source + 1] − 1, sorted by target, so bisect.
    low, high = graph.starts[source], graph.starts[source + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if graph.targets[middle] <= target else (low, middle)
    return low if low < high and graph.targets[low] == target else -1

"""The lengths of shortest paths, by Dijkstra's method.

numba compiles `_search` for large graphs. tests/problems/graphs/test_network.py checks the lengths against those
of networkx and SciPy.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np

from manychain.problems.graphs.graph import Edges
from manychain.problems.matrices import is_whole

UNREACHED = -1
# At this product of sources and edges, the interpreter takes about as long as numba takes to start.
_WORTH_COMPILING = 2**17
# Each task of a thread searches from this many sources.
_SOURCES_AT_ONCE = 64


def shortest_paths(edges: Edges, sources: np.ndarray, targets: np.ndarray | None = None) -> np.ndarray:
    """Return the lengths of shortest paths, with a row for each source and UNREACHED where there is no path.

    There is a column for each target, or for each node if `targets` is None. No edge may have a negative length.
    """
    order = np.argsort(edges.sources, kind="stable")
    starts = np.searchsorted(edges.sources[order], np.arange(edges.size + 1))
    heads, lengths = edges.targets[order].astype(np.int64), edges.weights[order].astype(float)
    columns = slice(None) if targets is None else targets
    kind = np.int64 if is_whole(edges.weights) else float
    found = np.empty((len(sources), edges.size if targets is None else len(targets)), kind)
    search = _compiled() if len(sources) * len(heads) > _WORTH_COMPILING else _search

    def fill(first: int) -> None:
        row, keys, nodes = np.empty(edges.size), np.empty(len(heads) + 2), np.empty(len(heads) + 2, np.int64)
        for index in range(first, min(first + _SOURCES_AT_ONCE, len(sources))):
            row.fill(np.inf)
            search(starts, heads, lengths, int(sources[index]), row, keys, nodes)
            found[index] = np.where(row[columns] == np.inf, UNREACHED, row[columns])

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(fill, range(0, len(sources), _SOURCES_AT_ONCE)))
    return found


@cache
def _compiled() -> Callable[..., None]:
    import numba

    return numba.njit(nogil=True)(_search)


def _search(
    starts: np.ndarray,
    heads: np.ndarray,
    lengths: np.ndarray,
    source: int,
    row: np.ndarray,
    keys: np.ndarray,
    nodes: np.ndarray,
) -> None:
    """Fill `row`, which must hold infinity, with the length of the shortest path from `source` to each node.

    `starts`, `heads` and `lengths` are the edges as compressed rows. `keys` and `nodes` are space for a binary
    heap, from index 1, in which a node may stand several times.
    """
    row[source], keys[1], nodes[1], count = 0.0, 0.0, source, 1
    while count:
        # Pop the nearest node, and sift the heap's last entry down from the root.
        reach, node, last_key, last_node = keys[1], nodes[1], keys[count], nodes[count]
        count -= 1
        hole = 1
        while 2 * hole <= count:
            # The right child may lie one past the end. That slot still holds `last_key`, so it is harmless.
            child = 2 * hole + (keys[2 * hole + 1] < keys[2 * hole])
            if keys[child] >= last_key:
                break
            keys[hole], nodes[hole], hole = keys[child], nodes[child], child
        keys[hole], nodes[hole] = last_key, last_node
        if reach > row[node]:  # a stale entry: the node has been reached by a shorter path
            continue
        # Relax the node's edges. Each head that comes nearer is pushed, and sifted up.
        for edge in range(starts[node], starts[node + 1]):
            head, further = heads[edge], reach + lengths[edge]
            if further < row[head]:
                row[head] = further
                count += 1
                hole = count
                while hole > 1 and keys[hole // 2] > further:
                    keys[hole], nodes[hole], hole = keys[hole // 2], nodes[hole // 2], hole // 2
                keys[hole], nodes[hole] = further, head

"""Number a graph's items in breadth-first order, so that neighbours lie close together in memory.

`tests/strategies/sparse/test_sparse_search.py` checks renumbered problems against brute force.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel
from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph

CACHED = 2000  # up to this many items fit a core's cache in any order, and are not renumbered


def search_order(flow: Graph, size: int) -> np.ndarray:
    """Return the user's item for each of the search's. Dummy items for spare places, up to `size`, stay last."""
    items = np.arange(size)
    if flow.size > CACHED:
        pairs = np.concatenate([flow.sources, flow.targets]), np.concatenate([flow.targets, flow.sources])
        links = adjacency(flow.size, *pairs, np.ones(len(pairs[0]), np.int8))
        breadth_first(links, items[: flow.size], np.zeros(flow.size, np.bool_))
    return items


@kernel
def breadth_first(flow: Adjacency, queue: Any, is_queued: Any) -> None:
    """Fill `queue` with all items in breadth-first order, one connected component after another."""
    count = root = 0
    for done in range(len(queue)):
        if done == count:
            while is_queued[root]:
                root += 1
            queue[count], is_queued[root] = root, True
            count += 1
        for edge in range(flow.starts[queue[done]], flow.starts[queue[done] + 1]):
            if not is_queued[flow.targets[edge]]:
                queue[count], is_queued[flow.targets[edge]] = flow.targets[edge], True
                count += 1

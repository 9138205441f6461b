"""Number a graph's items so that neighbours lie together in memory."""

from dataclasses import replace
from typing import Any

import numpy as np

from manychain.chains.compiling import kernel
from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.strategies.sparse.form.form import SparseForm

CACHED = 2000  # items; so few fit a core's cache in any order


def renumbered(qap: SparseForm) -> SparseForm:
    level = qap.level
    if not qap.has_levels or qap.size <= CACHED:
        return qap
    items = np.zeros(qap.size, np.int64)
    breadth_first(level.flow, items, np.zeros(qap.size, np.bool_))
    numbers = np.argsort(items)
    flow = adjacency(qap.size, numbers[level.flow.sources], numbers[level.flow.targets], level.flow.weights)
    loops = level.loops[items] if len(level.loops) else level.loops
    level = level._replace(flow=flow, is_pinned=level.is_pinned[items], loops=loops)
    return replace(qap, level=level, items=items)


@kernel
def breadth_first(flow: Adjacency, queue: Any, is_queued: Any) -> None:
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

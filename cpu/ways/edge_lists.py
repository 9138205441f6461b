"""Deltas from a list of each item's edges, which are its flows that are not zero. This suits sparse flows.

A delta takes one pass over the edges of its two items. An accepted swap costs O(1), since only the permutation
`p` changes. Every edge is listed at both its ends, so a sum over all lists is twice the cost.

The cost is a sum over layers, each a flow matrix with its distance matrix. A row of `distance` holds all layers
one after the other, in `space.length` entries, and `edges.layers` has the offset of each edge's layer in it.
So an edge from i to k costs flow · distance[p[i]·length + offset + p[k]].

A *delta* is what a swap would add to the cost. `at(array, k)` reads array[k].
tests/cpu/test_cpu_equals_reference.py compares these deltas with the reference.
"""

from manychain.chains.compiling import inline
from manychain.cpu.vectors import at
from manychain.cpu.ways.linear import linear_cost, linear_delta
from manychain.cpu.workspace import Workspace


@inline
def cost(space: Workspace) -> int:
    edges, twice = space.edges, 0
    for i in range(space.n):
        for edge in range(at(edges.starts, i), at(edges.starts, i + 1)):
            column = at(edges.layers, edge) + at(space.p, at(edges.items, edge))
            twice += at(edges.flows, edge) * at(space.distance, at(space.p, i) * space.length + column)
    return (twice >> 1) + linear_cost(space, space.p)


@inline
def one_delta(space: Workspace, r: int, s: int) -> int:
    twice = _twice_the_change(space, r, s) + _twice_the_change(space, s, r)
    return (twice >> 1) + linear_delta(space, r, s)


@inline
def _twice_the_change(space: Workspace, item: int, other: int) -> int:
    """Return twice the rise in the cost of the item's edges if it traded places with the other.

    The edge between the two counts half, since the call for the other item counts it too.
    """
    edges, place, change = space.edges, at(space.p, item), 0
    old, new = place * space.length, at(space.p, other) * space.length
    for edge in range(at(edges.starts, item), at(edges.starts, item + 1)):
        k, layer, flow = at(edges.items, edge), at(edges.layers, edge), at(edges.flows, edge)
        before = at(space.distance, old + layer + at(space.p, k))
        after = at(space.distance, new + layer + (place if k == other else at(space.p, k)))
        change += flow * (after - before) * (1 if k == other else 2)
    return change

"""Deltas in O(n), from the distances in the order of the items. This is the faster way while a chain is hot.

delta(r,s) = Σ_k (flow[r,k] − flow[s,k])·(placed[s,k] − placed[r,k]) + a term for the pair's own edge,
which the sum over all k gets wrong, + the linear costs.
"""

from typing import Any

from manychain.chains.compiling import inline
from manychain.cpu.vectors import at, load, products, put, store, total, totals, widen
from manychain.cpu.workspace import LANES, Workspace


@inline
def slot(space: Workspace, r: int, s: int) -> int:
    """Where the table has the pair r > s."""
    return (s & -LANES) * space.n + r * LANES + (s & (LANES - 1))


@inline
def place_distances(space: Workspace) -> None:
    for i in range(space.n):
        for layer in range(0, space.length, space.width):
            source, row = at(space.p, i) * space.stride + layer, i * space.stride + layer
            for j in range(space.n):
                put(space.placed, row + j, at(space.distance, source + at(space.p, j)))


@inline
def cost(space: Workspace) -> int:
    twice = 0
    for index in range(space.n * space.stride):
        twice += at(space.flow, index) * at(space.placed, index)
    linear = 0
    if space.linear.size:
        for i in range(space.n):
            linear += at(space.linear, at(space.p, i) * space.width + i)
    return (twice >> 1) + linear


@inline
def swap_distances(space: Workspace, r: int, s: int) -> None:
    placed, stride = space.placed, space.stride
    for k in range(0, space.length, LANES):
        of_r, of_s = load(placed, r * stride + k, LANES), load(placed, s * stride + k, LANES)
        store(placed, r * stride + k, of_s)
        store(placed, s * stride + k, of_r)
    for layer in range(0, space.length, space.width):
        for row in range(layer, space.n * stride, stride):
            to_r, to_s = at(placed, row + r), at(placed, row + s)
            put(placed, row + r, to_s)
            put(placed, row + s, to_r)


@inline
def write_delta(space: Workspace, r: int, s: int) -> None:
    """Compute the table's entry for one pair."""
    row, other = r * space.stride, s * space.stride
    sums = _nothing(space)
    for k in range(0, space.length, LANES):
        sums += _terms(space, load(space.flow, row + k, LANES), load(space.placed, row + k, LANES), other + k)
    flow = at(space.flow, row + s) + (
        at(space.flow, row + space.width + s) if space.length > space.width else 0
    )
    own_edge = flow * (at(space.placed, row + s) + at(space.placed, other + r))
    put(
        space.table,
        slot(space, r, s),
        total(sums) + own_edge + (_linear(space, r, s) if space.linear.size else 0),
    )


@inline
def write_eight_deltas(space: Workspace, r: int, s: int) -> Any:
    """Compute and return the table's entries from (r, s) on, where 8 divides s."""
    stride, table = space.stride, space.table
    row = r * stride
    d0 = d1 = d2 = d3 = d4 = d5 = d6 = d7 = _nothing(space)
    for k in range(0, space.length, LANES):
        flow, placed, other = (
            load(space.flow, row + k, LANES),
            load(space.placed, row + k, LANES),
            s * stride + k,
        )
        d0 += _terms(space, flow, placed, other)
        d1 += _terms(space, flow, placed, other + stride)
        d2 += _terms(space, flow, placed, other + 2 * stride)
        d3 += _terms(space, flow, placed, other + 3 * stride)
        d4 += _terms(space, flow, placed, other + 4 * stride)
        d5 += _terms(space, flow, placed, other + 5 * stride)
        d6 += _terms(space, flow, placed, other + 6 * stride)
        d7 += _terms(space, flow, placed, other + 7 * stride)
    flows, distances = (
        widen(load(space.flow, row + s, 8), table),
        widen(load(space.placed, row + s, 8), table),
    )
    if space.length > space.width:
        flows += widen(load(space.flow, row + space.width + s, 8), table)
        distances += widen(load(space.placed, row + space.width + s, 8), table)
    else:
        distances += distances
    deltas = totals((d0, d1, d2, d3, d4, d5, d6, d7)) + flows * distances
    if space.linear.size:
        for lane in range(8):
            put(space.wide, lane, _linear(space, r, s + lane))
        deltas += load(space.wide, 0, 8)
    store(table, slot(space, r, s), deltas)
    return deltas


@inline
def _terms(space: Workspace, flow: Any, placed: Any, other: int) -> Any:
    return products(
        flow - load(space.flow, other, LANES), load(space.placed, other, LANES) - placed, space.table
    )


@inline
def _nothing(space: Workspace) -> Any:
    zeros = load(space.flow, 0, LANES) & 0
    return products(zeros, zeros, space.table)


@inline
def _linear(space: Workspace, r: int, s: int) -> int:
    linear, of_r, of_s = space.linear, at(space.p, r) * space.width, at(space.p, s) * space.width
    return at(linear, of_s + r) + at(linear, of_r + s) - at(linear, of_r + r) - at(linear, of_s + s)

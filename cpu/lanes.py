"""Deltas and swaps of LANES chains at once, one in each vector lane. All propose the same pair of items.

`side_by_side` has a vector for each pair of items: their distance in each chain. As in `direct`, column r may lie
stale while r is proposed. This is for one layer of 16-bit entries.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.vectors import (
    add_neighbours,
    at,
    blend,
    interleave_halves,
    load,
    load_pair,
    products,
    put,
    reorder_halves,
    store,
    widen,
)
from manychain.cpu.workspace import BAND, LANES, PAIRS, Lanes, Workspace, cell


@part
def load_lane(space: Workspace, lanes: Lanes, lane: int, with_cost: bool) -> int:
    """Write its distances. Returns its cost, if that is asked for."""
    p, twice, linear = lanes.p[:, lane], 0, 0
    for i in range(space.n):
        source, target = p[i] * space.length, i * lanes.stride + lane
        for k in range(space.n):
            put(
                lanes.side_by_side,
                target + k * LANES,
                at(space.distance, source + at(lanes.p, k * LANES + lane)),
            )
        if with_cost:
            for k in range(space.n):
                twice += at(space.flow, cell(space, i, k)) * at(
                    space.distance, source + at(lanes.p, k * LANES + lane)
                )
            linear += at(space.linear, p[i] * space.width + i) if space.linear.size else 0
    return (twice >> 1) + linear


@inline
def deltas_of_lanes(space: Workspace, lanes: Lanes, r: int, s: int) -> Any:
    placed, u, wide = lanes.side_by_side, space.narrow, space.wide
    flows_r, flows_s, row_r, row_s = cell(space, r, 0), cell(space, s, 0), r * lanes.stride, s * lanes.stride
    for k in range(0, space.width, LANES):
        store(u, k, load(space.flow, flows_r + k * BAND, LANES) - load(space.flow, flows_s + k * BAND, LANES))
    zeros = load(placed, 0, PAIRS) & 0
    sums = products(zeros, zeros, wide)
    for k in range(0, space.n, 2):
        first = load(placed, row_s + k * LANES, LANES) - load(placed, row_r + k * LANES, LANES)
        second = load(placed, row_s + (k + 1) * LANES, LANES) - load(placed, row_r + (k + 1) * LANES, LANES)
        sums += products(interleave_halves(first, second), load_pair(u, k, PAIRS), wide)
    edges = widen(load(placed, row_r + s * LANES, LANES), wide) + widen(
        load(placed, row_s + r * LANES, LANES), wide
    )
    deltas = reorder_halves(add_neighbours(sums, LANES)) + edges * at(space.flow, cell(space, r, s))
    if space.linear.size:
        for lane in range(LANES):
            of_r, of_s = lanes.p[r, lane] * space.width, lanes.p[s, lane] * space.width
            linear = at(space.linear, of_s + r) + at(space.linear, of_r + s)
            put(wide, lane, linear - at(space.linear, of_r + r) - at(space.linear, of_s + s))
        deltas += load(wide, 0, LANES)
    return deltas


@inline
def swap_lanes(space: Workspace, lanes: Lanes, r: int, s: int, chosen: int) -> None:
    """In the lanes whose bits are set."""
    placed, row_r, row_s, column = lanes.side_by_side, r * lanes.stride, s * lanes.stride, s * LANES
    of_r, of_s = load(lanes.p, r * LANES, LANES), load(lanes.p, s * LANES, LANES)
    store(lanes.p, r * LANES, blend(of_r, of_s, chosen))
    store(lanes.p, s * LANES, blend(of_s, of_r, chosen))
    edge = load(placed, row_r + s * LANES, LANES)
    for k in range(0, space.n * LANES, LANES):
        of_r, of_s = load(placed, row_r + k, LANES), load(placed, row_s + k, LANES)
        new_s = blend(of_s, of_r, chosen)
        store(placed, row_r + k, blend(of_r, of_s, chosen))
        store(placed, row_s + k, new_s)
        store(placed, column, new_s)
        column += lanes.stride
    store(placed, row_r + r * LANES, edge & 0)
    store(placed, row_s + s * LANES, edge & 0)
    store(placed, row_r + s * LANES, edge)
    store(placed, row_s + r * LANES, edge)


@inline
def mirror_lanes(space: Workspace, lanes: Lanes, r: int) -> None:
    for k in range(space.n):
        row = load(lanes.side_by_side, r * lanes.stride + k * LANES, LANES)
        store(lanes.side_by_side, k * lanes.stride + r * LANES, row)

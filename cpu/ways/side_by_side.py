"""Deltas and swaps of LANES chains at once, one in each vector lane, which all propose the same pair (r, s).

A *way* is one method of computing deltas on the CPU. This one is placed.py's, adapted for cpu/lockstep.py. It
needs one symmetric flow matrix and one symmetric distance matrix, of 16-bit entries. With p[i] for item i's
place, and placed[i,k] = distance[p[i],p[k]],

    delta(r,s) = Σ_k u[k]·(placed[s,k] − placed[r,k]) + the linear change,

where u[k] = flow[r,k] − flow[s,k], but u[r] = u[s] = 0. u is the same for all chains.

`lanes.side_by_side` has a vector for each pair of items: placed[i,k] in each chain. It is symmetric, so only
k < i is kept up to date, which halves what must stay in the cache. `lanes.cells` has each pair's index in that
triangle. Row r is the exception: r stays while s runs from 0 to r − 1, and meanwhile its row is kept whole, in
place of its column. `change_row` moves on to the next r.

`space.width` is n padded to whole vectors. `space.length` is the length of a row of `distance`, here the same.
`lanes.stride` is the length of a row of `side_by_side`, which has LANES entries for each item.

`chosen` has a bit for each lane that accepts a swap. `narrow` and `wide` are scratch rows: see cpu/workspace.py.

tests/cpu/test_cpu_equals_reference.py compares this way with the reference.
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
)
from manychain.cpu.ways.linear import linear_cost, plus_linear_of_lanes
from manychain.cpu.workspace import BAND, LANES, PAIRS, Lanes, Workspace, cell


@part
def load_lane(space: Workspace, lanes: Lanes, lane: int, r: int, with_cost: bool) -> int:
    """Write one lane's distances, while r is the item proposed.

    Return its cost if `with_cost`. Otherwise the result has no meaning.
    """
    p, cost = lanes.p[:, lane], 0
    for i in range(space.n):
        source, target = p[i] * space.length, i * lanes.stride + lane
        for k in range(space.n if i == r else i):
            distance = at(space.distance, source + at(lanes.p, k * LANES + lane))
            put(lanes.side_by_side, target + k * LANES, distance)
        if with_cost:
            for k in range(i):
                cost += at(space.flow, cell(space, i, k)) * at(lanes.side_by_side, target + k * LANES)
    return cost + linear_cost(space, p)


@inline
def deltas_of_lanes(space: Workspace, lanes: Lanes, r: int, s: int) -> Any:
    """Return the delta of swapping r and s in each lane's chain. False and 0 say that no lane swaps first."""
    return _deltas(space, lanes, r, s, False, 0)


@inline
def swap_in_lanes(space: Workspace, lanes: Lanes, r: int, s: int, chosen: int) -> bool:
    """Swap the distances of r and s in the chosen lanes, and leave the deltas of r and s + 1 in `wide`.

    Return whether that pair is the next to be proposed.
    """
    store(space.wide, 0, _deltas(space, lanes, r, s + 1, True, chosen))
    return s + 1 < r


@inline
def _deltas(space: Workspace, lanes: Lanes, r: int, s: int, swaps: bool, chosen: int) -> Any:
    """Return the delta of swapping r and s in each lane's chain.

    If `swaps`, which must be a constant, r first trades places with s − 1 in the chosen lanes. One pass serves
    both, so that the swap's stores overlap with the sum's arithmetic.
    """
    placed, u, wide = lanes.side_by_side, space.narrow, space.wide
    flows_r, flows_s, row_r = cell(space, r, 0), cell(space, s, 0), r * lanes.stride
    # Write u. `flow` is stored in tiles of BAND rows, so a row's column k lies k·BAND entries on.
    for k in range(0, space.width, LANES):
        store(u, k, load(space.flow, flows_r + k * BAND, LANES) - load(space.flow, flows_s + k * BAND, LANES))
    put(u, r, 0)
    put(u, s, 0)
    if swaps:
        # The swapped pair keeps its own distance, so put a copy on the diagonal for the pass to trade it with.
        store(placed, (s - 1) * (lanes.stride + LANES), load(placed, row_r + (s - 1) * LANES, LANES))
    # `& 0` gives PAIRS = 2·LANES zeros, two for each lane. `products` multiplies lane by lane, and reads only
    # the type of `wide`, which is that of its result. So `sums` starts as zeros of the type of deltas.
    zeros = load(placed, 0, PAIRS) & 0
    sums = products(zeros, zeros, wide)
    # Take two items at a time, since one instruction multiplies and adds two 16-bit pairs. `& -2` rounds down to
    # an even k. Go downwards, so that the distance of s and s − 1 is written before it is read.
    for k in range((space.n - 1) & -2, -1, -2):
        second = _nearer(space, lanes, row_r, s, k + 1, swaps, chosen)
        first = _nearer(space, lanes, row_r, s, k, swaps, chosen)
        sums += products(interleave_halves(first, second), load_pair(u, k, PAIRS), wide)
    # `add_neighbours` leaves one sum for each chain. `interleave_halves` shuffled the chains for speed, and
    # `reorder_halves` puts them back in order.
    return plus_linear_of_lanes(space, lanes, reorder_halves(add_neighbours(sums, LANES)), r, s)


@inline
def _nearer(space: Workspace, lanes: Lanes, row_r: int, s: int, k: int, swaps: bool, chosen: int) -> Any:
    """Return how much nearer item k is to r than to s, in each lane.

    If `swaps`, first exchange k's distances to r and to s − 1 in the chosen lanes.
    """
    placed = lanes.side_by_side
    to_r = load(placed, row_r + k * LANES, LANES)
    if swaps:
        there = at(lanes.cells, (s - 1) * space.width + k)
        to_other = load(placed, there, LANES)
        store(placed, there, blend(to_other, to_r, chosen))
        to_r = blend(to_r, to_other, chosen)
        store(placed, row_r + k * LANES, to_r)
    return load(placed, at(lanes.cells, s * space.width + k), LANES) - to_r


@inline
def change_row(space: Workspace, lanes: Lanes, r: int, following: int) -> None:
    """Put r's distances back into the triangle, and gather those of the item that is proposed next."""
    placed, stride = lanes.side_by_side, lanes.stride
    for k in range(r + 1, space.n):
        store(placed, k * stride + r * LANES, load(placed, r * stride + k * LANES, LANES))
    for k in range(following + 1, space.n):
        store(placed, following * stride + k * LANES, load(placed, k * stride + following * LANES, LANES))

"""The placed way: deltas in O(n), from a copy of the distances in the order of the items. Any CPU runs it.

p[i] is item i's place, and placed[i,k] = distance[p[i],p[k]]. The cost is a sum over layers, each a flow matrix
with its distance matrix. A layer is symmetric, or one of a pair whose second is the first transposed. Then

    delta(r,s) = own − Σ_layers Σ_k (flow[r,k] − flow[s,k])·(placed[r,k] − placed[s,k]) + the linear change.

The sum over all k miscounts the edge between r and s, and `own` mends that. It has 2·flow[r,s]·placed[r,s] for
each symmetric layer, and (flow[r,s] + flow[s,r])·(placed[r,s] + placed[s,r]) for each pair of layers.

A matrix row has `length` entries, `width` for each layer, and `layer` is an offset in it. `flow` and `placed` are
stored in tiles of BAND rows by LANES columns: see `cell` in cpu/workspace.py. So one row is a vector every TILE
entries, and a band, which is BAND neighbouring rows, starts every `stride` entries.

A way is one technique for deltas. tests/cpu/test_cpu_equals_reference.py compares this one with the reference.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.vectors import (
    add_neighbours,
    at,
    load,
    load_pair,
    products,
    put,
    store,
    total,
    totals,
    widen,
)
from manychain.cpu.ways.linear import linear_cost, linear_delta, plus_linear_of_band, wrapped
from manychain.cpu.workspace import BAND, LANES, PAIRS, TILE, Workspace, cell, transposed


@part
def place_distances(space: Workspace) -> None:
    """Fill `placed` for the permutation in `space.p`."""
    for i in range(space.n):
        for layer in range(0, space.length, space.width):
            source = at(space.p, i) * space.length + layer
            for k in range(0, space.n, LANES):
                target = cell(space, i, layer + k)
                for j in range(min(LANES, space.n - k)):
                    put(space.placed, target + j, at(space.distance, source + at(space.p, k + j)))


@part
def cost(space: Workspace) -> int:
    twice = 0  # the whole matrices count each pair of items twice
    for index in range(len(space.flow)):
        twice += at(space.flow, index) * at(space.placed, index)
    return (twice >> 1) + linear_cost(space, space.p)


@inline
def write_v_and_z(space: Workspace, r: int, s: int) -> None:
    """Write the two vectors with which table.py updates its table for a swap of r and s.

    Each layer's v[k] = distance[p[s],p[k]] − distance[p[r],p[k]] goes into the scratch row `narrow`, and
    z[i] = Σ_layers Σ_k flow[i,k]·v[k] into the scratch row `wide`.
    """
    for first in range(0, space.length, space.width):
        from_r, from_s = at(space.p, r) * space.length + first, at(space.p, s) * space.length + first
        for k in range(space.n):
            place = at(space.p, k)
            put(
                space.narrow,
                first + k,
                at(space.distance, from_s + place) - at(space.distance, from_r + place),
            )
    _write_z(space)


@inline
def _write_z(space: Workspace) -> None:
    """Write the flows times v, which is in `narrow`, into `wide`.

    A strip is LANES rows of flows. A vector of PAIRS entries holds two neighbouring columns of each of those
    rows, and `load_pair` repeats the two entries of v that they are multiplied by.
    """
    strips, v, wide = space.flow_strips, space.narrow, space.wide
    zeros = load(strips, 0, PAIRS) & 0
    for strip in range(0, space.width, LANES):
        # Keep four sums, since a CPU that multiplies and adds in one instruction waits long for each result.
        first = second = third = fourth = products(zeros, zeros, wide)
        # Each sum takes two columns at a time. Stop at the last layer's column n, where only padding is left.
        for k in range(0, space.length - space.width + space.n, 8):
            index = strip * space.length + k * LANES
            first += products(load(strips, index, PAIRS), load_pair(v, k, PAIRS), wide)
            second += products(load(strips, index + PAIRS, PAIRS), load_pair(v, k + 2, PAIRS), wide)
            third += products(load(strips, index + 2 * PAIRS, PAIRS), load_pair(v, k + 4, PAIRS), wide)
            fourth += products(load(strips, index + 3 * PAIRS, PAIRS), load_pair(v, k + 6, PAIRS), wide)
        store(wide, strip, add_neighbours(first + second + third + fourth, LANES))


@inline
def _swap_rows(space: Workspace, r: int, s: int) -> None:
    placed, row_r, row_s = space.placed, cell(space, r, 0), cell(space, s, 0)
    for k in range(0, space.length * BAND, TILE):
        of_r, of_s = load(placed, row_r + k, LANES), load(placed, row_s + k, LANES)
        store(placed, row_r + k, of_s)
        store(placed, row_s + k, of_r)


@inline
def swap_in_row(space: Workspace, r: int, s: int) -> None:
    """Update `placed` for a swap, in a chain whose next proposals all pair r with another item.

    With one layer, no swap with r needs column r, so it is left stale until `end_row` mends it.
    """
    if space.length > space.width:
        swap_distances(space, r, s)
        return
    placed, edge = space.placed, at(space.placed, cell(space, r, s))
    _swap_rows(space, r, s)
    put(placed, cell(space, r, r), 0)
    put(placed, cell(space, s, s), 0)
    put(placed, cell(space, s, r), edge)
    _mirror_row(space, s)


@inline
def end_row(space: Workspace, r: int) -> None:
    """Mend column r of `placed`, which `swap_in_row` may have left stale."""
    if space.length == space.width:
        _mirror_row(space, r)


@inline
def _mirror_row(space: Workspace, r: int) -> None:
    """Copy row r of `placed` into column r."""
    row, column = cell(space, r, 0), cell(space, 0, r)
    for k in range(0, space.n, BAND):
        source = row + cell(space, 0, k)
        for j in range(BAND):
            put(space.placed, column + j * LANES, at(space.placed, source + j))
        column += space.stride


@inline
def swap_distances(space: Workspace, r: int, s: int) -> None:
    """Exchange rows r and s of `placed`, and columns r and s in each layer."""
    placed = space.placed
    _swap_rows(space, r, s)
    for layer in range(0, space.length, space.width):
        column_r, column_s = cell(space, 0, layer + r), cell(space, 0, layer + s)
        for _ in range(0, space.n, BAND):
            for row in range(0, TILE, LANES):
                to_r, to_s = at(placed, column_r + row), at(placed, column_s + row)
                put(placed, column_r + row, to_s)
                put(placed, column_s + row, to_r)
            column_r, column_s = column_r + space.stride, column_s + space.stride


@inline
def one_delta(space: Workspace, r: int, s: int) -> int:
    row, other = cell(space, r, 0), cell(space, s, 0)
    sums = _nothing(space)
    for k in range(0, space.length * BAND, TILE):
        sums += _terms(space, load(space.flow, row + k, LANES), load(space.placed, row + k, LANES), other + k)
    edge = cell(space, r, s)
    if space.length > space.width:
        # Take each symmetric layer, where `back` is `there`, and each pair of layers once.
        own = layer = 0
        while layer < space.length:
            there, back = edge + layer * BAND, edge + transposed(space, layer) * BAND
            flows = at(space.flow, there) + at(space.flow, back) * (back != there)
            own += flows * (at(space.placed, there) + at(space.placed, back))
            layer = transposed(space, layer) + space.width
    else:
        # Reading the edge in both directions also cancels a stale entry in column r.
        own = at(space.flow, edge) * (at(space.placed, edge) + at(space.placed, cell(space, s, r)))
    return wrapped(space, own - total(sums) + linear_delta(space, r, s))


@inline
def band_of_deltas(space: Workspace, r: int, s: int) -> Any:
    """Return the deltas of r with the BAND = 8 items from s on. s must be a multiple of 8."""
    row, band = cell(space, r, 0), (s >> 3) * space.stride
    d0 = d1 = d2 = d3 = d4 = d5 = d6 = d7 = _nothing(space)
    for k in range(0, space.length * BAND, TILE):
        flow, placed = load(space.flow, row + k, LANES), load(space.placed, row + k, LANES)
        d0 += _terms(space, flow, placed, band + k)
        d1 += _terms(space, flow, placed, band + k + LANES)
        d2 += _terms(space, flow, placed, band + k + 2 * LANES)
        d3 += _terms(space, flow, placed, band + k + 3 * LANES)
        d4 += _terms(space, flow, placed, band + k + 4 * LANES)
        d5 += _terms(space, flow, placed, band + k + 5 * LANES)
        d6 += _terms(space, flow, placed, band + k + 6 * LANES)
        d7 += _terms(space, flow, placed, band + k + 7 * LANES)
    deltas = _own_edges(space, r, s, 0) - totals((d0, d1, d2, d3, d4, d5, d6, d7))
    layer = transposed(space, 0) + space.width
    while layer < space.length:
        deltas += _own_edges(space, r, s, layer)
        layer = transposed(space, layer) + space.width
    return plus_linear_of_band(space, deltas, r, s)


@inline
def _own_edges(space: Workspace, r: int, s: int, layer: int) -> Any:
    """Return the part of `own` from this symmetric layer or pair of layers, for r and each item of s's band."""
    there, back = cell(space, r, layer + s), cell(space, r, transposed(space, layer) + s)
    flows = widen(load(space.flow, there, BAND), space.wide)
    if back != there:
        flows += widen(load(space.flow, back, BAND), space.wide)
    return flows * (
        widen(load(space.placed, there, BAND), space.wide) + widen(load(space.placed, back, BAND), space.wide)
    )


@inline
def _terms(space: Workspace, flow: Any, placed: Any, other: int) -> Any:
    """Return one vector of the products in a delta's sum, from r's entries and the other item's at `other`."""
    return products(
        flow - load(space.flow, other, LANES), placed - load(space.placed, other, LANES), space.wide
    )


@inline
def _nothing(space: Workspace) -> Any:
    """Return a vector of zeros, of the type that `_terms` returns."""
    zeros = load(space.flow, 0, LANES) & 0
    return products(zeros, zeros, space.wide)

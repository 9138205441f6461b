"""The table of every swap's delta. With it a proposal costs one comparison, and an acceptance O(n²).

The table is kept so that delta(i,j) = table[i,j] − diagonal[i] − diagonal[j], for i > j. p[i] is item i's place.
The cost is a sum over layers, each a flow matrix with its distance matrix. When r and s swap, each layer has

    u[k] = flow[r,k] − flow[s,k]  and  v[k] = distance[p[s],p[k]] − distance[p[r],p[k]],

and z[i] = Σ_layers Σ_k flow[i,k]·v[k] + linear[i,p[s]] − linear[i,p[r]] is what i would pay to move from p[r] to
p[s]. The update has three parts:

1. The pairs that hold r or s gain a term in z: see `_update_pairs_of`.
2. With v[r] and v[s] exchanged, every delta falls by (u[i] − u[j])·(v[i] − v[j]) for each layer. So
   `_write_pairs` adds u[i]·v[i] to `diagonal`, and `_update_all_pairs` adds u[i]·v[j] + u[j]·v[i] to the table.
3. The delta of r and s themselves is negated.

v lies in the scratch row `narrow`, and z in `wide`. A matrix row has `length` entries, `width` for each layer,
and `layer` is an offset in it. A strip is LANES neighbouring columns. cpu/workspace.py has the whole layout.

tests/cpu/test_cpu_equals_reference.py compares this way with the reference.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.vectors import (
    at,
    interleave,
    load,
    nonzero_lanes,
    pair_products,
    put,
    store,
    widen,
)
from manychain.cpu.ways import hot
from manychain.cpu.ways.linear import wrapped
from manychain.cpu.workspace import BAND, LANES, PAIRS, Workspace, cell, slot, transposed


@inline
def tabled_delta(space: Workspace, r: int, s: int) -> int:
    return wrapped(space, at(space.table, slot(space, r, s)) - at(space.diagonal, r) - at(space.diagonal, s))


@inline
def strip_of_deltas(space: Workspace, r: int, s: int) -> Any:
    """Return the deltas of r with the strip of items that starts at s."""
    return (
        load(space.table, s * space.n + r * LANES, LANES)
        - load(space.diagonal, s, LANES)
        - at(space.diagonal, r)
    )


@part
def build_table(space: Workspace) -> None:
    """Fill the table with deltas that hot.py computes directly. Call this after `hot.prepare`."""
    for r in range(space.n):
        put(space.diagonal, r, 0)
        for s in range(0, r, BAND):
            store(space.table, slot(space, r, s), hot.band_of_deltas(space, r, s))


@part
def update_table(space: Workspace, r: int, s: int, delta: int) -> None:
    """Bring the table up to date for a swap. Call this before p changes."""
    if begin_update(space, r, s, delta):
        _update_all_pairs(space)


@inline
def begin_update(space: Workspace, r: int, s: int, delta: int) -> int:
    """Do all of `update_table` but the last layer's pass, whose u and v it leaves in `pairs`.

    The result is 0 where that pass would add nothing. cpu/walk.py makes the pass itself.
    """
    hot.write_v_and_z(space, r, s)
    _add_linear_to_z(space, r, s)
    _update_pairs_of(space, r, 1)
    _update_pairs_of(space, s, -1)
    differ = 0
    for layer in range(0, space.length, space.width):
        # Make the previous layer's pass, unless its u is all zero, as it mostly is in a layer of penalties.
        if differ:
            _update_all_pairs(space)
        differ = _write_pairs(space, r, s, layer)
    # Set the pair's own delta to −delta, less what the last pass will still add to it.
    pairs = space.pairs
    to_come = at(pairs, 2 * r) * at(pairs, 2 * s + 1) + at(pairs, 2 * s) * at(pairs, 2 * r + 1)
    put(space.table, slot(space, r, s), at(space.diagonal, r) + at(space.diagonal, s) - delta - to_come)
    return differ


@inline
def _add_linear_to_z(space: Workspace, r: int, s: int) -> None:
    of_r, of_s = at(space.p, r) * space.width, at(space.p, s) * space.width
    for k in range(0, space.width if space.linear.size else 0, LANES):
        change = load(space.linear, of_s + k, LANES) - load(space.linear, of_r + k, LANES)
        store(space.wide, k, load(space.wide, k, LANES) + change)


@inline
def _update_pairs_of(space: Workspace, item: int, sign: int) -> None:
    """Add the term in z to every pair that holds this item. `sign` is 1 for the swap's r, and −1 for its s.

    The pair (item, k) gains sign·(z[k] − z[item] + e). e has 2·flow[item,k]·v[k] for each symmetric layer.
    A layer that is not symmetric is followed by its transpose, whose v is v'. Together those two add
    (flow[item,k] + flow[k,item])·(v[k] + v'[k]) to e.
    """
    table, wide, width = space.table, space.wide, space.width
    # Keep all changes in the second row of `wide`, and add those for k < item to the item's row of the table.
    for k in range(0, width, LANES):
        change, layer = load(wide, k, LANES) - at(wide, item), 0
        while layer < space.length:
            back = transposed(space, layer)
            flows = widen(load(space.flow, cell(space, item, layer + k), LANES), wide)
            if back != layer:
                flows += widen(load(space.flow, cell(space, item, back + k), LANES), wide)
            v = widen(load(space.narrow, layer + k, LANES), wide) + widen(
                load(space.narrow, back + k, LANES), wide
            )
            change, layer = change + flows * v, back + width
        change = change * sign
        store(wide, width + k, change)
        if k < item:
            store(table, slot(space, item, k), load(table, slot(space, item, k), LANES) + change)
    column = slot(space, 0, item)
    # Add those for k > item to its column, four rows at a time. `& -4` rounds down to a multiple of four.
    for first in range(item & -4, space.n, 4):
        for row in range(4):
            index = column + (first + row) * LANES
            put(table, index, at(table, index) + at(wide, width + first + row))


@inline
def _write_pairs(space: Workspace, r: int, s: int, layer: int) -> int:
    """Write a layer's u and v into `pairs`, and update the diagonal. Return 0 if u is all zero.

    `pairs` gets u[0], v[0], u[1], v[1], … and, from `mirrored` on, v[0], u[0], v[1], u[1], …
    """
    table, pairs, narrow, mirrored = space.table, space.pairs, space.narrow, 2 * space.width
    v_of_r = at(narrow, layer + r)
    put(narrow, layer + r, at(narrow, layer + s))
    put(narrow, layer + s, v_of_r)
    differ = 0
    for k in range(0, space.width, LANES):
        u = load(space.flow, cell(space, r, layer + k), LANES) - load(
            space.flow, cell(space, s, layer + k), LANES
        )
        v = load(narrow, layer + k, LANES)
        differ |= nonzero_lanes(u)
        store(pairs, 2 * k, interleave(u, v))
        store(pairs, mirrored + 2 * k, interleave(v, u))
        store(space.diagonal, k, load(space.diagonal, k, LANES) + widen(u, table) * widen(v, table))
    return differ


@inline
def _update_all_pairs(space: Workspace) -> None:
    """Add u[i]·v[j] + u[j]·v[i] to every cell of the table, with u and v from `pairs`."""
    table, pairs, mirrored = space.table, space.pairs, 2 * space.width
    for strip in range(0, space.n - 1, LANES):
        u_and_v = load(pairs, 2 * strip, PAIRS)
        # Take four rows at a time. Rows past n are the next strip's cells above the diagonal, or spare ones.
        for first in range(strip, space.n, 4):
            for row in range(4):
                index = strip * space.n + (first + row) * LANES
                gains = pair_products(pairs, mirrored + 2 * (first + row), u_and_v, table)
                store(table, index, load(table, index, LANES) + gains)

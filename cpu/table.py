"""The table of every swap's delta. With it a proposal costs one comparison, and an acceptance O(n²).

When r and s swap, let u = flow[r] − flow[s] and v[k] = distance[p[s],p[k]] − distance[p[r],p[k]].
With v's entries r and s exchanged, every pair's delta falls by (u[i] − u[j])·(v[i] − v[j]). Pairs that
hold r or s also gain a term in z = flow·v, which is what each item would gain by moving from p[r] to p[s].
"""

from manychain.chains.compiling import inline
from manychain.cpu.direct import slot, write_eight_deltas
from manychain.cpu.vectors import add_neighbours, at, load, products, put, store, tile, widen
from manychain.cpu.workspace import LANES, Workspace

PAIRS = 2 * LANES


@inline
def build_table(space: Workspace) -> None:
    for r in range(1, space.n):
        for s in range(0, r, 8):
            write_eight_deltas(space, r, s)


@inline
def update_table(space: Workspace, r: int, s: int, delta: int) -> None:
    """Call this before p changes."""
    from_r, from_s = at(space.p, r) * space.stride, at(space.p, s) * space.stride
    for layer in range(0, space.length, space.width):
        for k in range(space.n):
            place = layer + at(space.p, k)
            put(
                space.narrow,
                layer + k,
                at(space.distance, from_s + place) - at(space.distance, from_r + place),
            )
    _write_gains(space, r, s)
    _update_pairs_of(space, r, 1)
    _update_pairs_of(space, s, -1)
    for layer in range(0, space.length, space.width):
        _update_all_pairs(space, r, s, layer)
    put(space.table, slot(space, r, s), -delta)


@inline
def _write_gains(space: Workspace, r: int, s: int) -> None:
    """z, into the first row of `wide`."""
    zeros = load(space.flow_strips, 0, PAIRS) & 0
    for strip in range(0, space.width, LANES):
        sums = products(zeros, zeros, space.table)
        for layer in range(0, space.length, space.width):
            for k in range(layer, layer + space.n, 4):
                index = strip * space.length + k * LANES
                first, second = (
                    tile(load(space.narrow, k, 2), LANES),
                    tile(load(space.narrow, k + 2, 2), LANES),
                )
                sums += products(load(space.flow_strips, index, PAIRS), first, space.table)
                sums += products(load(space.flow_strips, index + PAIRS, PAIRS), second, space.table)
        gains = add_neighbours(sums, LANES)
        if space.linear.size:
            gains += load(space.linear, at(space.p, s) * space.width + strip, LANES)
            gains = gains - load(space.linear, at(space.p, r) * space.width + strip, LANES)
        store(space.wide, strip, gains)


@inline
def _update_pairs_of(space: Workspace, item: int, sign: int) -> None:
    table, wide, width = space.table, space.wide, space.width
    row, last_layer = item * space.stride, space.length - width
    for k in range(0, width, LANES):
        flows = widen(load(space.flow, row + k, LANES), table)
        if last_layer:
            flows += widen(load(space.flow, row + last_layer + k, LANES), table)
        v = widen(load(space.narrow, k, LANES), table) + widen(
            load(space.narrow, last_layer + k, LANES), table
        )
        change = (load(wide, k, LANES) - at(wide, item) + flows * v) * sign
        store(wide, width + k, change)
        if k < item:
            store(table, slot(space, item, k), load(table, slot(space, item, k), LANES) + change)
    column = slot(space, 0, item)
    for k in range(item + 1, space.n):
        put(table, column + k * LANES, at(table, column + k * LANES) + at(wide, width + k))


@inline
def _update_all_pairs(space: Workspace, r: int, s: int, layer: int) -> None:
    table, wide, u, v = space.table, space.wide, space.width, 2 * space.width
    for k in range(0, space.width, LANES):
        of_r, of_s = r * space.stride + layer + k, s * space.stride + layer + k
        store(wide, u + k, widen(load(space.flow, of_r, LANES) - load(space.flow, of_s, LANES), table))
        store(wide, v + k, widen(load(space.narrow, layer + k, LANES), table))
    put(wide, v + r, at(space.narrow, layer + s))
    put(wide, v + s, at(space.narrow, layer + r))
    for strip in range(0, space.n - 1, LANES):
        us, vs = load(wide, u + strip, LANES), load(wide, v + strip, LANES)
        for i in range(strip + 1, space.n):
            index = strip * space.n + i * LANES
            store(table, index, load(table, index, LANES) - (us - at(wide, u + i)) * (vs - at(wide, v + i)))

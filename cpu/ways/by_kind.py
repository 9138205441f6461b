"""A table of what each kind of item would cost at each place, where the items are of few interchangeable kinds.

It replaces the table of deltas. A swap then costs O(n) for each kind, and not O(n²). In return a delta takes
several look-ups. The costs lie in `table`, and `diagonal` has each item's cost at its own place.

tests/cpu/test_cpu_equals_reference.py compares this way with the reference.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.vectors import at, load, look_up, nonzero_lanes, put, store, widen
from manychain.cpu.ways.linear import wrapped
from manychain.cpu.workspace import LANES, Workspace


@inline
def delta_by_kind(space: Workspace, r: int, s: int) -> int:
    here, there = at(space.p, r), at(space.p, s)
    delta = (
        _kind_cost(space, r, there)
        + _kind_cost(space, s, here)
        - at(space.diagonal, r)
        - at(space.diagonal, s)
    )
    for layer in range(0, space.length, space.width):
        edge = at(space.by_kind.own_edges, at(space.by_kind.rows, r) + layer + s)
        delta += edge * at(space.distance, here * space.length + layer + there)
    return wrapped(space, delta)


@inline
def strip_of_deltas_by_kind(space: Workspace, r: int, s: int) -> Any:
    """Return the deltas of r with the strip of items that starts at s."""
    table, row, here = space.table, at(space.by_kind.rows, r), at(space.p, r)
    deltas = look_up(table, row, space.p, s) + look_up(table, here, space.by_kind.rows, s)
    deltas = deltas - load(space.diagonal, s, LANES) - at(space.diagonal, r)
    for layer in range(0, space.length, space.width):
        edges = load(space.by_kind.own_edges, row + layer + s, LANES)
        if nonzero_lanes(edges):
            deltas += edges * widen(look_up(space.distance, here * space.length + layer, space.p, s), table)
    return deltas


@part
def build_kind_costs(space: Workspace) -> None:
    for item in space.by_kind.firsts:
        for place in range(space.n):
            linear = at(space.linear, place * space.width + item) if space.linear.size else 0
            put(space.table, at(space.by_kind.rows, item) + place, linear)
    for item in range(space.n):
        for k in range(0, space.length, LANES):
            store(space.narrow, k, load(space.distance, at(space.p, item) * space.length + k, LANES))
        _add_distances(space, item, space.n)
    _write_diagonal(space)


@part
def update_kind_costs(space: Workspace, r: int, s: int, _: int) -> None:
    """Bring the costs up to date for a swap of r and s. Call this before `p` changes."""
    distance, from_r, from_s = space.distance, at(space.p, r) * space.length, at(space.p, s) * space.length
    for k in range(0, space.length, LANES):
        store(space.narrow, k, load(distance, from_s + k, LANES) - load(distance, from_r + k, LANES))
    _add_distances(space, r, s)
    _write_diagonal(space)
    put(space.diagonal, r, _kind_cost(space, r, at(space.p, s)))
    put(space.diagonal, s, _kind_cost(space, s, at(space.p, r)))


@inline
def _kind_cost(space: Workspace, item: int, place: int) -> int:
    return at(space.table, at(space.by_kind.rows, item) + place)


@inline
def _write_diagonal(space: Workspace) -> None:
    for item in range(space.n):
        put(space.diagonal, item, _kind_cost(space, item, at(space.p, item)))


@inline
def _add_distances(space: Workspace, r: int, s: int) -> None:
    """Add to each kind's costs the distances in `narrow`, times r's flow to that kind less s's.

    Item n has no flows, so s = n adds r's part alone.
    """
    table, rows, flows = space.table, space.by_kind.rows, space.by_kind.flows
    for item in space.by_kind.firsts:
        row = at(rows, item)
        for layer in range(0, space.length, space.width):
            flow = at(flows, at(rows, r) + layer + item) - at(flows, at(rows, s) + layer + item)
            for k in range(0, space.width if flow else 0, LANES):
                change = widen(load(space.narrow, layer + k, LANES), table) * flow
                store(table, row + k, load(table, row + k, LANES) + change)

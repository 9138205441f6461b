"""Deltas from a table of what each kind of item would cost at each place, for problems with few kinds.

Items are twins, or of one kind, if swapping them never changes the cost. p[i] is item i's place. The cost is a
sum over layers, each a flow matrix with its distance matrix. Let F be the flows, but with F[i,i] set to i's flow
to a twin. Then twins have the same costs, and share one row of

    C[i,x] = linear[i,x] + Σ_layers Σ_k F[k,i]·distance[p[k],x].

C lies in `table`, where `by_kind.rows[i]` is the start of i's row. `diagonal[i]` is C[i,p[i]]. Then

    delta(r,s) = C[r,p[s]] + C[s,p[r]] − diagonal[r] − diagonal[s] + Σ_layers own_edges[r,s]·distance[p[r],p[s]].

C moves one item while the other stays, so it miscounts the edges among r and s. The last term mends that, with
own_edges[r,s] = F[r,s] + F[s,r] − F[r,r] − F[s,s]. An accepted swap costs O(n) for each kind, where the table of
all deltas in table.py needs O(n²).

A matrix row has `length` entries, `width` for each layer, and `layer` is an offset in it. `narrow` is a scratch
row. `by_kind.firsts` has one item of each kind. cpu/workspace.py has the rest of the layout.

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
    """Return the deltas of r with the LANES items from s on, as a vector."""
    table, row, here = space.table, at(space.by_kind.rows, r), at(space.p, r)
    # For each of those items t, gather C[r,p[t]] and C[t,p[r]].
    deltas = look_up(table, row, space.p, s) + look_up(table, here, space.by_kind.rows, s)
    deltas = deltas - load(space.diagonal, s, LANES) - at(space.diagonal, r)
    for layer in range(0, space.length, space.width):
        edges = load(space.by_kind.own_edges, row + layer + s, LANES)
        if nonzero_lanes(edges):
            deltas += edges * widen(look_up(space.distance, here * space.length + layer, space.p, s), table)
    return deltas


@part
def build_kind_costs(space: Workspace) -> None:
    """Fill C for `p`: start from the linear costs, and add each item's term of the sum over k."""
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
    """Bring the costs up to date for a swap of r and s. Call this before `p` changes.

    C[i,x] rises by Σ_layers (F[r,i] − F[s,i])·(distance[p[s],x] − distance[p[r],x]).
    """
    distance, from_r, from_s = space.distance, at(space.p, r) * space.length, at(space.p, s) * space.length
    for k in range(0, space.length, LANES):
        store(space.narrow, k, load(distance, from_s + k, LANES) - load(distance, from_r + k, LANES))
    _add_distances(space, r, s)
    _write_diagonal(space)
    # `p` still has the old places of r and s, so write their two entries again.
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
    """Add Σ_layers (F[r,i] − F[s,i])·narrow[x] to C[i,x], for one item i of each kind and every place x.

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

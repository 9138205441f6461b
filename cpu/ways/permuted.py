"""Deltas in O(n) from the permutation alone, for CPUs that can reorder bytes across registers.

p[k] is item k's place. The cost is a sum over layers, each a flow matrix with its distance matrix. Then

    delta(r,s) = Σ_layers Σ_k u[k]·v[k] + the change in the linear costs, where
    u[k] = flow[r,k] − flow[s,k], except that u[r] = flow[r,s], and
    v[k] = distance[p[s],p[k]] − distance[p[r],p[k]].

The exception makes the terms k = r and k = s add up to the change on the edge between r and s. v is the
difference of two rows of distances, permuted by p in registers. So a chain keeps no matrix, and a swap is O(1).

Entries are cut into digits of 7 bits, whose differences fit a byte. The product of digits a and b is shifted
left by 7·(a + b) bits. The CPU multiplies signed bytes by unsigned ones, so each digit of v is raised by 128.
That adds a multiple of Σ_k u[k], which does not depend on p: `rows.excess` holds it, to be subtracted.

A lane is one entry of a vector, and vectors are of three sorts:
- a row of bytes has a lane for each item: `rows.lanes` in all, of which the first `rows.span` are used;
- a band of deltas has a lane for each of BAND neighbouring partners of r;
- in lockstep (cpu/lockstep.py) each of LANES chains has a lane. The argument `lanes` holds those chains.

`load(...) & 0` makes a vector of zeros of an array's type. `narrow`, `wide` and `sums` are scratch arrays: see
cpu/workspace.py. `at` and `put` read and write one entry, and `load` and `store` a vector.

A way is one technique for deltas. tests/cpu/test_cpu_equals_reference.py compares this one with the reference, on
a CPU that can run it.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.variant import DIGIT_BITS, REGISTER
from manychain.cpu.vectors import (
    add_neighbours,
    at,
    load,
    load_constant,
    lowest_bit,
    put,
    store,
    total,
    widen,
)
from manychain.cpu.ways.byte_vectors import add_byte_products, permute, with_lane_of
from manychain.cpu.ways.linear import (
    linear_cost,
    linear_delta,
    plus_linear_of_band,
    plus_linear_of_lanes,
    wrapped,
)
from manychain.cpu.workspace import BAND, LANES, Lanes, PermutedRows, Workspace, cell

# A delta is first LANES partial sums. These count them for a band, and for all chains in lockstep.
SUMS_OF_BAND, SUMS_OF_LANES = BAND * LANES, LANES * LANES
FOURS = 4 * REGISTER  # the bytes in four columns of REGISTER rows


@inline
def cost(space: Workspace) -> int:
    return _cost_of(space, space.p)


@inline
def one_delta(space: Workspace, r: int, s: int) -> int:
    delta = linear_delta(space, r, s) - at(space.rows.excess, r * space.width + s)
    p = load(space.p, 0, space.rows.lanes)
    for layer in range(space.rows.layers):
        delta += total(_sums(space, p, layer, r, s, at(space.p, r), at(space.p, s)))
    return wrapped(space, delta)  # undoes any overflow of the parts


@inline
def band_of_deltas(space: Workspace, r: int, s: int) -> Any:
    """Return the deltas of r with the band of items that starts at s."""
    deltas = load(space.rows.excess, r * space.width + s, BAND) * -1
    p, place_of_r = load(space.p, 0, space.rows.lanes), at(space.p, r)
    for layer in range(space.rows.layers):
        for lane in range(BAND):
            store(
                space.sums,
                lane * LANES,
                _sums(space, p, layer, r, s + lane, place_of_r, at(space.p, s + lane)),
            )
        # Reduce each partner's LANES partial sums to one number.
        deltas += add_neighbours(load(space.sums, 0, SUMS_OF_BAND), BAND)
    return plus_linear_of_band(space, deltas, r, s)


@inline
def write_v_and_z(space: Workspace, r: int, s: int) -> None:
    """Write the two vectors with which table.py updates its table for a swap of r and s.

    Each layer's v goes into `narrow`, and z[i] = Σ_layers Σ_k flow[i,k]·v[k] into `wide`. The digits are those of
    the flows less their least, so all of z is off by one constant. The table needs only differences of z.

    A whole vector is stored for each layer, which runs over into the next layer's part, or into padding.
    """
    rows, p = space.rows, load(space.p, 0, space.rows.lanes)
    store(space.wide, 0, load(space.wide, 0, rows.lanes) & 0)
    for layer in range(rows.layers):
        v = load(space.narrow, 0, rows.lanes) & 0
        for digit in range(rows.distance_digits):
            nearer = _nearer(rows, p, layer, digit, at(space.p, r), at(space.p, s))
            v += (widen(nearer, space.narrow) - 128) << DIGIT_BITS * digit
            # Flipping the top bit takes the 128 off again, and leaves the digit as a signed byte.
            store(space.sums, 0, nearer ^ 128)
            _add_to_z(space, layer, digit)
        store(space.narrow, layer * space.width, v)


@inline
def _add_to_z(space: Workspace, layer: int, of_distance: int) -> None:
    """Add to `wide` the layer's flows times digit number `of_distance` of v, whose bytes are in `sums`.

    Here the flows are the unsigned factor. z is summed for REGISTER items at a time, from `first` on.
    """
    rows, zeros = space.rows, load(space.wide, 0, REGISTER) & 0
    for of_flow in range(rows.flow_digits):
        for first in range(0, rows.span, REGISTER):
            # `flow_by_fours` has a tile for each REGISTER rows, in which they take turns to give four columns.
            tile, z = ((layer * rows.flow_digits + of_flow) * rows.span + first) * rows.span, zeros
            for four in range((space.n + 3) >> 2):
                flows = load(rows.flow_by_fours, tile + four * FOURS, FOURS)
                # One int32 of `sums` is four bytes of v. Adding it to zeros repeats them for every item.
                z = add_byte_products(z, flows, zeros + at(space.sums, four), FOURS)
            store(
                space.wide,
                first,
                load(space.wide, first, REGISTER) + (z << DIGIT_BITS * (of_distance + of_flow)),
            )


@part
def load_lane(space: Workspace, lanes: Lanes, lane: int, r: int, with_cost: bool) -> int:
    """Copy a lane's permutation into `by_lane`. Return its cost if `with_cost`, and else 0."""
    p = lanes.by_lane[lane]
    for item in range(space.n):
        put(p, item, at(lanes.p, item * LANES + lane))
    return _cost_of(space, p) if with_cost else 0


@inline
def deltas_of_lanes(space: Workspace, lanes: Lanes, r: int, s: int) -> Any:
    """Return the delta of swapping r and s in each lane's chain."""
    deltas = (load(space.sums, 0, LANES) & 0) - at(space.rows.excess, r * space.width + s)
    for layer in range(space.rows.layers):
        for lane in range(LANES):
            p = load(lanes.by_lane, lane * space.rows.span, space.rows.lanes)
            place_of_r, place_of_s = at(lanes.p, r * LANES + lane), at(lanes.p, s * LANES + lane)
            store(space.sums, lane * LANES, _sums(space, p, layer, r, s, place_of_r, place_of_s))
        deltas += add_neighbours(load(space.sums, 0, SUMS_OF_LANES), LANES)
    return plus_linear_of_lanes(space, lanes, deltas, r, s)


@inline
def swap_in_lanes(space: Workspace, lanes: Lanes, r: int, s: int, chosen: int) -> bool:
    """Copy the new places of r and s into `by_lane` for the chosen lanes.

    `chosen` has a bit for each lane that swaps. Return False, to say that the next pair's deltas have not been
    computed on the way, as they are in side_by_side.py.
    """
    while chosen:
        lane = lowest_bit(chosen)
        chosen &= chosen - 1
        put(lanes.by_lane, lane * space.rows.span + r, at(lanes.p, r * LANES + lane))
        put(lanes.by_lane, lane * space.rows.span + s, at(lanes.p, s * LANES + lane))
    return False


@inline
def _sums(space: Workspace, p: Any, layer: int, r: int, s: int, place_of_r: int, place_of_s: int) -> Any:
    """Return LANES numbers whose total is this layer's Σ_k u[k]·v[k], before `excess` is taken out."""
    rows, zeros = space.rows, load(space.sums, 0, LANES) & 0
    sums = zeros
    for of_distance in range(rows.distance_digits):
        nearer = _nearer(rows, p, layer, of_distance, place_of_r, place_of_s)
        for of_flow in range(rows.flow_digits):
            products = add_byte_products(zeros, nearer, _flows(rows, layer, of_flow, r, s), rows.span)
            sums += products << DIGIT_BITS * (of_distance + of_flow)
    return sums


@inline
def _flows(rows: PermutedRows, layer: int, digit: int, r: int, s: int) -> Any:
    """Return one digit of u[k] in each lane k, as signed bytes.

    Lane r needs flow[r,s], which is lane r of row s in the transposed layer. Row r is subtracted there too: its
    lane r is a zero of the diagonal, and cancels the offset with which all entries are stored.
    """
    # The first `paired` layers are pairs (0, 1), (2, 3), … of transposes. A later one is its own transpose.
    span, transposed = rows.span, layer ^ (layer < rows.paired)
    own = (layer * rows.flow_digits + digit) * span * span
    back = (transposed * rows.flow_digits + digit) * span * span
    there = load_constant(rows.flow, own + r * span, rows.lanes) - load_constant(
        rows.flow, own + s * span, rows.lanes
    )
    edge = load_constant(rows.flow, back + s * span, rows.lanes) - load_constant(
        rows.flow, back + r * span, rows.lanes
    )
    return with_lane_of(there, edge, r)


@inline
def _nearer(rows: PermutedRows, p: Any, layer: int, digit: int, place_of_r: int, place_of_s: int) -> Any:
    """Return one digit of v[k], raised by 128, in each lane k. v[k] is how much nearer k is to r than to s."""
    span = rows.span
    plane = (layer * rows.distance_digits + digit) * span * span
    from_r = load_constant(rows.distance, plane + place_of_r * span, rows.lanes)
    from_s = load_constant(rows.distance, plane + place_of_s * span, rows.lanes)
    # Digits are below 128, so `^ 128` adds 128. In a byte, subtracting that 128 is the same as adding it.
    return permute(from_s - (from_r ^ 128), p, span)


@part
def _cost_of(space: Workspace, p: Any) -> int:
    """Return the cost of `p` from the whole entries, not the digits. Here `layer` is an offset in a row."""
    cost = linear_cost(space, p)
    for layer in range(0, space.length, space.width):
        for i in range(space.n):
            row = at(p, i) * space.length + layer
            for k in range(i):
                cost += at(space.flow, cell(space, i, layer + k)) * at(space.distance, row + at(p, k))
    return cost

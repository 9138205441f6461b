"""What the linear costs add to a cost and to deltas. The other files here compute the quadratic part.

`space.linear[place·width + item]` is the cost of an item at a place. The array is empty if there are none.
p[i] is item i's place. A band is BAND neighbouring items. `Lanes` holds LANES chains, one in each entry of a
vector. `space.wide` is a scratch row in the integer type of deltas, in which vectors are put together here.

tests/cpu/test_cpu_equals_reference.py checks these functions against the reference.
"""

from typing import Any

from manychain.chains.compiling import inline, part
from manychain.cpu.vectors import at, load, put
from manychain.cpu.workspace import BAND, LANES, Lanes, Workspace


@inline
def wrapped(space: Workspace, delta: int) -> int:
    """Return the true delta from a sum whose parts may have overflowed.

    Every true delta fits the type of deltas, so a cast to that type recovers it. Adding 0 makes numba widen the
    result to 64 bits again.
    """
    return space.wide.dtype.type(delta) + 0


@part
def linear_cost(space: Workspace, p: Any) -> int:
    linear = 0
    for item in range(space.n if space.linear.size else 0):
        linear += at(space.linear, p[item] * space.width + item)
    return linear


@inline
def linear_delta(space: Workspace, r: int, s: int) -> int:
    return _trade(space, r, s, at(space.p, r), at(space.p, s)) if space.linear.size else 0


@inline
def plus_linear_of_band(space: Workspace, deltas: Any, r: int, s: int) -> Any:
    """Add the linear costs to the deltas of r with the band of items that starts at s. This overwrites `wide`."""
    if not space.linear.size:
        return deltas
    for lane in range(BAND):
        put(space.wide, lane, linear_delta(space, r, s + lane))
    return deltas + load(space.wide, 0, BAND)


@inline
def plus_linear_of_lanes(space: Workspace, lanes: Lanes, deltas: Any, r: int, s: int) -> Any:
    """Add the linear costs to each lane's delta of r and s. This overwrites `wide`."""
    if not space.linear.size:
        return deltas
    for lane in range(LANES):
        put(
            space.wide,
            lane,
            _trade(space, r, s, at(lanes.p, r * LANES + lane), at(lanes.p, s * LANES + lane)),
        )
    return deltas + load(space.wide, 0, LANES)


@inline
def _trade(space: Workspace, r: int, s: int, place_of_r: int, place_of_s: int) -> int:
    """Return the rise in the linear costs if r and s traded these places."""
    linear, of_r, of_s = space.linear, place_of_r * space.width, place_of_s * space.width
    return at(linear, of_s + r) + at(linear, of_r + s) - at(linear, of_r + r) - at(linear, of_s + s)

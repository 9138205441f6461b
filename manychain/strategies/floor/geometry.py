"""Lay a draft out, and count its cost. Only the nodes of the part that a move changes are worked out anew.

The *draft* is the layout that a chain has proposed: a tree in prefix order, whose inner nodes are *cuts* and
whose leaves are the departments' *cells*. A *part* is a subtree. Its *box* is x, y, width and height, from
`boxes[4 * node]` on. A *room* lies within its cell, and a *shortfall* is the length by which the cell is too
narrow for it. A *pinned* room lies where the user says. The cost is Σ_{i>j} weights[i,j]·distance(centre i,
centre j), over the departments and any fixed points.

A node's value is CUTS plus its department, or less than CUTS for a cut. `scratch.drafted` is the geometry of the
draft, and `scratch.kept` that of the chain's present *state*. A row of `tables.pins` holds a node's value, and
then its room's lower x and y and upper x and y. tables.py explains the other fields, and
manychain/problems/floors/slicing.py explains spare area, squeezes and aims.

tests/problems/floors/test_floor.py checks the costs and shapes against the rectangles, and `manychain verify`
compares the back ends.
"""

import math
from typing import Any

import numpy as np

from manychain.chains.compiling import portable_part
from manychain.problems.floors.slicing import AIM_STEPS, AIM_X, AIM_Y, AXIS, CUTS, REVERSED, SPARE, SQUEEZE
from manychain.strategies.floor.tables import (
    AREA_SHIFT,
    CELLS,
    CENTRE_SHIFT,
    LENGTH_BITS,
    FloorTables,
    Scratch,
    field,
)

at: Any = np.uint64  # Indices are cast with this, since numba would otherwise test them for a sign.
PAIRS_A_ROW = 3  # One listed pair takes as long as so many entries of a row of weights, which is vectorised.
FAR = 2**60  # a coordinate beyond any floor
# A cell may lack one part in 2 to this power of its area, which is within the checker's tolerance.
AREA_SLACK_BITS = 31


@portable_part
def cut_up(tables: FloorTables, scratch: Scratch, top: int, end: int) -> int:
    """Find the cells of the draft's nodes from `top` up to `end`, and return the rise in shortfall.

    The box of `top` itself is the same as in the state.
    """
    n, draft, (ends, areas, boxes, _, _, shortfalls, totals) = (
        len(tables.least_sides),
        scratch.draft,
        scratch.drafted,
    )
    cuts = cells = 0
    ends[at(end)] = after = end
    # 1. From the leaves up, find each part's area and end, and list the cuts and cells. A cut's two parts
    # begin at `node + 1` and at `after`. Masks stand in for branches, which no processor could predict.
    for node in range(end - 1, top - 1, -1):
        kind = draft[at(node)]
        is_cut = (kind - CUTS) >> 63  # all bits set for a cut, and none for a cell
        spare = draft[at(field(n, SPARE, (kind - CUTS) & ~is_cut))] << AREA_SHIFT
        parts = areas[at(node + 1)] + areas[at(after)]
        areas[at(node)] = tables.areas[at(kind)] + (spare & ~is_cut) + (parts & is_cut)
        ends[at(node)] = after = node + 1 + ((ends[at(after)] - node - 1) & is_cut)
        # The node is written to both lists, but only one of them grows, since `is_cut` is −1 or 0.
        scratch.cuts[at(cuts)] = scratch.cells[at(cells)] = node
        cuts, cells = cuts - is_cut, cells + 1 + is_cut
    totals[CELLS] = cells
    # 2. From the top down, divide the boxes. The cuts need to know which nodes hold pinned rooms.
    for side in range(4):
        boxes[at(4 * top + side)] = scratch.kept.boxes[at(4 * top + side)]
    for pin in range(len(tables.pins)):
        scratch.pinned[pin] = -1
        for node in range(top, end):
            scratch.pinned[pin] = node if draft[at(node)] == tables.pins[pin, 0] else scratch.pinned[pin]
    for index in range(cuts - 1, -1, -1):
        node = scratch.cuts[at(index)]
        _cut(tables, scratch, node)
    # 3. Find each cell's shortfall, rounded up to the units of a centre.
    rise = 0
    for index in range(cells):
        node = scratch.cells[at(index)]
        department = at(draft[at(node)] - CUTS)
        lack = tables.least_sides[department] - min(boxes[at(4 * node + 2)], boxes[at(4 * node + 3)])
        if len(tables.pins) > 0:
            lack = max(lack, _lack_beside_pins(tables, scratch, node))
        shortfalls[department] = max(0, ((lack - 1) >> CENTRE_SHIFT) + 1)
        rise += shortfalls[department] - scratch.kept.shortfalls[department]
    return rise


@portable_part
def _lack_beside_pins(tables: FloorTables, scratch: Scratch, node: int) -> int:
    """Return by what length a cell is too narrow for its area, or leaves its pinned room uncovered."""
    boxes, lack = scratch.drafted.boxes, 0
    for pin in range(len(tables.pins)):
        if scratch.pinned[pin] == node:
            for axis in range(2):
                start = boxes[at(4 * node + axis)]
                lack += max(0, start - tables.pins[pin, 1 + axis])
                lack += max(0, tables.pins[pin, 3 + axis] - start - boxes[at(4 * node + 2 + axis)])
            return lack
    width, height = boxes[at(4 * node + 2)], boxes[at(4 * node + 3)]
    needed = tables.true_areas[at(scratch.draft[at(node)] - CUTS)] / max(1, width, height)
    needed = np.int64(min(needed, 2.0**LENGTH_BITS))
    return needed - (needed >> AREA_SLACK_BITS) - min(width, height)


@portable_part
def _beside_pins(tables: FloorTables, scratch: Scratch, cut: int, axis: int, lower: int, higher: int) -> int:
    """Return the coordinate `cut`, moved clear of the pinned rooms in the parts `lower` and `higher`.

    If a part is a single pinned cell, the cut runs along its room's edge. `Ground._beside_pins` in slicing.py
    does the same in floats.
    """
    ends, least, most = scratch.drafted.ends, -FAR, FAR
    for pin in range(len(tables.pins)):
        if lower <= scratch.pinned[pin] < ends[at(lower)]:
            least = max(least, tables.pins[pin, 3 + axis])
        if higher <= scratch.pinned[pin] < ends[at(higher)]:
            most = min(most, tables.pins[pin, 1 + axis])
    if least > -FAR and ends[at(lower)] == lower + 1:
        return least
    return max(least, most if most < FAR and ends[at(higher)] == higher + 1 else min(cut, most))


@portable_part
def _cut(tables: FloorTables, scratch: Scratch, node: int) -> None:
    """Divide the box of a cut between its two parts, in proportion to their areas and clear of pinned rooms."""
    layout, cut = scratch.drafted, scratch.draft[at(node)]
    boxes, axis, first, second = layout.boxes, cut & AXIS, node + 1, layout.ends[at(node + 1)]
    lower = second if cut & REVERSED else first
    higher = first + second - lower
    share = np.float64(layout.areas[at(lower)]) / np.float64(layout.areas[at(node)])
    start, length = boxes[at(4 * node + axis)], boxes[at(4 * node + 2 + axis)]
    part = np.int64(length * share)
    if len(tables.pins) > 0:
        part = min(max(_beside_pins(tables, scratch, start + part, axis, lower, higher) - start, 0), length)
    boxes[at(4 * lower + axis)], boxes[at(4 * lower + 2 + axis)] = start, part
    boxes[at(4 * higher + axis)], boxes[at(4 * higher + 2 + axis)] = start + part, length - part
    boxes[at(4 * lower + 1 - axis)] = boxes[at(4 * higher + 1 - axis)] = boxes[at(4 * node + 1 - axis)]
    boxes[at(4 * lower + 3 - axis)] = boxes[at(4 * higher + 3 - axis)] = boxes[at(4 * node + 3 - axis)]


@portable_part
def centre(tables: FloorTables, scratch: Scratch, node: int) -> tuple[int, int]:
    """Return the centre of the room in one of the draft's cells, shifted right by CENTRE_SHIFT."""
    n, draft, boxes = len(tables.least_sides), scratch.draft, scratch.drafted.boxes
    department, width, height = draft[at(node)] - CUTS, boxes[at(4 * node + 2)], boxes[at(4 * node + 3)]
    x, y = boxes[at(4 * node)] + (width >> 1), boxes[at(4 * node + 1)] + (height >> 1)
    for pin in range(len(tables.pins)):
        if scratch.pinned[pin] == node:
            x, y = tables.pins[pin, 1] + tables.pins[pin, 3], tables.pins[pin, 2] + tables.pins[pin, 4]
            return x >> (CENTRE_SHIFT + 1), y >> (CENTRE_SHIFT + 1)
    if draft[at(field(n, SPARE, department))] > 0 or len(tables.pins) > 0:
        # The cell may be larger than its room. Squeeze the room along `axis` as far as its shape allows. Then
        # move its centre towards its aim, by at most the `play` that is left on each side.
        area, axis = tables.true_areas[at(department)], draft[at(field(n, SQUEEZE, department))]
        narrow, wide = max(1, height if axis else width), max(1, width if axis else height)
        narrow = min(narrow, max(1, tables.least_sides[at(department)], np.int64(min(area / wide, 2.0**60))))
        wide = min(wide, np.int64(min(area / narrow, 2.0**60)))
        play_x, play_y = (width - (wide if axis else narrow)) >> 1, (height - (narrow if axis else wide)) >> 1
        aim_x = draft[at(field(n, AIM_X, department))] * (tables.width // AIM_STEPS)
        aim_y = draft[at(field(n, AIM_Y, department))] * (tables.height // AIM_STEPS)
        x, y = min(max(aim_x, x - play_x), x + play_x), min(max(aim_y, y - play_y), y + play_y)
    return x >> CENTRE_SHIFT, y >> CENTRE_SHIFT


@portable_part
def drafted_cost(tables: FloorTables, scratch: Scratch, cost: int, afresh: bool) -> int:
    """Write the centres of the draft's rooms, and return its cost.

    The state's `cost` is updated for one moved department after another. All pairs are summed instead if `afresh`
    is set, or if that is quicker.
    """
    xs, ys, cells = scratch.drafted.xs, scratch.drafted.ys, scratch.drafted.totals[CELLS]
    for item in range(len(xs)):
        xs[item], ys[item] = scratch.kept.xs[item], scratch.kept.ys[item]
    # An update passes over a row of weights for each changed cell, and the 16 stands for a row's overhead.
    afresh = afresh or len(tables.pairs) * PAIRS_A_ROW < cells * (len(xs) + 16)
    for index in range(cells):
        node = scratch.cells[at(index)]
        item, (x, y) = at(scratch.draft[at(node)] - CUTS), centre(tables, scratch, node)
        if not afresh and (x != xs[item] or y != ys[item]):
            cost += _cost_of_moving(tables, xs, ys, item, x, y)
        xs[item], ys[item] = x, y
    return _cost_of_all(tables, xs, ys) if afresh else cost


@portable_part
def _cost_of_moving(tables: FloorTables, xs: Any, ys: Any, item: Any, x: int, y: int) -> int:
    """Return how much the cost changes if one item's centre moves to (x, y)."""
    change, weights, old_x, old_y = 0, tables.weights[item], xs[item], ys[item]
    for other in range(len(weights)):
        after = _distance(tables, x - xs[other], y - ys[other])
        before = _distance(tables, old_x - xs[other], old_y - ys[other])
        change += weights[other] * np.int32(after - before)
    return change


@portable_part
def _cost_of_all(tables: FloorTables, xs: Any, ys: Any) -> int:
    cost, pairs = 0, tables.pairs
    for pair in range(len(pairs)):
        one, other = at(pairs[pair, 0]), at(pairs[pair, 1])
        cost += pairs[pair, 2] * _distance(tables, xs[one] - xs[other], ys[one] - ys[other])
    return cost


@portable_part
def _distance(tables: FloorTables, across: int, along: int) -> Any:
    if tables.is_euclidean:
        return np.int64(np.int32(math.sqrt(np.float64(across * across + along * along))))
    return np.int64(abs(np.int32(across))) + np.int64(abs(np.int32(along)))

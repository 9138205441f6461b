"""What the chains of a floor share, and where each keeps what it has worked out.

All are integers. A float is only ever one product, quotient or root that is at once rounded down, so that no
compiler can fuse two operations, and every device has the same bits.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import portable_part

LENGTH_BITS = 50  # for the span of floor and points
CENTRE_SHIFT = 28  # costs and shortfalls count in lengths with so many bits fewer
AREA_SHIFT = 23  # areas count in grains with so many bits more


class FloorTables(NamedTuple):
    """Items are the departments and then the points."""

    first: np.ndarray  # the state that each run shuffles
    areas: np.ndarray  # by node: 0 for the cuts
    true_areas: np.ndarray  # by department, in square lengths, as floats
    least_sides: np.ndarray
    pins: np.ndarray  # for each pinned room: its node's number, its lower x and y, and its upper x and y
    width: int
    height: int
    points: np.ndarray  # the centre of each
    weights: np.ndarray  # between each two items, the same both ways
    pairs: np.ndarray  # rows of two items and their weight, for each that is not 0
    inner_pairs: int  # the first so many are of two departments
    is_euclidean: bool
    largest_transfer: int  # 0 without spare floor
    usual_penalty: int
    hopeless: int  # a rise of the penalty that no gain is likely to pay for


class Geometry(NamedTuple):
    """Views of a chain's scratch. It has two: for its state, and for the draft that it has proposed."""

    # By node.
    ends: Any  # where the nodes of its parts end
    areas: Any
    boxes: Any  # four cells each: x, y, width and height
    # By item.
    xs: Any  # of its centre
    ys: Any
    shortfalls: Any  # of its cell's shorter side
    totals: Any


COST, SHORTFALL, VERDICT, CELLS = range(4)  # in `totals`; the last two only of a draft


class Scratch(NamedTuple):
    kept: Geometry
    drafted: Geometry
    draft: Any  # a state
    parents: Any  # by node
    positions: Any  # by department: its node
    cuts: Any  # these two list the nodes of the draft that differ
    cells: Any
    pinned: Any  # for each pinned room, its node if that is among those, and else −1


def scratch_cells(departments: int, items: int) -> int:
    return 2 * _layout_cells(departments, items) + 12 * departments + 2


@portable_part
def _layout_cells(departments: int, items: int) -> int:
    return 12 * departments + 2 * items + departments + 6


@portable_part
def views(tables: FloorTables, cells: Any) -> Scratch:
    n, items = len(tables.least_sides), len(tables.weights)
    size = _layout_cells(n, items)
    rest = cells[2 * size :]
    return Scratch(
        _layout(cells, n, items),
        _layout(cells[size:], n, items),
        rest[: 6 * n],
        rest[6 * n : 8 * n],
        rest[8 * n : 9 * n],
        rest[9 * n : 10 * n + 1],
        rest[10 * n + 1 : 11 * n + 2],
        rest[11 * n + 2 :],
    )


@portable_part
def _layout(cells: Any, n: int, items: int) -> Geometry:
    rest = cells[12 * n + 2 :]
    return Geometry(
        cells[: 2 * n + 1],
        cells[2 * n + 1 : 4 * n + 2],
        cells[4 * n + 2 : 12 * n + 2],
        rest[:items],
        rest[items : 2 * items],
        rest[2 * items : 2 * items + n],
        rest[2 * items + n :],
    )


@portable_part
def field(n: int, which: int, department: int) -> int:
    """Where a state has a department's SPARE, SQUEEZE, AIM_X or AIM_Y."""
    return (2 + which) * n - 1 + department

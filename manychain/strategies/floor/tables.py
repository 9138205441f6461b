"""The data that all chains of a floor share, and the layout of each chain's scratch.

A layout is a slicing tree, whose *nodes* are listed in prefix order (manychain/problems/floors/slicing.py). A
node is a *cut*, which divides a rectangle in two, or a leaf, which is the *cell* of one department. Its value is
0 to 3 for a cut, and else the department's number plus 4. A department's *room* lies in its cell, which may also
hold spare floor. A *grain* is a tiny unit of area.

A *part* is a subtree. The *draft* is the state that a chain has proposed. A *shortfall* is the length by which a
cell is too narrow for its room. In the functions' names and arguments, `cells` means the scratch's integers.

Chains count in integers. A float is only ever one product, quotient or root that is at once rounded down, so that
no compiler can fuse two operations, and every device has the same bits.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import portable_part

LENGTH_BITS = 50  # the bits of a length that spans the floor and all its points
CENTRE_SHIFT = 28  # Centres, distances and shortfalls are lengths shifted right by so many bits.
AREA_SHIFT = 23  # Areas are counted in grains shifted left by so many bits.


class FloorTables(NamedTuple):
    """A floor as the kernels read it. Its items are the departments, and then the fixed points."""

    first: np.ndarray  # the layout from which each run starts, after shuffling its departments
    areas: np.ndarray  # indexed by a node's value: 0 for a cut, or else the department's area
    true_areas: np.ndarray  # the area of each department as a float, in units of length squared
    least_sides: np.ndarray  # the shortest side that each department's room may have
    pins: np.ndarray  # for each pinned room: the value of its node, its lower x and y, and its upper x and y
    width: int
    height: int
    points: np.ndarray  # the x and y of each fixed point, in the units of a centre
    weights: np.ndarray  # the flow between each two items as an integer, the same both ways
    pairs: np.ndarray  # a row of two items and their weight, for each weight that is not 0
    inner_pairs: int  # the number of pairs of two departments, which come first
    is_euclidean: bool
    largest_transfer: int  # the most spare floor that a move passes between cells, in grains; 0 if none
    usual_penalty: int  # the price of a shortfall with which a chain starts: see chain.py
    hopeless: int  # the rise of the penalty above which a move is refused without counting its cost


class Geometry(NamedTuple):
    """The geometry of one layout, as views of a chain's scratch. The state has one, and the draft another."""

    # These three are indexed by the position of a node.
    ends: Any  # the position after the last node of its part
    areas: Any
    boxes: Any  # four numbers for each node: x, y, width and height
    # These three are indexed by item. Only departments have a shortfall.
    xs: Any  # the x of the item's centre
    ys: Any
    shortfalls: Any
    # This is indexed by the four constants below.
    totals: Any


# These index `totals`. Only a draft has the last two: VERDICT is the number by which its move is judged, and
# CELLS counts the cells of the part that the move has changed.
COST, SHORTFALL, VERDICT, CELLS = range(4)


class Scratch(NamedTuple):
    kept: Geometry  # the geometry of the chain's state
    drafted: Geometry  # the geometry of the draft
    draft: Any
    parents: Any  # for each node, the position of the cut above it
    positions: Any  # for each department, the position of its node
    cuts: Any  # the positions of the cuts in the changed part of the draft
    cells: Any  # the positions of the cells in that part
    pinned: Any  # for each pinned room, the position of its node if it is in that part, or else −1


def scratch_cells(departments: int, items: int) -> int:
    """Return the length of a chain's scratch."""
    # Two geometries, and then the other arrays of Scratch: 6n + 2n + n + (n + 1) + (n + 1) + n.
    return 2 * _layout_cells(departments, items) + 12 * departments + 2


@portable_part
def _layout_cells(departments: int, items: int) -> int:
    # The arrays of Geometry: (2n + 1) + (2n + 1) + 8n + items + items + n + 4, for n departments.
    return 12 * departments + 2 * items + departments + 6


@portable_part
def views(tables: FloorTables, cells: Any) -> Scratch:
    """Return a chain's flat scratch divided into its named arrays."""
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
    """Return the index at which a state holds a department's SPARE, SQUEEZE, AIM_X or AIM_Y.

    Those are its cell's spare floor, the axis along which its room is squeezed, and the point it lies nearest to.
    """
    # The 2n − 1 nodes come first, and then n entries for each field.
    return (2 + which) * n - 1 + department

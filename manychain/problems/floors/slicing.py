"""A layout as a list of integers, and the rectangles that it stands for.

The floor is cut in two, and so is each part, until every department has a *cell* of its own. A cut divides in
proportion to the areas on its sides. A cell may have spare floor beside its department. The *room* is then
squeezed along one axis as far as its shape allows, and lies as near to its *aim*, a point, as the cell lets it.

For n departments the list starts with the 2n − 1 nodes of this slicing tree in prefix order: each cut comes
before its two parts. Then come n each of: the cell's spare floor in *grains*, which are a tiny unit of area; the
axis of the squeeze; and the aim's x and y. Four more numbers may follow: the lower left and upper right corner of
a *window*, which is the only part of a roomy floor that is cut up.

For example, the nodes [0, 4, 1, 5, 6] divide x, with department 0 on the left. They then divide the right part
along y, with department 1 below department 2.

A *pinned* department has a cell like any other, but its room lies where the user says. A cut that would pass
through such a room gives way, and so the cells on one side of it get less than their share.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from manychain.problems.legend import Rectangle

CUTS = 4  # a node below this is a cut; any other is a department's number plus this
AXIS = 1  # the bit of a cut that is set if it divides y, and not x
REVERSED = 2  # the bit of a cut that is set if its first part lies at the higher coordinates
# These number the four fields that follow the nodes, each with an entry for every department.
SPARE, SQUEEZE, AIM_X, AIM_Y = range(4)
GRAIN_BITS = 29  # the floor's area is from 2²⁸ up to 2²⁹ grains
AIM_STEPS = 2**20  # the steps into which aims and windows divide each side of the floor
TRANSFER_SIZES = 7  # the number of amounts of spare floor that a move can transfer, each half the last
TOLERANCE = 1e-9  # relative slack in an area or a side, so that a room of 0.1 × 0.3 has the area 0.03


class Ground(NamedTuple):
    """The geometry of a floor: all that is needed to turn a layout into rectangles."""

    sides: tuple[float, float]  # the floor's width and height
    areas: np.ndarray  # the area of each department
    least_sides: np.ndarray  # the least width that each department's limits allow
    pins: Mapping[int, Rectangle] = {}  # the room of each pinned department

    @property
    def grain(self) -> float:
        """The unit of area in which spare floor is counted.

        It is a power of two, so round areas can fit exactly.
        """
        return math.ldexp(1, math.frexp(math.prod(self.sides))[1] - GRAIN_BITS)

    @property
    def largest_transfer(self) -> int:
        """The most spare floor that one move transfers, in grains. It is about one cell."""
        return 1 << (int(math.prod(self.sides) / self.grain / len(self.areas)).bit_length() - 1)

    @property
    def least_transfer(self) -> int:
        return max(1, self.largest_transfer >> (TRANSFER_SIZES - 1))

    @property
    def spare(self) -> int:
        """The area that no department needs, in grains.

        It counts as 0 if it is less than the least transfer. The cuts then spread it over all cells.
        """
        grains = int((math.prod(self.sides) - math.fsum(self.areas)) / self.grain)
        return grains if grains >= self.least_transfer else 0

    def window_of(self, layout: np.ndarray) -> tuple[int, ...]:
        """Return the corners of a layout's window, in `AIM_STEPS` of the floor's sides; () if it has none."""
        return tuple(layout[6 * len(self.areas) - 1 :].tolist())

    def within(self, window: tuple[int, ...]) -> tuple["Ground", np.ndarray]:
        """Return the ground of a window, and where its lower left corner lies."""
        if not window:
            return self, np.zeros(2)
        low, high = np.reshape(window, (2, 2)) / AIM_STEPS * self.sides
        return self._replace(sides=tuple((high - low).tolist())), low

    def why_no_layout(self, layout: np.ndarray) -> str | None:
        """Return the reason why an array is not a layout of this floor, or None if it is one."""
        n = len(self.areas)
        if layout.shape == (6 * n + 3,) and layout.dtype.kind in "iu" and not self.pins:
            inner = self.within(self.window_of(layout))[0]
            fits = layout.min() >= 0 and layout[-2:].max() <= AIM_STEPS and min(inner.sides) > 0
            return inner.why_no_layout(layout[:-4]) if fits else "its window is no part of the floor"
        if layout.shape != (6 * n - 1,) or layout.dtype.kind not in "iu":
            return f"it must be a list of {6 * n - 1} whole numbers"
        nodes, (spare, squeeze, *aims) = layout[: 2 * n - 1], layout[2 * n - 1 :].reshape(4, n)
        # In prefix order a cut opens one more part and a cell closes one. Only the last node may close them
        # all.
        open_parts = 1 + np.cumsum(np.where(nodes < CUTS, 1, -1))
        has_each_once = sorted(nodes[nodes >= CUTS] - CUTS) == list(range(n))
        if layout.min() < 0 or not has_each_once or open_parts[:-1].min(initial=1) < 1:
            return "its cuts do not give each department one cell"
        if sum(spare.tolist()) != self.spare or squeeze.max() > 1 or np.max(aims) > AIM_STEPS:
            return "it is of other areas or of another floor"
        return None

    def rooms(self, layout: np.ndarray) -> np.ndarray:
        """Return x, y, width and height of each department. A room that its cell cannot hold is too small."""
        n = len(self.areas)
        if window := self.window_of(layout):
            inner, corner = self.within(window)
            return inner.rooms(layout[:-4]) + np.r_[corner, 0, 0]
        spare, squeeze, *aims = layout[2 * n - 1 :].reshape(4, n)
        low, cell = self._cells(layout[: 2 * n - 1].tolist(), self.areas + spare * self.grain)
        each, sides, cell = np.arange(n), np.empty((n, 2)), np.maximum(cell, TOLERANCE**2 * min(self.sides))
        # Along the axis of the squeeze, a room's side is min(the cell's side, max(least side, area / the
        # cell's other side)). Its other side is area / that side, as far as the cell allows.
        narrow, wide = cell[each, squeeze], cell[each, 1 - squeeze]
        narrow = np.minimum(narrow, np.maximum(self.least_sides, self.areas / wide))
        sides[each, squeeze], sides[each, 1 - squeeze] = narrow, np.minimum(wide, self.areas / narrow)
        # Centre each room on its aim, and then push it back into its cell.
        wanted = np.transpose(aims) / AIM_STEPS * self.sides - sides / 2
        rooms = np.hstack([np.maximum(low, np.minimum(wanted, low + cell - sides)), sides])
        for department, room in self.pins.items():
            rooms[department] = room
        return rooms

    def too_narrow(self, layout: np.ndarray) -> np.ndarray:
        """Return the departments whose rooms are narrower than their limits allow."""
        return np.flatnonzero(self.rooms(layout)[:, 2:].min(axis=1) < self.least_sides * (1 - TOLERANCE))

    def _cells(self, nodes: list[int], areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower left corner and the sides of each department's cell, given the cells' areas."""
        # From the leaves up, find the shares of each cut's two parts. `below` is a stack of the parts' areas.
        shares, below = {}, list[float]()
        ends = list(range(1, len(nodes) + 1))  # where the nodes of each part end
        for position in reversed(range(len(nodes))):
            if nodes[position] < CUTS:
                first, second = below.pop(), below.pop()
                shares[position] = first / (first + second), second / (first + second)
                below.append(first + second)
                ends[position] = ends[ends[position + 1]]
            else:
                below.append(float(areas[nodes[position] - CUTS]))
        # From the top down, divide the rectangles. `parts` is a stack of x, y, width and height.
        cells, parts = np.empty((len(areas), 4)), [[0.0, 0.0, *self.sides]]
        for position, node in enumerate(nodes):
            part = parts.pop()
            if node >= CUTS:
                cells[node - CUTS] = part
                continue
            axis, one, other = node & AXIS, part.copy(), part.copy()
            one[2 + axis], other[2 + axis] = (share * part[2 + axis] for share in shares[position])
            lower, higher = (other, one) if node & REVERSED else (one, other)
            if self.pins:
                both = nodes[position + 1 : ends[position + 1]], nodes[ends[position + 1] : ends[position]]
                low_nodes, high_nodes = both[::-1] if node & REVERSED else both
                cut = self._beside_pins(part[axis] + lower[2 + axis], axis, low_nodes, high_nodes)
                lower[2 + axis] = min(max(cut - part[axis], 0), part[2 + axis])
                higher[2 + axis] = part[2 + axis] - lower[2 + axis]
            higher[axis] += lower[2 + axis]
            parts += [other, one]
        return cells[:, :2], cells[:, 2:]

    def _beside_pins(self, cut: float, axis: int, lower: list[int], higher: list[int]) -> float:
        """Return the position of a cut between the nodes `lower` and `higher`, moved clear of their pinned rooms.

        If one side is a single pinned department, the cut runs along the edge of its room.
        """
        below, above = (
            [self.pins[node - CUTS] for node in part if node - CUTS in self.pins] for part in (lower, higher)
        )
        # The clamps at the end turn an infinite cut into the room's edge.
        if below and len(lower) == 1:
            cut = -math.inf
        elif above and len(higher) == 1:
            cut = math.inf
        cut = min([cut, *(room[axis] for room in above)])
        return max([cut, *(room[axis] + room[2 + axis] for room in below)])


def renumbered(layout: np.ndarray, old: np.ndarray) -> list[int]:
    """Return the same layout with its departments renumbered, so that department `old[d]` becomes d."""
    nodes, fields, window = np.split(layout, [2 * len(old) - 1, 6 * len(old) - 1])
    nodes = np.r_[range(CUTS), CUTS + np.argsort(old)][nodes]
    return [*nodes.tolist(), *fields.reshape(4, -1)[:, old].ravel().tolist(), *window.tolist()]

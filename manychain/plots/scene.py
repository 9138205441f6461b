"""What a picture of a layout shows: rooms with their names, and where each item is.

A *room* here is any box that is drawn: a department's rectangle on a floor, or else a box around all the places
that have the same coordinates.

The *legend* is what a result keeps of its problem, such as labels and coordinates
(manychain/problems/legend.py).
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from manychain.plots.figures import as_floats
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.legend import Legend
from manychain.problems.own_costs import NOWHERE

MOST_NAMED = 64  # the most rooms that get names; more names would cover each other
MOST_SHARERS = 8  # the most items, and the most places, that are named in one room
ROOM_SHARE = 0.8  # a room's side as a share of the spacing of rooms, which leaves an aisle
SLIVER = 0.012  # the narrowest gap between rooms that is drawn, as a share of the floor's longer side
SAMPLED = 200  # the most places whose neighbours are measured, to choose the size of rooms


class DrawnRoom(NamedTuple):
    """The texts and the style of one room."""

    names: list[str]  # the labels of its items
    note: str  # the small line at its top, such as the place's own name
    is_marked: bool = False  # whether an item here moves
    is_pinned: bool = False  # whether the room was given, and stays as it is
    is_note_minor: bool = False  # whether the note gives way to the names


@dataclass(frozen=True, eq=False)
class Scene:
    """One layout, as boxes in the units of its coordinates."""

    boxes: np.ndarray  # x, y, width and height of each room; a fixed point has no sides
    rooms: list[DrawnRoom]  # the texts of each room, or none where there are too many to name
    homes: np.ndarray  # the room of each item, or NOWHERE
    flows: Graph
    outline: tuple[float, float, float, float] | None = None  # x, y, width and height of the floor
    plan: FloorPlan | None = None
    places: np.ndarray | None = None  # the place of each item, by which ways on the plan are found
    moved: np.ndarray | None = None  # whether each item moves

    @property
    def centres(self) -> np.ndarray:
        return self.boxes[:, :2] + self.boxes[:, 2:] / 2

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lower left and the upper right corner of all that is drawn."""
        boxes = self.boxes if self.outline is None else np.vstack([self.boxes, self.outline])
        return boxes[:, :2].min(axis=0), (boxes[:, :2] + boxes[:, 2:]).max(axis=0)

    @property
    def traffic(self) -> np.ndarray:
        """The flow into and out of each room's items; NaN for an empty room."""
        amounts, size = abs(as_floats(self.flows.weights)), self.flows.size
        of_items = np.bincount(self.flows.sources, amounts, size) + np.bincount(
            self.flows.targets, amounts, size
        )
        is_here = self.homes != NOWHERE
        traffic = np.bincount(self.homes[is_here], of_items[is_here], len(self.boxes))
        return np.where(np.bincount(self.homes[is_here], minlength=len(traffic)) > 0, traffic, np.nan)


def scene_of(legend: Legend, solution: list[int], moved: np.ndarray | None = None) -> Scene:
    """Return the scene of a solution. `moved` tells for each item whether to mark it as moving."""
    if legend.floor is not None:
        return _of_floor(legend, solution)
    points, places = as_floats(legend.positions), np.array(solution)
    centres, room_of = np.unique(points, axis=0, return_inverse=True)  # Places at one point share a room.
    room_of, plan, outline = room_of.ravel(), legend.plan, None
    if plan is None:
        sides = _sides(centres)
    else:
        sides = _sides_on_a_plan(centres, plan.cell_size)
        # The floor's corner follows from the first place, which lies at the centre of its cell of the plan.
        x, y = points[0] - (plan.places[0] + 0.5) * plan.cell_size
        outline = x, y, plan.shape[0] * plan.cell_size, plan.shape[1] * plan.cell_size
    homes = np.where(places == NOWHERE, NOWHERE, room_of[places])
    rooms = [
        _room(legend, np.flatnonzero(homes == room), np.flatnonzero(room_of == room), moved)
        for room in range(len(centres) if len(centres) <= MOST_NAMED else 0)
    ]
    return Scene(
        np.hstack([centres - sides / 2, sides]), rooms, homes, legend.flows, outline, plan, places, moved
    )


def _of_floor(legend: Legend, solution: list[int]) -> Scene:
    floor = legend.floor
    assert floor is not None
    # Each department is a room. Its note is its size, which is minor, and it is never marked as moving.
    boxes = floor.rectangles(solution)
    rooms = [
        DrawnRoom([floor.item_label(item)], f"{width:.3g} × {height:.3g}", False, item in floor.pinned, True)
        for item, (_, _, width, height) in enumerate(boxes if len(boxes) <= MOST_NAMED else ())
    ]
    outline = 0, 0, floor.width, floor.height
    return Scene(_without_slivers(boxes, outline[2:]), rooms, np.arange(len(boxes)), legend.flows, outline)


def _without_slivers(boxes: np.ndarray, sides: tuple[float, float]) -> np.ndarray:
    """Return the boxes grown across narrow gaps, which would look like double walls. `sides` are the floor's."""
    # A row of `corners` is x0, y0, x1, y1. So a box spans the columns `axis` to `2 + axis` along an axis, and
    # `1 - axis` to `3 - axis` across it.
    corners, sliver = np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]), SLIVER * max(sides)
    rooms = np.flatnonzero(boxes[:, 2] > 0)
    for axis, room in product((0, 1), rooms):
        own, others = corners[room], corners[rooms[rooms != room]]
        shared = np.minimum(own[3 - axis], others[:, 3 - axis]) - np.maximum(
            own[1 - axis], others[:, 1 - axis]
        )
        # Of the rooms that overlap this one across the axis, find the nearest edge on either side.
        facing = others[shared > 1e-6 * sliver]
        ahead = facing[facing[:, 2 + axis] > own[2 + axis], axis].min(initial=sides[axis])
        behind = facing[facing[:, axis] < own[axis], 2 + axis].max(initial=0)
        own[2 + axis] = ahead if 0 < ahead - own[2 + axis] < sliver else own[2 + axis]
        own[axis] = behind if 0 < own[axis] - behind < sliver else own[axis]
    return np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])


def _room(legend: Legend, items: np.ndarray, places: np.ndarray, moved: np.ndarray | None) -> DrawnRoom:
    """Return the room that holds these items and stands for these places."""
    is_marked = moved is not None and bool(moved[items].any())
    names = []
    for item in items[:MOST_SHARERS]:
        # In a shared room, the mark alone would not tell which item moves.
        is_mover = len(items) > 1 and moved is not None and moved[item]
        names.append(str(legend.item(item)) + (" (moves)" if is_mover else ""))
    if len(items) > MOST_SHARERS:
        names.append(f"and {len(items) - MOST_SHARERS} more")
    note = ", ".join(str(legend.place(place)) for place in places[:MOST_SHARERS])
    if len(items) == 1 and items[0] in legend.fixed:
        note += " (fixed)"
    return DrawnRoom(names, note, is_marked)


def _sides_on_a_plan(centres: np.ndarray, cell_size: float) -> np.ndarray:
    """Return the width and height of each room on a floor plan.

    Walls are drawn thin, so a room with no other beside it can reach beyond its cell.
    """
    if len(centres) > MOST_NAMED:
        return np.full(centres.shape, float(cell_size))
    are_beside = (abs(centres[:, None] - centres) < 1.5 * cell_size).all(axis=2).sum(axis=1) > 1
    are_beside |= are_beside.mean() > 1 / 4  # Many rooms of two sizes would seem to mean something.
    # In cells, a room beside another is 0.94 square, which leaves a gap. A lone one is 1.55 by 1.2.
    return cell_size * np.where(are_beside[:, None], 0.94, [1.55, 1.2])


def _sides(centres: np.ndarray) -> np.ndarray:
    """Return the width and height of each room, where only the rooms' centres are known.

    All have one shape, as large as the usual spacing allows. Those with a nearer neighbour are smaller.
    """
    if len(centres) == 1:
        return np.ones((1, 2))
    # Measure from each sampled room to its nearest neighbour that lies more sideways, and more up or down.
    to_right, above = [], []
    for centre in centres[:: 1 + len(centres) // SAMPLED]:
        across, along = abs(centres - centre).T
        to_right.append(across[across > along].min(initial=np.inf))
        above.append(along[(along >= across) & (along > 0)].min(initial=np.inf))
    width, height = np.median(to_right), np.median(above)
    # A room is at most twice as wide as high, and at most 1.25 times as high as wide.
    usual = np.array([min(width, 2 * height), min(height, 1.25 * width)])
    if len(centres) > SAMPLED:
        return np.tile(usual, (len(centres), 1))
    # These are the distances in units of the usual room. The 1 on the diagonal caps a room at that size.
    gaps = (abs(centres[:, None] - centres) / usual).max(axis=2) + np.eye(len(centres))
    return ROOM_SHARE * gaps.min(axis=1, keepdims=True) * usual

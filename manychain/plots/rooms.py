"""Draw the floor, its walls and its rooms. Rooms have names or, if they are many, a colour for their traffic.

A room's *note* is the small line at its top, such as the name of the place or the room's size.

A *scene* is one layout as boxes, and a *room* is any such box (scene.py). A room's *traffic* is the flow into
and out of its items. A *lettering* is lines of text with their font size (lettering.py).
"""

from typing import Any

import numpy as np

from manychain.plots.figures import MAIN_COLOUR
from manychain.plots.lettering import LARGEST_TYPE, Lettering, fitted
from manychain.plots.scene import DrawnRoom, Scene
from manychain.problems.graphs.floor_plan import FloorPlan

MOST_PATCHES = 5000  # With more rooms than this, traffic is averaged over hexagons of the floor.
# These are the colours of rooms by their kind, and of the floor, walls, edges and notes.
ROOM, MOVED, EMPTY, FLOOR, WALL = "#dcebf7", "#cdeccf", "#ffffff", "#f6f5f1", "#4a4f57"
MOVED_EDGE, EMPTY_EDGE, NOTE = "#1e7d34", "#a9afb6", "#5b6670"
UNUSED, PINNED = "#e4e6e9", "#d9d9de"
NOTE_TYPE = 7.5  # the largest font size of a note, in points
NOTE_HEIGHT = 12  # the greatest height of a note, in points
NOTE_SHARE = 0.5  # the greatest share of a room's height that a note may take, if the room has items
THICKNESS = 0.24  # the thickness of a wall, in cells


def draw_floor(axes: Any, scene: Scene) -> None:
    """Draw the floor's ground with its outline or its walls, if the scene has a floor."""
    from matplotlib.patches import PathPatch, Rectangle
    from matplotlib.path import Path

    if scene.outline is None:
        return
    x, y, width, height = scene.outline
    axes.add_patch(Rectangle((x, y), width, height, facecolor=FLOOR, linewidth=0, zorder=0))
    if scene.plan is None:
        axes.add_patch(Rectangle((x, y), width, height, fill=False, edgecolor=WALL, linewidth=2.5, zorder=2))
    elif len(scene.plan.walls):
        boxes = _corners(_wall_boxes(scene.plan) * scene.plan.cell_size) + np.array([x, y])
        axes.add_artist(
            PathPatch(Path.make_compound_path_from_polys(boxes), color=WALL, linewidth=0, antialiased=False)
        )


def draw_rooms(axes: Any, scene: Scene, points: float) -> dict[int, Any]:
    """Draw all rooms but the fixed points, and return the patch behind each one's names by its room.

    `points` is the number of typographic points in one unit of the floor's length. No names are set larger than
    the median size that fits, so that the rooms look alike.
    """
    sides = {room: box[2:] * points for room, box in enumerate(scene.boxes) if box[2]}
    notes = {room: _note(scene.rooms[room], *each) for room, each in sides.items()}

    def lettered(room: int, largest: float) -> Lettering:
        return fitted(
            scene.rooms[room].names, sides[room][0], sides[room][1] - notes[room].extent[1], largest
        )

    sizes = [each.size for room in sides if (each := lettered(room, LARGEST_TYPE)).lines]
    usual = float(np.median(sizes or [LARGEST_TYPE]))
    return {
        room: _draw_room(
            axes, scene.rooms[room], scene.boxes[room], lettered(room, usual), notes[room], points
        )
        for room in sides
    }


def _note(room: DrawnRoom, width: float, height: float) -> Lettering:
    """Return the lettering of a room's note, for a room of `width` by `height` points.

    A place's name takes its space before the items' names do. A minor note, such as a size, is left out if it
    would be cut short or would cramp the names.
    """
    share = NOTE_SHARE if room.names else 1
    for text in room.note, room.note.removesuffix(" (fixed)"):
        note = fitted([text] if text else [], width, min(share * height, NOTE_HEIGHT), NOTE_TYPE)
        if note.lines == [text]:
            break
    is_in_the_way = room.is_note_minor and (
        note.lines != [room.note]
        or fitted(room.names, width, height - note.extent[1], NOTE_TYPE)
        != fitted(room.names, width, height, NOTE_TYPE)
    )
    return note._replace(lines=[]) if is_in_the_way or note.angle else note


def draw_traffic(axes: Any, scene: Scene) -> Any:
    """Colour the rooms by their traffic, and return the artist from which a colour bar is made."""
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    colours, traffic = colormaps["YlOrRd"].with_extremes(bad=UNUSED), scene.traffic
    if len(scene.boxes) > MOST_PATCHES:
        centres = scene.centres[~np.isnan(traffic)].T
        return axes.hexbin(
            *centres, C=traffic[~np.isnan(traffic)], gridsize=70, cmap=colours, rasterized=True
        )
    rooms = PolyCollection(
        list(_corners(scene.boxes)), array=traffic, cmap=colours, edgecolors=NOTE, linewidths=0.3
    )
    axes.add_collection(rooms)
    if scene.moved is not None:
        marked = list(_corners(scene.boxes[scene.homes[scene.moved]]))
        axes.add_collection(PolyCollection(marked, facecolors="none", edgecolors=MOVED_EDGE, linewidths=1.6))
    axes.scatter(*scene.boxes[scene.boxes[:, 2] == 0, :2].T, color=WALL, marker="s", zorder=4)
    return rooms


def _corners(boxes: np.ndarray) -> np.ndarray:
    """Return the four corners of each box, given its x, y, width and height."""
    return boxes[:, None, :2] + boxes[:, None, 2:] * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def _wall_boxes(plan: FloorPlan) -> np.ndarray:
    """Return the boxes that draw a plan's walls as thin lines, in units of cells.

    There is a post in each cell of wall, a bar between each two neighbours, and a block between any four.
    """
    # The extra row and column stay False, so an index one beyond either edge finds no wall.
    is_wall, boxes = np.zeros(np.add(plan.shape, 1), bool), []
    x, y = plan.walls.T
    is_wall[x, y] = True
    # These offsets give the posts, the bars along x, the bars along y, and the blocks.
    for across, along in (0, 0), (1, 0), (0, 1), (1, 1):
        cells = plan.walls[is_wall[x + across, y] & is_wall[x, y + along] & is_wall[x + across, y + along]]
        sides = np.tile([across + THICKNESS, along + THICKNESS], (len(cells), 1))
        boxes.append(np.hstack([cells + (1 - THICKNESS) / 2, sides]))
    for axis in 0, 1:  # A wall that ends in a cell at the floor's edge is extended to that edge.
        step = np.eye(2, dtype=int)[1 - axis]
        is_end = ~is_wall[tuple((plan.walls + step).T)] & ~is_wall[tuple((plan.walls - step).T)]
        for edge, offset in (0, 0), (plan.shape[axis] - 1, 0.5):
            cells = plan.walls[is_end & (plan.walls[:, axis] == edge)]
            corners = cells + np.where(step, (1 - THICKNESS) / 2, offset)
            boxes.append(np.hstack([corners, np.tile(np.where(step, THICKNESS, 0.5), (len(cells), 1))]))
    return np.vstack(boxes)


def _draw_room(
    axes: Any, room: DrawnRoom, box: np.ndarray, names: Lettering, note: Lettering, points: float
) -> Any:
    """Draw one room with its names and its note, and return the patch behind the names."""
    from matplotlib.patches import Rectangle

    x, y, width, height = box.tolist()
    style: dict[str, Any] = {"facecolor": EMPTY, "edgecolor": EMPTY_EDGE, "linestyle": "--", "linewidth": 0.8}
    if room.is_marked:
        style = {"facecolor": MOVED, "edgecolor": MOVED_EDGE, "linewidth": 1.6}
    elif room.names:
        style = {"facecolor": PINNED if room.is_pinned else ROOM, "edgecolor": MAIN_COLOUR, "linewidth": 1}
    axes.add_patch(Rectangle((x, y), width, height, zorder=1, **style))
    backing = {"boxstyle": "round,pad=0.06", "facecolor": style["facecolor"], "linewidth": 0}
    above = {"usetex": False, "zorder": 4, "bbox": backing, "ha": "center", "va": "center"}
    note_width, note_height = np.array(note.extent) / points
    if note.lines:
        axes.text(
            x + note_width / 2, y + height - note_height / 2, note.text, size=note.size, color=NOTE, **above
        )
    lowering = max(0, note_height - (height - names.extent[1] / points) / 2)
    middle = x + width / 2, y + height / 2 - lowering
    return axes.text(*middle, names.text, size=names.size, rotation=names.angle, **above).get_bbox_patch()

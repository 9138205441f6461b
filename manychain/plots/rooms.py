"""The floor, its walls and its rooms: with names, or coloured by their traffic."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from rich.cells import cell_len

from manychain.plots.figures import MAIN_COLOUR, plain
from manychain.plots.scene import Room, Scene
from manychain.problems.graphs.floor_plan import FloorPlan

LARGEST_TYPE, SMALLEST_TYPE = 11.0, 5.5  # points
LETTER_WIDTH, LINE_HEIGHT = 0.6, 1.25  # in sizes of the type
LONGEST_NAME, NAME_WIDTH = 28, 11
MOST_PATCHES = 5000  # more rooms are averaged over patches of the floor
ROOM, MOVED, EMPTY, FLOOR, WALL = "#dcebf7", "#cdeccf", "#ffffff", "#f6f5f1", "#4a4f57"
MOVED_EDGE, EMPTY_EDGE, NOTE = "#1e7d34", "#a9afb6", "#5b6670"
UNUSED = "#e4e6e9"
THICKNESS = 0.24  # of a wall, in cells


class Lettering(NamedTuple):
    lines: list[str]
    size: float
    angle: int


def draw_floor(axes: Any, scene: Scene) -> None:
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


def draw_rooms(axes: Any, scene: Scene, points: float) -> list[Any]:
    """Gives the patch behind each room's names. So many `points` of type make a unit of length."""
    fitted = [_fitted(room, *box[2:] * points) for room, box in zip(scene.rooms, scene.boxes, strict=True)]
    usual = float(np.median([each.size for each in fitted if each.lines] or [LARGEST_TYPE]))
    return [
        _draw_room(axes, room, box, lettering._replace(size=min(lettering.size, usual)), points)
        for room, box, lettering in zip(scene.rooms, scene.boxes, fitted, strict=True)
    ]


def draw_traffic(axes: Any, scene: Scene) -> Any:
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
    return boxes[:, None, :2] + boxes[:, None, 2:] * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])


def _wall_boxes(plan: FloorPlan) -> np.ndarray:
    """A post in each cell, bars between neighbours, and a block between any four."""
    is_wall, boxes = np.zeros(np.add(plan.shape, 1), bool), []
    x, y = plan.walls.T
    is_wall[x, y] = True
    for across, along in (0, 0), (1, 0), (0, 1), (1, 1):
        cells = plan.walls[is_wall[x + across, y] & is_wall[x, y + along] & is_wall[x + across, y + along]]
        sides = np.tile([across + THICKNESS, along + THICKNESS], (len(cells), 1))
        boxes.append(np.hstack([cells + (1 - THICKNESS) / 2, sides]))
    for axis in 0, 1:  # a wall that ends at the floor's edge reaches it
        step = np.eye(2, dtype=int)[1 - axis]
        is_end = ~is_wall[tuple((plan.walls + step).T)] & ~is_wall[tuple((plan.walls - step).T)]
        for edge, offset in (0, 0), (plan.shape[axis] - 1, 0.5):
            cells = plan.walls[is_end & (plan.walls[:, axis] == edge)]
            corners = cells + np.where(step, (1 - THICKNESS) / 2, offset)
            boxes.append(np.hstack([corners, np.tile(np.where(step, THICKNESS, 0.5), (len(cells), 1))]))
    return np.vstack(boxes)


def _draw_room(axes: Any, room: Room, box: np.ndarray, lettering: Lettering, points: float) -> Any:
    from matplotlib.patches import Rectangle

    x, y, width, height = box.tolist()
    style: dict[str, Any] = {"facecolor": EMPTY, "edgecolor": EMPTY_EDGE, "linestyle": "--", "linewidth": 0.8}
    if room.is_marked:
        style = {"facecolor": MOVED, "edgecolor": MOVED_EDGE, "linewidth": 1.6}
    elif room.names:
        style = {"facecolor": ROOM, "edgecolor": MAIN_COLOUR, "linewidth": 1}
    backing = {"boxstyle": "round,pad=0.12", "facecolor": style["facecolor"], "linewidth": 0}
    if width:
        axes.add_patch(Rectangle((x, y), width, height, zorder=1, **style))
    else:  # a fixed point
        backing = {"boxstyle": "round,pad=0.3", "facecolor": "white", "edgecolor": WALL}
    above = {"usetex": False, "zorder": 4, "bbox": backing}
    lines, size, angle = lettering
    note, note_size = plain(room.note, LONGEST_NAME), max(SMALLEST_TYPE, 0.75 * size)
    taken = _extent(lines, angle)[1] * size
    if _extent([note], 0)[0] * note_size < width * points and taken + 2.4 * note_size < height * points:
        corner = {"xytext": (2.5, -2.5), "textcoords": "offset points", "va": "top"}
        axes.annotate(note, (x, y + height), size=note_size, color=NOTE, **corner, **above)
    middle = x + width / 2, y + height / 2
    text = axes.text(*middle, "\n".join(lines), size=size, rotation=angle, ha="center", va="center", **above)
    return text.get_bbox_patch()


def _fitted(room: Room, width: float, height: float) -> Lettering:
    """The one that fills so many points best. Upright type must be much smaller before it is turned."""
    names = [plain(name, LONGEST_NAME) for name in room.names]
    if not width:
        return Lettering(names, LARGEST_TYPE, 0)
    wrapped = textwrap.wrap(names[0], NAME_WIDTH, break_long_words=False) if len(names) == 1 else names
    choices = []
    for angle in 0, 90:
        for lines in names, wrapped:
            across, down = _extent(lines, angle)
            choices.append(Lettering(lines, min(LARGEST_TYPE, width / across, height / down), angle))
    best = max(choices, key=lambda each: each.size / (1.5 if each.angle else 1))
    return best._replace(size=max(SMALLEST_TYPE, best.size))


def _extent(lines: list[str], angle: int) -> tuple[float, float]:
    """Its width and height, in sizes of the type."""
    across, down = (max(map(cell_len, lines), default=0) + 1) * LETTER_WIDTH, (len(lines) + 0.2) * LINE_HEIGHT
    return (down, across) if angle else (across, down)

"""Draw a floor's fixed points, here all called docks: each is marked, and named outside the nearest wall.

A *scene* is one layout as boxes, and a *room* is any such box (scene.py). A fixed point is a room without
sides. A *lettering* is lines of text with their font size (lettering.py).
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.plots.lettering import Lettering, shortened, wrapped
from manychain.plots.rooms import WALL
from manychain.plots.scene import Scene

TYPE = 8.5  # the font size of a name, in points
LINE_LENGTH = 14  # the characters after which a name is wrapped
LONGEST_NAME = 40  # the characters after which a name is cut short
GAP = 9  # points between the wall and a name


class Dock(NamedTuple):
    """A fixed point, with its name and the wall of the floor outside which that stands."""

    room: int  # its index among the scene's boxes
    axis: int  # 0 for the left or right wall, and 1 for the lower or upper one
    is_high: bool  # whether it is the right or the upper wall
    lettering: Lettering


def docks_of(scene: Scene) -> list[Dock]:
    """Return the docks of a scene, or none if it has too many rooms to name."""
    low, high = scene.bounds
    docks = []
    for room in np.flatnonzero(scene.boxes[:, 2] == 0).tolist() if scene.rooms else ():
        # The four distances are those to the left, lower, right and upper wall, in that order.
        is_high, axis = divmod(int(np.argmin([scene.centres[room] - low, high - scene.centres[room]])), 2)
        name = shortened(scene.rooms[room].names[0], LONGEST_NAME)
        docks.append(Dock(room, axis, bool(is_high), Lettering(wrapped(name, LINE_LENGTH), TYPE)))
    return docks


def margins_for(docks: list[Dock]) -> np.ndarray:
    """Return the margins that the names need, in points, as [[left, below], [right, above]]."""
    margins = np.zeros((2, 2))
    for _, axis, is_high, lettering in docks:
        margins[int(is_high), axis] = max(margins[int(is_high), axis], GAP + lettering.extent[axis])
    return margins


def draw_docks(axes: Any, scene: Scene, points: float) -> dict[int, Any]:
    """Draw the docks, and return the patch behind each name by its room.

    `points` is the number of typographic points in one unit of the floor's length.
    """
    docks, bounds, patches = docks_of(scene), scene.bounds, {}
    for axis, is_high in {(dock.axis, dock.is_high) for dock in docks}:
        along = 1 - axis
        on_wall = [dock for dock in docks if (dock.axis, dock.is_high) == (axis, is_high)]
        on_wall.sort(key=lambda dock: scene.centres[dock.room, along])
        lengths = np.array([dock.lettering.extent[along] for dock in on_wall]) / points
        shrinking = min(1, (bounds[1][along] - bounds[0][along]) / lengths.sum())
        wanted = scene.centres[[dock.room for dock in on_wall], along]
        middles = _spread(wanted, lengths * shrinking, bounds[0][along], bounds[1][along])
        for dock, middle in zip(on_wall, middles, strict=True):
            lettering, at = dock.lettering._replace(size=TYPE * shrinking), np.full(2, middle)
            at[axis] = bounds[is_high][axis] + (2 * is_high - 1) * (GAP + lettering.extent[axis] / 2) / points
            axes.plot(*np.transpose([scene.centres[dock.room], at]), color=WALL, linewidth=0.6, zorder=3)
            axes.plot(*scene.centres[dock.room], marker="s", markersize=7, color=WALL, zorder=4)
            backing = {"boxstyle": "round,pad=0.12", "facecolor": "white", "linewidth": 0}
            style = {"ha": "center", "va": "center", "usetex": False, "zorder": 4, "bbox": backing}
            patches[dock.room] = axes.text(*at, lettering.text, size=lettering.size, **style).get_bbox_patch()
    return patches


def _spread(wanted: np.ndarray, lengths: np.ndarray, low: float, high: float) -> np.ndarray:
    """Return a middle for each label along a wall from `low` to `high`, such that no labels overlap.

    The labels have these `lengths`, and stay near the `wanted` middles, which are in rising order.

    Packed tightly from 0, label k would have the middle before[k]. Its real middle is before[k] + shift[k],
    and no labels overlap as long as the shifts never fall. So a shift is the running maximum of wanted −
    before, kept between `low` and `high` − Σ lengths.
    """
    before = np.cumsum(lengths) - lengths / 2
    return before + np.minimum(np.maximum.accumulate(np.maximum(wanted - before, low)), high - lengths.sum())

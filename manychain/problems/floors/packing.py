"""Layouts and windows of a floor that take no search. They go by the shapes alone, and ignore the flows.

A layout is a slicing tree: cuts divide the floor until each room has a *cell*, which may include spare floor.
That is counted in *grains*, a tiny unit of area. A *window* is the part of a roomy floor that is cut up.
The tree's *nodes* are listed in prefix order: 0 cuts x, 1 cuts y, and CUTS + k is room k. slicing.py defines the
rest of a layout's list of integers, and `Ground`, which holds the floor's sides and the rooms' areas and limits.
"""

import math

import numpy as np

from manychain.problems.floors.slicing import AIM_STEPS, AXIS, CUTS, Ground

WINDOW_FILLING = 0.55  # the share of a window that the rooms take
WINDOW_GROWTH = 1.15  # the factor by which a window's area grows until the rooms' shapes fit
# A window has space for this many of the largest room along each side, so that a few rooms can lie in any way.
FEWEST_ROOMS_ACROSS = 3
LARGEST_WINDOW = 0.9  # a share of the floor; a larger window would gain nothing


def plain_layout(ground: Ground) -> list[int]:
    """Return whichever of three simple layouts has the fewest rooms that are too narrow."""
    layouts = filter(None, [_halved(ground), _in_rows(ground, 0), _in_rows(ground, 1)])
    return min(layouts, key=lambda layout: len(ground.too_narrow(np.array(layout))))


def _halved(ground: Ground) -> list[int]:
    """Return a layout that sorts the rooms by area, and halves them again and again across the longer side.

    Most cells come out nearly square.
    """
    # `parts` is a stack of groups of rooms, each with the sides of its rectangle.
    spare = _shared(ground, ground.areas, ground.least_transfer)
    areas, nodes = ground.areas + spare * ground.grain, []
    parts = [(np.argsort(-areas, kind="stable"), ground.sides)]
    while parts:
        group, (width, height) = parts.pop()
        if len(group) == 1:
            nodes.append(CUTS + group[0])
            continue
        shares = np.cumsum(areas[group]) / math.fsum(areas[group])
        count = 1 + int(abs(shares[:-1] - 0.5).argmin())
        nodes.append(AXIS * (height > width))
        for part, share in (group[count:], 1 - shares[count - 1]), (group[:count], shares[count - 1]):
            parts.append((part, (width, height * share) if height > width else (width * share, height)))
    return _layout(nodes, spare)


def _in_rows(ground: Ground, axis: int) -> list[int] | None:
    """Return a layout in rows along `axis`, or None if they do not fit or the floor has no spare area.

    Each row is as deep as its first room must be. That suits strict shapes on a floor with area to spare.
    """
    length, cells = ground.sides[axis], np.zeros(len(ground.areas))
    rows: list[list[int]] = []
    depths: list[float] = []
    # Put each room into the first row with space, or open a new row. The widest limits go first. `cells`
    # holds the area that a room takes in its row, which is more than its own if it would else be too narrow.
    for room in np.argsort(-ground.least_sides, kind="stable").tolist():
        area, least = ground.areas[room], ground.least_sides[room]
        free = (length * depth - math.fsum(cells[row]) for row, depth in zip(rows, depths, strict=True))
        fitting = [index for index, left in enumerate(free) if max(area, least * depths[index]) <= left]
        if not fitting:
            rows.append([])
            depths.append(max(least, area / length))
        index = fitting[0] if fitting else -1
        rows[index].append(room)
        cells[room] = max(area, least * depths[index])
    # Enlarge the rows to fill the floor, and the cells to fill their rows. Then write the cuts: one between
    # each row and the later ones, and one fewer than its rooms within a row.
    stretch = ground.sides[1 - axis] / math.fsum(depths)
    if stretch < 1 or not ground.spare:
        return None
    nodes = []
    for row, depth in zip(rows, depths, strict=True):
        cells[row] *= stretch * depth * length / math.fsum(cells[row])
        if row is not rows[-1]:
            nodes.append(1 - axis)
        nodes += [*[axis] * (len(row) - 1), *(CUTS + room for room in row)]
    return _layout(nodes, _shared(ground, np.maximum(cells - ground.areas, 0), 1))


def _shared(ground: Ground, claims: np.ndarray, portion: int) -> np.ndarray:
    """Divide the spare grains in proportion to `claims`, in multiples of `portion`. The largest gets the rest."""
    spare = (claims / math.fsum(claims) * (ground.spare // portion)).astype(np.int64) * portion
    spare[claims.argmax()] += ground.spare - spare.sum()
    return spare


def _layout(nodes: list[int], spare: np.ndarray) -> list[int]:
    """Return the layout with these nodes and spare grains.

    In a cell with spare floor, each room is narrowed along x, and lies as near the floor's centre as it can.
    """
    return [*map(int, nodes), *spare.tolist(), *[0] * len(spare), *[AIM_STEPS // 2] * (2 * len(spare))]


def window_for(ground: Ground, anchors: np.ndarray) -> tuple[int, ...]:
    """Return the window of a roomy floor in which rooms that attract each other will lie; () for the whole floor.

    It is about square, reaches each of the `anchors`, which are fixed points, and surely has room for all shapes.
    It is given as (left, bottom, right, top), with each side of the floor divided into AIM_STEPS steps.
    """
    sides = np.array(ground.sides)
    anchors = np.clip(anchors, 0, sides) if len(anchors) else np.zeros((1, 2))
    low, high, area = anchors.min(axis=0), anchors.max(axis=0), math.fsum(ground.areas) / WINDOW_FILLING
    area = max(area, FEWEST_ROOMS_ACROSS**2 * ground.areas.max())
    # Grow the window until a plain layout within it has no room that is too narrow.
    while area < LARGEST_WINDOW * sides.prod():
        extent = np.minimum(sides, np.maximum(high - low, max(math.sqrt(area), area / sides.min())))
        corner = np.clip((low + high - extent) / 2, 0, sides - extent)
        steps = np.r_[np.floor(corner / sides * AIM_STEPS), np.ceil((corner + extent) / sides * AIM_STEPS)]
        window = tuple(steps.clip(0, AIM_STEPS).astype(int).tolist())
        inner = ground.within(window)[0]
        if not len(inner.too_narrow(np.array(plain_layout(inner)))):
            return window if extent.prod() < LARGEST_WINDOW * sides.prod() else ()
        area *= WINDOW_GROWTH
    return ()

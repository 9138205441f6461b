"""Check rooms as rectangles, by the user's own areas and limits. Nothing here knows how they were cut.

A row of `rooms` has x and y of the lower left corner, the width and the height. `sides` are those of the floor.
"""

from collections.abc import Iterator

import numpy as np

from manychain.problems.floors.slicing import TOLERANCE


def misshapen(rooms: np.ndarray, max_aspects: np.ndarray, min_sides: np.ndarray) -> np.ndarray:
    """Return the indices of the rooms that are too long or too narrow."""
    short, long = np.sort(rooms[:, 2:]).T
    # A side that is short by the tolerance makes the other longer by as much, so the aspect needs more slack.
    is_too_long = long > short * max_aspects * (1 + 3 * TOLERANCE)
    return np.flatnonzero(is_too_long | (short < min_sides * (1 - TOLERANCE)))


def faults(
    rooms: np.ndarray, areas: np.ndarray, sides: tuple[float, float], names: list[str]
) -> Iterator[str]:
    """Describe, as a rule that is broken, each room that lacks its area, leaves the floor or overlaps another."""
    for room in np.flatnonzero(abs(rooms[:, 2] * rooms[:, 3] - areas) > TOLERANCE * areas):
        yield f"{names[room]} with an area of {areas[room]:.12g}"
    yield from (f"{names[room]} within the floor" for room in outside(rooms, sides))
    yield from (
        f"{names[one]} and {names[other]} without overlap" for one, other in overlapping(rooms, sides)
    )


def outside(rooms: np.ndarray, sides: tuple[float, float], tolerance: float = TOLERANCE) -> np.ndarray:
    """Return the indices of the rooms that leave the floor by more than `tolerance` of its side."""
    slack = tolerance * np.array(sides)
    return np.flatnonzero(
        ((rooms[:, :2] < -slack) | (rooms[:, :2] + rooms[:, 2:] > sides + slack)).any(axis=1)
    )


def overlapping(rooms: np.ndarray, sides: tuple[float, float], tolerance: float = TOLERANCE) -> np.ndarray:
    """Return the pairs of indices of rooms that overlap by more than `tolerance` of the floor along both axes."""
    low, high = rooms[:, :2], rooms[:, :2] + rooms[:, 2:]
    shared = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    return np.argwhere(np.triu((shared > tolerance * np.array(sides)).all(axis=2), 1))

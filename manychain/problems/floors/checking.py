"""Judge rooms as rectangles, by the user's own areas and limits. Nothing here knows how they were cut."""

from collections.abc import Iterator

import numpy as np

from manychain.problems.floors.slicing import TOLERANCE


def misshapen(rooms: np.ndarray, max_aspects: np.ndarray, min_sides: np.ndarray) -> np.ndarray:
    """Return the rooms that are too long or too narrow. A row of `rooms` has x, y, width and height."""
    short, long = np.sort(rooms[:, 2:]).T
    # A side that is within the tolerance makes the other longer by as much.
    is_too_long = long > short * max_aspects * (1 + 3 * TOLERANCE)
    return np.flatnonzero(is_too_long | (short < min_sides * (1 - TOLERANCE)))


def faults(
    rooms: np.ndarray, areas: np.ndarray, sides: tuple[float, float], names: list[str]
) -> Iterator[str]:
    """Describe, as a rule that is broken, each room that lacks its area, leaves the floor or overlaps another."""
    low, high, slack = rooms[:, :2], rooms[:, :2] + rooms[:, 2:], TOLERANCE * np.array(sides)
    for room in np.flatnonzero(abs(rooms[:, 2] * rooms[:, 3] - areas) > TOLERANCE * areas):
        yield f"{names[room]} with an area of {areas[room]:.12g}"
    for room in np.flatnonzero(((low < -slack) | (high > sides + slack)).any(axis=1)):
        yield f"{names[room]} within the floor"
    overlap = (np.minimum(high[:, None], high) - np.maximum(low[:, None], low) > slack).all(axis=2)
    for first, second in np.argwhere(np.triu(overlap, 1)):
        yield f"{names[first]} and {names[second]} without overlap"

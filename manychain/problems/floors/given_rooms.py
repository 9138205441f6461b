"""Check the rooms that the user gives as rectangles: those of the current layout, or those that are pinned."""

import os
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from manychain.problems.checks import finite_number
from manychain.problems.errors import InputError
from manychain.problems.floors.checking import outside, overlapping
from manychain.problems.labels import Labels, listed, quoted
from manychain.problems.legend import Rectangle
from manychain.problems.rules.keywords import index_in

TYPED_TOLERANCE = 1e-5  # a share of the floor's side, so that rooms may be given to six figures


def checked_rooms(given: Any, labels: Labels, keyword: str) -> dict[int, Rectangle]:
    """Return rooms by item, from a mapping, a row for each item, a DataFrame, or the path of a table."""
    if isinstance(given, str | os.PathLike):  # The readers import this package, so this import must wait.
        given = import_module("manychain.instances.assemble.floor").read_rooms(given, labels.texts)
    elif hasattr(given, "iloc") and {*Rectangle._fields} <= {*getattr(given, "columns", ())}:
        table = given.set_index("item") if "item" in given.columns else given
        given = dict(zip(table.index, table[list(Rectangle._fields)].to_numpy().tolist(), strict=True))
    elif isinstance(given, list | tuple | np.ndarray) and len(given) == labels.count:
        return {item: _checked_room(room, f"row {item} of {keyword}") for item, room in enumerate(given)}
    if given is not None and not isinstance(given, Mapping):
        raise InputError(
            f"{keyword} must map items to x, y, width and height, such as {{'Office': (0, 0, 10, 8)}}"
        )
    return {
        index_in(labels, key, keyword): _checked_room(room, f"the room of {key} in {keyword}")
        for key, room in (given or {}).items()
    }


def _checked_room(room: Any, name: str) -> Rectangle:
    if isinstance(room, str) or not isinstance(room, Iterable) or len(numbers := list(room)) != 4:
        raise InputError(f"{name} must be x, y, width and height, not {room!r:.40}")
    checked = Rectangle(*(float(finite_number(each, name)) for each in numbers))
    if min(checked.width, checked.height) < 0 or max(map(abs, checked)) > 1e50:
        raise InputError(f"{name} must have sides of 0 or more, and numbers below 1e50")
    return checked


def misplacements(
    rooms: Mapping[int, Rectangle], sides: tuple[float, float], label: Callable[[int], str], tolerance: float
) -> list[str]:
    """Return phrases that name the rooms that leave the floor, and those that overlap. Points are ignored."""
    items = [item for item, room in rooms.items() if room.width and room.height]
    boxes, names = np.array([rooms[item] for item in items]).reshape(-1, 4), list(map(label, items))
    found = []
    if leaving := [names[room] for room in outside(boxes, sides, tolerance)]:
        found.append(f"{listed(leaving)} {'leaves' if len(leaving) == 1 else 'leave'} the floor")
    pairs = overlapping(boxes, sides, tolerance)
    found += [f"{quoted(names[one])} and {quoted(names[other])} overlap" for one, other in pairs[:6]]
    return [*found, f"{len(pairs) - 6} more pairs overlap"] if len(pairs) > 6 else found

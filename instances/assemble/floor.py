"""A Floor from a table of flows and one of areas.

A table of areas is read as `table[heading][row]`, which lacks the rows whose cell is blank. A `Side` is the flows
as read, with their file as `source`. `unguarded` removes the apostrophe that --output puts before some labels.
"""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from manychain.instances.assemble.sides import Side, read_flows
from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import Reading, reading_of, require_choice
from manychain.instances.detect.forms import list_options
from manychain.instances.parse.areas import AreaColumns, read_areas
from manychain.instances.parse.labels import unguarded
from manychain.instances.text import read_text, suffix_of
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.floors.floor import MOST_ITEMS, Floor, require_few_items
from manychain.problems.graphs.places import METRICS
from manychain.problems.labels import absent, listed, positions, suggestion, taken
from manychain.problems.legend import Rectangle
from manychain.problems.terms import matrix_of


def load_floor(
    flow: Source,
    areas: Any,
    width: float,
    height: float,
    *,
    max_aspect: Any = None,
    min_side: Any = None,
    current: Any = None,
    pinned: Any = None,
    metric: str | None = None,
    directed: bool | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    unweighted: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    closeness: str | Mapping[str, float] | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> Floor:
    """Return the `Floor` in a file of flows and a table of areas.

    Args:
        flow: A file of flows between departments, of any kind that `load_tables` reads.
        areas: One number, a list, a mapping by label, or the path of a table of item and area. In a table, a row
            with x and y is a fixed point; with width and height too, it is a pinned room.
        width, height: The sides of the floor.
        max_aspect, min_side: The limits on a room's longer side over its shorter, and on its shorter side.
            Beside a table of areas each is one number, which a column of that name overrides.
        current: Today's rooms as (x, y, width, height) by item, or a file of them, to be priced for comparison.
        pinned: The rooms that stay as they are, as (x, y, width, height) by item.
        metric: "manhattan" (the default) or "euclidean", between the centres of rooms.
        directed, format, columns, unweighted, closeness: How to read `flow`, as in `load_tables`.
        decimal, encoding: The decimal mark and the encoding of the tables, as in `load_tables`.
        on_notice: A function that is told whatever is guessed, merged or left out. By default each is a warning.

    >>> from pathlib import Path
    >>> _ = Path("flow.csv").write_text("from,to,amount\\nSaw,Paint,3\\n")
    >>> _ = Path("areas.csv").write_text("item,area\\nSaw,2\\nPaint,6\\n")
    >>> load_floor("flow.csv", "areas.csv", 4, 2, max_aspect=2)
    <Floor 2 departments, 100% of a floor of 4 x 2>
    """
    require_choice("metric", metric, METRICS)
    reading = reading_of(decimal, encoding, on_notice, closeness)
    options = list_options(format, columns, unweighted, directed)._replace(is_spreadsheet=True)
    flows = read_flows(flow, options, reading)
    if flows.size > MOST_ITEMS:
        raise InputError(f"{flows.source} has {flows.size:,} items, and a floor takes at most {MOST_ITEMS:,}")
    matrix, items = matrix_of(flows.numbers, "flow"), flows.names
    given = {"areas": areas, "max_aspect": max_aspect, "min_side": min_side, "pinned": pinned}
    if isinstance(areas, str | os.PathLike):
        source, labels, table = read_areas(os.fspath(areas), flows.names, reading)
        labels = labels or _in_order_of(flows, source, len(table["area"]), reading)
        items, rows = _matched(flows, source, labels, reading)
        require_few_items(len(items))
        order = [*range(flows.size), *[-1] * (len(items) - flows.size)]  # -1 gives a row and column of zeros
        matrix, given = taken(matrix, order, order), _keywords(table, items, rows, given)
    if isinstance(current, str | os.PathLike):
        current = read_rooms(current, items, reading)
    with warnings_to(reading.notice):
        return Floor(
            matrix,
            width=width,
            height=height,
            current=current,
            metric=metric or "manhattan",
            items=items,
            **given,
        )


def read_rooms(path: Source, items: Sequence[str] | None, reading: Reading | None = None) -> dict[Any, Any]:
    """Return x, y, width and height by item, from a table with those columns or from a JSON result."""
    reading = reading or reading_of(None, None, None)
    if suffix_of(path) == ".json":
        with suppress(ValueError, LookupError, TypeError, RecursionError):  # It may still be a table.
            result = json.loads(read_text(path))
            rooms = dict(zip(result["items"], result["rectangles"], strict=True))
            return rooms if items else {int(item): room for item, room in rooms.items()}
    source, labels, table = read_areas(
        os.fspath(path), list(items or ()), reading, "item, x, y, width and height"
    )
    if labels is None or len(table["x"]) < len(labels):
        raise InputError(
            f"{source}: each room needs an item, x and y of its lower left corner, a width and a height"
        )
    # If the items have no names, a label of digits is an item's index.
    keys = [unguarded(label, items) if items or not label.isdecimal() else int(label) for label in labels]
    return {key: [table[name].get(row, 0) for name in Rectangle._fields] for row, key in enumerate(keys)}


def _keywords(table: AreaColumns, items: list[str], rows: list[int], given: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `Floor` from a table of areas. Those `given` fill its blanks."""

    def by_item(heading: str, default: Any) -> dict[str, Any]:
        if default is not None and not np.isscalar(default):
            raise InputError(f"beside a table of areas, {heading} is one number; others go in its column")
        return {item: table[heading].get(row, default) for item, row in zip(items, rows, strict=True)}

    placed = {item: row for item, row in zip(items, rows, strict=True) if row in table["x"]}
    rooms = {
        item: Rectangle(*(table[name].get(row, 0) for name in Rectangle._fields))
        for item, row in placed.items()
    }
    pinned = {item: room for item, room in rooms.items() if room.width or room.height}
    if pinned and given["pinned"] is not None:
        raise InputError("rooms are pinned both in the table of areas and in pinned=; keep one of the two")
    return {
        "areas": by_item("area", None),
        "max_aspect": by_item("max_aspect", given["max_aspect"]),
        "min_side": by_item("min_side", given["min_side"]),
        "points": {item: room[:2] for item, room in rooms.items() if item not in pinned},
        "pinned": pinned or given["pinned"],
    }


def _in_order_of(flows: Side, source: str, count: int, reading: Reading) -> list[str]:
    """Return the names for areas that have none."""
    if count != flows.size:
        raise InputError(
            f"{source} has {count} areas without names, but {flows.source} has {flows.size} items"
        )
    reading.notice(f"{source} has no names, so its areas are taken in the order of {flows.source}")
    return flows.names or list(map(str, range(count)))


def _matched(flows: Side, source: str, labels: list[str], reading: Reading) -> tuple[list[str], list[int]]:
    """Return the items, those of the flows first, and the row of each in the table of areas."""
    names = flows.names
    if names is None:
        if len(labels) != flows.size:
            raise InputError(f"{source} has {len(labels)} items, but {flows.source} has {flows.size}")
        for first in 0, 1:  # The areas may number the items, from 0 or from 1.
            if not absent(numbers := [str(first + item) for item in range(flows.size)], labels):
                return numbers, positions(labels, numbers)
        reading.notice(f"{flows.source} has no labels, so its items are taken in the order of {source}")
        return labels, list(range(len(labels)))
    labels = [unguarded(label, names) for label in labels]
    others = absent(labels, names)
    if missing := absent(names, labels):
        raise InputError(f"{source} gives no area for {listed(missing)}{suggestion(missing[0], others)}")
    if others:
        reading.notice(f"{source}: {flows.source} has no flows for {listed(others)}")
    return [*names, *others], positions(labels, [*names, *others])

"""A table of departments: their areas, their limits of shape, and any positions."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.headings import MOST_TITLES, is_total, keys
from manychain.instances.cells.numbers import is_number, is_text, read_numbers
from manychain.instances.cells.opening import cells_in
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import column_of_labels, distinct_labels, notice_unused
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed

_HEADINGS = {
    "item": "item|department|dept|name|room|station|machine",
    "area": r"(\w+ )?area|size|fläche",
    "max_aspect": "(max(imum)? )?aspect( ratio)?",
    "min_side": "min(imum)? (side|width)( length)?",
    "x": "x",
    "y": "y",
    "width": "width",
    "height": "height",
}
# A heading may end in a unit, as in "Area (m2)" or "area sq ft".
_UNIT = r"( ?[(\[].*| (m|m2|ft|ft2|sq ?m|sq ?ft))?"

AreaColumns = dict[str, dict[int, Any]]  # under each heading, the number in each row that has one


def read_areas(
    path: str, items: list[str] | None, reading: Reading, wanted: str = "item and area"
) -> tuple[str, list[str] | None, AreaColumns]:
    """Return the table's name, any labels, and its numbers. The flows' `items` show where its labels are."""
    cells, named = _below_headings(cells_in(path, "area", reading).trimmed(), items, reading, wanted)
    kept = [row for row in range(len(cells.rows)) if not _is_remark(cells, row, named, reading)]
    if not kept:
        raise InputError(f"{cells.source}: the table has a header, but no lines")
    cells = cells.part(kept)
    labels = None
    if "item" in named:
        labels = distinct_labels(cells, [(row, named["item"]) for row in range(len(kept))], reading)
    numeric = sorted(column for heading, column in named.items() if heading != "item")
    values, is_given = read_numbers(cells.part(None, numeric), reading.decimal)
    table: AreaColumns = {heading: {} for heading in _HEADINGS}
    for heading, column in named.items():
        if heading != "item":
            at = numeric.index(column)
            table[heading] = {
                row: values[row].tolist()[at] for row in np.flatnonzero(is_given[:, at]).tolist()
            }
    for row in range(len(kept)):
        if (row in table["x"]) != (row in table["y"]):
            raise cells.error(
                row, named["x" if row in table["x"] else "y"], "a fixed point needs both x and y"
            )
        has_sides = row in table["width"] or row in table["height"]
        if has_sides and row in table["x"] and not (row in table["width"] and row in table["height"]):
            raise cells.error(row, named["x"], "a room with a position needs both its width and its height")
        if row not in table["x"] and not table["area"].get(row, 0) > 0:
            raise cells.error(row, named.get("area", 0), "a room needs an area above 0, or x and y")
    if table["width"].keys() - table["x"].keys():
        reading.notice(
            f"{cells.source}: a width and a height count only beside x and y, where they pin a room"
        )
    return cells.source, labels, table


def _below_headings(
    cells: Cells, items: list[str] | None, reading: Reading, wanted: str
) -> tuple[Cells, dict[str, int]]:
    """Return the rows of departments, and the column under each heading."""
    for row in range(min(len(cells.rows), MOST_TITLES)):
        found = _headed_columns(cells.row(row))
        has_headings = "area" in found or found.keys() >= {"x", "y", "width", "height"}
        if not has_headings or len(cells.filled(row)) < min(2, len(cells.columns)):
            continue
        # Beside a column "Area", one headed "Size" is not the area.
        areas = [
            column
            for column in found.get("area", ())
            if not label_key(cells.cell(row, column)).startswith("size")
        ]
        if len(areas := areas or found.get("area", [])) > 1:
            names = listed([cells.cell(row, column) for column in areas])
            raise cells.error(
                row, areas[1], f"the columns {names} could each be the area; head only one of them so"
            )
        named = {heading: columns[0] for heading, columns in found.items()}
        if areas:
            named["area"] = areas[0]
        body = cells.after(row + 1)
        # The labels may be in any column that is headed as items, or that has no known heading.
        others = [column for column in range(len(cells.columns)) if column not in named.values()]
        if others := [*found.get("item", ()), *others]:
            named["item"] = column_of_labels(body, others, items)
        unused = [column for column in range(len(cells.columns)) if column not in named.values()]
        notice_unused(cells.after(row), unused, reading)
        return body, named
    # Without a header, the lines must be such as "Office,20" or "20".
    if len(cells.columns) > 2 or not cells.rows or not is_number(cells.cell(0, -1)):
        raise InputError(f"{cells.source}: expected columns headed {wanted}")
    if len(cells.columns) == 1:
        return cells, {"area": 0}
    reading.notice(f"{cells.source}: read as lines of item and area")
    return cells, {"item": 0, "area": 1}


def _headed_columns(row: list[str]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for column, key in enumerate(keys(row)):
        for heading, words in _HEADINGS.items():
            if re.fullmatch(f"({words}){_UNIT}", re.sub(r"[\s_.-]+", " ", key)):
                found[heading].append(column)
    return dict(found)


def _is_remark(cells: Cells, row: int, named: dict[str, int], reading: Reading) -> bool:
    """Return whether a row is a total, a note of several words, or units such as ",m2" below the header."""
    name, filled = cells.cell(row, named.get("item", 0)), cells.filled(row)
    is_note = len(filled) == 1 and (filled[0].startswith("# ") or len(filled[0].split()) > 3)
    are_units = row == 0 and not name and all(map(is_text, filled))
    if is_remark := is_total(name) or is_note or are_units:
        reading.notice(f"{cells.source}: left out the notes, units or totals around the areas")
    return is_remark

"""A Floor from a table of flows and one of areas."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from manychain.instances.graphs.files import list_options
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import MOST_TITLES
from manychain.instances.tables.labels import Reading, distinct_labels, is_total, keys, notice_unused
from manychain.instances.tables.numbers import is_number, is_text, read_numbers
from manychain.instances.tables.opening import Source, cells_in, reading_of, require_choice, unguarded
from manychain.instances.tables.sides import Side, read_flows
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.floors.floor import MOST_ITEMS, Floor, require_few_items
from manychain.problems.graphs.places import METRICS
from manychain.problems.labels import absent, listed, positions, suggestion, taken
from manychain.problems.terms import matrix_of

_HEADINGS = {
    "item": "item|department|dept|name|room|station|machine",
    "area": "area|size|fläche",
    "max_aspect": "(max(imum)? )?aspect( ratio)?",
    "min_side": "min(imum)? (side|width)( length)?",
    "x": "x",
    "y": "y",
}
_UNIT = r"( ?[(\[].*| (m|m2|ft|ft2|sq ?m|sq ?ft))?"

Columns = dict[str, dict[int, Any]]  # under each heading, the number in each row that has one


def load_floor(
    flow: Source,
    areas: Any,
    width: float,
    height: float,
    *,
    max_aspect: Any = None,
    min_side: Any = None,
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
    """`areas` is as in `Floor`, or a table of item and area, and perhaps max_aspect, min_side, x and y.

    The table's own limits come before `max_aspect` and `min_side`. The other keywords are those of `load_tables`.
    """
    require_choice("metric", metric, METRICS)
    reading = reading_of(decimal, encoding, on_notice, closeness)
    options = list_options(format, columns, unweighted, directed)._replace(is_spreadsheet=True)
    flows = read_flows(flow, options, reading)
    if flows.size > MOST_ITEMS:
        raise InputError(f"{flows.source} has {flows.size:,} items, and a floor takes at most {MOST_ITEMS:,}")
    matrix, items = matrix_of(flows.numbers, "flow"), flows.names
    given = {"areas": areas, "max_aspect": max_aspect, "min_side": min_side}
    if isinstance(areas, str | os.PathLike):
        source, labels, table = _read_areas(os.fspath(areas), reading)
        items, rows = _matched(flows, source, labels, reading)
        require_few_items(len(items))
        order = [*range(flows.size), *[-1] * (len(items) - flows.size)]
        matrix, given = taken(matrix, order, order), _keywords(table, items, rows, given)
    with warnings_to(reading.notice):
        return Floor(matrix, width=width, height=height, metric=metric or "manhattan", items=items, **given)


def _keywords(table: Columns, items: list[str], rows: list[int], given: dict[str, Any]) -> dict[str, Any]:
    def by_item(heading: str, default: Any) -> dict[str, Any]:
        if default is not None and not np.isscalar(default):
            raise InputError(f"beside a table of areas, {heading} is one number; others go in its column")
        return {item: table[heading].get(row, default) for item, row in zip(items, rows, strict=True)}

    xs, ys = by_item("x", None), by_item("y", None)
    return {
        "areas": by_item("area", None),
        "max_aspect": by_item("max_aspect", given["max_aspect"]),
        "min_side": by_item("min_side", given["min_side"]),
        "points": {item: (xs[item], ys[item]) for item in items if xs[item] is not None},
    }


def _matched(flows: Side, source: str, labels: list[str], reading: Reading) -> tuple[list[str], list[int]]:
    """The items of the flows and then any others, each with its row."""
    names = flows.names
    if names is None:
        if len(labels) != flows.size:
            raise InputError(f"{source} has {len(labels)} items, but {flows.source} has {flows.size}")
        for first in 0, 1:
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


def _read_areas(path: str, reading: Reading) -> tuple[str, list[str], Columns]:
    cells, named = _below_headings(cells_in(path, "area", reading).trimmed(), reading)
    kept = [row for row in range(len(cells.rows)) if not _is_remark(cells, row, named, reading)]
    if not kept:
        raise InputError(f"{cells.source}: the table has a header, but no lines")
    cells = cells.part(kept)
    labels = distinct_labels(cells, [(row, named["item"]) for row in range(len(kept))], reading)
    numeric = sorted(column for heading, column in named.items() if heading != "item")
    values, is_given = read_numbers(cells.part(None, numeric), reading.decimal)
    table: Columns = {heading: {} for heading in _HEADINGS}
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
        if row not in table["x"] and not table["area"].get(row, 0) > 0:
            raise cells.error(
                row, named["area"], "a department needs an area above 0, and a fixed point x and y"
            )
    return cells.source, labels, table


def _below_headings(cells: Cells, reading: Reading) -> tuple[Cells, dict[str, int]]:
    for row in range(min(len(cells.rows), MOST_TITLES)):
        named: dict[str, int] = {}
        for column, key in enumerate(keys(cells.row(row))):
            for heading, words in _HEADINGS.items():
                if re.fullmatch(f"({words}){_UNIT}", re.sub(r"[\s_.-]+", " ", key)):
                    named.setdefault(heading, column)
        if "area" in named and len(cells.filled(row)) > 1 and ("item" in named or 0 not in named.values()):
            named.setdefault("item", 0)
            unused = [column for column in range(len(cells.columns)) if column not in named.values()]
            notice_unused(cells.after(row), unused, reading)
            return cells.after(row + 1), named
    if len(cells.columns) != 2 or not cells.rows or not is_number(cells.cell(0, 1)):
        raise InputError(
            f"{cells.source}: expected columns headed item and area; perhaps max_aspect, min_side, x, y"
        )
    reading.notice(f"{cells.source}: read as lines of item and area")
    return cells, {"item": 0, "area": 1}


def _is_remark(cells: Cells, row: int, named: dict[str, int], reading: Reading) -> bool:
    name, filled = cells.cell(row, named["item"]), cells.filled(row)
    is_note = len(filled) == 1 and (filled[0].startswith("# ") or len(filled[0].split()) > 3)
    are_units = row == 0 and not name and all(map(is_text, filled))
    if is_remark := is_total(name) or is_note or are_units:
        reading.notice(f"{cells.source}: left out the notes, units or totals around the areas")
    return is_remark

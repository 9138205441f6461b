"""Tables with a row for each item: its place, its size, or the price of moving it.

*Today's* layout is the current one, from which items move. `absent(a, b)` lists the labels of a that b lacks.
`unguarded` takes off the apostrophe that --output puts before a label that looks like a formula.
"""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.headings import is_total, keys
from manychain.instances.cells.numbers import is_text, read_numbers
from manychain.instances.cells.opening import Source, cells_in, names_workbook
from manychain.instances.cells.reading import Reading, reading_of
from manychain.instances.parse.labels import column_of_labels, index_at, notice_unused, unguarded
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError, ignore
from manychain.problems.labels import absent, listed, quoted, suggestion
from manychain.problems.legend import NO_PARTNER
from manychain.problems.matching import Matching
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP

NO_PLACE = ("-", "--", "–", "—", str(NOWHERE))


def read_assignment(path: Source, problem: QAP) -> list[int]:
    """Return the place of each item, from lines of `item,place` in any order."""
    cells, rows = _item_rows(path, "place", problem, reading_of(None, None, None))
    places: dict[int, int] = {}
    taken: set[int] = set()
    for item, row in rows.items():
        places[item] = place = index_at(cells, row, 1, problem.place_labels)
        if place in taken and problem.capacity is None:
            raise cells.error(row, 1, f"place {quoted(problem.place_label(place))} is taken twice")
        taken.add(place)
    for item in range(problem.n_items):
        if item not in places and not isinstance(problem, Matching):
            raise InputError(f"{cells.source}: item {quoted(problem.item_label(item))} has no place")
    return [places.get(item, NO_PARTNER) for item in range(problem.n_items)]


def read_current(path: Source, problem: QAP, reading: Reading) -> list[int]:
    """Return each item's place in today's layout, or NOWHERE for an item that has none yet."""
    cells, rows = _item_rows(path, "place", problem, reading)
    blanks = {"", *absent(NO_PLACE, problem.places or ())}
    places = {
        item: index_at(cells, row, 1, problem.place_labels)
        for item, row in rows.items()
        if cells.cell(row, 1) not in blanks
    }
    return _with_new_items(cells.source, places, problem, reading)


def names_layout_table(current: Any) -> bool:
    """Return whether today's layout is a table in a file, which unlike a pipe can be read twice."""
    path = os.fspath(current) if isinstance(current, str | os.PathLike) else ""
    return (os.path.isfile(path) or names_workbook(path)) and not path.lower().endswith((".sln", ".json"))


def items_without_flows(path: Source, items: list[str], reading: Reading) -> list[str]:
    """Return the items of today's layout that are not among `items`, those of the flows.

    A name is taken for a misspelling, and left out, if it is close to an item that the layout lacks. A layout
    that names none of `items` adds nothing.
    """
    cells = _two_columns(path, "place", items, None, replace(reading, notice=ignore))
    named = [unguarded(name, items) for name in dict.fromkeys(cells.column(0)) if name and is_text(name)]
    unplaced = absent(items, named)
    idle = [name for name in absent(named, items) if not suggestion(name, unplaced) and not is_total(name)]
    if not idle or len(unplaced) == len(items):
        return []
    reading.notice(f"{cells.source}: {listed(idle)} have no flows, but take their places too")
    return idle


def read_named_current(path: Source, problem: QAP, reading: Reading) -> list[int] | None:
    """Return today's layout from the labels in a JSON result, or None if it or the problem has none."""
    pairs, text = None, read_text(path)
    with suppress(ValueError, RecursionError, LookupError, TypeError):  # the reader of solutions tells why
        pairs = [(str(each["item"]), str(each["place"])) for each in json.loads(text)["assignment"]]
    if not pairs or not (problem.items or problem.places):
        return None
    try:
        places = {problem.item_index(item): problem.place_index(place) for item, place in pairs}
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None
    return _with_new_items(shown(path), places, problem, reading)


def _with_new_items(source: str, places: dict[int, int], problem: QAP, reading: Reading) -> list[int]:
    _tell_of_missing(source, places, problem, "place; new items are placed at no cost", reading)
    return [places.get(item, NOWHERE) for item in range(problem.n_items)]


def read_move_costs(path: Source, problem: QAP, reading: Reading) -> list[Any]:
    return _item_numbers(path, "cost", 0, "moving those is free", problem, reading)


def read_sizes(path: Source, problem: QAP, reading: Reading) -> list[Any]:
    return _item_numbers(path, "size", 1, "those count as 1", problem, reading)


def _item_numbers(
    path: Source, heading: str, default: int, meaning: str, problem: QAP, reading: Reading
) -> list[Any]:
    """Return each item's number under `heading`. `meaning` tells the user what the `default` does."""
    cells, rows = _item_rows(path, heading, problem, reading)
    values, given = read_numbers(cells.part(None, [1]), reading.decimal)
    for row in rows.values():
        if values[row, 0] < 0:
            raise cells.error(row, 1, f"a {heading} must be 0 or more, not {cells.cell(row, 1)}")
    numbers = {item: values[row].tolist()[0] for item, row in rows.items() if given[row, 0]}
    _tell_of_missing(cells.source, numbers, problem, f"{heading}; {meaning}", reading)
    return [numbers.get(item, default) for item in range(problem.n_items)]


def _item_rows(path: Source, heading: str, problem: QAP, reading: Reading) -> tuple[Cells, dict[int, int]]:
    """Return the column of items beside the one with this heading, and the row of each item."""
    cells = _two_columns(path, heading, problem.items, problem.places, reading)
    rows: dict[int, int] = {}
    for row in range(len(cells.rows)):
        if not cells.filled(row):
            continue
        if (
            heading != "place"
            and is_total(name := cells.cell(row, 0))
            and absent([name], problem.items or ())
        ):
            reading.notice(f"{cells.source}: left out the row {quoted(name)}")
        elif rows.setdefault(item := index_at(cells, row, 0, problem.item_labels), row) != row:
            raise cells.error(row, 0, f"item {quoted(problem.item_label(item))} is listed twice")
    return cells, rows


def _two_columns(
    path: Source, heading: str, items: Sequence[str] | None, places: Sequence[str] | None, reading: Reading
) -> Cells:
    """Return the column of items and the one with this heading.

    Without headings, take the columns that hold the most labels of items and of places.
    """
    cells = cells_in(os.fspath(path), "assignment" if heading == "place" else heading, reading).trimmed()
    for row in range(min(len(cells.rows), 30)):  # Titles may stand above the headings.
        header = [key.removeprefix("move ").removeprefix("move_") for key in keys(cells.row(row))]
        if "item" in header and heading in header:
            cells = cells.after(row + 1).part(None, [header.index("item"), header.index(heading)])
            break
    else:
        if len(cells.columns) < 2:
            raise InputError(f"{cells.source}: expected two columns, headed item and {heading}")
        if heading != "place" and len(cells.columns) > 2:
            raise InputError(
                f"{cells.source} has {len(cells.columns)} columns; head two of them item and {heading}"
            )
        columns = list(range(len(cells.columns)))
        columns.remove(item := column_of_labels(cells, columns, items))
        columns.remove(other := column_of_labels(cells, columns, places))
        notice_unused(cells, columns, reading)
        cells = cells.part(None, [item, other])
        if _is_heading(cells, [*(items or ()), *(places or ())]):
            reading.notice(f"{cells.source}: took {listed(cells.row(0))} for headings")
            cells = cells.after(1)
    return cells


def _is_heading(cells: Cells, labels: list[str]) -> bool:
    """Return whether the first row is two words that name neither an item nor a place."""
    known = set(keys(labels))
    return len(cells.rows) > 1 and all(is_text(key) and key not in known for key in keys(cells.row(0)))


def _tell_of_missing(source: str, found: dict[int, Any], problem: QAP, what: str, reading: Reading) -> None:
    if missing := [problem.item_label(item) for item in range(problem.n_items) if item not in found]:
        reading.notice(f"{source} gives {listed(missing)} no {what}")

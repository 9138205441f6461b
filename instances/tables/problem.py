"""A problem from tables of flows, distances and linear costs, and an assignment from a table of labels."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from manychain.instances.tables.cells import Cells
from manychain.instances.tables.distances import METRICS, completed, distances_between, with_ends_of_triangle
from manychain.instances.tables.finding import bare_table, without_titles
from manychain.instances.tables.labels import Reading, Table, absent, keys, label_at, require_same
from manychain.instances.tables.lists import is_list, lists_pairs, read_pairs, read_points
from manychain.instances.tables.matrices import read_matrix
from manychain.instances.tables.npy import npy_matrix
from manychain.instances.tables.numbers import DECIMALS
from manychain.instances.tables.text import text_cells
from manychain.instances.tables.xlsx import workbook_cells
from manychain.instances.text import shown
from manychain.problems.errors import InputError, ignore
from manychain.problems.labels import quoted
from manychain.problems.qap import QAP

Source = str | PathLike[str]
_WORKBOOK = re.compile(r"(.*?\.xls[xm])(?:[:#!](.*))?", re.IGNORECASE | re.DOTALL)
_GUARD = re.compile(r"^'(?='*[=+\-@])")


def load_tables(
    flow: Source,
    distance: Source,
    linear: Source | None = None,
    *,
    fixed: Mapping[Any, Any] | None = None,
    maximize: bool = False,
    metric: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> QAP:
    """The problem in CSV, text, .npy or .xlsx files; `book.xlsx:Sheet!B2:H8` names a sheet and range.

    `fixed` and `maximize` are as in `QAP`, such as `fixed={"Receiving": "Dock"}`.
    `metric` is "euclidean" (the default) or "manhattan", and `decimal` is "point" or "comma".
    `on_notice` hears of whatever was mirrored or left out.
    """
    _require_choice("metric", metric, METRICS)
    reading = _reading(decimal, encoding, on_notice)
    flows = _flows(flow, reading)
    distances, coordinates = _distances(distance, metric, reading)
    if len(flows.values) > len(distances.values):
        raise InputError(
            f"{flows.source} has {len(flows.values)} items, but {distances.source} has only "
            f"{len(distances.values)} places"
        )
    items, places, costs = flows.rows, distances.rows, None
    if linear is not None:
        table = _linear_costs(linear, flows, distances, reading)
        items, places, costs = table.rows, table.columns, table.values
    return QAP(
        flows.values,
        distances.values,
        costs,
        fixed,
        maximize,
        items=items,
        places=places,
        coordinates=coordinates,
    )


def with_linear_costs(
    problem: QAP,
    linear: Source,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> QAP:
    """An instance with the linear costs in a table, and with that table's labels."""
    unlabelled = [Table("the instance", each, each) for each in (problem.flow, problem.distance)]
    table = _linear_costs(linear, unlabelled[0], unlabelled[1], _reading(decimal, encoding, on_notice))
    return QAP(
        problem.flow,
        problem.distance,
        table.values,
        name=problem.name,
        items=table.rows,
        places=table.columns,
    )


def read_assignment(path: Source, problem: QAP) -> list[int]:
    """The place of each item, from lines of `item,place` in any order."""
    cells = _cells(os.fspath(path), "assignment", Reading()).trimmed()
    columns = [0, 1]
    for row in range(min(len(cells.rows), 30)):
        header = keys(cells.row(row))
        if "item" in header and "place" in header:
            cells, columns = cells.after(row + 1), [header.index("item"), header.index("place")]
            break
    if len(cells.columns) < 2:
        raise InputError(f"{cells.source}: expected two columns, headed item and place")
    places: dict[int, int] = {}
    taken: set[int] = set()
    for row in range(len(cells.rows)):
        item = _index_at(cells, row, columns[0], problem.item_index, problem.items)
        place = _index_at(cells, row, columns[1], problem.place_index, problem.places)
        if item in places:
            raise cells.error(row, columns[0], f"item {quoted(problem.item_label(item))} is listed twice")
        if place in taken:
            raise cells.error(row, columns[1], f"place {quoted(problem.place_label(place))} is taken twice")
        places[item] = place
        taken.add(place)
    for item in range(problem.n_items):
        if item not in places:
            raise InputError(f"{cells.source}: item {quoted(problem.item_label(item))} has no place")
    return [places[item] for item in range(problem.n_items)]


def _reading(decimal: str | None, encoding: str | None, on_notice: Callable[[str], None] | None) -> Reading:
    _require_choice("decimal", decimal, DECIMALS)
    return Reading(decimal, encoding, on_notice or ignore)


def _require_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"--{flag} must be {' or '.join(choices)}, not {value!r}")


def _index_at(
    cells: Cells, row: int, column: int, index_of: Callable[[str], int], labels: tuple[str, ...] | None
) -> int:
    label = label_at(cells, row, column)
    bare = _GUARD.sub("", label)
    try:
        return index_of(label if bare != label and absent([bare], labels or ()) else bare)
    except InputError as error:
        raise cells.error(row, column, str(error)) from None


def _cells(source: str, role: str, reading: Reading) -> Cells:
    if match := _WORKBOOK.fullmatch(source):
        if match[2] is None or not os.path.exists(source):
            return workbook_cells(match[1], match[2] or "", role)
    elif source.lower().endswith((".xls", ".xlsb", ".ods", ".numbers")):
        raise InputError(f"{shown(source)}: this format is not read; save the table as .xlsx or CSV")
    return text_cells(source, reading)


def _opened(source: Source, role: str, reading: Reading) -> Cells | Table:
    path = os.fspath(source)
    if path.lower().endswith(".npy"):
        values = npy_matrix(path)
        return Table(shown(path), values, np.ones(values.shape, bool))
    return without_titles(_cells(path, role, reading), reading)


def _flows(source: Source, reading: Reading) -> Table:
    opened = _opened(source, "flow", reading)
    if isinstance(opened, Table):
        return _square(opened)
    if is_list(cells := bare_table(opened), of_places=False):
        return read_pairs(cells, reading, add_repeats=True)
    return _square(read_matrix(opened, reading))


def _distances(source: Source, metric: str | None, reading: Reading) -> tuple[Table, np.ndarray | None]:
    """The distances, and the coordinates if they come from such."""
    table = _opened(source, "distance", reading)
    points = None
    if isinstance(table, Table):
        points = table if table.values.shape[1] == 2 != len(table.values) else None
    elif not is_list(cells := bare_table(table), of_places=True):
        table = with_ends_of_triangle(read_matrix(table, reading))
    elif lists_pairs(cells):
        table = read_pairs(cells, reading, add_repeats=False)
    else:
        table = points = read_points(cells, reading)
    if points is not None:
        return distances_between(points, metric), points.values
    if metric is not None:
        raise InputError(f"{table.source} holds distances, but --metric is for a list of name, x and y")
    return completed(_square(table), table, reading), None


def _square(table: Table) -> Table:
    """With the columns in the order of the rows, and the labels of either on both."""
    if table.rows and table.columns:
        require_same(table.source, table.rows, "row", table.columns, "column")
    height, width = table.values.shape
    if height != width:
        raise InputError(
            f"{table.source}: the table must be square, but has {height} rows and {width} columns of numbers"
        )
    labels = table.rows or table.columns
    return table.arranged(labels, labels)


def _linear_costs(source: Source, flows: Table, distances: Table, reading: Reading) -> Table:
    """A row for each item and a column for each place. It lends its labels where those have none."""
    shape = len(flows.values), len(distances.values)
    items, places = flows.rows, distances.rows
    table = _opened(source, "linear", reading)
    if isinstance(table, Cells):
        table = read_matrix(table, reading, shape)
    if _agreement(table.transposed(), items, places) > _agreement(table, items, places):
        table = table.transposed()
    if table.rows and items:
        require_same(table.source, table.rows, "label", items, "item")
    if table.columns and places:
        require_same(table.source, table.columns, "label", places, "place")
    if table.values.shape != shape:
        raise InputError(
            f"{table.source}: expected a row for each of {shape[0]} items and a column for each of {shape[1]} "
            f"places, but found {table.values.shape[0]} rows and {table.values.shape[1]} columns"
        )
    if not table.given.all():
        reading.notice(f"{table.source}: blanks and dashes cost 0; they do not forbid a place")
    return replace(table.arranged(items, places), rows=items or table.rows, columns=places or table.columns)


def _agreement(table: Table, items: list[str] | None, places: list[str] | None) -> int:
    """How many of the table's rows are items, and how many of its columns are places."""
    sides = (table.rows, items), (table.columns, places)
    return sum(len(set(keys(own or ())) & set(keys(wanted or ()))) for own, wanted in sides)

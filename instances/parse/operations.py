"""Routings with a row for each operation, as planning systems export them.

Below "part,op,machine", the rows "P1,10,Saw" and "P1,20,Paint" send one trip from Saw to Paint.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from manychain.instances.cells.headings import MOST_TITLES, keys, named_columns
from manychain.instances.cells.numbers import is_number, is_text
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows, cell_at, column_of, extent
from manychain.instances.parse.columns import chosen_columns, column_name, left_out
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.header import Header, filled_columns
from manychain.instances.parse.routings import (
    ARROW,
    PART,
    QUANTITY,
    edges_of_routes,
    has_route,
    quantities_in,
)
from manychain.problems.labels import label_key, listed

_SEQUENCE = re.compile(r"(op|oper|operation|step|seq|sequence)([\W_]*(no|nr|num|number|seq|sequence|id))?\W*")
_STATION = re.compile(r".*(station|machine|work[\W_]*(center|centre|ctr)|resource).*")
_NAME_THEM = "name its columns with --columns PART,STATION[,QUANTITY]"


class Operations(NamedTuple):
    """The columns of a table of operations. `stations` lists each column that may hold the stations."""

    header: Header
    part: int
    sequence: int | None  # the operations' numbers; without those, the rows are in order
    stations: list[int]
    quantity: int | None


def find_operations(rows: Rows, options: ListOptions) -> Operations | None:
    """Return the columns, if parts recur from row to row. Without --format, operations must be numbered."""
    # The header is the first row that is as wide as most rows; titles above it are narrower.
    heads = (row for row in rows.sample[:MOST_TITLES] if extent(row[1]) >= max(2, rows.width))
    line, names = next(heads, (0, []))
    if not names or any(map(is_number, names)) or named_columns(names).keys() >= {"from", "to"}:
        return None
    header, body, headings = Header(line, names), rows.below(line), dict(enumerate(keys(names)))
    # `chosen` has the columns that --columns names: the part, the station and any quantity.
    chosen = chosen_columns(rows, options.columns, header)[1] if options.columns else []
    filled = filled_columns(body)
    parts = chosen[:1] or sorted(filled, key=lambda column: not PART.fullmatch(headings.get(column, "")))
    # Try three columns as that of the parts, those with such a heading first. A run is the rows of one part.
    for part in parts[:3]:
        runs = list(_by_part(body, part, lambda cells: cells).values())
        # Parts must average 1.5 rows or more. A lone chosen column holds whole routes, and not parts.
        if 3 * len(runs) > 2 * len(body) or len(chosen) == 1:
            continue
        # The operation's number and its station vary within a part.
        varying = [column for column in filled if any(len({*column_of(run, column)}) > 1 for run in runs)]
        numbered = [column for column in varying if _numbers_rows(runs, column)]
        sequence = next(
            (column for column in numbered if _SEQUENCE.fullmatch(headings.get(column, ""))), None
        )
        if (sequence is None and options.format is None) or not varying:
            continue
        named = [column for column in varying if _STATION.fullmatch(headings.get(column, ""))]
        stations = (
            chosen[1:2]
            or named
            or [column for column in varying if any(map(is_text, column_of(body, column)))]
        )
        amounts = (
            chosen[2:] if chosen else [column for column in headings if QUANTITY.fullmatch(headings[column])]
        )
        # A cell such as "Saw > Paint" is a whole route, which routings.py reads.
        if stations and stations[0] in varying and not any(map(ARROW.search, column_of(body, stations[0]))):
            is_weighted = bool(amounts) and not options.unweighted
            return Operations(header, part, sequence, stations, amounts[0] if is_weighted else None)
    return None


def read_operations(rows: Rows, options: ListOptions, reading: Reading) -> EdgeList:
    found = find_operations(rows, options)
    assert found is not None
    header, part, sequence, (station, *others), quantity = found
    if others:
        names = " and ".join(column_name(header, column) for column in (station, *others))
        raise rows.error(
            header.line,
            f"routings with a row for each operation, but {names} may each be the station; " + _NAME_THEM,
        )
    body = [
        row for row in rows if row[0] > header.line and has_route(rows, row, [station], quantity, reading)
    ]
    # Each part gives a route, and the first of its rows that states a quantity. A row is (line, cells).
    routes, first_rows = [], []
    for run in _by_part(body, part, lambda row: row[1]).values():
        if len({*column_of([cells for _, cells in run], quantity)} if quantity is not None else ()) > 1:
            raise rows.error(run[-1][0], "the operations of this part differ in quantity", quantity)
        first_rows.append(
            next((row for row in run if quantity is not None and cell_at(row[1], quantity)), run[0])
        )
        if sequence is not None:
            numbers = quantities_in(rows, run, sequence, reading).tolist()
            if len({*numbers}) < len(numbers):
                raise rows.error(
                    run[-1][0],
                    "two operations of this part have one number; keep one routing of each part",
                    sequence,
                )
            run = [row for _, row in sorted(zip(numbers, run, strict=True))]
        routes.append([cell_at(cells, station) for _, cells in run])
    edges = edges_of_routes(routes, quantities_in(rows, first_rows, quantity, reading), rows.source, reading)
    # A slip in a part's name splits its route, and mostly leaves one operation alone.
    if lone := [
        cell_at(row[1], part) for row, route in zip(first_rows, routes, strict=True) if len(route) == 1
    ]:
        reading.notice(f"{rows.source}: parts with only one operation add no flow: {listed(lone)}")
    name = partial(column_name, header)
    counted = "one trip for each part" if quantity is None else f"quantities in {name(quantity)}"
    unused = left_out(rows, header, header.line + 1, [part, sequence, station, quantity])
    reading.notice(
        f"{rows.source}: read as routings with a row for each operation: {len(routes):,} parts in column "
        f"{name(part)}, stations in {name(station)} and {counted}{unused}"
    )
    return EdgeList(rows.source, edges, is_directed=True, is_certain=True, has_labels=True)


def _by_part(rows: list[Any], column: int, cells_of: Callable[[Any], list[str]]) -> dict[str, list[Any]]:
    """Return the rows of each part. A blank cell continues the part above, as merged cells leave it."""
    found, part = defaultdict(list), ""
    for row in rows:
        part = label_key(cell_at(cells_of(row), column)) or part
        found[part].append(row)
    return found


def _numbers_rows(runs: list[list[list[str]]], column: int) -> bool:
    """Return whether each row has a number in this column."""
    return all(is_number(cell_at(cells, column)) for run in runs for cells in run if extent(cells) > 1)

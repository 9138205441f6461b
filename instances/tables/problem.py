"""A problem from tables of flows, distances and linear costs, and an assignment from a table of labels."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.labels import Reading, Table, keys, label_at, require_known
from manychain.instances.tables.lists import lists_costs, read_cost_list
from manychain.instances.tables.matrices import read_matrix
from manychain.instances.tables.opening import (
    Source,
    cells_in,
    opened,
    reading_of,
    require_choice,
    table_among,
    unguarded,
)
from manychain.instances.tables.sides import Side, read_distances, read_flows
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.frames import lacking
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.matching import NO_PARTNER, Matching
from manychain.problems.graphs.places import METRICS, Places
from manychain.problems.labels import absent, quoted
from manychain.problems.qap import QAP


def load_tables(
    flow: Source,
    distance: Source | Places | Callable[[int], Places],
    linear: Source | None = None,
    *,
    fixed: Mapping[Any, Any] | None = None,
    maximize: bool = False,
    metric: str | None = None,
    directed: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    closeness: str | Mapping[str, float] | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> QAP:
    """The problem in CSV, text, JSON, .npy or .xlsx files; `book.xlsx:Sheet!B2:H8` names a sheet and range.

    `flow` may be a graph's file, and `distance` places such as a `Grid`, or a function that makes them for a
    number of items. `directed=False` has each edge of a list go both ways.
    `fixed` and `maximize` are as in `QAP`, such as `fixed={"Receiving": "Dock"}`.
    `metric` is "euclidean" (the default) or "manhattan", and `decimal` is "point" or "comma".
    `closeness` gives other values to the letters of a relationship chart, such as `{"A": 16, "X": -16}`.
    Whatever is guessed, merged or left out gives a warning, or goes to `on_notice`.
    """
    require_choice("metric", metric, METRICS)
    reading = reading_of(decimal, encoding, on_notice, closeness)
    if isinstance(distance, Places) or callable(distance):
        if metric is not None:
            raise InputError("--metric applies only to the coordinates in --distance")
        flows = read_flows(flow, directed, reading, as_graph=True)
        given = distance if isinstance(distance, Places) else distance(flows.size)
        distances = Side(repr(given), given)
    else:
        flows = read_flows(flow, directed, reading, as_graph=False)
        distances = read_distances(distance, metric, reading, isinstance(flows.numbers, Graph))
    if flows.size > distances.size and distances.capacity is None:
        raise InputError(
            f"{flows.source} has {flows.size} items, but {distances.source} has only {distances.size} places; "
            "where a place holds several items, say how many in a column headed capacity"
        )
    if (
        isinstance(distance, str | os.PathLike)
        and os.fspath(flow) == os.fspath(distance)
        and flows.source == distances.source
    ):
        reading.notice(f"{flows.source}: the same table serves as both flow and distance")
    items, places, costs = flows.labels, distances.labels, None
    if linear is not None:
        table = _linear_costs(linear, flows, distances, reading)
        items, places, costs = table.rows, table.columns, table.values
    rules: dict[str, Any] = {} if distances.capacity is None else {"capacity": distances.capacity}
    with warnings_to(on_notice):
        return QAP(
            flows.numbers,
            distances.numbers,
            costs,
            fixed,
            maximize,
            items=items,
            places=places,
            coordinates=distances.coordinates,
            **rules,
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
    unlabelled = [Side("the instance", each) for each in (problem.flow, problem.distance)]
    table = _linear_costs(linear, unlabelled[0], unlabelled[1], reading_of(decimal, encoding, on_notice))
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
    cells = cells_in(os.fspath(path), "assignment", reading_of(None, None, None)).trimmed()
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
        if item not in places and not isinstance(problem, Matching):
            raise InputError(f"{cells.source}: item {quoted(problem.item_label(item))} has no place")
    return [places.get(item, NO_PARTNER) for item in range(problem.n_items)]


def _index_at(
    cells: Cells, row: int, column: int, index_of: Callable[[str], int], labels: tuple[str, ...] | None
) -> int:
    label = label_at(cells, row, column)
    try:
        return index_of(unguarded(label, labels))
    except InputError as error:
        raise cells.error(row, column, str(error)) from None


def _linear_costs(source: Source, flows: Side, distances: Side, reading: Reading) -> Table:
    """A row for each item and a column for each place. It lends its labels where those have none."""
    shape = flows.size, distances.size
    items, places = flows.names, distances.names
    with opened(source, "linear", reading) as table:
        if isinstance(table, Cells):
            frame = table_among(table, reading)
            cells = bare_table(frame, reading)
            table = (
                read_cost_list(cells, reading) if lists_costs(cells) else read_matrix(frame, reading, shape)
            )
    if _agreement(table.transposed(), items, places) > _agreement(table, items, places):
        table = table.transposed()
    no_row, no_column = (
        _unnamed(table.source, own, wanted, kind)
        for own, wanted, kind in ((table.rows, items, "item"), (table.columns, places, "place"))
    )
    height, width = table.values.shape
    if (height + len(no_row), width + len(no_column)) != shape:
        raise InputError(
            f"{table.source}: expected a row for each of {shape[0]} items and a column for each of {shape[1]} "
            f"places, but found {height} rows and {width} columns; only labels can say which are meant"
        )
    if no_row or no_column:
        reading.notice(f"{table.source} has {lacking(no_row, no_column)}; what is missing costs 0")
    if not table.given.all():
        reading.notice(f"{table.source}: blanks and dashes cost 0; they do not forbid a place")
    rows, columns = items or table.rows, places or table.columns
    return replace(table.arranged(items, places), rows=rows, columns=columns)


def _unnamed(source: str, own: list[str] | None, wanted: list[str] | None, kind: str) -> list[str]:
    """The items or places that a side of the table leaves out."""
    if not own or not wanted:
        return []
    require_known(source, own, "label", wanted, kind)
    return absent(wanted, own)


def _agreement(table: Table, items: list[str] | None, places: list[str] | None) -> int:
    """How many of the table's rows are items, and how many of its columns are places."""
    sides = (table.rows, items), (table.columns, places)
    return sum(len(set(keys(own or ())) & set(keys(wanted or ()))) for own, wanted in sides)

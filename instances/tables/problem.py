"""A problem from tables of flows, distances and linear costs, and rules."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from manychain.instances.rules.adding import with_costs
from manychain.instances.rules.table import with_rule_table
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.labels import Reading, Table, keys, require_known
from manychain.instances.tables.lists import lists_costs, read_cost_list
from manychain.instances.tables.matrices import read_matrix
from manychain.instances.tables.opening import (
    Source,
    opened,
    reading_of,
    require_choice,
    table_among,
)
from manychain.instances.tables.sides import Side, read_distances, read_flows
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.frames import lacking
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import METRICS, Places
from manychain.problems.labels import absent
from manychain.problems.qap import QAP
from manychain.problems.rules.keywords import capacities


def load_tables(
    flow: Source,
    distance: Source | Places | Callable[[int], Places],
    linear: Source | None = None,
    *,
    fixed: Mapping[Any, Any] | None = None,
    maximize: bool = False,
    allowed: Mapping[Any, Any] | None = None,
    forbidden: Mapping[Any, Any] | None = None,
    capacity: Any = None,
    together: Iterable[Any] | None = None,
    apart: Iterable[Any] | None = None,
    extra: Iterable[Any] | None = None,
    current: Any = None,
    move_cost: Any = None,
    rules: Source | None = None,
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
    `fixed`, `maximize` and the rules are as in `QAP`, such as `fixed={"Receiving": "Dock"}`.
    The parts of `extra`, `current` and `move_cost` may be files too. `rules` is a table of rules.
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
    if capacity is not None and distances.capacity is not None:
        reading.notice(f"{distances.source}: left out its capacities, since others were given")
    elif distances.capacity is not None and set(distances.capacity) != {1}:
        reading.notice(
            f"{distances.source}: took its column of capacities for how many items each place holds"
        )
    capacity = distances.capacity if capacity is None else capacity
    awaits_capacity = flows.size > distances.size and capacity is None
    if awaits_capacity and rules is None:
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
    with warnings_to(on_notice):
        problem = QAP(
            flows.numbers,
            distances.numbers,
            costs,
            fixed,
            maximize,
            items=items,
            places=places,
            coordinates=distances.coordinates,
            allowed=allowed,
            forbidden=forbidden,
            capacity=flows.size
            if rules is not None and (awaits_capacity or capacity is not None)
            else capacity,
            together=together,
            apart=apart,
        )
        if rules is not None:  # which may give capacities, so there was room for all until here
            given_room = None if capacity is None else capacities(problem, capacity).tolist()
            problem = with_rule_table(problem, rules, reading, given_room)
        return with_costs(problem, extra, current, move_cost, metric, directed, reading)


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

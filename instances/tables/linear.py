"""A number for each item at each place: linear costs, or the scores of two graphs' nodes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from manychain.instances.lists.tabled import read_cost_list
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.labels import Reading, Table, keys, require_known
from manychain.instances.tables.lists import lists_costs
from manychain.instances.tables.matrices import read_matrix
from manychain.instances.tables.opening import Source, opened, table_among
from manychain.instances.tables.pair_costs import listed_pairs, read_pair_costs
from manychain.instances.tables.sides import Side
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph
from manychain.problems.labels import absent, agreement, lacking


class Linear(NamedTuple):
    costs: np.ndarray | Graph | None
    items: list[str] | None  # a table lends its labels to a side that has none
    places: list[str] | None


def read_linear(
    source: Source, flows: Side, distances: Side, reading: Reading, role: str = "linear"
) -> Linear:
    """From a matrix, or from lines of item, place and cost. `role` names the sheet of a workbook."""
    kinds = ("A node", "B node") if role == "scores" else ("item", "place")
    items, places = flows.labels_as(kinds[0]), distances.labels_as(kinds[1])
    with opened(source, role, reading) as table:
        if isinstance(table, Cells):
            frame = table_among(table, reading)
            cells = bare_table(frame, reading)
            if lists_costs(cells) and _is_table_of_labels(cells, flows, distances):
                table = read_cost_list(cells, reading)
            elif (pairs := listed_pairs(cells, items, places, reading)) is not None:
                return Linear(read_pair_costs(pairs, items, places, reading), flows.labels, distances.labels)
            else:
                table = read_matrix(frame, reading, (flows.size, distances.size))
    if role != "linear" and not table.rows and not table.columns:
        reading.notice(f"{table.source} has no labels, so it is taken in the order of the graphs' nodes")
    table = _arranged(table, flows, distances, reading)
    return Linear(table.values, table.rows, table.columns)


def _is_table_of_labels(cells: Cells, flows: Side, distances: Side) -> bool:
    """Whether a list brings the labels for a side that has none, or goes with matrices that have theirs."""
    top = keys(cells.row(0))
    ends = [top.index("item"), top.index("place")] if {"item", "place"} <= {*top} else [0, 1]
    unnamed = [(side, end) for side, end in zip((flows, distances), ends, strict=True) if not side.names]
    for side, end in unnamed:
        labels = {*cells.column(end)[1:]} - {""}
        if len(labels) >= side.size - 1 and not labels <= {*map(str, range(side.size))}:
            return True
    return not unnamed and isinstance(distances.numbers, np.ndarray)


def _arranged(table: Table, flows: Side, distances: Side, reading: Reading) -> Table:
    """With a row for each item and a column for each place."""
    shape = flows.size, distances.size
    items, places = flows.names, distances.names
    as_it_is = agreement(table.rows, items) + agreement(table.columns, places)
    if agreement(table.columns, items) + agreement(table.rows, places) > as_it_is:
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

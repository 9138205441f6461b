"""A number for each item at each place: linear costs, or the scores of two graphs' nodes.

A `Side` is the flows or the distances, with the labels of its items or places (sides.py). A side without labels
takes those that the table of costs *lends* it.
"""

from dataclasses import replace

from manychain.instances.assemble.sides import Side
from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.detect.forms import TableKind, detected
from manychain.instances.parse.costs import Linear, read_costs
from manychain.instances.parse.labels import Table, require_known
from manychain.instances.parse.matrices import read_matrix
from manychain.problems.errors import InputError
from manychain.problems.labels import absent, agreement, lacking


def read_linear(
    source: Source, flows: Side, distances: Side, reading: Reading, role: str = "linear"
) -> Linear:
    """Return the costs in a matrix, or in lines of item, place and cost. `role` is "linear" or "scores"."""
    kinds = ("A node", "B node") if role == "scores" else ("item", "place")
    items, places = flows.labels_as(kinds[0]), distances.labels_as(kinds[1])
    options = ListOptions(is_spreadsheet=True, role=role)
    # `found` is the rows of a list for PAIRS, a finished table for ARRAY, and otherwise the cells of a matrix.
    with detected(source, options, reading, (items, places)) as (kind, found, _):
        if kind == TableKind.PAIRS:
            costs, lent_items, lent_places = read_costs(found, items, places, options, reading)
            return Linear(costs, flows.labels or lent_items, distances.labels or lent_places)
        table = (
            found if kind == TableKind.ARRAY else read_matrix(found, reading, (flows.size, distances.size))
        )
    if role != "linear" and not table.rows and not table.columns:
        reading.notice(f"{table.source} has no labels, so it is taken in the order of the graphs' nodes")
    table = _arranged(table, flows, distances, reading)
    return Linear(table.values, table.rows, table.columns)


def _arranged(table: Table, flows: Side, distances: Side, reading: Reading) -> Table:
    """Return the table with a row for each item and a column for each place."""
    shape = flows.size, distances.size
    items, places = flows.names, distances.names
    # Transpose the table if more of its labels match that way round.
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
    """Return the items or places that a side of the table leaves out."""
    if not own or not wanted:
        return []
    require_known(source, own, "label", wanted, kind)
    return absent(wanted, own)

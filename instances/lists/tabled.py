"""Lists that fill a table: of distances between places, or of costs of items at places."""

import numpy as np

from manychain.instances.lists.columns import NEEDS_HEADINGS, ListOptions, find_columns
from manychain.instances.lists.header import Header
from manychain.instances.lists.naming import as_labels
from manychain.instances.lists.pairs import read_pairs, tell_of_columns
from manychain.instances.lists.rows import SheetRows
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.labels import Reading, Table, keys
from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE


def read_distance_list(cells: Cells, reading: Reading) -> Table:
    labels, ends, amounts = _entries(SheetRows(cells), None, reading)
    return _as_table(cells.source, ends[:, 0], ends[:, 1], amounts, labels, labels)


def read_cost_list(cells: Cells, reading: Reading) -> Table:
    """From lines of item, place and cost."""
    top, header = keys(cells.row(0)), None
    if {"item", "place"} <= {*top}:
        header = Header(cells.lines[0], cells.row(0), (top.index("item"), top.index("place")))
    labels, ends, amounts = _entries(SheetRows(cells), header, reading)
    (rows, items), (columns, places) = (_renumbered(side, labels) for side in ends.T)
    return _as_table(cells.source, rows, columns, amounts, items, places)


def _entries(
    rows: SheetRows, header: Header | None, reading: Reading
) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The labels, and the two ends and the amount of each line that has one."""
    columns = find_columns(rows, ListOptions(is_spreadsheet=True, role="distance"), header)
    if columns.amount is None:
        raise rows.error(rows.sample[0][0], NEEDS_HEADINGS)
    pairs = read_pairs(rows, columns, reading)
    if len(pairs.names) > MAX_SIZE:
        raise InputError(f"{rows.source}: the list has more than the limit of {MAX_SIZE} labels")
    if header is None or columns.width > 3:
        tell_of_columns(rows, columns, reading, only_if_doubtful=True)
    labels, ends = as_labels(pairs.names, pairs.ends, rows.source, reading)
    ends, amounts, lines = ends[pairs.given], pairs.amounts[pairs.given], pairs.lines[pairs.given]
    _, firsts, which = np.unique(
        ends[:, 0] * len(labels) + ends[:, 1], return_index=True, return_inverse=True
    )
    for line in lines[amounts != amounts[firsts[which]]][:1].tolist():
        raise rows.error(line, "an earlier line gives this pair another value", columns.amount)
    return labels, ends, amounts


def _renumbered(side: np.ndarray, labels: list[str]) -> tuple[np.ndarray, list[str]]:
    """Among the labels of this side alone, in the order of their first appearance."""
    index = {label: position for position, label in enumerate(dict.fromkeys(side.tolist()))}
    return np.array([index[label] for label in side.tolist()], int), [labels[label] for label in index]


def _as_table(
    source: str, rows: np.ndarray, columns: np.ndarray, amounts: np.ndarray, left: list[str], top: list[str]
) -> Table:
    values = np.zeros((len(left), len(top)), object if amounts.dtype == object else float)
    given = np.zeros(values.shape, bool)
    values[rows, columns], given[rows, columns] = amounts, True
    return Table(source, values, given, left, top)

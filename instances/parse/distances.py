"""A list of distances: two places and a number on each line."""

import numpy as np

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows
from manychain.instances.parse.columns import NEEDS_HEADINGS, find_columns
from manychain.instances.parse.labels import Table
from manychain.instances.parse.naming import as_labels
from manychain.instances.parse.pairs import read_pairs, tell_of_columns
from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE


def read_distance_list(rows: Rows, reading: Reading) -> Table:
    """Return the list as a square table, whose `given` marks the listed pairs. Repeats must agree."""
    columns = find_columns(rows, ListOptions(is_spreadsheet=True, role="distance"))
    if columns.amount is None:
        raise rows.error(rows.sample[0][0], NEEDS_HEADINGS)
    pairs = read_pairs(rows, columns, reading)
    if len(pairs.names) > MAX_SIZE:
        raise InputError(f"{rows.source}: the list has more than the limit of {MAX_SIZE} labels")
    tell_of_columns(rows, columns, reading, only_if_doubtful=True, roles=("from", "to", "distance"))
    labels, ends = as_labels(pairs.names, pairs.ends, rows.source, reading)
    ends, amounts, lines = ends[pairs.given], pairs.amounts[pairs.given], pairs.lines[pairs.given]
    _, firsts, which = np.unique(
        ends[:, 0] * len(labels) + ends[:, 1], return_index=True, return_inverse=True
    )
    if len(clashes := lines[amounts != amounts[firsts[which]]]):
        raise rows.error(int(clashes[0]), "an earlier line gives this pair another value", columns.amount)
    values = np.zeros((len(labels), len(labels)), object if amounts.dtype == object else float)
    given = np.zeros(values.shape, bool)
    values[ends[:, 0], ends[:, 1]], given[ends[:, 0], ends[:, 1]] = amounts, True
    return Table(rows.source, values, given, labels, labels)

"""Distances from coordinates, or from a table that may give only one triangle."""

from dataclasses import replace

import numpy as np

from manychain.instances.tables.labels import Reading, Table, absent, keys
from manychain.problems.errors import InputError
from manychain.problems.labels import quoted
from manychain.problems.matrices import largest


def distances_between(points: Table, metric: str | None) -> Table:
    if largest(points.values) >= 2**51:
        raise InputError(f"{points.source}: coordinates must stay below 2^51; use larger units")
    x, y = points.values.astype(float).T
    across, along = np.subtract.outer(x, x), np.subtract.outer(y, y)
    if metric == "manhattan":
        values = np.abs(across, out=across)
        values += np.abs(along, out=along)
    else:  # unlike hypot, these operations round alike on every platform
        values = np.square(across, out=across)
        values += np.square(along, out=along)
        np.sqrt(values, out=values)
    return Table(points.source, values, np.ones(values.shape, bool), points.rows, points.rows)


def with_ends_of_triangle(table: Table) -> Table:
    """A road atlas's triangle has no row for its first place and no column for its last, or the reverse."""
    if table.rows and table.columns:
        no_row, no_column = absent(table.columns, table.rows), absent(table.rows, table.columns)
        size = len(table.rows)
        if len(no_row) == len(no_column) == 1 and table.given.sum() == size * (size + 1) // 2:
            labels = no_row + table.rows if no_row[0] == table.columns[0] else table.rows + no_row
            return table.arranged(labels, labels)
    return table


def completed(table: Table, in_file: Table, reading: Reading) -> Table:
    """`table`, mirrored if it gives each pair of places once. `in_file` is the same in the file's order."""
    apart = ~np.eye(len(table.values), dtype=bool)
    missing = apart & ~table.given
    if not missing.any():
        if len(apart) > 2 and np.triu(table.values, 1).any() != np.tril(table.values, -1).any():
            reading.notice(
                f"{table.source}: one triangle is all 0 and stays so; blank it to have it mirrored"
            )
        return table
    is_one_sided = not (apart & table.given & table.given.T).any()
    if is_one_sided and not (missing & missing.T).any():
        reading.notice(f"{table.source}: each distance is given one way only, and was mirrored")
        return replace(table, values=np.where(missing, table.values.T, table.values))
    row, column = np.argwhere(missing & missing.T if is_one_sided else missing)[0].tolist()
    start, stop = (quoted(table.rows[index]) if table.rows else f"place {index}" for index in (row, column))
    cause = f"the distance from {start} to {stop} is missing; give every distance, or exactly one triangle"
    if in_file.cells is None:
        raise InputError(f"{table.source}: {cause}")
    if in_file.columns and table.rows:
        column = keys(in_file.columns).index(keys(table.rows)[column])
    raise in_file.cells.error(row, column, cause)

"""Match the rows and columns of pandas frames to items and places: by label if possible, or else by position.

A doubtful choice gives a warning. pandas is never imported, since a frame is known by its attributes.
`Labels` holds the names of the items or of the places. `positions(a, b)` finds each label of b in a, with -1 if
it is missing, and `absent(a, b)` lists the labels of a that b lacks. Both are in labels.py.
"""

from collections.abc import Sized
from typing import Any

import numpy as np

from manychain.problems.errors import InputError, warn
from manychain.problems.labels import (
    Labels,
    absent,
    agreement,
    is_slip,
    labels_of,
    lacking,
    positions,
    quoted,
    spelling,
    taken,
)


def squared(
    table: Any, name: str, *, are_flows: bool = False, order: Any = None, most: int | None = None
) -> Any:
    """Return a frame whose columns have the labels of its rows, in the same order. Other tables pass unchanged.

    The order is that of `order` if it has the same labels, and otherwise that of the rows. With `are_flows`, a
    missing row or column is filled with zeros, unless that makes more than `most` items or a label looks
    misspelt. A square frame whose labels cannot be matched is taken by position.
    """
    if labels_of(table) is None:
        return table
    rows, columns = _texts(table.index), _texts(table.columns)
    # Rows A, A, B: a repeated label cannot be matched.
    if any(len(set(map(spelling, side))) < len(side) for side in (rows, columns)):
        return _by_position(table, f"{name} repeats a label", rows != columns)
    no_row, no_column = absent(columns, rows), absent(rows, columns)
    if no_row or no_column:
        are_unrelated = len(no_row) == len(columns)
        # Rows 0, 1, 2 from pandas, and columns A, B, C.
        if _is_unlabelled(table.index) or _is_unlabelled(table.columns):
            return _by_position(table, f"{name} has labels on one side only", not are_unrelated)
        # A pivot table of flows, known by the names of its two axes, may have senders that are never receivers.
        if are_unrelated and not (are_flows and table.index.name and table.columns.name):
            return _by_position(table, f"the rows and columns of {name} share no label", True)
        # Rows A, B and columns B, C. Flows become a table of A, B, C, unless that looks like a mistake: a
        # misspelling such as Paint and Piant, or a square table that would outgrow the `most` items allowed.
        lacks = lacking(no_row, no_column)
        is_too_large = most is not None and len(rows) == len(columns) <= most < len(rows) + len(no_row)
        if not are_flows or is_slip(rows, columns) or is_too_large:
            if len(rows) == len(columns):
                return _by_position(table, f"{name} has {lacks}", True)
            raise InputError(f"{name} has {lacks}; give its rows and columns the same labels")
        warn(f"{name} has {lacks}; what is missing counts as 0")
    _warn_of_loose_matches(rows, columns, name)
    # Both axes get the rows' labels, and then those that only columns have.
    extra = [table.columns[index] for index in positions(columns, no_row)]
    labels = [*table.index, *extra]
    if isinstance(order, Sized) and not _is_unlabelled(table.index):
        found = positions(rows + no_row, _texts(order))
        if sorted(found) == list(range(len(labels))):
            labels = [labels[index] for index in found]
    wanted = _texts(labels)
    if wanted == rows == columns:
        return table
    return type(table)(
        taken(table.to_numpy(), positions(rows, wanted), positions(columns, wanted)), labels, labels
    )


def _warn_of_loose_matches(rows: list[str], columns: list[str], name: str) -> None:
    """Warn if a column was moved to a row whose label is not quite the same. Position may have been meant."""
    for position, row in enumerate(positions(rows, columns)):
        if row not in (-1, position) and rows[row] != columns[position]:
            column, label = quoted(columns[position]), quoted(rows[row])
            warn(f"the columns of {name} were matched to its rows by label, such as {column} to {label}")
            return


def linear_by_label(table: Any, items: Labels, places: Labels) -> Any:
    """Return a frame's linear costs in the order of the items and places. Other tables pass unchanged.

    Costs that the frame lacks are 0. It is transposed if its labels match better that way.
    """
    if labels_of(table) is None:
        return table

    def fit(frame: Any) -> int:
        """Count the rows that name items and the columns that name places."""
        sides = (frame.index, items), (frame.columns, places)
        return sum(
            agreement(_texts(own), _texts(wanted.names))
            for own, wanted in sides
            if wanted.names is not None and not _is_unlabelled(own)
        )

    is_transposed = fit(table.T) > fit(table)
    matched = table.T if is_transposed else table
    try:
        rows, no_row = _side(matched.index, items, "linear")
        columns, no_column = _side(matched.columns, places, "linear")
    except InputError as error:
        return _in_their_order(table, (items.count, places.count), error)
    if is_transposed:
        warn("the rows of linear name places and its columns items, so it was transposed")
    for labels, found in (items, rows), (places, columns):
        if labels.names is None and -1 not in found and found != sorted(found):
            warn(f"the labels of linear were taken for the numbers of the {labels.kind}s, in another order")
    table = matched
    if no_row or no_column:
        warn(f"linear has {lacking(no_row, no_column)}; what is missing costs 0")
    return taken(table.to_numpy(), rows, columns)


def extra_by_label(table: Any, labels: Labels, name: str) -> Any:
    """Return a frame of an extra term in the order of `labels`, with 0 for what it lacks.

    Other tables pass unchanged.
    """
    if labels_of(table) is None:
        return table
    (rows, no_row), (columns, no_column) = (_side(own, labels, name) for own in (table.index, table.columns))
    if no_row or no_column:
        warn(f"{name} has {lacking(no_row, no_column)}; what is missing counts as 0")
    return taken(table.to_numpy(), rows, columns)


def series_by_label(series: Any, labels: Labels, name: str, default: Any) -> list[Any]:
    """Return a series' value for each item or place, with `default` for those that it lacks."""
    values = series.tolist()
    return [default if row < 0 else values[row] for row in _side(series.index, labels, name)[0]]


def coordinates_by_label(table: Any, places: Labels) -> Any:
    """Return a frame's rows in the order of the places. Other tables pass unchanged."""
    if labels_of(table) is None:
        return table
    try:
        rows, no_row = _side(table.index, places, "coordinates")
    except InputError as error:
        return _in_their_order(table, (places.count, 2), error)
    if places.names is None and not no_row and rows != sorted(rows):
        warn("the labels of coordinates were taken for the numbers of the places, in another order")
    if no_row:
        raise InputError(f"coordinates has {lacking(no_row, [])}")
    return table.iloc[rows]


def _in_their_order(table: Any, shape: tuple[int, int], error: InputError) -> np.ndarray:
    """Return the values of a frame whose labels cannot be matched, with a warning.

    Raise `error` if its shape is wrong.
    """
    if table.shape != shape:
        raise error
    warn(f"{error}, so its labels were left aside and it was taken by position")
    return table.to_numpy()


def _side(own: Any, wanted: Labels, name: str) -> tuple[list[int], list[str]]:
    """Return the position of each wanted label on the frame's axis `own`, or -1, and the labels that it lacks.

    An axis without useful labels keeps its order.
    """
    texts, as_they_are = _texts(own), list(range(len(own)))
    labels, kind = _texts(wanted.names or range(wanted.count)), wanted.kind
    found, unknown = positions(texts, labels), absent(texts, labels)
    is_whole = len(texts) == len(labels) == sum(index >= 0 for index in found)
    # The axis has only pandas' numbers, or it has names where the problem has none.
    if not is_whole and (_is_unlabelled(own) or (unknown and wanted.names is None)):
        return as_they_are, []
    # The axis has the right length but other names: X, Y for the items A, B.
    if len(unknown) == len(texts) == len(labels):
        warn(f"the labels of {name} name no {kind}, so they were taken in the order of the {kind}s")
        return as_they_are, []
    if unknown:
        raise InputError(f"{name} has the label {quoted(unknown[0])}, but there is no such {kind}")
    # Every label is known, so a position that was not found holds a repeat.
    if repeated := {*as_they_are} - {*found}:
        raise InputError(f"{name} has the label {quoted(texts[min(repeated)])} twice")
    return found, absent(labels, texts)


def _by_position(table: Any, cause: str, is_doubtful: bool) -> Any:
    """Return a square frame with its rows' labels on its columns too. Warn of `cause` if `is_doubtful`."""
    if table.shape[0] != table.shape[1]:
        return table
    if is_doubtful:
        warn(f"{cause}, so its columns were taken in the order of its rows")
    return table.set_axis(table.index, axis=1)


def _is_unlabelled(index: Any) -> bool:
    """Return whether an axis has only the numbers that pandas supplies where the user gave no labels."""
    # Only a RangeIndex has a `start`.
    return getattr(index, "start", None) == 0 and index.step == 1 and index.name is None


def _texts(labels: Any) -> list[str]:
    # Labels are compared as text, since a frame read from CSV has the row 1, or 1.0, but the column "1".
    return [str(int(each) if isinstance(each, float) and each.is_integer() else each) for each in labels]

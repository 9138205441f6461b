"""Lists of the places' coordinates, and columns of their capacities.

`named` maps each kind of heading to its column. The kinds include "name", "size" (width, area and the like), and
"unsupported" (latitude and longitude): see instances/cells/headings.py.
"""

import re

import numpy as np

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.headings import is_total, named_columns
from manychain.instances.cells.numbers import is_text, read_numbers
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import Table, distinct_labels, notice_unused
from manychain.instances.parse.matrices import heads_matrix
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES
from manychain.problems.labels import listed, quoted
from manychain.problems.matrices import largest

_STOREYS = re.compile(r"\b(floor|storey|story|level|etage|étage|stock|geschoss)\b", re.IGNORECASE)
_MOST_COMPARED = 2**16


def read_points(cells: Cells, reading: Reading) -> Table:
    """Return a table with a row of x, y and perhaps z for each place."""
    top = cells.row(0)
    named = named_columns(top)
    has_axes = named.keys() >= {"x", "y"}
    has_header = has_axes or all(map(is_text, top[1:]))
    if has_header and "unsupported" in named:
        cause = "only x, y and z are read; convert these, or give a table of distances"
        raise cells.error(0, named["unsupported"], cause)
    if has_header and not has_axes and ("size" in named or len(top) != 3):
        what = "give sizes, and not positions" if "size" in named else "are not a name and two coordinates"
        cause = (
            f"the columns {listed(top)} {what}; head the places' positions x and y, or give their distances"
        )
        raise cells.error(0, named.get("size", 0), cause)
    axes = [named[axis] for axis in "xyz" if axis in named] if has_axes else _unnamed_axes(named)
    others = [column for column in range(len(top)) if column not in axes]
    body = cells.after(has_header)
    require_lines(body)
    if len(body.rows) > MAX_NODES:
        raise InputError(f"{cells.source}: the list has more than the limit of {MAX_NODES:,} places")
    labels, name = None, _column_of_names(cells, named, others)
    if name is not None:
        if totals := {row for row, cell in enumerate(body.column(name)) if is_total(cell)}:
            reading.notice(f"{cells.source}: left out the totals named in {body.address(min(totals), name)}")
            body = body.part(row for row in range(len(body.rows)) if row not in totals)
        require_lines(body)
        labels = distinct_labels(body, [(row, name) for row in range(len(body.rows))], reading)
    if not has_header:
        reading.notice(f"{cells.source}: read as a list of name, x and y")
    elif not has_axes:
        reading.notice(f"{cells.source}: took the columns {listed([top[axis] for axis in axes])} for x and y")
    unused = [column for column in others if column != name]
    has_storeys = len(axes) == 2 and any(_STOREYS.search(top[column]) for column in unused)
    advice = "; for storeys, give each place's height in a column z, in the units of x and y"
    notice_unused(cells, unused, reading, advice if has_storeys else "")
    body = body.part(columns=sorted(axes))
    values, given = read_numbers(body, reading.decimal)
    if not given.all():
        row, column = np.argwhere(~given)[0].tolist()
        raise body.error(row, column, "a coordinate is missing")
    # The double argsort takes the columns from the file's order to x, y, z.
    points = Table(cells.source, values[:, np.argsort(np.argsort(axes))], given, labels, cells=body)
    _notice_shared_positions(points, reading)
    return points


def _unnamed_axes(named: dict[str, int]) -> list[int]:
    """Return the two of three columns that hold x and y. Names come first, unless a heading says otherwise."""
    return [column for column in range(3) if column != named["name"]] if named.get("name") else [1, 2]


def _column_of_names(cells: Cells, named: dict[str, int], others: list[int]) -> int | None:
    """Return the column headed as names, or else the first that is not a storey or a size.

    A column headed "Floor" still counts if its cells are distinct, and the last is a word.
    """
    if named.get("name") in others:
        return named["name"]
    for column in others:
        heading, *below = cells.column(column)
        is_measure = _STOREYS.search(heading) or column == named.get("size")
        if not is_measure or (all(map(is_text, below[-1:])) and len({*below}) == len(below)):
            return column
    return None


def _notice_shared_positions(points: Table, reading: Reading) -> None:
    first: dict[tuple[float, ...], int] = {}
    for place, point in enumerate(points.values[:_MOST_COMPARED].tolist()):
        if (other := first.setdefault(tuple(point), place)) != place:
            one, two = (quoted(points.rows[each]) if points.rows else each for each in (other, place))
            reading.notice(
                f"{points.source}: the places {one} and {two} share a position, so are at distance 0"
            )
            return


def distances_between(points: Table, metric: str | None) -> np.ndarray:
    if largest(points.values) >= 2**51:
        raise InputError(f"{points.source}: coordinates must stay below 2^51; use larger units")
    values = np.zeros((len(points.values),) * 2)
    for axis in points.values.astype(float).T:
        gaps = np.subtract.outer(axis, axis)
        values += np.abs(gaps, out=gaps) if metric == "manhattan" else np.square(gaps, out=gaps)
    # Unlike hypot, these operations round alike on every platform.
    return values if metric == "manhattan" else np.sqrt(values, out=values)


def without_capacities(cells: Cells) -> tuple[Cells, Cells | None]:
    """Return the table without its column of capacities, and that column or None."""
    top = cells.row(0)
    named = named_columns(top)
    column = named.get("capacity")
    # In a list of from and to, the column belongs to the links. If the word also labels a row, it is a place.
    if column is None or len(top) < 2 or named.keys() >= {"from", "to"} or top[column] in cells.column(0)[1:]:
        return cells, None
    # In a square matrix it is a place too.
    if heads_matrix(cells) and not named.keys() >= {"x", "y"}:
        return cells, None
    rest = cells.part(columns=[each for each in range(len(top)) if each != column])
    return rest, cells.part(range(1, len(cells.rows)), [column])


def read_capacities(column: Cells, places: Table, count: int, reading: Reading) -> list[int | float]:
    """Return the capacity in the line of each of the `count` places."""
    lines = set(places.cells.lines[: len(places.values)] if places.cells else ())
    column = column.part(row for row, line in enumerate(column.lines) if line in lines)
    if len(column.rows) != count:
        raise InputError(f"{column.source}: each place needs a line of its own, for its capacity")
    demand = f"a capacity must be a {'number' if reading.has_sizes else 'whole number'}, 0 or more, and not"
    for row, cell in enumerate(column.column(0)):
        if is_text(cell):
            raise column.error(row, 0, f"{demand} {quoted(cell)}")
    values, given = read_numbers(column, reading.decimal)
    for row, value in enumerate(values[:, 0].tolist()):
        if not given[row, 0]:
            raise column.error(row, 0, "a capacity is missing; write how many items this place holds")
        if value < 0 or (value % 1 and not reading.has_sizes):
            raise column.error(row, 0, f"{demand} {value:g}")
    return [value if value % 1 else int(value) for value in values[:, 0].tolist()]


def require_lines(body: Cells) -> None:
    if not body.rows:
        raise InputError(f"{body.source}: the list has a header, but no lines")
    if len(body.columns) == 3:
        for row in range(len(body.rows)):
            if body.is_short(row):
                raise body.error(row, -1, "this line ends before its third cell")

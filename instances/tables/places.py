"""Places by position: a list of coordinates, or a drawn floor plan. And how many items each place holds."""

import re
from collections import Counter
from itertools import accumulate

import numpy as np

from manychain.instances.tables.cells import BETWEEN, EXACT, Cells
from manychain.instances.tables.labels import (
    Reading,
    Table,
    distinct_labels,
    is_total,
    keys,
    named_columns,
    notice_unused,
)
from manychain.instances.tables.lists import heads_matrix, require_lines
from manychain.instances.tables.numbers import is_number, is_text, read_numbers
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES
from manychain.problems.labels import listed, quoted
from manychain.problems.matrices import largest

_STOREYS = re.compile(r"\b(floor|storey|story|level|etage|étage|stock|geschoss)\b", re.IGNORECASE)
_A_STOREY = re.compile(
    r"(ground|first|second|third|top|upper|lower|\d+\w*)\W+(floor|storey|level)$|(floor|storey|level)\W*\d+$",
    re.IGNORECASE,
)
_TITLE = re.compile(r"^# |^```|:$|\b(plan|floorplan|layout)\b|^\S+(\s+\S+){3}", re.IGNORECASE)
_MOST_DRAWN = 2**16

Drawing = dict[tuple[int, int], str]  # the cells that are filled, by row and column


def read_points(cells: Cells, reading: Reading) -> Table:
    """A row of x, y and perhaps z for each place."""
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
    points = Table(cells.source, values[:, np.argsort(np.argsort(axes))], given, labels, cells=body)
    _notice_shared_positions(points, reading)
    return points


def _unnamed_axes(named: dict[str, int]) -> list[int]:
    return [column for column in range(3) if column != named["name"]] if named.get("name") else [1, 2]


def _column_of_names(cells: Cells, named: dict[str, int], others: list[int]) -> int | None:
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
    for place, point in enumerate(points.values[:_MOST_DRAWN].tolist()):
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
    """The table without its column of capacities, and that column."""
    top = cells.row(0)
    named = named_columns(top)
    column = named.get("capacity")
    if column is None or len(top) < 2 or named.keys() >= {"from", "to"} or top[column] in cells.column(0)[1:]:
        return cells, None
    if heads_matrix(cells) and not named.keys() >= {"x", "y"}:
        return cells, None
    rest = cells.part(columns=[each for each in range(len(top)) if each != column])
    return rest, cells.part(range(1, len(cells.rows)), [column])


def read_capacities(column: Cells, places: Table, count: int, reading: Reading) -> list[int | float]:
    """The capacity in the line of each of the `count` places."""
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


def read_floor_plan(cells: Cells, reading: Reading) -> Table | None:
    """The places whose names stand where they are, if the cells are such a drawing and no table of numbers."""
    names: Drawing = {}
    zeros = 0
    for row in range(len(cells.rows)):
        line = cells.row(row)
        named = named_columns(line).keys() if row < 30 else set()
        zeros += line.count("0")
        is_headed = named >= {"from", "to"} or (named >= {"x", "y"} and _has_numbers_below(cells, row))
        if is_headed or zeros > 1 or len(names) > _MOST_DRAWN:
            return None
        names |= {(row, column): cell for column, cell in enumerate(line) if cell}
    notices: list[str] = []
    names = _without_fillers(_without_rulers(_without_titles(cells, names, notices), notices), notices)
    # Spaces cannot leave a cell empty, so a line that has any is prose or a list.
    is_spaced = cells.separator == " " and (
        len(cells.columns) > 1 or sum(" " in n for n in names.values()) > 1
    )
    if len(names) < 2 or is_spaced or not _are_names(names, cells.source, reading):
        return None
    for place, name in names.items():
        if _A_STOREY.match(name) and sum(row == place[0] for row, _ in names) == 1:
            cause = "a floor plan shows one storey; list the places of several under name, x, y and z"
            raise cells.error(*place, cause)
    try:
        labels = distinct_labels(cells, list(names), reading)
    except InputError as error:
        raise InputError(f"{error} in a floor plan, where a cell that is no place stays empty") from None
    # A line break within a quoted name starts a line of the file, but no row of the drawing.
    breaks = [0, *accumulate(text.count("\n") * (cells.separator is not None) for text in cells.rows)]
    xy = np.array([(cells.columns[column], breaks[row] - cells.lines[row]) for row, column in names])
    xy -= xy.min(axis=0)  # y runs upwards, so that a plot looks like the sheet
    for notice in notices:
        reading.notice(f"{cells.source}: {notice}")
    reading.notice(
        f"{cells.source}: read as a floor plan of {len(labels):,} places, from {quoted(labels[0])} to "
        f"{quoted(labels[-1])}; cells side by side are 1 apart"
    )
    return Table(cells.source, xy, np.ones(xy.shape, bool), labels)


def _has_numbers_below(cells: Cells, row: int) -> bool:
    below = BETWEEN.join(cells.rows[row + 1 : row + 4]).split(BETWEEN)
    return any(map(is_number, below)) or (row == 0 and not any(below))


def _without_rulers(names: Drawing, notices: list[str]) -> Drawing:
    """Without a first row and column that count, as A, B, C and 1, 2, 3 do, around names that are words."""
    top, left = (min((place[axis] for place in names), default=0) for axis in (0, 1))
    inner = {place: name for place, name in names.items() if place[0] > top and place[1] > left}
    if (top, left) in names or any(map(is_number, inner.values())):
        return names
    for axis, edge in enumerate((top, left)):
        ruler = [name for place, name in names.items() if place[axis] == edge]
        steps = [
            int(name) if re.fullmatch(r"\d{1,6}", name) else ord(name[0]) * (len(name) == 1) for name in ruler
        ]
        if len(steps) < 2 or {*np.diff(steps).tolist()} not in ({1}, {-1}):
            return names
    notices.append("left out the first row and column, which only count the cells")
    return inner


def _without_fillers(names: Drawing, notices: list[str]) -> Drawing:
    """A sign such as . or # draws a gap or a wall if it repeats. By itself it may be a key of a keyboard."""
    counts = Counter(names.values())
    fillers = [name for name, count in counts.items() if count > 1 and not any(map(str.isalnum, name))]
    if fillers:
        notices.append(f"took the cells with {listed(fillers)} for empty ones")
    return {place: name for place, name in names.items() if name not in fillers}


def _without_titles(cells: Cells, names: Drawing, notices: list[str]) -> Drawing:
    """Without the lone cells above and below that read as prose, or that are a heading with a gap below."""
    in_row, kept = Counter(row for row, _ in names), dict(names)
    lines, left = {cells.lines[row] for row in in_row}, min((column for _, column in names), default=0)
    for is_above, order in (True, list(names)), (False, list(names)[::-1]):
        for row, column in order:
            name = names[row, column]
            if (row, column) not in kept or in_row[row] > 1:
                break
            may_head = is_above and column == left and max(in_row.values()) > 1
            is_heading = may_head and cells.lines[row] + 1 not in lines and re.fullmatch(r"\D+ \D{2,}", name)
            if not (is_heading or _TITLE.search(name) or _A_STOREY.match(name)):
                if may_head:
                    notices.append(f"took {quoted(name)} for a place; if it is a title, begin it with '# '")
                break
            notices.append(f"took {quoted(name)} for a title or a note, and not for a place")
            del kept[row, column]
    return kept


def _are_names(names: Drawing, source: str, reading: Reading) -> bool:
    """Words are names. Numbers are if they are few, or run on as the numbers of rooms do."""
    numbers = {place: name for place, name in names.items() if is_number(name)}
    if not numbers:
        return True
    if all(re.fullmatch(rf"{EXACT}?[0-9]\.[0-9]{{1,2}}", name) for name in numbers.values()):  # such as 2.01
        rooms = {round(100 * float(name.removeprefix(EXACT))) for name in numbers.values()}
    elif all(re.fullmatch(r"[0-9]{1,9}", name) for name in numbers.values()):
        rooms = set(map(int, numbers.values()))
    else:
        return False
    words = len(names) - len(numbers)
    columns = sorted({column for _, column in names})
    is_list = words and len(columns) <= 3 and all(column > columns[0] for _, column in numbers)
    if is_list or len(rooms) < len(numbers) or (min(rooms) < 10 and max(rooms) > 100 > len(rooms) > words):
        return False
    if words > 2 * len(numbers):
        return len(names) > 4 and len({*keys([*names.values()])}) == len(names)
    steps = (-2, -1, 1, 2) if min(rooms) > 99 else (-1, 1)  # one side of a corridor has the even numbers
    in_runs = sum(any(room + step in rooms for step in steps) for room in rooms)
    if len(rooms) < 4 or (0 in rooms and not words) or 4 * in_runs < 3 * len(rooms):
        return False
    height, width = (len({place[axis] for place in numbers}) for axis in (0, 1))
    if _is_triangle(list(numbers)) or (words >= height == width):
        return False
    is_full = height * width == len(numbers)
    if min(rooms) < 100 and (
        (height == width and len(numbers) >= height * (height - 1)) or (is_full and width == 3)
    ):
        reading.notice(
            f"{source}: read as a table; if it is a floor plan, put a letter in each name, as in R1"
        )
        return False
    return True


def _is_triangle(places: list[tuple[int, int]]) -> bool:
    counts = sorted(Counter(row for row, _ in places).values())
    return counts == list(range(1, len(counts) + 1))

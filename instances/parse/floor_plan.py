"""A drawn floor plan: the names of places in the cells where they lie, and walls.

The rows "Dock,,Store" and "#,#,Office" draw three places, a gap and two walls. A `place` below is a cell's
row and column. `cells.separator` is None for a workbook, and " " for text that is split at white space.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from manychain.instances.cells.cells import BETWEEN, EXACT, Cells
from manychain.instances.cells.headings import keys, named_columns
from manychain.instances.cells.numbers import is_number
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import Table, distinct_labels
from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import MOST_CELLS, MOST_WALKING, FloorPlan
from manychain.problems.graphs.paths import UNREACHED
from manychain.problems.labels import listed, quoted
from manychain.problems.matrices import MAX_SIZE

WALK = "walk"  # the metric that goes round walls
_A_STOREY = re.compile(
    r"(ground|first|second|third|top|upper|lower|\d+\w*)\W+(floor|storey|level)$|(floor|storey|level)\W*\d+$",
    re.IGNORECASE,
)
_TITLE = re.compile(r"^# |^```|:$|\b(plan|floorplan|layout)\b|^\S+(\s+\S+){3}", re.IGNORECASE)
# A cell such as "(4, 0)", "POINT (4 0)" or "4 m" says where a place is, and is no name.
_POSITION = re.compile(
    r"(point|x)?[\W_]*\d[\d.]*( ?[,;/|x ] ?(y\W*)?-?\d.*| ?([cmk]?m|ft|°.*))", re.IGNORECASE
)
_MOST_DRAWN = 2**16

Drawing = dict[tuple[int, int], str]  # the cells that are filled, by row and column


class Drawn(NamedTuple):
    points: Table
    plan: FloorPlan


def read_floor_plan(cells: Cells, reading: Reading, is_walked: bool = False) -> Drawn | None:
    """Return the places and the plan that the cells draw, or None if they are no floor plan."""
    # Collect the filled cells. Give up at headings near the top that belong to a list of pairs or of points.
    names: Drawing = {}
    zeros = 0
    for row in range(len(cells.rows)):
        line = cells.row(row)
        named = named_columns(line).keys() if row < 30 else set()
        zeros += line.count("0")
        is_headed = named >= {"from", "to"} or (named >= {"x", "y"} and _has_numbers_below(cells, row))
        # Two zeros suggest the diagonal of a matrix.
        if is_headed or zeros > 1 or len(names) > _MOST_DRAWN:
            return None
        names |= {(row, column): cell for column, cell in enumerate(line) if cell}
    # Take away titles, rulers, walls and gaps. What remains should be the names of places.
    notices: list[str] = []
    filled, drawing = names, _without_rulers(_without_titles(cells, names, notices), notices)
    walls = _walls(drawing, is_walked, notices)
    names = _without_fillers({place: name for place, name in drawing.items() if place not in walls}, notices)
    # Spaces cannot leave a cell empty, so a line that has any is prose or a list.
    is_spaced = cells.separator == " " and (
        len(cells.columns) > 1 or sum(" " in n for n in names.values()) > 1
    )
    if len(names) < 2 or is_spaced or not (is_walked or _are_names(names, cells.source, reading)):
        return None
    # This is taken for a floor plan now, so any further misfit is an error.
    _refuse_list_of_positions(cells, names)
    for place, name in names.items():
        if _A_STOREY.match(name) and sum(row == place[0] for row, _ in names) == 1:
            cause = "a floor plan shows one storey; list the places of several under name, x, y and z"
            raise cells.error(*place, cause)
    try:
        labels = distinct_labels(cells, list(names), reading)
    except InputError as error:
        raise InputError(
            f"{error} in a floor plan, where a wall is #, and any other cell that is no place stays empty"
        ) from None
    shape, (places, wall_cells) = _on_the_floor(cells, _corners(cells, filled, drawing), names, walls)
    plan = FloorPlan(shape, places, wall_cells, reading.cell_size or 1, is_walked)
    for notice in notices:
        reading.notice(f"{cells.source}: {notice}")
    reading.notice(
        f"{cells.source}: read as a floor plan of {len(labels):,} places, from {quoted(labels[0])} to "
        f"{quoted(labels[-1])}; cells side by side are {plan.cell_size:g} apart"
    )
    xy = (places - places.min(axis=0)) * plan.cell_size
    return Drawn(Table(cells.source, xy, np.ones(xy.shape, bool), labels), plan)


def walking_distances(points: Table, plan: FloorPlan) -> np.ndarray:
    cells, places = plan.shape[0] * plan.shape[1], len(plan.places)
    if cells > MOST_CELLS or places > MAX_SIZE or cells * places > MOST_WALKING:
        raise InputError(
            f"{points.source}: {places:,} places on {cells:,} cells are too many to walk; the limits are "
            f"{MAX_SIZE:,} places, {MOST_CELLS:,} cells, and {MOST_WALKING:,} for their product"
        )
    steps, labels = plan.walks(), points.rows or []
    if len(unreached := np.flatnonzero(steps[0] == UNREACHED)):
        raise InputError(
            f"{points.source}: walls leave no way from {quoted(labels[0])} to {quoted(labels[unreached[0]])}; "
            "leave a cell empty for a door"
        )
    return steps * plan.cell_size


def _walls(drawing: Drawing, is_walked: bool, notices: list[str]) -> Drawing:
    """Return the walls. Unless distances are walked, a lone # is not one: it may be a key of a keyboard."""
    counts = Counter(drawing.values())
    walls = {
        place: name
        for place, name in drawing.items()
        if not name.strip("#") and (is_walked or counts[name] > 1)
    }
    if walls and not is_walked:
        notices.append(
            "distances pass through the cells with '#'; to go round these walls, give --metric walk"
        )
    if is_walked and not walls:
        notices.append(
            "the plan has no wall to walk round; a wall is a cell with '#', and colours are not read"
        )
    return walls


def _corners(cells: Cells, filled: Drawing, drawing: Drawing) -> list[tuple[int, int]]:
    """Return two opposite corners of the floor. In text, empty margins without a title or ruler count."""
    rows, columns = zip(*drawing, strict=True)
    top, bottom, left, right = min(rows), max(rows), min(columns), max(columns)
    if cells.separator is not None:
        if min(row for row, _ in filled) == top:
            top = 0
        if max(row for row, _ in filled) == bottom:
            bottom = len(cells.rows) - 1
        if not any(column < left and top <= row <= bottom for row, column in filled):
            left = 0
        right = len(cells.columns) - 1
    return [(top, left), (bottom, right)]


def _on_the_floor(
    cells: Cells, corners: list[tuple[int, int]], *groups: Collection[tuple[int, int]]
) -> tuple[tuple[int, int], list[np.ndarray]]:
    """Return the floor's shape, and the x and y of each group. y runs upwards, so a plot matches the sheet."""
    # A line break within a quoted name starts a line of the file, but no row of the drawing.
    breaks = [0, *accumulate(text.count("\n") * (cells.separator is not None) for text in cells.rows)]

    def positions(group: Collection[tuple[int, int]]) -> np.ndarray:
        pairs = [(cells.columns[column], breaks[row] - cells.lines[row]) for row, column in group]
        return np.array(pairs, np.int64).reshape(-1, 2)

    origin = positions(corners).min(axis=0)
    width, height = (positions(corners).max(axis=0) - origin + 1).tolist()
    return (width, height), [positions(group) - origin for group in groups]


def _refuse_list_of_positions(cells: Cells, names: Drawing) -> None:
    """Refuse a column that has only positions below its first cell, since it belongs to a list."""
    columns = defaultdict(list)
    for place in names:
        columns[place[1]].append(place)
    for _, *below in columns.values():
        if len(below) > 1 and all(_POSITION.fullmatch(names[place]) for place in below):
            cause = f"{quoted(names[below[0]])} is not a number; give the positions in columns headed x and y"
            raise cells.error(*below[0], cause)


def _has_numbers_below(cells: Cells, row: int) -> bool:
    below = BETWEEN.join(cells.rows[row + 1 : row + 4]).split(BETWEEN)
    return any(map(is_number, below)) or (row == 0 and not any(below))


def _without_rulers(names: Drawing, notices: list[str]) -> Drawing:
    """Drop the rulers: a first row and column that only count, as A, B, C and 1, 2, 3 do."""
    top, left = (min((place[axis] for place in names), default=0) for axis in (0, 1))
    inner = {place: name for place, name in names.items() if place[0] > top and place[1] > left}
    if (top, left) in names or any(map(is_number, inner.values())):
        return names
    for axis, edge in enumerate((top, left)):
        ruler = [name for place, name in names.items() if place[axis] == edge]
        # A number counts as itself, a single letter as its code, and anything else as 0.
        steps = [
            int(name) if re.fullmatch(r"\d{1,6}", name) else ord(name[0]) * (len(name) == 1) for name in ruler
        ]
        if len(steps) < 2 or {*np.diff(steps).tolist()} not in ({1}, {-1}):
            return names
    notices.append("left out the first row and column, which only count the cells")
    return inner


def _without_fillers(names: Drawing, notices: list[str]) -> Drawing:
    """Drop each sign such as "." that repeats, and so draws a gap. A lone one may be a key of a keyboard."""
    counts = Counter(names.values())
    fillers = [name for name, count in counts.items() if count > 1 and not any(map(str.isalnum, name))]
    if fillers:
        notices.append(f"took the cells with {listed(fillers)} for empty ones")
    return {place: name for place, name in names.items() if name not in fillers}


def _without_titles(cells: Cells, names: Drawing, notices: list[str]) -> Drawing:
    """Drop the lone cells above and below that read as prose, or that are a heading with a gap below."""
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
    """Return whether the cells name places. Numbers do if they are few, or run on as room numbers do."""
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
    # Numbers are amounts if they follow a name as in "Saw,5", repeat, or are few and as far apart as 3 and 250.
    if is_list or len(rooms) < len(numbers) or (min(rooms) < 10 and max(rooms) > 100 > len(rooms) > words):
        return False
    if words > 2 * len(numbers):
        return len(names) > 4 and len({*keys([*names.values()])}) == len(names)
    # Among fewer words, three quarters of the numbers must have a neighbour, as 101 has in 102.
    steps = (-2, -1, 1, 2) if min(rooms) > 99 else (-1, 1)  # one side of a corridor has the even numbers
    in_runs = sum(any(room + step in rooms for step in steps) for room in rooms)
    if len(rooms) < 4 or (0 in rooms and not words) or 4 * in_runs < 3 * len(rooms):
        return False
    height, width = (len({place[axis] for place in numbers}) for axis in (0, 1))
    # A triangle, or a square with a word for each row, is a matrix.
    if _is_triangle(list(numbers)) or (words >= height == width):
        return False
    is_full = height * width == len(numbers)
    # Small numbers that fill a square, perhaps but for its diagonal, or three columns could be either.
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

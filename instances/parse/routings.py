"""Routings: each part's stations in order, in one cell or a column each. A step adds the part's quantity.

The line "P1,Saw-Lathe-Paint,40" adds 40 to the flows from Saw to Lathe and from Lathe to Paint. A *divider* is
the sign between the stations in a cell. `is_told` means that the table is already known to hold routings.
`rows.sample` has the first rows, each with its line number, and a row's `extent` ends at its last filled cell.
"""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from manychain.instances.cells.cells import FAULT
from manychain.instances.cells.headings import MOST_TITLES, is_total, keys, named_columns
from manychain.instances.cells.numbers import is_nothing, is_number, is_text, read_numbers
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Row, Rows, cell_at, column_of, extent
from manychain.instances.parse.columns import chosen_columns, column_name, is_prose, left_out, numeric_columns
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.header import Header, filled_columns
from manychain.instances.parse.naming import as_labels
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges
from manychain.problems.labels import listed

ROUTE = re.compile(
    r".*(\b|_)(rout(e|ing)s?|sequences?|path|operations|steps|stations|machines|arbeitsplan)(\b|_).*"
)
_STEP = re.compile(r"(op|operation|step|station|machine|stage|process|stop)[ _.#-]*\d+|\d+(st|nd|rd|th)\b.*")
QUANTITY = re.compile(r".*(\b|_)(quantity|qty|volume|demand|amount|units|trips|loads|menge)(\b|_).*")
PART = re.compile(r"(part|product|job|item|order|sku|id|no|name|teil)(\b|_).*")
ARROW = re.compile(r"\s*(?:[-=–—]*>+|[→⇒➔➜⟶])\s*")
_DIVIDERS = [
    re.compile(each) for each in (r"\s+[-–—]\s+", r"\s*[,;|]\s*", r"\s*[-–—]\s*", r"\s*/\s*", r"\s+")
]
_FORMS = "routings have a part's stations in one cell, as in Saw-Lathe-Paint, or under op1, op2 and so on"


class _Form(NamedTuple):
    header: Header | None
    steps: list[int]  # the columns of the stations
    quantity: int | None


def are_routings(rows: Rows) -> bool:
    if any(named_columns(cells).keys() >= {"from", "to"} for _, cells in rows.sample[:MOST_TITLES]):
        return False
    return (
        _headed_steps(rows) is not None or _column_of_routes([cells for _, cells in rows.sample]) is not None
    )


def read_routings(rows: Rows, options: ListOptions, reading: Reading) -> EdgeList:
    header, steps, quantity = _form(rows, options)
    first_line = header.line + 1 if header else 1
    parts = [row for row in rows if row[0] >= first_line and has_route(rows, row, steps, quantity, reading)]
    routes = _routes(rows, parts, steps)
    if not any(len(route) > 1 for route in routes):
        raise InputError(f"{rows.source}: no part goes from one station to another; {_FORMS}")
    edges = edges_of_routes(routes, quantities_in(rows, parts, quantity, reading), rows.source, reading)
    taken = column_name(header, steps[0]) + (f" to {column_name(header, steps[-1])}" if steps[1:] else "")
    counted = (
        "one trip for each part"
        if quantity is None
        else f"quantities in column {column_name(header, quantity)}"
    )
    reading.notice(
        f"{rows.source}: read as routings of {len(routes):,} parts over {edges.size:,} stations, with routes in "
        f"column {taken} and {counted}{left_out(rows, header, first_line, [*steps, quantity])}"
    )
    return EdgeList(rows.source, edges, is_directed=True, is_certain=True, has_labels=True)


def edges_of_routes(routes: list[list[str]], quantities: np.ndarray, source: str, reading: Reading) -> Edges:
    """Return an edge for each step of each route, which weighs that route's quantity."""
    index = {name: at for at, name in enumerate(dict.fromkeys(name for route in routes for name in route))}
    ends = np.array([(index[one], index[other]) for route in routes for one, other in pairwise(route)])
    names, ends = as_labels(list(index), ends, source, reading)
    amounts = quantities.repeat([len(route) - 1 for route in routes])
    return Edges(len(names), ends[:, 0], ends[:, 1], amounts, tuple(names))


def _form(rows: Rows, options: ListOptions) -> _Form:
    """Return the header and the columns of stations and quantity: from --columns, headings or the cells."""
    header, steps = _headed_steps(rows) or (_first_row_as_header(rows), [])
    if options.columns:
        header, (route, *rest) = chosen_columns(rows, options.columns, header)
        return _Form(header, [route], rest[0] if rest else None)
    body = rows.below(header.line if header else 0)
    used = filled_columns(body)
    headings = dict(enumerate(keys(header.names))) if header else {}
    if not steps and (found := _column_of_routes(body, is_told=True)) is not None:
        steps = [found]
    # The quantity is the column so headed, or else a column of numbers that is not headed as the part.
    named = [
        column for column in used if column not in steps and QUANTITY.fullmatch(headings.get(column, ""))
    ]
    others = [
        column
        for column in used
        if column not in steps + named and not PART.fullmatch(headings.get(column, ""))
    ]
    numeric = named or numeric_columns(body, others)
    if not steps:  # a column for each step, though no heading says so
        # Beside stations that are words, as in "Saw,Lathe,40", numbers are quantities. Otherwise they are
        # stations, as in "3,1,2", and only a heading can show a quantity.
        are_words = len(numeric) < len(others)
        if not header and not are_words:
            raise rows.error(rows.sample[0][0], f"cannot tell stations from quantities; {_FORMS}")
        numeric = numeric if are_words else named
        steps = [
            column for column in others if column not in numeric and not _names_parts(body, column, used)
        ]
    if len(numeric) > 1 and not options.unweighted:
        names = [cell_at(header.names if header else [], column) or str(column + 1) for column in numeric]
        cause = f"the columns {listed(names)} could each be the quantity; give --columns ROUTE,QUANTITY"
        raise rows.error(rows.sample[0][0], cause)
    if not steps:
        raise rows.error(rows.sample[0][0], _FORMS)
    return _Form(header, steps, numeric[0] if numeric and not options.unweighted else None)


def _headed_steps(rows: Rows) -> tuple[Header, list[int]] | None:
    """Return a header such as "part,op1,op2,op3" or "part,route", and the columns of the stations."""
    for line, cells in rows.sample[:MOST_TITLES]:
        headings, below = keys(cells), rows.below(line)
        if not below or any(map(is_number, cells)) or {*cells} - {""} & {later[0] for later in below}:
            continue  # a chart's rows have its headings for labels
        steps = [column for column, heading in enumerate(headings) if _STEP.fullmatch(heading)]
        stations = [cell for column in steps for cell in column_of(below, column)]
        # "op1,op2,op3" needs a heading for the part or the quantity beside it, or else words below it.
        names_part = any(PART.fullmatch(each) or QUANTITY.fullmatch(each) for each in headings)
        if (
            len(steps) > 2
            and stations
            and (names_part or all(len(cell) > 1 and is_text(cell) for cell in stations))
        ):
            return Header(line, cells), steps
        # Otherwise look for one heading such as "route". A lone cell above a wider table is a title.
        for column, heading in enumerate(headings):
            if not ROUTE.fullmatch(heading) or extent(cells) < min(2, rows.width):
                continue
            width = max(map(extent, below))
            if column == extent(cells) - 1 < width - 1:  # the route runs on in the cells to its right
                return Header(line, cells), list(range(column, width))
            elsewhere = {cell for later in below for at, cell in enumerate(later) if at != column}
            # A cell such as "A-1" that also stands in another column is a node's name, and no route.
            are_nodes = any(_divider([cell]) for cell in elsewhere & {*column_of(below, column)})
            if _divider(column_of(below, column)) is not None and not are_nodes:
                return Header(line, cells), [column]
    return None


def _first_row_as_header(rows: Rows) -> Header | None:
    """Return the first row as a header, if it has no arrow and none of its words comes again."""
    line, cells = next((row for row in rows.sample if not is_prose(rows, row[1])), rows.sample[0])
    below = rows.below(line)
    later = {word for each in below for cell in each for word in re.findall(r"\w+", cell) if is_text(word)}
    words = {word for cell in cells for word in re.findall(r"\w+", cell)}
    is_header = bool(below) and is_text(cells[0] or "corner") and not words & later
    return Header(line, cells) if is_header and not any(map(ARROW.search, cells)) else None


def _column_of_routes(body: list[list[str]], is_told: bool = False) -> int | None:
    used = filled_columns(body)
    found = [column for column in used if len(used) < 20 and _holds_routes(body, column, is_told)]
    return found[0] if len(found) == 1 else None


def _holds_routes(body: list[list[str]], column: int, is_told: bool) -> bool:
    """Return whether a column holds routes. Without `is_told`, names such as A-1-2 must not pass for them."""
    cells = column_of(body, column)
    if (divider := _divider(cells)) is None:
        return False
    routes = [route for cell in cells if len(route := _stations(cell, divider)) > 1]
    stations = [station for route in routes for station in route]
    has_three_steps = any(len(route) > 2 for route in routes)
    if divider is ARROW:
        return is_told or (has_three_steps and 2 * len(routes) > len(cells))
    # Any other divider must split most cells, and some station must recur.
    if 2 * len(routes) <= len(cells) or len({*stations}) == len(stations):
        return False
    if is_told:
        # Two words with a space, such as "Paint shop", may be one name.
        return has_three_steps or divider is not _DIVIDERS[-1]
    # Unlike parts of names, stations recur twice on average, and one that starts a route is also a later stop.
    # A slash or a space is too common in names to show a route.
    are_nodes = {*cells} & {cell for row in body for other, cell in enumerate(row) if other != column}
    starts_recur = {route[0] for route in routes} & {station for route in routes for station in route[1:]}
    are_common = 2 * len({*stations}) <= len(stations) and any(map(is_text, stations))
    return (
        has_three_steps and are_common and bool(starts_recur) and not are_nodes and divider in _DIVIDERS[:3]
    )


def _divider(cells: list[str]) -> re.Pattern[str] | None:
    """Return what separates stations: an arrow, or else the sign that splits the most cells.

    Among equals, the sign that leaves the fewest different stations wins.
    """
    if any(map(ARROW.search, cells)):
        return ARROW
    # Numbers are left out, since "1,5" is no route. But "1,5,2" is one.
    cells = [cell for cell in cells if is_text(cell) or cell.count(",") > 1]
    parted = {each: sum(len(_stations(cell, each)) > 1 for cell in cells) for each in _DIVIDERS}
    best = [each for each in _DIVIDERS if parted[each] == max(parted.values()) > 0]
    return min(
        best, key=lambda each: len({name for cell in cells for name in _stations(cell, each)}), default=None
    )


def _stations(cell: str, divider: re.Pattern[str]) -> list[str]:
    return [station for station in divider.split(cell.strip("[]() ")) if station]


def _names_parts(body: list[list[str]], column: int, used: list[int]) -> bool:
    """Return whether this is the first column, and names nothing twice, nor anything that stands elsewhere."""
    cells = column_of(body, column)
    elsewhere = {cell for other in used[1:] for cell in column_of(body, other)}
    return column == used[0] and 1 < len(cells) == len({*cells} - elsewhere)


def has_route(rows: Rows, row: Row, steps: list[int], quantity: int | None, reading: Reading) -> bool:
    """Return whether a row is a part, rather than a note or a total. Refuse a part without a station."""
    line, cells = row
    is_note = is_prose(rows, cells) and (steps[0] > 0 or quantity is not None)
    if is_note or is_total(next(filter(None, cells))):
        reading.notice(f"{rows.source}: left out the titles, notes or totals around the routings")
        return False
    if all(is_nothing(cell_at(cells, column)) for column in steps):
        raise rows.error(line, "this part has no station", steps[0])
    return True


def _routes(rows: Rows, parts: list[Row], steps: list[int]) -> list[list[str]]:
    for line, cells in parts:
        for column in steps:
            if (cell := cell_at(cells, column)).startswith(FAULT):
                raise rows.error(line, f"this {cell[1:]}", column)
    if len(steps) > 1:
        # The sample may not have shown the longest route. If the steps are its last columns, a route runs on.
        is_last = steps[-1] >= max(extent(cells) for _, cells in rows.sample) - 1
        routes = [
            [cell_at(cells, at) for at in steps] + cells[steps[-1] + 1 :] * is_last for _, cells in parts
        ]
        return [
            [name for name in route if name.strip("-–—") and not ARROW.fullmatch(name)] for route in routes
        ]
    texts = [cells[steps[0]] for _, cells in parts]
    divider = _divider(texts[:1000]) or ARROW
    routes = [_stations(text, divider) for text in texts]
    known = {name for route in routes if len(route) > 1 for name in route}
    for row, route in enumerate(routes):
        if len(route) == 1 and route[0] not in known:  # it may be spelled with another sign
            others = (_stations(texts[row], each) for each in (ARROW, *_DIVIDERS))
            routes[row] = next((each for each in others if {*each} <= known), route)
    return routes


def quantities_in(rows: Rows, parts: list[Row], column: int | None, reading: Reading) -> np.ndarray:
    if column is None:
        return np.ones(len(parts), np.int64)
    cells = rows.cells([line for line, _ in parts], column, [cell_at(each, column) for _, each in parts])
    values, given = read_numbers(cells, reading.decimal)
    if not given.all():
        raise cells.error(int(given.argmin()), 0, "the quantity is missing")
    return values[:, 0]

"""Tables that are lists: from, to and amount, or name, x and y."""

import re
from collections import defaultdict
from fractions import Fraction

import numpy as np

from manychain.instances.tables.cells import Cells
from manychain.instances.tables.labels import Reading, Table, distinct_labels, is_total, keys, label_at
from manychain.instances.tables.matrices import has_empty_diagonal
from manychain.instances.tables.numbers import is_text, read_numbers
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES, Graph
from manychain.problems.labels import label_key, quoted
from manychain.problems.matrices import MAX_SIZE

_HEADINGS = {
    "from": "from|source|src|origin|fromnodeid|von|de|van",
    "to": "to|target|tonodeid|dst|dest|destination|nach|à|vers|naar",
    "amount": "amount|flow|weight|quantity|qty|value|count|trips|volume|distance|menge",
    "name": "name|place|label|location|site|id",
    "x": "x|easting",
    "y": "y|northing",
    "z": "z",
    "unsupported": "lat|latitude|lon|lng|longitude",
}


def headings(cells: Cells) -> dict[str, int]:
    return named_columns(cells.row(0))


def named_columns(row: list[str]) -> dict[str, int]:
    """The columns that a row names, by the first word of each cell, as in "x (m)"."""
    found: dict[str, int] = {}
    for column, key in enumerate(keys(row)):
        word = re.split(r"[\W_]", key)[0]
        for heading, words in _HEADINGS.items():
            if word in words.split("|"):
                found.setdefault(heading, column)
    return found


def is_list(cells: Cells, of_places: bool) -> bool:
    """Whether the cells are a list rather than a matrix. Only small tables leave any doubt."""
    height, width = cells.shape
    top, left, named = cells.row(0), cells.column(0), headings(cells).keys()
    if width > 1 and top[0] and height > 1 and _has_pair_labels(cells) and named >= {"from", "to"}:
        return True
    if width == 3 and top[0] and _has_words_in_second_column(cells) and height > 3:
        return True
    if set(keys(top[1:])) & set(keys(left[1:])) and all(map(is_text, top[1:])):
        return False
    if of_places and named >= {"x", "y"}:
        return (
            width < 3 or height > width + 1 or not all(len(cell) == 1 for cell in top)
        )  # x, y, z may be places' own labels
    if width != 3 or (not top[0] and height < 5):
        return False
    if _has_words_in_second_column(cells):
        return True
    body = cells.after(all(map(is_text, top[1:])))
    if any(map(is_text, left[1:])):
        return of_places and not (len(body.rows) == 2 and has_empty_diagonal(body.after(0, 1)))
    if has_empty_diagonal(body) or (is_text(top[0]) and not is_text(top[1])):
        return False
    if top == ["0", "1", "2"] and height == 4 and has_empty_diagonal(cells.after(1)):  # as pandas heads it
        return False
    first, second = body.column(0), body.column(1)
    if not all(cell.isdecimal() for cell in (first if of_places else first + second)):
        return False
    could_be_list = len(set(first)) == len(first) if of_places else all(map(str.__ne__, first, second))
    if could_be_list and len(first) == 3:
        header = "name, x, y" if of_places else "from, to, amount"
        cause = f"this may be a 3 × 3 matrix or a list; label its rows and columns, or head it {header}"
        raise body.error(0, 0, cause)
    return could_be_list


def _has_pair_labels(cells: Cells) -> bool:
    named = headings(cells)
    return "to" in named and label_key(cells.cell(0, named["to"])) not in keys(cells.column(0)[1:])


def _has_words_in_second_column(cells: Cells) -> bool:
    second = cells.column(1)[len(cells.rows) > 1 : 100]
    return 2 * sum(map(is_text, second)) >= len(second)


def lists_pairs(cells: Cells) -> bool:
    named = headings(cells).keys()
    return named >= {"from", "to"} or (not named >= {"x", "y"} and _has_words_in_second_column(cells))


def read_flow_list(cells: Cells, reading: Reading) -> Graph:
    labels, amounts = _amounts(cells, reading, add_repeats=True)
    sources, targets = np.array(list(amounts), np.int64).reshape(-1, 2).T
    weights = [int(each) if each % 1 == 0 and abs(each) <= 2**53 else each for each in amounts.values()]
    return Graph.from_edges(
        len(labels), sources, targets, np.array(weights, object), labels, name=cells.source
    )


def read_distance_list(cells: Cells, reading: Reading) -> Table:
    labels, amounts = _amounts(cells, reading, add_repeats=False)
    is_huge = any(isinstance(each, int) and abs(each) >= 2**53 for each in amounts.values())
    values = np.zeros((len(labels), len(labels)), object if is_huge else float)
    given = np.zeros(values.shape, bool)
    for pair, amount in amounts.items():
        values[pair], given[pair] = amount, True
    return Table(cells.source, values, given, labels, labels)


def _amounts(
    cells: Cells, reading: Reading, add_repeats: bool
) -> tuple[list[str], dict[tuple[int, int], int | float]]:
    """The labels in the order of their first appearance, and the amount of each pair."""
    named = headings(cells)
    has_header = named.keys() >= {"from", "to"}
    ends = [named["from"], named["to"]] if has_header else [0, 1]
    others = [column for column in range(len(cells.columns)) if column not in ends]
    if len(others) > 1 and named.get("amount") in others:
        reading.notice(f"{cells.source}: took the amounts from below {cells.address(0, named['amount'])}")
        others = [named["amount"]]
    if len(others) != 1:
        raise cells.error(0, 0, "a list needs columns headed from, to and amount")
    if not has_header and all(map(is_text, top := cells.row(0))):  # unless it is a line with a bad amount
        has_header = not set(keys(top[:2])) & set(keys(list({*cells.column(0)[1:], *cells.column(1)[1:]})))
    body = cells.after(has_header)
    starts, stops = body.column(ends[0]), body.column(ends[1])
    body = body.part(
        row
        for row, (start, stop) in enumerate(zip(starts, stops, strict=True))
        if (start and stop) or not is_total(start or stop)
    )
    _require_lines(body)
    amounts, present = read_numbers(body.part(columns=others), reading.decimal)
    labels, pairs = _indexed_pairs(body, ends)
    notice_twins(labels, cells.source, reading)
    entries = defaultdict(list)
    for row in np.flatnonzero(present).tolist():
        entries[pairs[row]].append(amounts.item(row))
        if not add_repeats and entries[pairs[row]][0] != amounts.item(row):
            raise body.error(row, others[0], "an earlier line gives this pair another distance")
    return labels, {
        pair: _exact_sum(each) if add_repeats and len(each) > 1 else each[0] for pair, each in entries.items()
    }


def _require_lines(body: Cells) -> None:
    if not body.rows:
        raise InputError(f"{body.source}: the list has a header, but no lines")
    if len(body.columns) == 3:
        for row in filter(body.is_short, range(len(body.rows))):
            raise body.error(row, -1, "this line ends before its third cell")


def _indexed_pairs(body: Cells, ends: list[int]) -> tuple[list[str], list[tuple[int, int]]]:
    labels: list[str] = []
    by_key: dict[str, int] = {}
    by_cell: dict[str, int] = {}
    pairs = []
    for row in range(len(body.rows)):
        line = body.row(row)
        for column in ends:
            if line[column] not in by_cell:
                label = label_at(body, row, column)
                by_cell[line[column]] = by_key.setdefault(label_key(label), len(labels))
                if len(by_key) > MAX_SIZE:
                    raise body.error(row, column, f"the list has more than the limit of {MAX_SIZE} labels")
                if len(by_key) > len(labels):
                    labels.append(label)
        pairs.append((by_cell[line[ends[0]]], by_cell[line[ends[1]]]))
    return labels, pairs


def notice_twins(labels: list[str], source: str, reading: Reading) -> None:
    """In a list, a slip in a label makes a new item."""
    seen: dict[str, str] = {}
    for label in labels:
        twin = seen.setdefault(re.sub(r"[ _.,;-]", "", label_key(label)), label)
        if twin != label and is_text(label):
            reading.notice(
                f"{source}: {quoted(twin)} and {quoted(label)} count as two; is one of them a slip?"
            )
            return


def _exact_sum(amounts: list[int | float]) -> int | float:
    """The sum of the decimals as they were typed, so the order of the lines cannot change it."""
    total = sum((Fraction(repr(amount)) for amount in amounts), Fraction())
    return int(total) if total.denominator == 1 or abs(total) > 1e300 else float(total)


def read_points(cells: Cells, reading: Reading) -> Table:
    """A row of x, y and perhaps z for each place."""
    named = headings(cells)
    has_header = named.keys() >= {"x", "y"} or all(map(is_text, cells.row(0)[1:]))
    if has_header and "unsupported" in named:
        cause = "only x, y and z are read; convert these, or give a table of distances"
        raise cells.error(0, named["unsupported"], cause)
    axes = [named["x"], named["y"]] if named.keys() >= {"x", "y"} else [1, 2]
    axes += [named["z"]] if has_header and named.keys() >= {"x", "y", "z"} else []
    others = [column for column in range(len(cells.columns)) if column not in axes]
    body = cells.after(has_header)
    _require_lines(body)
    if len(body.rows) > MAX_NODES:
        raise InputError(f"{cells.source}: the list has more than the limit of {MAX_NODES:,} places")
    labels = None
    if others:
        name = named["name"] if named.get("name") in others else others[0]
        body = body.part(row for row, cell in enumerate(body.column(name)) if not is_total(cell))
        _require_lines(body)
        labels = distinct_labels(body, [(row, name) for row in range(len(body.rows))])
    if not has_header:
        reading.notice(f"{cells.source}: read as a list of name, x and y")
    body = body.part(columns=sorted(axes))
    values, given = read_numbers(body, reading.decimal)
    if not given.all():
        row, column = np.argwhere(~given)[0].tolist()
        raise body.error(row, column, "a coordinate is missing")
    return Table(cells.source, values[:, np.argsort(np.argsort(axes))], given, labels)

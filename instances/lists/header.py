"""Whether rows are a list rather than a matrix, and which of them heads it."""

import re
from itertools import product
from typing import NamedTuple

from manychain.instances.lists.rows import SAMPLE_ROWS, Rows, cell_at, column_of, extent
from manychain.instances.tables.finding import MOST_TITLES
from manychain.instances.tables.labels import named_columns
from manychain.instances.tables.numbers import is_nothing, is_number, is_text

_NUMBERED_ENDS = re.compile(
    r"u v|i j|([^\W\d]\D*?[^\W\d_])[ _.]?[1a] \1[ _.]?[2b]", re.IGNORECASE
)  # node1, node2
_KONECT = re.compile(r"(a?sym|bip)\b")


class Header(NamedTuple):
    line: int
    names: list[str]
    ends: tuple[int, int] | None = None  # where the names show them
    names_direction: bool = False  # as from and to do


def is_list(rows: Rows, is_spreadsheet: bool = False) -> bool:
    """Where a few numbers could be a matrix too, the reader of tables decides."""
    if not rows.sample or _with_from_and_to(rows) or konect_kind(rows):
        return True
    if _is_chart(rows) or _has_empty_diagonal(rows, may_end_in_sums=is_spreadsheet):
        return False
    full = [cells[: rows.width] for _, cells in rows.sample if extent(cells) == rows.width]
    used = filled_columns(full)
    full = [[cells[column] for column in used] for cells in full]
    top, last, width = full[0], full[-1], len(used)
    if width > 3:
        header = find_header(rows)
        has_two_names = len(full) > 2 and all(is_text(cell) for cells in full for cell in cells[:2])
        return has_two_names or (header is not None and header.ends is not None)
    is_triangle = max(extent(cells) for _, cells in rows.sample[-3:]) > rows.width + 1 and len(full) < 4
    is_ragged = any([*filter(None, cells)] not in full for _, cells in rows.sample)
    is_tiny = is_spreadsheet and len(rows.sample) <= 3 and (is_ragged or not any(map(is_text, last[1:2])))
    if is_triangle or not all(top) or is_tiny:
        return False
    has_labels = any(map(is_text, top)) or top == ["0", "1", "2"][:width]  # as pandas heads a matrix
    height = len(full if is_spreadsheet else rows.sample) - has_labels
    return any(map(is_text, last[1:2])) or height > width or len(full) < width or width == 2


def _is_chart(rows: Rows) -> bool:
    """Whether some row's words label the rows of numbers below it."""
    for line, cells in rows.sample[:MOST_TITLES]:
        heads, below = [cell for cell in cells[1:] if cell], rows.below(line)
        if len(heads) > 1 and all(map(is_text, heads)) and below:
            labelled = [filled for later in below if (filled := [*filter(None, later)])[0] in heads]
            if labelled and not any(is_text(cell) for filled in labelled for cell in filled[1:3]):
                return True
    return False


def _has_empty_diagonal(rows: Rows, may_end_in_sums: bool) -> bool:
    """Whether the rows of numbers make such a square, perhaps below and beside numbers as labels."""
    numeric = [cells for _, cells in rows.sample if _is_row_of_numbers(cells)]
    width = max(map(len, numeric), default=0)
    for top, left in product((0, 1), (0, 1, 2)):
        size, body = width - left, numeric[top:]
        is_square = size > 1 and size <= len(body) <= size + (may_end_in_sums and size > 2)
        diagonal = [cell_at(cells, left + at) for at, cells in enumerate(body[:size])]
        if not (is_square or size > len(body) > SAMPLE_ROWS // 2) or not all(map(is_nothing, diagonal)):
            continue
        heads = [*filter(None, numeric[0])][-size:]
        sides = [cell_at(cells, left - 1) for cells in body[:size]]
        if not any(map(is_number, diagonal)):  # a list has no dashes or blanks for nodes
            return True
        if left and (not any(map(is_number, sides)) or (top and heads == sides)):
            return True
        if not left and (not top or heads == ["0", "1"] or (size > 2 and all(map(str.isdecimal, heads)))):
            return True
    return False


def _is_row_of_numbers(cells: list[str]) -> bool:
    """Perhaps after a label."""
    first, *rest = filter(None, cells)
    return len(cells) > 1 and not any(map(is_text, rest[:3] or [first]))


def filled_columns(rows: list[list[str]]) -> list[int]:
    return sorted({column for cells in rows for column, cell in enumerate(cells) if cell})


def konect_kind(rows: Rows) -> str | None:
    """sym, asym or bip, with which KONECT begins its files."""
    found = _KONECT.match(" ".join(rows.comments[0][1])) if rows.comments else None
    return found[1] if found else None


def find_header(rows: Rows) -> Header | None:
    header = _with_from_and_to(rows) or _in_a_comment(rows) or _of_other_words(rows)
    if header is None:
        return None
    is_one_short = extent(header.names) == rows.width - 1 and counts_rows(rows.below(header.line), 0)
    if is_one_short and header.ends:  # R leaves its numbers of rows unheaded
        return header._replace(names=["", *header.names], ends=(header.ends[0] + 1, header.ends[1] + 1))
    return header


def counts_rows(rows: list[list[str]], column: int) -> bool:
    cells = column_of(rows, column)
    return len(cells) > 2 and any(
        cells == [str(first + row) for row in range(len(cells))] for first in (0, 1)
    )


def _with_from_and_to(rows: Rows) -> Header | None:
    for line, cells in rows.sample[:MOST_TITLES]:
        named = named_columns(cells)
        if named.keys() >= {"from", "to"}:
            ends = named["from"], named["to"]
            labels = {cell_at(later, column) for later in rows.below(line) for column in (0, *ends)}
            # A node may be called "target", and a matrix may have "from/to" in its corner.
            return None if cells[ends[1]] in labels else Header(line, cells, ends, True)
        if extent(cells) > 1 and is_number(cells[0]):
            break
    return None


def _in_a_comment(rows: Rows) -> Header | None:
    """The last comment above the rows, if it has a word for each column and names the two ends."""
    above = [(line, words) for line, words in rows.comments if line < rows.sample[0][0]]
    if not above or extent(words := above[-1][1]) != rows.width:
        return None
    named = named_columns(words)
    ends = (named["from"], named["to"]) if named.keys() >= {"from", "to"} else _numbered_ends(words)
    is_above_data = not _of_other_words(rows)
    return Header(above[-1][0], words, ends) if ends and is_above_data else None


def _of_other_words(rows: Rows) -> Header | None:
    """The first row of the list's width, if it cannot well be an edge."""
    for line, cells in rows.sample[:MOST_TITLES]:
        words, below = [cell for cell in cells if cell], rows.below(line)
        if not is_text(words[0]) or not below:
            break
        if extent(cells) != rows.width or len(words) < 2:
            continue
        ends = _numbered_ends(cells)
        used = filled_columns(below)
        names = {cell for column in ends or used[:2] for cell in column_of(below, column)}
        if not all(map(is_text, words)) or names & set(words):
            break
        has_numbers = any(is_number(cell) for later in below for cell in later)
        if ends or "amount" in named_columns(cells) or (has_numbers and len(words) > 2):
            return Header(line, cells, ends)
        return None if any(map(is_text, names)) else Header(line, cells)
    return None


def _numbered_ends(names: list[str]) -> tuple[int, int] | None:
    for column in range(min(len(names), 8) - 1):
        if _NUMBERED_ENDS.fullmatch(" ".join(names[column : column + 2])):
            is_series = _NUMBERED_ENDS.fullmatch(
                f"{names[column]} {cell_at(names, column + 2).replace('3', '2')}"
            )
            return None if is_series else (column, column + 1)
    return None

"""The header of a list, and the two columns that it names as the ends of a pair.

Guesses rest on `rows.sample`, the first rows. `rows.width` is a row's usual number of cells, and `extent` that
of one row. `named_columns` maps "from", "to" and "amount" to the columns headed so, or with a synonym.
"""

import re
from typing import NamedTuple

from manychain.instances.cells.headings import MOST_TITLES, named_columns
from manychain.instances.cells.numbers import is_number, is_text
from manychain.instances.cells.rows import Rows, cell_at, column_of, extent

# This matches two headings such as node1 and node2, or item_a and item_b, in either order; also u v and i j.
_NUMBERED_ENDS = re.compile(
    r"u v|i j|([^\W\d]\D*?[^\W\d_])[ _.]?(?:[1a] \1[ _.]?[2b]|[2b] \1[ _.]?[1a])", re.IGNORECASE
)
_KONECT = re.compile(r"(a?sym|bip)\b")


class Header(NamedTuple):
    line: int
    names: list[str]
    ends: tuple[int, int] | None = None  # the columns of the two nodes, if the headings show them
    names_direction: bool = False  # whether the headings give a direction, as from and to do


def filled_columns(rows: list[list[str]]) -> list[int]:
    return sorted({column for cells in rows for column, cell in enumerate(cells) if cell})


def konect_kind(rows: Rows) -> str | None:
    """Return sym, asym or bip, if the file begins so, as those of the KONECT collection do."""
    found = _KONECT.match(" ".join(rows.comments[0][1])) if rows.comments else None
    return found[1] if found else None


def find_header(rows: Rows) -> Header | None:
    header = with_from_and_to(rows) or _in_a_comment(rows) or _of_other_words(rows)
    if header is None:
        return None
    is_one_short = extent(header.names) == rows.width - 1 and counts_rows(rows.below(header.line), 0)
    if is_one_short and header.ends:  # R gives its column of row numbers no heading.
        return header._replace(names=["", *header.names], ends=(header.ends[0] + 1, header.ends[1] + 1))
    return header


def counts_rows(rows: list[list[str]], column: int) -> bool:
    """Return whether a column numbers the rows, from 0 or from 1."""
    cells = column_of(rows, column)
    return len(cells) > 2 and any(
        cells == [str(first + row) for row in range(len(cells))] for first in (0, 1)
    )


def with_from_and_to(rows: Rows) -> Header | None:
    """Return the first row that has the headings from and to, or synonyms, unless that row is itself data."""
    for line, cells in rows.sample[:MOST_TITLES]:
        named = named_columns(cells)
        if named.keys() >= {"from", "to"}:
            ends = named["from"], named["to"]
            labels = {cell_at(later, column) for later in rows.below(line) for column in (0, *ends)}
            # A node may be called "target", and a matrix may have "from/to" in its corner. So the row is data if
            # its word for "to" comes again as a label, unless it heads names and, in its last column, numbers.
            has_names = any(map(is_text, column_of(rows.below(line), ends[1])))
            is_data = cells[ends[1]] in labels and not (has_names and _heads_numbers(cells, rows.below(line)))
            return None if is_data else Header(line, cells, ends, True)
        if extent(cells) > 1 and is_number(cells[0]):
            break
    return None


def _heads_numbers(cells: list[str], below: list[list[str]]) -> bool:
    """Return whether a row ends in a word that has only numbers below it, which no line of data does."""
    last = extent(cells) - 1
    return last > 1 and is_text(cells[last]) and all(map(is_number, column_of(below, last) or [""]))


def _in_a_comment(rows: Rows) -> Header | None:
    """Return the last comment above the rows, if it has a word for each column and names the two ends."""
    above = [(line, words) for line, words in rows.comments if line < rows.sample[0][0]]
    if not above or extent(words := above[-1][1]) != rows.width:
        return None
    named = named_columns(words)
    ends = (named["from"], named["to"]) if named.keys() >= {"from", "to"} else _numbered_ends(words)
    is_above_data = not _of_other_words(rows)
    return Header(above[-1][0], words, ends) if ends and is_above_data else None


def _of_other_words(rows: Rows) -> Header | None:
    """Return the first row of the list's width as a header, if it is unlikely to be an edge."""
    for line, cells in rows.sample[:MOST_TITLES]:
        words, below = [cell for cell in cells if cell], rows.below(line)
        if not is_text(words[0]) or not below:
            break
        if extent(cells) != rows.width or len(words) < 2:
            continue
        ends = _numbered_ends(cells)
        used = filled_columns(below)
        names = {cell for column in ends or used[:2] for cell in column_of(below, column)}
        # The row is an edge if its words come again as nodes, as in "Saw,Paint" above "Paint,Pack".
        is_edge = names & set(words[:2] if _heads_numbers(cells, below) else words)
        if not all(map(is_text, words)) or (is_edge and not (ends and _heads_numbers(cells, below))):
            break
        has_numbers = any(is_number(cell) for later in below for cell in later)
        # "node1,node2", "a,b,weight" and three words above numbers are headers. Any other words are
        # a header only if the nodes below them are numbers.
        if ends or "amount" in named_columns(cells) or (has_numbers and len(words) > 2):
            return Header(line, cells, ends)
        return None if any(map(is_text, names)) else Header(line, cells)
    return None


def _numbered_ends(names: list[str]) -> tuple[int, int] | None:
    """Return the two columns with headings such as node1 and node2, unless a node3 follows."""
    for column in range(min(len(names), 8) - 1):
        if _NUMBERED_ENDS.fullmatch(" ".join(names[column : column + 2])):
            is_series = _NUMBERED_ENDS.fullmatch(
                f"{names[column]} {cell_at(names, column + 2).replace('3', '2')}"
            )
            return None if is_series else (column, column + 1)
    return None

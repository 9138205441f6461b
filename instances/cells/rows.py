"""The lines of a list as cells. Unlike a table's, they pass in blocks, since there may be millions.

A *list* is a file with a record on each line, such as "Saw,Paint,5". The `separator` is None for a workbook, JSON
for JSON, and " " for any white space.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from statistics import mode
from typing import NamedTuple

from manychain.instances.cells.cells import BETWEEN, JSON, MAX_COLUMNS, Cells
from manychain.instances.cells.numbers import is_number
from manychain.instances.cells.tokens import DECLARED, is_ruler, separator_of, split_line
from manychain.problems.errors import InputError

Row = tuple[int, list[str]]  # a line's number from 1, and its cells

MAX_LINES = 2**25
SAMPLE_ROWS = 100
COMMENT_MARKS = ("#", "%", "//", "```")
_BLOCK_CHARACTERS = 2**18
_UNUSUAL = (*COMMENT_MARKS, '"', "{", "---", "===")  # signs that rule out the fast split of a chunk
_REMARK = re.compile(r"\s#\s.*")
_ATTRIBUTES = re.compile(r"[\s,;]\"?\{(?:'.*)?\}\"?$")  # an edge's attributes, as networkx writes them
_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)")
_ONLY_NUMBERS = re.compile(r"[\d\s.eE+-]*")


class Block(NamedTuple):
    lines: Sequence[int]
    columns: list[list[str]]


class Rows:
    """The rows of a list that hold anything. `sample` has the first of them, on which guesses are based."""

    source: str
    separator: str | None
    sample: list[Row]
    comments: Sequence[Row] = ()  # the comments near the top, each as its words without the mark
    file_columns: Sequence[int] = range(2 * MAX_COLUMNS)
    is_spreadsheet = True

    def __iter__(self) -> Iterator[Row]:
        raise NotImplementedError

    @cached_property
    def width(self) -> int:
        """The usual number of cells in a row, up to the last that is filled. Later rows win a tie."""
        return mode(extent(cells) for _, cells in self.sample[::-1])

    def count(self) -> int:
        return sum(1 for _ in self)

    def below(self, line: int) -> list[list[str]]:
        """Return the cells of the sample's rows below this line."""
        return [cells for number, cells in self.sample if number > line]

    def blocks(
        self, first_line: int, width: int, wanted: list[int], keeps: Callable[[Row], bool]
    ) -> Iterator[Block]:
        """Yield the `wanted` columns. `keeps` judges each row that lacks one, or is wider than `width`."""
        yield _block_of(iter(self), first_line, width, wanted, keeps)

    def error(self, line: int, cause: str, column: int | None = None) -> InputError:
        if column is None and self.separator not in (None, JSON):
            return InputError(f"{self.source}, line {line}: {cause}")
        return self.cells([line], column or 0, [""]).error(0, 0, cause)

    def cells(self, lines: Sequence[int], column: int, texts: list[str]) -> Cells:
        """Return these texts as one column, with their addresses in the file."""
        margin = BETWEEN * self.file_columns[column]
        rows = [margin + text for text in texts]
        return Cells(self.source, rows, lines, [self.file_columns[column]], self.separator)


class SheetRows(Rows):
    """The rows of cells that are already in memory, such as those of a workbook or of JSON."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self.source, self.separator = cells, cells.source, cells.separator
        self.file_columns = cells.columns
        self.sample = list(islice(self, SAMPLE_ROWS))

    def __iter__(self) -> Iterator[Row]:
        cells = self._cells
        for position, line in enumerate(cells.lines):
            row = cells.row(position)
            if cells.spaced:  # A cell of only spaces may be a label.
                row = [cell or cells.as_typed(position, column) for column, cell in enumerate(row)]
            if any(row):
                yield line, row[: extent(row)] if cells.is_short(position) else row


class TextRows(Rows):
    """The rows of a text, split on demand. With `is_spreadsheet`, `#1 Press,Lathe,5` is data, not a comment."""

    def __init__(self, source: str, text: str, is_spreadsheet: bool = False) -> None:
        if text.count("\n") > MAX_LINES:
            raise InputError(f"{source}: the file has more than the limit of {MAX_LINES:,} lines")
        self.source = source
        self.text = unicodedata.normalize("NFC", text)  # é is one name, as one character or as two
        self.is_spreadsheet = False  # until the separator is known
        if declared := DECLARED.match(self.text):  # a first line such as "sep=;"
            self.text = self.text[declared.end() :]
        head = next(self._chunks(), (1, ""))[1].split("\n")
        data = [_ATTRIBUTES.sub("", line) for _, line in islice(self._lines(1, head), SAMPLE_ROWS)]
        self._mark = self.separator = declared[1] if declared else _separator_among(data)
        self.is_spreadsheet = is_spreadsheet and self.separator != " "
        self.sample = list(islice(self, SAMPLE_ROWS))
        self.comments = [
            (number, self._words(line.lstrip().lstrip("#%/")))
            for number, line in enumerate(head[:SAMPLE_ROWS], 1)
            if self._is_comment(line.strip())
        ]

    def __iter__(self) -> Iterator[Row]:
        for number, chunk in self._chunks():
            yield from self._rows(number, chunk)

    def count(self) -> int:
        return sum(1 for number, chunk in self._chunks() for _ in self._lines(number, chunk.split("\n")))

    def blocks(
        self, first_line: int, width: int, wanted: list[int], keeps: Callable[[Row], bool]
    ) -> Iterator[Block]:
        for number, chunk in self._chunks():
            columns = self._plain_columns(chunk, width, wanted) if number >= first_line else None
            if columns is None:
                yield _block_of(self._rows(number, chunk), first_line, width, wanted, keeps)
            else:
                yield Block(range(number, number + len(columns[0])), columns)

    def _chunks(self) -> Iterator[tuple[int, str]]:
        """Yield pieces of whole lines, each with its first line's number. No quoted cell is cut in two."""
        text, start, number = self.text, 0, 1
        while start < len(text):
            end = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
            if text.count('"', start, end) % 2 and (closing := text.find('"', end)) >= 0:
                end = text.find("\n", closing) + 1 or len(text)
            yield number, text[start:end]
            number += text.count("\n", start, end)
            start = end

    def _plain_columns(self, chunk: str, width: int, wanted: list[int]) -> list[list[str]] | None:
        """Return the wanted columns from one fast split, or None if some line needs a closer look."""
        if not chunk.endswith("\n") or any(sign in chunk for sign in _UNUSUAL):
            return None
        # Each line end becomes a cell of its own. Those recur evenly only if every line has `width` cells.
        marked = chunk.replace("\n", f"{self._mark}{BETWEEN}{self._mark}")
        cells = marked.split() if self._mark == " " else marked.split(self._mark)[:-1]
        count = chunk.count("\n")
        if len(cells) != count * (width + 1) or cells[width :: width + 1].count(BETWEEN) != count:
            return None
        columns = [list(map(str.strip, cells[column :: width + 1])) for column in wanted]
        return columns if all(map(all, columns)) else None

    def _is_comment(self, line: str) -> bool:
        if not line.startswith(COMMENT_MARKS):
            return False
        # In a spreadsheet, a number in the third cell marks the line as data.
        return not (self.is_spreadsheet and any(map(is_number, self._words(line)[2:3])))

    def _lines(self, first: int, lines: list[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, first):
            bare = line.strip()
            if bare and not self._is_comment(bare) and not is_ruler(bare):
                has_remark = "#" in line and '"' not in line and not self.is_spreadsheet
                yield number, _REMARK.sub("", line) if has_remark else line

    def _rows(self, first: int, chunk: str) -> Iterator[Row]:
        lines = self._lines(first, chunk.split("\n"))
        for number, line in lines:
            weight = []
            if "{" in line and (attributes := _ATTRIBUTES.search(line.rstrip())):
                found = _WEIGHT.search(attributes[0])
                line, weight = line[: attributes.start()], [found[1] if found else "1"]
            more, place = (later for _, later in lines), f"{self.source}, line {number}"
            cells = [
                cell.strip().replace("\n", " ")
                for cell in split_line(line.rstrip("\n "), self._mark, more, place)
            ]
            if any(cells):
                yield number, cells + weight

    def _words(self, line: str) -> list[str]:
        return [cell.strip() for cell in split_line(line, self._mark)]


def extent(cells: list[str]) -> int:
    """Return the number of cells up to the last that is filled."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return end


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def column_of(rows: list[list[str]], column: int) -> list[str]:
    """Return the filled cells of a column."""
    return [cell for cells in rows if (cell := cell_at(cells, column))]


def _separator_among(lines: list[str]) -> str:
    """Return the separator. Among lines of bare numbers, any white space separates."""
    return " " if all(map(_ONLY_NUMBERS.fullmatch, lines[1:] or lines)) else separator_of(lines)


def _block_of(
    rows: Iterator[Row], first_line: int, width: int, wanted: list[int], keeps: Callable[[Row], bool]
) -> Block:
    lines, kept = [], []
    for row in rows:
        line, cells = row
        if line < first_line:
            continue
        picked = [cell_at(cells, column) for column in wanted]
        if (all(picked) and extent(cells) <= width) or keeps(row):
            lines.append(line)
            kept.append(picked)
    return Block(lines, [[cells[index] for cells in kept] for index in range(len(wanted))])

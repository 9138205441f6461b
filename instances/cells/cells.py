"""The cells of a table, whatever file they came from, each with its address for messages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE

MAX_COLUMNS = MAX_SIZE + 64  # room for labels, totals and margins
MAX_ROWS = 2**22
MAX_CELLS = MAX_COLUMNS**2

# A row is kept as one string, since millions of small strings would take ten times the file's size.
BETWEEN = "\0"
EXACT = "\1"  # starts a number that a workbook stored as such, whose point is a decimal point
FAULT = "\2"  # starts the reason why a workbook's cell has no usable value
JSON = "{"  # the `separator` of cells that came from JSON

Spaced = dict[tuple[int, int], str]  # cells with their spaces, by line and column
_MOST_SPACED = 2**16


@dataclass(frozen=True)
class Cells:
    """Some rows and columns of a file. A position counts within them; an address, such as B2, in the file."""

    source: str
    rows: Sequence[str]
    lines: Sequence[int]  # each row's line in the file, from 1
    columns: Sequence[int]  # each column's index in the file, from 0
    separator: str | None  # None for a workbook, " " for any white space
    spaced: Mapping[tuple[int, int], str] = field(default_factory=dict)  # see `stripped`

    @classmethod
    def of(
        cls,
        source: str,
        numbered_rows: Iterable[tuple[int, str]],
        separator: str | None,
        spaced: Spaced | None = None,
    ) -> "Cells":
        rows, lines, width = [], [], 0
        for line, row in numbered_rows:
            rows.append(row)
            lines.append(line)
            width = max(width, row.count(BETWEEN) + 1)
            if width > MAX_COLUMNS or len(rows) > MAX_ROWS or width * len(rows) > MAX_CELLS:
                raise InputError(
                    f"{source}: the table is too large at row {line}; the limits are {MAX_SIZE} items or "
                    f"places, and {MAX_ROWS} lines in a list"
                )
        return cls(source, rows, lines, range(width), separator, spaced or {})

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @cached_property
    def _end(self) -> int:
        """One past the file's index of the rightmost column."""
        return max(self.columns, default=-1) + 1

    @cached_property
    def _is_span(self) -> bool:
        """Whether the columns are adjacent and in the file's order, so that a slice selects them."""
        return list(self.columns) == list(range(self._end - len(self.columns), self._end))

    def row(self, position: int) -> list[str]:
        cells = self.rows[position].split(BETWEEN, self._end)
        cells += [""] * (self._end - len(cells))
        if self._is_span:
            return cells[self._end - len(self.columns) : self._end]
        return [cells[column] for column in self.columns]

    def packed(self, position: int) -> str:
        """Return a row as one string, with BETWEEN between its cells."""
        text = self.rows[position]
        if self._is_span and text.count(BETWEEN) == self._end - 1:
            return text.split(BETWEEN, self.columns[0])[-1]
        return BETWEEN.join(self.row(position))

    def filled(self, position: int) -> list[str]:
        return list(filter(None, self.row(position)))

    def column(self, position: int) -> list[str]:
        return [self.cell(row, position) for row in range(len(self.rows))]

    def cell(self, row: int, column: int) -> str:
        index = self.columns[column]
        cells = self.rows[row].split(BETWEEN, index + 1)
        return cells[index] if index < len(cells) else ""

    def as_typed(self, row: int, column: int) -> str:
        """Return a cell with any space that may be a symbol of its own; see `stripped`."""
        return self.spaced.get((self.lines[row], self.columns[column])) or self.cell(row, column)

    def is_short(self, position: int) -> bool:
        """Return whether a line of text ends before the last column, with not even a separator for it."""
        return self.separator is not None and self.rows[position].count(BETWEEN) < self._end - 1

    def part(self, rows: Iterable[int] | None = None, columns: Iterable[int] | None = None) -> "Cells":
        kept = range(len(self.rows)) if rows is None else list(rows)
        return replace(
            self,
            rows=[self.rows[row] for row in kept],
            lines=[self.lines[row] for row in kept],
            columns=self.columns if columns is None else [self.columns[column] for column in columns],
        )

    def after(self, rows: int, columns: int = 0) -> "Cells":
        """Return the cells without so many leading rows and columns."""
        return self.part(range(rows, len(self.rows)), range(columns, len(self.columns)))

    def trimmed(self) -> "Cells":
        """Return the cells without empty rows and columns."""
        cells = self.part(row for row, text in enumerate(self.rows) if text.strip(BETWEEN))
        empty = list(range(len(self.columns)))
        for position in range(len(cells.rows)):
            if not empty:
                break
            row = cells.row(position)
            empty = [column for column in empty if not row[column]]
        return cells.part(columns=sorted(set(range(len(self.columns))) - set(empty)))

    def address(self, row: int, column: int) -> str:
        if self.separator == JSON:
            return f"entry {self.lines[row]}" if self.lines[row] else "the keys"
        return f"{column_letters(self.columns[column])}{self.lines[row]}"

    def error(self, row: int, column: int, cause: str) -> InputError:
        if self.separator == JSON:
            return InputError(f"{self.source}, {self.address(row, column)}: {cause}")
        line = "" if self.separator is None else f"line {self.lines[row]}, "
        return InputError(f"{self.source}, {line}cell {self.address(row, column)}: {cause}")


def stripped(line: int, cells: list[str], spaced: Spaced) -> str:
    """Return a row as one string, without the spaces around its cells.

    In a table of letter frequencies, the spaces in " " and "e " are symbols. So `spaced` gains such cells,
    unless the spaces merely line the columns up.
    """
    bare = [cell.strip() for cell in cells]
    if len(spaced) < _MOST_SPACED and bare != cells:
        changed = [column for column, cell in enumerate(cells) if cell != bare[column]]
        # Several spaced cells, as in "e , t, 5", suggest padding. Then only the first of them may be a symbol.
        is_padded = any(bare[column] for column in changed) and len(changed) > 1
        for column in changed[: 1 if is_padded else None]:
            if len(cells[column]) <= 2 and (bare[column] or not is_padded):  # a letter or a pair of letters
                spaced[line, column] = cells[column]
    return BETWEEN.join(bare)


def column_letters(index: int) -> str:
    """Return a column's name in a spreadsheet, such as A for 0."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)

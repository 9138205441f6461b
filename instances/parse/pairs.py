"""The lines of a list: two names and perhaps an amount on each line."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from manychain.instances.cells.cells import BETWEEN, FAULT
from manychain.instances.cells.headings import MOST_TITLES, is_total, keys, named_columns
from manychain.instances.cells.numbers import is_nothing, is_text, plain_numbers, read_numbers
from manychain.instances.cells.reading import Reading
from manychain.instances.cells.rows import Row, Rows, cell_at, extent
from manychain.instances.parse.columns import Columns, is_prose, left_out
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import MAX_NODES
from manychain.problems.labels import listed, quoted

_DIGITS = 6  # the most digits of a name that is looked up as a number
_NUMBERS = re.compile(rf"(?:(?:0|[1-9][0-9]{{0,{_DIGITS - 1}}}),)*")


class Pairs(NamedTuple):
    names: list[str]  # in the order of their first appearance
    ends: np.ndarray  # two indices into them, for each line
    amounts: np.ndarray
    given: np.ndarray  # False where the amount is blank
    lines: np.ndarray


def read_pairs(rows: Rows, columns: Columns, reading: Reading, unweighted: bool = False) -> Pairs:
    """Return the pairs of a list. With `unweighted`, an amount need not be a number, and any but 0 counts 1."""
    wanted = [*columns.ends] if columns.amount is None else [*columns.ends, columns.amount]
    odd = _OddLines(rows, columns, reading, needs_amount=not unweighted)
    numbering = _Numbering()
    # The lines come in blocks. Each block's amounts are kept as one text, joined by BETWEEN, and parsed later.
    ends, lines, texts = [], [], []
    for block in rows.blocks(columns.first_line, columns.width, wanted, odd.keeps):
        if not block.lines:
            continue
        names = [""] * 2 * len(block.lines)
        names[0::2], names[1::2] = block.columns[:2]
        ends.append(numbering.of(names))
        lines.append(np.array(block.lines, np.int32))
        texts += [BETWEEN.join(amounts) for amounts in block.columns[2:]]
        if len(numbering.indices) > MAX_NODES:
            raise rows.error(block.lines[-1], f"the list has more than the limit of {MAX_NODES:,} nodes")
    odd.settle(int(lines[-1][-1]) if lines else None)
    every_line = np.concatenate(lines)
    if columns.amount is None or unweighted:
        amounts, given = _ones(texts, len(every_line)), np.ones(len(every_line), bool)
    else:
        amounts, given = _numbers(rows, columns.amount, texts, every_line, reading)
    pairs = Pairs(list(numbering.indices), np.concatenate(ends).reshape(-1, 2), amounts, given, every_line)
    _require_names(rows, columns, pairs)
    return pairs


def tell_of_columns(
    rows: Rows, columns: Columns, reading: Reading, only_if_doubtful: bool, roles: tuple[str, str, str]
) -> None:
    """Say which columns were taken for the three `roles`, and which were left out.

    With `only_if_doubtful`, say nothing if all three were found, none was left out, and any headings are usual.
    """
    header = columns.header
    used = [*columns.ends, columns.amount]
    unused = left_out(rows, header, columns.first_line, used)
    named = named_columns(header.names) if header else {}
    is_evident = header is None or [named.get(role) for role in ("from", "to", "amount")] == used
    is_evident = is_evident or (header is not None and keys(header.names)[:3] == ["item", "place", "cost"])
    if only_if_doubtful and is_evident and not unused and columns.amount is not None:
        return
    names = ", ".join(columns.name(column) for column in used if column is not None)
    taken = (
        f"{roles[0]} and {roles[1]}, so each line counts 1"
        if columns.amount is None
        else "{}, {} and {}".format(*roles)
    )
    reading.notice(f"{rows.source}: took the columns {names} for {taken}{unused}")


class _Numbering:
    """Indices for names, in order of first appearance. Numeric names also go in an array, which is faster."""

    def __init__(self) -> None:
        self.indices: dict[str, int] = defaultdict(count().__next__)
        self._by_number = np.zeros(10**_DIGITS, np.int32)  # the index plus 1

    def of(self, names: list[str]) -> np.ndarray:
        text = ",".join(names) + ","
        if not _NUMBERS.fullmatch(text) or text.count(",") != len(names):
            return np.fromiter(map(self.indices.__getitem__, names), np.int32, len(names))
        numbers = np.fromstring(text[:-1], np.int64, sep=",")
        new = np.flatnonzero(self._by_number[numbers] == 0)
        self._by_number[numbers[new]] = [1 + self.indices[names[each]] for each in new.tolist()]
        return self._by_number[numbers] - 1


class _OddLines:
    """Lines that lack a cell or have too many: titles, units, totals and footnotes, or else faults."""

    def __init__(self, rows: Rows, columns: Columns, reading: Reading, needs_amount: bool) -> None:
        self.rows, self.columns, self.notice = rows, columns, reading.notice
        self.amount = columns.amount if needs_amount else None
        self.prose: list[Row] = []
        top = columns.header.line if columns.header else columns.first_line
        if titles := [_text(cells) for line, cells in rows.sample if line < top and is_prose(rows, cells)]:
            self.notice(f"{rows.source}: ignored {listed(titles)} above the table")

    def keeps(self, row: Row) -> bool:
        """Return whether an odd line is data. Titles, units and totals are dropped, and faults are raised."""
        line, cells = row
        source, columns = self.rows.source, self.columns
        first, second = (cell_at(cells, column) for column in columns.ends)
        if first and second and self._has_room_for(cells):
            if self.amount is not None and self.amount >= len(cells):
                raise self.rows.error(line, "the weight is missing")
            if extent(cells) > columns.width:
                self.notice(f"{source}: left out the remarks beyond column {columns.width}")
            return True
        if not (first and second) and is_total(first or second):
            self.notice(f"{source}: left out the lines of totals")
        elif line == columns.first_line and not first and not second and is_text(_text(cells)):
            self.notice(f"{source}: ignored the units in line {line}")
        elif is_prose(self.rows, cells) and len(self.prose) < MOST_TITLES:
            self.prose.append(row)
        else:
            raise self._fault(self.prose[0] if self.prose else row)
        return False

    def settle(self, last_line: int | None) -> None:
        """Refuse an empty list, or prose before its last line; give notice of the prose after it."""
        if self.prose and (last_line is None or self.prose[0][0] < last_line):
            raise self._fault(self.prose[0])
        if last_line is None:
            raise InputError(f"{self.rows.source}: the list has a header, but no lines")
        for _, cells in self.prose:
            self.notice(f"{self.rows.source}: ignored {quoted(_text(cells))} below the table")

    def _has_room_for(self, cells: list[str]) -> bool:
        """Return whether a row fits the columns. Remarks may follow them where no name can have been split."""
        beyond = [cell for cell in cells[self.columns.width :] if cell]
        may_remark = (
            self.columns.header is not None and self.amount is not None and self.rows.separator != " "
        )
        return not beyond or (may_remark and all(map(is_text, beyond)))

    def _fault(self, row: Row) -> InputError:
        line, cells = row
        if extent(cells) > self.columns.width:
            cause = f"this line has {extent(cells)} cells, not {self.columns.width}"
            return self.rows.error(line, f"{cause}; quote a name with a separator")
        missing = next(column for column in self.columns.ends if not cell_at(cells, column))
        if missing < len(cells) and len([cell for cell in cells if cell]) > 1:
            return self.rows.error(line, "a label is missing here", missing)
        return self.rows.error(line, "an edge needs two nodes; begin a comment with #")


def _text(cells: list[str]) -> str:
    return " ".join(cell for cell in cells if cell)


def _ones(texts: list[str], count: int) -> np.ndarray:
    """Return 1 for each of the `count` lines, or 0 where its amount is a zero."""
    if not texts:
        return np.ones(count, np.int64)
    cells = (cell for text in texts for cell in text.split(BETWEEN))
    return np.fromiter((not (cell.startswith("0") and is_nothing(cell)) for cell in cells), np.int64, count)


def _numbers(
    rows: Rows, column: int, texts: list[str], lines: np.ndarray, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """Return the amounts, and a mask of those that are given. Each of `texts` holds one block's cells."""
    blocks = [plain_numbers(text, reading.decimal or "point") for text in texts]
    plain = [block for block in blocks if block is not None and not np.isnan(block).any()]
    # Only a sheet, or a list with semicolons, may well come from where 1.000 is a thousand.
    is_doubtful = reading.decimal is None and (rows.separator == ";" or rows.is_spreadsheet)
    if len(plain) == len(blocks) and not (is_doubtful and any(block.dtype.kind == "f" for block in plain)):
        return np.concatenate(plain), np.ones(len(lines), bool)
    # Otherwise read each distinct spelling once, at the address where it first stands.
    indices: dict[str, int] = defaultdict(count().__next__)
    spellings = np.concatenate([[indices[cell] for cell in text.split(BETWEEN)] for text in texts])
    first_lines: Sequence[int] = lines[np.unique(spellings, return_index=True)[1]].tolist()
    cells = rows.cells(first_lines, column, list(indices))
    values, given = read_numbers(cells, reading.decimal)
    if not given.all():
        blank = cells.address(int(given.argmin()), 0)
        reading.notice(f"{rows.source}: lines without an amount, as at {blank}, add nothing")
    return values[spellings, 0], given[spellings, 0]


def _require_names(rows: Rows, columns: Columns, pairs: Pairs) -> None:
    """Refuse a name whose cell has no usable value, such as a workbook's #REF!."""
    for index, name in enumerate(pairs.names):
        if name.startswith(FAULT):
            row, side = np.argwhere(pairs.ends == index)[0].tolist()
            raise rows.error(int(pairs.lines[row]), f"this {name[1:]}", columns.ends[side])

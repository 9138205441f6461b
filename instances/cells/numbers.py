"""The numbers in cells, with either decimal mark and any separator of thousands.

A cell is a string. The control character EXACT starts a number that a workbook stored, whose point is always a
decimal point. FAULT starts the reason why a workbook's cell has no value. A *packed* row is its cells joined by
NUL characters. See cells.py.
"""

import math
import re
from decimal import Decimal

import numpy as np

from manychain.instances.cells.cells import EXACT, FAULT, Cells
from manychain.instances.formats.number_text import MAX_DIGITS
from manychain.problems.labels import quoted

CLOSENESS = {"A": 4, "E": 3, "I": 2, "O": 1, "U": 0, "X": -1}  # the ratings of a relationship chart
_EXACT_IN_FLOAT = 2**53
# This makes dashes, spaces and apostrophes ASCII, and deletes currency signs and invisible marks.
_PLAIN_SIGNS = str.maketrans("−–—‒‐‑\xa0\u202f\u2009’", "------   '", "$€£¥\u200b\u200e\u200f\ufeff")
_FULL_WIDTH = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"}
_DASHES = ("-", "--", "---")


def _spelling(mark: str, group: str) -> re.Pattern[str]:
    """Return the pattern of a number whose digits may be grouped, as in 1,234,567 or the Indian 12,34,567."""
    # `mark` is the decimal mark, and `group` the separator of thousands. `grouped` is either threes, all parted
    # by the same `group`, space or apostrophe (\1), or else Indian twos that end in a three.
    # The whole is a sign, then digits as in 12, 12., 12.5 or .5, then an exponent. Only the digits are needed.
    grouped = rf"[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d+|\.)?|[{mark}]\d+)(?:[eE][+-]?\d{{1,4}})?", re.A
    )


_SPELLINGS = {"point": _spelling(".", ","), "comma": _spelling(",", ".")}
_TO_PYTHON = {"point": str.maketrans("", "", ", '"), "comma": str.maketrans(",", ".", ". '")}
DECIMALS = tuple(_SPELLINGS)


def is_text(cell: str) -> bool:
    """Return whether a cell holds words, rather than a number, a dash or nothing."""
    word = _plain(cell)
    if not cell or word in _DASHES or word.startswith((EXACT, FAULT)):
        return False
    return not _readings(word)


def is_number(cell: str) -> bool:
    return any(map(str.isdecimal, cell)) and not is_text(cell)


def number_cell(value: int | float) -> str:
    """Return the cell for a stored number, marked so that the choice of decimal mark cannot change it."""
    is_whole = isinstance(value, int) or (value.is_integer() and abs(value) < _EXACT_IN_FLOAT)
    return str(int(value)) if is_whole else f"{EXACT}{value!r}"


def is_nothing(cell: str) -> bool:
    """Return whether a cell is blank, a dash or zero."""
    return not _plain(cell).strip("-0.,")


def read_numbers(cells: Cells, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the values, with 0 for blanks and dashes, and a mask of the cells that give a number.

    The values are floats, or Python's numbers if a float would round some integer.
    """
    decimal = decimal or _evident_decimal(cells)
    if len(cells.columns) <= 3 and cells.rows:  # a long list goes faster in one piece than row by row
        plain = plain_numbers("\0".join(map(cells.packed, range(len(cells.rows)))), decimal)
        if plain is not None and not np.isnan(plain).any():
            return plain.astype(float).reshape(cells.shape), np.ones(cells.shape, bool)
    values = np.zeros(cells.shape)
    huge: dict[tuple[int, int], int | float] = {}  # integers that a float would round
    for position in range(len(values)):
        if (plain := plain_numbers(cells.packed(position), decimal)) is not None:
            values[position] = plain
            continue
        row = cells.row(position)
        known: dict[str, int | float] = {}
        for cell in dict.fromkeys(row):
            try:
                known[cell] = _value(cell, decimal)
            except ValueError as cause:
                raise cells.error(position, row.index(cell), str(cause)) from None
        # `_value` returns an int only from 2^53 up. Those wait in `huge`, with 0 in their place among the floats.
        if any(isinstance(value, int) for value in known.values()):
            huge |= {(position, c): known[cell] for c, cell in enumerate(row) if isinstance(known[cell], int)}
        values[position] = [0 if isinstance(known[cell], int) else known[cell] for cell in row]
    given = ~np.isnan(values)
    values[~given] = 0
    if huge:
        if (values != np.rint(values)).any() and max(map(abs, huge.values())) > 1e300:
            position, column = max(huge, key=lambda place: abs(huge[place]))
            raise cells.error(position, column, "too large beside decimals")
        values = np.frompyfunc(lambda value: int(value) if value.is_integer() else value, 1, 1)(values)
        for place, value in huge.items():
            values[place] = value
    return values, given


def _plain(cell: str) -> str:
    return cell.translate(_PLAIN_SIGNS).translate(_FULL_WIDTH).strip().removeprefix("'")


def _readings(word: str) -> list[str]:
    """Return the decimal marks with which a word is a number."""
    return [decimal for decimal, spelling in _SPELLINGS.items() if spelling.fullmatch(word)]


def _evident_decimal(cells: Cells) -> str:
    """Return the decimal mark, as shown by the first number that can be read in only one way.

    `1,5` shows a comma, and `1.5` a point. `1,500` can be read both ways, and is an error if nothing decides.
    """
    doubtful = None
    # The rows are packed, so these are commas within cells, and never the separators between them.
    has_commas = any("," in text for text in cells.rows)
    for position, text in enumerate(cells.rows):
        if "." not in text and "," not in text:
            continue
        for column, cell in enumerate(cells.row(position)):
            if "." in cell or "," in cell:
                readings = _readings(_plain(cell))
                if len(readings) == 1:
                    return readings[0]
                if readings and not cell.endswith("."):
                    # In a file of comma-separated cells, 1.500 most likely has a decimal point. If some cell has
                    # a comma, look on for better evidence, and fall back on the point.
                    if cells.separator == "," and "." in cell:
                        if not has_commas:
                            return "point"
                        continue
                    doubtful = doubtful or (position, column, cell)
    if doubtful:
        position, column, cell = doubtful
        point, comma = (cell.translate(_TO_PYTHON[decimal])[:40] for decimal in DECIMALS)
        cause = f"{quoted(cell)} is {point} with --decimal point, and {comma} with --decimal comma; give one"
        raise cells.error(position, column, cause)
    return "point"


def plain_numbers(row: str, decimal: str) -> np.ndarray | None:
    """Return a packed row's values quickly, with NaN for blanks; None unless all are plain and below 2^53."""
    data = row.encode("ascii", "replace")
    # Whatever survives deleting the allowed bytes is not plain. \0 parts cells, and \1 is EXACT.
    if data.translate(None, b"\x000123456789+-eE" + (b".\1" if decimal == "point" else b",")):
        return None
    data = b"\0" + data.replace(b",", b".").replace(b"\1", b"") + b"\0"
    if not data.translate(None, b"\x000123456789") and b"\0\0" not in data:
        values = np.fromstring(data.replace(b"\0", b" "), np.int64, sep=" ")  # saturates, as is noticed below
    else:
        for nothing in b"\0\0", b"\0\0", b"\0-\0", b"\0-\0":  # twice, since neighbours overlap
            data = data.replace(nothing, b"\0nan\0")
        try:
            values = np.fromiter(map(float, data[1:-1].split(b"\0")), float)
        except ValueError:
            return None
    return None if (np.abs(values) >= _EXACT_IN_FLOAT).any() else values


def _value(cell: str, decimal: str) -> int | float:
    """Return a cell's number: NaN for a blank or a dash, and an int only from 2^53 up."""
    if cell.startswith(FAULT):
        raise ValueError(f"this {cell[1:]}")
    word = _plain(cell)
    if not cell or word in _DASHES:
        return math.nan
    if word.startswith(EXACT):
        word, decimal = word[1:], "point"
    if decimal not in (readings := _readings(word)):
        if readings:
            raise ValueError(
                f"{quoted(cell)} is no number in a table with a decimal {decimal}; see --decimal"
            )
        if re.fullmatch(r"[A-Z]{1,2}[+-]?", cell):  # looks like a rating, such as B, XX or A+
            raise ValueError(
                f"{quoted(cell)} is not a number; a chart of flows may hold the closeness letters "
                f"{', '.join(CLOSENESS)} in place of numbers, and --closeness gives values to others"
            )
        raise ValueError(
            f"{quoted(cell)} is not a number; a table holds only labels, numbers, blanks and dashes"
        )
    word = word.translate(_TO_PYTHON[decimal])
    if abs(value := float(word)) < _EXACT_IN_FLOAT:
        return value
    exact = Decimal(word)
    if exact.adjusted() >= MAX_DIGITS or (math.isinf(value) and exact != int(exact)):
        raise ValueError(f"{quoted(cell)} is too large")
    return int(exact) if exact == int(exact) else value

"""Cells from CSV, TSV, JSON and text that is lined up with spaces."""

from collections.abc import Iterator

from manychain.instances.cells.cells import (
    BETWEEN,
    EXACT,
    FAULT,
    MAX_COLUMNS,
    MAX_ROWS,
    Cells,
    Spaced,
    stripped,
)
from manychain.instances.cells.json_text import is_json, json_cells
from manychain.instances.cells.numbers import CLOSENESS, is_text
from manychain.instances.cells.reading import Reading
from manychain.instances.cells.tokens import (
    DECLARED,
    PHRASE,
    SAMPLE_LINES,
    WORD,
    is_ruler,
    separator_of,
    split_line,
)
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE


def text_cells(path: str, role: str, reading: Reading, text: str | None = None) -> Cells:
    text = table_text(path, reading) if text is None else text
    if is_json(path, text):
        return json_cells(shown(path), text, role, reading)
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"{shown(path)}: the file has more than the limit of {MAX_ROWS} lines")
    lines = text.split("\n")
    del text
    return cells_of_lines(shown(path), lines)


def cells_of_lines(source: str, lines: list[str]) -> Cells:
    # Excel lets a first line such as "sep=;" declare the separator.
    declared = DECLARED.match(lines[0])
    if declared:
        lines[0] = ""
    separator = declared[1] if declared else separator_of(lines)
    if separator in " |":
        lines = ["" if line.startswith("#") or is_ruler(line) else line for line in lines]
    spaced: Spaced = {}
    rows = (
        _spaced_rows(lines, spaced) if separator == " " else _separated_rows(lines, separator, source, spaced)
    )
    return Cells.of(source, rows, separator, spaced)


def table_text(path: str, reading: Reading) -> str:
    """Return the text of a table's file, which must be free of the control characters that mark cells."""
    text = read_text(path, reading.encoding, reading.notice)
    if any(mark in text for mark in (BETWEEN, EXACT, FAULT)):
        raise InputError(f"{shown(path)}: this is a binary file, or text in another encoding; see --encoding")
    return text


def _separated_rows(
    lines: list[str], separator: str, source: str, spaced: Spaced
) -> Iterator[tuple[int, str]]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.count(separator) > 2 * MAX_COLUMNS:
            raise InputError(f"{source}, line {number}: too many cells; the limit is {MAX_SIZE} places")
        if '"' in line:
            cells = split_line(line, separator, (later for _, later in numbered), f"{source}, line {number}")
            yield number, stripped(number, cells, spaced)
        elif separator in line or line.strip():
            row = line.replace(separator, BETWEEN)
            is_bare = row.isascii() and " " not in row and "\t" not in row
            yield number, row if is_bare else stripped(number, line.split(separator), spaced)


def _spaced_rows(lines: list[str], spaced: Spaced) -> Iterator[tuple[int, str]]:
    """Yield the rows of text that is lined up with spaces. A line of prose stays one cell."""
    filled = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    # Sample the last lines of data, which lie below any title, and count their cells both ways: a WORD ends at
    # any space, and a PHRASE only at two or more.
    ending_in_number = [line for _, line in filled if not _is_word(line.rsplit(None, 1)[-1])]
    sample = ending_in_number[-SAMPLE_LINES:]
    widths = [[len(split_line(line, " ", word=pattern)) for line in sample] for pattern in (WORD, PHRASE)]
    # In "Paint shop  Saw  5", a single space belongs to a label.
    has_phrases = bool(sample) and widths[0] != widths[1] and all(map(_has_wide_gaps, sample[-2:]))
    # In "5  10 100" it does not, if only splitting at every space gives even rows or a square.
    is_all_numbers = not any(map(is_text, " ".join(sample[-2:]).split())) and len({*widths[0][-9:]}) == 1
    has_phrases = has_phrases and not (
        is_all_numbers and (len({*widths[1][-9:]}) > 1 or widths[0][-1] == len(ending_in_number))
    )
    pattern = PHRASE if has_phrases else WORD
    width = widths[has_phrases][-1] if sample else 0
    # A header may lack its corner cell, unless the numbers already make a square without labels.
    is_bare = len(ending_in_number) == width and not any(is_text(line.split(None, 1)[0]) for line in sample)
    header_widths = (width,) if is_bare else (width - 1, width)
    for number, line in filled:
        cells = split_line(line, " ", word=pattern)
        # Prose, such as "Trips per day", has a word in second or third place and is not as wide as a header.
        is_prose = any(map(_is_word, cells[1:3])) and len(cells) not in header_widths
        if is_prose and (is_text(cells[-1]) or number == filled[0][0]):
            yield number, line
        else:
            yield number, stripped(number, cells, spaced) if '"' in line else BETWEEN.join(cells)


def _is_word(cell: str) -> bool:
    """Return whether a cell is text, other than a closeness rating (A, E, I, O, U or X), which is an amount."""
    return is_text(cell) and cell not in CLOSENESS


def _has_wide_gaps(line: str) -> bool:
    """Return whether a line has columns two or more spaces apart, and single spaces only within labels."""
    cells = split_line(line, " ", word=PHRASE)
    return len(cells) > 1 and not _is_word(cells[-1]) and not any(" " in cell for cell in cells[2:])

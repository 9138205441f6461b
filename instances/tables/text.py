"""Cells from CSV, TSV, JSON and text that is lined up with spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from manychain.instances.tables.cells import (
    BETWEEN,
    EXACT,
    FAULT,
    MAX_COLUMNS,
    MAX_ROWS,
    Cells,
    Spaced,
    stripped,
)
from manychain.instances.tables.json_text import is_json, json_cells
from manychain.instances.tables.labels import Reading
from manychain.instances.tables.numbers import CLOSENESS, is_text
from manychain.instances.text import as_text, is_marked, read_bytes, shown, with_plain_line_ends
from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 60, 2000
DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_MISREAD_LETTER = re.compile(f"[Â-Å][{bytes(range(128, 192)).decode('cp1252', 'ignore')}]")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r'"[^"]*"|\S+(?:(?<=[0-9])[\xa0\u202f][0-9]{3}\b\S*)*')
_PHRASE = re.compile(r'"[^"]*"|\S+(?:[ \xa0\u202f]\S+)*')  # columns are two or more spaces apart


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
    data = read_bytes(path, in_any_encoding=reading.encoding is not None)
    if is_marked(data):
        text = as_text(data, path)
    elif reading.encoding is None:
        text = _guessed(data, path, reading)
    else:
        text = _decoded(data, path, reading.encoding)
    if any(mark in text for mark in (BETWEEN, EXACT, FAULT)):
        raise InputError(f"{shown(path)}: this is a binary file, or text in another encoding; see --encoding")
    return text


def _guessed(data: bytearray, path: str, reading: Reading) -> str:
    """The text, with a notice where its code page is a guess."""
    text = as_text(data, path)
    if text.isascii() or b"\0" in data:
        return text
    if not (strays := len(_STRAY_BYTE.findall(data.decode(errors="surrogateescape")))):
        return text
    reading.notice(
        f"{shown(path)}: not UTF-8, so read as Windows-1252; if labels look wrong, give --encoding"
    )
    if data.count(b"\xc3") > strays:  # UTF-8 with a few bytes pasted in: one label must not become two
        text = _MISREAD_LETTER.sub(
            lambda match: match[0].encode("cp1252", "ignore").decode(errors="ignore"), text
        )
    return text


def _decoded(data: bytearray, path: str, encoding: str) -> str:
    try:
        return with_plain_line_ends(data.decode(encoding))
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; try one such as cp1250 or shift_jis") from None
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise InputError(f"{shown(path)}: this is not {encoding} text{place}; check --encoding") from None


def is_ruler(line: str) -> bool:
    """Such as lies under the header of a table in Markdown."""
    return ("---" in line or "===" in line) and set(line) <= set("-=+:| ")


def separator_of(lines: list[str]) -> str:
    """Tabs and semicolons come before commas, which may be decimal marks, and spaces come last."""
    filled = (line for line in lines if line.strip() and not line.startswith("# "))
    sample = [_QUOTED.sub("q", line[:_SAMPLE_CHARACTERS]) for line in islice(filled, _SAMPLE_LINES)]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|"}
    counts["\t"] = sum("\t" in (line.strip() if " " in line else line) or "\t\t" in line for line in sample)
    counts["\t"] -= sum(bool(re.search("[,;]\t", line)) for line in sample)  # mere padding
    counts[","] = sum(map(_has_separating_comma, sample))
    enough = max(min(2, len(sample) - 1), 1, 0.6 * max(counts.values()))
    return next((mark for mark, count in counts.items() if count >= enough), " ")


def _has_separating_comma(line: str) -> bool:
    words = line.split()[: -1 if len(line) == _SAMPLE_CHARACTERS and " " in line else None]
    with_comma = [word for word in words if "," in word]
    return bool(with_comma) and (len(words) == 1 or any(map(is_text, with_comma)))


def _separated_rows(
    lines: list[str], separator: str, source: str, spaced: Spaced
) -> Iterator[tuple[int, str]]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if line.count(separator) > 2 * MAX_COLUMNS:
            raise InputError(f"{source}, line {number}: too many cells; the limit is {MAX_SIZE} places")
        if '"' in line:
            cells = quoted_cells(
                line, (later for _, later in numbered), separator, f"{source}, line {number}"
            )
            yield number, stripped(number, cells, spaced)
        elif separator in line or line.strip():
            row = line.replace(separator, BETWEEN)
            is_bare = row.isascii() and " " not in row and "\t" not in row
            yield number, row if is_bare else stripped(number, line.split(separator), spaced)


def quoted_cells(line: str, more: Iterator[str], separator: str, place: str) -> list[str]:
    """One row, which takes more lines if a quoted cell holds a line break."""
    mark = re.escape(separator)
    padding = re.compile(f'(?<=[^{mark}])" +(?={mark}|$)')
    line = padding.sub('"', line)
    try:
        lines = chain([line + "\n"], (padding.sub('"', f"\n{later}")[1:] + "\n" for later in more))
        is_padded = ' "' in line or line.count('"') % 2 == 1
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=is_padded, strict=True))
    except (csv.Error, ValueError):
        raise InputError(f'{place}: a quoted cell must end with " just before the next separator') from None


def _spaced_rows(lines: list[str], spaced: Spaced) -> Iterator[tuple[int, str]]:
    filled = [(number, line.strip()) for number, line in enumerate(lines, 1) if line.strip()]
    ending_in_number = [line for _, line in filled if not _is_word(line.rsplit(None, 1)[-1])]
    sample = ending_in_number[-_SAMPLE_LINES:]
    widths = [[len(_split(line, pattern)) for line in sample] for pattern in (_WORD, _PHRASE)]
    has_phrases = bool(sample) and widths[0] != widths[1] and all(map(_has_wide_gaps, sample[-2:]))
    pattern = _PHRASE if has_phrases else _WORD
    width = widths[has_phrases][-1] if sample else 0
    is_bare = len(ending_in_number) == width and not any(is_text(line.split(None, 1)[0]) for line in sample)
    header_widths = (width,) if is_bare else (width - 1, width)
    for number, line in filled:
        cells = _split(line, pattern)
        is_prose = any(map(_is_word, cells[1:3])) and len(cells) not in header_widths
        if is_prose and (is_text(cells[-1]) or number == filled[0][0]):
            yield number, line
        else:
            yield number, stripped(number, cells, spaced) if '"' in line else BETWEEN.join(cells)


def _is_word(cell: str) -> bool:
    return is_text(cell) and cell not in CLOSENESS


def _has_wide_gaps(line: str) -> bool:
    """Whether single spaces stand only within labels."""
    cells = _split(line, _PHRASE)
    return len(cells) > 1 and not _is_word(cells[-1]) and not any(" " in cell for cell in cells[2:])


def _split(line: str, pattern: re.Pattern[str]) -> list[str]:
    if pattern is _WORD and line.isascii() and '"' not in line:
        return line.split(None, MAX_COLUMNS)
    return [match[0].strip('"') for match in islice(pattern.finditer(line), MAX_COLUMNS + 1)]

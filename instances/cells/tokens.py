"""The tokeniser of tables: it finds the separator of a text, and splits its lines into cells."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice

from manychain.instances.cells.cells import MAX_COLUMNS
from manychain.instances.cells.numbers import is_text
from manychain.problems.errors import InputError

SAMPLE_LINES, _SAMPLE_CHARACTERS = 60, 2000
DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_QUOTED = re.compile(r'"[^"]*"')
# A quoted cell or a word. A no-break space before three digits separates thousands, and ends no word.
WORD = re.compile(r'"[^"]*"|\S+(?:(?<=[0-9])[\xa0\u202f][0-9]{3}\b\S*)*')
PHRASE = re.compile(r'"[^"]*"|\S+(?:[ \xa0\u202f]\S+)*')  # columns are two or more spaces apart


def is_ruler(line: str) -> bool:
    """Return whether a line is a horizontal rule, as under the header of a table in Markdown."""
    return ("---" in line or "===" in line) and set(line) <= set("-=+:| ")


def separator_of(lines: list[str]) -> str:
    """Return the separator. Tabs, semicolons and bars come before commas, which may be decimal marks."""
    filled = (line for line in lines if line.strip() and not line.startswith("# "))
    sample = [_QUOTED.sub("q", line[:_SAMPLE_CHARACTERS]) for line in islice(filled, SAMPLE_LINES)]
    counts = {mark: sum(mark in line for line in sample) for mark in "\t;|"}
    # A lone tab at either end of a line with spaces is only an indent.
    counts["\t"] = sum("\t" in (line.strip() if " " in line else line) or "\t\t" in line for line in sample)
    counts["\t"] -= sum(bool(re.search("[,;]\t", line)) for line in sample)  # mere padding
    counts[","] = sum(map(_has_separating_comma, sample))
    # A separator is on two lines at least (one, in a tiny file), and on 60% as many as the commonest mark.
    enough = max(min(2, len(sample) - 1), 1, 0.6 * max(counts.values()))
    return next((mark for mark, count in counts.items() if count >= enough), " ")


def _has_separating_comma(line: str) -> bool:
    """Return True for "a, 5" and "1,5,2", but not for "1,5 2,5". A word that sampling cut is ignored."""
    words = line.split()[: -1 if len(line) == _SAMPLE_CHARACTERS and " " in line else None]
    with_comma = [word for word in words if "," in word]
    return bool(with_comma) and (len(words) == 1 or any(map(is_text, with_comma)))


def split_line(
    line: str,
    separator: str,
    more: Iterator[str] | None = None,
    place: str = "",
    word: re.Pattern[str] = WORD,
) -> list[str]:
    """Return the cells of a line, with any spaces around them.

    A quoted cell that holds a line break takes further lines from `more`.
    Where spaces separate, a cell is what matches `word`. `place` names the line in an error message.
    """
    if separator != " ":
        return _quoted_cells(line, more, separator, place) if more and '"' in line else line.split(separator)
    if word is WORD and line.isascii() and '"' not in line:
        return line.split(None, MAX_COLUMNS)
    return [match[0].strip('"') for match in islice(word.finditer(line), MAX_COLUMNS + 1)]


def _quoted_cells(line: str, more: Iterator[str], separator: str, place: str) -> list[str]:
    """Return the cells of one row, which takes more lines if a quoted cell holds a line break."""
    mark = re.escape(separator)
    # Strict CSV refuses spaces after a closing quote, so they are removed.
    padding = re.compile(f'(?<=[^{mark}])" +(?={mark}|$)')
    line = padding.sub('"', line)
    try:
        # A later line gets a newline in front for the moment, so that `padding` can match at its very start.
        lines = chain([line + "\n"], (padding.sub('"', f"\n{later}")[1:] + "\n" for later in more))
        is_padded = ' "' in line or line.count('"') % 2 == 1
        return next(csv.reader(lines, delimiter=separator, skipinitialspace=is_padded, strict=True))
    except (csv.Error, ValueError):
        raise InputError(f'{place}: a quoted cell must end with " just before the next separator') from None

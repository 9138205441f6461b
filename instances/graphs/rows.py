"""The lines of a list as cells. Unlike a table's, they pass one at a time, since there may be millions."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from manychain.instances.tables.labels import Reading
from manychain.instances.tables.text import DECLARED, separator_of, table_text
from manychain.instances.text import shown
from manychain.problems.errors import InputError

Row = tuple[int, list[str]]  # a line's number from 1, and its cells

SAMPLE_ROWS, _SAMPLE_CHARACTERS = 100, 2**18
COMMENT_MARKS = ("#", "%", "//", "```")
_REMARK = re.compile(r"\s#\s.*")
_ATTRIBUTES = re.compile(r"[\s,;]\"?\{(?:'.*)?\}\"?$")  # as networkx writes them after an edge
_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^,})]*)")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_ONLY_NUMBERS = re.compile(r"[\d\s.eE+-]*")


class Rows:
    """A text file without its comments, blank lines, empty columns, and empty cells at the ends of lines."""

    def __init__(self, path: str, reading: Reading, text: str | None = None) -> None:
        self.source, self.text = shown(path), table_text(path, reading) if text is None else text
        self.text = unicodedata.normalize("NFC", self.text)  # é is one name, as one character or as two
        head = self.text[:_SAMPLE_CHARACTERS].split("\n")
        self._declared = DECLARED.match(self.text)
        self.comments = [line for line in head[:SAMPLE_ROWS] if line.startswith(COMMENT_MARKS)]
        data = [_ATTRIBUTES.sub("", line) for _, line in islice(self._lines(head), SAMPLE_ROWS)]
        if self._declared:
            self.separator = self._declared[1]
        else:  # numbers hold no spaces, so among them a space parts cells as a tab does
            self.separator = (
                " " if all(map(_ONLY_NUMBERS.fullmatch, data[1:] or data)) else separator_of(data)
            )
        self._empty_columns: list[int] = []  # the last first
        self.sample = list(islice(self._rows(head), SAMPLE_ROWS))
        filled = {column for _, cells in self.sample for column, cell in enumerate(cells) if cell}
        self._empty_columns = sorted(set(range(max(filled, default=0))) - filled, reverse=True)
        if self._empty_columns:
            self.sample = list(islice(self._rows(head), SAMPLE_ROWS))

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self.text.split("\n"))

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.source}, line {line}: {cause}")

    def _lines(self, lines: list[str]) -> Iterator[tuple[int, str]]:
        for number, line in islice(enumerate(lines, 1), bool(self._declared), None):
            bare = line.strip()
            if bare and not bare.startswith(COMMENT_MARKS):
                yield number, _REMARK.sub("", line) if "#" in line and '"' not in line else line

    def _rows(self, lines: list[str]) -> Iterator[Row]:
        separator = None if self.separator == " " else self.separator
        for number, line in self._lines(lines):
            if '"' in line or "{" in line:
                cells = self._unusual_cells(number, line.rstrip())
            elif separator is None:
                cells = line.split()
            else:
                cells = [cell.strip() for cell in line.split(separator)]
            for column in self._empty_columns:
                if column < len(cells) and not cells[column]:
                    del cells[column]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    def _unusual_cells(self, number: int, line: str) -> list[str]:
        if attributes := _ATTRIBUTES.search(line):
            weight = _WEIGHT.search(attributes[0])
            return [*self._unusual_cells(number, line[: attributes.start()]), weight[1] if weight else "1"]
        if self.separator == " ":
            return [in_quotes or word for in_quotes, word in _WORD.findall(line)]
        line = re.sub(f'" +(?={re.escape(self.separator)})', '"', line)
        try:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True, strict=True))
        except (csv.Error, ValueError):
            raise self.error(number, 'a quoted cell must end with " just before the next separator') from None
        return [cell.strip() for cell in cells]

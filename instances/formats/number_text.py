"""Text that holds only numbers, read exactly, with the line of any number on demand."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from os import PathLike

import numpy as np

from manychain.instances.text import shown
from manychain.problems.errors import InputError
from manychain.problems.matrices import largest

MAX_DIGITS = 1000  # keeps every cost under the 4300 digits that Python will print
_EXACT_IN_FLOAT = 2**53
_CHUNK_CHARACTERS = 2**18
_COMMENT = re.compile(r"#.*")
_WORD = re.compile(r"\S+")
_SPACE = re.compile(r"\s")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?")
_STRAY_MINUS = re.compile(rb"-(?:(?![0-9])|(?<=[0-9]-))")


class NumberText:
    """The numbers of a text, which white space separates. `#` starts a comment.

    `values` is int64, float64 where there are decimals, or Python's numbers where those would round.
    """

    def __init__(self, text: str, path: str | PathLike[str]) -> None:
        self.path = path
        self.text = _COMMENT.sub("", text).replace("\N{MINUS SIGN}", "-")
        self._spans: list[tuple[int, int]] = []  # each chunk's offset and count of numbers
        parts = []
        for offset, chunk in _chunks(self.text):
            part = _plain_values(chunk)
            parts.append(self._exact_values(chunk, offset) if part is None else part)
            self._spans.append((offset, len(parts[-1])))
        if not parts:
            raise InputError(f"{shown(path)}: the file holds no numbers")
        self.values = np.concatenate(parts)
        if self.values.dtype == object:
            self.values = np.frompyfunc(_int_if_whole, 1, 1)(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: int) -> int | float:
        return _int_if_whole(self.values.item(index))

    def line_of(self, index: int) -> int:
        """Return the line, from 1, on which the number at `index` stands."""
        for offset, count in self._spans:
            if index < count:
                return self._line_at(next(islice(_WORD.finditer(self.text, offset), index, None)).start())
            index -= count
        raise IndexError(index)

    def error(self, index: int, cause: str) -> InputError:
        """Return an error that names the file and the line of the number at `index`."""
        return InputError(f"{shown(self.path)}, line {self.line_of(index)}: {cause}")

    def _line_at(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    def _exact_values(self, chunk: str, offset: int) -> np.ndarray:
        values = []
        for word in _WORD.finditer(chunk):
            try:
                values.append(_exact_value(word[0]))
            except ValueError as cause:
                line = self._line_at(offset + word.start())
                quoted = repr(word[0][:30]) + "..." * (len(word[0]) > 30)
                raise InputError(f"{shown(self.path)}, line {line}: {quoted} {cause}") from None
        return np.array(values, dtype=None if max(map(abs, values)) < _EXACT_IN_FLOAT else object)


def _chunks(text: str) -> Iterator[tuple[int, str]]:
    """Yield pieces of whole words with their offsets, so that memory stays near the size of the result."""
    end = 0
    while word := _WORD.search(text, end):
        space = _SPACE.search(text, word.start() + _CHUNK_CHARACTERS)
        end = space.start() if space else len(text)
        yield word.start(), text[word.start() : end]


def _plain_values(chunk: str) -> np.ndarray | None:
    """Return a chunk's numbers quickly if all are ASCII and below 2^53, and otherwise None."""
    data = chunk.encode("ascii", "replace")
    others = data.translate(None, b"0123456789 \t\n")
    if not others.strip(b"-") and not (others and _STRAY_MINUS.search(data)):
        values = np.fromstring(data, dtype=np.int64, sep=" ")  # saturates, which the bound below notices
    elif not others.translate(None, b"+-.eE"):
        try:
            values = np.fromiter(map(float, data.split()), dtype=np.float64)
        except ValueError:
            return None
    else:
        return None
    return values if largest(values) < _EXACT_IN_FLOAT else None


def _exact_value(word: str) -> int | float:
    if not _NUMBER.fullmatch(word):
        hint = "; separate numbers by spaces, and write decimals with a point" if {*word} & {*",;"} else ""
        raise ValueError(f"is not a finite number{hint}")
    value = float(word)
    if abs(value) < _EXACT_IN_FLOAT:
        return _int_if_whole(value)
    if len(word) > MAX_DIGITS or (math.isinf(value) and not word.lstrip("+-").isdigit()):
        raise ValueError("is too large")
    exact = Decimal(word)
    return int(exact) if exact == int(exact) else value


def _int_if_whole(value: int | float) -> int | float:
    is_exact = isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_IN_FLOAT
    return int(value) if is_exact else value

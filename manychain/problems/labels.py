"""The names that the user gave to items and places."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from manychain.problems.errors import InputError, warn

_MOST_COMPARED = 8192  # looking for a near label among more would take many seconds
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


class Labels:
    """The labels of the items or of the places. Where `names` is None, indices stand in.

    Letter case counts only where it tells two labels apart. The nodes of a graph are distinct as they are.

    >>> Labels("item", ["Saw", "Paint"], 2).index(" PAINT")
    1
    """

    def __init__(self, kind: str, names: Iterable[Any] | None, count: int, are_nodes: bool = False) -> None:
        self.kind, self.count, self.are_nodes = kind, count, are_nodes
        self.names = None if names is None else tuple(names)
        self.texts = None if self.names is None else tuple(map(str, self.names))
        if self.texts is not None and len(self.texts) != count:
            raise InputError(f"there are {count} {kind}s, but {len(self.texts)} labels for them")
        for index, text in enumerate(() if are_nodes else self.texts or ()):
            if self._spellings[spelling(text)] != index:
                raise InputError(f"two {kind}s have the label {quoted(text)}")
        self._has_told_of_indices = False

    @cached_property
    def _spellings(self) -> dict[str, int]:
        return {spelling(text): index for index, text in enumerate(self.texts or ())}

    @cached_property
    def _has_integers(self) -> bool:
        return any(re.fullmatch(r"\s*-?\d+(\.0)?\s*", text) for text in self.texts or ())

    @cached_property
    def _indices(self) -> dict[str, int]:
        indices: dict[str, int] = {}
        for index, text in enumerate(self.texts or ()):
            indices.setdefault(label_key(text), index)
        return indices

    @cached_property
    def nodes(self) -> dict[Any, int]:
        """The index of each node of a graph, under its own object and under its text."""
        if not self.are_nodes or self.names is None or self.texts is None:
            return {}
        return {name: index for names in (self.texts, self.names) for index, name in enumerate(names)}

    def has_node(self, key: Any) -> bool:
        try:
            return key in self.nodes
        except TypeError:  # such as a list
            return False

    def resolved(self, key: Any) -> Any:
        """The index of a node or of a label. Anything else is taken to be an index already."""
        if self.has_node(key):
            return self.nodes[key]
        if isinstance(key, Integral):
            self.tell_of_index(int(key))
        return self.index(key) if isinstance(key, str) and self.texts else key

    def tell_of_index(self, index: int, in_table: bool = False) -> None:
        """Once, where the labels are numbers too, or in a table, whose number may be from another column."""
        if self._has_told_of_indices or self.texts is None or not (in_table or self._has_integers):
            return
        label = self.texts[index] if 0 <= index < self.count else None
        if label != str(index):
            self._has_told_of_indices = True
            which = "" if label is None else f", which is the {self.kind} {quoted(label)}"
            warn(
                f"{self.kind} {index} was taken as a position from 0{which}, and not as a label; "
                f"a label is given as text, such as {quoted(self.texts[0])}"
            )

    def index(self, text: str, in_table: bool = False) -> int:
        """The one with this label or, if none has it, with this index from 0."""
        if text in self.nodes:
            return self.nodes[text]
        if not self.are_nodes and spelling(text) in self._spellings:
            return self._spellings[spelling(text)]
        key = label_key(text)
        if key in self._indices and len(self._indices) == self.count:  # else two labels share a key
            return self._indices[key]
        if self.nodes:  # often numbered from 1, so that a number taken for an index would name another
            raise InputError(f"there is no {self.kind} {quoted(text)}{suggestion(text, self.texts or ())}")
        if key.isdecimal() and len(key) < 10 and int(key) < self.count:
            self.tell_of_index(int(key), in_table)
            return int(key)
        hint = suggestion(text, self.texts or ())
        hint = hint or f"; give {'a label or ' * bool(self.texts)}an index from 0 to {self.count - 1}"
        raise InputError(f"there is no {self.kind} {quoted(text)}{hint}")


def labels_of(table: Any) -> Any:
    """The labels of a frame's rows; None for any other matrix."""
    return table.index if hasattr(table, "iloc") and hasattr(table, "columns") else None


def frame_labels(table: Any) -> list[Any] | None:
    """The labels of a pandas frame's rows, if they tell the rows apart and are more than their positions."""
    if (index := labels_of(table)) is None or (labels := index.tolist()) == list(range(len(index))):
        return None
    return labels if len({spelling(str(label)) for label in labels}) == len(labels) else None


def spelling(text: str) -> str:
    """A label without its stray spaces and invisible marks. A space by itself is a label too."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split()) or text


def label_key(text: str) -> str:
    """What is left of a label without its letter case, stray spaces and choice of Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).replace("’", "'")
    return " ".join(text.casefold().split()) or text


def twins(labels: Iterable[str]) -> list[tuple[str, str]]:
    """The pairs of labels that differ only in letter case or Unicode form."""
    first: dict[str, str] = {}
    pairs = ((first.setdefault(label_key(label), label), label) for label in labels)
    return [(one, other) for one, other in pairs if one != other and spelling(one) != spelling(other)]


def positions(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Where each of `wanted` stands among `labels`, or -1. Letter case counts if either side has twins."""
    key = spelling if twins(labels) or twins(wanted) else label_key
    index = {key(label): position for position, label in enumerate(labels)}
    return [index.get(key(label), -1) for label in wanted]


def absent(labels: Sequence[str], others: Sequence[str]) -> list[str]:
    return [label for label, index in zip(labels, positions(others, labels), strict=True) if index < 0]


def agreement(own: Sequence[str] | None, wanted: Sequence[str] | None) -> int:
    """How many of `wanted` a side of a table names. It tells which way round the table is."""
    return sum(index >= 0 for index in positions(own or (), wanted or ()))


def taken(values: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    """The entries at these `positions`, with 0 at -1."""
    values = values[np.ix_(rows, columns)]
    values[np.less(rows, 0)] = values[:, np.less(columns, 0)] = 0
    return values


def lacking(no_row: Sequence[str], no_column: Sequence[str]) -> str:
    sides = ("row", no_row), ("column", no_column)
    return ", and ".join(f"no {side} for {listed(labels)}" for side, labels in sides if labels)


def is_slip(rows: Sequence[str], columns: Sequence[str]) -> bool:
    """Whether a row that has no column is a misspelling of a column that has no row."""
    no_row = absent(columns, rows)[:100]
    for row in absent(rows, columns)[:100]:
        alike = [column for column in no_row if _are_alike(row, column)]
        if alike and sum(_are_alike(row, column) for column in columns) == 1:  # more would be a series
            return True
    return False


def _are_alike(one: str, other: str) -> bool:
    one, other = (re.sub(r"[\W_]", "", label_key(label))[:80] or label for label in (one, other))
    if abs(len(one) - len(other)) > 1 or re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    return difflib.SequenceMatcher(None, one, other).ratio() >= 0.75


def suggestion(text: str, labels: Sequence[str]) -> str:
    """The end of a message that offers the labels nearest to `text`, or nothing if none is near."""
    if len(labels) > _MOST_COMPARED:
        return ""
    by_key = {label_key(label)[:80]: label for label in labels}
    near = difflib.get_close_matches(label_key(text)[:80], by_key)
    return f"; did you mean {' or '.join(quoted(by_key[key]) for key in near)}?" if near else ""


def quoted(text: str) -> str:
    """A user's text for a one-line message."""
    return repr(text[:40]) + "..." * (len(text) > 40)


def listed(labels: Sequence[str], most: int = 6) -> str:
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + more

"""The labels that the user gave to items and places, and how to match them and quote them in messages.

Labels are compared by their *spelling*, which ignores stray spaces, or more loosely by their *key*, which also
ignores letter case.
"""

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
# A table for `str.translate` that deletes soft hyphens, marks of direction and characters of zero width.
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


class Labels:
    """The labels of the items or of the places. Where `names` is None, indices stand in.

    `kind` is the noun for messages. Letter case counts only where it tells two labels apart. With `are_nodes`,
    the names are the nodes of a graph, which are distinct even if their spellings are the same.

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
        """A dict from each node of a graph, and from its text, to its index. It is empty for other labels."""
        if not self.are_nodes or self.names is None or self.texts is None:
            return {}
        return {name: index for names in (self.texts, self.names) for index, name in enumerate(names)}

    def has_node(self, key: Any) -> bool:
        try:
            return key in self.nodes
        except TypeError:  # an unhashable key, such as a list
            return False

    def resolved(self, key: Any) -> Any:
        """Return the index of a node or of a label. Anything else is returned unchanged, as an index."""
        if self.has_node(key):
            return self.nodes[key]
        if isinstance(key, Integral):
            self.tell_of_index(int(key))
        return self.index(key) if isinstance(key, str) and self.texts else key

    def tell_of_index(self, index: int, in_table: bool = False) -> None:
        """Warn, at most once, that a number was taken as an index although it may have been meant as a label.

        That doubt arises where some labels are numbers too, and where the number comes from a table (`in_table`),
        in which it may refer to another column.
        """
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
        """Return the index of the label `text` or, if there is no such label, `text` read as an index from 0."""
        if text in self.nodes:
            return self.nodes[text]
        if not self.are_nodes and spelling(text) in self._spellings:
            return self._spellings[spelling(text)]
        key = label_key(text)
        # Keys are used only if no two labels share one.
        if key in self._indices and len(self._indices) == self.count:
            return self._indices[key]
        # Nodes are often numbered from 1, so a number that was taken as an index would name the wrong node.
        if self.nodes:
            raise InputError(f"there is no {self.kind} {quoted(text)}{suggestion(text, self.texts or ())}")
        if key.isdecimal() and len(key) < 10 and int(key) < self.count:
            self.tell_of_index(int(key), in_table)
            return int(key)
        hint = suggestion(text, self.texts or ())
        hint = hint or f"; give {'a label or ' * bool(self.texts)}an index from 0 to {self.count - 1}"
        raise InputError(f"there is no {self.kind} {quoted(text)}{hint}")


def labels_of(table: Any) -> Any:
    """Return the row index of a pandas frame, or None for anything else."""
    return table.index if hasattr(table, "iloc") and hasattr(table, "columns") else None


def frame_labels(table: Any) -> list[Any] | None:
    """Return the labels of a frame's rows, or None unless they are distinct and differ from 0, 1, 2 and so on."""
    if (index := labels_of(table)) is None or (labels := index.tolist()) == list(range(len(index))):
        return None
    return labels if len({spelling(str(label)) for label in labels}) == len(labels) else None


def spelling(text: str) -> str:
    """Return a label without stray spaces and invisible marks. A label of only spaces is kept as it is."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(text.split()) or text


def label_key(text: str) -> str:
    """Return a label without its letter case, stray spaces and choice of Unicode form, for loose matching."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).replace("’", "'")
    return " ".join(text.casefold().split()) or text


def twins(labels: Iterable[str]) -> list[tuple[str, str]]:
    """Return the pairs of labels that differ only in letter case or Unicode form."""
    first: dict[str, str] = {}
    pairs = ((first.setdefault(label_key(label), label), label) for label in labels)
    return [(one, other) for one, other in pairs if one != other and spelling(one) != spelling(other)]


def positions(labels: Sequence[str], wanted: Sequence[str]) -> list[int]:
    """Return the position of each of `wanted` among `labels`, or -1 where it is absent.

    Letter case counts only if it tells two labels apart in either list.
    """
    key = spelling if twins(labels) or twins(wanted) else label_key
    index = {key(label): position for position, label in enumerate(labels)}
    return [index.get(key(label), -1) for label in wanted]


def absent(labels: Sequence[str], others: Sequence[str]) -> list[str]:
    """Return those of `labels` that are not among `others`."""
    return [label for label, index in zip(labels, positions(others, labels), strict=True) if index < 0]


def agreement(own: Sequence[str] | None, wanted: Sequence[str] | None) -> int:
    """Count the `wanted` labels that one side of a table has. This tells which way round the table is."""
    return sum(index >= 0 for index in positions(own or (), wanted or ()))


def taken(values: np.ndarray, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
    """Return the submatrix of these rows and columns. A position of -1 gives a row or a column of zeros."""
    values = values[np.ix_(rows, columns)]
    values[np.less(rows, 0)] = values[:, np.less(columns, 0)] = 0
    return values


def lacking(no_row: Sequence[str], no_column: Sequence[str]) -> str:
    """Return the part of a message that names the labels without a row and those without a column."""
    sides = ("row", no_row), ("column", no_column)
    return ", and ".join(f"no {side} for {listed(labels)}" for side, labels in sides if labels)


def is_slip(rows: Sequence[str], columns: Sequence[str]) -> bool:
    """Return whether a row that has no column looks like a misspelling of a column that has no row."""
    # The comparison is quadratic, so only the first 100 of each are tried.
    no_row = absent(columns, rows)[:100]
    for row in absent(rows, columns)[:100]:
        alike = [column for column in no_row if _are_alike(row, column)]
        # A row that resembles several columns is one of a series of labels, and no misspelling.
        if alike and sum(_are_alike(row, column) for column in columns) == 1:
            return True
    return False


def _are_alike(one: str, other: str) -> bool:
    """Return whether two labels contain the same numbers and differ by no more than a typing error.

    "Paint" and "Piant" are alike, but "Hall 1" and "Hall 2" are not.
    """
    one, other = (re.sub(r"[\W_]", "", label_key(label))[:80] or label for label in (one, other))
    if abs(len(one) - len(other)) > 1 or re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    return difflib.SequenceMatcher(None, one, other).ratio() >= 0.75


def suggestion(text: str, labels: Sequence[str]) -> str:
    """Return the end of a message that offers the labels nearest to `text`, or "" if none is near."""
    if len(labels) > _MOST_COMPARED:
        return ""
    by_key = {label_key(label)[:80]: label for label in labels}
    near = difflib.get_close_matches(label_key(text)[:80], by_key)
    return f"; did you mean {' or '.join(quoted(by_key[key]) for key in near)}?" if near else ""


def quoted(text: str) -> str:
    """Return a user's text in quotes, cut short to suit a one-line message."""
    return repr(text[:40]) + "..." * (len(text) > 40)


def listed(labels: Sequence[str], most: int = 6) -> str:
    """Return the first `most` labels in quotes for a message, with a count of the rest."""
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(quoted, labels[:most])) + more

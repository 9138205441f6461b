"""The names that the user gave to items and places."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE, labels_of

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


class Labels:
    """The labels of the items or of the places. Where `names` is None, indices stand in.

    The nodes of a graph are distinct as they are, so "a" and "A" may both be among them.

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
            if self._indices[label_key(text)] != index:
                raise InputError(f"two {kind}s have the label {quoted(text)}")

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
        return self.index(key) if isinstance(key, str) and self.texts else key

    def index(self, text: str) -> int:
        """The one with this label or, if none has it, with this index from 0."""
        if text in self.nodes:
            return self.nodes[text]
        key = label_key(text)
        if key in self._indices and len(self._indices) == self.count:  # else two nodes share a key
            return self._indices[key]
        if self.nodes:  # often numbered from 1, so that a number taken for an index would name another
            raise InputError(f"there is no {self.kind} {quoted(text)}{suggestion(text, self.texts or ())}")
        if key.isdecimal() and len(key) < 10 and int(key) < self.count:
            return int(key)
        hint = suggestion(text, self.texts or ())
        hint = hint or f"; give {'a label or ' * bool(self.texts)}an index from 0 to {self.count - 1}"
        raise InputError(f"there is no {self.kind} {quoted(text)}{hint}")


def frame_labels(table: Any) -> list[Any] | None:
    """The labels of a pandas frame's rows, if they tell the rows apart and are more than their positions."""
    if (index := labels_of(table)) is None or (labels := index.tolist()) == list(range(len(index))):
        return None
    return labels if len({label_key(str(label)) for label in labels}) == len(labels) else None


def label_key(text: str) -> str:
    """What is left of a label without its letter case, stray spaces and choice of Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).replace("’", "'")
    return " ".join(text.casefold().split())


def suggestion(text: str, labels: Sequence[str]) -> str:
    """The end of a message that offers the labels nearest to `text`, or nothing if none is near."""
    if len(labels) > MAX_SIZE:  # comparing them all would take many seconds
        return ""
    by_key = {label_key(label)[:80]: label for label in labels}
    near = difflib.get_close_matches(label_key(text)[:80], by_key)
    return f"; did you mean {' or '.join(quoted(by_key[key]) for key in near)}?" if near else ""


def quoted(text: str) -> str:
    """A user's text for a one-line message."""
    return repr(text[:40]) + "..." * (len(text) > 40)

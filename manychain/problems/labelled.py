"""A QAP whose items and places have the names that the user gave them."""

import difflib
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.matrices import as_matrix
from manychain.problems.qap import QAP

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


class LabelledQAP(QAP):
    """A QAP with labels for its items and places, and x and y for each place. Each of these may be None.

    >>> LabelledQAP([[0, 3], [1, 0]], [[0, 2], [5, 0]], items=["Saw", "Paint"]).item_index(" PAINT")
    1
    """

    def __init__(
        self,
        flow: Any,
        distance: Any,
        linear: Any = None,
        fixed: Mapping[int, int] | None = None,
        maximize: bool = False,
        *,
        name: str | None = None,
        items: Sequence[str] | None = None,
        places: Sequence[str] | None = None,
        coordinates: Any = None,
    ) -> None:
        super().__init__(flow, distance, linear, fixed, maximize, name=name)
        self._items = Labels("item", items, self.n_items)
        self._places = Labels("place", places, self.n_places)
        self.items, self.places = self._items.texts, self._places.texts
        self.coordinates: np.ndarray | None = None
        if coordinates is not None:
            self.coordinates = as_matrix(coordinates, "coordinates").astype(float)
            if self.coordinates.shape != (self.n_places, 2):
                raise InputError(f"coordinates must give x and y for each of {self.n_places} places")

    def item_index(self, text: str) -> int:
        """The item with this label or, if none has it, with this index from 0."""
        return self._items.index(text)

    def place_index(self, text: str) -> int:
        """The place with this label or, if none has it, with this index from 0."""
        return self._places.index(text)

    def item_label(self, item: int) -> str:
        return str(item) if self.items is None else self.items[item]

    def place_label(self, place: int) -> str:
        return str(place) if self.places is None else self.places[place]

    def flags(self) -> list[str]:
        # By label, since an index would be misread where the labels are numbers too.
        pairs = [f"{self.item_label(item)}={self.place_label(place)}" for item, place in self.fixed.items()]
        return ["--maximize"] * self.maximize + [word for pair in pairs for word in ("--fix", pair)]


class Labels:
    """The labels of one kind of thing, for look-up."""

    def __init__(self, kind: str, texts: Sequence[str] | None, count: int) -> None:
        self.kind, self.count = kind, count
        self.texts = None if texts is None else tuple(map(str, texts))
        if self.texts is not None and len(self.texts) != count:
            raise InputError(f"there are {count} {kind}s, but {len(self.texts)} labels for them")
        self._indices: dict[str, int] = {}
        for index, text in enumerate(self.texts or ()):
            if self._indices.setdefault(label_key(text), index) != index:
                raise InputError(f"two {kind}s have the label {quoted(text)}")

    def index(self, text: str) -> int:
        key = label_key(text)
        if key in self._indices:
            return self._indices[key]
        if key.isdecimal() and len(key) < 10 and int(key) < self.count:
            return int(key)
        hint = suggestion(text, self.texts or ())
        hint = hint or f"; give {'a label or ' * bool(self.texts)}an index from 0 to {self.count - 1}"
        raise InputError(f"there is no {self.kind} {quoted(text)}{hint}")


def label_key(text: str) -> str:
    """What is left of a label without its letter case, stray spaces and choice of Unicode form."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_INVISIBLE)).replace("’", "'")
    return " ".join(text.casefold().split())


def suggestion(text: str, labels: Sequence[str]) -> str:
    """The end of a message that offers the labels nearest to `text`, or nothing if none is near."""
    by_key = {label_key(label)[:80]: label for label in labels}
    near = difflib.get_close_matches(label_key(text)[:80], by_key)
    return f"; did you mean {' or '.join(quoted(by_key[key]) for key in near)}?" if near else ""


def quoted(text: str) -> str:
    """A user's text for a one-line message."""
    return repr(text[:40]) + "..." * (len(text) > 40)

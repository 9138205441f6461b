"""Which of a list's names are the same, and in what order they stand.

`ends` has two indices into `names` for each line of the list. *Twins* differ only in case, as Saw and SAW do.
"""

import re
from collections.abc import Sequence

import numpy as np

from manychain.instances.cells.cells import EXACT
from manychain.instances.cells.headings import keys
from manychain.instances.cells.numbers import is_text
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import notice_odd_labels, paired
from manychain.problems.labels import label_key, quoted, spelling, twins

Named = tuple[list[str], np.ndarray]  # names, and pairs of indices into them

_MOST_NAMES_COMPARED = 10**5  # a longer list was not typed, so it has no slips


def as_nodes(names: list[str], ends: np.ndarray, source: str, reading: Reading) -> Named:
    """Treat names that differ at all as different nodes, and sort them if all are whole numbers."""
    if all(name.isascii() and name.isdecimal() and len(name) < 19 for name in names):
        order = np.argsort(np.fromiter(map(int, names), np.int64), kind="stable")
        return [names[index] for index in order.tolist()], np.argsort(order).astype(np.int32)[ends]
    _notice_slip(names, source, reading)
    return names, ends


def as_labels(names: list[str], ends: np.ndarray, source: str, reading: Reading) -> Named:
    """Merge the names that differ only in spacing or letter case.

    Case counts if two such names are single letters, or are the two ends of one line.
    """
    names = [" ".join(name.removeprefix(EXACT).split()) or name for name in names]
    names, ends = _merged(names, ends, [spelling(name) for name in names])
    if alike := twins(names):
        fewer, merged = _merged(names, ends, keys(names))
        # This tells whether merging would turn a line between two names into a loop.
        is_joined = ((ends[:, 0] != ends[:, 1]) & (merged[:, 0] == merged[:, 1])).any()
        if not is_joined and all(len(one) > 1 for one, _ in alike):
            reading.notice(f"{source}: took {paired(alike)} for the same label; if they differ, rename one")
            names, ends = fewer, merged
    notice_odd_labels(names, source, reading)
    if not twins(names):
        _notice_slip(names, source, reading)
    return names, ends


def _merged(names: list[str], ends: np.ndarray, their_keys: Sequence[str]) -> Named:
    """Merge the names that share a key into the first of them."""
    first: dict[str, str] = {}
    for key, name in zip(their_keys, names, strict=True):
        first.setdefault(key, name)
    index = {key: position for position, key in enumerate(first)}
    return list(first.values()), np.array([index[key] for key in their_keys])[ends]


def _notice_slip(names: list[str], source: str, reading: Reading) -> None:
    """Give notice of two names that differ only in case or punctuation, since a slip makes a new item."""
    seen: dict[str, str] = {}
    for name in names if len(names) <= _MOST_NAMES_COMPARED else ():
        twin = seen.setdefault(re.sub(r"[ _.,;-]", "", label_key(name)), name)
        if twin != name and is_text(name) and any(map(str.isalnum, name)):
            reading.notice(
                f"{source}: {quoted(twin)} and {quoted(name)} count as two; is one of them a slip?"
            )
            return

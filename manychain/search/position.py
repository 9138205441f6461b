"""How far a search has come, as the text of `--stop-at`: the level of each team.

`0:5xall,2x900` is five chains that have ended their first run and two at level 900; after `1:`, levels count from
the end of the first run. `w2:1x700,1x900` is two islands, in a search that was planned for a width of 2.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manychain.methods.search import ALL, SECOND_RUN
from manychain.problems.errors import InputError

_GROUP = r"(?:(\d{1,18}):)?(\d{1,9})x(\d{1,18}|all)"
_POSITION = re.compile(rf"(?:w([1-9]\d{{0,8}}):|(?=\d+:)){_GROUP}(?:,{_GROUP})*", re.ASCII)


class Position(NamedTuple):
    counts: list[int]
    levels: list[int]
    width: int | None = None

    @classmethod
    def of(cls, levels: np.ndarray, width: int | None = None) -> "Position":
        spans = list(equal_spans(levels))
        return cls(
            [span.stop - span.start for span in spans], [int(levels[span.start]) for span in spans], width
        )

    @classmethod
    def parse(cls, text: str) -> "Position":
        if not (match := _POSITION.fullmatch(str(text))):
            raise InputError(f"{text!r} is not a position to stop at; copy one from a result's `repeat`")
        position, is_later = cls([], [], int(match[1]) if match[1] else None), False
        for run, count, level in re.findall(_GROUP, text.partition(":")[2] if match[1] else text):
            is_later = int(run) > 0 if run else is_later
            base, end = (SECOND_RUN, ALL) if is_later else (0, SECOND_RUN)
            position.counts.append(int(count))
            position.levels.append(end if level == "all" else base + int(level))
        return position

    def __str__(self) -> str:
        groups, was_later = [], None if self.width is None else False
        for count, level in zip(self.counts, self.levels, strict=True):
            is_later = level > SECOND_RUN
            run = "" if is_later == was_later else f"{is_later:d}:"
            groups.append(
                f"{run}{count}x{'all' if level in (SECOND_RUN, ALL) else level - is_later * SECOND_RUN}"
            )
            was_later = is_later
        return ("" if self.width is None else f"w{self.width}:") + ",".join(groups)

    def for_each(self, teams: int, noun: str = "chains") -> np.ndarray:
        if sum(self.counts) != teams:
            raise InputError(f"the position {self} is of {sum(self.counts)} {noun}, but this run has {teams}")
        return np.repeat(self.levels, self.counts)


def equal_spans(values: np.ndarray) -> Iterator[slice]:
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return itertools.starmap(slice, itertools.pairwise(edges))

"""How far a search has come, as the text of `--stop-at`: the work that each team has done.

A *team* is a single chain, or an island of chains, that needs nothing from any other. Its *work* is its
steps, plus fixed amounts for each acceptance and restart (manychain/methods/search.py). A *run* is a chain's
steps from one restart to the next. The work SECOND_RUN marks the end of the first run, and ALL the end of the
team.

The text lists groups `COUNTxWORK` of neighbouring teams with equal work. `0:5xall,2x900` is five chains that
have ended their first run, and two whose work is 900. After `1:`, work counts from the end of the first run.

A prefix with `w` gives the parallelism that islands were sized for. `w2:1x700,1x900` is two islands in a search
for two threads. `w4x336x28:` is for four threads that each run 336 anneals at once on a GPU, or 28 tabu walks.
`w4x336x28x16:` has 16 more threads on the CPU.
"""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.methods.search import ALL, SECOND_RUN
from manychain.problems.errors import InputError

_GROUP = r"(?:(\d{1,18}):)?(\d{1,9})x(\d{1,18}|all)"
_COUNT = r"[1-9]\d{0,8}"
_POSITION = re.compile(rf"(?:w({_COUNT}(?:(?:x{_COUNT}){{2,3}})?):|(?=\d+:)){_GROUP}(?:,{_GROUP})*", re.ASCII)


class Position(NamedTuple):
    """The work of all teams, run-length encoded: the next `counts[k]` teams have each done `work[k]`."""

    counts: list[int]
    work: list[int]
    parallelism: Parallelism | None = None

    @classmethod
    def of(cls, work: np.ndarray, parallelism: Parallelism | None = None) -> "Position":
        spans = list(equal_spans(work))
        return cls(
            [span.stop - span.start for span in spans],
            [int(work[span.start]) for span in spans],
            parallelism,
        )

    @classmethod
    def parse(cls, text: str) -> "Position":
        if not (match := _POSITION.fullmatch(str(text))):
            raise InputError(f"{text!r} is not a position to stop at; copy one from a result's `repeat`")
        parallelism = Parallelism(*map(int, match[1].split("x"))) if match[1] else None
        position, is_later = cls([], [], parallelism), False
        for run, count, done in re.findall(_GROUP, text.partition(":")[2] if match[1] else text):
            is_later = int(run) > 0 if run else is_later
            base, end = (SECOND_RUN, ALL) if is_later else (0, SECOND_RUN)
            position.counts.append(int(count))
            position.work.append(end if done == "all" else base + int(done))
        return position

    def __str__(self) -> str:
        # `0:` or `1:` is written wherever it changes. Text without a `w` prefix must also begin with it.
        groups, was_later = [], None if self.parallelism is None else False
        for count, done in zip(self.counts, self.work, strict=True):
            is_later = done > SECOND_RUN
            run = "" if is_later == was_later else f"{is_later:d}:"
            groups.append(
                f"{run}{count}x{'all' if done in (SECOND_RUN, ALL) else done - is_later * SECOND_RUN}"
            )
            was_later = is_later
        return self._prefix() + ",".join(groups)

    def _prefix(self) -> str:
        if self.parallelism is None:
            return ""
        searches, anneals, walks, cores = self.parallelism
        if cores:
            return f"w{searches}x{anneals}x{walks}x{cores}:"
        return f"w{searches}:" if anneals == walks == 1 else f"w{searches}x{anneals}x{walks}:"

    def for_each(self, teams: int, noun: str) -> np.ndarray:
        """Return the work of each of `teams` teams. `noun` names them in the error for a wrong count."""
        if not any(self.work):  # The run stopped before its teams were made, so any count fits.
            return np.zeros(teams, np.int64)
        if sum(self.counts) != teams:
            raise InputError(f"the position {self} is of {sum(self.counts)} {noun}, but this run has {teams}")
        return np.repeat(self.work, self.counts)


def equal_spans(values: np.ndarray) -> Iterator[slice]:
    """Yield a slice for each stretch of equal neighbouring values."""
    edges = [0, *(np.flatnonzero(np.diff(values)) + 1).tolist(), len(values)]
    return itertools.starmap(slice, itertools.pairwise(edges))

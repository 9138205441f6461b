"""Cut an epoch into rounds of a few tens of milliseconds. Rounds never change a bit.

A round takes some chains up to a level of work. A chain stops at the first step at which its work has reached
the level, however it got there, so the levels name the exact state of all chains.
"""

import itertools
import re
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER
from manychain.methods.method import Search
from manychain.problems.errors import InputError

ALL = FOREVER - 1  # the level of a chain that has done all the work of its epoch


class Position(NamedTuple):
    """How far a search has come. As text, 7:5xall,2x900 is epoch 7, with 5 chains done and 2 at work 900."""

    epoch: int
    levels: np.ndarray

    def __str__(self) -> str:
        return f"{self.epoch}:" + ",".join(
            f"{len(group)}x{'all' if level == ALL else level}" for group, level in self.groups()
        )

    def groups(self) -> Iterator[tuple[range, int]]:
        edges = [0, *(np.flatnonzero(np.diff(self.levels)) + 1).tolist(), len(self.levels)]
        return ((range(first, last), int(self.levels[first])) for first, last in itertools.pairwise(edges))

    @classmethod
    def parse(cls, text: str, chains: int) -> "Position":
        if not re.fullmatch(r"\d{1,18}:(\d{1,9}x(\d{1,18}|all)(,(?!$)|$))+", str(text), re.ASCII):
            raise InputError(f"{text!r} is not a position to stop at; copy one from a result's `repeat`")
        epoch, *numbers = map(int, re.findall(r"\d+", text.replace("all", str(ALL))))
        if sum(numbers[::2]) != chains:
            raise InputError(
                f"the position {text} is of {sum(numbers[::2])} chains, but this run has {chains}"
            )
        return cls(epoch, np.repeat(numbers[1::2], numbers[::2]))


class Pacer:
    """Runs rounds on a back end, and learns from each how much work the next may hold."""

    def __init__(self, backend: Backend, size: int) -> None:
        self.backend, self.size = backend, size
        self._fit_backend()

    def _fit_backend(self) -> None:
        self.fitted, self.seconds = self.backend.name, self.backend.round_seconds
        self.least = max(64 * self.size, self.backend.least_work)  # a chain's share must pay for loading it
        # Work can turn a hundred times dearer from one round to the next, as when a frozen chain restarts.
        self.most = max(self.least, int(self.seconds * 6e10) // (self.size + 32))
        self.share = max(self.least, self.most // 256)  # of each chain that the back end runs at once

    def rounds(
        self, search: Search, levels: np.ndarray, members: range | None = None, ceiling: int = ALL
    ) -> Iterator[np.ndarray]:
        """Take the members to their goals or the ceiling, raising `levels`. Yields each round's chains."""
        members = range(len(levels)) if members is None else members
        records = search.chains.records
        own = slice(members.start, members.stop)
        level = int(levels[own].min())
        while level < ceiling:
            steps_left = records["goal"][own] - records["step"][own]
            waiting = np.flatnonzero(steps_left > 0) + members.start
            if not len(waiting):
                return
            floor, level = level, min(ceiling, level + max(search.turn(), self._share_of(len(waiting))))
            turn = max(self.least, min(level - floor, int(steps_left.max())))
            done = members.start
            while len(waiting):
                group, waiting = np.split(waiting, [self.backend.width * max(1, self.share // turn)])
                passed = levels[done : group[-1] + 1 if len(waiting) else members.stop]
                done += len(passed)
                reached, running = floor, group
                while reached < level and len(running):
                    reached = min(level, reached + self._share_of(len(running)))
                    self._advance(search, running, reached)
                    np.maximum(passed, reached, out=passed)
                    yield running
                    running = running[records["step"][running] < records["goal"][running]]
                np.maximum(passed, level, out=passed)

    def _share_of(self, chains: int) -> int:
        return max(self.least, self.share * self.backend.width // max(chains, self.backend.width))

    def _advance(self, search: Search, group: np.ndarray, level: int) -> None:
        work = search.chains.records["work"]
        before, began = work[group], perf_counter()
        self.backend.advance(search.program, search.chains, group, level)
        seconds = max(1e-6, perf_counter() - began)
        done = int((work[group] - before).sum()) / min(len(group), self.backend.width)
        if self.backend.name != self.fitted:  # another has taken over
            self._fit_backend()
        elif seconds > self.seconds or 2 * done > self.share:  # a short, light round teaches nothing
            self.share = int(min(max(done * self.seconds / seconds, self.least), 4 * self.share, self.most))

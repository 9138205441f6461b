"""A back end, which runs chains, for the search of a Pareto front.

Each thread fills an *archive* of its own: a k-d tree of the states that were non-dominated when its chains met
them (archive.py).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.threads import ThreadedBackend
from manychain.strategies.front.archive import (
    LEAST_ROOM,
    Archive,
    FrontPoints,
    archive_of,
    no_points,
    with_room,
)
from manychain.strategies.front.form import FrontForm

# A kernel is called as kernel(space, archive, program, chains, group, work_limit), where `space` is the thread's
# workspace. It returns False if it had to stop because the archive is full.
Kernel = Callable[..., bool]


@dataclass
class _Thread:
    kernel: Kernel
    space: Any
    archive: Archive

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        while not self.kernel(self.space, self.archive, program, chains, group, work_limit):
            self.archive = with_room(self.archive)


class FrontBackend(ThreadedBackend):
    """A back end whose chains fill archives. No chain reads one, so no result depends on the threads."""

    def __init__(
        self, name: str, kernel: Kernel, new_space: Callable[[], Any], form: FrontForm, threads: int
    ) -> None:
        self._nothing = no_points(len(form.objectives), form.size)

        def new_thread() -> _Thread:
            return _Thread(kernel, new_space(), archive_of(self._nothing, LEAST_ROOM))

        super().__init__(name, _Thread.advance, new_thread, threads)

    def points(self) -> list[FrontPoints]:
        """Return the entries of each thread's archive. Some of them may be dominated."""
        return [thread.archive.points() for thread in self._workspaces]

    def least_costs(self) -> np.ndarray:
        """Return a row for each archive that is not empty, with the least cost in each objective."""
        archives = [thread.archive for thread in self._workspaces]
        # Row 0 of `least` belongs to the tree's root, and so covers all entries.
        return np.concatenate([self._nothing.costs, *(each.least[:1] for each in archives if each.filled[0])])

"""The interface of a back end: its one job, to advance chains, and the facts by which a search is sized.

The host is the CPU, and a device is a GPU. A caller is a host thread that calls `advance`. A chain is one
sequence of states, and a search may run many. A form is the problem in integers, as chains see it. Work
counts a chain's steps, with extra for acceptances and restarts. A round is the slice of a search between two
looks at the clock.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains

GPU_BACKENDS = ["cupy", "numba-cuda"]  # their names, the faster first
BACKENDS = [*GPU_BACKENDS, "cpu", "reference"]


class Parallelism(NamedTuple):
    """How many steered searches and chains fill a machine, with no chain waiting for its turn.

    A steered search is one whose method changes its chains between rounds, as the default search does.
    """

    searches: int  # the searches that run side by side, each with a thread of its own
    anneals: int = 1  # the annealing chains that each search runs at once
    walks: int = 1  # the tabu walks that each search runs at once
    cores: int = 0  # further searches on the CPU beside a device, each of which runs one chain at a time


class Backend(ABC):
    """The code that runs chains on one form.

    A back end keeps nothing between calls that could change a result. Any thread may call it.
    """

    name: str
    width: int  # how many chains it runs at once
    walk_width: int | None = None  # how many chains of tabu search it runs at once, if that differs
    on_host = False  # whether it runs on the CPU, where each caller's own thread counts towards `width`
    # If it has a queue, chains beyond `width` wait there, and it may pause the running ones.
    has_queue = False
    batch = 1  # how many chains each of the `width` threads had best be given together
    # This many threads should call a device. With 4 callers and a width of 300, each brings 100 chains. Three
    # callers fill the device, and the fourth's chains wait, ready to run as soon as one of those returns.
    callers = 2
    round_seconds = 0.025  # how long a call of `advance` should take
    # A chain needs this much work in one call to pay for building its tables. With 0, the scheduler uses the
    # form's own estimate, `Effort.load` (manychain/problems/form.py).
    least_work = 0
    is_provisional = False  # whether it stands in for kernels that are not compiled yet

    @abstractmethod
    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        """Step each chain of `group`, in place, until it reaches its goal or its work reaches the limit.

        Unless `in_full`, the call may return as soon as too few chains are left to fill the back end.
        If this fails, each chain is still whole: as it was, or advanced.
        """

    @property
    def worth(self) -> float:
        """Its speed as a part of the compiled kernels' speed: 1, unless it is provisional and so slower."""
        return 1.0

    @property
    def crowd(self) -> int:
        """The number of chains that must be ready to run, to keep the back end full."""
        return self.width if self.on_host else self.callers * self._for_each_caller(self.width)

    @property
    def parallelism(self) -> Parallelism:
        if self.on_host:
            return Parallelism(self.width)
        return Parallelism(
            self.callers, *map(self._for_each_caller, (self.width, self.walk_width or self.width))
        )

    def _for_each_caller(self, chains: int) -> int:
        """Return one caller's share of so many chains, such that all callers but one fill the device."""
        return max(1, chains // (self.callers - 1))

    def parts(self) -> dict[str, "Backend"]:
        """Return a back end for each kernel that this one chooses between, by name. Most have none."""
        return {}

    def take_after(self, other: "Backend") -> None:
        """Copy the name and the sizing facts of the back end to which this one passes its calls."""
        for fact in (
            "name",
            "width",
            "walk_width",
            "on_host",
            "has_queue",
            "batch",
            "callers",
            "round_seconds",
            "least_work",
            "is_provisional",
        ):
            setattr(self, fact, getattr(other, fact))

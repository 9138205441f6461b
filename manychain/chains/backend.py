"""The one job of a back end."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains

GPU_BACKENDS = ["cupy", "numba-cuda"]  # the faster first
BACKENDS = [*GPU_BACKENDS, "cpu", "reference"]


class Parallelism(NamedTuple):
    """How steered searches fill a machine, with no chain waiting for a place."""

    searches: int  # side by side, each with a thread of its own
    anneals: int = 1  # chains that each of them runs at once
    walks: int = 1  # the same, for tabu walks
    cores: int = 0  # further searches on the CPU beside a device, each of which runs one chain at a time


class Backend(ABC):
    """Runs chains on one problem. It keeps nothing between calls that could change a bit. Any thread may call."""

    name: str
    width: int  # how many chains it runs at once
    walk_width: int | None = None  # how many tabu walks it runs at once, if that differs
    on_host = False  # then each caller's own thread is one of that width
    has_queue = False  # in which chains beyond the width wait; it may then pause the others
    batch = 1  # chains that each of that width had best be given together
    # The threads that should call a device. All but one fill it, and the last one's chains wait for a place.
    callers = 2
    round_seconds = 0.025  # how long a call of `advance` should take
    least_work = 0  # that a chain needs in one call, to pay for its tables; 0 leaves it to the form
    is_provisional = False  # it stands in for kernels that are not compiled yet

    @abstractmethod
    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        """Step each chain of `group`, in place, until it reaches its goal or its work reaches the limit.

        Unless `in_full`, it may return as soon as the chains that are left would no longer fill it.
        If this fails, each chain is still whole: as it was, or advanced.
        """

    @property
    def worth(self) -> float:
        """Of a second of it, in seconds of the kernels that it stands in for."""
        return 1.0

    @property
    def crowd(self) -> int:
        """How many chains must be ready to run, to keep it full."""
        return self.width if self.on_host else self.callers * self._for_each_caller(self.width)

    @property
    def parallelism(self) -> Parallelism:
        if self.on_host:
            return Parallelism(self.width)
        return Parallelism(
            self.callers, *map(self._for_each_caller, (self.width, self.walk_width or self.width))
        )

    def _for_each_caller(self, chains: int) -> int:
        return max(1, chains // (self.callers - 1))

    def parts(self) -> dict[str, "Backend"]:
        """If it chooses between kernels, return a back end for each alone, by the kernel's name."""
        return {}

    def take_after(self, other: "Backend") -> None:
        """For a back end that passes its calls on to another."""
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

"""The one job of a back end."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains

GPU_BACKENDS = ["cupy", "numba-cuda"]  # the faster first
BACKENDS = [*GPU_BACKENDS, "cpu", "reference"]
DEVICE_CALLERS = 2  # while the host steers the chains of one, those of the other keep the device busy


class Parallelism(NamedTuple):
    """How steered searches fill a machine, with no chain waiting for a place."""

    searches: int  # side by side, each with a thread of its own
    hot: int = 1  # chains that each of them runs at once
    cold: int = 1  # the same, where each chain needs a table


class Backend(ABC):
    """Runs chains on one problem. It keeps nothing between calls that could change a bit. Any thread may call."""

    name: str
    width: int  # how many chains it runs at once
    tables: int | None = None  # how many of them can have a table of deltas, if not all
    on_host = False  # then each caller's own thread is one of that width
    has_queue = False  # in which chains beyond the width wait; it may then pause the others
    batch = 1  # chains that each of that width had best be given together
    waves = 1  # times the width must be ready to run, to keep it full while jobs end and the host steers
    round_seconds = 0.025  # how long a call of `advance` should take
    least_work = 0  # that a chain needs in one call, to pay for its tables; 0 leaves it to the landscape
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
        return self.waves * self.width

    @property
    def parallelism(self) -> Parallelism:
        if self.on_host:
            return Parallelism(self.width)
        hot, cold = self.width, self.tables or self.width
        return Parallelism(DEVICE_CALLERS, max(1, hot // DEVICE_CALLERS), max(1, cold // DEVICE_CALLERS))

    def parts(self) -> list["Backend"]:
        """If it chooses between kernels, a back end for each alone, so that a check reaches them all."""
        return []

    def take_after(self, other: "Backend") -> None:
        """For a back end that passes its calls on to another."""
        for fact in (
            "name",
            "width",
            "tables",
            "on_host",
            "has_queue",
            "batch",
            "waves",
            "round_seconds",
            "least_work",
            "is_provisional",
        ):
            setattr(self, fact, getattr(other, fact))

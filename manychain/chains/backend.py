"""The one job of a back end."""

from abc import ABC, abstractmethod

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains


class Backend(ABC):
    """Runs chains on one problem. It keeps nothing between calls that could change a bit. Any thread may call."""

    name: str
    width: int  # how many chains it runs at once
    on_host = False  # then each caller's own thread is one of that width
    batch = 1  # chains that each of that width had best be given together
    waves = 1  # times the width must be ready to run, to keep it full while jobs end and the host steers
    round_seconds = 0.025  # how long a call of `advance` should take
    least_work = 0  # that a chain needs in one call, to pay for its tables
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
    def crowd(self) -> int:
        return self.waves * self.width

    def parts(self) -> list["Backend"]:
        """If it chooses between kernels, a back end for each alone, so that a check reaches them all."""
        return []

    def take_after(self, other: "Backend") -> None:
        """For a back end that passes its calls on to another."""
        for fact in (
            "name",
            "width",
            "on_host",
            "batch",
            "waves",
            "round_seconds",
            "least_work",
            "is_provisional",
        ):
            setattr(self, fact, getattr(other, fact))

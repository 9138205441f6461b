"""The one job of a back end."""

from abc import ABC, abstractmethod

import numpy as np

from manychain.chains.program import Program
from manychain.chains.state import Chains


class Backend(ABC):
    """Runs chains on one problem. It keeps nothing between calls that could change a bit."""

    name: str
    width: int  # how many chains it runs at once
    short_runs = 8  # that each of those needs in one call, to pay for the call
    round_seconds = 0.025  # how long a call of `advance` should take
    round_trip = 0.0  # the seconds that even an empty call takes
    least_work = 0  # that a chain needs in one call, to pay for its tables

    @abstractmethod
    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        """Step each chain of `group`, in place, until it reaches its goal or its work reaches the limit.

        If this fails, each chain is still whole: as it was, or advanced.
        """

    def parts(self) -> list["Backend"]:
        """If it chooses between kernels, a back end for each alone, so that a check reaches them all."""
        return []

    def take_after(self, other: "Backend") -> None:
        """For a back end that passes its calls on to another."""
        for fact in "name", "width", "short_runs", "round_seconds", "round_trip", "least_work":
            setattr(self, fact, getattr(other, fact))

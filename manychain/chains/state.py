"""All that a chain is between two steps. It is O(n): back ends rebuild their tables from it."""

from typing import NamedTuple

import numpy as np

NO_COST = np.iinfo(np.int64).max

_FIELDS = (
    "index",  # addresses the chain's random numbers
    "step",  # proposals decided so far
    "goal",  # the step at which it waits for the host
    "work",  # since the epoch began
    "run",  # the next of the program's runs
    "run_left",  # steps; at 0 the next run begins
    "run_segment",  # the first segment of the current run
    "segment",
    "segment_left",
    "quiet",  # steps since the cost last changed
    "given",  # 1 if the next run starts from `current`, and not at random
    "cost",
    "best_cost",
    "accepted",
    "uphill",  # accepted moves that raised the cost
)
CHAIN = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class Chains(NamedTuple):
    records: np.ndarray  # a CHAIN for each
    current: np.ndarray  # a row for each; for a QAP, the place of each item
    best: np.ndarray  # the first state that reached `best_cost`

    def take(self, group: np.ndarray) -> "Chains":
        """A copy of some chains."""
        return Chains(*(array[group] for array in self))

    def put(self, group: np.ndarray, part: "Chains") -> None:
        for array, values in zip(self, part, strict=True):
            array[group] = values


def new_chains(count: int, size: int, goal: int, start: np.ndarray | None = None) -> Chains:
    """Chains that have not begun. Each will draw its first state, unless `start` gives it."""
    chains = Chains(
        np.zeros(count, CHAIN), np.zeros((count, size), np.int32), np.zeros((count, size), np.int32)
    )
    chains.records["index"] = np.arange(count)
    chains.records["goal"] = goal
    chains.records["best_cost"] = NO_COST
    if start is not None:
        chains.current[:] = start
        chains.records["given"] = 1
    return chains

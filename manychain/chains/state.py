"""All that a chain is between two steps. It is O(n): back ends rebuild their tables from it."""

from typing import NamedTuple

import numpy as np

NO_COST, NO_TARGET = np.iinfo(np.int64).max, np.iinfo(np.int64).min
NEVER = -1  # in place of a step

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
    "starts",  # the first one, and every restart
    "best_step",  # the steps that it took to reach `best_cost`
    "target",  # a cost
    "target_step",  # the steps that it took to reach `target`, or NEVER
)
CHAIN = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class Chains(NamedTuple):
    records: np.ndarray  # a CHAIN for each
    current: np.ndarray  # a row for each; for a QAP, the place of each item
    best: np.ndarray  # the first state that reached `best_cost`
    samples: np.ndarray  # a row for each, which is empty unless the search is recorded: see samples.py
    memory: np.ndarray  # a row for each, which is empty unless it makes tabu walks: see bans.py

    def take(self, group: np.ndarray) -> "Chains":
        """A copy of some chains."""
        return Chains(*(array.take(group, axis=0) for array in self))

    def put(self, group: np.ndarray, part: "Chains") -> None:
        for array, values in zip(self, part, strict=True):
            as_rows(array)[group] = as_rows(values)


def as_rows(array: np.ndarray) -> np.ndarray:
    """Return records as a table of integers, which NumPy copies ten times as fast. Other arrays are unchanged."""
    return array.view(np.int64).reshape(len(array), len(_FIELDS)) if array.dtype == CHAIN else array


def new_chains(
    count: int, size: int, goal: int, start: np.ndarray | None = None, memory_cells: int = 0
) -> Chains:
    """Chains that have not begun. Each will draw its first state, unless `start` gives it."""
    current, best = np.zeros((count, size), np.int32), np.zeros((count, size), np.int32)
    samples, memory = np.zeros((count, 0), np.int64), np.zeros((count, memory_cells), np.int32)
    chains = Chains(np.zeros(count, CHAIN), current, best, samples, memory)
    chains.records["index"] = np.arange(count)
    chains.records["goal"] = goal
    chains.records["best_cost"] = NO_COST
    chains.records["target"], chains.records["target_step"] = NO_TARGET, NEVER
    if start is not None:
        chains.current[:] = start
        chains.records["given"] = 1
    return chains

"""The whole state of chains between two steps. It is O(n) for each: back ends rebuild their tables from it.

A chain is one search, and a step is one proposed move. A run lasts from one planned restart to the next, and a
segment holds one temperature (see program.py). Work counts steps, with extra for acceptances and restarts.
"""

from typing import NamedTuple

import numpy as np

NO_COST = np.iinfo(np.int64).max  # the best cost of a chain that has none yet
NO_TARGET = np.iinfo(np.int64).min  # a target that no cost reaches
NEVER = -1  # the step of an event that has not happened

# These are the fields of a chain's record. Costs are in the form's units.
_FIELDS = (
    "index",  # the chain's number, which addresses its random numbers
    "step",  # the proposals decided so far
    "goal",  # the step at which the chain stops and waits for the host
    "work",  # the work done, from an origin that the method may set
    "run",  # the number of runs begun, which selects the next of the program's runs
    "run_left",  # the steps left in the current run; at 0 the next run begins
    "run_segment",  # the first segment of the current run
    "segment",  # the current segment
    "segment_left",  # the steps left in the current segment
    "quiet",  # the steps since the cost last changed, or since the last restart
    "given",  # 1 if the next run starts from `current`, and not at random
    "cost",
    "best_cost",
    "accepted",  # the number of accepted moves
    "uphill",  # the number of accepted moves that raised the cost
    "starts",  # the number of starts: the first one, and every restart
    "best_step",  # the steps that it took to reach `best_cost`
    "target",  # a cost to reach, or NO_TARGET
    "target_step",  # the steps that it took to reach `target`, or NEVER
)
CHAIN = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class Chains(NamedTuple):
    """The states of many chains. Each array has one entry or row for each chain."""

    records: np.ndarray  # the chains' counters and costs, as CHAIN records
    current: np.ndarray  # the present states; for a QAP, the place of each item
    best: np.ndarray  # the first state that reached `best_cost`
    samples: np.ndarray  # rows that are empty unless the search is recorded: see samples.py
    memory: np.ndarray  # rows that are empty unless the chains make tabu walks: see bans.py

    def take(self, group: np.ndarray) -> "Chains":
        """Return a copy of the chains whose numbers are in `group`."""
        return Chains(*(array.take(group, axis=0) for array in self))

    def put(self, group: np.ndarray, part: "Chains") -> None:
        """Overwrite the chains whose numbers are in `group` with those of `part`."""
        for array, values in zip(self, part, strict=True):
            as_rows(array)[group] = as_rows(values)


def as_rows(array: np.ndarray) -> np.ndarray:
    """Return records as a table of integers, which NumPy copies ten times as fast. Other arrays are unchanged."""
    return array.view(np.int64).reshape(len(array), len(_FIELDS)) if array.dtype == CHAIN else array


def new_chains(
    count: int, size: int, goal: int, start: np.ndarray | None = None, memory_cells: int = 0
) -> Chains:
    """Return `count` chains that have not begun, with states of `size` cells.

    Each will draw its first state, unless `start` gives it.
    """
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

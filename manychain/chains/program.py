"""A program: the temperatures and restarts of a search method, as data. Kernels know no method by name.

A program has segments, each of which holds one temperature for some steps, and runs, each of which restarts a
chain and follows the segments for some steps.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import fixed_point, neg_log_table

FOREVER = 2**62  # a number of steps that no chain reaches

# A segment holds its temperature (see acceptance.py) for `steps`, and is followed by the segment `next`.
SEGMENT = np.dtype([(name, np.int64) for name in ("mantissa", "shift", "steps", "next")], align=True)
# A run starts afresh at `segment`, and follows the segments from there for `steps`.
RUN = np.dtype([(name, np.int64) for name in ("segment", "steps")], align=True)


class Program(NamedTuple):
    """All that a kernel needs to know of a method, with the seed."""

    segments: np.ndarray  # an array of SEGMENT
    runs: np.ndarray  # an array of RUN, which a chain takes in turn, over and over
    neg_log: np.ndarray  # −ln u for each acceptance draw
    seed: np.uint64
    random_order: bool  # whether swaps are proposed at random, and not in cyclic order
    patience: int  # the steps without a change in cost after which a chain restarts its run's segments
    # Work is a clock that all back ends share. A step counts 1, and an acceptance or a restart adds these.
    accept_work: int
    restart_work: int
    # A plain anneal needs none of the fields below. The first three serve only greedy and tabu kernels, whose
    # chains are called walks.
    noise: int = 0  # a greedy search moves at random with probability noise / 2¹⁶
    span: int = 0  # a tabu walk's longest tenure, in 256ths of a move, or 0 for no bans: see bans.py
    # A walk's move counts as this many steps. More than 1 suits only a run that has no end and takes no samples.
    move_steps: int = 1
    # For a trace, a chain is sampled at each step that is a multiple of 2 to this power; by default never.
    sample_bits: int = 62
    # Only sparse kernels read this. They make guided moves, which mostly propose a place near the item or near
    # one of its neighbours in the flow graph. It is their problem, which changes as it goes from coarse to fine.
    level: Any = 0


class Schedule(NamedTuple):
    """Temperatures in the form's units of cost, and the steps at each. Stage number `loop` follows the last."""

    temperatures: np.ndarray
    steps: np.ndarray
    loop: int = -1

    def then(self, other: "Schedule") -> "Schedule":
        """Return the schedule that follows this one once, and then the other again and again."""
        temperatures = np.concatenate([self.temperatures, other.temperatures])
        return Schedule(temperatures, np.concatenate([self.steps, other.steps]), len(self.steps))


def hold(temperature: float) -> Schedule:
    """Return the schedule that stays at one temperature for ever."""
    return Schedule(np.array([temperature]), np.array([FOREVER]))


def assemble(
    schedules: Sequence[Schedule],
    lengths: Sequence[int],
    *,
    size: int,
    seed: int,
    sequence: np.ndarray | None = None,
    random_order: bool = False,
    patience: int = FOREVER,
) -> Program:
    """Return the program whose runs follow these schedules, for these lengths in steps.

    The runs come in turn, or in the order that `sequence` lists. `size` is the number of items, which sets the
    work of an acceptance and of a restart.
    """
    counts = np.array([len(schedule.steps) for schedule in schedules])
    ends = np.cumsum(counts)
    segments = np.zeros(ends[-1], SEGMENT)
    segments["mantissa"], segments["shift"] = fixed_point(np.concatenate([s.temperatures for s in schedules]))
    segments["steps"] = np.concatenate([schedule.steps for schedule in schedules])
    # Each segment leads to the next, but a schedule's last leads back to that schedule's stage `loop`.
    segments["next"] = np.arange(1, len(segments) + 1)
    segments["next"][ends - 1] = ends - counts + np.array([schedule.loop for schedule in schedules]) % counts
    runs = np.zeros(len(schedules), RUN)
    runs["segment"], runs["steps"] = ends - counts, lengths
    return Program(
        segments=segments,
        runs=runs if sequence is None else runs[sequence],
        neg_log=neg_log_table(),
        seed=np.uint64(seed),
        random_order=random_order,
        patience=patience,
        accept_work=min(2 * size, 128),
        restart_work=16 * size,
    )

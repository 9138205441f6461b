"""A method as data. Kernels interpret programs, and know no method by name."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import fixed_point, neg_log_table

FOREVER = 2**62

# Hold one temperature for some steps, then go on to the segment `next`.
SEGMENT = np.dtype([(name, np.int64) for name in ("mantissa", "shift", "steps", "next")], align=True)
# Start afresh at a segment, and follow the segments from there for some steps.
RUN = np.dtype([(name, np.int64) for name in ("segment", "steps")], align=True)


class Program(NamedTuple):
    segments: np.ndarray
    runs: np.ndarray  # a chain takes them in turn, and round again
    neg_log: np.ndarray
    seed: np.uint64
    random_order: bool
    patience: int  # after so many steps without a change in cost, a chain starts its run's segments afresh
    accept_work: int  # work is a clock that all back ends share: a step is 1, and these come on top
    restart_work: int
    noise: int = 0  # greedy search moves at random on so many of the 2¹⁶ draws
    span: int = 0  # of a tabu walk, in 256ths of a move: see bans.py
    move_steps: int = 1  # that a walk's move counts as; more only in a run without end or samples
    sample_bits: int = 62  # a chain is sampled at the multiples of 2 to this power; by default never
    level: Any = 0  # for guided swaps: the problem itself, which changes as a search goes from coarse to fine


class Schedule(NamedTuple):
    """Temperatures in the search's units, and the steps at each. After the last comes number `loop`."""

    temperatures: np.ndarray
    steps: np.ndarray
    loop: int = -1

    def then(self, other: "Schedule") -> "Schedule":
        """This schedule once, then the other again and again."""
        temperatures = np.concatenate([self.temperatures, other.temperatures])
        return Schedule(temperatures, np.concatenate([self.steps, other.steps]), len(self.steps))


def hold(temperature: float) -> Schedule:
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
    """The program whose runs follow these schedules for these lengths: in turn, or as `sequence` lists them."""
    counts = np.array([len(schedule.steps) for schedule in schedules])
    ends = np.cumsum(counts)
    segments = np.zeros(ends[-1], SEGMENT)
    segments["mantissa"], segments["shift"] = fixed_point(np.concatenate([s.temperatures for s in schedules]))
    segments["steps"] = np.concatenate([schedule.steps for schedule in schedules])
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

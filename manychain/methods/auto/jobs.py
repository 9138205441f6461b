"""The runs that `auto` hands to chains: one program holds them all, and a job picks one."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from manychain.chains import portable
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.methods.calibration import Thermometer
from manychain.methods.method import Setting

RUNGS = 12  # first temperatures of anneals, from nearly frozen to nearly free
LEVELS = 8  # lengths of anneals, each twice the last
FIRST_SWEEPS = 25
HOTTEST_SHARE = 0.35  # of uphill moves accepted at the top rung; the heaviest items settle that early
STAGES = 24  # temperatures in an anneal
QUENCH = np.array([0.7, 0.4, 0.2, 0.1, 0.05, 0.02])  # times the last of them

HOLDS = 101  # temperatures that walkers hold
HOLD_RATIO = 1.025
HOLD_SWEEPS = 1000


class Jobs(NamedTuple):
    runs: np.ndarray  # of the menu's program
    starts: np.ndarray


class Menu(NamedTuple):
    program: Program
    steps: np.ndarray  # of each run


def anneal(level: np.ndarray | int, rung: np.ndarray) -> np.ndarray:
    """The number of an anneal's run. Level −1 is the short one that opens a search."""
    return HOLDS + (level + 1) * RUNGS + rung


def write_menu(setting: Setting, opening_steps: int) -> Menu:
    """Runs 0 to HOLDS − 1 hold a temperature and end in a quench; the anneals follow."""
    n, moves, thermometer = setting.landscape.size, setting.landscape.moves, setting.thermometer()
    middle, span = (
        thermometer.temperature(min(0.05, 0.4 / n)),
        portable.exp(portable.log(HOLD_RATIO) * (HOLDS // 2)),
    )
    held = portable.geometric(middle / span, middle * span, np.arange(HOLDS) / (HOLDS - 1))
    hold_steps = np.array([HOLD_SWEEPS, 4, 4]) * moves
    schedules = [Schedule(row, hold_steps) for row in np.outer(held, [1, 0.7, 0.3])]

    temperatures, stage_sweeps = _rungs(setting.thermometer(), setting.landscape.size)
    lengths = []
    for level in range(LEVELS):
        sweeps = FIRST_SWEEPS << level
        quench_steps = np.full((RUNGS, len(QUENCH)), moves * (100 + sweeps) // 100)
        lengths.append(np.hstack([1 + (sweeps * moves * stage_sweeps).astype(np.int64), quench_steps]))
    opening = 1 + (lengths[0] * np.minimum(1, opening_steps / lengths[0].sum(axis=1, keepdims=True))).astype(
        np.int64
    )
    schedules += [
        Schedule(*run) for steps in (opening, *lengths) for run in zip(temperatures, steps, strict=True)
    ]

    program = assemble(schedules, [FOREVER] * len(schedules), size=n, seed=setting.seed)
    return Menu(program, np.array([schedule.steps.sum() for schedule in schedules]))


def whole_anneal(setting: Setting, steps: int) -> Schedule:
    """From the top rung down, in this many steps."""
    temperatures, stage_sweeps = (rows[-1] for rows in _rungs(setting.thermometer(), setting.landscape.size))
    ends = np.cumsum(np.concatenate([stage_sweeps, np.full(len(QUENCH), stage_sweeps[-1] / 4)]))
    lengths = np.diff(np.rint(ends / ends[-1] * steps).astype(np.int64), prepend=0)
    return Schedule(temperatures[lengths > 0], lengths[lengths > 0])


@lru_cache(maxsize=1)
def _rungs(thermometer: Thermometer, n: int) -> tuple[np.ndarray, np.ndarray]:
    """For each rung, the temperatures of its stages and its quench, and each stage's part of a sweep's time."""
    hot, cold = thermometer.temperature(HOTTEST_SHARE), 0.85 * thermometer.temperature(min(0.02, 0.25 / n))
    heights = np.outer(np.arange(1, RUNGS + 1) / RUNGS, np.arange(STAGES - 1, -1, -1) / (STAGES - 1))
    stages = portable.geometric(cold, hot, heights)
    # Each stage gets the same time, and so a cold one many more steps than a hot one.
    stage_sweeps = 1 / STAGES / _price(n, thermometer.share(stages))
    return np.hstack([stages, np.tile(cold * QUENCH, (RUNGS, 1))]), stage_sweeps


def _price(n: int, accepted: np.ndarray) -> np.ndarray:
    """The time of a step, in direct deltas: a model of the CPU path, with its table and without."""
    direct = 1.5 + n / 25
    return np.minimum(1 + 10 * n * accepted, direct + 1.5 * n * accepted) / direct

"""The anneals that `auto` hands to chains: one program holds them all, and a job picks one."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from manychain.chains import portable
from manychain.chains.compiling import part
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.methods.calibration import Thermometer
from manychain.methods.method import Setting

RUNGS = 12  # first temperatures of anneals, from nearly frozen to nearly free
LENGTHS = 8  # of anneals, each twice the last
OPENING = -1  # in place of a length: the short anneal that gives every chain a first result
# The shortest anneal takes as long as so many sweeps of O(n) deltas. Fewer give a small budget more generations.
FIRST_SWEEPS, FIRST_SWEEPS_IF_LARGE = (6, 14), (3, 14)
HOTTEST_SHARE = 0.35  # of uphill moves accepted at the top rung; the heaviest items settle that early
STAGES = 24  # temperatures in an anneal
QUENCH = np.array(
    [0.7, 0.4, 0.2, 0.1, 0.05, 0.02]
)  # times the last of them, so that it ends in a local minimum

# In steps. Islands go through work side by side, so on a GPU it should follow time: see gpu/cupy/cost_model.py.
ACCEPT_WORK = 20


@part
def anneal(length: Any, rung: Any) -> Any:
    """The number of an anneal's run."""
    return (length - OPENING) * RUNGS + rung


@part
def rung_of(run: int) -> int:
    return run % RUNGS


def program_of_anneals(setting: Setting, opening_steps: int, bounds: tuple[int, int]) -> Program:
    """`bounds` are the least steps of the shortest anneal, and the most that the budget favours."""
    schedules = _anneals(setting, opening_steps, bounds)
    program = assemble(schedules, [FOREVER] * len(schedules), size=setting.form.size, seed=setting.seed)
    return program._replace(accept_work=ACCEPT_WORK)


def steps_of_runs(anneals: Program) -> np.ndarray:
    return np.add.reduceat(anneals.segments["steps"], anneals.runs["segment"])


def one_anneal(setting: Setting, steps: int, rung: int = RUNGS - 1) -> Schedule:
    """From a rung down, in this many steps."""
    temperatures, stage_sweeps = (rows[rung] for rows in _rungs(setting.thermometer(), setting.form.size))
    ends = np.cumsum(np.concatenate([stage_sweeps, np.full(len(QUENCH), stage_sweeps[-1] / 4)]))
    lengths = np.diff(np.rint(ends / ends[-1] * steps).astype(np.int64), prepend=0)
    return Schedule(temperatures[lengths > 0], lengths[lengths > 0])


def _anneals(setting: Setting, opening_steps: int, bounds: tuple[int, int]) -> list[Schedule]:
    moves = setting.form.moves
    temperatures, stage_sweeps = _rungs(setting.thermometer(), setting.form.size)
    # Anneals from all rungs take equal work, so that the children of a generation end together.
    stage_work = stage_sweeps * (1 + ACCEPT_WORK * setting.thermometer().share(temperatures[:, :STAGES]))
    work = np.array([math.fsum(row) for row in stage_work])
    stage_sweeps = stage_sweeps * (work[RUNGS // 2] / work)[:, None]
    least, most = (int(steps / moves / math.fsum(stage_sweeps[RUNGS // 2])) for steps in bounds)
    limits = FIRST_SWEEPS_IF_LARGE if setting.form.is_large else FIRST_SWEEPS
    first_sweeps = max(least, int(np.clip(most, *limits)))
    by_length = []
    for length in range(LENGTHS):
        sweeps = first_sweeps << length
        quench_steps = np.full((RUNGS, len(QUENCH)), moves + moves * sweeps // 100)
        by_length.append(np.hstack([1 + (sweeps * moves * stage_sweeps).astype(np.int64), quench_steps]))
    shortening = np.minimum(1, opening_steps / by_length[0].sum(axis=1, keepdims=True))
    opening = 1 + (by_length[0] * shortening).astype(np.int64)
    return [
        Schedule(*run) for steps in (opening, *by_length) for run in zip(temperatures, steps, strict=True)
    ]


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

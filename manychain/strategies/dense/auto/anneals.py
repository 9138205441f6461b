"""The anneals of `auto`. One program holds them all as its runs, and a chain is given one by its number.

There is an anneal for each length and each rung. A *length* is an index from 0 to 7, and each doubles the time of
the one before. A *rung* is one of 12 first temperatures, of which rung 0 is the coldest. All anneals cool to the
same temperature, and end with a *quench*: a few far colder stages that leave the chain in a local minimum. The
*opening* anneals are the short ones with which an island's chains begin.

Steps are shared out twice. Within an anneal, all stages before the quench get equal *time*, as `_price` models it
for a CPU. Its unit is the *sweep time*, that of a sweep whose deltas each take O(n). Then each rung's anneal is
scaled to the *work* of the middle rung's, where a step counts 1 and an acceptance ACCEPT_WORK more.

An *island* is a group of chains that searches without the others. A *program* is a method written as data for the
kernels (manychain/chains/program.py). A *sweep* is `moves` steps, one for each pair of items. The *thermometer*
converts between a temperature and the *share* of uphill swaps that it accepts (manychain/methods/calibration.py).
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from manychain.chains import portable
from manychain.chains.compiling import part
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.methods.calibration import Thermometer
from manychain.methods.method import Setting

RUNGS = 12  # the number of first temperatures, from nearly frozen to nearly free
LENGTHS = 8  # the number of lengths, each twice the one before
OPENING = -1  # the length that stands for an opening anneal
# These are the usual limits of the shortest anneal, in sweep times. A small budget gets the lower limit, and so
# more anneals.
FIRST_SWEEPS, FIRST_SWEEPS_IF_LARGE = (6, 14), (3, 14)
HOTTEST_SHARE = 0.35  # the share of uphill swaps accepted on the top rung, where heavy items settle
STAGES = 24  # the temperatures of an anneal before its quench
QUENCH = np.array([0.7, 0.4, 0.2, 0.1, 0.05, 0.02])  # the quench's temperatures, as parts of the last stage's

# An acceptance counts as the work of so many steps. Islands advance by equal work, so on a GPU work should be
# proportional to time: see gpu/cupy/cost_model.py.
ACCEPT_WORK = 20


@part
def anneal(length: Any, rung: Any) -> Any:
    """Return the number of the program's run that is the anneal of this length from this rung."""
    return (length - OPENING) * RUNGS + rung


@part
def rung_of(run: int) -> int:
    return run % RUNGS


def program_of_anneals(setting: Setting, opening_steps: int, bounds: tuple[int, int]) -> Program:
    """Return the program that holds all anneals.

    `opening_steps` limits an opening anneal. `bounds` are two numbers of steps for the shortest of the others:
    the fewest that it must have, and the number that the budget favours. The second is clipped to the limits
    FIRST_SWEEPS, but the first overrides those.
    """
    schedules = _anneals(setting, opening_steps, bounds)
    program = assemble(schedules, [FOREVER] * len(schedules), size=setting.form.size, seed=setting.seed)
    return program._replace(accept_work=ACCEPT_WORK)


def steps_of_runs(anneals: Program) -> np.ndarray:
    """Return the number of steps in each of the program's anneals."""
    return np.add.reduceat(anneals.segments["steps"], anneals.runs["segment"])


def one_anneal(setting: Setting, steps: int, rung: int = RUNGS - 1) -> Schedule:
    """Return the schedule of a single anneal from this rung, with its quench, in exactly this many steps."""
    temperatures, stage_sweeps = (rows[rung] for rows in _rungs(setting.thermometer(), setting.form.size))
    # Each stage of the quench gets a quarter of the steps of the last stage before it.
    ends = np.cumsum(np.concatenate([stage_sweeps, np.full(len(QUENCH), stage_sweeps[-1] / 4)]))
    # Here `lengths` are the steps of each stage.
    lengths = np.diff(np.rint(ends / ends[-1] * steps).astype(np.int64), prepend=0)
    return Schedule(temperatures[lengths > 0], lengths[lengths > 0])


def _anneals(setting: Setting, opening_steps: int, bounds: tuple[int, int]) -> list[Schedule]:
    """Return the schedules of all anneals, in the order in which `anneal` numbers them."""
    moves = setting.form.moves
    temperatures, stage_sweeps = _rungs(setting.thermometer(), setting.form.size)
    # Anneals from all rungs get equal work, so that those that run side by side end together.
    stage_work = stage_sweeps * (1 + ACCEPT_WORK * setting.thermometer().share(temperatures[:, :STAGES]))
    work = np.array([math.fsum(row) for row in stage_work])
    stage_sweeps = stage_sweeps * (work[RUNGS // 2] / work)[:, None]
    # Convert the bounds from steps to sweep times, which are also the unit of `first_sweeps` and `sweeps`.
    least, most = (int(steps / moves / math.fsum(stage_sweeps[RUNGS // 2])) for steps in bounds)
    limits = FIRST_SWEEPS_IF_LARGE if setting.form.is_large else FIRST_SWEEPS
    first_sweeps = max(least, int(np.clip(most, *limits)))
    by_length = []
    for length in range(LENGTHS):
        sweeps = first_sweeps << length
        # Each stage of the quench gets one sweep, plus a hundredth of `sweeps`.
        quench_steps = np.full((RUNGS, len(QUENCH)), moves + moves * sweeps // 100)
        by_length.append(np.hstack([1 + (sweeps * moves * stage_sweeps).astype(np.int64), quench_steps]))
    # The opening anneals are the shortest ones, scaled down to at most about `opening_steps`.
    shortening = np.minimum(1, opening_steps / by_length[0].sum(axis=1, keepdims=True))
    opening = 1 + (by_length[0] * shortening).astype(np.int64)
    return [
        Schedule(*run) for steps in (opening, *by_length) for run in zip(temperatures, steps, strict=True)
    ]


@lru_cache(maxsize=1)
def _rungs(thermometer: Thermometer, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return two tables with a row for each rung: its temperatures with the quench, and the sweeps of its stages.

    The sweeps of a row together take one sweep time.
    """
    hot, cold = thermometer.temperature(HOTTEST_SHARE), 0.85 * thermometer.temperature(min(0.02, 0.25 / n))
    # Stage k of rung r has the temperature cold·(hot / cold)^h, with h = (r + 1)/RUNGS · (1 − k/(STAGES − 1)).
    heights = np.outer(np.arange(1, RUNGS + 1) / RUNGS, np.arange(STAGES - 1, -1, -1) / (STAGES - 1))
    stages = portable.geometric(cold, hot, heights)
    # Each stage gets the same time, and so a cold one many more steps than a hot one.
    stage_sweeps = 1 / STAGES / _price(n, thermometer.share(stages))
    return np.hstack([stages, np.tile(cold * QUENCH, (RUNGS, 1))]), stage_sweeps


def _price(n: int, accepted: np.ndarray) -> np.ndarray:
    """Return the modelled time of a step on the CPU, where this share of swaps is `accepted`.

    The unit is the time of one delta computed in O(n). The CPU does that or keeps a table, whichever is faster.

    The constants count look-ups in that table. With the table a step takes 1, and an acceptance 10·n. Without it
    a step takes `direct`, and an acceptance 1.5·n.
    """
    direct = 1.5 + n / 25
    return np.minimum(1 + 10 * n * accepted, direct + 1.5 * n * accepted) / direct

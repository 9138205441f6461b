"""Find the temperatures that suit an instance, by cooling one chain quickly and counting what it accepts.

Only uphill moves count, since many instances have moves that change nothing and are accepted at any
temperature. The effort depends on the instance's size alone, so the result is the same on every machine.
Only a deadline can cut it short.
"""

import math
from collections.abc import Callable

import numpy as np

from manychain.chains import portable
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.problems.landscape import Landscape

RunToGoal = Callable[[Program, Chains], None]

SEED_MASK = 0x5DEECE66D  # so that calibration shares no random numbers with the search
RUNGS = 256
COOLING = 0.75
MOST_STEPS = 30_000  # at each rung; more would take a tenth of a one-second search
SLICE, LEAST_SLICE = 2 * 10**6, 100  # operations and steps between two looks at the deadline
HURRIED_STRIDE, HURRIED_PART = 2, 4  # once it is late: rungs at a time, and the part of a slice for each
GUESSED_RUNGS = 8  # below the coldest that so few steps can measure
ONE_SCALE = 7  # the variation over the temperature is 2 to 7 with even flows, and over 20 with several scales
MELTING = 0.6  # times the variation; at half of that, HSA no longer melts the largest clusters


class Thermometer:
    """Falling temperatures, and the share of uphill proposals that each accepts."""

    def __init__(self, temperatures: np.ndarray, shares: np.ndarray) -> None:
        self.temperatures, self.shares = temperatures, shares

    def temperature(self, share: float) -> float:
        """Where this share of uphill proposals is accepted."""
        colder = int(np.searchsorted(-self.shares, -share))
        if colder in (0, len(self.shares)):
            return float(self.temperatures[min(colder, len(self.shares) - 1)])
        above, below = self.shares[colder - 1 : colder + 1]
        fraction = portable.log(share / above) / portable.log(below / above)
        return float(portable.geometric(self.temperatures[colder - 1], self.temperatures[colder], fraction))

    def share(self, temperatures: np.ndarray) -> np.ndarray:
        """The inverse of `temperature`."""
        rungs = portable.log(temperatures / self.temperatures[0]) / portable.log(COOLING)
        rungs = np.clip(rungs, 0, len(self.shares) - 1)
        hotter = rungs.astype(np.int64)
        colder = np.minimum(hotter + 1, len(self.shares) - 1)
        return portable.geometric(self.shares[hotter], self.shares[colder], rungs - hotter)


def edge_of_freezing(thermometer: Thermometer, size: int) -> float:
    """The temperature at which an item moves uphill about once in two or three sweeps."""
    return thermometer.temperature(min(0.05, 0.4 / size))


def melting_all(landscape: Landscape, molten: float) -> float:
    """A temperature at which the heaviest items move too, given one at which most items do.

    Where the heaviest item's cost varies far more than `molten`, flows span several scales: it has long frozen.
    """
    variation = landscape.widest_variation
    excess = variation / molten / ONE_SCALE
    return max(molten, min(MELTING * variation, molten * excess * excess))


class _Probe:
    """One chain, which goes from rung to rung of a ladder of temperatures."""

    def __init__(self, landscape: Landscape, seed: int, run: RunToGoal, is_late: Callable[[], bool]) -> None:
        ladder = np.cumprod(np.full(RUNGS, COOLING)) * HOTTEST
        self.ladder = ladder[ladder > COLDEST]
        schedules = [hold(temperature) for temperature in self.ladder]
        self._program = assemble(
            schedules,
            [FOREVER] * len(schedules),
            size=landscape.size,
            seed=seed ^ SEED_MASK,
            random_order=True,
        )
        self._chains, self._run, self._is_late = new_chains(1, landscape.size, 0), run, is_late
        self._slice = max(LEAST_SLICE, SLICE // landscape.effort.step)
        self.is_hurried = False

    def uphill_rate(self, rung: int, steps: int) -> tuple[float, int]:
        """And the steps that it is counted over, which are fewer once the deadline has passed."""
        chain, taken = self._chains.records[0], 0
        chain["segment"], chain["segment_left"], chain["uphill"], chain["work"] = rung, FOREVER, 0, 0
        enough_if_late = max(LEAST_SLICE, self._slice // HURRIED_PART)
        while taken < steps and not (self.is_hurried and taken >= enough_if_late):
            more = min(steps - taken, enough_if_late if self.is_hurried else self._slice)
            chain["goal"] += more
            self._run(self._program, self._chains)
            taken += more
            self.is_hurried = self._is_late()
        return (int(chain["uphill"]) + 0.5) / taken, taken


def calibrate(
    landscape: Landscape, seed: int, run: RunToGoal, is_late: Callable[[], bool] = lambda: False
) -> Thermometer:
    probe = _Probe(landscape, seed, run, is_late)
    free = probe.uphill_rate(0, 1000)[0]
    hot = _coldest_hot_rung(probe, free, landscape.size)
    steps = max(2000, min(6 * landscape.moves, 10**7 // landscape.size, MOST_STEPS))
    shares = [1.0]
    while rungs_left := len(probe.ladder) - hot - len(shares):
        stride = min(HURRIED_STRIDE if probe.is_hurried else 1, rungs_left)
        wanted = steps if shares[-1] < 0.3 else max(500, steps // 8)
        rate, taken = probe.uphill_rate(hot + len(shares) + stride - 1, wanted)
        share = min(shares[-1], rate / free)
        shares += [math.sqrt(shares[-1] * share)] * (stride - 1) + [share]
        if rate * steps < 2:
            break
        if taken < wanted and rate * taken < 2:
            shares += [share / 2**rung for rung in range(1, 1 + min(GUESSED_RUNGS, rungs_left - stride))]
            break
    return Thermometer(probe.ladder[hot : hot + len(shares)], np.array(shares))


def _coldest_hot_rung(probe: _Probe, free: float, size: int) -> int:
    """By bisection: a chain forgets its past within a few hot steps."""
    hot, cold = 0, len(probe.ladder)
    while cold - hot > 2:
        middle = (hot + cold) // 2
        probe.uphill_rate(0, size)
        if probe.uphill_rate(middle, 300)[0] > 0.7 * free:
            hot = middle
        else:
            cold = middle
    return hot

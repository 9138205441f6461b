"""Find the temperatures that suit a problem, by cooling a few chains quickly and watching them.

Only uphill moves count, since many problems have moves that change nothing and are accepted at any temperature.
The result depends on the problem and the budget, and on neither the seed nor the machine. Only a deadline can
cut the measurement short.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from manychain.chains import portable
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.problems.form import Form

RunToGoal = Callable[[Program, Chains], None]

SEED = 0x5DEECE66D  # of the probes, in every search
RUNGS = 256
COOLING = 0.75
MOST_STEPS = 30_000  # at each rung of a quick calibration; more would take a tenth of a one-second search
THOROUGH_STEPS, MOST_PROBES = 60_000, 6  # at each rung, of all probes together
LOOKS = 4  # at the probes' costs, on each rung of a thorough calibration
START_BELOW_TANGENT = 0.68  # the peak of the specific heat, as a part of the temperature of `_tangent_rung`
PRICE_OF_A_RUNG = 0.002  # what the time for one more rung is worth, as a part of the first thermal cost
STILL_MOVES, STILL_SHARE = (
    2,
    0.004,
)  # a chain that lies still accepts no more in a sweep, and no greater share
SLICE, LEAST_SLICE = 2 * 10**6, 100  # operations and steps between two looks at the deadline
HURRIED_STRIDE, HURRIED_PART = 2, 4  # once it is late: rungs at a time, and the part of a slice for each
GUESSED_RUNGS = 8  # below the coldest that so few steps can measure
ONE_SCALE = 7  # the variation over the temperature is 2 to 7 with even flows, and over 20 with several scales
MELTING = 0.6  # times the variation; at half of that, HSA no longer melts the largest clusters


class Thermometer:
    """Falling temperatures, with the share of uphill proposals that each accepts, and the mean cost there."""

    def __init__(self, temperatures: np.ndarray, shares: np.ndarray, costs: np.ndarray) -> None:
        self.temperatures, self.shares, self.costs = temperatures, shares, costs

    def band(self, moves: int) -> tuple[float, float]:
        """Return the first and last temperature of an anneal. Nothing here depends on the kind of move.

        It starts at the peak of the specific heat, where the cost falls fastest and order sets in. It ends
        where cooling further would remove less thermal cost than it takes in time from the other temperatures,
        or sooner where a chain with so many `moves` mostly lies still in a local minimum, which it then has seen.
        """
        top = self.temperatures[0]
        first = float(START_BELOW_TANGENT * top * portable.exp(portable.log(COOLING) * self._tangent_rung()))
        rungs = np.arange(8 * len(self.shares)) / 8
        colder = first * portable.exp(portable.log(COOLING) * rungs)
        thermal_costs = colder * self.share(colder)  # an uphill move that is accepted costs about T
        last = float(colder[np.argmin(thermal_costs / thermal_costs[0] + PRICE_OF_A_RUNG * rungs)])
        still = self.temperature(min(STILL_SHARE, STILL_MOVES / moves))
        return first, max(last, min(still, first / 2))

    def _tangent_rung(self) -> float:
        """Return the rung at which (cost − frozen cost) / T is greatest, which is far less noisy than a slope."""
        heats = (self.costs - self.costs.min()) / self.temperatures
        heats = heats * (self.shares > 0.01) * (heats > 0)  # below that, the probes are merely still settling
        if not heats.any():
            return 0.0
        weights = heats / heats.max()
        for _ in range(3):  # the eighth power leaves only the rungs near the peak
            weights = weights * weights
        return math.fsum(weights * np.arange(len(weights))) / math.fsum(weights)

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


def melting_all(form: Form, molten: float) -> float:
    """A temperature at which the heaviest items move too, given one at which most items do.

    Where the heaviest item's cost varies far more than `molten`, flows span several scales: it has long frozen.
    """
    variation = form.widest_variation
    excess = variation / molten / ONE_SCALE
    return max(molten, min(MELTING * variation, molten * excess * excess))


class _Reading(NamedTuple):
    uphill_rate: float  # accepted uphill moves for each step
    steps: int  # that each chain took
    mean_cost: int


class _Probes:
    """Chains that go from rung to rung of a ladder of temperatures."""

    def __init__(self, form: Form, count: int, run: RunToGoal, is_late: Callable[[], bool]) -> None:
        self._program = _ladder_program(form.size)
        self._chains, self._run, self._is_late = new_chains(count, form.size, 0), run, is_late
        self._slice = max(LEAST_SLICE, SLICE // form.effort.step // count)
        self.is_hurried = False

    def measure(self, rung: int, steps: int, looks: int = 1) -> _Reading:
        """Hold this rung's temperature for `steps` steps of each chain, or for fewer once it is late."""
        chains, taken, costs = self._chains.records, 0, []
        chains["segment"], chains["segment_left"], chains["uphill"], chains["work"] = rung, FOREVER, 0, 0
        enough_if_late = max(LEAST_SLICE, self._slice // HURRIED_PART)
        while taken < steps and not (self.is_hurried and taken >= enough_if_late):
            more = min(steps - taken, -(-steps // looks), enough_if_late if self.is_hurried else self._slice)
            chains["goal"] += more
            self._run(self._program, self._chains)
            taken += more
            costs += chains["cost"].tolist()
            self.is_hurried = self._is_late()
        uphill = sum(chains["uphill"].tolist())
        return _Reading((uphill + 0.5) / (taken * len(chains)), taken, sum(costs) // len(costs))


@cache
def _ladder() -> np.ndarray:
    temperatures = np.cumprod(np.full(RUNGS, COOLING)) * HOTTEST
    return temperatures[temperatures > COLDEST]


@lru_cache(maxsize=64)
def _ladder_program(size: int) -> Program:
    schedules = [hold(temperature) for temperature in _ladder()]
    return assemble(schedules, [FOREVER] * len(schedules), size=size, seed=SEED, random_order=True)


def calibrate(
    form: Form, run: RunToGoal, is_late: Callable[[], bool] = lambda: False, budget: int = 0
) -> Thermometer:
    """Measure the problem: quickly, or thoroughly for chains that each have a `budget` of steps."""
    steps, count, looks = max(2000, min(6 * form.moves, 10**7 // form.size, MOST_STEPS)), 1, 1
    if budget and not form.is_large:
        settling = min(4 * form.moves, max(THOROUGH_STEPS, 8 * form.size))
        steps = max(steps, min(settling, budget // 16))
        count, looks = min(max(1, THOROUGH_STEPS // steps), MOST_PROBES), LOOKS
    probes, ladder = _Probes(form, count, run, is_late), _ladder()
    free = probes.measure(0, 1000).uphill_rate
    hot = _coldest_hot_rung(probes, free, form.size)
    shares, costs = [1.0], list[int]()
    while rungs_left := len(ladder) - hot - len(shares):
        stride = min(HURRIED_STRIDE if probes.is_hurried else 1, rungs_left)
        wanted = steps if shares[-1] < 0.3 else max(500, steps // (8 if looks == 1 else 2))
        rate, taken, cost = probes.measure(hot + len(shares) + stride - 1, wanted, looks)
        share = min(shares[-1], rate / free)
        shares += [math.sqrt(shares[-1] * share)] * (stride - 1) + [share]
        costs += [cost] * (len(shares) - len(costs))
        if rate * steps * count < 2:
            break
        if taken < wanted and rate * taken * count < 2:
            shares += [share / 2**rung for rung in range(1, 1 + min(GUESSED_RUNGS, rungs_left - stride))]
            break
    excess = [cost - costs[-1] for cost in costs] + [0] * (len(shares) - len(costs))
    return Thermometer(ladder[hot : hot + len(shares)], np.array(shares), np.array(excess, float))


def _coldest_hot_rung(probes: _Probes, free: float, size: int) -> int:
    """Find it by bisection, which works since a chain forgets its past within a few hot steps."""
    hot, cold = 0, len(_ladder())
    while cold - hot > 2:
        middle = (hot + cold) // 2
        probes.measure(0, size)
        if probes.measure(middle, 300).uphill_rate > 0.7 * free:
            hot = middle
        else:
            cold = middle
    return hot

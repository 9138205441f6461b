"""Find the temperatures that suit a problem, by cooling a few chains quickly and watching them.

These chains are the *probes*. They go down a fixed *ladder* of temperatures, each of which is a *rung* and is
three quarters of the one before. A *share* is the rate at which uphill moves are accepted, relative to that rate
on the hottest rung. Only uphill moves count, since many problems have moves that change nothing and are accepted
at any temperature. The *thermal cost* is what a chain pays for being warm, estimated as the temperature times the
share.

The result depends on the problem and the budget, and on neither the seed nor the machine. Only a deadline can cut
the measurement short.

The *form* is the problem in integers, and the *search's units* are those of its cost. A *sweep* is `form.moves`
steps, one for each neighbour of a state. `portable` has an exp and a log that agree on all machines.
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

SEED = 0x5DEECE66D  # the probes' seed, in every search
RUNGS = 256  # the most rungs of the ladder
COOLING = 0.75  # the ratio of a rung's temperature to that of the one before
MOST_STEPS = 30_000  # the most steps on a rung of a quick calibration, to keep it to about 0.1 seconds
THOROUGH_STEPS = 60_000  # the steps that the probes of a thorough calibration share on each rung
MOST_PROBES = 6
LOOKS = 4  # the fewest readings of the probes' costs on each rung of a thorough calibration
START_BELOW_TANGENT = 0.68  # the peak of the specific heat, as a part of the temperature of `_tangent_rung`
PRICE_OF_A_RUNG = 0.002  # the worth of the time for one more rung, as a part of the first thermal cost
# A chain lies still if its share is at most STILL_SHARE, and at most STILL_MOVES / (steps of a sweep).
STILL_MOVES, STILL_SHARE = 2, 0.004
SLICE = 2 * 10**6  # the operations between two looks at the deadline
LEAST_SLICE = 100  # the fewest steps in such a slice
HURRIED_STRIDE = 2  # the rungs that the probes descend at a time, once the deadline has passed
HURRIED_PART = 4  # the number of rungs that then share the steps of one slice
GUESSED_RUNGS = 8  # the rungs that are extrapolated below the coldest that a hurried probe can measure
# A form's `widest_variation` is how much the heaviest item's cost varies from place to place. It is 2 to 7 times
# the first temperature if the flows are even, and over 20 times if they span several scales.
ONE_SCALE = 7
# The first temperature is raised to at most this part of that variation. At half of this, HSA fails to melt the
# largest clusters.
MELTING = 0.6


class Thermometer:
    """The result of calibration: falling temperatures, and the share and mean cost that were measured at each.

    Temperatures and costs are in the search's units. Costs are counted from that on the coldest measured rung.
    """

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
        # In eighths of a rung k below `first`, minimise thermal cost(k) / thermal cost(0) + PRICE_OF_A_RUNG·k.
        rungs = np.arange(8 * len(self.shares)) / 8
        colder = first * portable.exp(portable.log(COOLING) * rungs)
        thermal_costs = colder * self.share(colder)  # an uphill move that is accepted costs about T
        last = float(colder[np.argmin(thermal_costs / thermal_costs[0] + PRICE_OF_A_RUNG * rungs)])
        still = self.temperature(min(STILL_SHARE, STILL_MOVES / moves))
        return first, max(last, min(still, first / 2))

    def _tangent_rung(self) -> float:
        """Return the rung at which (cost − frozen cost) / T is greatest, which is far less noisy than a slope.

        There a line from the frozen cost at T = 0 touches the curve of cost against T. The result is a weighted
        mean of the rungs near that peak, and so need not be whole.
        """
        heats = (self.costs - self.costs.min()) / self.temperatures
        heats = heats * (self.shares > 0.01) * (heats > 0)  # below that, the probes are merely still settling
        if not heats.any():
            return 0.0
        weights = heats / heats.max()
        for _ in range(3):  # the eighth power leaves only the rungs near the peak
            weights = weights * weights
        return math.fsum(weights * np.arange(len(weights))) / math.fsum(weights)

    def temperature(self, share: float) -> float:
        """Return the temperature at which this share of uphill moves is accepted, by interpolation."""
        colder = int(np.searchsorted(-self.shares, -share))
        if colder in (0, len(self.shares)):
            return float(self.temperatures[min(colder, len(self.shares) - 1)])
        above, below = self.shares[colder - 1 : colder + 1]
        fraction = portable.log(share / above) / portable.log(below / above)
        return float(portable.geometric(self.temperatures[colder - 1], self.temperatures[colder], fraction))

    def share(self, temperatures: np.ndarray) -> np.ndarray:
        """Return the share of uphill moves that is accepted at each of these temperatures, by interpolation."""
        rungs = portable.log(temperatures / self.temperatures[0]) / portable.log(COOLING)
        rungs = np.clip(rungs, 0, len(self.shares) - 1)
        hotter = rungs.astype(np.int64)
        colder = np.minimum(hotter + 1, len(self.shares) - 1)
        return portable.geometric(self.shares[hotter], self.shares[colder], rungs - hotter)


def melting_all(form: Form, molten: float) -> float:
    """Return a temperature at which the heaviest items move too, given one, `molten`, at which most items do.

    If the heaviest item's cost varies from place to place by far more than `molten`, the flows span several
    scales, and that item is frozen at `molten`. The result then grows as the square of the excess over
    ONE_SCALE, up to MELTING times the variation.
    """
    variation = form.widest_variation
    excess = variation / molten / ONE_SCALE
    return max(molten, min(MELTING * variation, molten * excess * excess))


class _Reading(NamedTuple):
    uphill_rate: float  # accepted uphill moves for each step
    steps: int  # the steps that each probe took
    mean_cost: int


class _Probes:
    """Chains that go from rung to rung of a ladder of temperatures."""

    def __init__(self, form: Form, count: int, run: RunToGoal, is_late: Callable[[], bool]) -> None:
        self._program = _ladder_program(form.size)
        self._chains, self._run, self._is_late = new_chains(count, form.size, 0), run, is_late
        self._slice = max(LEAST_SLICE, SLICE // form.effort.step // count)
        self.is_hurried = False

    def measure(self, rung: int, steps: int, looks: int = 1) -> _Reading:
        """Hold this rung's temperature for `steps` steps of each probe, or for fewer after the deadline.

        The mean cost is taken over `looks` readings, or over more where the steps fill more slices.
        """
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
        # The added half keeps the rate above 0, since its logarithm is taken.
        return _Reading((uphill + 0.5) / (taken * len(chains)), taken, sum(costs) // len(costs))


@cache
def _ladder() -> np.ndarray:
    temperatures = np.cumprod(np.full(RUNGS, COOLING)) * HOTTEST
    return temperatures[temperatures > COLDEST]


@lru_cache(maxsize=64)
def _ladder_program(size: int) -> Program:
    """Return a program whose segment k holds the temperature of rung k for ever."""
    schedules = [hold(temperature) for temperature in _ladder()]
    return assemble(schedules, [FOREVER] * len(schedules), size=size, seed=SEED, random_order=True)


def calibrate(
    form: Form, run: RunToGoal, is_late: Callable[[], bool] = lambda: False, budget: int = 0
) -> Thermometer:
    """Cool the probes from where nearly all moves are accepted to where almost none is, and return the readings.

    `run` takes chains to their goals, and `is_late` tells whether the deadline has passed. `budget` is the steps
    that each chain of the search will have. If it is given and the problem is not large, the calibration is
    thorough: it has more probes and longer stages.
    """
    # Choose the steps on each rung, the number of probes, and how often their costs are read on a rung.
    steps, count, looks = max(2000, min(6 * form.moves, 10**7 // form.size, MOST_STEPS)), 1, 1
    if budget and not form.is_large:
        settling = min(4 * form.moves, max(THOROUGH_STEPS, 8 * form.size))
        steps = max(steps, min(settling, budget // 16))
        count, looks = min(max(1, THOROUGH_STEPS // steps), MOST_PROBES), LOOKS
    probes, ladder = _Probes(form, count, run, is_late), _ladder()
    # Skip the rungs that are so hot that nearly every move is accepted.
    free = probes.measure(0, 1000).uphill_rate
    hot = _coldest_hot_rung(probes, free, form.size)
    # Go down the ladder. Hot rungs get fewer steps, and a share is never allowed to rise. A rung that a hurried
    # probe skips gets the geometric mean of its neighbours' shares.
    shares, costs = [1.0], list[int]()
    while rungs_left := len(ladder) - hot - len(shares):
        stride = min(HURRIED_STRIDE if probes.is_hurried else 1, rungs_left)
        wanted = steps if shares[-1] < 0.3 else max(500, steps // (8 if looks == 1 else 2))
        rate, taken, cost = probes.measure(hot + len(shares) + stride - 1, wanted, looks)
        share = min(shares[-1], rate / free)
        shares += [math.sqrt(shares[-1] * share)] * (stride - 1) + [share]
        costs += [cost] * (len(shares) - len(costs))
        # Stop once a whole rung has under two uphill moves.
        if rate * steps * count < 2:
            break
        # A hurried rung may be too short to see any. Then guess that the share halves on each further rung.
        if taken < wanted and rate * taken * count < 2:
            shares += [share / 2**rung for rung in range(1, 1 + min(GUESSED_RUNGS, rungs_left - stride))]
            break
    excess = [cost - costs[-1] for cost in costs] + [0] * (len(shares) - len(costs))
    return Thermometer(ladder[hot : hot + len(shares)], np.array(shares), np.array(excess, float))


def _coldest_hot_rung(probes: _Probes, free: float, size: int) -> int:
    """Return about the coldest rung that still accepts 70% of `free`, the rate of uphill moves on the hottest.

    Bisection works here, since a few steps on the hottest rung make a probe forget its past.
    """
    hot, cold = 0, len(_ladder())
    while cold - hot > 2:
        middle = (hot + cold) // 2
        probes.measure(0, size)
        if probes.measure(middle, 300).uphill_rate > 0.7 * free:
            hot = middle
        else:
            cold = middle
    return hot

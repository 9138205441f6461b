"""Find the temperatures that suit an instance, by cooling one chain quickly and counting what it accepts.

Only uphill moves count, since many instances have moves that change nothing and are accepted at any
temperature. The effort depends on the instance's size alone, so the result is the same on every machine.
"""

import math
from collections.abc import Callable

import numpy as np

from manychain.chains import portable
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.landscape import Landscape

RunToGoal = Callable[[Program, Chains], None]

SEED_MASK = 0x5DEECE66D  # so that calibration shares no random numbers with the search
RUNGS = 256
COOLING = 0.75
MOST_STEPS = 30_000  # at each rung; more would take a tenth of a one-second search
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


def melting_all(landscape: Landscape, molten: float) -> float:
    """A temperature at which the heaviest items move too, given one at which most items do.

    An item's cost varies from place to place by about the spread of its flows times that of all distances. Where
    the widest such variation is far above `molten`, flows span several scales, and the largest has long frozen.
    """
    if not isinstance(landscape, IntegerQAP) or landscape.problem.rules:
        return molten
    flows, distances = _spreads(landscape.flow[0]), _spreads(landscape.distance[0])
    widest = max(max(one) * math.fsum(other) for one, other in ((flows, distances), (distances, flows)))
    variation = math.sqrt(widest) / landscape.size
    excess = variation / molten / ONE_SCALE
    return max(molten, min(MELTING * variation, molten * excess * excess))


def _spreads(matrix: np.ndarray) -> list[float]:
    """Each row's variance times n. The sums are of integers, and so the same on every machine."""
    shift, spreads = max(0, int(abs(matrix).max()).bit_length() - 20), []
    for row in matrix:
        row = row.astype(np.int64) >> shift
        spreads.append((len(row) * int(row @ row) - int(row.sum()) ** 2) / len(row) * 4.0**shift)
    return spreads


def calibrate(landscape: Landscape, seed: int, run: RunToGoal) -> Thermometer:
    size = landscape.size
    steps = max(2000, min(6 * landscape.moves, 10**7 // size, MOST_STEPS))
    ladder = np.cumprod(np.full(RUNGS, COOLING)) * HOTTEST
    ladder = ladder[ladder > COLDEST]
    schedules = [hold(temperature) for temperature in ladder]
    program = assemble(
        schedules, [FOREVER] * len(ladder), size=size, seed=seed ^ SEED_MASK, random_order=True
    )
    chains = new_chains(1, size, 0)
    chain = chains.records[0]

    def uphill_rate(rung: int, count: int) -> float:
        chain["run"], chain["run_left"], chain["uphill"], chain["work"] = rung, 0, 0, 0
        chain["given"] = chain["step"] > 0
        chain["goal"] += count
        run(program, chains)
        return (int(chain["uphill"]) + 0.5) / count

    # Bisect for the coldest rung that is still hot; a chain forgets its past within a few hot steps.
    free = uphill_rate(0, 1000)
    hot, cold = 0, len(ladder)
    while cold - hot > 2:
        middle = (hot + cold) // 2
        uphill_rate(0, size)
        hot, cold = (middle, cold) if uphill_rate(middle, 300) > 0.7 * free else (hot, middle)

    shares = [1.0]
    for rung in range(hot + 1, len(ladder)):
        rate = uphill_rate(rung, steps if shares[-1] < 0.3 else max(500, steps // 8))
        shares.append(min(shares[-1], rate / free))
        if rate * steps < 2:
            break
    return Thermometer(ladder[hot : hot + len(shares)], np.array(shares))

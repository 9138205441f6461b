"""Time a GPU beside the CPU on the problem at hand, and judge which would search it better."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.methods.calibration import calibrate, edge_of_freezing
from manychain.problems.landscape import Landscape

TRIAL_SECONDS = 0.012  # by which a timed call outlasts the shortest, at least
LEAST_RATIO = 4  # of a timed call's seconds to the shortest call's, so that the noise in those matters little
FIRST_WORK = 256  # of each chain in the shortest call
ONE_CHAINS_WEIGHT = 0.25  # so sixteen times slower chains need 2.5 times the proposals in all


class Speeds(NamedTuple):
    """Proposals a second."""

    one_chain: float
    all_chains: float

    @property
    def merit(self) -> float:
        """Few fast chains search better than many slow ones that make as many proposals."""
        return self.one_chain**ONE_CHAINS_WEIGHT * self.all_chains ** (1 - ONE_CHAINS_WEIGHT)

    def times(self, factor: float) -> "Speeds":
        return Speeds(factor * self.one_chain, factor * self.all_chains)

    def __str__(self) -> str:
        one_chain, all_chains = self.times(1e-6)
        return f"{all_chains:,.1f} million proposals a second ({one_chain:,.1f} for one chain)"


class Trial:
    """Chains at the edge of freezing, where a search takes most of its steps."""

    def __init__(self, landscape: Landscape, cpu: Backend, most_chains: int | None) -> None:
        def run(program: Program, chains: Chains) -> None:
            cpu.advance(program, chains, np.arange(1), FOREVER)
            self._state = chains.current[0]

        temperature = edge_of_freezing(calibrate(landscape, run), landscape.size)
        self._program = assemble([hold(temperature)], [FOREVER], size=landscape.size, seed=0)
        self._most_chains = most_chains or FOREVER

    def speeds(self, backend: Backend) -> Speeds:
        return Speeds(self._speed(backend, 1), self._speed(backend, min(backend.width, self._most_chains)))

    def _speed(self, backend: Backend, count: int) -> float:
        return kernel_speed(backend, self._program, new_chains(count, len(self._state), FOREVER, self._state))


def kernel_speed(backend: Backend, program: Program, chains: Chains, seconds: float = TRIAL_SECONDS) -> float:
    """Return the proposals a second of a back end's kernels, without what every call costs.

    A call to a wide GPU costs the host milliseconds, which a search overlaps with another call. So the speed is
    that of the steps which a long call takes beyond a short one. Noise only slows a call, so the better counts.
    """
    records, group = chains.records, np.arange(len(chains.records))

    def call(work: int) -> _Call:
        before, began = int(records["step"].sum()), perf_counter()
        backend.advance(program, chains, group, int(records["work"].max()) + work)
        return _Call(max(1e-6, perf_counter() - began), int(records["step"].sum()) - before)

    call(program.restart_work + FIRST_WORK)  # the chains start, and are sent to the device
    short = min(call(FIRST_WORK), call(FIRST_WORK))
    enough = max(short.seconds + seconds, LEAST_RATIO * short.seconds)
    work, speeds = max(LEAST_RATIO * FIRST_WORK, backend.least_work), list[float]()
    while len(speeds) < 2:
        long = call(work)
        if long.seconds >= enough:
            speeds.append((long.steps - short.steps) / (long.seconds - short.seconds))
        else:
            work = int(work * min(8, 1.3 * enough / long.seconds))
    return max(speeds)


class _Call(NamedTuple):
    seconds: float
    steps: int  # of all chains

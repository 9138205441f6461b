"""Time a GPU beside the CPU on the problem at hand, and judge which would search it better."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.methods.calibration import calibrate, edge_of_freezing
from manychain.problems.landscape import Landscape

TRIAL_SECONDS = 0.012  # of the last and longest call; a shorter one times little but a GPU's launches
FIRST_WORK = 256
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

        temperature = edge_of_freezing(calibrate(landscape, 0, run), landscape.size)
        self._program = assemble([hold(temperature)], [FOREVER], size=landscape.size, seed=0)
        self._most_chains = most_chains or FOREVER

    def speeds(self, backend: Backend) -> Speeds:
        return Speeds(self._speed(backend, 1), self._speed(backend, min(backend.width, self._most_chains)))

    def _speed(self, backend: Backend, count: int) -> float:
        chains = new_chains(count, len(self._state), FOREVER, self._state)
        records, fastest = chains.records, 0.0
        work, long_calls = max(FIRST_WORK, backend.least_work), 0
        while long_calls < 2:  # noise only ever slows a call, so the better of two counts
            before, began = int(records["step"].sum()), perf_counter()
            backend.advance(self._program, chains, np.arange(count), int(records["work"].max()) + work)
            seconds = max(1e-6, perf_counter() - began)
            fastest = max(fastest, (int(records["step"].sum()) - before) / seconds)
            if seconds >= TRIAL_SECONDS:
                long_calls += 1
            else:
                work = int(work * min(8, 1.3 * TRIAL_SECONDS / seconds))
        return fastest

"""Time the kernels of a back end, without what each call costs the host."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains

TRIAL_SECONDS = 0.012  # by which a timed call outlasts the shortest, at least
LEAST_RATIO = 4  # of a timed call's seconds to the shortest call's, so that the noise in those matters little
FIRST_WORK = 256  # of each chain in the shortest call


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

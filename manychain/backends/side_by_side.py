"""A GPU and the CPU as one back end. Both give the same bits, so any chain may run on either.

The *device* is the GPU, and the *host* is the CPU. A back end's `width` is the number of chains that it runs
at once, and `callers` is the number of threads that call it (manychain/chains/backend.py).
"""

from concurrent.futures import ThreadPoolExecutor, wait
from time import perf_counter

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains

CHAINS_FOR_A_CORE = 16  # By estimate, this many chains on a GPU take as many steps as one core.
FIRST_HOST_PART = 1 / 32  # the share of a call's chains that the CPU gets at first
MARGIN = 0.85  # The CPU gets a little less than it could do, so that the GPU seldom waits for it.


class SideBySide(Backend):
    """A back end that divides each call between a device and the host.

    The proportion is learnt from earlier calls, so that both parts end together. A call of few chains goes to
    the host alone.
    """

    def __init__(self, device: Backend, host: Backend) -> None:
        self.device, self.host = device, host
        self.take_after(device)  # copies its name, width and the like
        self._host_parts = dict.fromkeys([False, True], FIRST_HOST_PART)  # for anneals, and for walks
        self._host_caller = ThreadPoolExecutor(1, thread_name_prefix="manychain host")

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        # `on_host` says that the device's own chains run on the CPU too, so dividing would gain nothing.
        if self.device.on_host or len(group) * self.callers < CHAINS_FOR_A_CORE * self.host.width:
            self.host.advance(program, chains, group, work_limit)
        else:
            self._divide(program, chains, group, work_limit, in_full)
        self.take_after(self.device)  # Another back end may have replaced the device.

    def _divide(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool
    ) -> None:
        # Only the program of a tabu walk has a `span`, which is its longest tenure.
        began, is_walk = perf_counter(), bool(program.span)
        count = min(max(1, round(self._host_parts[is_walk] * len(group))), len(group) - 1)

        def speed(backend: Backend, members: np.ndarray) -> float:
            """Advance these chains, and return their number divided by the seconds that they took."""
            backend.advance(program, chains, members, work_limit, in_full)
            return len(members) / max(1e-6, perf_counter() - began)

        on_host = self._host_caller.submit(speed, self.host, group[:count])
        try:
            device_speed = speed(self.device, group[count:])
        finally:
            wait([on_host])
        host_speed = MARGIN * on_host.result()
        # Both would end together at the share host / (host + device) of the speeds. Move half-way there.
        self._host_parts[is_walk] = (self._host_parts[is_walk] + host_speed / (host_speed + device_speed)) / 2

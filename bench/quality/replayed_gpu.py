"""A GPU's search, replayed on the CPU under a model's clock. Nothing here runs on a GPU.

Back ends give the same bits, so the CPU can run the very jobs that the real host code hands to a device. Only
the time is modelled, by the cycles of gpu/cupy/cost_model.py:

- Each chain takes as long as its steps and acceptances would in its kernel, and waits for a place there.
- A call's chains all stay in the one kernel that ends it soonest. It pays for two hand-overs and its copies.
- The device serves one call at a time, though a real one can overlap two.
- Each host thread pays for its own work at this machine's speed.
"""

import heapq
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import Mock, patch

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.cpu.backend import cpu_backend
from manychain.cpu.walk import walk_backend
from manychain.gpu.cupy.backend import CupyBackend
from manychain.gpu.cupy.cost_model import HAND_OVER, LONE_CREW, cycles_of
from manychain.gpu.cupy.layouts import Layout, walk_layout
from manychain.gpu.cupy.seam import Limits
from manychain.strategies.dense.integers.form import DenseForm

RTX_3060 = Limits("replayed RTX 3060", 86, 28, 99 * 1024, 100 * 1024, 1536, 2**33)
CYCLES_A_SECOND = 1.78e9
BYTES_A_SECOND = 6e9  # between host and device
TIMED_MODULES = ("backends.timing", "search.clock", "search.pilots", "search.rounds")


class ModelClock:
    """Each thread has its own time, which its work on the host and its waits for the device move on."""

    def __init__(self) -> None:
        self.device_free = self.device_busy = 0.0
        self._latest = self._main = 0.0  # the times that any thread, and the main one, last read
        self._threads = threading.local()

    def read(self) -> float:
        mine, worked = self._threads, time.thread_time()
        since = worked - getattr(mine, "worked", worked)
        if threading.current_thread() is threading.main_thread():  # it waits for the others, and starts them
            self._main = mine.now = max(self._main + since, self._latest)
        else:
            mine.now = max(getattr(mine, "now", 0.0) + since, self._main)
        mine.worked, self._latest = worked, max(self._latest, mine.now)
        return mine.now

    def wait_for_device(self, called: float, seconds: float) -> None:
        """What this thread has done since `called` was the device's work."""
        self.device_free = max(self.device_free, called) + seconds
        self.device_busy += seconds
        self._latest = max(self._latest, self.device_free)
        self._threads.now, self._threads.worked = self.device_free, time.thread_time()


class ReplayedGPU(CupyBackend):
    def __init__(
        self, qap: DenseForm, limits: Limits, clock: ModelClock, walks: Layout | None = None
    ) -> None:
        super().__init__(Mock(limits=lambda: limits), qap, walks and [walks])
        self._cpu = (walk_backend if walks else cpu_backend)(qap, usable_cores())
        self._clock, self._turn = clock, threading.Lock()

    def parts(self) -> list[Any]:
        return []

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        called = self._clock.read()
        with self._turn:
            before = chains.records[group]
            self._cpu.advance(program, chains, group, work_limit)
            after = chains.records[group]
            steps, accepted, work = (after[name] - before[name] for name in ("step", "accepted", "work"))
            restarts = (work - steps - accepted * program.accept_work) // max(1, program.restart_work)
            counts = np.stack([steps, accepted, np.maximum(1, restarts)], axis=1)[steps > 0]
            cycles = min(self._cycles(each.layout, counts, program.random_order) for each in self.kernels)
            copied = 2 * sum(rows[group].nbytes for rows in chains)
            seconds = (cycles + 2 * HAND_OVER) / CYCLES_A_SECOND + copied / BYTES_A_SECOND
            self._clock.wait_for_device(called, seconds)

    def _cycles(self, layout: Layout, counts: np.ndarray, random_order: bool) -> float:
        """`counts` has each chain's steps, acceptances and starts."""
        multiprocessors = self._limits.multiprocessors
        room = layout.width / multiprocessors
        sharing = np.clip(-(-len(counts) // multiprocessors), LONE_CREW * room, room)
        places = [0.0] * layout.width
        for cycles in (counts @ cycles_of(self._qap, layout, room, random_order) * sharing).tolist():
            heapq.heapreplace(places, places[0] + cycles)
        return max(places)


@contextmanager
def replaying(times: int = 1) -> Iterator[ModelClock]:
    """Within this, `cupy` is a replayed device with so many times an RTX 3060's multiprocessors."""
    clock, limits = ModelClock(), RTX_3060._replace(multiprocessors=times * RTX_3060.multiprocessors)
    with ExitStack() as stack:
        replayed = patch(
            "manychain.gpu.cupy.backend.cupy_backend", lambda qap, _: ReplayedGPU(qap, limits, clock)
        )
        stack.enter_context(replayed)

        def walks(qap: DenseForm, threads: int) -> Backend:
            layout = walk_layout(qap, limits)
            return ReplayedGPU(qap, limits, clock, layout) if layout else walk_backend(qap, threads)

        stack.enter_context(patch("manychain.gpu.cupy.backend.walk_backend", walks))
        for module in TIMED_MODULES:
            stack.enter_context(patch(f"manychain.{module}.perf_counter", clock.read))
        yield clock

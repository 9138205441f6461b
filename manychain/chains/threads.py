"""Run a compiled kernel on all cores."""

import os
import queue
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains

PARTS_PER_THREAD = 8  # so that a thread with quick chains takes more of them
LEAST_SHARED_STEPS = 20_000  # below this, waking a thread costs more than it saves


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class ThreadedBackend(Backend):
    """A back end for `kernel(workspace, program, chains, group, work_limit)`; each thread has a workspace."""

    def __init__(
        self, name: str, kernel: Callable[..., None], workspace: Callable[[], Any], threads: int
    ) -> None:
        self.name = name
        self.width = threads
        self._kernel = kernel
        self._new_workspace = workspace
        self._workspaces: list[Any] = []
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="manychain")

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        steps_left = np.minimum(chains.records["goal"][group] - chains.records["step"][group], work_limit)
        threads = min(self.width, len(group)) if steps_left.sum(dtype=float) >= LEAST_SHARED_STEPS else 1
        while len(self._workspaces) < threads:
            self._workspaces.append(self._new_workspace())
        length = max(1, len(group) if threads == 1 else len(group) // (threads * PARTS_PER_THREAD))
        parts: queue.SimpleQueue[int] = queue.SimpleQueue()
        for first in range(threads * length, len(group) + threads * length, length):
            parts.put(first)  # those past the group tell each thread to stop

        def work(thread: int) -> None:
            first = thread * length  # so that a few long chains each find their table where they left it
            while first < len(group):
                part = group[first : first + length]
                self._kernel(self._workspaces[thread], program, chains, part, work_limit)
                first = parts.get()

        others = [self._pool.submit(work, thread) for thread in range(1, threads)]
        try:
            work(0)
        finally:
            wait(others)
        for other in others:
            other.result()

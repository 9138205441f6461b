"""Run a compiled kernel on all cores, by sharing a group of independent chains among threads.

Work counts a chain's steps, with extra for acceptances and restarts. A batch is as many chains as the kernel runs
side by side in one thread.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import Program
from manychain.chains.state import Chains

# A group is cut into about this many parts for each thread, so that a thread with quick chains takes more.
PARTS_PER_THREAD = 8
LEAST_SHARED_WORK = 20_000  # the work below which waking a thread costs more than it saves
LEAST_FIRST_SHARED_WORK = 500_000  # the work below which starting a thread costs more than it saves


class ThreadedBackend(Backend):
    """A back end that runs `kernel(workspace, program, chains, group, work_limit)` on the host's threads.

    A workspace is what one thread needs to run the kernel; `workspace()` makes one. A caller runs its chains
    itself, and shares them with a pool thread for each core that no other call is using.
    """

    on_host = True

    def __init__(
        self,
        name: str,
        kernel: Callable[..., None],
        workspace: Callable[[], Any],
        threads: int,
        batch: int = 1,
    ) -> None:
        self.batch = batch
        self.name = name
        self.width = threads
        # A pool thread without a core of its own would only break up a batch.
        self._cores = min(threads, usable_cores())
        self._kernel = kernel
        self._new_workspace = workspace
        self._workspaces: list[Any] = []
        # The idle workspaces form a stack, so that a caller gets its last one again, with its table of deltas.
        self._idle: list[Any] = []
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="manychain")

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        # Each workspace in use stands for a busy core. Of the free cores, the caller takes one.
        helpers = min(self._cores - (len(self._workspaces) - len(self._idle)), len(group)) - 1
        least = LEAST_SHARED_WORK if len(self._workspaces) > 1 else LEAST_FIRST_SHARED_WORK
        if helpers <= 0 or _work_left(chains.records[group], work_limit) < least:
            return self._run(program, chains, [group], work_limit)
        # Cut the group into parts, of whole batches if every thread can have one. Threads take them as they go.
        length = max(1, len(group) // ((1 + helpers) * PARTS_PER_THREAD))
        if len(group) >= (1 + helpers) * self.batch:
            length += -length % self.batch
        parts = iter([group[first : first + length] for first in range(0, len(group), length)])
        others = [self._pool.submit(self._run, program, chains, parts, work_limit) for _ in range(helpers)]
        try:
            self._run(program, chains, parts, work_limit)
        finally:
            # A pool thread that has not started has no part, so do not wait for it.
            others = [other for other in others if not other.cancel()]
            wait(others)
        for other in others:
            other.result()

    def _run(self, program: Program, chains: Chains, parts: Iterable[np.ndarray], work_limit: int) -> None:
        """Run the kernel on each of `parts`, in an idle or a new workspace. Threads may share one iterator."""
        try:
            workspace = self._idle.pop()
        except IndexError:
            self._workspaces.append(workspace := self._new_workspace())
        try:
            for part in parts:
                self._kernel(workspace, program, chains, part, work_limit)
        finally:
            self._idle.append(workspace)


def _work_left(records: np.ndarray, work_limit: int) -> float:
    """Return about how much work these chains can still do, counting only their steps."""
    return np.minimum(records["goal"] - records["step"], work_limit - records["work"]).sum(dtype=float)

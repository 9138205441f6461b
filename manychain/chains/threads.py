"""Run a compiled kernel on all cores."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import Program
from manychain.chains.state import Chains

PARTS_PER_THREAD = 8  # so that a thread with quick chains takes more of them
# Below the first, waking a thread costs more than it saves; below the second, starting one does.
LEAST_SHARED_WORK, LEAST_FIRST_SHARED_WORK = 20_000, 500_000


class ThreadedBackend(Backend):
    """A back end for `kernel(workspace, program, chains, group, work_limit)`.

    A caller runs its chains itself, and is helped by those of the threads that no other caller stands for.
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
        self._cores = min(threads, usable_cores())  # a helper without a core would only break up a batch
        self._kernel = kernel
        self._new_workspace = workspace
        self._workspaces: list[Any] = []
        self._idle: list[Any] = []  # the last one in is the first out, so a caller finds its table again
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="manychain")

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        helpers = min(self._cores - (len(self._workspaces) - len(self._idle)), len(group)) - 1
        least = LEAST_SHARED_WORK if len(self._workspaces) > 1 else LEAST_FIRST_SHARED_WORK
        if helpers <= 0 or _work_left(chains.records[group], work_limit) < least:
            return self._run(program, chains, [group], work_limit)
        length = max(1, len(group) // ((1 + helpers) * PARTS_PER_THREAD))
        if len(group) >= (1 + helpers) * self.batch:
            length += -length % self.batch
        parts = iter([group[first : first + length] for first in range(0, len(group), length)])
        others = [self._pool.submit(self._run, program, chains, parts, work_limit) for _ in range(helpers)]
        try:
            self._run(program, chains, parts, work_limit)
        finally:
            others = [other for other in others if not other.cancel()]
            wait(others)
        for other in others:
            other.result()

    def _run(self, program: Program, chains: Chains, parts: Iterable[np.ndarray], work_limit: int) -> None:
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
    return np.minimum(records["goal"] - records["step"], work_limit - records["work"]).sum(dtype=float)

"""Run any model's chains on a device, a thread for each, in launches of bounded length."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from manychain.chains.backend import Backend
from manychain.chains.models.loop import Mechanics, Ration, chain_loop
from manychain.chains.program import Program
from manychain.chains.state import CHAIN, Chains
from manychain.gpu.numba_cuda.device import BLOCK, NumbaDevice
from manychain.problems.errors import BackendError

THREADS_PER_MULTIPROCESSOR = 256  # so many fit whatever the kernel's registers
# In operations, which are passes of an innermost loop. At 200 ns each, a thread's launch would last 0.1 s.
LAUNCH_OPERATIONS = 2**19
DEAREST_RESTART = 2**22  # a restart cannot be cut in two
ALL_RESTARTS = 2**33  # of all threads in one launch, which share the memory's bandwidth


class Needs(NamedTuple):
    """What one chain of a model takes: memory, and the most operations for each thing it does."""

    state_cells: int
    scratch_cells: int
    scratch_type: np.dtype
    proposal: int
    acceptance: int
    restart: int

    @property
    def bytes(self) -> int:
        return CHAIN.itemsize + 2 * 4 * self.state_cells + self.scratch_cells * self.scratch_type.itemsize

    def ration(self) -> Ration:
        proposals = max(
            1, self.acceptance // self.proposal
        )  # no thread waits longer than an acceptance takes
        turn = proposals * self.proposal + self.acceptance
        return Ration(max(1, LAUNCH_OPERATIONS // turn), proposals, self.restart // turn)


class Batch(NamedTuple):
    """Chains on the device. Each is a column, so the same cell of a warp's chains lies in one stretch."""

    records: Any
    current: Any
    best: Any
    samples: Any
    scratch: Any


class Launch(NamedTuple):
    data: Any
    program: Program
    batch: Batch
    prepared: bool  # an earlier launch has filled the scratch
    work_limit: int
    ration: Ration


@cache
def thread_body(model: Mechanics) -> Callable[[int, Launch], None]:
    advance_chain = chain_loop(model)

    @register_jitable
    def run_thread(thread: int, launch: Launch) -> None:
        data, program, batch, prepared, work_limit, ration = launch
        state, best, scratch = batch.current[:, thread], batch.best[:, thread], batch.scratch[:, thread]
        chain, samples = batch.records[thread], batch.samples[:, thread]
        advance_chain(data, program, chain, state, best, samples, scratch, prepared, work_limit, ration)

    return run_thread


def full_width(device: NumbaDevice) -> int:
    return device.multiprocessors * THREADS_PER_MULTIPROCESSOR


def chains_in_memory(device: NumbaDevice, needs: Needs) -> int:
    """Half the free memory is left to the problem, the program and other users of the device."""
    return device.free_memory() // 2 // needs.bytes


class ModelBackend(Backend):
    name = "numba-cuda"
    round_seconds = 0.1

    def __init__(
        self, device: NumbaDevice, model: Mechanics, data: Any, needs: Needs, least_work: int = 0
    ) -> None:
        """`data` is an array, a number, or a tuple of such; None stands for each program's `level`."""
        if needs.restart > DEAREST_RESTART:
            raise BackendError(
                "this problem is too large for one GPU thread to start a chain within a launch; "
                "use --backend cpu or cupy"
            )
        most = min(full_width(device), chains_in_memory(device, needs), ALL_RESTARTS // needs.restart)
        self.width = max(1, most // BLOCK) * BLOCK
        self.least_work = least_work
        self.device, self.model, self.needs = device, model, needs
        self._data = self._uploaded(data)

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        program = self._uploaded(program._replace(random_order=bool(program.random_order)))
        for first in range(0, len(group), self.width):
            members = group[first : first + self.width]
            chains.put(members, self._advanced(program, chains.take(members), int(work_limit)))

    def _advanced(self, program: Program, part: Chains, work_limit: int) -> Chains:
        device, needs, count = self.device, self.needs, len(part.records)
        threads = -(-count // BLOCK) * BLOCK
        scratch = device.allocate((max(1, needs.scratch_cells), threads), needs.scratch_type)
        batch = Batch._make([*(device.upload(_columns(array, threads)) for array in part[:4]), scratch])
        data = program.level if self._data is None else self._data
        launch = Launch(data, program._replace(level=0), batch, False, work_limit, needs.ration())
        while True:  # at least once, so that chains with nothing to do have the kernel compiled
            device.launch(thread_body(self.model), threads, launch)
            records = device.download(batch.records)[:count]
            if not np.any((records["step"] < records["goal"]) & (records["work"] < work_limit)):
                pairs = zip(batch[1:4], part[1:4], strict=True)
                current, best, samples = (
                    device.download(new).T[:count, : old.shape[1]] for new, old in pairs
                )
                return Chains(records, current, best, samples, part.memory)
            launch = launch._replace(prepared=True)

    def _uploaded(self, values: Any) -> Any:
        if isinstance(values, tuple):
            return getattr(values, "_make", tuple)(map(self._uploaded, values))
        return self.device.upload(values) if isinstance(values, np.ndarray) else values


def _columns(rows: np.ndarray, threads: int) -> np.ndarray:
    """Transposed, and filled up with chains of zeros, which are at their goal. It is never empty."""
    columns = np.zeros((*np.maximum(1, rows.shape[1:]).astype(int), threads), rows.dtype)
    if rows.size:
        columns[..., : len(rows)] = rows.T
    return columns

"""Run any model's chains on a device, a thread for each, in launches of bounded length.

The kernel is the chain loop of manychain/chains/models/loop.py. tests/gpu/numba_cuda/test_equals_reference.py
compares it with the reference without a device, and `manychain verify` does so on the user's. Lengths are counted
in *operations*, which are passes of an innermost loop.

A *model* is a problem given as functions (`Mechanics`), and its *scratch* is what a chain can rebuild from its
state, such as a table. A *turn* of the loop is some proposals and at most one acceptance. A *ration* limits the
turns of one launch. *Work* counts a chain's steps, with fixed amounts for each acceptance and restart.
"""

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

THREADS_PER_MULTIPROCESSOR = 256  # So many threads fit, however many registers the kernel takes.
LAUNCH_OPERATIONS = 2**19  # the operations of one thread in a launch; at 200 ns each, they would last 0.1 s
DEAREST_RESTART = 2**22  # the most operations of a restart, which cannot be split between launches
ALL_RESTARTS = 2**33  # the most operations of all threads' restarts together, as they share the bandwidth


class Needs(NamedTuple):
    """The memory that one chain takes, and the most operations of a proposal, an acceptance and a restart."""

    state_cells: int
    scratch_cells: int
    scratch_type: np.dtype
    proposal: int
    acceptance: int
    restart: int

    @property
    def bytes(self) -> int:
        # A chain has a record, two states of int32 (the current and the best), and its scratch.
        return CHAIN.itemsize + 2 * 4 * self.state_cells + self.scratch_cells * self.scratch_type.itemsize

    def ration(self) -> Ration:
        """Return how much a chain may do in one launch, so that it takes about LAUNCH_OPERATIONS.

        The ration holds the turns of a launch, the proposals of a turn, and the turns that a restart counts as.
        """
        # A thread that has accepted waits while the rest of its warp still proposes. So a turn gets only as many
        # proposals as take the time of one acceptance.
        proposals = max(1, self.acceptance // self.proposal)
        turn = proposals * self.proposal + self.acceptance  # the most operations of a turn
        return Ration(max(1, LAUNCH_OPERATIONS // turn), proposals, self.restart // turn)


class Batch(NamedTuple):
    """Chains on the device. Each is a column, so a warp's threads find the same cell in adjacent memory."""

    records: Any
    current: Any
    best: Any
    samples: Any
    scratch: Any


class Launch(NamedTuple):
    """The single argument of a kernel."""

    data: Any
    program: Program
    batch: Batch
    prepared: bool  # whether an earlier launch has filled the scratch
    work_limit: int
    ration: Ration


@cache
def thread_body(model: Mechanics) -> Callable[[int, Launch], None]:
    """Return the function with which one thread advances its chain of this model."""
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
    """Return how many chains fit half the free memory. The problem, program and other users get the rest."""
    return device.free_memory() // 2 // needs.bytes


class ModelBackend(Backend):
    name = "numba-cuda"
    round_seconds = 0.1

    def __init__(
        self, device: NumbaDevice, model: Mechanics, data: Any, needs: Needs, least_work: int = 0
    ) -> None:
        """Upload `data`, which all chains share: an array, a number, or a tuple of such.

        If it is None, each program's `level` takes its place: a sparse problem at its present coarseness.
        `least_work` is the work that a chain needs in one call to pay for building its scratch.
        """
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
        """Return these chains advanced to their goals or to the work limit, in as many launches as that takes."""
        device, needs, count = self.device, self.needs, len(part.records)
        threads = -(-count // BLOCK) * BLOCK
        scratch = device.allocate((max(1, needs.scratch_cells), threads), needs.scratch_type)
        # part[:4] are the records, current states, best states and samples. Only tabu walks use the fifth array.
        batch = Batch._make([*(device.upload(_columns(array, threads)) for array in part[:4]), scratch])
        data = program.level if self._data is None else self._data
        # The level travels as `data`, so the program drops it. False says that the scratch is not yet filled.
        launch = Launch(data, program._replace(level=0), batch, False, work_limit, needs.ration())
        # There is always one launch, so that even chains with nothing to do get the kernel compiled.
        while True:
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
        """Return the values with every array, in tuples too, replaced by a copy on the device."""
        if isinstance(values, tuple):
            return getattr(values, "_make", tuple)(map(self._uploaded, values))
        return self.device.upload(values) if isinstance(values, np.ndarray) else values


def _columns(rows: np.ndarray, threads: int) -> np.ndarray:
    """Return the rows as `threads` columns, in an array that is never empty.

    The columns beyond the last chain are zeros, and so stand for chains that are already at their goal.
    """
    columns = np.zeros((*np.maximum(1, rows.shape[1:]).astype(int), threads), rows.dtype)
    if rows.size:
        columns[..., : len(rows)] = rows.T
    return columns

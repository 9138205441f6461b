"""The back end `cupy`, which runs the CUDA C++ kernels of gpu/kernels/.

A call uploads its chains' states, runs them, and reads them back once. There are up to two kernels, one for hot
chains and one for cold ones. Each hands a chain over when cost_model.py expects the other to be faster. A *crew*
is the group of threads (a warp or a block) that runs one chain, and then takes the next from a *queue*.

A *hot* chain accepts many proposals, and a *cold* one few. A *layout* (layouts.py) is one kernel's threads and
its *way* to compute deltas. The *width* is how many chains the device runs at once. A *caller* is one of the
host threads that feed it. *Work* counts a chain's steps, with fixed amounts for each acceptance and restart.
`Way` in layouts.py explains bands and tables, and manychain/chains/backend.py the attributes of a back end.
"""

import threading
from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.greedy_moves import move_work
from manychain.chains.program import Program
from manychain.chains.samples import SAMPLE_CELLS
from manychain.chains.state import CHAIN, Chains, as_rows
from manychain.cpu import walk as cpu_walk
from manychain.gpu.cupy import cost_model
from manychain.gpu.cupy import device as cupy_device
from manychain.gpu.cupy.layouts import Layout, Way, build_traffic, choose_layouts, packed, walk_layout
from manychain.gpu.cupy.seam import Buffer, Device, Kernel
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import suits_a_device

ENTRY = "advance_chains"
COMMON_SOURCES = ("shape.cuh", "crew.cuh", "stepping.cuh", "acceptance.cuh", "draws.cuh", "scan.cuh")
OWN_SOURCES = {
    Way.BANDS: ("sums.cuh", "tiles.cuh", "bands.cuh"),
    Way.SUMS: ("sums.cuh",),
    Way.SHARED_TABLE: ("table.cuh",),
    Way.GLOBAL_TABLE: ("table.cuh",),
    Way.WALK: ("walk.cuh",),
}
PROGRAM_ARRAYS = ("segments", "runs", "neg_log")
MOST_BATCH_BYTES = 2**26
# As `most_taken`, this never makes the crews pause because the queue is empty.
NEVER = 2**31 - 1
BYTES_A_SECOND = 2.5e11  # the memory bandwidth assumed for a modest device


@cache
def kernel_source(way: Way) -> str:
    """Return the text of the kernel for this way, with markers so that errors name the right file and line."""
    folder, names = Path(__file__).parents[1] / "kernels", (*COMMON_SOURCES, *OWN_SOURCES[way], "chain.cu")
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text(encoding="ascii") for name in names)


def cupy_backend(form: DenseForm, threads: int, layouts: list[Layout] | None = None) -> Backend:
    """Return the back end that anneals this form on the current device.

    `layouts` overrides the choice of kernels, which changes only the speed. The host's `threads` play no part.
    """
    return CupyBackend(cupy_device.open_device(), form, layouts)


def walk_backend(form: DenseForm, threads: int) -> Backend:
    """Return the device's kernel for tabu walks, or the CPU's where that does not fit."""
    device = cupy_device.open_device() if suits_a_device(form) else None
    if device is None or (layout := walk_layout(form, device.limits())) is None:
        return cpu_walk.walk_backend(form, threads)
    backend = CupyBackend(device, form, [layout])
    backend.least_work = 4 * form.size * move_work(form.size)  # Building a table costs about n/3 moves.
    return backend


class Compiled(NamedTuple):
    """A compiled kernel with its layout, and the problem's arrays on the device as that kernel reads them."""

    layout: Layout
    kernel: Kernel
    matrices: list[Buffer]


class _Caller(threading.local):
    """What each calling thread has on the device."""

    def __init__(self) -> None:
        self.scratch: Buffer = None
        self.uploaded: dict[str, tuple[np.ndarray, Buffer]] = {}


class _Batch:
    """The arrays of some chains on the device. Their best states are not uploaded, as no kernel reads them."""

    def __init__(self, device: Device, chains: Chains, members: np.ndarray) -> None:
        self._device, self._chains, self._members = device, chains, members
        self.records = chains.records.take(members)  # the records as the device last left them
        self.sample_count = chains.samples.shape[1] // SAMPLE_CELLS
        self.buffers = {
            name: device.upload(array.take(members, axis=0))
            if array.size and name != "best"
            else device.allocate(len(members) * array[:1].nbytes or 16)
            for name, array in chains._asdict().items()
        }

    def read_records(self) -> None:
        self.records = self._device.download(self.buffers["records"], CHAIN)

    def write_back(self) -> None:
        """Copy the chains back to the host. All is read before any is written, so a fault leaves them whole."""
        chains, members = self._chains, self._members
        read = {
            name: self._device.download(self.buffers[name], array.dtype).reshape(len(members), -1)
            for name, array in chains._asdict().items()
            if array.size and name != "records"
        }
        improved = np.flatnonzero(self.records["best_cost"] < chains.records["best_cost"][members])
        chains.best[members[improved]] = read.pop("best").take(improved, axis=0)
        for name, rows in read.items():
            getattr(chains, name)[members] = rows
        as_rows(chains.records)[members] = as_rows(self.records)


class CupyBackend(Backend):
    name = "cupy"
    round_seconds = 0.05
    has_queue = True
    callers = 4

    def __init__(self, device: Device, form: DenseForm, layouts: list[Layout] | None = None) -> None:
        self._device, self._form, self._limits = device, form, device.limits()
        self._use([self._compiled(each) for each in layouts or choose_layouts(form, self._limits)])

    def _use(self, kernels: list[Compiled]) -> None:
        """Run chains on these kernels: one for hot chains and one for cold ones, or one for all."""
        form, hot, cold = self._form, kernels[0].layout, kernels[-1].layout
        self.kernels, self._caller = kernels, _Caller()
        # A problem too large for bands is better served by few fast chains than by many slow ones.
        self.width = hot.width if hot.way == Way.BANDS else cold.width
        if cold.has_table:  # Building a table costs about as much as accepting n moves.
            self.least_work = 4 * form.size * min(2 * form.size, 128)
        if cold.way == Way.GLOBAL_TABLE:
            build_seconds = cold.width * build_traffic(form) / BYTES_A_SECOND
            self.round_seconds = min(max(CupyBackend.round_seconds, 8 * build_seconds), 0.2)
        self._scratch_bytes = max(16, *(each.blocks * each.scratch_bytes for each in (hot, cold)))
        # So many bytes of device memory are left for programs and chains.
        self._room = self._device.limits().free_memory - self.callers * self._scratch_bytes

    def _compiled(self, layout: Layout) -> Compiled:
        form = self._form
        kernel = self._device.compile(kernel_source(layout.way), ENTRY, layout.defines, layout.shared_bytes)
        matrices = [packed(form, matrix, layout.way) for matrix in (form.flow, form.distance)]
        return Compiled(
            layout, kernel, list(map(self._upload, [*matrices, form.linear, form.kinds.astype(np.int16)]))
        )

    def parts(self) -> dict[str, Backend]:
        if len(self.kernels) <= 1:
            return {}
        parts: dict[str, Backend] = {}
        for kernel in self.kernels:
            part = parts[str(kernel.layout)] = copy(self)
            part._use([kernel])
        return parts

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        running = group[_is_running(chains.records.take(group), work_limit)]
        count = self._batch_size(program, chains)
        for first in range(0, len(running), count):
            batch = _Batch(self._device, chains, running[first : first + count])
            if not in_full and self.kernels[0].layout.way == Way.BANDS:
                self._run_while_full(program, batch, work_limit)
            else:
                self._run_to_limit(program, batch, work_limit)
            batch.write_back()

    def _batch_size(self, program: Program, chains: Chains) -> int:
        """Return how many chains a caller may have on the device: a multiple of the width, if memory allows."""
        room = self._room - sum(getattr(program, name).nbytes for name in PROGRAM_ARRAYS)
        chain_bytes = sum(rows[:1].nbytes for rows in chains)
        fitting = max(1, min(room // (2 * self.callers), MOST_BATCH_BYTES) // chain_bytes)
        return fitting // self.width * self.width or fitting

    def _run_while_full(self, program: Program, batch: _Batch, work_limit: int) -> None:
        """Launch the kernel for hot chains once, with the chains that have done least work first.

        If some chains must wait for a crew, the launch ends as soon as a crew finds none waiting.
        """
        queue = np.argsort(batch.records["work"], kind="stable")
        waiting = len(queue) - self.width
        self._launch(0, 0, program, batch, queue, work_limit, waiting if waiting > 0 else NEVER)

    def _run_to_limit(self, program: Program, batch: _Batch, work_limit: int) -> None:
        """Let the kernels take turns until no chain is left running. A chain is first taken to be hot."""
        # `wanted` holds the number of the kernel that is to run each chain next.
        wanted, turn = np.zeros(len(batch.records), np.int64), 0
        while len(running := np.flatnonzero(_is_running(batch.records, work_limit))):
            other = (turn + 1) % len(self.kernels)
            if len(queue := running[wanted[running] == turn]):
                wanted[queue[self._launch(turn, other, program, batch, queue, work_limit, NEVER)]] = other
            turn = other

    def _launch(
        self,
        turn: int,
        other: int,
        program: Program,
        batch: _Batch,
        queue: np.ndarray,
        work_limit: int,
        most_taken: int,
    ) -> np.ndarray:
        """Launch kernel number `turn` on the chains of the queue, and return which it hands over to `other`.

        Chains that are not handed over may also have paused before their limit. All crews pause once more than
        `most_taken` chains have been taken from the queue, not counting each crew's first.
        """
        device, (layout, kernel, matrices) = self._device, self.kernels[turn]
        if self._caller.scratch is None:
            self._caller.scratch = device.allocate(self._scratch_bytes)
        on_device = self.callers * len(batch.records)
        # The meters model a crew's time, and the time that the other kernel would have saved. Each has a limit.
        meters = cost_model.meters(
            self._form, self._limits, layout, self.kernels[other].layout, on_device, program.random_order
        )
        handed_over = device.upload(np.zeros(len(queue), np.int32))
        arguments = [
            *matrices,
            *self._program_arguments(program),
            *batch.buffers.values(),
            np.int32(batch.sample_count),
            device.upload(queue.astype(np.int32)),
            np.int32(len(queue)),
            device.upload(np.zeros(1, np.int32)),  # the count of chains taken from the queue
            handed_over,
            device.upload(meters),
            np.int64(work_limit),
            np.int32(most_taken),
            self._caller.scratch,
        ]
        # A short queue is spread over this caller's part of the device.
        spread = min(len(queue), layout.blocks // self.callers)
        blocks = min(max(-(-len(queue) // layout.crews), spread), layout.blocks)
        before = batch.records["step"][queue[0]]
        device.launch(kernel, blocks, layout.crews * layout.threads, layout.shared_bytes, arguments)
        batch.read_records()
        if batch.records["step"][queue[0]] <= before:  # Without progress, the search would never end.
            raise BackendError("the GPU ran a kernel that took no step; run `manychain doctor`")
        return device.download(handed_over, np.dtype(np.int32)) != 0

    def _program_arguments(self, program: Program) -> list[Any]:
        """Return the kernel's arguments that describe the program, in the order of `advance_chains`."""
        return [
            *(self._kept(name, getattr(program, name)) for name in PROGRAM_ARRAYS),
            np.int64(len(program.runs)),
            np.uint64(program.seed),
            np.int32(program.random_order),
            np.int64(program.patience),
            np.int64(program.accept_work),
            np.int64(program.restart_work),
            *map(np.int32, (program.sample_bits, program.span, program.move_steps)),
        ]

    def _kept(self, name: str, array: np.ndarray) -> Buffer:
        """Return the device's copy of a program's array. It never changes, so a caller uploads it once."""
        uploaded = self._caller.uploaded
        if name not in uploaded or uploaded[name][0] is not array:
            uploaded.pop(name, None)  # The old buffer is dropped first, to free its memory.
            uploaded[name] = array, self._upload(array)
        return uploaded[name][1]

    def _upload(self, array: np.ndarray) -> Buffer:
        return self._device.upload(array if array.size else np.zeros(1, array.dtype))


def _is_running(records: np.ndarray, work_limit: int) -> np.ndarray:
    return (records["step"] < records["goal"]) & (records["work"] < work_limit)

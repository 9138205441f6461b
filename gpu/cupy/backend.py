"""The tuned GPU path as a back end. Chains stay on the device, and each call hands back a copy.

There are two kernels, for hot chains and for cold ones. Each hands a chain over when the other would be faster.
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
from manychain.chains.state import Chains
from manychain.cpu import walk as cpu_walk
from manychain.gpu.cupy import cost_model
from manychain.gpu.cupy import device as cupy_device
from manychain.gpu.cupy.device_chains import DeviceChains
from manychain.gpu.cupy.layouts import Layout, Way, build_traffic, choose_layouts, packed, walk_layout
from manychain.gpu.cupy.seam import Buffer, Device, Kernel
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import suits_a_device

ENTRY = "advance_chains"
COMMON_SOURCES = ("shape.cuh", "crew.cuh", "stepping.cuh", "acceptance.cuh", "draws.cuh", "scan.cuh")
OWN_SOURCES = {
    Way.ROWS: ("sums.cuh", "rows.cuh"),
    Way.SUMS: ("sums.cuh",),
    Way.SHARED_TABLE: ("table.cuh",),
    Way.GLOBAL_TABLE: ("table.cuh",),
    Way.WALK: ("walk.cuh",),
}
PROGRAM_ARRAYS = ("segments", "runs", "neg_log")
MOST_BATCH_BYTES = 2**26
NEVER = 2**31 - 1  # tickets taken before all crews pause
BYTES_A_SECOND = 2.5e11  # what the memory of a modest device moves


@cache
def kernel_source(way: Way) -> str:
    folder, names = Path(__file__).parents[1] / "kernels", (*COMMON_SOURCES, *OWN_SOURCES[way], "chain.cu")
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text(encoding="ascii") for name in names)


def cupy_backend(qap: DenseForm, threads: int, layouts: list[Layout] | None = None) -> Backend:
    """`layouts` overrides the choice, which changes only the speed. The host's `threads` play no part."""
    return CupyBackend(cupy_device.open_device(), qap, layouts)


def walk_backend(qap: DenseForm, threads: int) -> Backend:
    """Return the device's kernel for tabu walks, or the CPU's where that does not fit."""
    device = cupy_device.open_device() if suits_a_device(qap) else None
    if device is None or (layout := walk_layout(qap, device.limits())) is None:
        return cpu_walk.walk_backend(qap, threads)
    backend = CupyBackend(device, qap, [layout])
    backend.least_work = 4 * qap.size * move_work(qap.size)  # a table's build is like n/3 moves
    return backend


class Compiled(NamedTuple):
    layout: Layout
    kernel: Kernel


class _Caller(threading.local):
    """What each calling thread has on the device."""

    def __init__(self) -> None:
        self.on_device: DeviceChains | None = None
        self.kernels = np.zeros(
            0, np.int64
        )  # that each of those chains last wanted; a new one is taken to be hot
        self.scratch: Buffer = None
        self.uploaded: dict[str, tuple[np.ndarray, Buffer]] = {}


class CupyBackend(Backend):
    name = "cupy"
    round_seconds = 0.05
    has_queue = True
    waves = 3  # two callers, each with half a wave to take the place of chains that end

    def __init__(self, device: Device, qap: DenseForm, layouts: list[Layout] | None = None) -> None:
        self._device, self._qap, self._limits = device, qap, device.limits()
        layouts = layouts or choose_layouts(qap, self._limits)
        hot, cold = layouts[0], layouts[-1]
        # A problem too large for rows is better served by few fast chains than by many slow ones.
        self.width = hot.width if hot.way == Way.ROWS else cold.width
        self.tables = min(self.width, cold.width) if cold.has_table else 0
        if cold.has_table:  # building one is like accepting n moves
            self.least_work = 4 * qap.size * min(2 * qap.size, 128)
        if cold.way == Way.GLOBAL_TABLE:
            build_seconds = cold.width * build_traffic(qap) / BYTES_A_SECOND
            self.round_seconds = min(max(self.round_seconds, 8 * build_seconds), 0.2)

        self.kernels = [
            Compiled(each, device.compile(kernel_source(each.way), ENTRY, each.defines, each.shared_bytes))
            for each in layouts
        ]
        matrices = packed(qap, qap.flow), packed(qap, qap.distance), qap.linear, qap.kinds.astype(np.int16)
        self._matrices = [self._upload(matrix) for matrix in matrices]
        self._scratch_bytes = max(16, *(each.blocks * each.scratch_bytes for each in layouts))
        self._caller = _Caller()
        self._room = device.limits().free_memory - 2 * self._scratch_bytes  # for a program and chains

    def parts(self) -> list[Backend]:
        parts: list[Backend] = []
        for kernel in self.kernels if len(self.kernels) > 1 else ():
            part = copy(self)
            part.kernels, part._caller = [kernel], _Caller()
            parts.append(part)
        return parts

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        running = group[_is_running(chains.records[group], work_limit)]
        if not len(running):
            return
        batch = self._batch(program, chains)
        for first in range(0, len(running), batch):
            members = running[first : first + batch]
            part = chains.take(members)
            try:
                on_device = self._on_device(part)
                rows = on_device.admit(part)
                if not in_full and self.kernels[0].layout.way == Way.ROWS:
                    self._run_while_full(program, rows, work_limit)
                else:
                    self._run_to_limit(program, rows, work_limit)
                on_device.read("current", "best", "samples", "memory")
            except BaseException:
                self._caller.on_device = None  # what the device holds is no longer known
                raise
            chains.put(members, on_device.known.take(rows))

    def _batch(self, program: Program, chains: Chains) -> int:
        """How many chains a caller may have on the device: whole waves, where memory allows."""
        room = self._room - sum(getattr(program, name).nbytes for name in PROGRAM_ARRAYS)
        chain_bytes = sum(rows[:1].nbytes for rows in chains)
        fitting = max(1, min(room // 4, MOST_BATCH_BYTES) // chain_bytes)
        return fitting // self.width * self.width or fitting

    def _on_device(self, part: Chains) -> DeviceChains:
        caller = self._caller
        if caller.on_device is None or not caller.on_device.suit(part):
            caller.on_device = None  # first, to free its memory
            caller.on_device = DeviceChains(self._device, part)
            caller.kernels = np.zeros(len(part.records), np.int64)
        if caller.scratch is None:
            caller.scratch = self._device.allocate(self._scratch_bytes)
        return caller.on_device

    def _run_while_full(self, program: Program, rows: np.ndarray, work_limit: int) -> None:
        """One launch, of the chains that lag most first. Rows are about as fast as a table even when cold."""
        assert self._caller.on_device is not None
        queue = rows[np.argsort(self._caller.on_device.known.records["work"][rows], kind="stable")]
        waiting = len(queue) - self.width
        self._launch(0, 0, program, queue, len(queue), work_limit, waiting if waiting > 0 else NEVER)

    def _run_to_limit(self, program: Program, rows: np.ndarray, work_limit: int) -> None:
        """The kernels take turns until no chain is left running."""
        assert self._caller.on_device is not None
        records, wanted, turn = self._caller.on_device.known.records, self._caller.kernels, 0
        while len(running := rows[_is_running(records[rows], work_limit)]):
            other = (turn + 1) % len(self.kernels)
            if len(queue := running[wanted[running] == turn]):
                handed_over = self._launch(turn, other, program, queue, len(running), work_limit, NEVER)
                wanted[queue[handed_over]] = other
            turn = other

    def _launch(
        self,
        turn: int,
        other: int,
        program: Program,
        queue: np.ndarray,
        running: int,
        work_limit: int,
        most_taken: int,
    ) -> np.ndarray:
        """Which chains of the queue were handed over to the other kernel. Others too may have paused."""
        device, on_device, (layout, kernel) = self._device, self._caller.on_device, self.kernels[turn]
        assert on_device is not None
        meters = cost_model.meters(
            self._qap, self._limits, layout, self.kernels[other].layout, running, program.random_order
        )
        handed_over = device.upload(np.zeros(len(queue), np.int32))
        arguments = [
            *self._matrices,
            *self._program_arguments(program),
            *on_device.buffers,
            np.int32(on_device.known.samples.shape[1] // SAMPLE_CELLS),
            device.upload(queue.astype(np.int32)),
            np.int32(len(queue)),
            device.upload(np.zeros(1, np.int32)),
            handed_over,
            device.upload(meters),
            np.int64(work_limit),
            np.int32(most_taken),
            self._caller.scratch,
        ]
        # A short queue is spread over the device, unless another caller's blocks can use the rest of it.
        crews_each = layout.crews if turn == other and len(self.kernels) > 1 else 1
        blocks = min(-(-len(queue) // crews_each), layout.blocks)
        before = on_device.known.records["step"][queue[0]]
        device.launch(kernel, blocks, layout.crews * layout.threads, layout.shared_bytes, arguments)
        on_device.read("records")
        if on_device.known.records["step"][queue[0]] <= before:  # or the search would never end
            raise BackendError("the GPU ran a kernel that took no step; run `manychain doctor`")
        return device.download(handed_over, np.dtype(np.int32)) != 0

    def _program_arguments(self, program: Program) -> list[Any]:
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
        """A program's arrays never change, so each is uploaded once."""
        uploaded = self._caller.uploaded
        if name not in uploaded or uploaded[name][0] is not array:
            uploaded.pop(name, None)  # first, to free its memory
            uploaded[name] = array, self._upload(array)
        return uploaded[name][1]

    def _upload(self, array: np.ndarray) -> Buffer:
        return self._device.upload(array if array.size else np.zeros(1, array.dtype))


def _is_running(records: np.ndarray, work_limit: int) -> np.ndarray:
    return (records["step"] < records["goal"]) & (records["work"] < work_limit)

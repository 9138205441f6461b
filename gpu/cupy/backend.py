"""The tuned GPU path as a back end. The host keeps the chains: a call borrows them, and hands them back.

There are two kernels, for hot chains and for cold ones. Each hands a chain over when the other would be faster.
"""

from copy import copy
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import CHAIN, Chains
from manychain.gpu.cupy import device as cupy_device
from manychain.gpu.cupy import prices
from manychain.gpu.cupy.layouts import Layout, Way, build_traffic, choose_layouts, packed
from manychain.gpu.cupy.seam import Buffer, Device, Kernel
from manychain.problems.errors import BackendError
from manychain.problems.integer.form import IntegerQAP

ENTRY = "advance_chains"
COMMON_SOURCES = ("shape.cuh", "crew.cuh", "rules.cuh", "acceptance.cuh", "draws.cuh", "scan.cuh")
OWN_SOURCES = {
    Way.ROWS: ("sums.cuh", "rows.cuh"),
    Way.SUMS: ("sums.cuh",),
    Way.SHARED_TABLE: ("table.cuh",),
    Way.GLOBAL_TABLE: ("table.cuh",),
}
PROGRAM_ARRAYS = ("segments", "runs", "neg_log")
MOST_BATCH_BYTES = 2**26
BYTES_A_SECOND = 2.5e11  # what the memory of a modest device moves


@cache
def kernel_source(way: Way) -> str:
    folder, names = Path(__file__).parents[1] / "kernels", (*COMMON_SOURCES, *OWN_SOURCES[way], "chain.cu")
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text(encoding="ascii") for name in names)


def cupy_backend(qap: IntegerQAP, threads: int, layouts: list[Layout] | None = None) -> Backend:
    """`layouts` overrides the choice, which changes only the speed. The host's `threads` play no part."""
    return CupyBackend(cupy_device.open_device(), qap, layouts)


class Compiled(NamedTuple):
    layout: Layout
    kernel: Kernel


class CupyBackend(Backend):
    name = "cupy"
    round_seconds = 0.05

    def __init__(self, device: Device, qap: IntegerQAP, layouts: list[Layout] | None = None) -> None:
        self._device, self._qap, self._limits = device, qap, device.limits()
        layouts = layouts or choose_layouts(qap, self._limits)
        hot, cold = layouts[0], layouts[-1]
        # A problem too large for rows is better served by few fast chains than by many slow ones.
        self.width = hot.width if hot.way == Way.ROWS else cold.width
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
        self._scratch = device.allocate(max(16, *(each.blocks * each.scratch_bytes for each in layouts)))
        self._uploaded: dict[str, tuple[np.ndarray, Buffer]] = {}
        self._room = device.limits().free_memory  # for a program and chains
        self._last_kernels: dict[int, int] = {}  # by a chain's index; a new chain is taken to be hot

    def parts(self) -> list[Backend]:
        parts: list[Backend] = []
        for kernel in self.kernels if len(self.kernels) > 1 else ():
            part = copy(self)
            part.kernels, part._last_kernels = [kernel], {}
            parts.append(part)
        return parts

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        running = group[_is_running(chains.records[group], work_limit)]
        batch = self._batch(program, chains)
        for first in range(0, len(running), batch):
            members = running[first : first + batch]
            chains.put(members, self._advanced(program, chains.take(members), work_limit))

    def _batch(self, program: Program, chains: Chains) -> int:
        """How many chains go to the device at once: whole waves, where memory allows."""
        room = self._room - sum(getattr(program, name).nbytes for name in PROGRAM_ARRAYS)
        chain_bytes = CHAIN.itemsize + 2 * chains.current.itemsize * chains.current.shape[1]
        fitting = max(1, min(room // 2, MOST_BATCH_BYTES) // chain_bytes)
        return fitting // self.width * self.width or fitting

    def _advanced(self, program: Program, part: Chains, work_limit: int) -> Chains:
        """The kernels take turns until no chain is left running. Meanwhile the chains stay on the device."""
        device, records, indices = self._device, part.records, part.records["index"].tolist()
        state = [device.upload(array) for array in part]
        wanted = np.array([self._last_kernels.get(index, 0) for index in indices])
        turn = 0
        while (running := _is_running(records, work_limit)).any():
            if len(queue := np.flatnonzero(running & (wanted == turn))):
                handed_over = self._launch(turn, program, state, queue, int(running.sum()), work_limit)
                wanted[queue[handed_over]] = (turn + 1) % len(self.kernels)
                before, records = records, device.download(state[0], CHAIN)
                if records["step"][queue[0]] <= before["step"][queue[0]]:  # or this loop would never end
                    raise BackendError("the GPU ran a kernel that took no step; run `manychain doctor`")
            turn = (turn + 1) % len(self.kernels)
        self._last_kernels.update(zip(indices, wanted.tolist(), strict=True))
        current, best = (
            device.download(rows, part.best.dtype).reshape(part.best.shape) for rows in state[1:]
        )
        return Chains(records, current, best)

    def _launch(
        self,
        turn: int,
        program: Program,
        state: list[Buffer],
        queue: np.ndarray,
        running: int,
        work_limit: int,
    ) -> np.ndarray:
        """Which chains of the queue were handed over. Others too may be left short of the limit."""
        device, (layout, kernel), other = self._device, self.kernels[turn], self.kernels[turn - 1].layout
        meters = prices.meters(self._qap, self._limits, layout, other, running, program.random_order)
        handed_over = device.upload(np.zeros(len(queue), np.int32))
        arguments = [
            *self._matrices,
            *self._program_arguments(program),
            *state,
            device.upload(queue.astype(np.int32)),
            np.int32(len(queue)),
            device.upload(np.zeros(1, np.int32)),
            handed_over,
            device.upload(meters),
            np.int64(work_limit),
            self._scratch,
        ]
        blocks = min(len(queue), layout.blocks)
        device.launch(kernel, blocks, layout.crews * layout.threads, layout.shared_bytes, arguments)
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
        ]

    def _kept(self, name: str, array: np.ndarray) -> Buffer:
        """A program's arrays never change, so each is uploaded once."""
        if name not in self._uploaded or self._uploaded[name][0] is not array:
            self._uploaded.pop(name, None)  # first, to free its memory
            self._uploaded[name] = array, self._upload(array)
        return self._uploaded[name][1]

    def _upload(self, array: np.ndarray) -> Buffer:
        return self._device.upload(array if array.size else np.zeros(1, array.dtype))


def _is_running(records: np.ndarray, work_limit: int) -> np.ndarray:
    return (records["step"] < records["goal"]) & (records["work"] < work_limit)

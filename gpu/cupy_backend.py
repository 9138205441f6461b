"""The tuned GPU path as a back end. The host keeps the chains: a launch borrows them, and hands them back."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import CHAIN, Chains
from manychain.gpu import cupy_device
from manychain.gpu.device import Buffer, Device
from manychain.gpu.layouts import Layout, build_traffic, choose_layout
from manychain.problems.errors import BackendError
from manychain.problems.integer_qap import IntegerQAP

ENTRY = "advance_chains"
SOURCES = ("shape.cuh", "rules.cuh", "draws.cuh", "deltas.cuh", "chain.cu")
PROGRAM_ARRAYS = ("segments", "runs", "neg_log")
EFFORT_LIMIT = (
    2_500_000  # about a quarter of a second by the kernel's own count; Windows ends a launch at 2 s
)
MOST_BATCH_BYTES = 2**26
BYTES_A_SECOND = 2.5e11  # what the memory of a modest device moves


@cache
def kernel_source() -> str:
    folder = Path(__file__).parent / "kernels"
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text(encoding="ascii") for name in SOURCES)


def cupy_backend(qap: IntegerQAP, threads: int, layout: Layout | None = None) -> Backend:
    """`layout` overrides the choice, which changes only the speed. The host's `threads` play no part."""
    return CupyBackend(cupy_device.open_device(), qap, layout)


class CupyBackend(Backend):
    name = "cupy"
    round_seconds = 0.05

    def __init__(self, device: Device, qap: IntegerQAP, layout: Layout | None = None) -> None:
        limits = device.limits()
        self.layout = layout = layout or choose_layout(qap, limits)
        self.width = layout.resident_blocks
        if layout.table != "none":  # building one is like accepting n moves
            self.least_work = 4 * qap.size * min(2 * qap.size, 128)
        if layout.table == "global":
            build_seconds = self.width * build_traffic(qap) / BYTES_A_SECOND
            self.round_seconds = min(max(self.round_seconds, 8 * build_seconds), 0.2)

        self._device = device
        self._kernel = device.compile(kernel_source(), ENTRY, layout.defines, layout.shared_bytes)
        matrices = (qap.flow, qap.distance, qap.linear, qap.kinds.astype(np.int16))
        self._matrices = [self._upload(matrix) for matrix in matrices]
        self._scratch = device.allocate(max(16, self.width * layout.scratch_bytes))
        self._uploaded: dict[str, tuple[np.ndarray, Buffer]] = {}
        self._room = device.limits().free_memory  # for a program and chains

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        batch = self._batch(program, chains)
        for first in range(0, len(group), batch):
            running = _running(chains, group[first : first + batch], work_limit)
            while len(running):
                chains.put(running, self._launch(program, chains.take(running), work_limit))
                running = _running(chains, running, work_limit)

    def _batch(self, program: Program, chains: Chains) -> int:
        """How many chains go to the device at once: whole waves of blocks, where memory allows."""
        room = self._room - sum(getattr(program, name).nbytes for name in PROGRAM_ARRAYS)
        chain_bytes = CHAIN.itemsize + 2 * chains.current.itemsize * chains.current.shape[1]
        fitting = max(1, min(room // 2, MOST_BATCH_BYTES) // chain_bytes)
        return fitting // self.width * self.width or fitting

    def _launch(self, program: Program, part: Chains, work_limit: int) -> Chains:
        """The chains after one launch, which may leave some short of the limit."""
        device, layout, count = self._device, self.layout, len(part.records)
        state = [device.upload(array) for array in part]
        arguments = [
            *self._matrices,
            *self._program_arguments(program),
            *state,
            np.int32(count),
            np.int64(work_limit),
            np.int64(EFFORT_LIMIT),
            self._scratch,
        ]
        device.launch(self._kernel, min(count, self.width), layout.threads, layout.shared_bytes, arguments)
        after = Chains(
            *(
                device.download(new, old.dtype).reshape(old.shape)
                for new, old in zip(state, part, strict=True)
            )
        )
        if after.records["step"][0] <= part.records["step"][0]:  # or `advance` would never end
            raise BackendError("the GPU ran a kernel that took no step; run `manychain doctor`")
        return after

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


def _running(chains: Chains, group: np.ndarray, work_limit: int) -> np.ndarray:
    records = chains.records
    return group[(records["step"][group] < records["goal"][group]) & (records["work"][group] < work_limit)]

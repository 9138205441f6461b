"""How a chain is laid on a device. All layouts give the same bits; only the speed differs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from manychain.gpu.device import Limits
from manychain.problems.errors import BackendError
from manychain.problems.integer_qap import IntegerQAP

Table = Literal["shared", "global", "none"]

VECTOR_BYTES = 16
DEPTH = 4  # updates that go into the table together
BUSY_THREADS = 512  # on a multiprocessor. Each then has 128 registers, so that nothing spills.
MOST_BLOCKS = 16  # on a multiprocessor of sm_75 or sm_86; others hold more
LARGEST_FOR_A_WARP = 40
MOST_BUILD_TRAFFIC = 2**27  # bytes moved to build one table in global memory, which every launch must do

_TABLE_CODES = {"none": 0, "shared": 1, "global": 2}


@dataclass(frozen=True)
class Layout:
    threads: int  # of the block that runs a chain
    table: Table
    shared_bytes: int  # of a block
    scratch_bytes: int  # of global memory, for each resident block
    resident_blocks: int  # on the whole device
    defines: dict[str, int]

    def __str__(self) -> str:
        return f"{self.table}-{self.threads}"


def choose_layout(qap: IntegerQAP, limits: Limits) -> Layout:
    """The layout that should be fastest."""
    if layouts := all_layouts(qap, limits):
        return layouts[0]
    raise BackendError(
        f"a chain of {qap.size} items does not fit the shared memory of {limits.name}; use --backend cpu"
    )


def all_layouts(qap: IntegerQAP, limits: Limits) -> list[Layout]:
    """Every layout that fits, the most promising first."""
    n = qap.size
    # Where few tables fit a multiprocessor, each needs more warps to keep it busy.
    crowded = _blocks_that_fit(_shared_bytes(qap, "shared", 128), limits) <= 2
    widths = (32, 128) if n <= LARGEST_FOR_A_WARP else (256, 128) if crowded else (128, 32)
    shapes: list[tuple[Table, int]] = [("shared", threads) for threads in widths]
    if build_traffic(qap) <= MOST_BUILD_TRAFFIC:
        shapes.append(("global", 64 if n <= 64 else 256))
    shapes.append(("none", 64 if n <= 128 else 256 if n <= 1024 else 512))
    layouts = (_layout(qap, limits, table, threads) for table, threads in shapes)
    return [layout for layout in layouts if layout.resident_blocks]


def window_steps(threads: int) -> int:
    return 8 * min(threads, 128)


def row_vectors(qap: IntegerQAP) -> int:
    return -(-qap.size * qap.linear.itemsize // VECTOR_BYTES) | 1


def table_bytes(qap: IntegerQAP) -> int:
    return qap.size * row_vectors(qap) * VECTOR_BYTES


def build_traffic(qap: IntegerQAP) -> int:
    return 2 * table_bytes(qap) * qap.size * len(qap.flow) // DEPTH


def _layout(qap: IntegerQAP, limits: Limits, table: Table, threads: int) -> Layout:
    shared = _shared_bytes(qap, table, threads)
    busy = min(BUSY_THREADS, limits.threads_per_multiprocessor) // threads
    blocks = min(_blocks_that_fit(shared, limits), busy, MOST_BLOCKS)
    resident = blocks * limits.multiprocessors
    scratch = table_bytes(qap) if table == "global" else 0
    if scratch:
        resident = min(resident, limits.free_memory // 2 // scratch)
    defines = {
        "N": qap.size,
        "LAYERS": len(qap.flow),
        "HAS_LINEAR": int(qap.linear.size > 0),
        "HAS_TWINS": int(len(np.unique(qap.kinds)) < qap.size),
        "ENTRY_BITS": 8 * qap.flow.itemsize,
        "DELTA_BITS": 8 * qap.linear.itemsize,
        "THREADS": threads,
        "BLOCKS_PER_MULTIPROCESSOR": blocks,
        "TABLE": _TABLE_CODES[table],
        "SHARED_BYTES": shared,
    }
    return Layout(threads, table, shared, scratch, resident, defines)


def _shared_bytes(qap: IntegerQAP, table: Table, threads: int) -> int:
    """The size of `Shared` in kernels/shape.cuh, which asserts it."""
    n, cell = qap.size, qap.linear.itemsize
    warps = threads // 32
    window, verdicts, permutation = 6 * window_steps(threads), 28 * warps, 2 * n
    size = window + _round_up(verdicts + permutation, 8) + 8 * warps
    if table != "none":
        size += (n + row_vectors(qap) * VECTOR_BYTES // cell) * DEPTH * max(4, cell)
    if table == "shared":
        size += table_bytes(qap)
    return _round_up(size, VECTOR_BYTES)


def _blocks_that_fit(shared: int, limits: Limits) -> int:
    if shared > limits.shared_per_block:
        return 0
    reserved = 1024 if limits.arch >= 80 else 0  # by CUDA, for each block
    return max(1, limits.shared_per_multiprocessor // _round_up(shared + reserved, 256))


def _round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit

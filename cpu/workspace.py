"""The problem laid out for vector instructions, with one thread's scratch memory."""

from typing import NamedTuple

import numpy as np

from manychain.chains.state import CHAIN
from manychain.problems.integer_qap import IntegerQAP

LANES = 16
BLOCK = 512  # steps whose random numbers are made at once
LARGEST_TABLE = 1024  # beyond this n, building a table would hold up Ctrl-C
NEVER = 2**30


class Workspace(NamedTuple):
    """Arrays are flat and padded with zeros. A matrix row holds its layers one after the other."""

    n: int
    width: int  # n, padded to whole vectors
    length: int  # width times the number of layers
    stride: int  # from row to row; an odd number of vectors, so that a column spreads over the cache's sets
    update_price: int  # what an update of the table costs, in deltas computed without it
    flow: np.ndarray
    flow_strips: np.ndarray  # [strip of LANES rows][pair of columns][row][2], for flow times a vector
    distance: np.ndarray
    linear: np.ndarray  # [place][item], or empty
    kinds: np.ndarray
    # From here on: scratch, for the chain that the thread is running.
    record: np.ndarray
    p: np.ndarray
    placed: np.ndarray  # distance[p[i], p[j]]; kept only while the table is not
    table: np.ndarray  # the delta of each pair r > s, in strips of LANES columns: see `slot`
    narrow: np.ndarray  # a row of entries
    wide: np.ndarray  # three rows of deltas
    draws: np.ndarray  # a block of acceptance draws, with LANES spare entries on each side
    moves: np.ndarray  # a block of move draws
    counting: np.ndarray  # 0, 1, 2, …


def new_workspace(qap: IntegerQAP, update_price: int | None = None) -> Workspace:
    layers, n, _ = qap.flow.shape
    width = -(-n // LANES) * LANES
    length = layers * width
    stride = length | LANES
    entry, delta = qap.flow.dtype, qap.linear.dtype

    def rows(matrix: np.ndarray) -> np.ndarray:
        padded = _aligned(width * stride, entry).reshape(width, stride)
        for layer in range(layers):
            padded[:n, layer * width : layer * width + n] = matrix[layer]
        return padded

    flow = rows(qap.flow)
    strips = flow[:, :length].reshape(width // LANES, LANES, length // 2, 2).transpose(0, 2, 1, 3)
    linear = np.pad(qap.linear.T, (0, width - n)) if qap.linear.size else qap.linear
    if update_price is None:
        update_price = 16 + n if n <= LARGEST_TABLE else NEVER
    return Workspace(
        n=n,
        width=width,
        length=length,
        stride=stride,
        update_price=update_price,
        flow=flow.ravel(),
        flow_strips=_aligned_copy(strips if update_price < NEVER else strips[:0]),
        distance=rows(qap.distance).ravel(),
        linear=_aligned_copy(linear),
        kinds=_aligned_copy(np.pad(qap.kinds, (0, width - n))),
        record=_aligned(1, CHAIN),
        p=_aligned(width, np.int32),
        placed=_aligned(width * stride, entry),
        table=_aligned(width * n, delta),
        narrow=_aligned(length, entry),
        wide=_aligned(3 * width, delta),
        draws=_aligned(BLOCK + 2 * LANES, np.uint16),
        moves=_aligned(BLOCK, np.uint32),
        counting=np.arange(LANES, dtype=np.uint64),
    )


def _aligned(count: int, dtype: np.typing.DTypeLike) -> np.ndarray:
    """Zeros that start a cache line, and share none with another thread's."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 128, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype)


def _aligned_copy(array: np.ndarray) -> np.ndarray:
    copy = _aligned(array.size, array.dtype)
    copy.reshape(array.shape)[:] = array
    return copy

"""Choose how chains are laid out on a device: the way to compute deltas, the threads and the shared memory.

All layouts give the same bits, and only their speed differs. A *crew* is the group of threads (a warp or a block)
that runs one chain. The sizes here must match the structures of gpu/kernels/shape.cuh.

A *hot* chain accepts many proposals, so it needs a cheap update. A *cold* one accepts few, so it needs a cheap
delta. The *form* is the problem in integers, and a *layer* is one of its flow matrices with its distance matrix:
see manychain/strategies/dense/integers/form.py.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from manychain.gpu.cupy.seam import DeviceLimits
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import DenseForm, count_paired
from manychain.strategies.dense.walks import suits_a_device

VECTOR_BYTES = 16
BAND = 8  # the most rows of a band in gpu/kernels/bands.cuh
# A multiprocessor holds at most so many threads, which leaves each of them enough registers. At a few sizes the
# assembler spills some bytes all the same; bench/speed/gpu_kernels.py shows that.
BUSY_THREADS = 768  # with 80 registers each
BUSY_WIDE_THREADS = 640  # with 96 registers each, for entries of more than 16 bits
BUSY_BAND_THREADS = 512  # with 128 registers each, for bands
WALKING_THREADS = 256  # with 255 registers each, for tabu walks
MOST_BLOCKS = 16  # the blocks that a multiprocessor of sm_75 or sm_86 holds; others hold more
LARGEST_TABLE_FOR_A_WARP = 40  # Up to this n, a single warp is preferred for a table in shared memory.
LARGEST_FOR_A_WARP = 1024  # Beyond this n, one warp's restart could outlast a display's watchdog.
LARGEST_SMALL_WALK = 48  # Up to this n, a walk needs half the registers, so twice the threads fit.
LARGEST_WALK_OF_A_WARP = 104  # Beyond this n, a walk takes a block of four warps.
MOST_BUILD_TRAFFIC = 2**27  # the most bytes moved to build a table in global memory, as every launch must


class Way(IntEnum):
    """A way to compute deltas. gpu/kernels/shape.cuh has the same numbers."""

    BANDS = 0  # Tensor cores compute the deltas of a band: a few rows r of the pairs (r, s).
    SUMS = 1  # Each delta is a sum over all items, and nothing is kept.
    SHARED_TABLE = 2  # A table in shared memory holds what each item would cost at each place.
    GLOBAL_TABLE = 3  # The same table is in global memory.
    WALK = 4  # A tabu walk keeps the deltas of all pairs in registers.


TABLES = Way.SHARED_TABLE, Way.GLOBAL_TABLE
# These ways suit hot chains. If fewer crews than this fit a block, another way is expected to be faster.
FEWEST_CREWS = {Way.BANDS: 2, Way.SUMS: 8}


@dataclass(frozen=True)
class Layout:
    """The shape of one kernel on one device, with the macros that it is compiled with."""

    way: Way
    threads: int  # the threads of one crew
    crews: int  # the crews of one block
    blocks: int  # the blocks that the whole device holds at once
    shared_bytes: int  # the shared memory of one block
    scratch_bytes: int  # the global memory for one block's table, or 0
    defines: dict[str, int]

    @property
    def width(self) -> int:
        """The number of chains that the device runs at once."""
        return self.crews * self.blocks

    @property
    def has_table(self) -> bool:
        return self.way in TABLES

    def __str__(self) -> str:
        return f"{self.way.name.lower().replace('_', '-')}-{self.threads}"


def choose_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """Return the most promising layout for hot chains, if any fits, and then that for cold chains."""
    chosen = hot_layouts(form, limits)[:1] + cold_layouts(form, limits)[:1]
    if not chosen:
        raise BackendError(
            f"a chain of {form.size} items does not fit the shared memory of {limits.name}; use --backend cpu"
        )
    return chosen


def all_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    return hot_layouts(form, limits) + cold_layouts(form, limits)


def hot_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """Return the layouts for hot chains, the more promising first. Each chain has a warp, many to a block."""
    if form.size > LARGEST_FOR_A_WARP:
        return []
    layouts = []
    for way in FEWEST_CREWS:
        fitting = (limits.shared_per_block - _matrix_bytes(form, way)) // _crew_bytes(form, way, 32)
        if fitting >= FEWEST_CREWS[way]:
            layouts.append(
                _layout(form, limits, way, 32, min(fitting, _busy_threads(form, limits, way) // 32))
            )
    return layouts


def cold_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """Return the layouts for cold chains that fit, the most promising first. Each chain has a block."""
    n = form.size
    # Where few tables fit a multiprocessor, each needs more warps to keep it busy.
    crowded = _blocks_that_fit(_crew_bytes(form, Way.SHARED_TABLE, 128), limits) <= 2
    if n <= LARGEST_TABLE_FOR_A_WARP:
        widths = (32, 128)
    elif crowded:
        widths = (256, 128)
    else:
        widths = (128, 32)
    shapes = [(Way.SHARED_TABLE, threads) for threads in widths]
    if build_traffic(form) <= MOST_BUILD_TRAFFIC:
        shapes.append((Way.GLOBAL_TABLE, 64 if n <= 64 else 256))
    shapes.append((Way.SUMS, 64 if n <= 128 else 256 if n <= 1024 else 512))
    layouts = (_layout(form, limits, way, threads, 1) for way, threads in shapes)
    return [layout for layout in layouts if layout.blocks]


def walk_layout(form: DenseForm, limits: DeviceLimits) -> Layout | None:
    """Return the layout of tabu walks, or None where the kernel or the device cannot hold this problem."""
    if not suits_a_device(form):
        return None
    if form.size > LARGEST_WALK_OF_A_WARP:
        layout = _layout(form, limits, Way.WALK, 128, 1)
    else:
        fitting = (limits.shared_per_block - _matrix_bytes(form, Way.WALK)) // _crew_bytes(form, Way.WALK, 32)
        layout = _layout(form, limits, Way.WALK, 32, max(1, min(fitting, WALKING_THREADS // 32)))
    return layout if layout.blocks else None


def entry_type(form: DenseForm) -> np.dtype:
    """Return the entries' type on the device: bytes if they fit, since one instruction multiplies four."""
    if form.flow.dtype != np.int16:
        return form.flow.dtype
    least, most = min(form.flow.min(), form.distance.min()), max(form.flow.max(), form.distance.max())
    if least >= -128 and most <= 127:
        return np.dtype(np.int8)
    return np.dtype(np.int16)


def packed(form: DenseForm, matrix: np.ndarray, way: Way) -> np.ndarray:
    """Return the flows or distances as kernels/shape.cuh describes them.

    Tensor cores multiply bytes. So for bands each entry is written in signed *digits* to the base 256, and a
    *plane* holds one digit of every entry of a layer. For the other ways, a row holds all layers side by side.
    """
    entry, n = entry_type(form), form.size
    if way == Way.BANDS:
        planes = np.zeros((len(matrix), _digits(matrix), n, _line_bytes(n)), np.int8)
        rest = matrix.astype(np.int64)
        for digit in range(planes.shape[1]):
            planes[:, digit, :, :n] = rest.astype(np.int8)
            rest = (rest + 128) >> 8  # A negative digit carries 1 into the next.
        return np.pad(planes.ravel(), (0, _round_up(n, 32)))
    rows = np.zeros((n, row_chunks(form) * VECTOR_BYTES // entry.itemsize), entry)
    for layer, entries in enumerate(matrix):
        rows[:, layer * _round_up(n, 4) :][:, :n] = entries
    return rows


def _digits(values: np.ndarray) -> int:
    """Return how many digits from −128 to 127 write all these values to the base 256, modulo 2**64."""
    least, most = int(values.min(initial=0)), int(values.max(initial=0))
    # `unit` is the number whose `count` digits are all 1.
    ones = ((count, (256**count - 1) // 255) for count in range(1, 8))
    return next((count for count, unit in ones if -128 * unit <= least and most <= 127 * unit), 8)


def _band_defines(form: DenseForm, limits: DeviceLimits) -> dict[str, int]:
    """Return the macros that only the kernel of bands needs."""
    widest = min(int(form.distance.max()) - int(form.distance.min()), 2**63 - 1)
    # The number of digits of a difference is rounded up to a power of two, since it must divide a tile's 8
    # columns.
    of_differences = 1 << (_digits(np.array([widest])) - 1).bit_length()
    return {
        "ARCH": limits.arch,
        "FLOW_DIGITS": _digits(form.flow),
        "DISTANCE_DIGITS": _digits(form.distance),
        "DIFFERENCE_DIGITS": min(of_differences, max(4, _delta_bytes(form))),
    }


def _line_bytes(n: int) -> int:
    """Return the length of a line in a plane of digits, which is LINE in gpu/kernels/shape.cuh."""
    return _odd_vectors(n + 1) * VECTOR_BYTES


def _depth(form: DenseForm) -> int:
    """Return how many products u·vᵀ are added to a table in one pass. A swap gives one for each layer."""
    return _round_up(len(form.flow), 4)


def row_chunks(form: DenseForm) -> int:
    """Return how many chunks of 16 bytes hold one row of a matrix, with all its layers."""
    return _odd_vectors(len(form.flow) * _round_up(form.size, 4) * entry_type(form).itemsize)


def table_bytes(form: DenseForm) -> int:
    return form.size * _odd_vectors(form.size * _delta_bytes(form)) * VECTOR_BYTES


def build_traffic(form: DenseForm) -> int:
    """Return the bytes that are read and written to build one table."""
    return 2 * table_bytes(form) * form.size * len(form.flow) // _depth(form)


def _layout(form: DenseForm, limits: DeviceLimits, way: Way, threads: int, crews: int) -> Layout:
    shared = _matrix_bytes(form, way) + crews * _crew_bytes(form, way, threads)
    busy = max(1, _busy_threads(form, limits, way) // (crews * threads))
    blocks_each = min(_blocks_that_fit(shared, limits), busy, MOST_BLOCKS)
    blocks = blocks_each * limits.multiprocessors
    scratch = table_bytes(form) if way == Way.GLOBAL_TABLE else 0
    if scratch:
        blocks = min(blocks, limits.free_memory // 8 // scratch)  # One set of tables may take an eighth.
    defines = {
        "N": form.size,
        "LAYERS": len(form.flow),
        "PAIRED": count_paired(form.flow, form.distance),
        "HAS_LINEAR": int(form.linear.size > 0),
        "HAS_TWINS": int(len(np.unique(form.kinds)) < form.size),
        "ENTRY_BITS": 8 * entry_type(form).itemsize,
        "DELTA_BITS": 8 * _delta_bytes(form),
        "WAY": int(way),
        "THREADS": threads,
        "CREWS": crews,
        "BLOCKS_PER_MULTIPROCESSOR": blocks_each,
        "SHARED_BYTES": shared,
    }
    if way == Way.BANDS:
        defines |= _band_defines(form, limits)
    return Layout(way, threads, crews, blocks, shared, scratch, defines)


def _busy_threads(form: DenseForm, limits: DeviceLimits, way: Way) -> int:
    """Return the most threads that a multiprocessor should hold, which leaves each of them enough registers."""
    if way == Way.WALK:
        busy = WALKING_THREADS * (2 if form.size <= LARGEST_SMALL_WALK else 1)
    elif way == Way.BANDS:
        busy = BUSY_BAND_THREADS
    else:
        busy = BUSY_THREADS if entry_type(form).itemsize <= 2 else BUSY_WIDE_THREADS
    return min(busy, limits.threads_per_multiprocessor)


def _delta_bytes(form: DenseForm) -> int:
    return form.linear.itemsize  # Every delta fits the type of `linear`, even where that array is empty.


def _matrix_bytes(form: DenseForm, way: Way) -> int:
    """Return the shared memory that a block's copy of the matrices takes, or 0 if this way keeps none."""
    n = form.size
    if way == Way.BANDS:
        planes = len(form.flow) * (_digits(form.flow) + _digits(form.distance))
        return planes * n * _line_bytes(n) + 2 * _round_up(n, 32)
    return 2 * n * row_chunks(form) * VECTOR_BYTES if way == Way.WALK else 0


def _crew_bytes(form: DenseForm, way: Way, threads: int) -> int:
    """Return the size of `Crew` in gpu/kernels/shape.cuh, where a static assertion checks the total."""
    n, cell = form.size, _delta_bytes(form)
    word = max(4, cell)
    # The window is `draws` and `pairs`: 8 steps for each thread, with 2 + 4 bytes each. A `Find` takes 32 bytes
    # for each warp. `Books` takes 176: the 19 fields of a chain, two meters, a ticket and `due`.
    # The rounded term is `p`.
    window, finds, books = 48 * min(threads, 128), threads, 176
    size = window + finds + _round_up(2 * n, 64 if way == Way.BANDS else VECTOR_BYTES) + books
    if way == Way.BANDS:
        # These five are the fields that `Crew` has only for bands.
        item_at, paid, gains = 2 * _round_up(n, 32), _round_up(n, 4) * word, (_round_up(n, 32) + 16) * cell
        offers, columns = BAND * (_round_up(n, 16) + 4) * cell, BAND * (_round_up(n, 64) + 16)
        size += item_at + paid + offers + gains + columns
    if way == Way.WALK:
        # `WalkMemory` has five `ByItem` (own, down, across and two gains), each of 8 or 16 lines of 80 bytes.
        # It has 64 bytes of masks for each thread, the row `v`, 32 bans of 4 bytes, and two arrays of 256 bytes.
        by_item, masks, bans_and_bytes = 640 if threads == 32 else 1280, 64 * threads, 128 + 2 * 256
        size += 5 * by_item + masks + row_chunks(form) * VECTOR_BYTES + bans_and_bytes
    if way in TABLES:  # These are the factors `u` and `v`, for each row and each column of the table.
        size += (n + table_bytes(form) // n // cell) * _depth(form) * word
    return size + (table_bytes(form) if way == Way.SHARED_TABLE else 0)


def _blocks_that_fit(shared: int, limits: DeviceLimits) -> int:
    """Return how many blocks with `shared` bytes of shared memory each fit one multiprocessor."""
    if shared > limits.shared_per_block:
        return 0
    reserved = 1024 if limits.arch >= 80 else 0  # the bytes that CUDA keeps for each block
    return max(1, limits.shared_per_multiprocessor // _round_up(shared + reserved, 256))


def _odd_vectors(size: int) -> int:
    """Return the least odd number of 16-byte vectors that hold `size` bytes.

    With an odd number to a row, successive rows start in different banks of shared memory.
    """
    return -(-size // VECTOR_BYTES) | 1


def _round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit

"""How chains are laid on a device. All layouts give the same bits; only the speed differs."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from manychain.gpu.cupy.seam import DeviceLimits
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import DenseForm, count_paired
from manychain.strategies.dense.walks import suits_a_device

VECTOR_BYTES = 16
BAND = 8  # rows of kernels/bands.cuh
# On a multiprocessor. Each then has 80 registers, or 96 for entries of more than 16 bits. At a few sizes the
# assembler spills some bytes all the same; bench/speed/gpu_kernels.py shows that.
BUSY_THREADS, BUSY_WIDE_THREADS = 768, 640
BUSY_BAND_THREADS = 512  # Each then has 128 registers.
MOST_BLOCKS = 16  # on a multiprocessor of sm_75 or sm_86; others hold more
LARGEST_TABLE_FOR_A_WARP = 40
LARGEST_FOR_A_WARP = 1024  # beyond this, one warp's restart could outlast a display's watchdog
WALKING_THREADS = 256  # on a multiprocessor, so that each has 255 registers
LARGEST_SMALL_WALK, LARGEST_WALK_OF_A_WARP = 48, 104
MOST_BUILD_TRAFFIC = 2**27  # bytes moved to build one table in global memory, which every launch must do


class Way(IntEnum):
    """To a delta. kernels/shape.cuh has the same numbers."""

    BANDS = 0
    SUMS = 1
    SHARED_TABLE = 2
    GLOBAL_TABLE = 3
    WALK = 4


TABLES = Way.SHARED_TABLE, Way.GLOBAL_TABLE
FEWEST_CREWS = {Way.BANDS: 2, Way.SUMS: 8}  # in a block, below which another way is faster


@dataclass(frozen=True)
class Layout:
    way: Way
    threads: int  # of the crew that runs a chain
    crews: int  # in a block
    blocks: int  # resident on the whole device
    shared_bytes: int  # of a block
    scratch_bytes: int  # of global memory, for each block
    defines: dict[str, int]

    @property
    def width(self) -> int:
        return self.crews * self.blocks

    @property
    def has_table(self) -> bool:
        return self.way in TABLES

    def __str__(self) -> str:
        return f"{self.way.name.lower().replace('_', '-')}-{self.threads}"


def choose_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """The one that should be fastest for hot chains, if any suits them, and then the one for cold chains."""
    chosen = hot_layouts(form, limits)[:1] + cold_layouts(form, limits)[:1]
    if not chosen:
        raise BackendError(
            f"a chain of {form.size} items does not fit the shared memory of {limits.name}; use --backend cpu"
        )
    return chosen


def all_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    return hot_layouts(form, limits) + cold_layouts(form, limits)


def hot_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """A warp for each chain, and as many in one block as fit. The more promising comes first."""
    layouts = []
    for way in FEWEST_CREWS if form.size <= LARGEST_FOR_A_WARP else ():
        fitting = (limits.shared_per_block - _matrix_bytes(form, way)) // _crew_bytes(form, way, 32)
        if fitting >= FEWEST_CREWS[way]:
            layouts.append(
                _layout(form, limits, way, 32, min(fitting, _busy_threads(form, limits, way) // 32))
            )
    return layouts


def cold_layouts(form: DenseForm, limits: DeviceLimits) -> list[Layout]:
    """A block for each chain. The most promising comes first."""
    n = form.size
    # Where few tables fit a multiprocessor, each needs more warps to keep it busy.
    crowded = _blocks_that_fit(_crew_bytes(form, Way.SHARED_TABLE, 128), limits) <= 2
    widths = (32, 128) if n <= LARGEST_TABLE_FOR_A_WARP else (256, 128) if crowded else (128, 32)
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
    """Bytes where they are enough, since one instruction multiplies four."""
    if form.flow.dtype != np.int16:
        return form.flow.dtype
    least, most = min(form.flow.min(), form.distance.min()), max(form.flow.max(), form.distance.max())
    if least >= -128 and most <= 127:
        return np.dtype(np.int8)
    return np.dtype(np.int16)


def packed(form: DenseForm, matrix: np.ndarray, way: Way) -> np.ndarray:
    """Return the flows or distances as kernels/shape.cuh describes them."""
    entry, n = entry_type(form), form.size
    if way == Way.BANDS:
        planes = np.zeros((len(matrix), _digits(matrix), n, _line_bytes(n)), np.int8)
        rest = matrix.astype(np.int64)
        for digit in range(planes.shape[1]):
            planes[:, digit, :, :n] = rest.astype(np.int8)
            rest = (rest + 128) >> 8
        return np.pad(planes.ravel(), (0, _round_up(n, 32)))
    rows = np.zeros((n, row_chunks(form) * VECTOR_BYTES // entry.itemsize), entry)
    for layer, entries in enumerate(matrix):
        rows[:, layer * _round_up(n, 4) :][:, :n] = entries
    return rows


def _digits(values: np.ndarray) -> int:
    """Return how many digits from −128 to 127 write all these values to the base 256, modulo 2**64."""
    least, most = int(values.min(initial=0)), int(values.max(initial=0))
    ones = ((count, (256**count - 1) // 255) for count in range(1, 8))
    return next((count for count, unit in ones if -128 * unit <= least and most <= 127 * unit), 8)


def _band_defines(form: DenseForm, limits: DeviceLimits) -> dict[str, int]:
    widest = min(int(form.distance.max()) - int(form.distance.min()), 2**63 - 1)
    of_differences = 1 << (_digits(np.array([widest])) - 1).bit_length()  # It must divide a tile's 8 columns.
    return {
        "ARCH": limits.arch,
        "FLOW_DIGITS": _digits(form.flow),
        "DISTANCE_DIGITS": _digits(form.distance),
        "DIFFERENCE_DIGITS": min(of_differences, max(4, _delta_bytes(form))),
    }


def _line_bytes(n: int) -> int:
    return _odd_vectors(n + 1) * VECTOR_BYTES


def _depth(form: DenseForm) -> int:
    """Return how many updates go into a table together."""
    return _round_up(len(form.flow), 4)


def row_chunks(form: DenseForm) -> int:
    return _odd_vectors(len(form.flow) * _round_up(form.size, 4) * entry_type(form).itemsize)


def table_bytes(form: DenseForm) -> int:
    return form.size * _odd_vectors(form.size * _delta_bytes(form)) * VECTOR_BYTES


def build_traffic(form: DenseForm) -> int:
    return 2 * table_bytes(form) * form.size * len(form.flow) // _depth(form)


def _layout(form: DenseForm, limits: DeviceLimits, way: Way, threads: int, crews: int) -> Layout:
    shared = _matrix_bytes(form, way) + crews * _crew_bytes(form, way, threads)
    busy = max(1, _busy_threads(form, limits, way) // (crews * threads))
    blocks_each = min(_blocks_that_fit(shared, limits), busy, MOST_BLOCKS)
    blocks = blocks_each * limits.multiprocessors
    scratch = table_bytes(form) if way == Way.GLOBAL_TABLE else 0
    if scratch:
        blocks = min(blocks, limits.free_memory // 8 // scratch)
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
    return form.linear.itemsize


def _matrix_bytes(form: DenseForm, way: Way) -> int:
    n = form.size
    if way == Way.BANDS:
        planes = len(form.flow) * (_digits(form.flow) + _digits(form.distance))
        return planes * n * _line_bytes(n) + 2 * _round_up(n, 32)
    return 2 * n * row_chunks(form) * VECTOR_BYTES if way == Way.WALK else 0


def _crew_bytes(form: DenseForm, way: Way, threads: int) -> int:
    """The size of `Crew` in kernels/shape.cuh, which asserts it."""
    n, cell = form.size, _delta_bytes(form)
    word = max(4, cell)
    window, finds, books = 48 * min(threads, 128), threads, 176
    size = window + finds + _round_up(2 * n, 64 if way == Way.BANDS else VECTOR_BYTES) + books
    if way == Way.BANDS:
        item_at, paid, gains = 2 * _round_up(n, 32), _round_up(n, 4) * word, (_round_up(n, 32) + 16) * cell
        offers, columns = BAND * (_round_up(n, 16) + 4) * cell, BAND * (_round_up(n, 64) + 16)
        size += item_at + paid + offers + gains + columns
    if way == Way.WALK:
        by_item, masks, bans_and_bytes = 640 if threads == 32 else 1280, 64 * threads, 128 + 2 * 256
        size += 5 * by_item + masks + row_chunks(form) * VECTOR_BYTES + bans_and_bytes
    if way in TABLES:
        size += (n + table_bytes(form) // n // cell) * _depth(form) * word
    return size + (table_bytes(form) if way == Way.SHARED_TABLE else 0)


def _blocks_that_fit(shared: int, limits: DeviceLimits) -> int:
    if shared > limits.shared_per_block:
        return 0
    reserved = 1024 if limits.arch >= 80 else 0  # by CUDA, for each block
    return max(1, limits.shared_per_multiprocessor // _round_up(shared + reserved, 256))


def _odd_vectors(size: int) -> int:
    return -(-size // VECTOR_BYTES) | 1


def _round_up(size: int, unit: int) -> int:
    return -(-size // unit) * unit

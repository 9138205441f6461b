"""The problem laid out for vector instructions, with one thread's scratch memory."""

from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline
from manychain.chains.state import CHAIN
from manychain.cpu.ties import Ties, no_ties
from manychain.cpu_ref.chain import Matrices
from manychain.strategies.dense.integers.form import DenseForm, count_paired

LANES = 16
PAIRS = 2 * LANES
BAND = 8  # rows whose deltas are computed together
TILE = BAND * LANES
BLOCK = 1024  # steps whose random numbers are made at once
LANE_DRAWS = 256  # the same, for each of the chains that run in lockstep
LARGEST_IN_LOCKSTEP = 200  # beyond this n, their distances are too far from the cache
LARGEST_TABLE = 1024  # beyond this n, building a table would hold up Ctrl-C
NEVER = 2**30
SPARSE = 64  # lists of edges are faster than vectors where at most one flow in so many is not zero

# Which of `table` and `placed` holds for `p`, what the other way would have saved, and the temperature, as a
# slope, up to which the table has lately paid. And by how much the penalties of `ties` exceed their least.
KEPT = np.dtype(
    [
        ("tabled", np.bool_),
        ("placed", np.bool_),
        ("regret", np.int64),
        ("cold", np.float32),
        ("breach", np.int64),
    ],
    align=True,
)


# Of a lane: its chain, the ticks at which its stretch began and will end; its
# temperature; and its chain's counts when its heat was last judged.
_BOOKS = "member", "begun", "due", "mantissa", "shift", "step", "accepted"
BOOKS = np.dtype([(name, np.int64) for name in _BOOKS], align=True)


class Lanes(NamedTuple):
    """One thread's scratch for chains that run in lockstep."""

    stride: int  # of a row; an odd number of cache lines. 0 where the problem does not suit lanes
    side_by_side: np.ndarray  # distance[p[i], p[j]] as [i][j][lane]
    cells: np.ndarray  # [i][j]: where the lower triangle has their distance
    p: np.ndarray  # [item][lane]
    records: np.ndarray
    books: np.ndarray
    draws: np.ndarray  # [tick][lane], as a ring
    slopes: np.ndarray
    costs: np.ndarray
    best_costs: np.ndarray
    breaches: np.ndarray  # as in KEPT
    accepted: np.ndarray  # in this stretch
    uphill: np.ndarray
    changed: np.ndarray  # the tick after which the cost last changed in this stretch, or -1
    too_cold: np.ndarray  # one number: the temperature, as a slope, at which chains have lately left


class Edges(NamedTuple):
    """The flows that are not zero, item by item. All is empty where there are too many for that to pay."""

    starts: np.ndarray
    items: np.ndarray
    layers: np.ndarray  # where the layer starts in a row
    flows: np.ndarray


class ByKind(NamedTuple):
    """The flows as `by_kind` needs them, in a row for each kind. All is empty where kinds are too many."""

    firsts: np.ndarray  # the first item of each kind
    rows: np.ndarray  # for each item, where its kind's row starts; item n has a row of zeros
    flows: np.ndarray
    own_edges: np.ndarray  # costs by kind leave so many times a pair's distance out of its delta


class Workspace(NamedTuple):
    """Arrays are flat and padded with zeros. A matrix row holds its layers one after the other."""

    n: int
    width: int  # n, padded to whole vectors
    length: int  # width times the number of layers
    paired: int  # the part of a row whose layers come in pairs, the second the first transposed
    stride: int  # from band to band; an odd number of tiles, so that a column spreads over the cache's sets
    update_price: int  # what an update of the table costs, in deltas computed without it
    flow: np.ndarray  # in tiles: see `cell`
    flow_strips: np.ndarray  # [strip of LANES rows][pair of columns][row][2], for flow times a vector
    distance: np.ndarray  # [place][length]
    linear: np.ndarray  # [place][item], or empty
    kinds: np.ndarray
    edges: Edges
    by_kind: ByKind
    ties: Ties
    counting: np.ndarray  # 0, 1, 2, …
    # From here on: scratch, for the chain that the thread is running.
    record: np.ndarray
    p: np.ndarray
    kept: np.ndarray  # a KEPT
    placed: np.ndarray  # distance[p[i], p[j]], in tiles; kept only while the table is not
    table: np.ndarray  # delta(r,s) + diagonal[r] + diagonal[s] for r > s, in strips: see `slot`
    diagonal: np.ndarray
    narrow: np.ndarray  # a row of entries
    pairs: np.ndarray  # two rows of pairs of entries
    wide: np.ndarray  # two rows of deltas
    draws: np.ndarray  # a block of acceptance draws, with LANES spare entries on each side
    moves: np.ndarray  # a block of move draws


@inline
def cell(space: Workspace, row: int, column: int) -> int:
    """Tiles are BAND rows of LANES columns, so that a band's rows lie at fixed distances from each other."""
    return (
        (row >> 3) * space.stride
        + (row & (BAND - 1)) * LANES
        + (column & -LANES) * BAND
        + (column & (LANES - 1))
    )


@inline
def transposed(space: Workspace, layer: int) -> int:
    """Where the last layer of a term starts in a row, given its first."""
    return layer + space.width * (layer < space.paired)


@inline
def slot(space: Workspace, r: int, s: int) -> int:
    """The table is strips of LANES columns, so that an update runs through memory in order."""
    return (s & -LANES) * space.n + r * LANES + (s & (LANES - 1))


def new_workspace(qap: DenseForm | Matrices, update_price: int | None = None) -> Workspace:
    layers, n, _ = qap.flow.shape
    padding = -n % LANES
    width = n + padding
    length = layers * width
    entry, delta = qap.flow.dtype, qap.linear.dtype
    sparse = update_price is None and np.count_nonzero(qap.flow) * SPARSE <= qap.flow.size
    few_kinds = update_price is None and not sparse and len(np.unique(qap.kinds)) <= _most_kinds(n)
    by_kind = _by_kind(qap, np.unique(qap.kinds if few_kinds else qap.kinds[:0]), width)
    if few_kinds:
        update_price = 12 + 2 * len(by_kind.firsts)
    elif update_price is None:
        update_price = 24 + 3 * n // 4 if n <= LARGEST_TABLE and not sparse else NEVER
    tabled = update_price < NEVER and not few_kinds

    flow, distance = (
        np.hstack([np.pad(layer, (0, padding)) for layer in each]) for each in (qap.flow, qap.distance)
    )
    tiles = np.zeros((width // BAND, length // LANES | 1, BAND, LANES), entry)
    tiles[:, : length // LANES] = flow.reshape(width // BAND, BAND, -1, LANES).transpose(0, 2, 1, 3)
    strips = flow.reshape(width // LANES, LANES, -1, 2).transpose(0, 2, 1, 3)
    return Workspace(
        n=n,
        width=width,
        length=length,
        paired=width * count_paired(qap.flow, qap.distance),
        stride=tiles[0].size,
        update_price=update_price,
        flow=aligned_copy(tiles),
        flow_strips=aligned_copy(strips if tabled else strips[:0]),
        distance=aligned_copy(distance),
        linear=aligned_copy(np.pad(qap.linear.T, (0, padding)) if qap.linear.size else qap.linear),
        kinds=aligned_copy(np.pad(qap.kinds, (0, padding + BAND))),
        edges=_edges(flow[: n if sparse else 0], width),
        by_kind=by_kind,
        ties=no_ties(),
        counting=np.arange(LANES, dtype=np.uint64),
        record=aligned(1, CHAIN),
        p=aligned(width, np.int32),
        kept=aligned(1, KEPT),
        placed=aligned(tiles.size, entry),
        table=aligned(width * n + 4 * LANES if tabled else by_kind.flows.size, delta),
        diagonal=aligned(width, delta),
        narrow=aligned(length, entry),
        pairs=aligned(4 * width, entry),
        wide=aligned(2 * width, delta),
        draws=aligned(BLOCK + 2 * LANES, np.uint16),
        moves=aligned(BLOCK, np.uint32),
    )


def with_own_scratch(space: Workspace) -> Workspace:
    """For another thread, which shares the problem."""
    scratch = Workspace._fields[Workspace._fields.index("record") :]
    fields = space._asdict()
    fields.update({name: aligned(fields[name].size, fields[name].dtype) for name in scratch})
    return Workspace(**fields)


def new_lanes(space: Workspace) -> Lanes:
    n, entry = space.n, space.flow.dtype
    suits = (
        entry == np.int16
        and space.length == space.width
        and n <= LARGEST_IN_LOCKSTEP
        and not len(space.edges.starts)
    )
    stride = ((n + 1) // 2 | 1) * PAIRS if suits else 0
    cells = np.add.outer(np.arange(space.width * suits) * stride, np.arange(space.width * suits) * LANES)
    return Lanes(
        stride,
        side_by_side=aligned((n + 1) * stride, entry),
        cells=aligned_copy(np.maximum(cells, cells.T).astype(np.int32)),
        p=aligned(n * LANES, np.int16).reshape(n, LANES),
        records=aligned(LANES, CHAIN),
        books=aligned(LANES, BOOKS),
        draws=aligned(LANE_DRAWS * LANES, np.uint16),
        slopes=aligned(LANES, np.float32),
        costs=aligned(LANES, np.int64),
        best_costs=aligned(LANES, np.int64),
        breaches=aligned(LANES, np.int64),
        accepted=aligned(LANES, np.int16),
        uphill=aligned(LANES, np.int16),
        changed=aligned(LANES, np.int16),
        too_cold=aligned(1, np.float32),
    )


def _edges(flow: np.ndarray, width: int) -> Edges:
    rows, columns = np.nonzero(flow)
    starts = np.searchsorted(rows, np.arange(len(flow) + 1 if len(flow) else 0))
    items, layers = columns % width, columns // width * width
    return Edges(starts, items.astype(np.int32), layers.astype(np.int32), flow[rows, columns])


def _most_kinds(n: int) -> int:
    """On a small problem the table of deltas is faster, and the costs of many kinds would hold up Ctrl-C."""
    return min(n // 8, 64) if n >= 128 else 0


def _by_kind(qap: DenseForm | Matrices, firsts: np.ndarray, width: int) -> ByKind:
    (layers, n, _), kinds, count = qap.flow.shape, qap.kinds, len(firsts)
    rows = np.pad(np.searchsorted(firsts, kinds), (0, width + 1 - n), constant_values=count)
    both = np.zeros((2, count + 1, layers, width), qap.linear.dtype)
    if count:
        # With its flow to a twin in place of the zero on the diagonal, an item has the same row as its twins.
        lasts = n - 1 - np.unique(kinds[::-1], return_index=True)[1]
        within = qap.flow[:, firsts, lasts].astype(both.dtype)
        flows, back = (each[:, firsts].astype(both.dtype) for each in (qap.flow, qap.flow.transpose(0, 2, 1)))
        own_edges = flows + back - within[:, :, None] - within[:, None, rows[:n]]
        flows[:, np.arange(count), firsts] = within
        both[:, :count, :, :n] = np.stack([flows, own_edges]).transpose(0, 2, 1, 3)
    return ByKind(firsts.astype(np.int32), (rows * layers * width).astype(np.int32), *map(aligned_copy, both))


def aligned(count: int, dtype: np.typing.DTypeLike) -> np.ndarray:
    """Zeros that start a cache line, and share none with another thread's."""
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 128, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    copy = aligned(array.size, array.dtype)
    copy.reshape(array.shape)[:] = array
    return copy

"""A QAP's matrices laid out for vector instructions, with one thread's scratch memory.

The form is the problem in integers: see manychain/strategies/dense/integers/form.py. p[i] is item i's place, and
a delta is what a swap of two items would add to the cost.

- The cost is a sum over layers, each a flow matrix with its distance matrix. A layer is symmetric, or one of a
  pair whose second is the first transposed. Kernels name a layer by the offset at which it starts in a row.
- Items are twins, or of one kind, if swapping them never changes the cost.
- A way is a technique for computing deltas, and has a file in cpu/ways/. A chain that accepts many swaps uses the
  hot way, which keeps no table: "permuted", "placed" or "edges". One that accepts few uses the cold way, which
  keeps one: "table" or "by_kind". A workspace has one hot way and at most one cold way, and only their arrays.
  A `Variant` (cpu/variant.py) is the choice of ways and integer types that one kernel is compiled for.
- A lane is one entry of a vector. In lockstep (cpu/lockstep.py) each lane runs a chain of its own.
- A band is BAND neighbouring rows of a matrix, and a tile is LANES columns of a band. A strip is LANES
  neighbouring columns or rows.
- Ties are rules on pairs of items, which are enforced by penalties: see cpu/ties.py.
- A slope is a temperature times a negative constant, and `heat_of` gives its absolute value: see cpu/blocks.py.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from manychain.chains.compiling import inline
from manychain.chains.packing import Constant
from manychain.chains.state import CHAIN
from manychain.cpu.blocks import BLOCKS_AT_ONCE
from manychain.cpu.ties import Ties, no_ties
from manychain.cpu.variant import DIGIT_BITS, REGISTER, Variant, prices_of
from manychain.cpu_ref.chain import Matrices
from manychain.strategies.dense.integers.form import DenseForm, count_paired

LANES = 16  # the lanes of a vector, and so the most chains in lockstep
PAIRS = 2 * LANES  # the entries in a vector that has two for each lane
BAND = 8  # the rows whose deltas are computed together
TILE = BAND * LANES  # the entries in a tile
BLOCK = 1024  # the steps whose random numbers are made at once
LANE_DRAWS = 256  # the steps whose random numbers are made at once for a chain in lockstep

# A workspace keeps this record from one call of cpu/chain.py to the next.
KEPT = np.dtype(
    [
        ("tabled", np.bool_),  # whether the table is up to date for `p`
        ("prepared", np.bool_),  # whether the hot way is ready for `p`
        # The time that the way not in use would have saved, in units of one delta computed without a table. A
        # chain changes between its hot and cold ways once this exceeds `change_price`.
        ("regret", np.int64),
        ("cold", np.float32),  # the temperature, as in `heat_of`, up to which the table has lately paid
        ("breach", np.int64),  # by how much the penalties of `ties` exceed their least
    ],
    align=True,
)


# Each lane in lockstep has this record. A tick is one step of all lanes, and a stretch is the ticks that a lane
# makes between two updates of its chain's record. `member` is the chain's row in `Chains`. `begun` and `due` are
# the ticks at which its stretch began and will end. `mantissa` and `shift` are its temperature in fixed point.
# `step` and `accepted` are the chain's counts when its rate of acceptance was last judged.
_BOOKS = "member", "begun", "due", "mantissa", "shift", "step", "accepted"
BOOKS = np.dtype([(name, np.int64) for name in _BOOKS], align=True)


class Lanes(NamedTuple):
    """One thread's scratch memory for chains that run in lockstep. Most arrays have an entry for each lane."""

    coldest: int  # the steps for each acceptance beyond which a chain is faster by itself
    stride: int  # the length of a row of `side_by_side`, an odd number of cache lines; 0 for other ways
    side_by_side: np.ndarray  # distance[p[i], p[j]] as [i][j][lane]
    cells: np.ndarray  # [i][j]: where the lower triangle of `side_by_side` has the distance of items i and j
    p: np.ndarray  # the permutations, as [item][lane]
    by_lane: np.ndarray  # the permutations as [lane][item], for the permuted way
    records: np.ndarray  # copies of the chains' records
    books: np.ndarray  # the BOOKS records
    draws: np.ndarray  # the acceptance draws, as [tick][lane], in a ring of LANE_DRAWS ticks
    slopes: np.ndarray  # the temperatures, as slopes
    costs: np.ndarray
    best_costs: np.ndarray
    breaches: np.ndarray  # by how much each chain's penalties exceed their least
    accepted: np.ndarray  # the moves accepted in this stretch
    uphill: np.ndarray  # the moves accepted in this stretch that raised the cost
    changed: np.ndarray  # the tick after which the cost last changed in this stretch, or -1
    too_cold: np.ndarray  # one number: the temperature, as in `heat_of`, up to which chains stay out


class FlowLists(NamedTuple):
    """The flows that are not zero, item by item. The arrays are empty unless the hot way is "edges"."""

    starts: np.ndarray  # for each item, where its flows start in the other arrays
    items: np.ndarray  # for each flow, the item at its other end
    layers: np.ndarray  # for each flow, where its layer starts in a row
    flows: np.ndarray


class ByKind(NamedTuple):
    """The flows as ways/by_kind.py needs them, in a row for each kind of item. Other ways do not use them."""

    firsts: np.ndarray  # the first item of each kind
    rows: np.ndarray  # for each item, where its kind's row starts; item n has a row of zeros
    flows: np.ndarray  # [kind][layer][item]
    # own_edges[r,s] = flow[r,s] + flow[s,r] − within[r] − within[s], laid out like `flows`. within[i] is i's flow
    # to a twin, or 0 if it has none. A delta from the costs by kind needs this times the distance of r and s.
    own_edges: np.ndarray


class PermutedRows(NamedTuple):
    """The matrices cut into digits of DIGIT_BITS bits, for ways/permuted.py. They are empty for other ways."""

    span: Constant  # n, padded to whole registers
    # A vector has this many lanes: `span` rounded up to a power of two, or LLVM would take it apart. The lanes
    # beyond `span` are not used.
    lanes: Constant
    flow_digits: Constant
    distance_digits: Constant
    layers: int
    paired: int  # how many of the first layers come in pairs, the second the first transposed
    flow: np.ndarray  # [layer][digit][item][span]
    # For flow times a vector, the flows are also kept as [layer][digit][REGISTER items][four columns][item][4].
    flow_by_fours: np.ndarray
    distance: np.ndarray  # [layer][digit][place][span]
    # [r][s], in rows of `width`. Digits of differences of distances are raised by 128 to make them unsigned, and
    # this is what that adds to the delta of r and s.
    excess: np.ndarray


class Workspace(NamedTuple):
    """A dense form as the tuned kernels read it, and one thread's scratch memory.

    Arrays are flat and padded with zeros. A matrix row holds its layers one after the other.
    """

    # The first six fields are compiled in: see Variant.
    hot_way: str
    cold_way: str
    has_table: bool
    has_bands: bool  # whether the hot way can compute a band of deltas at once
    has_lanes: bool
    has_ties: bool
    n: int
    width: int  # n, padded to whole vectors
    length: int  # width times the number of layers
    paired: int  # the entries of a row whose layers come in pairs, the second the first transposed
    # Bands lie this many entries apart: an odd number of tiles, so that a column spreads over the cache's sets.
    stride: int
    update_price: int  # what an update of the table costs, in deltas computed without it
    change_price: int  # what building the table costs, in the same unit
    flow: np.ndarray  # the flows, in tiles: see `cell`
    flow_strips: np.ndarray  # [strip of LANES rows][pair of columns][row][2], for flow times a vector
    distance: np.ndarray  # [place][length]
    linear: np.ndarray  # [place][item], or empty
    kinds: np.ndarray  # each item's kind
    rows: PermutedRows
    edges: FlowLists
    by_kind: ByKind
    ties: Ties
    counting: np.ndarray  # 0, 1, 2, …
    # The fields from here on are scratch memory, for the chain that the thread is running.
    record: np.ndarray  # a copy of the chain's record
    p: np.ndarray  # a copy of the chain's permutation
    kept: np.ndarray  # one KEPT record
    placed: np.ndarray  # distance[p[i], p[j]], in tiles; out of date while the chain uses the table
    # The table holds delta(r,s) + diagonal[r] + diagonal[s] for r > s, in strips: see `slot`. Under the cold way
    # "by_kind", it and `diagonal` hold costs instead.
    table: np.ndarray
    diagonal: np.ndarray  # for each item, the part of the updates that all its pairs share: see ways/table.py
    narrow: np.ndarray  # a row in the type of the matrices' entries
    pairs: np.ndarray  # u and v of ways/table.py, interleaved: a row of (u, v), then one of (v, u)
    wide: np.ndarray  # two rows in the type of deltas
    sums: np.ndarray  # LANES partial sums for each of LANES deltas
    draws: np.ndarray  # a block of acceptance draws, with LANES spare entries on each side
    moves: np.ndarray  # a block of move draws
    lanes: Lanes


@inline
def cell(space: Workspace, row: int, column: int) -> int:
    """Return the index of an entry in `flow` or `placed`.

    They are stored in tiles, so that a band's rows lie at fixed distances from each other. The four terms are
    the band (`>> 3` divides by BAND), the row in the band, the tile in the band, and the column in the tile.
    """
    return (
        (row >> 3) * space.stride
        + (row & (BAND - 1)) * LANES
        + (column & -LANES) * BAND
        + (column & (LANES - 1))
    )


@inline
def transposed(space: Workspace, layer: int) -> int:
    """Return where a layer's transpose starts in a row: at the next layer in a pair, or else at itself."""
    return layer + space.width * (layer < space.paired)


@inline
def slot(space: Workspace, r: int, s: int) -> int:
    """Return the index of the swap r > s in the table of deltas.

    The table is stored in strips of LANES columns, so that an update runs through memory in order. The three
    terms are the strip (`& -LANES` rounds down to its first column), the row, and the column in the strip.
    """
    return (s & -LANES) * space.n + r * LANES + (s & (LANES - 1))


def new_workspace(form: DenseForm | Matrices, variant: Variant, ties: Ties | None = None) -> Workspace:
    """Lay out a form for this variant. The arrays of ways that the variant lacks stay empty."""
    layers, n, _ = form.flow.shape
    padding = -n % LANES
    width = n + padding
    length = layers * width
    entry, delta = variant.entry_type, variant.delta_type
    by_kind = _by_kind(
        form, np.unique(form.kinds if variant.cold_way == "by_kind" else form.kinds[:0]), width, delta
    )
    prices, tabled = prices_of(variant, n, len(by_kind.firsts)), variant.cold_way == "table"

    flow, distance = _padded(form.flow, width), _padded(form.distance, width)
    # [band][tile][row][column]. `| 1` makes the number of tiles odd: see `stride` in Workspace.
    tiles = np.zeros((width // BAND, length // LANES | 1, BAND, LANES), entry)
    tiles[:, : length // LANES] = flow.reshape(width // BAND, BAND, -1, LANES).transpose(0, 2, 1, 3)
    strips = flow.reshape(width // LANES, LANES, -1, 2).transpose(0, 2, 1, 3)
    return Workspace(
        hot_way=variant.hot_way,
        cold_way=variant.cold_way,
        has_table=variant.cold_way != "none",
        has_bands=variant.hot_way != "edges",
        has_lanes=variant.has_lanes,
        has_ties=variant.has_ties,
        n=n,
        width=width,
        length=length,
        paired=width * count_paired(form.flow, form.distance),
        stride=tiles[0].size,
        update_price=prices.update,
        change_price=prices.change,
        flow=aligned_copy(tiles),
        flow_strips=aligned_copy(strips if tabled and variant.hot_way == "placed" else strips[:0]),
        distance=aligned_copy(distance),
        linear=aligned_copy(np.pad(form.linear.T, (0, padding if form.linear.size else 0)).astype(delta)),
        kinds=aligned_copy(np.pad(form.kinds, (0, padding + BAND))),
        rows=_rows(form, variant, width),
        edges=_edges(flow[: n if variant.hot_way == "edges" else 0], width),
        by_kind=by_kind,
        ties=ties or no_ties(),
        counting=np.arange(BLOCKS_AT_ONCE, dtype=np.uint64),
        record=aligned(1, CHAIN),
        p=aligned(max(width, _lanes_of(variant.span)), np.uint8 if variant.span else np.int16),
        kept=aligned(1, KEPT),
        placed=aligned(tiles.size if variant.hot_way == "placed" else 0, entry),
        # An update takes four rows at a time, and may run into the four spare ones at the end.
        table=aligned(width * n + 4 * LANES if tabled else by_kind.flows.size, delta),
        diagonal=aligned(width, delta),
        narrow=aligned(length + _lanes_of(variant.span), entry),
        pairs=aligned(4 * width, entry),
        wide=aligned(2 * width + _lanes_of(variant.span), delta),
        sums=aligned(LANES * LANES, np.int32),
        draws=aligned(BLOCK + 2 * LANES, np.uint16),
        moves=aligned(BLOCK, np.uint32),
        lanes=_lanes(variant, n, prices.coldest_in_lanes),
    )


def with_own_scratch(space: Workspace) -> Workspace:
    """Return a workspace for another thread, which shares the form's arrays and has scratch memory of its own."""
    fields = space._asdict()
    for name in Workspace._fields[Workspace._fields.index("record") : -1]:
        fields[name] = aligned(fields[name].size, fields[name].dtype)
    lanes = space.lanes._asdict()
    for name in Lanes._fields[Lanes._fields.index("side_by_side") :]:
        lanes[name] = aligned_copy(lanes[name]).reshape(lanes[name].shape)
    return Workspace(**fields)._replace(lanes=Lanes(**lanes))


def _lanes(variant: Variant, n: int, coldest: int) -> Lanes:
    is_side_by_side = variant.has_lanes and variant.hot_way == "placed"
    # A cache line holds PAIRS 16-bit entries, which are the vectors of two items.
    stride = ((n + 1) // 2 | 1) * PAIRS if is_side_by_side else 0
    items = np.arange(n + -n % LANES if is_side_by_side else 0)
    cells = np.add.outer(items * stride, items * LANES)
    return Lanes(
        coldest,
        stride,
        side_by_side=aligned((n + 1) * stride, variant.entry_type),
        cells=aligned_copy(np.maximum(cells, cells.T).astype(np.int32)),
        p=aligned(n * LANES, np.int16).reshape(n, LANES),
        by_lane=aligned(LANES * variant.span, np.uint8).reshape(LANES, -1),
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


def _padded(layers: np.ndarray, width: int) -> np.ndarray:
    """Return the layers side by side, each padded to a square of this width."""
    return np.hstack([np.pad(layer, (0, width - len(layer))) for layer in layers])


def _rows(form: DenseForm | Matrices, variant: Variant, width: int) -> PermutedRows:
    """Return the matrices cut into digits for the permuted way, or empty ones if the variant has another way."""
    layers = len(form.flow) if variant.span else 0
    flow, distance = form.flow[:layers].astype(np.int32), form.distance[:layers].astype(np.int32)
    flows = flow.sum(axis=0, dtype=np.int32) if layers else np.zeros((0, 0), np.int32)
    # A delta is Σ_k u[k]·v[k], as in ways/permuted.py. Raising v by `raised_by` adds that times Σ_k u[k].
    # u[k] is flow[r,k] − flow[s,k], except that u[r] is flow[r,s]. That exception gives the last two terms.
    sums_of_u = np.subtract.outer(flows.sum(axis=1), flows.sum(axis=1)) + flows + flows.T
    raised_by = sum(128 << DIGIT_BITS * digit for digit in range(variant.distance_digits))
    flow_digits = _in_digits(flow, variant.flow_digits, variant.span)
    # As one uint32, four neighbouring columns stay together when the axes are swapped below.
    tiles = flow_digits.view(np.uint32).reshape(-1, REGISTER, max(1, variant.span // 4))
    return PermutedRows(
        span=Constant(variant.span),
        lanes=Constant(_lanes_of(variant.span)),
        flow_digits=Constant(variant.flow_digits),
        distance_digits=Constant(variant.distance_digits),
        layers=layers,
        paired=count_paired(flow, distance),
        flow=aligned_copy(flow_digits),
        flow_by_fours=aligned_copy(tiles.swapaxes(1, 2)).view(np.uint8),
        distance=aligned_copy(_in_digits(distance, variant.distance_digits, variant.span)),
        excess=aligned_copy(
            np.pad(raised_by * sums_of_u, (0, width - len(flows) if layers else 0)).astype(np.int32)
        ),
    )


def _lanes_of(span: int) -> int:
    """Return `span` rounded up to a power of two, or 0 for 0."""
    return 1 << (span - 1).bit_length() if span else 0


def _in_digits(layers: np.ndarray, digits: int, span: int) -> np.ndarray:
    """Return the digits of each entry less the least entry, as [layer][digit][row][column].

    Deltas use only differences of entries, which the subtraction leaves unchanged.
    """
    planes, n = np.zeros((len(layers), digits, span, span), np.uint8), layers.shape[1]
    for digit in range(digits):
        planes[:, digit, :n, :n] = (layers - layers.min()) >> DIGIT_BITS * digit & (2**DIGIT_BITS - 1)
    return planes


def _edges(flow: np.ndarray, width: int) -> FlowLists:
    rows, columns = np.nonzero(flow)
    starts = np.searchsorted(rows, np.arange(len(flow) + 1 if len(flow) else 0))
    items, layers = columns % width, columns // width * width
    return FlowLists(starts, items.astype(np.int32), layers.astype(np.int32), flow[rows, columns])


def _by_kind(form: DenseForm | Matrices, firsts: np.ndarray, width: int, delta_type: str) -> ByKind:
    """Return the flows by kind. `firsts` has the first item of each kind, or is empty if the way is not used."""
    (layers, n, _), kinds, count = form.flow.shape, form.kinds, len(firsts)
    rows = np.pad(np.searchsorted(firsts, kinds), (0, width + 1 - n), constant_values=count)
    both = np.zeros((2, count + 1, layers, width), delta_type)
    if count:
        # With its flow to a twin in place of the zero on the diagonal, an item has the same row as its twins.
        lasts = n - 1 - np.unique(kinds[::-1], return_index=True)[1]
        within = form.flow[:, firsts, lasts].astype(both.dtype)
        flows, back = (
            each[:, firsts].astype(both.dtype) for each in (form.flow, form.flow.transpose(0, 2, 1))
        )
        own_edges = flows + back - within[:, :, None] - within[:, None, rows[:n]]
        flows[:, np.arange(count), firsts] = within
        both[:, :count, :, :n] = np.stack([flows, own_edges]).transpose(0, 2, 1, 3)
    return ByKind(firsts.astype(np.int32), (rows * layers * width).astype(np.int32), *map(aligned_copy, both))


def aligned(count: int, dtype: DTypeLike) -> np.ndarray:
    """Return zeros that start a cache line, and share none with another thread's.

    A kernel may read up to a register beyond their end.
    """
    size = count * np.dtype(dtype).itemsize
    memory = np.zeros(size + 3 * REGISTER, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype)


def aligned_copy(array: np.ndarray) -> np.ndarray:
    """Return a flat copy of the array in `aligned` memory."""
    copy = aligned(array.size, array.dtype)
    copy.reshape(array.shape)[:] = array
    return copy

"""The tuned kernel for walks, which always move: greedy search, and tabu search if `program.span` is not 0.

A table gives the delta of each swap r > s as table[r, s] − diagonal[r] − diagonal[s]. After a swap, every cell
[i, j] gains u[i]·v[j] + u[j]·v[i], for two vectors that cpu/ways/table.py defines and leaves in `space.pairs`. A
move makes one pass over the table, which both applies the last swap's update and finds the least delta.

The table is stored in strips of LANES = 16 columns, so that one row of a strip is a vector. Bit s % 16 of
masks[(s >> 4)·n + r] says whether r and s may swap. It hides the upper triangle, twins (interchangeable items),
and for one pass the swaps that the tabu memory bans (manychain/chains/bans.py). A tie here is one of several
equally good swaps.

A *delta* is what a swap would add to the cost, and a *move* is a swap that is made. `space.p[i]` is the place of
item i. `at` and `put` read and write one entry, and `load` and `store` one vector. `hot` (cpu/ways/hot.py) gives
the cost and prepares the workspace. manychain/chains/state.py explains a chain's fields, such as its *work*.

The kernel must give the bits of cpu_ref/walk.py, which tests/cpu/test_walks_equal_reference.py and `manychain
verify` check.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.bans import forget, longest_tenure, recall, remember, steps_of_a_move
from manychain.chains.compiling import inline, plain_kernel
from manychain.chains.draws import ACCEPT_STREAM
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move, table_work
from manychain.chains.packing import Packed
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains, new_chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.swaps import shuffle
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.blocks import fill_block
from manychain.cpu.chain import copy
from manychain.cpu.variant import Variant, walk_variant
from manychain.cpu.vectors import (
    at,
    blend,
    count_bits,
    load,
    lowest_bit,
    minimum,
    nonzero_lanes,
    pair_products,
    put,
    smallest,
    store,
)
from manychain.cpu.ways import hot
from manychain.cpu.ways.table import begin_update, build_table, strip_of_deltas, tabled_delta
from manychain.cpu.workspace import BLOCK, LANES, PAIRS, Workspace, aligned, aligned_copy, new_workspace
from manychain.cpu_ref.chain import Matrices
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import MOST_SPAN

ALL_LANES = 2**LANES - 1


class WalkSpace(NamedTuple):
    """A workspace, with the further arrays that one thread needs for walks."""

    space: Workspace
    highest: int  # the largest value of the type of deltas
    # This is 1 unless all items are twins. A boolean would be compiled in, and need a kernel of its own.
    has_moves: int
    masks: np.ndarray  # for each row of each strip, a bit for each of its swaps that may be made
    minima: np.ndarray  # for each item s, the least delta of its swaps with an item r > s
    item_at: np.ndarray  # for each place, the item that is there
    lifted: np.ndarray  # for each ban, the index of the mask that it changed, and that mask as it was before
    row_ties: np.ndarray  # for each item r, how many of its swaps with an item s < r have the least delta


def walk_backend(form: DenseForm, threads: int) -> Backend:
    variant = walk_variant(form)
    backend = ThreadedBackend("cpu", advance, lambda: Packed(_new_walk_space(form, variant)), threads)
    backend.least_work = 2 * table_work(form.size)
    return backend


def idle_walk(variant: Variant) -> tuple[Any, ...]:
    """Return the kernel for this variant, and arguments of its types with no chain to run."""
    entries, deltas = np.ones((1, 2, 2), variant.entry_type), np.zeros((0, 0), variant.delta_type)
    space = _new_walk_space(Matrices(entries, entries, deltas, np.zeros(2, np.int16)), variant)
    program = assemble([hold(1)], [FOREVER], size=2, seed=0)
    return advance, Packed(space), program, new_chains(0, 2, 0), np.arange(0), 0


def _new_walk_space(form: DenseForm | Matrices, variant: Variant) -> WalkSpace:
    space = new_workspace(form, variant)
    is_move = np.pad(np.tril(form.kinds[:, None] != form.kinds), [(0, 0), (0, space.width - space.n)])
    # Pack each row of each strip into 16 bits. Four spare masks follow, since a pass takes four rows at a time.
    masks = is_move.reshape(space.n, -1, LANES).transpose(1, 0, 2) @ (1 << np.arange(LANES))
    return WalkSpace(
        space=space,
        highest=np.iinfo(space.table.dtype).max,
        has_moves=int(form.kinds.any()),
        masks=aligned_copy(np.pad(masks.ravel(), (0, 4)).astype(np.uint16)),
        minima=aligned(space.width, space.table.dtype),
        item_at=aligned(space.width, np.int32),
        lifted=aligned(4 * MOST_SPAN, np.int32),  # two bans for each remembered move, two entries for each
        row_ties=aligned(space.width, np.int64),
    )


@plain_kernel
def advance(walk: WalkSpace, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Step each chain of `group`, in place, until it reaches its goal or its work reaches `work_limit`."""
    space = walk.space
    p = space.p[: space.n]
    for member in group:
        space.record[0] = chains.records[member]
        copy(chains.current[member], p)
        run_chain(walk, program, space.record[0], chains, member, work_limit)
        chains.records[member] = space.record[0]
        copy(p, chains.current[member])


@inline
def run_chain(
    walk: WalkSpace, program: Program, chain: Any, chains: Chains, member: int, work_limit: int
) -> None:
    """Advance the walk whose permutation is in `space.p`, until it reaches its goal or `work_limit`."""
    space, best, memory = walk.space, chains.best[member], chains.memory[member]
    is_loaded, drawn = False, -1  # `drawn` is the first move that `space.draws` serves
    while is_running(chain, work_limit):
        take_sample(chain, program, chains.samples[member])
        restarts = follow_program(chain, program)
        if restarts and not chain["given"]:
            shuffle(space.p[: space.n], program.seed, chain["index"], chain["step"])
        if restarts or not is_loaded:
            load_state(walk)
            is_loaded = True
        if restarts:
            chain["cost"], chain["given"] = hot.cost(space), 0
            forget(memory)
            keep_best(chain, space.p, best)
        if not walk.has_moves:
            count_steps(chain, steps_of_a_move(chain, program))
            continue

        r, s = choose_move(walk, program, chain, memory)
        if program.span:
            # Ban the way back. Each move has a draw for the bans' lengths, and BLOCK draws are made at once.
            # `& -BLOCK` rounds down to a multiple of BLOCK. The generator numbers its draws in eights.
            if drawn != chain["accepted"] & -BLOCK:
                drawn = chain["accepted"] & -BLOCK
                seed, index = program.seed, chain["index"]
                fill_block(space.draws, 0, BLOCK, space.counting, seed, index, ACCEPT_STREAM, drawn >> 3)
            remember(memory, chain, program, at(space.draws, chain["accepted"] - drawn), r, s, space.p)
        # Make the move. The next `choose_move` finishes the table's update.
        delta = tabled_delta(space, r, s)
        begin_update(space, r, s, delta)
        swap(walk, r, s)
        count_steps(chain, steps_of_a_move(chain, program))
        count_acceptance(chain, program, delta)
        keep_best(chain, space.p, best)


@inline
def load_state(walk: WalkSpace) -> None:
    """Build the table of deltas and `item_at` for the permutation in `space.p`."""
    space = walk.space
    hot.prepare(space)
    build_table(space)
    drop_update(space)
    for item in range(space.n):
        put(walk.item_at, at(space.p, item), item)


@inline
def drop_update(space: Workspace) -> None:
    """Make the next pass add nothing to the table."""
    for k in range(0, 2 * space.width, PAIRS):
        store(space.pairs, k, load(space.pairs, k, PAIRS) & 0)  # a vector of zeros


@inline
def swap(walk: WalkSpace, r: int, s: int) -> None:
    p = walk.space.p
    place_of_r, place_of_s = at(p, r), at(p, s)
    put(p, r, place_of_s)
    put(p, s, place_of_r)
    put(walk.item_at, place_of_s, r)
    put(walk.item_at, place_of_r, s)


@inline
def choose_move(walk: WalkSpace, program: Program, chain: Any, memory: np.ndarray) -> tuple[int, int]:
    """Finish the last swap's update of the table, and return the next swap.

    If a tabu walk finds every swap banned, all bans are lifted.
    """
    # Each move makes two bans, and a tenure is the number of moves for which one lasts.
    bans = 2 * longest_tenure(program.span) if program.span else 0
    while True:
        impose_bans(walk, chain, memory, bans)
        least = update_and_scan(walk)
        if not program.span:
            return greedy_move(walk, program, chain, least)
        r, s = first_move_with(walk, least)
        # Restore the masks in reverse order, since two bans may share one.
        for number in range(2 * bans - 2, -1, -2):
            put(walk.masks, at(walk.lifted, number), at(walk.lifted, number + 1))
        if r:  # r > s in any swap, so 0 means that none was allowed
            return r, s
        forget(memory)
        drop_update(walk.space)


@inline
def impose_bans(walk: WalkSpace, chain: Any, memory: np.ndarray, count: int) -> None:
    """Hide the swaps that the newest `count` entries of `memory` ban, and save the masks in `lifted`."""
    for number in range(count):
        item, place, holds = recall(memory, chain, number)
        # The item may not return to the place, so it may not swap with the item that is there now.
        holder = at(walk.item_at, place)
        s = min(item, holder)
        index = (s >> 4) * walk.space.n + max(item, holder)
        mask = at(walk.masks, index)
        put(walk.lifted, 2 * number, index)
        put(walk.lifted, 2 * number + 1, mask)
        put(walk.masks, index, mask & ~(np.int64(holds) << (s & (LANES - 1))))


@inline
def update_and_scan(walk: WalkSpace) -> int:
    """Finish the update that `begin_update` has left in `pairs`, fill `minima`, and return the least of them."""
    space = walk.space
    highest = least = (load(walk.minima, 0, LANES) & 0) + walk.highest  # that value in every lane
    for strip in range(0, space.n - 1, LANES):
        # `factors` has u[s] and v[s] for each column s of the strip. `strip` is its first column.
        factors, own = load(space.pairs, 2 * strip, PAIRS), load(space.diagonal, strip, LANES)
        even = odd = highest  # two running minima, so that a row need not wait for the one before
        # Take four rows at a time. Rows past n are the next strip's cells above the diagonal, or spare ones.
        for r in range(strip, space.n, 4):
            even = _lower(walk, even, strip, r, factors, own)
            odd = _lower(walk, odd, strip, r + 1, factors, own)
            even = _lower(walk, even, strip, r + 2, factors, own)
            odd = _lower(walk, odd, strip, r + 3, factors, own)
        lows = minimum(even, odd)
        store(walk.minima, strip, lows)
        least = minimum(least, lows)
    return smallest(least)


@inline
def _lower(walk: WalkSpace, lows: Any, strip: int, r: int, factors: Any, own: Any) -> Any:
    """Update row r of a strip, and return `lows` lowered to the deltas of that row's allowed swaps."""
    space = walk.space
    index = strip * space.n + r * LANES
    # Add v[r]·u[s] + u[r]·v[s]. The second half of `pairs` has v[r] and u[r], in that order.
    cells = load(space.table, index, LANES) + pair_products(
        space.pairs, 2 * (space.width + r), factors, space.table
    )
    store(space.table, index, cells)
    deltas = cells - own - at(space.diagonal, r)
    return blend(lows, minimum(lows, deltas), at(walk.masks, (strip >> 4) * space.n + r))


@inline
def first_move_with(walk: WalkSpace, least: int) -> tuple[int, int]:
    """Return the allowed swap with this delta that has the least s, and then the least r; (0, 0) for none."""
    space = walk.space
    for strip in range(0, space.n - 1, LANES):
        # Each bit is a column that has this delta. `lanes & -lanes` is the lowest, and `&= lanes - 1` clears it.
        lanes = _lanes_with(load(walk.minima, strip, LANES), least)
        while lanes:
            s = strip + lowest_bit(lanes)
            for r in range(s + 1, space.n):
                if (
                    tabled_delta(space, r, s) == least
                    and at(walk.masks, (strip >> 4) * space.n + r) & lanes & -lanes
                ):
                    return r, s
            lanes &= lanes - 1
    return 0, 0


@inline
def greedy_move(walk: WalkSpace, program: Program, chain: Any, least: int) -> tuple[int, int]:
    """Return a random swap, with the chance that `noise` sets, or else one of those with the least delta."""
    if is_random_move(program.seed, chain["index"], chain["step"], program.noise):
        return random_move(program.seed, chain["index"], chain["step"], walk.space.kinds, walk.space.n)
    ties, r, s = count_ties(walk, least)
    if ties == 1:
        return r, s
    return tied_pair(walk, least, chosen_tie(program.seed, chain["index"], chain["step"], ties))


@inline
def count_ties(walk: WalkSpace, least: int) -> tuple[int, int, int]:
    """Return how many moves have this delta, and one of them. Each row's share goes into `row_ties`."""
    n = walk.space.n
    ties = found_r = found_s = 0
    for r in range(n):
        put(walk.row_ties, r, 0)
    for s in range(0, n - 1, LANES):
        if _lanes_with(load(walk.minima, s, LANES), least):
            for r in range(s + 1, n):
                lanes = tied_lanes(walk, r, s, least)
                if lanes:
                    put(walk.row_ties, r, at(walk.row_ties, r) + count_bits(lanes))
                    ties += count_bits(lanes)
                    found_r, found_s = r, s + lowest_bit(lanes)
    return ties, found_r, found_s


@inline
def tied_pair(walk: WalkSpace, least: int, which: int) -> tuple[int, int]:
    """Return swap number `which` among those whose delta is `least`, ordered by r and then by s.

    Call this after `count_ties`, which fills `row_ties`.
    """
    r = s = 0
    # Skip whole rows, then whole strips of the row, and then single lanes.
    while which >= at(walk.row_ties, r):
        which, r = which - at(walk.row_ties, r), r + 1
    lanes = tied_lanes(walk, r, s, least)
    while which >= count_bits(lanes):
        which, s = which - count_bits(lanes), s + LANES
        lanes = tied_lanes(walk, r, s, least)
    for _ in range(which):
        lanes &= lanes - 1
    return r, s + lowest_bit(lanes)


@inline
def tied_lanes(walk: WalkSpace, r: int, s: int, least: int) -> int:
    """Return a bit for each move of r, with the strip that starts at s, that has this delta."""
    return _lanes_with(strip_of_deltas(walk.space, r, s), least) & at(walk.masks, (s >> 4) * walk.space.n + r)


@inline
def _lanes_with(vector: Any, value: int) -> int:
    """Return a bit for each lane that holds this value."""
    return nonzero_lanes(vector ^ value) ^ ALL_LANES

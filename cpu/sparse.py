"""The tuned kernel for guided moves on a sparse problem.

Items take turns to propose a move, mostly to a place near themselves or near a neighbour in the flow graph. A
move is (r, place, s): item r goes to the place, and item s, or NOBODY, takes r's old one. A level is the problem
at one degree of coarsening, and a term is one sum of flows times distances; both are defined in
manychain/strategies/sparse/chain/level.py. A stretch is a series of steps in which nothing else is due, such as a
new temperature. p[i] is item i's place, `at(a, i)` reads a[i], and `+ 0` widens a narrow integer to int64.

The kernel makes random numbers a block at a time, and has a loop of its own for each common kind of distance. It
must give the bits of cpu_ref/sparse.py, which tests/strategies/sparse/test_sparse_search.py and `manychain
verify` check.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import threshold
from manychain.chains.backend import Backend
from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import ACCEPT_STREAM, MOVE_STREAM
from manychain.chains.program import Program
from manychain.chains.state import CHAIN, Chains
from manychain.chains.stepping import (
    count_acceptance,
    count_steps,
    follow_program,
    is_running,
    stretch,
)
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.blocks import BLOCKS_AT_ONCE, fill_block
from manychain.cpu.vectors import at, bit_length
from manychain.cpu.workspace import BLOCK, aligned
from manychain.strategies.sparse.chain import costs
from manychain.strategies.sparse.chain.level import (
    LINE,
    MANHATTAN,
    NOBODY,
    TABLE,
    TREE,
    Geometry,
    Move,
    SparseTerm,
)
from manychain.strategies.sparse.chain.proposals import proposal
from manychain.strategies.sparse.chain.rules import allows, with_room, with_rules
from manychain.strategies.sparse.chain.steps import apply, find_held, is_looked_at, keep_if_best, restart
from manychain.strategies.sparse.form.form import SparseForm


class SparseWorkspace(NamedTuple):
    """One thread's scratch memory."""

    record: np.ndarray  # a copy of the chain's record, since neighbouring chains share cache lines
    held: np.ndarray  # for each place, its item, or its load where items have sizes
    draws: np.ndarray  # a block of acceptance draws
    moves: np.ndarray  # a block of move draws
    counting: np.ndarray  # 0, 1, 2, …, for `fill_block`


def sparse_backend(form: SparseForm, threads: int) -> Backend:
    def workspace() -> SparseWorkspace:
        blocks = aligned(BLOCK, np.uint16), aligned(BLOCK, np.uint32)
        return SparseWorkspace(
            aligned(1, CHAIN),
            aligned(len(form.places), np.int64),
            *blocks,
            np.arange(BLOCKS_AT_ONCE, dtype=np.uint64),
        )

    return ThreadedBackend("cpu", advance, workspace, threads)


@kernel
def advance(
    space: SparseWorkspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    """Step each chain of `group`, in place, until it reaches its goal or its work reaches `work_limit`."""
    for member in group:
        space.record[0] = chains.records[member]
        chain, p, best, block = space.record[0], chains.current[member], chains.best[member], -1
        find_held(program.level, p, space.held)
        while is_running(chain, work_limit):
            if follow_program(chain, program):  # a new run begins
                restart(program.level, program, chain, p, space.held)
                keep_if_best(program.level, chain, p, best, space.held)
            # `first` is this step's draw in the block of random numbers, and `block` is the block's first step.
            first = chain["step"] & (BLOCK - 1)
            if block != chain["step"] - first:
                block = chain["step"] - first
                seed, index = program.seed, chain["index"]
                # One of Philox's blocks holds eight acceptance draws, or four move draws: hence the shifts.
                fill_block(space.draws, 0, BLOCK, space.counting, seed, index, ACCEPT_STREAM, block >> 3)
                fill_block(space.moves, 0, BLOCK, space.counting, seed, index, MOVE_STREAM, block >> 2)
            stop = min(first + stretch(chain, program, work_limit), BLOCK)
            run_stretch(space, program, chain, p, first, stop, work_limit)
            if is_looked_at(chain):  # at the end of a temperature or a run, or at the goal
                keep_if_best(program.level, chain, p, best, space.held)
        chains.records[member] = space.record[0]


@inline
def run_stretch(
    space: SparseWorkspace,
    program: Program,
    chain: Any,
    p: np.ndarray,
    first: int,
    stop: int,
    work_limit: int,
) -> None:
    """Decide the block's draws from `first` to `stop`, and make each move that is accepted.

    The stretch ends early if the work of its acceptances reaches the limit.
    """
    level, segment = program.level, program.segments[chain["segment"]]
    # r is the item whose turn it is. The first `level.turns` items take turns.
    draw, r, stage = first, chain["step"] % level.turns, chain["segment"]
    while draw < stop:
        move = proposal(level, p, space.held, r, at(space.moves, draw) + 0)
        old, place, s = at(p, r) + 0, move[1], move[2]
        draw += 1
        # A special item has rules, costs that depend on its place alone, or flows in a further term.
        is_special = at(level.is_special, r) | (s != NOBODY and at(level.is_special, s))
        if place != old and (not is_special or allows(level, p, move)):
            change, span = change_and_span(level.terms[0], p, move)
            # `change` is the true delta. `number` decides acceptance, and prices rules and capacities in.
            number = change
            if is_special:
                change += costs.special_change(level, p, move)
                number = with_rules(level, p, move, change, stage)
            # Where items have sizes, places are shared and can be overloaded.
            if len(level.room.sizes):
                number = with_room(level.room, space.held, old, move, number, span, stage)
            if number <= threshold(segment, at(program.neg_log, at(space.draws, draw - 1))):
                apply(level, p, space.held, move)
                count_steps(chain, draw - first)
                count_acceptance(chain, program, change)
                # Work counts steps, with extra for each acceptance, so fewer steps may now be left.
                first, stop = draw, min(stop, draw + work_limit - chain["work"])
        r = r + 1 if r + 1 < level.turns else 0
    count_steps(chain, draw - first)


@inline
def change_and_span(term: SparseTerm, p: np.ndarray, move: Move) -> tuple[int, int]:
    """Return what the move adds to the term's cost, and the distance between the item's old and new places."""
    kind, axes = term.places.kind, term.places.axes
    # Without these, distances are symmetric and no item has a flow to itself.
    if not (len(term.back) or len(term.loops)):
        if kind == LINE:
            change, span = symmetric_change(term, LINE, 0, p, move)
            return change * term.places.spacing, span * term.places.spacing
        if kind == TREE:
            return symmetric_change(term, TREE, 0, p, move)
        if kind == TABLE:
            return symmetric_change(term, TABLE, 0, p, move)
        if kind == MANHATTAN and axes == 2:
            return symmetric_change(term, MANHATTAN, 2, p, move)
        if kind == MANHATTAN and axes == 3:
            return symmetric_change(term, MANHATTAN, 3, p, move)
    return costs.term_change(term, p, move), costs.distance(term.places, at(p, move[0]) + 0, move[1])


@inline
def symmetric_change(term: SparseTerm, kind: int, axes: int, p: np.ndarray, move: Move) -> tuple[int, int]:
    """Return the same as `change_and_span`, for symmetric distances and no loops.

    Callers pass `kind` and `axes` as constants, so that testing them costs nothing.
    """
    r, place, s = move
    old = at(p, r) + 0
    change = gain(term, kind, axes, p, r, old, place, s)
    if s != NOBODY:
        change += gain(term, kind, axes, p, s, place, old, r)
    return change, distance(term.places, kind, axes, old, place)


@inline
def gain(
    term: SparseTerm, kind: int, axes: int, p: np.ndarray, item: int, old: int, new: int, partner: int
) -> int:
    """Return what the item's edges gain in cost if it goes from the place `old` to `new`.

    That is Σ_k flow[item, k] · (distance(new, p[k]) − distance(old, p[k])), over the item's neighbours k.
    The edge to the swap's partner is skipped, since its length does not change.
    """
    flow, places, change = term.flow, term.places, 0
    for edge in range(at(flow.starts, item), at(flow.starts, item + 1)):
        other = at(flow.targets, edge) + 0
        there = at(p, other) + 0
        longer = distance(places, kind, axes, new, there) - distance(places, kind, axes, old, there)
        change += at(flow.weights, edge) * longer * (other != partner)
    return change


@inline
def distance(places: Geometry, kind: int, axes: int, a: int, b: int) -> int:
    """Return the distance between places a and b. On a LINE it is in units of the spacing."""
    if kind == LINE:
        return abs(a - b)
    if kind == TREE:
        # The highest bit in which two places' codes differ tells how far up the tree their paths meet.
        return at(places.by_bits, bit_length(at(places.points, a) ^ at(places.points, b)))
    if kind == TABLE:
        # len(starts) − 1 is the number of places, and so the length of a row.
        return at(places.table, a * (len(places.near.starts) - 1) + b) + 0
    # The kind is MANHATTAN. An axis wraps round at its period, so take the shorter way.
    total = 0
    for axis in range(axes):
        apart = abs(at(places.points, a * axes + axis) - at(places.points, b * axes + axis))
        total += min(apart, at(places.periods, axis) - apart)
    return total

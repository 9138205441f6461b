"""The tuned chain of guided swaps: random numbers a block at a time, and a loop for each kind of places."""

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
    keep_best,
    stretch,
)
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.blocks import fill_block
from manychain.cpu.vectors import at, bit_length, put
from manychain.cpu.workspace import BLOCK, aligned
from manychain.strategies.sparse.chain.level import LINE, MANHATTAN, TABLE, TREE, Geometry, Level
from manychain.strategies.sparse.chain.steps import (
    delta,
    find_holders,
    is_looked_at,
    may_take,
    new_place,
    restart,
)
from manychain.strategies.sparse.form.form import SparseForm


class Workspace(NamedTuple):
    record: np.ndarray  # the thread's own copy, since neighbouring chains share cache lines
    holders: np.ndarray  # the item at each place
    draws: np.ndarray
    moves: np.ndarray
    counting: np.ndarray


def sparse_backend(qap: SparseForm, threads: int) -> Backend:
    def workspace() -> Workspace:
        blocks = aligned(BLOCK, np.uint16), aligned(BLOCK, np.uint32)
        return Workspace(
            aligned(1, CHAIN), aligned(qap.size, np.int32), *blocks, np.arange(8, dtype=np.uint64)
        )

    return ThreadedBackend("cpu", advance, workspace, threads)


@kernel
def advance(space: Workspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    for member in group:
        space.record[0] = chains.records[member]
        chain, p, best, block = space.record[0], chains.current[member], chains.best[member], -1
        find_holders(program.level, p, space.holders)
        while is_running(chain, work_limit):
            if follow_program(chain, program):
                restart(program.level, program, chain, p, space.holders)
                keep_best(chain, p, best)
            first = chain["step"] & (BLOCK - 1)
            if block != chain["step"] - first:
                block = chain["step"] - first
                seed, index = program.seed, chain["index"]
                fill_block(space.draws, 0, BLOCK, space.counting, seed, index, ACCEPT_STREAM, block >> 3)
                fill_block(space.moves, 0, BLOCK, space.counting, seed, index, MOVE_STREAM, block >> 2)
            stop = min(first + stretch(chain, program, work_limit), BLOCK)
            run_stretch(space, program, chain, p, first, stop, work_limit)
            if is_looked_at(chain):
                keep_best(chain, p, best)
        chains.records[member] = space.record[0]


@inline
def run_stretch(
    space: Workspace, program: Program, chain: Any, p: np.ndarray, first: int, stop: int, work_limit: int
) -> None:
    level, segment = program.level, program.segments[chain["segment"]]
    size, draw = len(level.is_pinned), first
    r = chain["step"] % size
    while draw < stop:
        place = new_place(level, p, r, at(space.moves, draw) + 0)
        s = at(space.holders, place) + 0
        draw += 1
        if r != s and not (at(level.is_pinned, r) | at(level.is_pinned, s)):
            change = any_delta(level, p, r, s)
            most = threshold(segment, at(program.neg_log, at(space.draws, draw - 1)))
            if change <= most and may_take(level, r, place) and may_take(level, s, at(p, r)):
                put(p, s, at(p, r))
                put(space.holders, at(p, r), s)
                put(p, r, place)
                put(space.holders, place, r)
                count_steps(chain, draw - first)
                count_acceptance(chain, program, change)
                first, stop = draw, min(stop, draw + work_limit - chain["work"])
        r = r + 1 if r + 1 < size else 0
    count_steps(chain, draw - first)


@inline
def any_delta(level: Level, p: np.ndarray, r: int, s: int) -> int:
    kind, axes = level.places.kind, level.places.axes
    if not (len(level.back) or len(level.loops)):
        if kind == LINE:
            return symmetric_delta(level, LINE, 0, p, r, s)
        if kind == TREE:
            return symmetric_delta(level, TREE, 0, p, r, s)
        if kind == TABLE:
            return symmetric_delta(level, TABLE, 0, p, r, s)
        if kind == MANHATTAN and axes == 2:
            return symmetric_delta(level, MANHATTAN, 2, p, r, s)
        if kind == MANHATTAN and axes == 3:
            return symmetric_delta(level, MANHATTAN, 3, p, r, s)
    return delta(level, p, r, s)


@inline
def symmetric_delta(level: Level, kind: int, axes: int, p: np.ndarray, r: int, s: int) -> int:
    """`kind` and `axes` are constants, and so cost no test."""
    return gain(level, kind, axes, p, r, s) + gain(level, kind, axes, p, s, r)


@inline
def gain(level: Level, kind: int, axes: int, p: np.ndarray, item: int, partner: int) -> int:
    """In the cost of the item's edges, were it at its partner's place. Their own edge keeps its length."""
    flow, places, old, new, change = level.flow, level.places, at(p, item) + 0, at(p, partner) + 0, 0
    for edge in range(at(flow.starts, item), at(flow.starts, item + 1)):
        there = at(p, at(flow.targets, edge)) + 0
        longer = distance(places, kind, axes, new, there) - distance(places, kind, axes, old, there)
        change += at(flow.weights, edge) * longer * (there != new)
    return change


@inline
def distance(places: Geometry, kind: int, axes: int, a: int, b: int) -> int:
    if kind == LINE:
        return abs(a - b)
    if kind == TREE:
        return at(places.by_bits, bit_length(at(places.points, a) ^ at(places.points, b)))
    if kind == TABLE:
        return at(places.table, a * (len(places.near.starts) - 1) + b) + 0
    total = 0
    for axis in range(axes):
        apart = abs(at(places.points, a * axes + axis) - at(places.points, b * axes + axis))
        total += min(apart, at(places.periods, axis) - apart)
    return total

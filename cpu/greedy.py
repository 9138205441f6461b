"""Greedy search on the table of deltas: a move is one update of it, and a vector minimum over it."""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import inline, plain_kernel
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move, table_work
from manychain.chains.packing import Packed
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import count_steps, follow_program, is_running, keep_best
from manychain.chains.swaps import shuffle
from manychain.chains.threads import ThreadedBackend
from manychain.cpu.chain import copy, follow_swap, make_swap
from manychain.cpu.variant import LARGEST_TABLE, table_variant
from manychain.cpu.vectors import (
    at,
    count_bits,
    load,
    lowest_bit,
    maximum,
    minimum,
    nonzero_lanes,
    put,
    smallest,
)
from manychain.cpu.ways import hot
from manychain.cpu.ways.table import build_table, strip_of_deltas, tabled_delta
from manychain.cpu.workspace import LANES, Workspace, new_workspace, slot
from manychain.problems.errors import InputError
from manychain.strategies.dense.integers.form import DenseForm

ALL_LANES = 2**LANES - 1


class GreedySpace(NamedTuple):
    space: Workspace
    floors: (
        np.ndarray
    )  # laid out as the table: the type's lowest value for a move, and `highest` for the rest
    highest: int
    has_moves: int  # as booleans, these two would each take a kernel of their own
    has_twins: int
    # Scratch.
    strip_minima: np.ndarray
    row_ties: np.ndarray


def greedy_backend(qap: DenseForm, threads: int) -> Backend:
    if qap.size > LARGEST_TABLE:
        raise InputError(
            f"algorithm greedy keeps a table of all swaps, and takes at most n = {LARGEST_TABLE}, "
            f"not {qap.size}; use auto, sa, hsa or rsa"
        )
    backend = ThreadedBackend("cpu", advance, lambda: Packed(new_greedy_space(qap)), threads)
    backend.least_work = 2 * table_work(qap.size)
    return backend


def new_greedy_space(qap: DenseForm) -> GreedySpace:
    space = new_workspace(qap, table_variant(qap))
    limits = np.iinfo(space.table.dtype)
    is_move = np.pad(np.tril(qap.kinds[:, None] != qap.kinds), [(0, 0), (0, space.width - space.n)])
    in_strips = is_move.reshape(space.n, -1, LANES).transpose(1, 0, 2).ravel()
    return GreedySpace(
        space=space,
        floors=np.where(in_strips, limits.min, limits.max).astype(space.table.dtype),
        highest=limits.max,
        has_moves=int(not qap.is_flat),
        has_twins=int(len(np.unique(qap.kinds)) < qap.size),
        # Padded to whole cache lines beyond those in use, so that threads share none.
        strip_minima=np.zeros(space.width + LANES, np.int64),
        row_ties=np.zeros(space.width + LANES, np.int64),
    )


@plain_kernel
def advance(
    greedy: GreedySpace, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    space = greedy.space
    p = space.p[: space.n]
    for member in group:
        space.record[0] = chains.records[member]
        copy(chains.current[member], p)
        run_chain(greedy, program, space.record[0], chains.best[member], chains.samples[member], work_limit)
        chains.records[member] = space.record[0]
        copy(p, chains.current[member])


@inline
def run_chain(
    greedy: GreedySpace, program: Program, chain: Any, best: np.ndarray, samples: np.ndarray, work_limit: int
) -> None:
    space, tabled = greedy.space, False
    while is_running(chain, work_limit):
        take_sample(chain, program, samples)
        restarts = follow_program(chain, program)
        if restarts and not chain["given"]:
            shuffle(space.p[: space.n], program.seed, chain["index"], chain["step"])
        if restarts or not tabled:
            hot.prepare(space)
            build_table(space)
            tabled = True
        if restarts:
            chain["cost"], chain["given"] = hot.cost(space), 0
            keep_best(chain, space.p, best)
        if not greedy.has_moves:
            count_steps(chain, 1)
            continue
        r, s = propose(greedy, program, chain)
        count_steps(chain, 1)
        delta = tabled_delta(space, r, s)
        follow_swap(space, tabled, r, s, delta)
        make_swap(space, program, chain, best, r, s, delta)


@inline
def propose(greedy: GreedySpace, program: Program, chain: Any) -> tuple[int, int]:
    if is_random_move(program.seed, chain["index"], chain["step"], program.noise):
        return random_move(program.seed, chain["index"], chain["step"], greedy.space.kinds, greedy.space.n)
    least = least_delta(greedy)
    ties, r, s = count_ties(greedy, least)
    if ties == 1:
        return r, s
    return tied_pair(greedy, least, chosen_tie(program.seed, chain["index"], chain["step"], ties))


@inline
def least_delta(greedy: GreedySpace) -> int:
    space, least = greedy.space, greedy.highest
    for s in range(0, space.n - 1, LANES):
        lows = load(greedy.floors, 0, LANES)  # row 0 has no moves
        # Without twins, only a strip's first rows have lanes that are no moves.
        full_rows = space.n if greedy.has_twins else min(s + LANES, space.n)
        for r in range(s + 1, full_rows):
            floors = load(greedy.floors, slot(space, r, s), LANES)
            lows = minimum(lows, maximum(strip_of_deltas(space, r, s), floors))
        for r in range(full_rows, space.n):
            lows = minimum(lows, strip_of_deltas(space, r, s))
        put(greedy.strip_minima, s, smallest(lows))
        least = min(least, at(greedy.strip_minima, s))
    return least


@inline
def count_ties(greedy: GreedySpace, least: int) -> tuple[int, int, int]:
    """How many moves have this delta, and one of them. Each row's share goes into `row_ties`."""
    n = greedy.space.n
    ties = found_r = found_s = 0
    for r in range(n):
        put(greedy.row_ties, r, 0)
    for s in range(0, n - 1, LANES):
        if at(greedy.strip_minima, s) == least:
            for r in range(s + 1, n):
                lanes = tied_lanes(greedy, r, s, least)
                if lanes:
                    put(greedy.row_ties, r, at(greedy.row_ties, r) + count_bits(lanes))
                    ties += count_bits(lanes)
                    found_r, found_s = r, s + lowest_bit(lanes)
    return ties, found_r, found_s


@inline
def tied_pair(greedy: GreedySpace, least: int, which: int) -> tuple[int, int]:
    r = s = 0
    while which >= at(greedy.row_ties, r):
        which, r = which - at(greedy.row_ties, r), r + 1
    lanes = tied_lanes(greedy, r, s, least)
    while which >= count_bits(lanes):
        which, s = which - count_bits(lanes), s + LANES
        lanes = tied_lanes(greedy, r, s, least)
    for _ in range(which):
        lanes &= lanes - 1
    return r, s + lowest_bit(lanes)


@inline
def tied_lanes(greedy: GreedySpace, r: int, s: int, least: int) -> int:
    """A bit for each move of r, with the strip that starts at s, that has this delta."""
    lanes = nonzero_lanes(strip_of_deltas(greedy.space, r, s) ^ least) ^ ALL_LANES
    if lanes:
        lanes &= nonzero_lanes(load(greedy.floors, slot(greedy.space, r, s), LANES) ^ greedy.highest)
    return lanes

"""Greedy chains on weighted sums of objectives. Each objective has its own table of deltas."""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import inline, kernel
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move
from manychain.chains.packing import Packed, nth
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running
from manychain.chains.swaps import cyclic_pair, shuffle
from manychain.cpu.variant import table_variant
from manychain.cpu.vectors import at, load, put, store, widen
from manychain.cpu.ways import hot
from manychain.cpu.ways.table import build_table, tabled_delta, update_table
from manychain.cpu.workspace import BAND, aligned, new_workspace, slot
from manychain.strategies.front.archive import Archive, has_room, offer
from manychain.strategies.front.backend import FrontBackend
from manychain.strategies.front.form import FrontForm
from manychain.strategies.front.weights import Weighting, weigh_run

BARRED = 2**63 - 1
_BIAS = 2**62  # vectors shift without sign


class ObjectiveTables(NamedTuple):
    """One thread's problem and scratch memory."""

    spaces: Any  # a Workspace for each objective; they share `p`
    weighting: Weighting
    twin_swaps: np.ndarray  # their numbers
    factors: np.ndarray  # of the current run
    costs: np.ndarray
    sums: np.ndarray  # the weighted delta of each swap, by number


def front_backend(form: FrontForm, threads: int) -> Backend:
    return FrontBackend("cpu", advance, lambda: Packed(_new_objectives(form)), form, threads)


def _new_objectives(front: FrontForm) -> ObjectiveTables:
    forms = front.objectives
    spaces = [new_workspace(form, table_variant(form)) for form in forms]
    # Two layers are a pair in every objective, though they may be symmetric in some.
    paired = spaces[0].length if spaces[0].length > spaces[0].width else 0
    kinds = forms[0].kinds
    larger, smaller = np.tril_indices(len(kinds), -1)
    return ObjectiveTables(
        spaces=[each._replace(p=spaces[0].p, paired=paired) for each in spaces],
        weighting=front.weighting,
        twin_swaps=np.flatnonzero(kinds[larger] == kinds[smaller]),
        factors=aligned(len(forms), np.int32),
        costs=aligned(len(forms), np.int64),
        sums=aligned(len(larger) + BAND, np.int64),
    )


@kernel
def advance(
    space: ObjectiveTables,
    archive: Archive,
    program: Program,
    chains: Chains,
    group: np.ndarray,
    work_limit: int,
) -> bool:
    """False if it stopped because the archive is full. Every chain is whole either way."""
    first = space.spaces
    chain, p = first.record[0], first.p[: first.n]
    for member in group:
        first.record[0] = chains.records[member]
        for i in range(first.n):
            p[i] = chains.current[member, i]
        loaded, last_swap = False, (0, 0)
        while is_running(chain, work_limit) and has_room(archive):
            restarts = follow_program(chain, program)
            if restarts:
                shuffle(p, program.seed, chain["index"], chain["step"])
            if restarts or not loaded:
                load_state(space)
                weigh_run(space.weighting, program, chain, space.factors)
                loaded, last_swap = True, (0, 0)
            if restarts:
                offer(archive, space.costs, p)
            if is_random_move(program.seed, chain["index"], chain["step"], program.noise):
                r, s = random_move(program.seed, chain["index"], chain["step"], first.kinds, first.n)
            else:
                r, s = best_move(space, program, chain)
            apply_swap(space, r, s)
            count_steps(chain, 1)
            count_acceptance(chain, program, 0)  # the record has no room for several costs
            if (r, s) != last_swap:  # else it is back at a state that it has offered
                offer(archive, space.costs, p)
            last_swap = r, s
        chains.records[member] = first.record[0]
        for i in range(first.n):
            chains.current[member, i] = p[i]
        if is_running(chain, work_limit):
            return False
    return True


@inline
def load_state(space: ObjectiveTables) -> None:
    for k in range(len(space.costs)):
        one = nth(space.spaces, k)
        hot.prepare(one)
        space.costs[k] = hot.cost(one)
        build_table(one)


@inline
def best_move(space: ObjectiveTables, program: Program, chain: Any) -> tuple[int, int]:
    n, sums = space.spaces.n, space.sums
    write_sums(space)
    for number in space.twin_swaps:
        put(sums, number, BARRED)
    least, ties = BARRED, 0
    for number in range(n * (n - 1) // 2):
        least = min(least, at(sums, number))
    for number in range(n * (n - 1) // 2):
        ties += at(sums, number) == least
    number = -1
    for _ in range(chosen_tie(program.seed, chain["index"], chain["step"], ties) + 1):
        number += 1
        while at(sums, number) != least:
            number += 1
    return cyclic_pair(number, n)


@inline
def write_sums(space: ObjectiveTables) -> None:
    """What a row's last vector writes past the row's end, the next row overwrites."""
    first, sums = space.spaces, space.sums
    for r in range(1, first.n):
        for s in range(0, r, BAND):
            weighted = load(sums, 0, BAND) & 0
            for k in range(len(space.factors)):
                table, diagonal = nth(first, k).table, nth(first, k).diagonal
                narrow = load(table, slot(first, r, s), BAND) - load(diagonal, s, BAND) - at(diagonal, r)
                deltas = widen(narrow, sums)
                if table.itemsize == 8:
                    shift = at(space.weighting.shifts, k)
                    deltas = ((deltas + _BIAS) >> shift) - (_BIAS >> shift)
                weighted += deltas * at(space.factors, k)
            store(sums, (r * (r - 1) >> 1) + s, weighted)


@inline
def apply_swap(space: ObjectiveTables, r: int, s: int) -> None:
    for k in range(len(space.costs)):
        one = nth(space.spaces, k)
        delta = tabled_delta(one, r, s)
        update_table(one, r, s, delta)
        space.costs[k] += delta
    p = space.spaces.p
    p[r], p[s] = p[s], p[r]

"""The tuned kernel for Pareto fronts: greedy moves on a weighted sum, with a table for each objective.

A table gives the delta of every swap (cpu/ways/table.py), and lies in a *workspace* with the objective's matrices
(cpu/workspace.py). A *run* is the steps between two restarts, and has its own weights. The *archive* keeps the
visited solutions that no other dominates. *Twins* are interchangeable items. They have the same `kinds` entry,
and are never swapped. The swap of items r > s has the number r(r−1)/2 + s, which `cyclic_pair` turns back into
the pair. A *tie* here is one of several equally good swaps.

The kernel must give the bits and the archive of cpu_ref/front.py, which tests/strategies/front/test_pareto.py and
`manychain verify` check.
"""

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

BARRED = 2**63 - 1  # the weighted delta that a swap of twins is given, so that it is never the best
# Vectors shift without sign, so this is added to make a delta positive before it is shifted.
_BIAS = 2**62


class ObjectiveTables(NamedTuple):
    """The objectives' workspaces, with one thread's scratch memory."""

    spaces: Any  # a Workspace for each objective; they share `p`
    weighting: Weighting
    twin_swaps: np.ndarray  # the numbers of the swaps of twins, which are no moves
    factors: np.ndarray  # each objective's weight in the current run
    costs: np.ndarray  # each objective's cost in the current state
    sums: np.ndarray  # the weighted delta of each swap, by number


def front_backend(form: FrontForm, threads: int) -> Backend:
    return FrontBackend("cpu", advance, lambda: Packed(_new_objectives(form)), form, threads)


def _new_objectives(front: FrontForm) -> ObjectiveTables:
    forms = front.objectives
    spaces = [new_workspace(form, table_variant(form)) for form in forms]
    # A layer is a flow matrix with its distance matrix, and a pair is a layer followed by its transpose.
    # Treat two layers as a pair in every objective, though they may be symmetric in some.
    # A row has `width` entries for each layer and `length` in all. `paired` counts those in paired layers.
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
    """Advance each chain of `group`. Return False if the archive is full and must grow before they can go on.

    Every chain is left in a valid state either way.
    """
    first = space.spaces  # in a kernel, the list reads as its first workspace, and `nth` gives the others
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
            count_acceptance(chain, program, 0)  # a delta of 0, since the record holds only one cost
            # The same swap twice leads back to a state that has been offered already.
            if (r, s) != last_swap:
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
    """Count each objective's cost and build its table of deltas, for the permutation that they share."""
    for k in range(len(space.costs)):
        one = nth(space.spaces, k)
        hot.prepare(one)
        space.costs[k] = hot.cost(one)
        build_table(one)


@inline
def best_move(space: ObjectiveTables, program: Program, chain: Any) -> tuple[int, int]:
    """Return the swap with the least weighted delta. The step's move draw chooses among equally good ones."""
    n, sums = space.spaces.n, space.sums
    write_sums(space)
    for number in space.twin_swaps:
        put(sums, number, BARRED)
    least, ties = BARRED, 0
    for number in range(n * (n - 1) // 2):
        least = min(least, at(sums, number))
    for number in range(n * (n - 1) // 2):
        ties += at(sums, number) == least
    # Draw one of the ties, and count up to it.
    number = -1
    for _ in range(chosen_tie(program.seed, chain["index"], chain["step"], ties) + 1):
        number += 1
        while at(sums, number) != least:
            number += 1
    return cyclic_pair(number, n)


@inline
def write_sums(space: ObjectiveTables) -> None:
    """Write the weighted delta of every swap into `sums`, BAND swaps at a time.

        sums[r(r−1)/2 + s] = Σ_k factors[k] · (delta_k(r, s) >> shifts[k])
        delta_k(r, s) = table[r, s] − diagonal[r] − diagonal[s], in the workspace of objective k

    A row's last vector may run past the row's end. The next row overwrites that part.
    """
    first, sums = space.spaces, space.sums
    for r in range(1, first.n):
        for s in range(0, r, BAND):
            weighted = load(sums, 0, BAND) & 0  # a vector of zeros
            for k in range(len(space.factors)):
                table, diagonal = nth(first, k).table, nth(first, k).diagonal
                narrow = load(table, slot(first, r, s), BAND) - load(diagonal, s, BAND) - at(diagonal, r)
                deltas = widen(narrow, sums)
                if table.itemsize == 8:  # narrower deltas fit 31 bits, so their shift is 0
                    shift = at(space.weighting.shifts, k)
                    deltas = ((deltas + _BIAS) >> shift) - (_BIAS >> shift)
                weighted += deltas * at(space.factors, k)
            store(sums, (r * (r - 1) >> 1) + s, weighted)


@inline
def apply_swap(space: ObjectiveTables, r: int, s: int) -> None:
    """Swap r and s, and update each objective's table and cost."""
    for k in range(len(space.costs)):
        one = nth(space.spaces, k)
        delta = tabled_delta(one, r, s)
        update_table(one, r, s, delta)
        space.costs[k] += delta
    p = space.spaces.p
    p[r], p[s] = p[s], p[r]

"""The definition of a chain that searches for a Pareto front: greedy moves on a weighted sum of objectives.

Each run, from one restart to the next, has weights of its own. A step makes the best swap, or by chance a random
one. Items of one kind are interchangeable, and are never swapped. Every delta is computed afresh. Each state that
a chain visits is offered to its thread's archive, which keeps those that no other dominates.

tests/strategies/front/test_pareto.py checks the archive against the definition of a front, and `manychain verify`
compares the tuned kernel with this one.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import inline, kernel
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running
from manychain.chains.swaps import shuffle
from manychain.cpu_ref.chain import Matrices, apply_swap, cost, delta, matrices
from manychain.strategies.front.archive import Archive, has_room, offer
from manychain.strategies.front.backend import FrontBackend
from manychain.strategies.front.form import FrontForm
from manychain.strategies.front.weights import Weighting, weigh_run


class Objectives(NamedTuple):
    """The objectives' matrices, with one thread's scratch memory."""

    stack: Matrices  # the matrices of all objectives; each array's first index is the objective
    weighting: Weighting
    factors: np.ndarray  # each objective's weight in the current run
    costs: np.ndarray  # each objective's cost in the state last visited


def front_backend(form: FrontForm, threads: int) -> Backend:
    stack = Matrices(*map(np.stack, zip(*map(matrices, form.objectives), strict=True)))

    def new_space() -> Objectives:
        factors, costs = np.zeros((2, len(form.objectives)), np.int64)
        return Objectives(stack, form.weighting, factors, costs)

    return FrontBackend("reference", advance, new_space, form, threads)


@kernel
def advance(
    space: Objectives, archive: Archive, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> bool:
    """Advance each chain of `group`. Return False if the archive is full and must grow before they can go on."""
    for member in group:
        chain, p = chains.records[member], chains.current[member]
        while is_running(chain, work_limit):
            if not has_room(archive):
                return False
            if follow_program(chain, program):
                shuffle(p, program.seed, chain["index"], chain["step"])
                visit(space, archive, p)
            weigh_run(space.weighting, program, chain, space.factors)
            if is_random_move(program.seed, chain["index"], chain["step"], program.noise):
                r, s = random_move(program.seed, chain["index"], chain["step"], space.stack.kinds[0], len(p))
            else:
                r, s = best_move(space, program, chain, p)
            apply_swap(p, r, s)
            count_steps(chain, 1)
            count_acceptance(chain, program, 0)  # a delta of 0, since the record holds only one cost
            visit(space, archive, p)
    return True


@inline
def objective(stack: Matrices, k: int) -> Matrices:
    return Matrices(stack.flow[k], stack.distance[k], stack.linear[k], stack.kinds[k])


@inline
def visit(space: Objectives, archive: Archive, p: np.ndarray) -> None:
    """Count each objective's cost for the permutation `p`, and offer it to the archive."""
    for k in range(len(space.costs)):
        space.costs[k] = cost(objective(space.stack, k), p)
    offer(archive, space.costs, p)


@inline
def weighted_delta(space: Objectives, p: np.ndarray, r: int, s: int) -> int:
    """Return Σ_k factors[k]·(delta_k >> shifts[k]) over the objectives. The shifts keep it within 63 bits."""
    total = 0
    for k in range(len(space.factors)):
        total += space.factors[k] * (delta(objective(space.stack, k), p, r, s) >> space.weighting.shifts[k])
    return total


@inline
def best_move(space: Objectives, program: Program, chain: Any, p: np.ndarray) -> tuple[int, int]:
    """Return the swap with the least weighted delta. The step's move draw chooses among equally good ones."""
    # The first pass finds the least delta, and counts the swaps that have it. The second finds the drawn one.
    kinds, least, ties = space.stack.kinds[0], 0, 0
    for r in range(len(p)):
        for s in range(r):
            if kinds[r] != kinds[s]:
                change = weighted_delta(space, p, r, s)
                if ties == 0 or change < least:
                    least, ties = change, 0
                ties += 1 if change == least else 0
    passed = chosen_tie(program.seed, chain["index"], chain["step"], ties)
    for r in range(len(p)):
        for s in range(r):
            if kinds[r] != kinds[s] and weighted_delta(space, p, r, s) == least:
                if passed == 0:
                    return r, s
                passed -= 1
    return 0, 0  # not reached: `passed` starts below the number of ties

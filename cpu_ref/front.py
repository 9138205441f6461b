"""What a chain in search of a front is: greedy moves on a weighted sum, with every delta counted afresh."""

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
    stack: Matrices  # each array has a row for each objective
    weighting: Weighting
    factors: np.ndarray  # of the current run
    costs: np.ndarray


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
            count_acceptance(chain, program, 0)  # the record has no room for several costs
            visit(space, archive, p)
    return True


@inline
def objective(stack: Matrices, k: int) -> Matrices:
    return Matrices(stack.flow[k], stack.distance[k], stack.linear[k], stack.kinds[k])


@inline
def visit(space: Objectives, archive: Archive, p: np.ndarray) -> None:
    for k in range(len(space.costs)):
        space.costs[k] = cost(objective(space.stack, k), p)
    offer(archive, space.costs, p)


@inline
def weighted_delta(space: Objectives, p: np.ndarray, r: int, s: int) -> int:
    total = 0
    for k in range(len(space.factors)):
        total += space.factors[k] * (delta(objective(space.stack, k), p, r, s) >> space.weighting.shifts[k])
    return total


@inline
def best_move(space: Objectives, program: Program, chain: Any, p: np.ndarray) -> tuple[int, int]:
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
    return 0, 0  # never: the tie is among those that were counted

"""The definition of a walk: a chain that always moves, by the best swap. Every delta is computed afresh.

Greedy search escapes from a minimum by random moves. A tabu walk escapes by bans, which keep an item from a place
that it has just left (manychain/chains/bans.py). A program's `span` sets the longest ban, and is 0 for greedy
search. Items of one kind are interchangeable, and are never swapped.

Every other back end must give the same bits as this kernel: tests/cpu/test_walks_equal_reference.py and
`manychain verify` compare them with it.
"""

from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.bans import forget, recall, remember, steps_of_a_move
from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import acceptance_draw
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import Matrices, apply_swap, delta, matrices, restart
from manychain.strategies.dense.integers.form import DenseForm


def walk_backend(form: DenseForm, threads: int) -> Backend:
    shared = matrices(form)
    return ThreadedBackend("reference", advance, lambda: shared, threads)


@kernel
def advance(form: Matrices, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Step each chain of `group`, in place, until it reaches its goal or its work reaches `work_limit`."""
    has_moves = form.kinds.any()  # false if all items are of one kind
    for member in group:
        chain, p, best = chains.records[member], chains.current[member], chains.best[member]
        memory = chains.memory[member]
        while is_running(chain, work_limit):
            take_sample(chain, program, chains.samples[member])
            if follow_program(chain, program):
                restart(form, program, chain, p)
                forget(memory)
                keep_best(chain, p, best)
            if not has_moves:
                count_steps(chain, steps_of_a_move(chain, program))
                continue
            if program.span:
                r, s = tabu_move(form, chain, p, memory)
                # A walk accepts every move, so this draw is free to set how long the two new bans last.
                draw = acceptance_draw(program.seed, chain["index"], chain["accepted"])
                remember(memory, chain, program, draw, r, s, p)
            else:
                r, s = greedy_move(form, program, chain, p)
            count_steps(chain, steps_of_a_move(chain, program))
            count_acceptance(chain, program, delta(form, p, r, s))
            apply_swap(p, r, s)
            keep_best(chain, p, best)


@inline
def tabu_move(form: Matrices, chain: Any, p: np.ndarray, memory: np.ndarray) -> tuple[int, int]:
    """Return the best swap r > s that is not banned. Among equals, take the least s, and then the least r.

    Where every swap is banned, all bans are lifted.
    """
    while True:
        least = best_r = best_s = 0  # r > s in any swap, so best_r is 0 only until one is found
        for s in range(len(p)):
            for r in range(s + 1, len(p)):
                if form.kinds[r] != form.kinds[s]:
                    change = delta(form, p, r, s)
                    if (best_r == 0 or change < least) and not is_banned(chain, p, memory, r, s):
                        least, best_r, best_s = change, r, s
        if best_r:
            return best_r, best_s
        forget(memory)


@inline
def is_banned(chain: Any, p: np.ndarray, memory: np.ndarray, r: int, s: int) -> bool:
    """Return whether swapping r and s would put either of them at a place that is banned for it."""
    for number in range(len(memory)):
        item, place, holds = recall(memory, chain, number)
        if holds and ((item == r and place == p[s]) or (item == s and place == p[r])):
            return True
    return False


@inline
def greedy_move(form: Matrices, program: Program, chain: Any, p: np.ndarray) -> tuple[int, int]:
    """Return a random swap, with the chance that `noise` sets, or else one of the best swaps at random."""
    if is_random_move(program.seed, chain["index"], chain["step"], program.noise):
        return random_move(program.seed, chain["index"], chain["step"], form.kinds, len(p))
    least, ties = least_delta(form, p)
    return tied_pair(form, p, least, chosen_tie(program.seed, chain["index"], chain["step"], ties))


@inline
def least_delta(form: Matrices, p: np.ndarray) -> tuple[int, int]:
    """Return the least delta, and how many swaps have it."""
    least = ties = 0
    for r in range(len(p)):
        for s in range(r):
            if form.kinds[r] != form.kinds[s]:
                change = delta(form, p, r, s)
                if ties == 0 or change < least:
                    least, ties = change, 0
                ties += change == least
    return least, ties


@inline
def tied_pair(form: Matrices, p: np.ndarray, least: int, which: int) -> tuple[int, int]:
    """Return swap number `which` among those whose delta is `least`, counting from 0, by r and then by s."""
    for r in range(len(p)):
        for s in range(r):
            if form.kinds[r] != form.kinds[s] and delta(form, p, r, s) == least:
                if which == 0:
                    return r, s
                which -= 1
    return 0, 0  # not reached: `which` is below the number of ties

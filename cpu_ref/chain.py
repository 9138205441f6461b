"""The definition of an annealing chain: one proposal at a time, with an O(n) delta and no table.

`p` is a chain's permutation, which gives each item its place. The form is the QAP in integers
(manychain/strategies/dense/integers/form.py). Its cost is a sum over layers, each a flow matrix with its distance
matrix. Items of one kind are interchangeable, and are never swapped. The program sets the temperatures and
restarts (manychain/chains/program.py). `chain` is a record of counters (manychain/chains/state.py), among them
its work: a count of steps, with extra for acceptances and restarts.

Every other back end must give the same bits as this kernel. tests/cpu/test_cpu_equals_reference.py and `manychain
verify` compare them with it.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import threshold
from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import acceptance_draw, move_draw
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.swaps import cyclic_pair, random_pair, shuffle
from manychain.strategies.dense.integers.form import DenseForm


class Matrices(NamedTuple):
    """The arrays of a DenseForm in 64 bits, so that the reference does not rely on the narrow types' bounds."""

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray
    kinds: np.ndarray


def matrices(form: DenseForm) -> Matrices:
    return Matrices(
        *(array.astype(np.int64) for array in (form.flow, form.distance, form.linear, form.kinds))
    )


@kernel
def advance(form: Matrices, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Step each chain of `group`, in place, until it reaches its goal or its work reaches `work_limit`."""
    for member in group:
        chain, p, best = chains.records[member], chains.current[member], chains.best[member]
        while is_running(chain, work_limit):
            take_sample(chain, program, chains.samples[member])
            if follow_program(chain, program):
                restart(form, program, chain, p)
                keep_best(chain, p, best)
            r, s = propose(program, chain, len(p))
            change = delta(form, p, r, s)
            accepted = form.kinds[r] != form.kinds[s] and accepts(program, chain, change)
            count_steps(chain, 1)
            if accepted:
                apply_swap(p, r, s)
                count_acceptance(chain, program, change)
                keep_best(chain, p, best)


@inline
def restart(form: Matrices, program: Program, chain: Any, p: np.ndarray) -> None:
    """Begin a run from a random permutation, or from the one that the chain was given, and count its cost."""
    if not chain["given"]:
        shuffle(p, program.seed, chain["index"], chain["step"])
    chain["given"] = 0
    chain["cost"] = cost(form, p)


@inline
def propose(program: Program, chain: Any, n: int) -> tuple[int, int]:
    """Return the two items that the chain's next step proposes to swap, the larger first."""
    if program.random_order:
        return random_pair(move_draw(program.seed, chain["index"], chain["step"]), n)
    return cyclic_pair(chain["step"], n)


@inline
def accepts(program: Program, chain: Any, change: int) -> bool:
    """Return whether the chain's next step accepts a delta of `change`, by Metropolis's rule."""
    draw = acceptance_draw(program.seed, chain["index"], chain["step"])
    return change <= threshold(program.segments[chain["segment"]], program.neg_log[draw])


@inline
def apply_swap(p: np.ndarray, r: int, s: int) -> None:
    p[r], p[s] = p[s], p[r]


@inline
def cost(form: Matrices, p: np.ndarray) -> int:
    """Return Σ_i linear[i, p[i]] + Σ_layers Σ_{j<i} flow[layer, i, j] · distance[layer, p[i], p[j]].

    The lower triangle is enough. A symmetric layer holds both directions of a pair of items in one entry. Any
    other layer comes with its transpose as a second layer, whose lower triangle is the upper one of the first.
    """
    total = 0
    for i in range(len(p)):
        if form.linear.size:
            total += form.linear[i, p[i]]
        for layer in range(len(form.flow)):
            for j in range(i):
                total += form.flow[layer, i, j] * form.distance[layer, p[i], p[j]]
    return total


@inline
def delta(form: Matrices, p: np.ndarray, r: int, s: int) -> int:
    """Return what the cost would gain if items r and s traded places.

    A layer with flows a and distances b adds

        a[r,s]·(b[p[s],p[r]] − b[p[r],p[s]]) + Σ_{k≠r,s} (a[r,k] − a[s,k])·(b[p[s],p[k]] − b[p[r],p[k]]).

    This reads whole rows, where `cost` reads a triangle. In a symmetric layer, a row stands for its column too,
    and the first term is 0. Of a layer and its transpose, one has the flows out of r and s, the other those in.
    """
    change = 0
    if form.linear.size:
        change = form.linear[r, p[s]] + form.linear[s, p[r]] - form.linear[r, p[r]] - form.linear[s, p[s]]
    for layer in range(len(form.flow)):
        a, b = form.flow[layer], form.distance[layer]
        change += a[r, s] * (b[p[s], p[r]] - b[p[r], p[s]])
        for k in range(len(p)):
            if k != r and k != s:
                change += (a[r, k] - a[s, k]) * (b[p[s], p[k]] - b[p[r], p[k]])
    return change

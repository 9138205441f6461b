"""A chain of RedInv-SA: the edge that is furthest from its rank chooses the swap, and Metropolis decides it.

A row of `current` holds the permutation, the hashes of the last n solutions, and the edge last refused.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import inline, kernel
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import NO_COST, Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import Matrices, accepts, apply_swap, delta, matrices, restart
from manychain.problems.form import Form
from manychain.strategies.dense.edge_ranks import edge_ranks, rankable
from manychain.strategies.dense.integers.form import DenseForm

NONE = -1
HASH_FACTOR, HASH_PRIME = 950706376, 2**31 - 1


class RedInvWorkspace(NamedTuple):
    form: Matrices
    exchanged: bool
    flow_ranks: np.ndarray
    distance_ranks: np.ndarray
    rho: np.ndarray  # for each flow rank, the rank of the distance that it has
    ends: np.ndarray  # for each flow rank, the two positions in the state that its edge joins


def new_workspace(form: DenseForm) -> RedInvWorkspace:
    rho, ends = np.zeros(form.moves, np.int64), np.zeros((form.moves, 2), np.int64)
    return RedInvWorkspace(matrices(form), form.exchanged, *edge_ranks(form), rho, ends)


def redinv_backend(form: Form, threads: int, name: str = "reference") -> Backend:
    form = rankable(form)
    return ThreadedBackend(name, advance, lambda: new_workspace(form), threads)


def untuned_cpu_backend(form: Form, threads: int) -> Backend:
    """RedInv-SA has no tuned kernel."""
    return redinv_backend(form, threads, "cpu")


@kernel
def advance(
    space: RedInvWorkspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    for member in group:
        chain, row, best = chains.records[member], chains.current[member], chains.best[member]
        n = len(best)
        p, barred, refused = row[:n], row[n : 2 * n], row[2 * n :]
        is_mapped = False
        while is_running(chain, work_limit):
            take_sample(chain, program, chains.samples[member])
            moved = follow_program(chain, program)
            if moved:
                restart(space.form, program, chain, p)
                for slot in range(n):
                    barred[slot] = NONE
                barred[chain["accepted"] % n], refused[0] = solution_hash(p), NONE
                keep_best(chain, p, best)
            if moved or not is_mapped:
                map_ranks(space, p)
            m = furthest_edge(space.rho, refused[0])
            r, s, change = best_candidate(space, p, barred, m, partner_edge(space.rho, m))
            accepted = r != NONE and accepts(program, chain, change)
            count_steps(chain, 1)
            chain["work"] += len(space.rho)  # a step reads every edge
            refused[0], is_mapped = NONE if accepted else m, not accepted
            if accepted:
                apply_swap(p, r, s)
                count_acceptance(chain, program, change)
                barred[chain["accepted"] % n] = solution_hash(p)
                keep_best(chain, p, best)


@inline
def map_ranks(space: RedInvWorkspace, p: np.ndarray) -> None:
    """Fill `rho` and `ends`. Of an edge's ends, the lower item's comes first."""
    for r in range(len(p)):
        for s in range(r + 1, len(p)):
            if space.exchanged:
                m, image, in_order = space.flow_ranks[p[r], p[s]], space.distance_ranks[r, s], p[r] < p[s]
            else:
                m, image, in_order = space.flow_ranks[r, s], space.distance_ranks[p[r], p[s]], True
            space.rho[m] = image
            space.ends[m, 0], space.ends[m, 1] = (r, s) if in_order else (s, r)


@inline
def furthest_edge(rho: np.ndarray, refused: int) -> int:
    """The m with the largest |m − ρ(m)|, the first on a tie. After a refusal the next, and round again."""
    count = len(rho)
    limit = count * count if refused == NONE else abs(refused - rho[refused]) * count + count - 1 - refused
    first = following = -1
    for m in range(count):
        urgency = abs(m - rho[m]) * count + count - 1 - m
        first = max(first, urgency)
        following = max(following, urgency if urgency < limit else -1)
    return count - 1 - (first if following < 0 else following) % count


@inline
def partner_edge(rho: np.ndarray, m: int) -> int:
    """The first other j with the least |m − ρ(j)| + |j − ρ(m)|. A lone edge is its own partner."""
    partner, least = m, 2 * len(rho)
    for j in range(len(rho)):
        misfit = abs(m - rho[j]) + abs(j - rho[m])
        if misfit < least and j != m:
            partner, least = j, misfit
    return partner


@inline
def best_candidate(
    space: RedInvWorkspace, p: np.ndarray, barred: np.ndarray, m: int, j: int
) -> tuple[int, int, int]:
    """The cheapest swap of an end of m with an end of j, and its delta. NONE if all lead to barred solutions."""
    best = (NONE, NONE, NO_COST)
    for candidate in range(4):
        r, s = space.ends[m, candidate >> 1], space.ends[j, candidate & 1]
        if r != s:
            change = delta(space.form, p, r, s)
            if change < best[2] and not is_barred(p, barred, r, s):
                best = (r, s, change)
    return best


@inline
def is_barred(p: np.ndarray, barred: np.ndarray, r: int, s: int) -> bool:
    apply_swap(p, r, s)
    candidate = solution_hash(p)
    apply_swap(p, r, s)
    found = False
    for slot in range(len(barred)):
        found |= barred[slot] == candidate
    return found


@inline
def solution_hash(p: np.ndarray) -> int:
    """A collision bars a solution without need, and does no other harm."""
    value = 0
    for i in range(len(p)):
        value = (value * HASH_FACTOR + p[i]) % HASH_PRIME
    return value

"""A chain of RedInv-SA: the edge that is furthest from its rank chooses the swap, and Metropolis decides it.

An edge is a pair of items or of places. Flow edges are ranked upward and distance edges downward, and a solution
gives the flow edge of rank m the distance of rank ρ(m). The cost would be least if ρ were the identity. So a step
takes the edge m with the largest |m − ρ(m)|, and the edge j that would best trade distances with it. It proposes
the cheapest swap of an end of m with an end of j.

The last n solutions are barred: no swap may return to one. A chain's row of `current` holds the permutation, the
hashes of those solutions, and the edge whose swap the last step refused.

tests/strategies/dense/test_redinv.py checks the kernel against a plain version and the paper's examples.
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
# A solution's hash is a polynomial in the factor, modulo the prime.
HASH_FACTOR, HASH_PRIME = 950706376, 2**31 - 1


class RedInvWorkspace(NamedTuple):
    """The form and the ranks of its edges, with one thread's scratch memory."""

    form: Matrices
    exchanged: bool  # whether the state gives items to places, as in DenseForm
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
    """Return the reference under the name "cpu", since RedInv-SA has no tuned kernel."""
    return redinv_backend(form, threads, "cpu")


@kernel
def advance(
    space: RedInvWorkspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    for member in group:
        chain, row, best = chains.records[member], chains.current[member], chains.best[member]
        n = len(best)
        p, barred, refused = row[:n], row[n : 2 * n], row[2 * n :]
        is_mapped = False  # whether `rho` and `ends` match `p`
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
            chain["work"] += len(space.rho)  # one unit for each edge, since a step reads them all
            refused[0], is_mapped = NONE if accepted else m, not accepted
            if accepted:
                apply_swap(p, r, s)
                count_acceptance(chain, program, change)
                barred[chain["accepted"] % n] = solution_hash(p)
                keep_best(chain, p, best)


@inline
def map_ranks(space: RedInvWorkspace, p: np.ndarray) -> None:
    """Fill `rho` and `ends` for the state `p`. Of an edge's two ends, that of the lower item comes first."""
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
    """Return the flow rank m with the largest |m − ρ(m)|, and the least such m on a tie.

    If an edge was `refused`, return the one that follows it in that order. The first edge follows the last.
    """
    count = len(rho)
    # An edge's urgency, |m − ρ(m)|·count + (count − 1 − m), puts that order into one number. `limit` is the
    # refused edge's urgency, and the last line takes m out of the number again.
    limit = count * count if refused == NONE else abs(refused - rho[refused]) * count + count - 1 - refused
    first = following = -1
    for m in range(count):
        urgency = abs(m - rho[m]) * count + count - 1 - m
        first = max(first, urgency)
        following = max(following, urgency if urgency < limit else -1)
    return count - 1 - (first if following < 0 else following) % count


@inline
def partner_edge(rho: np.ndarray, m: int) -> int:
    """Return the first j ≠ m with the least |m − ρ(j)| + |j − ρ(m)|, or m itself if there is only one edge."""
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
    """Return the cheapest swap of an end of edge m with an end of edge j, and its delta.

    Both items are NONE if every such swap leads to a barred solution.
    """
    best = (NONE, NONE, NO_COST)
    for candidate in range(4):  # its two bits choose an end of each edge
        r, s = space.ends[m, candidate >> 1], space.ends[j, candidate & 1]
        if r != s:
            change = delta(space.form, p, r, s)
            if change < best[2] and not is_barred(p, barred, r, s):
                best = (r, s, change)
    return best


@inline
def is_barred(p: np.ndarray, barred: np.ndarray, r: int, s: int) -> bool:
    """Return whether swapping r and s would lead to a barred solution. `p` is left as it was."""
    apply_swap(p, r, s)
    candidate = solution_hash(p)
    apply_swap(p, r, s)
    found = False
    for slot in range(len(barred)):
        found |= barred[slot] == candidate
    return found


@inline
def solution_hash(p: np.ndarray) -> int:
    """Return a hash of the permutation. A collision bars a solution without need, and does no other harm."""
    value = 0
    for i in range(len(p)):
        value = (value * HASH_FACTOR + p[i]) % HASH_PRIME
    return value

"""The dense QAP as two models of the chain loop: DIRECT with O(n) deltas, and TABLED with a table as scratch.

Both must give the bits of cpu_ref/chain.py, which tests/gpu/numba_cuda/test_equals_reference.py and `manychain
verify` check.

The chain loop (manychain/chains/models/loop.py) calls these functions. `p[i]` is the place of item i, and a move
swaps two items r and s. A *layer* is one flow matrix with its distance matrix, both with a zero diagonal. Each is
symmetric, or stands beside its transpose. So the cost takes each pair once (j < i), and a delta reads only the
rows of r and s, over all k. Items of one *kind* are *twins*: swapping them never changes the cost, and is
refused. manychain/strategies/dense/integers/form.py defines these.

The table's cell i·n + l is what item i would cost at place l, with all other items where they are. It has the
deltas' type and wraps around in it. One more row of n cells follows, for the vector that a loop is using. Loops
over the table run in an order that no state changes, so the threads of a warp touch the same cell.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from manychain.chains.draws import move_draw
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.chains.swaps import cyclic_pair, random_pair, shuffle
from manychain.strategies.dense.integers.form import DenseForm

Pair = tuple[int, int]


class FlatMatrices(NamedTuple):
    """The arrays of a DenseForm, with all matrices in the deltas' type, so a kernel has only three variants."""

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray  # the linear costs, which are n × n even where all are 0
    kinds: np.ndarray


def matrices(form: DenseForm) -> FlatMatrices:
    linear = form.linear if form.linear.size else np.zeros((form.size, form.size))
    arrays = (np.ascontiguousarray(array, form.linear.dtype) for array in (form.flow, form.distance, linear))
    return FlatMatrices._make([*arrays, form.kinds.astype(np.int32)])


def table_cells(n: int) -> int:
    return n * n + n


@register_jitable
def start(form: FlatMatrices, p: Any, scratch: Any, seed: Any, chain: int, step: int) -> None:
    shuffle(p, seed, chain, step)


@register_jitable
def cost(form: FlatMatrices, p: Any, scratch: Any) -> Any:
    total = np.int64(0)
    for i in range(len(p)):
        total += form.linear[i, p[i]]
        for layer in range(len(form.flow)):
            for j in range(i):
                total += np.int64(form.flow[layer, i, j]) * form.distance[layer, p[i], p[j]]
    return total


@register_jitable
def propose(form: FlatMatrices, p: Any, scratch: Any, program: Program, chain: int, step: int) -> Pair:
    if program.random_order:
        return random_pair(move_draw(program.seed, chain, step), len(p))
    return cyclic_pair(step, len(p))


@register_jitable
def are_not_twins(form: FlatMatrices, p: Any, move: Pair) -> bool:
    return form.kinds[move[0]] != form.kinds[move[1]]


@register_jitable
def delta(form: FlatMatrices, p: Any, scratch: Any, move: Pair) -> Any:
    """Return what the swap adds to the cost: the change in linear costs, and for each layer

    `_own_edge` + Σ_k (flow[r,k] − flow[s,k]) · (distance[p[s],p[k]] − distance[p[r],p[k]]).
    """
    r, s = move
    a, b, pr, ps = form.flow, form.distance, p[r], p[s]
    change = np.int64(form.linear[r, ps]) + form.linear[s, pr] - form.linear[r, pr] - form.linear[s, ps]
    for layer in range(len(a)):
        change += _own_edge(form, layer, r, s, pr, ps)
        for k in range(len(p)):
            pk = p[k]
            change += np.int64(a[layer, r, k] - a[layer, s, k]) * (b[layer, ps, pk] - b[layer, pr, pk])
    return change


@register_jitable
def apply_swap(form: FlatMatrices, p: Any, scratch: Any, move: Pair) -> None:
    r, s = move
    p[r], p[s] = p[s], p[r]


@register_jitable
def build_table(form: FlatMatrices, p: Any, table: Any) -> None:
    """Set each cell (i, l) to linear[i,l] + Σ_layers Σ_k flow[i,k] · distance[l,p[k]]."""
    n, wrapped = len(p), table.dtype.type
    for layer in range(len(form.flow)):
        for place in range(n):
            for k in range(n):
                table[n * n + k] = form.distance[layer, place, p[k]]
            for i in range(n):
                total = np.int64(table[i * n + place] if layer else form.linear[i, place])
                for k in range(n):
                    total += np.int64(form.flow[layer, i, k]) * table[n * n + k]
                table[i * n + place] = wrapped(total)


@register_jitable
def tabled_delta(form: FlatMatrices, p: Any, table: Any, move: Pair) -> Any:
    r, s = move
    n, pr, ps = len(p), np.int64(p[r]), np.int64(p[s])
    change = np.int64(table[r * n + ps]) + table[s * n + pr] - table[r * n + pr] - table[s * n + ps]
    for layer in range(len(form.flow)):
        change += _own_edge(form, layer, r, s, pr, ps)
    return np.int64(table.dtype.type(change))


@register_jitable
def apply_tabled_swap(form: FlatMatrices, p: Any, table: Any, move: Pair) -> None:
    """Make the swap, and update the table. With p as it was before, each cell (i, l) gains

    Σ_layers (flow[i,r] − flow[i,s]) · (distance[l,p[s]] − distance[l,p[r]]).
    """
    r, s = move
    n, pr, ps, wrapped = len(p), p[r], p[s], table.dtype.type
    for layer in range(len(form.flow)):
        for place in range(n):
            table[n * n + place] = form.distance[layer, place, ps] - form.distance[layer, place, pr]
        for i in range(n):
            factor = np.int64(form.flow[layer, i, r] - form.flow[layer, i, s])
            if factor != 0:
                for place in range(n):
                    table[i * n + place] = wrapped(table[i * n + place] + factor * table[n * n + place])
    apply_swap(form, p, table, move)


@register_jitable
def _own_edge(form: FlatMatrices, layer: int, r: int, s: int, pr: Any, ps: Any) -> Any:
    """Return the correction to a delta for the edge between r and s, both ends of which move."""
    return (np.int64(form.flow[layer, r, s]) + form.flow[layer, s, r]) * form.distance[layer, ps, pr]


DIRECT = Mechanics(start, cost, propose, delta, apply_swap, are_not_twins)
TABLED = DIRECT._replace(delta=tabled_delta, apply=apply_tabled_swap, prepare=build_table)

"""The functions with which the chain loop anneals a QAP under `max_moves`. They compile for the CPU and CUDA.

A *move* here is an item that is away from its current place. A state `p` has n + 2 entries: the column of each
row of the dense form, then the number of moves that the limit still allows, and last the price of a move.

At the limit, a chain could gain only by first giving a good move up, which no useful temperature allows. So each
swap is judged by its delta plus a price for each move that it adds. The price rises at the limit until the
weakest move is undone, and then falls until a better one is made. A swap can add two moves, so a chain counts as
at the limit when fewer than two are left.

Rows are items and columns are places, or the reverse if the form has exchanged them. A *layer* is a flow matrix
with its distance matrix: see manychain/strategies/dense/integers/form.py. The chain loop is in
manychain/chains/models/loop.py.

tests/strategies/test_few_moves.py checks the results against brute force, and `manychain verify` checks a back
end against the reference.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import portable_part
from manychain.chains.draws import move_words
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program

Swap = tuple[int, int]
# A state holds the logarithm of the price, in NOTCHES notches for each doubling. At notch 0 the price is 0.
NOTCHES, HIGHEST_NOTCH = 16, 16 * 54


class MoveTables(NamedTuple):
    """The data that all chains share."""

    flow: np.ndarray  # as in DenseForm, like the next two
    distance: np.ndarray
    linear: np.ndarray
    is_move: np.ndarray  # 1 where putting a row at a column counts as a move
    nearest: np.ndarray  # the state with the fewest moves
    pricing_steps: int  # the steps between two changes of the price by a notch; a power of two
    free_moves: np.ndarray  # the moves that `nearest` leaves under each limit; chains take these in turn


@portable_part
def start(tables: MoveTables, p: Any, scratch: Any, seed: Any, chain: int, step: int) -> None:
    """Write the state with the fewest moves, from which every run starts."""
    n = len(tables.nearest)
    for row in range(n):
        p[row] = tables.nearest[row]
    p[n] = tables.free_moves[chain % len(tables.free_moves)]
    p[n + 1] = 0


@portable_part
def cost(tables: MoveTables, p: Any, scratch: Any) -> int:
    total = 0
    for row in range(len(tables.nearest)):
        total += tables.linear[row, p[row]]
        for layer in range(len(tables.flow)):
            for other in range(row):
                total += tables.flow[layer, row, other] * tables.distance[layer, p[row], p[other]]
    return total


@portable_part
def prepare(tables: MoveTables, p: Any, scratch: Any) -> None:
    """Fill the scratch from the state.

    It gets the row at each column, then a list of the rows that differ from `nearest`, and at index 2n the length
    of that list.
    """
    n, changed = len(tables.nearest), 0
    for row in range(n):
        scratch[p[row]] = row
        if p[row] != tables.nearest[row]:
            scratch[n + changed] = row
            changed += 1
    scratch[2 * n] = changed


@portable_part
def propose(tables: MoveTables, p: Any, scratch: Any, program: Program, chain: int, step: int) -> Swap:
    """Return two rows to swap. Every `pricing_steps` steps, also change the price by a notch, if there is one.

    At the limit, a swap is allowed only if it adds no move. So five proposals in eight take a row that differs
    from `nearest`: three swap it with any row, one with another such row, and one sends it back.
    """
    n = len(tables.nearest)
    if step & (tables.pricing_steps - 1) == 0 and p[n + 1] > 0:
        p[n + 1] = min(p[n + 1] + (1 if p[n] < 2 else -1), HIGHEST_NOTCH)
    dice, one, other, _ = move_words(program.seed, chain, step)
    kind, changed = dice & 7, scratch[2 * n]
    # (word · n) >> 32 turns 32 random bits into a number below n.
    first, second = (one * n) >> 32, (other * n) >> 32
    if changed > 0 and kind >= 3:
        first = scratch[n + ((one * changed) >> 32)]
    if changed > 0 and kind == 6:
        second = scratch[n + ((other * changed) >> 32)]
    if changed > 0 and kind == 7:
        second = scratch[tables.nearest[first]]
    return first, second


@portable_part
def further_moves(tables: MoveTables, p: Any, swap: Swap) -> int:
    """Return the number of moves that the swap would add, which is negative if it undoes some."""
    r, s = swap
    after = np.int64(tables.is_move[r, p[s]]) + tables.is_move[s, p[r]]
    return after - tables.is_move[r, p[r]] - tables.is_move[s, p[s]]


@portable_part
def allows(tables: MoveTables, p: Any, swap: Swap) -> bool:
    return swap[0] != swap[1] and further_moves(tables, p, swap) <= p[len(tables.nearest)]


@portable_part
def delta(tables: MoveTables, p: Any, scratch: Any, swap: Swap) -> int:
    """Return what swapping rows r and s, now at columns a and b, would add to the cost.

    Beside the change in linear costs, each layer with flows F and distances D adds

        Σ_k (F[r,k] − F[s,k])·(D[b,p[k]] − D[a,p[k]]) + (F[r,s] + F[s,r])·D[b,a].

    The sum runs over all rows, though it holds only for those that stay. In a symmetric layer the last term
    cancels k = r and k = s. Over a layer and its transpose, it leaves the change in cost between r and s.
    """
    r, s = swap
    a, b, linear = p[r], p[s], tables.linear
    change = linear[r, b] + linear[s, a] - linear[r, a] - linear[s, b]
    for layer in range(len(tables.flow)):
        flow, distance = tables.flow[layer], tables.distance[layer]
        for row in range(len(tables.nearest)):
            # An unsigned index spares numba its test for a negative one.
            column = np.uint32(p[row])
            change += (flow[r, row] - flow[s, row]) * (distance[b, column] - distance[a, column])
        change += (flow[r, s] + flow[s, r]) * distance[b, a]  # corrects the sum's terms for r and s
    return change


@portable_part
def judged(tables: MoveTables, p: Any, scratch: Any, swap: Swap, change: int, segment: int) -> int:
    """Return the number that decides the swap: its delta, `change`, plus the price of the moves that it adds.

    A chain without a price gets one when it is at the limit and the swap would undo a move. That first price is
    well below what the move is worth.
    """
    last, further = len(p) - 1, further_moves(tables, p, swap)
    if p[last] == 0 and p[last - 1] < 2 and further < 0:
        while 4 * _price(p[last] + NOTCHES) < change and p[last] + NOTCHES < HIGHEST_NOTCH:
            p[last] += NOTCHES
        p[last] += 1
    return change + further * _price(p[last])


@portable_part
def _price(notch: int) -> int:
    """Return the price of a move at this notch, in the search's units of cost: about 2^(notch / NOTCHES − 1)."""
    return ((NOTCHES + notch % NOTCHES) << (notch // NOTCHES)) // (2 * NOTCHES)


@portable_part
def apply(tables: MoveTables, p: Any, scratch: Any, swap: Swap) -> None:
    r, s = swap
    p[len(tables.nearest)] -= further_moves(tables, p, swap)
    p[r], p[s] = p[s], p[r]
    prepare(tables, p, scratch)


FEW_MOVES = Mechanics(start, cost, propose, delta, apply, allows, prepare, judged=judged)

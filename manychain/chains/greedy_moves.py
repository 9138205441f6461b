"""The rule of a greedy move (Legriel, Cotton and Maler, Algorithm 1): the best swap, or by chance any swap.

Twins are interchangeable items, which have the same entry in `kinds`. Swapping them is no move. The other swaps
are numbered in the order (1,0), (2,0), (2,1), (3,0), … A step has one move draw, which picks its random swap or
chooses among equally good ones.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from manychain.chains.draws import MOVE_STREAM, STREAMS, acceptance_draw, move_draw, random_word
from manychain.chains.swaps import random_pair


@register_jitable
def is_random_move(seed: Any, chain: int, step: int, noise: int) -> bool:
    """Return whether this step moves at random, which it does on `noise` of the 2¹⁶ acceptance draws."""
    return acceptance_draw(seed, chain, step) < noise


@register_jitable
def random_move(seed: Any, chain: int, step: int, kinds: np.ndarray, n: int) -> tuple[int, int]:
    """Return two random items that are not twins, the larger first. There must be such a pair."""
    r, s = random_pair(move_draw(seed, chain, step), n)
    attempt = 0
    while kinds[r] == kinds[s]:
        # Draw again. Each further stream gives this step four more words: see draws.py.
        word = random_word(seed, chain, MOVE_STREAM + STREAMS * (1 + (attempt >> 2)), step, attempt & 3)
        r, s = random_pair(word, n)
        attempt += 1
    return r, s


@register_jitable
def chosen_tie(seed: Any, chain: int, step: int, ties: int) -> int:
    """Return which of `ties` equally good swaps is taken, counting from 0 in their order."""
    return (move_draw(seed, chain, step) * ties) >> 32 if ties > 1 else 0


def move_work(n: int) -> int:
    """Return the work of one move, which updates and scans the table of deltas.

    As for an annealer, a unit of work is a few nanoseconds.
    """
    return 32 + n + n * n // 32


def table_work(n: int) -> int:
    """Return the work of building the table of deltas, as a restart must."""
    return 8 * n + n * n // 2 + n**3 // 64

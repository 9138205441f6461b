"""Which two items a step proposes to swap, and how a permutation is drawn."""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.draws import start_draw


@portable_part
def cyclic_pair(step: int, n: int) -> tuple[int, int]:
    """Return the pair r > s that a step proposes in cyclic order.

    That order is (1,0), (2,0), (2,1), (3,0), … and round again. Row r, the pairs (r, s), starts at r(r−1)/2.
    """
    index = step % (n * (n - 1) // 2)
    # Bisect for the last row that starts at or before the index.
    low, high = 1, n
    while high - low > 1:
        middle = (low + high) >> 1
        if middle * (middle - 1) >> 1 <= index:
            low = middle
        else:
            high = middle
    return low, index - (low * (low - 1) >> 1)


@portable_part
def random_pair(word: int, n: int) -> tuple[int, int]:
    """Return two different items, the larger first, chosen by 32 random bits."""
    # The high half of word·n is an item below n. Its low half is random still, and picks one of the other n − 1.
    first = (word * n) >> 32
    second = (((word * n) & 0xFFFFFFFF) * (n - 1)) >> 32
    return (second + 1, first) if second >= first else (first, second)


@portable_part
def shuffle(permutation: Any, seed: Any, chain: int, step: int) -> None:
    """Fill `permutation` with a uniformly random one, by the inside-out shuffle of Fisher and Yates."""
    for i in range(len(permutation)):
        j = (start_draw(seed, chain, step, i) * (i + 1)) >> 32
        permutation[i] = permutation[j]
        permutation[j] = i

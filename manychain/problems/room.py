"""Sizes and capacities as integers of one unit, with nothing rounded.

Proofs that items do not fit rely on this exactness. *Room* here means capacity, and is not a room of a floor.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.matrices import is_whole

FLOAT_BITS = 36  # a place may hold one part in 2³⁶ more than a float says, so that three thirds fit into 1
SUM_BITS = 61  # the bits that `in_64_bits` allows for the sum of the sizes, and for that of the capacities
LARGEST_AMOUNT = 2**40  # the limit on a size or a capacity


class Room(NamedTuple):
    """The size of each item and the capacity of each place, as integers of one unit.

    The arrays hold Python's integers where the user gave floats, for which 64 bits are mostly too few.
    """

    sizes: np.ndarray
    capacities: np.ndarray

    @classmethod
    def of(cls, sizes: np.ndarray | None, capacity: np.ndarray | None, n_items: int, n_places: int) -> "Room":
        """Return the room for the user's numbers.

        None means 1 each, and needlessly large capacities are cut down.
        """
        sizes = np.ones(n_items, np.int64) if sizes is None else sizes
        given = np.ones(n_places, np.int64) if capacity is None else capacity
        if is_whole(sizes) and is_whole(given):
            return cls(sizes, np.minimum(given, sizes.sum()))
        # Sizes and capacities are scaled together, so that they share a unit. Capacities are cut at twice the
        # total size, which is safely above the exact total however the sum of floats was rounded.
        numbers = _as_integers(np.concatenate([sizes, np.minimum(given, 2 * np.ceil(sizes.sum()))]))
        capacities = numbers[len(sizes) :]
        return cls(numbers[: len(sizes)], capacities + (capacities >> FLOAT_BITS))

    def in_64_bits(self) -> "Room":
        """Return the room as int64. Sizes are rounded up and capacities down, so whatever fits it truly fits."""
        if self.sizes.dtype != object:
            return self
        total = self.sizes.sum()
        capacities = np.minimum(self.capacities, 2 * total)
        shift = max(0, max(total, capacities.sum()).bit_length() - SUM_BITS)
        # −(−x >> shift) divides by 2^shift and rounds up.
        return Room((-(-self.sizes >> shift)).astype(np.int64), (capacities >> shift).astype(np.int64))

    def as_counts(self) -> np.ndarray | None:
        """Return how many items each place holds, or None if that depends on which items they are."""
        if self.sizes.min() == 0:
            return None
        # The count is settled if as many of the largest items fit as of the smallest.
        counts = self.capacities // self.sizes.max()
        are_alike = (counts == self.capacities // self.sizes.min()).all()
        return np.minimum(counts, LARGEST_AMOUNT).astype(np.int64) if are_alike else None

    def loads(self, places: np.ndarray, items: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the load of each place, if the `items` are at these places."""
        loads = np.zeros_like(self.capacities)
        np.add.at(loads, places, self.sizes[items])
        return loads

    def beside(self, placed: dict[int, int]) -> np.ndarray:
        """Return what is left of each capacity beside the items in `placed`, a dict from item to place."""
        items, places = (np.fromiter(each, np.int64) for each in (placed, placed.values()))
        return self.capacities - self.loads(places, items)

    def filled(self, items: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Return places for the items that fill the `free` capacity in order. Sizes other than 1 may overfill."""
        # Lay the items end to end, and the free capacities too. Each item goes to the place at its middle.
        sizes = self.sizes[items]
        middles = np.cumsum(sizes) - (sizes + 1) // 2
        ends = np.cumsum(np.maximum(free, 0))
        return np.searchsorted(ends, middles, "right").clip(max=len(free) - 1)


def _as_integers(floats: np.ndarray) -> np.ndarray:
    """Return the floats times the least power of two that makes whole numbers of all their mantissas."""
    fractions, exponents = np.frexp(floats)
    mantissas = np.ldexp(fractions, 53).astype(np.int64)
    least = exponents[floats > 0].min(initial=math.frexp(LARGEST_AMOUNT)[1])
    return mantissas.astype(object) << np.maximum(0, exponents - least).astype(object)


def amount(number: Any) -> str:
    """Format a size or a capacity for a message."""
    return f"{number:,.12g}" if isinstance(number, float) else f"{number:,}"

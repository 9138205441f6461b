"""Sizes and capacities as integers of one unit, with nothing rounded. Proofs that items do not fit use this."""

import math
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.matrices import is_whole

FLOAT_BITS = 36  # a place may hold one part in 2³⁶ more than a float says, so that three thirds fit into 1
SUM_BITS = 61  # of all sizes together, and of all capacities, where they are held as 64-bit integers
LARGEST_AMOUNT = 2**40  # of a size or a capacity


class Room(NamedTuple):
    """The arrays hold Python's integers where 64 bits are too few, as they mostly are for floats."""

    sizes: np.ndarray  # of the items
    capacities: np.ndarray  # of the places

    @classmethod
    def of(cls, sizes: np.ndarray | None, capacity: np.ndarray | None, n_items: int, n_places: int) -> "Room":
        sizes = np.ones(n_items, np.int64) if sizes is None else sizes
        given = np.ones(n_places, np.int64) if capacity is None else capacity
        if is_whole(sizes) and is_whole(given):
            return cls(sizes, np.minimum(given, sizes.sum()))
        numbers = _as_integers(np.concatenate([sizes, np.minimum(given, 2 * np.ceil(sizes.sum()))]))
        capacities = numbers[len(sizes) :]
        return cls(numbers[: len(sizes)], capacities + (capacities >> FLOAT_BITS))

    def in_64_bits(self) -> "Room":
        """Round sizes up and capacities down, so that whatever fits the result fits the truth."""
        if self.sizes.dtype != object:
            return self
        total = self.sizes.sum()
        capacities = np.minimum(self.capacities, 2 * total)
        shift = max(0, max(total, capacities.sum()).bit_length() - SUM_BITS)
        return Room((-(-self.sizes >> shift)).astype(np.int64), (capacities >> shift).astype(np.int64))

    def as_counts(self) -> np.ndarray | None:
        """How many items each place holds, if that does not depend on which they are."""
        if self.sizes.min() == 0:
            return None
        counts = self.capacities // self.sizes.max()
        are_alike = (counts == self.capacities // self.sizes.min()).all()
        return np.minimum(counts, LARGEST_AMOUNT).astype(np.int64) if are_alike else None

    def loads(self, places: np.ndarray, items: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the load of each place, if the `items` are at these places."""
        loads = np.zeros_like(self.capacities)
        np.add.at(loads, places, self.sizes[items])
        return loads

    def beside(self, placed: dict[int, int]) -> np.ndarray:
        """What is left of each capacity, with some items at their places."""
        items, places = (np.fromiter(each, np.int64) for each in (placed, placed.values()))
        return self.capacities - self.loads(places, items)

    def filled(self, items: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Places for the items, which fill the `free` room in order. Sizes other than 1 may overfill some."""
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
    return f"{number:,.12g}" if isinstance(number, float) else f"{number:,}"

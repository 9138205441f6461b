"""Sizes and capacities as integers, so that the search and the checker agree on what fits."""

from typing import Any, NamedTuple

import numpy as np

from manychain.problems.matrices import is_whole
from manychain.problems.scaling import within

LARGEST = 2**42  # so that the sizes of 2²⁰ items sum within 64 bits
FLOAT_BITS = 36  # a place may hold one part in 2³⁶ more than a float says, so that three thirds fit into 1


class Room(NamedTuple):
    sizes: np.ndarray  # of the items
    capacities: np.ndarray  # of the places

    @classmethod
    def of(cls, sizes: np.ndarray | None, capacity: np.ndarray | None, n_items: int, n_places: int) -> "Room":
        sizes = np.ones(n_items, np.int64) if sizes is None else sizes
        given = np.ones(n_places, np.int64) if capacity is None else capacity
        if is_whole(sizes) and is_whole(given):
            return cls(sizes, np.minimum(given, sizes.sum()))
        # A huge capacity would round the sizes to nothing.
        numbers = within(np.concatenate([sizes, np.minimum(given, 2 * np.ceil(sizes.sum()))]), LARGEST)[0]
        capacities = numbers[len(sizes) :]
        return cls(numbers[: len(sizes)], capacities + (capacities >> FLOAT_BITS))

    def as_counts(self) -> np.ndarray | None:
        """How many items each place holds, if that does not depend on which they are."""
        if self.sizes.min() == 0:
            return None
        counts = self.capacities // self.sizes.max()
        return counts if (counts == self.capacities // self.sizes.min()).all() else None

    def loads(self, places: np.ndarray, items: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Of each place, if the `items` are at these places."""
        loads = np.zeros(len(self.capacities), np.int64)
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
        ends = np.cumsum(np.maximum(free, 0), dtype=float)
        return np.searchsorted(ends, middles, "right").clip(max=len(free) - 1)


def amount(number: Any) -> str:
    return f"{number:,.12g}" if isinstance(number, float) else f"{number:,}"

"""Sizes and capacities as integers, so that the search and the checker agree on what fits."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.matrices import is_whole
from manychain.problems.scaling import within

if TYPE_CHECKING:
    from manychain.problems.qap import QAP

LARGEST = 2**42  # so that the sizes of 2²⁰ items sum within 64 bits
FLOAT_BITS = 36  # a place may hold one part in 2³⁶ more than a float says, so that three thirds fit into 1
COUNTED_SIZES = 64  # for which it is counted how many such items the places hold


class Room(NamedTuple):
    sizes: np.ndarray  # of the items
    capacities: np.ndarray  # of the places

    @classmethod
    def of(cls, problem: "QAP") -> "Room":
        sizes = np.ones(problem.n_items, np.int64) if problem.sizes is None else problem.sizes
        given = np.ones(problem.n_places, np.int64) if problem.capacity is None else problem.capacity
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


def require_room_for_all(problem: "QAP") -> None:
    """Refuse what a count shows not to fit. Whether the rest can be packed is for `feasible_layout` to say."""
    (sizes, capacities), given = problem.room, problem.sizes
    assert problem.capacity is not None
    if given is None:
        if len(sizes) > capacities.sum():
            raise InputError(f"there are {len(sizes)} items, but the places hold only {capacities.sum()}")
        return
    if sizes.max() > capacities.max():
        item = int(sizes.argmax())
        raise InputError(
            f"{problem.item_label(item)} has the size {amount(given[item])}, but no place has a capacity "
            f"above {amount(problem.capacity.max())}"
        )
    if sum(sizes.tolist()) > sum(capacities.tolist()):
        raise InputError(
            f"the sizes add up to {amount(given.sum())}, but the places hold only "
            f"{amount(problem.capacity.sum())}"
        )
    distinct = np.unique(sizes[sizes > 0])
    for size in distinct[:: -1 - len(distinct) // COUNTED_SIZES]:
        count, held = np.count_nonzero(sizes >= size), np.minimum(capacities // size, len(sizes)).sum()
        if count > held:
            raise InputError(
                f"{count:,} items have a size of {amount(given[sizes == size][0])} or more, but the places' "
                f"capacities hold only {held:,} such items"
            )


def amount(number: Any) -> str:
    return f"{number:,.12g}" if isinstance(number, float) else f"{number:,}"

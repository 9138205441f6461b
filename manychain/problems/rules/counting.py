"""Refuse a problem at once where simple counts show that its items cannot fit into the places."""

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.room import amount
from manychain.problems.statement import Statement

COUNTED_SIZES = 64  # the most distinct sizes for which the items of that size or more are counted


def require_room_for_all(problem: Statement) -> None:
    """Raise InputError if a count shows that the items cannot fit. `feasible_layout` decides harder cases."""
    # `problem.room` has sizes and capacities as exact integers of one unit, which are compared. `given` and
    # `problem.capacity` have the user's numbers, for messages. `given` is None if each item counts as 1.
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
    # For a size s, a place holds at most capacity // s items of that size or more. Test sizes from the
    # largest down, with a stride that leaves at most COUNTED_SIZES of them.
    distinct, firsts, counts = np.unique(given, return_index=True, return_counts=True)
    # `as_large` counts the items of each size or more. `rooms` are the distinct capacities, and `places` counts
    # the places that have each.
    as_large = np.cumsum(counts[::-1])[::-1]
    rooms, places = np.unique(capacities, return_counts=True)
    for rank in np.flatnonzero(distinct > 0)[:: -1 - len(distinct) // COUNTED_SIZES]:
        count, held = as_large[rank], np.minimum(rooms // sizes[firsts[rank]], len(sizes)) @ places
        if count > held:
            raise InputError(
                f"{count:,} items have a size of {amount(distinct[rank])} or more, but the places' "
                f"capacities hold only {held:,} such items"
            )

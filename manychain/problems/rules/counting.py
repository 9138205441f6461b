"""Refuse items that a count shows not to fit into the places."""

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.room import amount
from manychain.problems.statement import Statement

COUNTED_SIZES = 64  # for which it is counted how many such items the places hold


def require_room_for_all(problem: Statement) -> None:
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

"""Count the items that leave their current places, and check that the limit `max_moves` can be kept.

`problem.current` lists each item's place today. A new item has NOWHERE there, and placing it is no move.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.problems.own_costs import NOWHERE
from manychain.problems.statement import Statement


def count_moves(problem: Statement, solution: Sequence[int]) -> int:
    """Return how many items a solution takes from their current places. A new item does not count."""
    return sum(old not in (new, NOWHERE) for old, new in zip(problem.current or (), solution, strict=False))


def nearest_layout(problem: Statement) -> list[int]:
    """Return a layout with the fewest moves that keeps fixed places and capacities. Other rules are ignored.

    Items must have no sizes. Each then takes one unit of capacity, so it does not matter which of them stay.
    """
    # `free` is how many more items each place holds beside the fixed ones.
    places, free = np.full(problem.n_items, NOWHERE), problem.room.beside(problem.fixed)
    places[list(problem.fixed)] = list(problem.fixed.values())
    # An item stays if its current place still has room.
    for item, place in enumerate(problem.current or ()):
        if places[item] == NOWHERE and place != NOWHERE and free[place] > 0:
            places[item] = place
            free[place] -= 1
    # The others fill what is free, in the order of the places.
    others = np.flatnonzero(places == NOWHERE)
    places[others] = problem.room.filled(others, free)
    return places.tolist()


def checked_limit(problem: Statement, max_moves: Any) -> int:
    """Return `max_moves` as an int. Raise InputError if there is no current layout, or more items must move."""
    limit = whole_number(max_moves, "max_moves", 0)
    if problem.current is None:
        raise InputError("max_moves needs the current layout: give --current, or current= in Python")
    # `fits_matrices` implies that items have no sizes, which `nearest_layout` needs. It is also false for
    # very large problems, so those are not checked here.
    if problem.fits_matrices and (least := count_moves(problem, nearest_layout(problem))) > limit:
        raise InputError(
            f"max_moves is {max_moves}, but {least} must move, since their current places are taken or "
            "they are fixed elsewhere"
        )
    return limit

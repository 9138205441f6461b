"""Pack items with sizes into the places by backtracking, or prove that impossible, within a fixed effort.

A `Seating` (seating.py) is a partial layout. `ruled` lists the items that have rules, `free` is the capacity left
at each place, and `possible` gives the places at which an item fits and keeps its rules.
"""

from collections.abc import Sequence

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.rules.rule import Rule, summed_up
from manychain.problems.rules.seating import Seating
from manychain.problems.statement import Statement

EFFORT = 5 * 10**7  # the most places to look at, which takes about a second
OVERHEAD = 1000  # the fixed effort of one trial, counted as places looked at
DEARER_WITH_FLOATS = 20  # how many times slower a place is with float sizes, held as Python's integers


def packed_by_trial(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Return a layout that keeps the rules and capacities, or None if the effort runs out.

    Raise InputError if there is none. Items with rules are placed first, and then the others from the largest
    down.
    """
    seating = Seating(problem, rules)
    rest = np.delete(np.arange(problem.n_items), seating.ruled)
    order = [
        *seating.in_order(seating.ruled),
        *rest[np.argsort(-seating.given_sizes[rest], kind="stable")].tolist(),
    ]
    spare = sum(seating.free.tolist()) - sum(seating.sizes.tolist())
    untried = [_places_to_try(seating, order, 0, spare)]  # a stack: the places left to try for each item
    trial = OVERHEAD + problem.n_places * (DEARER_WITH_FLOATS if seating.free.dtype == object else 1)
    # Each turn takes the deepest item off its place. It then tries that item's next place, or backs up.
    for _ in range(EFFORT // trial):
        item = order[len(untried) - 1]
        if item in seating.layout:
            seating.unseat(item)
        if untried[-1]:
            seating.seat(item, untried[-1].pop())
            if len(untried) == len(order):
                return seating.solution()
            untried.append(_places_to_try(seating, order, len(untried), spare))
        elif len(untried) > 1:
            untried.pop()
        else:
            raise InputError(_why_not(problem, rules))
    return None


def _places_to_try(seating: Seating, order: list[int], done: int, spare: int) -> list[int]:
    """Return the places worth trying for the item `order[done]`. The tightest fit is last, and is tried first.

    `spare` is the total capacity less the total size, which is the most room that may be wasted.
    """
    places = seating.possible(order[done], np.arange(len(seating.free)))
    if done < len(seating.ruled):
        return places[np.argsort(-seating.free[places], kind="stable")].tolist()
    # Without rules, places with the same room are alike, and room under the smallest size is lost.
    if seating.free[seating.free < seating.sizes[order[-1]]].sum() > spare:
        return []
    return places[np.unique(seating.free[places], return_index=True)[1][::-1]].tolist()


def _why_not(problem: Statement, rules: Sequence[Rule]) -> str:
    if rules:
        return (
            f"no layout fits the sizes into the capacities and keeps these rules: {summed_up(problem, rules)}"
        )
    return "the places have room enough in all, but the sizes cannot be divided among them so that each fits"

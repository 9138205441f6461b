"""Bans: linear costs so huge that they mean "this item is forbidden at this place"."""

from fractions import Fraction

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import largest
from manychain.problems.rules.rule import PlaceRule
from manychain.problems.statement import Statement
from manychain.problems.terms import largest_entry, numbers_of

OUTLIER = 1000  # `LEAST_BAN` must be at least this many times any other linear cost, or flow × distance
LEAST_BAN = 10**25  # the least linear cost that can be a ban


def bans(problem: Statement) -> list[PlaceRule]:
    """Return the rules that huge linear costs stand for; none if other costs are nearly as large."""
    linear = problem.given_linear
    if linear is None or largest_entry(linear) < LEAST_BAN:
        return []
    costs = numbers_of(linear)
    is_ban = are_bans(costs, problem.maximize)
    products = (
        Fraction(largest_entry(term.given_flow)) * Fraction(largest_entry(term.given_distance))
        for term in problem.terms
    )
    if max(Fraction(largest(costs[~is_ban])), *products) * OUTLIER > LEAST_BAN:
        return []
    if not isinstance(linear, Graph):
        return [PlaceRule.of(item, row) for item, row in enumerate(is_ban) if row.any()]
    # A graph's edges lead from items to places, sorted by item. False makes a rule list forbidden places.
    items, firsts = np.unique(linear.sources[is_ban], return_index=True)
    rows = zip(items.tolist(), np.split(linear.targets[is_ban], firsts[1:]), strict=False)
    return [PlaceRule(item, tuple(closed.tolist()), False) for item, closed in rows]


def are_bans(costs: np.ndarray, maximize: bool) -> np.ndarray:
    """Return a mask of the linear costs that are bad enough to be bans."""
    return (-costs if maximize else costs) >= LEAST_BAN

"""A linear cost such as 1e30 means "forbidden". Left as it is, it would round all other costs to nothing."""

import math
from fractions import Fraction

import numpy as np

from manychain.problems.integer.scaling import COST_LIMIT
from manychain.problems.linear import cheapest_places
from manychain.problems.matrices import is_whole, largest
from manychain.problems.qap import QAP

OUTLIER = 1000  # times the rest of the cost


def capped_linear(problem: QAP) -> np.ndarray | None:
    """The linear costs with huge penalties lowered, but never so far that one could enter an optimum.

    None if there are none to lower, or if integers hold them exactly.
    """
    if problem.linear is None or not (problem.flow.any() and problem.distance.any()):
        return None
    if problem.is_whole and problem.n_items * largest(problem.linear) <= COST_LIMIT // 2:
        return None
    sign = -1 if problem.maximize else 1
    costs = sign * problem.linear
    worst = Fraction(costs.max(keepdims=True).item())
    flows = _absolute_sum(abs(problem.flow).max(axis=1)) * problem.n_items
    rest = 2 * flows * Fraction(largest(problem.distance)) + _absolute_sum(costs.min(axis=1))
    if worst < OUTLIER * rest:
        return None
    # A solution that pays the cap is worse than the one with the least linear costs, whatever else it does.
    rest += _absolute_sum(costs[np.arange(problem.n_items), cheapest_places(costs, problem.fixed)])
    cap = Fraction(10) ** math.ceil(math.log10(2 * rest.numerator) - math.log10(rest.denominator))
    if worst <= cap:
        return None
    return sign * np.minimum(costs, math.ceil(cap) if is_whole(costs) else float(cap))


def _absolute_sum(values: np.ndarray) -> Fraction:
    return sum((abs(Fraction(value)) for value in values.tolist()), Fraction(0))

"""Turn rules into penalties, and lower the huge linear costs that users write as penalties of their own.

Breaking a rule costs more than any layout can gain, so the best layout keeps all rules if any layout does.

A *layout* is a solution. A *linear cost* is what one item pays at one place, and a *term* is a flow matrix with
its distance matrix. `Scaled` holds both as integers. A *plain* problem has only a flow, a distance, linear costs
and fixed items.
"""

import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.linear import cheapest_places
from manychain.problems.matrices import is_whole, largest
from manychain.problems.qap import QAP
from manychain.problems.rules.bans import OUTLIER
from manychain.problems.rules.feasibility import feasible_layout
from manychain.problems.rules.rule import PairRule, PlaceRule, Rule, all_rules, open_places
from manychain.problems.scaling import COST_LIMIT, Scaled, Term

MOST_ENTRIES = 2**27  # the most flow entries for rules on pairs, which need a matrix for each distance


def limit_beside(rules: list[Rule], n_items: int) -> int:
    """Return the limit on a layout's cost without penalties, so that adding them all cannot overflow."""
    # If |cost| ≤ limit, a penalty is at most about 2·limit. A layout pays at most one for each rule and item, so
    # they sum to about COST_LIMIT / 4 at most. The rest of the 8 is a margin.
    return COST_LIMIT // (8 * (len(rules) + n_items)) if rules else COST_LIMIT


def penalised(scaled: Scaled, problem: QAP, rules: list[Rule]) -> Scaled:
    """Return `scaled` with a penalty for each rule.

    A rule on places becomes a linear cost. A rule on a pair of items becomes a flow between them, in a term whose
    distance is not 0 only where the rule is broken.
    """
    linear = np.broadcast_to(scaled.linear, (problem.n_items, problem.n_places))
    # The terms of two layouts differ by at most `spread`. The penalty exceeds that plus the linear ranges.
    spread = sum(int(abs(flow).sum()) * int(np.ptp(distance)) for flow, distance in scaled.terms)
    # The penalty is root², with one factor in the flow and one in the distance, which keeps their entries narrow.
    root = math.isqrt(spread + int(np.ptp(linear, axis=1).sum())) + 1
    root += root % 2  # an even root lets form.py still divide out a common factor 2
    linear = linear + root * root * ~open_places(problem, rules)
    terms, constant = dict[bytes, Term](), 0
    for rule in rules:
        if isinstance(rule, PairRule):
            broken = ~rule.permits(problem.distance, problem.distance.T)
            # A rule that is broken at distance 0, such as `apart`, is charged always and refunded where it is
            # kept. It can then share its distance matrix with a `together`.
            sign = -1 if broken[0, 0] else 1
            constant += root * root * bool(broken[0, 0])
            if (differs := broken != broken[0, 0]).any():
                if (key := np.packbits(differs).tobytes()) not in terms:
                    _require_room(problem, len(terms) + 1)
                    terms[key] = np.zeros((problem.n_items, problem.n_items), np.int64), root * differs
                terms[key][0][rule.first, rule.second] += sign * root
    return scaled._replace(terms=[*scaled.terms, *terms.values()], linear=linear, constant=constant)


def _require_room(problem: QAP, count: int) -> None:
    if count * problem.size**2 > MOST_ENTRIES:
        raise InputError(
            f"with {problem.size} places, together and apart can use at most {count - 1} different distances"
        )


def capped_linear(problem: QAP) -> np.ndarray | None:
    """Return the linear costs with huge penalties lowered, but never so far that one could enter an optimum.

    Left as they are, such penalties would round all other costs to nothing. Return None if there are none to
    lower, or if integers hold them exactly.
    """
    if problem.linear is None or not (problem.flow.any() and problem.distance.any()):
        return None
    if problem.is_whole and problem.n_items * largest(problem.linear) <= COST_LIMIT // 2:
        return None
    sign = -1 if problem.maximize else 1
    costs = sign * problem.linear
    worst = Fraction(costs.max(keepdims=True).item())
    # No layout's quadratic cost exceeds Q = flows·max|distance| in size. So far, rest = 2·Q + Σ|row minimum|,
    # which is the scale of the ordinary costs. A cost counts as a penalty only from OUTLIER (1000) times that.
    flows = _absolute_sum(abs(problem.flow).max(axis=1)) * problem.n_items
    rest = 2 * flows * Fraction(largest(problem.distance)) + _absolute_sum(costs.min(axis=1))
    if worst < OUTLIER * rest:
        return None
    # A layout that pays the cap costs at least cap − Q − Σ|row minimum|. The layout at `cheapest_places` costs at
    # most Q + Σ|its linear costs|. With that sum added to `rest`, the first is worse whenever cap > rest. The cap
    # is the first power of ten from 2·rest up, where the 2 is a margin.
    rest += _absolute_sum(costs[np.arange(problem.n_items), cheapest_places(costs, problem.fixed)])
    cap = Fraction(10) ** math.ceil(math.log10(2 * rest.numerator) - math.log10(rest.denominator))
    if worst <= cap:
        return None
    return sign * np.minimum(costs, math.ceil(cap) if is_whole(costs) else float(cap))


def capped_beside_rules(problem: QAP, linear: np.ndarray, written: list[PlaceRule]) -> np.ndarray | None:
    """Return the linear costs with huge penalties lowered, or None, for a problem that is not plain.

    `capped_linear` will not do there, since the cheapest places may break a rule. `written` are the bans that the
    user wrote as linear costs, and `linear` has 0 in their place.
    """
    sign = -1 if problem.maximize else 1
    costs, terms = sign * linear, ((problem.flow, problem.distance), *problem.extra)
    flows = problem.n_items * sum(_absolute_sum(abs(a).max(axis=1)) * Fraction(largest(b)) for a, b in terms)
    values = np.unique(costs)
    if len(values) < 2 or largest(values) > 10**300:
        return None
    # A layout with no linear cost above the value v has |cost| ≤ B = flows + n·max(v, −least value). One that
    # pays a cap costs at least cap − B, and so is worse whenever cap > 2·B. The cap for v is 4·B, for a margin.
    caps = 4 * (float(min(flows, 10**300)) + problem.n_items * np.maximum(values, -values[0]).astype(float))
    # The penalties are the values above the first gap, where the next value exceeds OUTLIER times the cap.
    gaps = np.flatnonzero((caps[:-1] > 0) & (values[1:] / OUTLIER > caps[:-1]))
    if not gaps.size:
        return None
    last = gaps[0]
    # The penalties are values[last + 1 :], so last + 2 < len(values) means that they are not all equal. One cap
    # would then lose their order, which is harmless only if some layout avoids them all.
    if last + 2 < len(values) and not _can_avoid(problem, costs > values[last], written):
        return None
    cap = Fraction(10) ** math.ceil(math.log10(caps[last]))
    return sign * np.minimum(costs, math.ceil(cap) if is_whole(costs) else float(cap))


def _can_avoid(problem: QAP, is_dear: np.ndarray, written: list[PlaceRule]) -> bool:
    """Return whether a layout was found that keeps all rules, and puts no item at a place where `is_dear`."""
    dear = [PlaceRule(item, tuple(np.flatnonzero(row).tolist()), False) for item, row in enumerate(is_dear)]
    with suppress(InputError):
        return feasible_layout(problem, [*all_rules(problem), *written, *dear]) is not None
    return False


def _absolute_sum(values: np.ndarray) -> Fraction:
    return sum((abs(Fraction(value)) for value in values.tolist()), Fraction(0))

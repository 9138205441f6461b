"""A problem as proofs see it: a form in small integers, and the most by which their rounding changes a cost.

Proofs count in half units of the form's cost, called *halves* in the code. They sum every pair of items from both
sides, so a layout's halves are twice its cost. A *form* is a problem in integers, to be minimised: see
manychain/strategies/dense/integers/form.py.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from manychain.problems.matrices import largest
from manychain.problems.qap import QAP
from manychain.problems.rules.bans import bans
from manychain.problems.rules.rule import open_places
from manychain.problems.scaling import Scaled, scale
from manychain.strategies.dense.integers.form import DenseForm, as_minimised, form_of

COST_LIMIT = 2**48  # Doubles hold costs up to this limit exactly.
# This fraction of a matrix's largest entry allows for the rounding of floats, here and in the user's costs.
FLOAT_SLACK = 2.0**-48


@dataclass(frozen=True, eq=False)
class ProofForm:
    dense: DenseForm  # the form; a cost c in it is (c + `offset`) × `scale` in the user's units
    scaled: Scaled  # the integers that it was made from, over all items and places, with any penalties
    margin: Fraction  # the most by which the form misstates any layout's cost, in the user's units

    @property
    def size(self) -> int:
        return self.dense.size

    @cached_property
    def flow(self) -> np.ndarray:
        return self.dense.flow.astype(np.int64)

    @cached_property
    def distance(self) -> np.ndarray:
        return self.dense.distance.astype(np.int64)

    @cached_property
    def linear(self) -> np.ndarray:
        """The linear costs as an n × n matrix, in half units of cost."""
        given = self.dense.linear
        return 2 * given.astype(np.int64) if given.size else np.zeros((self.size, self.size), np.int64)

    @property
    def slack(self) -> int:
        """The most half units by which a layout may exceed another, and still be better in the user's numbers.

        Each of the two costs may be off by `margin`. The slack is −2 for an exact form, where a better layout
        must be a whole unit cheaper.
        """
        return 2 * math.ceil(2 * self.margin / abs(self.dense.scale)) if self.margin else -2

    def halves(self, state: np.ndarray) -> int:
        """Return the cost of a state, in half units."""
        pairs = self.flow * self.distance[:, state][:, :, state]
        return int(pairs.sum() + self.linear[np.arange(self.size), state].sum())

    def user_bound(self, halves: int) -> int | float:
        """Convert a lower bound in half units into a bound on the user's cost, rounded to the safe side."""
        problem, units = self.dense.problem, -(-halves // 2) + self.dense.offset
        # This is a lower bound on the cost, or on its negative if the cost is maximised.
        least = units * abs(self.dense.scale) - self.margin
        bound = math.ceil(least) if problem.is_whole else math.nextafter(float(least), -math.inf)
        return -bound if problem.maximize else bound


def proof_form(problem: QAP, with_rules: bool = True) -> ProofForm:
    """Return the problem's form for proofs, with its rules as penalties.

    Unless `with_rules`, they are left out. Bounds on that relaxation still hold for the problem.
    """
    # A ban is a huge linear cost that forbids a place. It becomes a rule, and its cost becomes 0.
    written, linear = bans(problem), problem.own_costs
    if linear is None:
        linear = np.zeros((1, 1), np.int64)
    elif written:
        linear = np.where(open_places(problem, written), linear, 0)
    rules = [*problem.rules, *written] if with_rules else []
    terms = [(term.flow, term.distance) for term in problem.terms if term.flow.any() and term.distance.any()]
    # Leave room for a penalty on each rule and each item. One penalty exceeds the whole range of costs.
    limit = COST_LIMIT // (8 * (len(rules) + problem.n_items)) if rules else COST_LIMIT
    scaled = scale(terms or [(problem.flow, problem.distance)], linear, limit)
    margin = Fraction(0)
    if scaled.rounded or not problem.is_whole:
        ones = np.ones(problem.n_items, np.int64)
        margin = _most_error((ones, linear), (ones, scaled.linear), scaled.unit)
        margin += sum(_most_error(*both, scaled.unit) for both in zip(terms, scaled.terms, strict=False))
    scaled = as_minimised(scaled, problem, rules)
    return ProofForm(form_of(problem, scaled), scaled, margin)


def _most_error(given: tuple[np.ndarray, ...], rounded: tuple[np.ndarray, ...], unit: Fraction) -> Fraction:
    """Return a bound on how much rounding changes one term of the cost, in the user's units.

    `given` and `rounded` each hold two arrays. The term is a sum of products that takes each entry of the first
    array once, times any entry of the second.
    """
    top, rounded_top = (math.prod(Fraction(largest(each)) for each in pair) for pair in (given, rounded))
    (a, b), (rounded_a, rounded_b) = (map(_normalised, pair) for pair in (given, rounded))
    error_a, error_b = (abs(x - y).max() + FLOAT_SLACK for x, y in ((a, rounded_a), (b, rounded_b)))
    # With each array scaled to a largest entry of 1, |a·b − a′·b′| ≤ |a|·|b − b′| + |a − a′|. `of_entries`
    # sums that. `of_tops` is the error of the scale itself, and 1% more covers the floats of this bound.
    of_entries = abs(a).sum() * error_b + np.count_nonzero(given[0]) * error_a
    of_tops = abs(top - rounded_top * unit) * Fraction(abs(rounded_a).sum())
    return (top * Fraction(of_entries) + of_tops) * Fraction(101, 100)


def _normalised(matrix: np.ndarray) -> np.ndarray:
    return (matrix / (largest(matrix) or 1)).astype(float)

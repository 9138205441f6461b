"""A first matching of two graphs, for the chains to polish. Swaps alone miss an optimum that is a needle."""

from collections.abc import Callable

import numpy as np

from manychain.methods.matching import relaxation
from manychain.methods.matching.common import FREE, Budget, both_sides, exact_dot, score, visit_cost
from manychain.methods.matching.copies import exact_copy
from manychain.methods.matching.spreading import by_degree, spread_matchings
from manychain.problems.graphs.adjacency import Adjacency, adjacency

PATIENCE = 6  # runs in a row that gain nothing
AGREEMENT = 0.97  # of the pairs: a run that repeats so many of the best has found the same optimum
LEAST_EFFORT = 20_000_000  # a small graph's run can be sure by chance, and further ones cost next to nothing


def matching_start(
    a: Adjacency, b: Adjacency, fixed: dict[int, int], effort: int, check: Callable[[], None]
) -> np.ndarray:
    """A permutation p that keeps `fixed` and makes the sum of a[i, j]·b[p[i], p[j]] large.

    The graphs have one size, no loops and positive weights. `effort` is in modelled nanoseconds of one core, and
    the result is the same on every machine. `check` is called between slices of the work, and may raise.
    """
    seeds = np.full(a.size, FREE)
    seeds[list(fixed)] = list(fixed.values())
    budget, sides, free = Budget(effort, check), both_sides(a, b), a.size - len(fixed)
    best = by_degree(*sides, seeds)
    scoring_cost = visit_cost(a.size) * (len(a.targets) + len(b.targets)) // 4
    budget.spend(4 * scoring_cost)
    if free < 2 or not len(a.targets) or not len(b.targets):
        return best
    if len(a.targets) == len(b.targets) and (copy := exact_copy(*sides, seeds, budget)) is not None:
        return copy
    affordable = relaxation.FEWEST_STEPS * relaxation.step_cost(*sides, free) <= budget.left
    method = relaxation.relaxed_matchings if a.size <= relaxation.LARGEST and affordable else spread_matchings
    budget.spend(scoring_cost)
    best_score, bound, failures = score(a, b, best), upper_bound(a, b), 0
    for partners, sure in method(*sides, seeds, budget):
        budget.spend(scoring_cost)
        failures, agreeing = failures + 1, np.count_nonzero(partners == best) - len(fixed)
        if (reached := score(a, b, partners)) > best_score:
            best, best_score, failures = partners, reached, 0
        if best_score == bound or failures == PATIENCE:
            break
        if (
            agreeing >= AGREEMENT * free or (sure and reached == best_score)
        ) and budget.spent >= LEAST_EFFORT:
            break
    return best


def upper_bound(a: Adjacency, b: Adjacency) -> int:
    """No matching scores more than the heaviest edges would, paired in order of weight."""
    count = min(len(a.weights), len(b.weights))
    return exact_dot(np.sort(a.weights)[::-1][:count], np.sort(b.weights)[::-1][:count])


def compile_starts() -> None:
    """Compiles or loads every kernel, so that no search's clock counts that."""
    path = adjacency(3, np.array([0, 1]), np.array([1, 2]), np.array([1, 1]))
    sides, seeds, budget = both_sides(path, path), np.full(3, FREE), Budget(10**9, lambda: None)
    exact_copy(*sides, seeds, budget)
    for method in relaxation.relaxed_matchings, spread_matchings:
        score(path, path, next(method(*sides, seeds, budget))[0])

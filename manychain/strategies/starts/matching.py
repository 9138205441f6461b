"""A first matching of two graphs, for the chains to polish. Swaps alone miss an optimum that is a needle."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places
from manychain.problems.qap import QAP
from manychain.problems.scaling import within
from manychain.strategies.starts import relaxation
from manychain.strategies.starts.common import (
    FREE,
    Budget,
    both_sides,
    exact_dot,
    score,
    seeds_of,
    visit_cost,
)
from manychain.strategies.starts.copies import exact_copy
from manychain.strategies.starts.spreading import by_degree, spread_matchings
from manychain.strategies.starts.start import Start

PATIENCE = 6  # runs in a row that gain nothing
AGREEMENT = 0.97  # of the pairs: a run that repeats so many of the best has found the same optimum
LEAST_EFFORT = 20_000_000  # a small graph's run can be sure by chance, and further ones cost next to nothing
SMALLEST = 16  # chains find the needle of a smaller problem by themselves, and sooner than this compiles
MOST_ENTRIES = 2**23  # of a dense matrix, beyond which its list of edges takes too much memory
MOST_ROWS = math.isqrt(MOST_ENTRIES)
HEAVIEST = 2**29
OUTLIER = 2**20  # times the median weight; beside such an edge, rounding would blur all others


class GraphMatching(Start):
    name = "a first matching of the two graphs"

    def __init__(self, problem: QAP) -> None:
        super().__init__(problem)
        self._given = problem.given_flow, problem.given_distance

    def suits(self) -> bool:
        """Whether it pays to lay heavy edges on heavy edges: by maximising, or since one side is negated."""
        problem, sides = self.problem, self._given
        if problem.n_places < SMALLEST or isinstance(problem.given_distance, Places):
            return False
        negated = [_entries(side).max(initial=0) <= 0 for side in sides]
        return bool(problem.maximize == (negated[0] == negated[1]))

    def unfit(self) -> str | None:
        problem, sides = self.problem, self._given
        if any(isinstance(side, np.ndarray) and side.size > MOST_ENTRIES for side in sides):
            return f"it takes dense matrices of at most {MOST_ROWS} rows"
        if not any(_entries(side).min(initial=0) < 0 < _entries(side).max(initial=0) for side in sides):
            return None
        # A constant can be added to a complete graph, if every item has a place and every place an item.
        if problem.n_items != problem.n_places or problem.n_places**2 > MOST_ENTRIES:
            return f"with weights of both signs, it needs graphs of one size, up to {MOST_ROWS}"
        return None

    def prepare(self) -> None:
        self._a, self._b = (_positive(Graph.of(side), self.problem.n_places) for side in self._given)

    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int]:
        partners = matching_start(self._a, self._b, self.problem.fixed, effort, is_late)
        return partners[: self.problem.n_items].tolist()


def _entries(side: Any) -> np.ndarray:
    return side.weights if isinstance(side, Graph) else side


def _positive(graph: Graph, size: int) -> Adjacency:
    sources, targets, weights = (
        graph.sources,
        graph.targets,
        within(_without_outliers(graph.weights), HEAVIEST)[0],
    )
    if weights.max(initial=0) <= 0:
        weights = -weights
    elif weights.min() < 0:
        matrix = np.zeros((size, size), np.int64)
        matrix[sources, targets] = weights
        sources, targets = np.indices(matrix.shape).reshape(2, -1)
        weights = matrix.ravel() - weights.min()
    return adjacency(size, sources, targets, weights)


def _without_outliers(weights: np.ndarray) -> np.ndarray:
    """They count as the heaviest of the rest. The chains then see their true weight."""
    if not len(weights):
        return weights
    sizes = np.sort(abs(weights))
    heaviest = sizes[sizes // OUTLIER <= sizes[len(sizes) // 2]][-1]
    return np.clip(weights, -heaviest, heaviest)


def matching_start(
    a: Adjacency, b: Adjacency, fixed: dict[int, int], effort: int, is_late: Callable[[], bool]
) -> np.ndarray:
    """A permutation p that keeps `fixed` and makes the sum of a[i, j]·b[p[i], p[j]] large.

    The graphs have one size, no loops and positive weights. `effort` is in modelled nanoseconds of one core, and
    the result is the same on every machine. `is_late` is asked between slices of the work, and may raise.
    """
    seeds = seeds_of(fixed, a.size)
    budget, sides, free = Budget(effort, is_late), both_sides(a, b), a.size - len(fixed)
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
    sides, seeds, budget = both_sides(path, path), np.full(3, FREE), Budget(10**9, lambda: False)
    exact_copy(*sides, seeds, budget)
    for method in relaxation.relaxed_matchings, spread_matchings:
        score(path, path, next(method(*sides, seeds, budget))[0])

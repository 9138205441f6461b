"""A start that matches two graphs, for the chains to polish. Swaps alone miss an isolated optimum.

Graph `a` is a QAP's flows and graph `b` its distances. The *overlap* of a matching p, which `score` computes, is
the sum of a[i, j]·b[p[i], p[j]]. *Scores* are the linear costs seen as gains, which add to the overlap, and as
*hints* they guide a run. *Seeds* are the pairs that are fixed beforehand.

It first looks for an isomorphism (`copies.py`). Then it makes *runs*, each of which yields one matching: by soft
assignment (`relaxation.py`), or by a *pass* that grows outwards from known pairs (`spreading.py`).
`start.py` describes the interface, and `common.py` defines `Sides` and `Budget`.
"""

from collections.abc import Callable
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places
from manychain.problems.qap import QAP
from manychain.problems.scaling import within
from manychain.problems.terms import numbers_of
from manychain.strategies.starts import relaxation
from manychain.strategies.starts.assignment import best_assignment
from manychain.strategies.starts.common import (
    FREE,
    Budget,
    Sides,
    both_sides,
    exact_dot,
    score,
    seeds_of,
    visit_cost,
)
from manychain.strategies.starts.copies import exact_copy
from manychain.strategies.starts.scores import Scores
from manychain.strategies.starts.spreading import by_degree, spread_matchings
from manychain.strategies.starts.start import Start

PATIENCE = 6  # the number of runs in a row without a gain after which no more are made
# Where there are scores, one short trial uses them as hints and one does not.
TRIAL_PASSES = 3  # the most passes of spreading in a trial
TRIAL_SHARE = 0.1  # the most that a trial may spend, as a share of the remaining budget
FIRST_SHARE = 0.8  # the share of the remaining budget for the kind of run that won the trials
WITH_SCORES = 1.6  # the factor on the effort, so that the likelier kind of run gets as much as it would alone
CLEAR_LEAD = 1.1  # the factor in overlap by which the trial with scores must lead to win
AGREEMENT = 0.97  # a run that repeats this share of the best matching's pairs has found the same optimum
# Runs that seem settled go on until this many nanoseconds are spent. On a small graph a run can be sure by
# chance, and further ones cost next to nothing.
LEAST_EFFORT = 20_000_000
SMALLEST = 16  # the fewest nodes; chains solve a smaller problem by themselves before this has compiled
MOST_ENTRIES = 2**23  # the most nonzero entries of a matrix whose list of edges fits in memory
HEAVIEST_EDGES = 32  # the mean number of edges per node that are kept of a larger matrix
SPARSE = 4  # a graph is sparse if fewer than one pair in so many has an edge
FLOATS = Fraction(10**150)  # a bound on the scores' factor and its inverse, so that floats can hold them
HEAVIEST = 2**29  # the largest weight of an edge, once weights are integers
OUTLIER = 2**20  # the multiple of the median weight beyond which an edge would blur all others in rounding


class GraphMatching(Start):
    name = "a first matching of the two graphs"
    time_share = 0.3

    def __init__(self, problem: QAP) -> None:
        super().__init__(problem)
        self._given = problem.given_flow, problem.given_distance

    def suits(self) -> bool:
        """Return whether it pays to lay heavy edges on heavy edges: by maximising, or as one side is negated."""
        problem, (a, b) = self.problem, self._given
        # `Places`, such as a grid, compute their distances, and have no edges to match.
        if problem.n_places < SMALLEST or isinstance(b, Places):
            return False
        negated = [numbers_of(side).max(initial=0) <= 0 for side in (a, b)]
        return bool(problem.maximize == (negated[0] == negated[1]))

    def prepare(self) -> None:
        problem, size = self.problem, self.problem.n_places
        a, b = map(_as_graph, self._given)
        is_signed = _has_both_signs(a) and _has_both_signs(b)
        (self._a, unit_a), (self._b, unit_b) = (_positive(each, problem, is_signed) for each in (a, b))
        self._scores = None
        if problem.given_linear is not None and numbers_of(problem.given_linear).any():
            # The factor turns linear costs into gains, in the unit of the overlap.
            factor = (1 if problem.maximize else -1) / min(max(unit_a * unit_b, 1 / FLOATS), FLOATS)
            self._scores = Scores(problem.given_linear, float(factor), problem.n_items, size)
            _ = self._scores.candidates  # cached now, before the clock starts

    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int]:
        problem, found = self.problem, []
        if self._scores is not None:
            # The assignment by scores alone comes first, since strong scores can outweigh all the edges.
            seeds = seeds_of(problem.fixed, problem.n_places)
            found.append(best_assignment(self._scores.linear, 1 if problem.maximize else -1, seeds, is_late))
        found.insert(0, matching_start(self._a, self._b, problem.fixed, effort, is_late, self._scores))
        layouts = [partners[: problem.n_items].tolist() for partners in found]
        if len(layouts) == 1:
            return layouts[0]
        return (max if problem.maximize else min)(layouts, key=problem.cost)


def _as_graph(side: Any) -> Graph:
    """Return one side of the problem as a graph. A matrix with too many entries keeps only the heaviest."""
    if isinstance(side, np.ndarray) and np.count_nonzero(side) > MOST_ENTRIES:
        return Graph.of_heaviest(side, HEAVIEST_EDGES * len(side))
    return Graph.of(side)


def _has_both_signs(graph: Graph) -> bool:
    return bool(graph.weights.min(initial=0) < 0 < graph.weights.max(initial=0))


def _positive(graph: Graph, problem: QAP, is_signed: bool) -> tuple[Adjacency, Fraction]:
    """Return a graph with positive integer weights that has much the same best matching, and the weights' unit.

    `is_signed` tells whether both of the problem's graphs have weights of both signs.
    """
    size, sources, targets = problem.n_places, graph.sources, graph.targets
    weights, unit, _ = within(_without_outliers(graph.weights), HEAVIEST)
    is_sparse = len(weights) * SPARSE < graph.size**2
    # Between sparse graphs with both signs, the presence of an edge tells more than its sign.
    if weights.max(initial=0) <= 0 or (is_signed and is_sparse):
        weights = abs(weights)
    elif weights.min() < 0 and not is_sparse and problem.n_items == size and size**2 <= MOST_ENTRIES:
        # Without spare places, adding a constant to every pair's weight changes all matchings alike.
        matrix = np.zeros((size, size), np.int64)
        matrix[sources, targets] = weights
        sources, targets = np.indices(matrix.shape).reshape(2, -1)
        weights = matrix.ravel() - weights.min()
    return adjacency(size, sources, targets, np.maximum(weights, 0)), unit


def _without_outliers(weights: np.ndarray) -> np.ndarray:
    """Clip outlying weights to the heaviest of the rest. The chains still see their true weight."""
    if not len(weights):
        return weights
    sizes = np.sort(abs(weights))
    heaviest = sizes[sizes // OUTLIER <= sizes[len(sizes) // 2]][-1]
    return np.clip(weights, -heaviest, heaviest)


def matching_start(
    a: Adjacency,
    b: Adjacency,
    fixed: dict[int, int],
    effort: int,
    is_late: Callable[[], bool],
    scores: Scores | None = None,
) -> np.ndarray:
    """Return a permutation that keeps `fixed` and makes the sum of the overlap and the scores large.

    The graphs have one size, no loops and positive weights. `effort` is in modelled nanoseconds of one core, and
    the result is the same on every machine. `is_late` is asked between slices of the work, and may raise.
    """
    effort = effort if scores is None else int(WITH_SCORES * effort)
    seeds, budget, sides = seeds_of(fixed, a.size), Budget(effort, is_late), both_sides(a, b)
    found = [by_degree(*sides, seeds)]
    budget.spend(4 * _scoring_cost(a, b))
    if a.size - len(fixed) < 2 or not len(a.targets) or not len(b.targets):
        return found[0]
    if len(a.targets) == len(b.targets) and (copy := exact_copy(*sides, seeds, budget)) is not None:
        if scores is None:
            return copy
        found = [copy]
    if scores is None:
        return _best_of_runs(sides, seeds, budget, None, found[0])

    def worth(partners: np.ndarray) -> float:
        return score(a, b, partners) + scores.total(partners)

    # Scores may mislead, so there are runs with and without. A few cheap passes tell which deserve more.
    trials = []
    for guide in scores, None:
        passes = islice(spread_matchings(*sides, seeds, budget.part(TRIAL_SHARE), guide), TRIAL_PASSES)
        trials.append((max([found[0], *(partners for partners, _ in passes)], key=worth), guide))
    if score(a, b, trials[0][0]) < CLEAR_LEAD * score(a, b, trials[1][0]):
        trials.reverse()
    for (partners, guide), share in zip(trials, (FIRST_SHARE, 1.0), strict=True):
        found += [partners, _best_of_runs(sides, seeds, budget.part(share), guide, found[0])]
    return max(found, key=worth)


def _best_of_runs(
    sides: tuple[Sides, Sides], seeds: np.ndarray, budget: Budget, scores: Scores | None, best: np.ndarray
) -> np.ndarray:
    """Return the best of the matching `best` and the results of as many runs as are worth making.

    Runs are relaxations where size and budget allow, and otherwise passes of spreading. They stop at the upper
    bound, after PATIENCE failures, once one repeats the best matching, or once the method is sure of the best.
    """
    (a, _), (b, _), free = *sides, int(np.count_nonzero(seeds == FREE))

    def worth(partners: np.ndarray) -> float:
        budget.spend(_scoring_cost(a, b))
        return score(a, b, partners) + (0 if scores is None else scores.total(partners))

    affordable = relaxation.FEWEST_STEPS * relaxation.step_cost(*sides, free) <= budget.left
    method = relaxation.relaxed_matchings if a.size <= relaxation.LARGEST and affordable else spread_matchings
    best_worth, bound, failures = worth(best), upper_bound(a, b) if scores is None else None, 0
    for partners, sure in method(*sides, seeds, budget, scores):
        failures, agreeing = failures + 1, np.count_nonzero((partners == best) & (seeds == FREE))
        if (reached := worth(partners)) > best_worth:
            best, best_worth, failures = partners, reached, 0
        is_settled = agreeing >= AGREEMENT * free or (sure and reached == best_worth)
        if best_worth == bound or failures == PATIENCE or (is_settled and budget.spent >= LEAST_EFFORT):
            break
    return best


def _scoring_cost(a: Adjacency, b: Adjacency) -> int:
    """Return the modelled nanoseconds to compute one matching's overlap."""
    return visit_cost(a.size) * (len(a.targets) + len(b.targets)) // 4


def upper_bound(a: Adjacency, b: Adjacency) -> int:
    """Return an upper bound on the overlap: that of the two graphs' edges, paired in order of weight."""
    count = min(len(a.weights), len(b.weights))
    return exact_dot(np.sort(a.weights)[::-1][:count], np.sort(b.weights)[::-1][:count])


def compile_starts() -> None:
    """Compile or load every kernel of the starts, so that no search's clock counts that."""
    path = adjacency(3, np.array([0, 1]), np.array([1, 2]), np.array([1, 1]))
    sides, seeds, budget = both_sides(path, path), np.full(3, FREE), Budget(10**9, lambda: False)
    exact_copy(*sides, seeds, budget)
    scores = Scores(Graph.of(np.eye(3, dtype=np.int64)), 1.0, 3, 3)
    best_assignment(scores.linear, 1, seeds, lambda: False)
    for method in relaxation.relaxed_matchings, spread_matchings:
        score(path, path, next(method(*sides, seeds, budget, scores))[0])

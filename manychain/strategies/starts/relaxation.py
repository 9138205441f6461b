"""Match two graphs by soft assignment (Gold and Rangarajan, 1996), in memory O(n²).

The matching is relaxed to a doubly stochastic matrix X, where X[i, j] is the *share* of node i of a in node j of
b. The aim is to maximise

    F(X) = Σ_{i,j,k,l} a[i, k]·b[j, l]·X[i, j]·X[k, l] + Σ_{i,j} scores[i, j]·X[i, j].

The first sum is the *overlap*, and the *scores* are a QAP's linear costs seen as gains. A *hint* is a score
scaled to lie between −1 and 1. *Seeds* are pairs that are fixed beforehand: seeds[i] is i's partner, or FREE.

An iteration (a step, in the names here) takes exponentials of F's gradient, and scales them so that rows and
columns sum to 1. The exponentials grow sharper with each iteration, and a preference for pairs that look alike
fades. A *run* is one such series of iterations, whose result is rounded to a matching and finished by swaps.

`common.py` defines `Sides` and `Budget`. `tests/strategies/starts/test_starts.py` checks that noisy copies are
found, that no swap gains afterwards, and that the result is the same on every machine.
"""

import math
from collections.abc import Iterator

import numpy as np

from manychain.chains import portable
from manychain.chains.compiling import kernel
from manychain.chains.draws import host_words
from manychain.strategies.starts.common import FREE, SLICE, Budget, Sides
from manychain.strategies.starts.matrices import (
    SPARSE_COST,
    add_scaled,
    exponentiate,
    factor,
    product,
    product_cost,
    transposed,
    weighted_sum,
)
from manychain.strategies.starts.scores import Scores

LARGEST = 4096  # the most nodes: the matrices then take over 1 GB, and a product is still exact in BLAS
FEWEST_STEPS = 5  # the iterations of the shortest run; on a budget too small for those, spreading does better
# The first two runs have this many iterations, which find a clear optimum. Each later pair is twice as long.
FIRST_STEPS = 12
MOST_STEPS = 96  # the iterations of the longest run
# The exponent of a node's best pair typically exceeds the mean by this much, in the first and the last iteration.
SHARPNESS = 4.0, 25.0
LIKENESS = 2.0  # the exponent lost at first for each standard deviation between two nodes' features
HINTING = 2.0  # the standard deviations between features that a full hint makes up for
JITTER = 0.3  # the range of a random feature, which breaks symmetries and makes runs differ
BALANCINGS = 8  # Sinkhorn's scalings in an iteration; few suffice, since the columns' prices carry over
EVENED_SHARE = 0.7  # the share of a run's iterations after which the true weights replace those of `_evened`
# An edge of a that is this many times the mean may be worth more than the true pairs. The first run, which has
# evened weights, then never counts as sure, so that true weights are tried too.
SKEW = 10
CLUSTERED_DENSITY = 0.2  # in a denser graph, counting triangles costs a whole iteration and tells little
STEP_COST = 150_000  # the fixed nanoseconds of an iteration
PAIR_COST = 8.0  # an iteration's nanoseconds for each pair of nodes, apart from its matrix products
HUGE = 1e6  # the largest score, in heaviest edges; a larger one would drown all others in rounding
SWEEPS = 20  # the most passes of final swaps over all nodes, which rounding errors could keep going


class Objective:
    """The gradient of F, called the *gains*, for the nodes that are not seeds.

        gains = a·X·bᵀ + aᵀ·X·b + constant

    The constant, `_seeded`, is what the scores and the edges to seeds add. For undirected graphs the two products
    are equal and only one is computed, so the gains are half of the gradient.

    All methods return the gains transposed, as b·(a·X)ᵀ. `product` takes a sparse factor only on the left, and
    transposing the result back would cost another pass.
    """

    def __init__(self, a: np.ndarray, b: np.ndarray, free: int, directed: bool, budget: Budget) -> None:
        """Take two matrices that list the `free` nodes first, and then the seeds in matching order."""
        sides = [(a, b), (transposed(a), transposed(b))] if directed else [(a, b)]
        self.dense = [(a[:free, :free].copy(), b[:free, :free].copy()) for a, b in sides]
        self._factors = [(factor(a), factor(b)) for a, b in self.dense]
        self._seeded = np.zeros((free, free), np.float32)
        for (_, b), (a_back, _) in zip(sides, sides[::-1], strict=True):
            self._seeded += product(factor(b[:free, free:]), a_back[free:, :free].copy(), budget)
        budget.spend(PAIR_COST * len(sides) * a.size)

    def add_scores(self, scores: np.ndarray) -> None:
        """Add scores[i, j], in the units of the matrices, to the gain of node i of a on node j of b.

        For undirected graphs the scores are halved, since the gains count such an edge from one end only.
        """
        self._seeded += transposed(np.clip(scores * len(self.dense) / 2, -HUGE, HUGE).astype(np.float32))

    def gains(self, shares: np.ndarray, budget: Budget) -> np.ndarray:
        """Return, at [j, i], what node i of a would gain on node j of b if the others had `shares`[i, j]."""
        total = self._seeded
        for a, b in self._factors:
            total = total + product(b, transposed(product(a, shares, budget)), budget)
        return total

    def gains_of_equal_shares(self) -> np.ndarray:
        """Return `gains` for shares that are all equal, which needs no matrix product."""
        total, ones = self._seeded, np.ones(len(self._seeded), np.float32)
        for a, b in self.dense:
            total = total + weighted_sum(ones, b)[:, None] * weighted_sum(ones / len(ones), a)
        return total

    def gains_of_matching(self, partners: np.ndarray, budget: Budget) -> np.ndarray:
        """Return `gains` for shares that are all 0 or 1, as the matching `partners` has them."""
        total, owners = self._seeded, np.argsort(partners)
        for (_, b), (a_back, _) in zip(self._factors, self.dense[::-1], strict=True):
            total = total + product(b, a_back[owners], budget)
        return total


def step_cost(a: Sides, b: Sides, free: int) -> float:
    """Return the modelled nanoseconds of one iteration, if `free` nodes are not seeds."""
    pairs, all_pairs = free * free, a[0].size ** 2
    products = math.fsum(product_cost(len(side.targets) * pairs / all_pairs, pairs) for side in a + b)
    return STEP_COST + PAIR_COST * pairs + products * free


def relaxed_matchings(
    a: Sides, b: Sides, seeds: np.ndarray, budget: Budget, scores: Scores | None = None
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield the matching of each run that the budget pays for, and whether the run left no doubt of it.

    There is always a first run. Runs begin with evened and with true weights in turn.
    """
    fixed, nodes = np.flatnonzero(seeds != FREE), np.flatnonzero(seeds == FREE)
    places, free = np.setdiff1d(np.arange(len(seeds)), seeds), len(nodes)
    matrices = _matrix(a, np.r_[nodes, fixed]), _matrix(b, np.r_[places, seeds[fixed]])
    # A graph's second side holds its incoming edges, and is empty if neither graph is directed.
    directed = len(a[1].targets) + len(b[1].targets) > 0
    true = Objective(*matrices, free, directed, budget)
    evened = Objective(_evened(matrices[0]), _evened(matrices[1]), free, directed, budget)
    distances = np.zeros((free, free), np.float32)
    for of_a, of_b in zip(*(_features(matrix, budget) for matrix in matrices), strict=True):
        distances += np.square(of_b[:free, None] - of_a[:free])
    hinted = np.zeros((1, 1), np.float32)
    if scores is not None:
        heaviest = float(a[0].weights.max()) * float(b[0].weights.max())
        true.add_scores(scores.matrix()[np.ix_(nodes, places)] / heaviest)
        hinted = np.float32(HINTING) * transposed(scores.hints.matrix()[np.ix_(nodes, places)])
    run, skewed = 0, int(a[0].weights.max()) * len(a[0].weights) > SKEW * int(a[0].weights.sum())
    while (affordable := int(budget.left / step_cost(a, b, free)) - 1) >= FIRST_STEPS or run == 0:
        steps = max(FEWEST_STEPS, min(FIRST_STEPS << run // 2, MOST_STEPS, affordable))
        jitter = (host_words(0, run, 2, free) * (JITTER / 2**32)).astype(np.float32)
        # How unlike two nodes are is the Euclidean distance between their features, less their hint.
        unlike = np.sqrt(distances + np.square(jitter[0, :, None] - jitter[1]))
        unlike -= hinted
        shares, sure = _soft_assign(true if run % 2 else evened, true, unlike, steps, budget)
        partners = seeds.copy()
        partners[nodes] = places[_rounded(shares, true, budget)]
        yield partners, sure and (run > 0 or not skewed)
        run += 1


def _matrix(sides: Sides, order: np.ndarray) -> np.ndarray:
    """Return the graph as a dense matrix with its nodes in this order, scaled so that the heaviest edge is 1."""
    graph, position = sides[0], np.argsort(order)
    matrix = np.zeros((graph.size, graph.size), np.float32)
    rows = np.repeat(position * graph.size, np.diff(graph.starts))
    matrix.ravel()[rows + position[graph.targets]] = graph.weights / graph.weights.max(initial=1)
    return matrix


def _evened(matrix: np.ndarray) -> np.ndarray:
    """Return the matrix with heavy edges and hubs made lighter.

    At full weight they pair up by size alone, and mislead the rest. An entry becomes √matrix[i, k]·d[i]·d[k],
    with d = (strength / mean strength + 0.1)^(−1/4). The 0.1 keeps d finite for a node without edges.
    """
    roots, ones = np.sqrt(matrix), np.ones(len(matrix), np.float32)
    strengths = weighted_sum(ones, roots + transposed(roots))
    damping = 1 / np.sqrt(np.sqrt(strengths / (_mean(strengths) or 1) + np.float32(0.1)))
    return roots * damping[:, None] * damping


def _features(matrix: np.ndarray, budget: Budget) -> list[np.ndarray]:
    """Return four features of each node, in standard deviations from their means.

    They are the node's strength (the total weight of its edges), its clustering, and its neighbours' means of
    both.
    """
    links, ones = np.sqrt(matrix + transposed(matrix)), np.ones(len(matrix), np.float32)
    strength = weighted_sum(ones, links)
    divisor, clustering = np.where(strength > 0, strength, ones), np.zeros_like(ones)
    if np.count_nonzero(links) < CLUSTERED_DENSITY * links.size:
        paths = product(factor(links), links, budget)
        pairs = strength * strength - weighted_sum(ones, links * links)
        clustering = weighted_sum(ones, paths * links) / np.where(pairs > 0, pairs, ones)
    budget.spend(2 * PAIR_COST * links.size)
    around = [weighted_sum(feature, links) / divisor for feature in (strength, clustering)]
    features = [portable.log(1 + feature.astype(float)) for feature in (strength, around[0])]
    centred = [feature - _mean(feature) for feature in (*features, clustering, around[1])]
    return [
        (feature / (math.sqrt(_mean(feature * feature)) + 1e-6)).astype(np.float32) for feature in centred
    ]


def _mean(numbers: np.ndarray) -> float:
    return math.fsum(numbers.tolist()) / len(numbers)


def _soft_assign(
    early: Objective, late: Objective, unlike: np.ndarray, steps: int, budget: Budget
) -> tuple[np.ndarray, bool]:
    """Make one run of up to `steps` iterations. Return the shares, and whether they settled early.

    The objective is `early` for the first EVENED_SHARE of the run, and then `late`. `unlike`[j, i] is the
    distance between the features of node i of a and node j of b, less their hint. As `done` goes from 0 to 1, the
    fresh share of a pair is in proportion to

        exp(sharpness·(gain − node i's mean gain) / lead − LIKENESS·(1 − done)·unlike).

    The `lead` is the mean, over the nodes of b, of the greatest such excess gain. It removes the weights' scale.
    """
    n, progress = len(unlike), np.arange(steps) / (steps - 1)
    equal, prices = np.full(n, 1 / n, np.float32), np.zeros(n, np.float32)
    schedule, shares = portable.geometric(*SHARPNESS, progress), np.empty_like(unlike)
    for done, sharpness in zip(progress, schedule, strict=True):
        budget.spend(STEP_COST + PAIR_COST * n * n)
        objective = early if done < EVENED_SHARE else late
        odds = objective.gains(shares, budget) if done else objective.gains_of_equal_shares()
        odds -= weighted_sum(equal, odds)
        lead = _mean(odds.max(axis=1))
        odds *= np.float32(sharpness / lead if lead > 1e-20 else 0)
        odds -= np.float32(LIKENESS * (1 - done)) * unlike
        fresh = _balanced(odds, prices)
        prices *= np.float32(schedule[1] / schedule[0])  # they grow with the sharpness
        if done < EVENED_SHARE and np.bincount(fresh.argmax(axis=1)).max() == 1:
            return fresh, True  # even this early, no two nodes want the same partner
        if done:  # average with the old shares, since full updates swing between two states
            fresh += shares
            fresh *= np.float32(0.5)
        shares = fresh
        if budget.is_cut_short:
            break
    return shares, False


def _balanced(odds: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Return exp(odds − prices), transposed and scaled so that rows and columns sum to about 1.

    This is Sinkhorn's scaling. A column's price is minus the logarithm of its scaling factor. The `prices` are
    updated as a warm start for the next iteration, and `odds` is overwritten.
    """
    odds -= prices
    odds -= odds.max(axis=1)[:, None]
    peaks = odds.max(axis=0)
    odds -= peaks
    exponentiate(odds.ravel())
    shares, of_a = transposed(odds), np.ones(len(odds), np.float32)
    for _ in range(BALANCINGS):
        of_b = 1 / weighted_sum(of_a, shares)
        of_a = 1 / weighted_sum(of_b, odds)
    prices += peaks - portable.log(of_a.astype(float)).astype(np.float32)
    prices -= prices.min()
    shares *= of_a[:, None]
    shares *= of_b
    return shares


def _rounded(shares: np.ndarray, objective: Objective, budget: Budget) -> np.ndarray:
    """Round the shares to a matching, surest nodes first, and then swap partners for as long as that gains."""
    n = len(shares)
    partners, taken = np.empty(n, np.int64), np.zeros(n, np.float32)
    for node in np.argsort(-shares.max(axis=1), kind="stable"):
        partners[node] = np.argmax(shares[node] - taken)
        taken[partners[node]] = np.inf
    gains = transposed(objective.gains_of_matching(partners, budget))
    sides = (*objective.dense, objective.dense[0])[:2]  # an undirected graph is its own transpose
    node, last_swap, change = 0, 0, np.empty(n, np.float32)
    while node < min(last_swap + n, SWEEPS * n):
        node, last_swap, cost = _swap(sides, len(objective.dense), gains, partners, change, node, last_swap)
        budget.spend(cost)
        if budget.left < -SLICE:
            break
    return partners


@kernel
def _swap(
    sides: tuple, count: int, gains: np.ndarray, p: np.ndarray, change: np.ndarray, turn: int, last_swap: int
) -> tuple[int, int, float]:
    """Let nodes make their best swap in turn, for one slice of work or until none gains.

    Return the next turn, the turn of the last swap, and the nanoseconds spent. gains[i, j] is kept equal to what
    node i would gain on node j. `count` is 2 for directed graphs and otherwise 1. Swapping the partners p[i] and
    p[k] gains

        gains[i, p[k]] + gains[k, p[i]] − gains[i, p[i]] − gains[k, p[k]] + mutual.

    `mutual` corrects for the edges between i and k, since each entry assumes that the other node stays put. After
    i and j swap, each of the `count` sides adds (a[i, k] − a[j, k])·(b[p[j], l] − b[p[i], l]) to gains[k, l],
    with p as it was before the swap.
    """
    n, cost = len(p), 0.0
    (a, b), (a_back, b_back) = sides
    while cost < SLICE and turn < min(last_swap + n, SWEEPS * n):
        i, best, j = turn % n, 0.0, FREE
        turn += 1
        for k in range(n):
            mutual = (a[i, k] + a_back[i, k]) * (b[p[i], p[k]] + b_back[p[i], p[k]]) * (count / 2)
            held = gains[i, p[i]] + gains[k, p[k]]
            gain = gains[i, p[k]] + gains[k, p[i]] + mutual - held
            if gain > best and gain > 1e-6 * held:  # less may be a rounding error
                best, j = gain, k
        cost += 4 * n
        if j == FREE:
            continue
        for side in range(count):
            of_a, of_b = sides[side]
            for k in range(n):
                change[k] = of_b[p[j], k] - of_b[p[i], k]
            for k in range(n):
                if of_a[i, k] != of_a[j, k]:
                    add_scaled(of_a[i, k] - of_a[j, k], change, gains[k])
                    cost += SPARSE_COST * n
        p[i], p[j], last_swap = p[j], p[i], turn
    return turn, last_swap, cost

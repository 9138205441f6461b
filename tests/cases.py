"""Problems and independent answers that many tests share."""

import itertools
from fractions import Fraction

import numpy as np

import manychain
from manychain.chains.program import FOREVER
from manychain.chains.state import new_chains

# Largest entries that, at the sizes tested, give each pair of entry and delta types.
TOPS = {"16/16": 4, "16/32": 2000, "32/32": (60_000, 9), "32/64": 10**6, "64/64": (10**11, 99)}
SHAPES = ["symmetric", "flow-symmetric", "distance-symmetric", "asymmetric"]


def random_problem(
    n, top=50, shape="asymmetric", *, seed=0, linear=False, negative=False, diagonals=True, **options
):
    rng = np.random.default_rng([seed, n])
    tops = top if isinstance(top, tuple) else (top, top)
    flow, distance = (rng.integers(-each * negative, each + 1, (n, n)) for each in tops)
    if shape in ("symmetric", "flow-symmetric"):
        flow = np.tril(flow) + np.tril(flow, -1).T
    if shape in ("symmetric", "distance-symmetric"):
        distance = np.tril(distance) + np.tril(distance, -1).T
    if not diagonals:
        np.fill_diagonal(flow, 0)
    costs = rng.integers(-tops[0] * tops[1], tops[0] * tops[1], (n, n)) if linear else None
    return manychain.QAP(flow, distance, costs, **options)


def exact_cost(problem, places):
    """From the definition, in Python's own numbers."""
    flow, distance = problem.flow.tolist(), problem.distance.tolist()
    number = int if problem.is_whole else Fraction
    pairs = itertools.product(enumerate(places), repeat=2)
    cost = sum(number(flow[i][j]) * number(distance[k][m]) for (i, k), (j, m) in pairs)
    if problem.linear is not None:
        cost += sum(number(row[place]) for row, place in zip(problem.linear.tolist(), places, strict=True))
    return cost


def brute_force(problem):
    solutions = itertools.permutations(range(problem.n_places), problem.n_items)
    allowed = (p for p in solutions if all(p[item] == place for item, place in problem.fixed.items()))
    return (max if problem.maximize else min)(exact_cost(problem, p) for p in allowed)


def run_chains(backend, program, size, count, steps, levels=(FOREVER,)):
    chains = new_chains(count, size, steps)
    for level in levels:
        backend.advance(program, chains, np.arange(count), level)
    return chains


def bits(result):
    """All of a result that must not depend on how it was run."""
    return result.cost, result.permutation, result.chain_costs, result.proposals, result.accepted

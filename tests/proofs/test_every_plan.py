"""Under a limit on the moves, trying every plan finds what brute force finds, and only then claims a proof."""

from itertools import product

import numpy as np
import pytest

import manychain
from manychain.problems.rules.moves import count_moves
from manychain.proofs.few_moves import try_every_plan
from manychain.proofs.prover import Proof


def drawn(seed):
    """Any mix of floats, spare places, capacities, new items, rules, further costs and maximising."""
    random = np.random.default_rng(seed)
    maybe, n = lambda: random.random() < 0.35, 5
    capacity = 2 if maybe() else None
    m = 3 + maybe() if capacity else n + maybe()
    distance = random.random((m, m)) if maybe() else random.integers(0, 9, (m, m))
    current = random.permutation(np.arange(m).repeat(capacity or 1))[:n].tolist()
    options = {
        "linear": random.integers(-9, 9, (n, m)) if maybe() else None,
        "forbidden": {1: [int(random.integers(m))]} if maybe() else None,
        "fixed": {0: current[0]} if maybe() else None,
        "apart": [(2, 3, float(np.median(distance)))] if maybe() else None,
        "move_cost": 3 if maybe() else None,
    }
    current[4] = None if maybe() else current[4]
    flow = random.integers(-2, 9, (n, n))
    problem = manychain.QAP(flow, distance, maximize=maybe(), capacity=capacity, current=current, **options)
    return problem.with_max_moves(int(random.integers(0, 4)))


def is_sound(problem, plan):
    fits = np.bincount(plan).max() <= (1 if problem.capacity is None else 2)
    return fits and count_moves(problem, plan) <= problem.max_moves and not problem.broken_rules(plan)


@pytest.mark.parametrize("seed", range(60))
def test_it_equals_brute_force(seed):
    problem = drawn(seed)
    plans = [
        list(plan) for plan in product(range(problem.n_places), repeat=5) if is_sound(problem, list(plan))
    ]
    proof = Proof(problem, problem.plain_solution(), 0, keeps_rules=False)
    try_every_plan(proof, problem.broken_rules, lambda: False)
    assert proof.is_optimal == bool(plans)
    if plans:
        assert (
            proof.cost == (max if problem.maximize else min)(map(problem.cost, plans))
            and proof.solution in plans
        )


def test_solve_says_that_it_is_the_best_unless_there_are_too_many_plans():
    instance = manychain.load("tai20a")
    problem = manychain.QAP(instance.flow, instance.distance, current=list(range(20)))
    few, many = (manychain.solve(problem, max_moves=moves, steps=1, chains=1, seed=1) for moves in (4, 15))
    assert few.optimal and not many.optimal and few.cost == problem.cost(few.permutation)
    assert few.cost == manychain.solve(problem, max_moves=4, steps=200_000, seed=1, prove=False).cost


def test_a_search_that_is_called_off_claims_nothing():
    proof = Proof(problem := drawn(0), problem.plain_solution(), 0, keeps_rules=False)
    try_every_plan(proof, problem.broken_rules, lambda: True)
    assert proof.bound is None

"""`max_moves`, and the saving against the number of moves, beside brute force."""

import itertools
import math

import numpy as np
import pytest
from cases import bits, random_problem, repeated, ruled_problem
from hypothesis import given
from hypothesis import strategies as st

from manychain import QAP, InputError, solve

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def moves(problem, layout):
    return sum(old not in (new, -1) for old, new in zip(problem.current, layout, strict=True))


def best_by_moves(problem):
    """For each limit, the least cost of the layouts that keep the rules; negated when maximising."""
    best, sign = [math.inf] * (problem.n_items + 1), -1 if problem.maximize else 1
    for layout in itertools.product(range(problem.n_places), repeat=problem.n_items):
        if (problem.capacity is not None or len({*layout}) == len(layout)) and not problem.broken_rules(
            layout
        ):
            best[moves(problem, layout)] = min(best[moves(problem, layout)], sign * problem.cost(layout))
    return list(itertools.accumulate(best, min))


@given(st.integers(0, 10**6), st.integers(0, 4), st.booleans())
def test_with_every_rule(seed, limit, has_newcomer):
    keywords = ruled_problem(seed) | ({} if seed % 2 else {"allowed": {}, "together": [], "apart": []})
    if has_newcomer:
        keywords["current"][-1] = -1
    problem = QAP(**keywords)
    best = best_by_moves(problem)[min(limit, problem.n_items)]
    if best == math.inf:
        with pytest.raises(InputError):
            solve(problem, max_moves=limit, steps=3000, seed=1)
        return
    result = solve(problem, max_moves=limit, steps=3000, seed=1)
    assert moves(problem, result.permutation) <= limit and not problem.broken_rules(result.permutation)
    assert result.cost == pytest.approx(-best if problem.maximize else best)


@pytest.mark.parametrize("seed", range(3))
def test_eight_items_at_each_limit(seed):
    plain = random_problem(8, seed=seed)
    problem = QAP(plain.flow, plain.distance, current=list(range(8)))
    layouts = np.array(list(itertools.permutations(range(8))))
    costs = (problem.distance[layouts[:, :, None], layouts[:, None]] * problem.flow).sum(axis=(1, 2))
    best = [costs[(layouts != range(8)).sum(axis=1) <= limit].min() for limit in range(9)]
    assert [solve(problem, max_moves=limit, steps=100_000, seed=1).cost for limit in range(9)] == best
    savings = solve(problem, steps=20_000, seed=1).savings()
    assert [(each.moves, each.cost) for each in savings] == [
        (best.index(cost), cost) for cost in dict.fromkeys(best)
    ]
    assert all(
        (moves(problem, each.permutation), problem.cost(each.permutation)) == (each.moves, each.cost)
        for each in savings
    )


@pytest.fixture
def office():
    plain = random_problem(9)
    return QAP(plain.flow, plain.distance, current=list(range(9)))


def test_a_proof_tries_every_plan_and_the_run_repeats(office):
    result = solve(office, max_moves=3, time=0.5, prove=True)
    assert result.optimal and result.bound == result.cost > solve(office, time=0.1).cost
    assert bits(repeated(office, result)) == bits(result) and len(result.moves) <= 3


def test_a_limit_that_binds_nothing_changes_nothing(office):
    assert bits(solve(office, max_moves=9, steps=500, seed=1)) == bits(solve(office, steps=500, seed=1))


def test_a_checkpoint_knows_its_limit(office, tmp_path):
    solve(office, max_moves=3, steps=100, checkpoint=tmp_path / "run")
    with pytest.raises(InputError, match="another"):
        solve(office, max_moves=4, steps=100, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("keywords", "options", "message"),
    [
        ({"current": None}, {}, "needs the current layout"),
        ({}, {"max_moves": -1}, "at least 0"),
        ({"fixed": {0: 1}}, {"max_moves": 1}, "max_moves is 1, but 2 must move"),
        ({}, {"start": [1, 2, 0, 3]}, "the start moves 3 items"),
        ({}, {"algorithm": "greedy"}, "greedy takes no max_moves"),
        ({"sizes": [1, 2, 1, 3], "capacity": 3}, {}, "takes no sizes"),
    ],
)
def test_refusals(keywords, options, message):
    plain = random_problem(4)
    problem = QAP(plain.flow, plain.distance, **{"current": [0, 1, 2, 3]} | keywords)
    with pytest.raises(InputError, match=message):
        solve(problem, steps=10, **{"max_moves": 2} | options)

"""Frames, limits, rounding and the linear solver: all that happens before a search."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from cases import brute_force, exact_cost, random_problem
from scipy.optimize import linear_sum_assignment

import manychain
from manychain.problems.linear import cheapest_places
from manychain.problems.matrices import MAX_SIZE
from manychain.strategies.dense.integers.form import delta_bound, dense_form


def test_frames_are_matched_by_label():
    plain = random_problem(3, linear=True)
    flow = pd.DataFrame(plain.flow, list("cab"), list("cab"))
    distance = pd.DataFrame(plain.distance, [2, 10, 1], ["2", "10", "1"])
    linear = pd.DataFrame(plain.linear, flow.index, distance.index)
    problem = manychain.QAP(flow[list("abc")], distance.iloc[:, ::-1], linear.iloc[[1, 2, 0], [2, 0, 1]])
    for name in "flow", "distance", "linear":
        assert np.array_equal(getattr(problem, name), getattr(plain, name))
    unrelated = pd.DataFrame(plain.flow, columns=list("zyx"))
    assert np.array_equal(manychain.QAP(unrelated, distance).flow, plain.flow)


@pytest.mark.parametrize(
    "make",
    [lambda n: [[0] * n] * n, lambda n: np.broadcast_to(1, (n, n))],
    ids=["list", "array"],
)
def test_too_large_a_matrix_is_refused_before_it_is_copied(make):
    matrix = make(MAX_SIZE + 1)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"the limit is {MAX_SIZE}"):
            manychain.QAP(matrix, matrix)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def distances(points):
    return np.hypot(*(points[:, :, None] - points[:, None]))


@pytest.mark.parametrize("whole_flows", [False, True])
@pytest.mark.parametrize("linear", [False, True])
def test_large_problems_of_floats_take_the_narrow_types(whole_flows, linear):
    rng, n = np.random.default_rng(1), 300
    flow = rng.integers(0, 10, (n, n)) if whole_flows else rng.random((n, n))
    costs = 50 * rng.random((n, n)) if linear else None
    problem = manychain.QAP(flow, distances(rng.random((2, n))), costs, maximize=linear)
    qap = dense_form(problem)
    assert (qap.flow.dtype, qap.linear.dtype) == (np.int16, np.int32)
    a, b, c = (matrix.astype(np.int64) for matrix in (qap.flow, qap.distance, qap.linear))
    assert delta_bound(a, b, c) < 2**31
    state = rng.permutation(n)
    cost = (a[0] * b[0][np.ix_(state, state)]).sum() // 2 + (c[np.arange(n), state].sum() if linear else 0)
    assert qap.user_cost(int(cost)) == pytest.approx(problem.cost(qap.decode(state)), rel=1e-5)


@pytest.mark.parametrize("case", ["outlier", "offset", "clusters"])
def test_floats_that_need_the_precision_keep_it(case):
    rng, n = np.random.default_rng(1), 300
    points = rng.random((2, n))
    distance = distances(points + (1e5 * rng.random((2, 20)).repeat(15, axis=1) if case == "clusters" else 0))
    if case == "outlier":
        distance[0, 1] = distance[1, 0] = 1e6
    problem = manychain.QAP(rng.random((n, n)), distance + (1e5 if case == "offset" else 0))
    assert dense_form(problem).linear.dtype == np.int64


@pytest.mark.parametrize("top", [2, 1000])
def test_the_linear_solver_agrees_with_scipy(top):
    rng = np.random.default_rng(top)
    for _ in range(100):
        items = rng.integers(1, 20)
        costs = rng.integers(-top, top, (items, items + rng.integers(3)))
        expected = costs[linear_sum_assignment(costs)].sum()
        for given in costs, costs / 7, costs.astype(object) + 10**30:
            places = cheapest_places(given, {})
            assert len(set(places)) == items and costs[np.arange(items), places].sum() == expected


@pytest.mark.parametrize("maximize", [False, True])
def test_diagonals_and_fixed_items_enter_the_linear_optimum(maximize):
    base = random_problem(6, 10**9, linear=True, negative=True)
    flow = np.diag(base.flow.diagonal()[:5]).astype(object) * 7
    problem = manychain.QAP(flow, base.distance, base.linear[:5], {3: 0}, maximize)
    assert exact_cost(problem, problem.linear_optimum) == brute_force(problem)
    assert base.linear_optimum is None

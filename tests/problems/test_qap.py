import itertools

import numpy as np
import pytest
from cases import SHAPES, TOPS, exact_cost, random_problem
from hypothesis import given
from hypothesis import strategies as st

import manychain
from manychain.strategies.dense.integers.form import delta_bound, dense_form


def search_cost(qap, p):
    flow, distance, linear = qap.flow.tolist(), qap.distance.tolist(), qap.linear.tolist()
    edges = itertools.product(range(len(flow)), itertools.combinations(range(len(p)), 2))
    quadratic = sum(flow[t][j][i] * distance[t][p[j]][p[i]] for t, (i, j) in edges)
    return quadratic + sum(row[place] for row, place in zip(linear, p, strict=False))


@st.composite
def problems(draw, tops=(1, 3, 1000, 10**7)):
    places = draw(st.integers(1, 5))
    items = draw(st.integers(1, places))
    top = draw(st.sampled_from(tops))
    entries = st.integers(-top if draw(st.booleans()) else 0, top)

    def matrix(rows, columns, may_mirror=True):
        values = np.array([[draw(entries) for _ in range(columns)] for _ in range(rows)], dtype=object)
        return values + values.T if may_mirror and draw(st.booleans()) else values

    linear = matrix(items, places, False) if draw(st.booleans()) else None
    held = draw(st.permutations(range(items)))[: draw(st.integers(0, items))]
    fixed = dict(zip(held, draw(st.permutations(range(places))), strict=False))
    return manychain.QAP(matrix(items, items), matrix(places, places), linear, fixed, draw(st.booleans()))


@given(problems(tops=(3, 10**9, 10**19, 10**40)), st.randoms())
def test_cost_is_exact_for_integers_of_any_size(problem, random):
    places = random.sample(range(problem.n_places), problem.n_items)
    assert problem.cost(places) == exact_cost(problem, places)


@given(problems())
def test_the_integer_form_gives_every_state_its_true_cost_and_bounds_every_delta(problem):
    qap = dense_form(problem)
    costs = {p: search_cost(qap, p) for p in itertools.permutations(range(qap.size))}
    bound = delta_bound(*(matrix.astype(np.int64) for matrix in (qap.flow, qap.distance, qap.linear)))
    assert qap.is_exact and bound <= np.iinfo(qap.linear.dtype).max
    for p, cost in costs.items():
        solution = qap.decode(np.array(p, int))
        assert qap.user_cost(cost) == exact_cost(problem, solution)
        assert qap.decode(qap.encode(solution)) == solution
        for r, s in itertools.combinations(range(qap.size), 2):
            swapped = list(p)
            swapped[r], swapped[s] = p[s], p[r]
            assert abs(costs[tuple(swapped)] - cost) <= (0 if qap.kinds[r] == qap.kinds[s] else bound)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("types", TOPS)
def test_the_narrowest_types_are_chosen(types, shape):
    qap = dense_form(random_problem(20, TOPS[types], shape))
    assert f"{8 * qap.flow.itemsize}/{8 * qap.linear.itemsize}" == types
    assert len(qap.flow) == (2 if shape == "asymmetric" else 1)


def test_a_common_factor_is_divided_out():
    small = random_problem(6)
    qap = dense_form(manychain.QAP(small.flow.astype(object) * 10**30, small.distance * 7))
    assert qap.is_exact and np.array_equal(qap.flow, dense_form(small).flow)


def test_twins_are_found_on_either_side():
    tai64c = manychain.load("tai64c")
    for problem in tai64c, manychain.QAP(tai64c.distance, tai64c.flow):
        assert dense_form(problem).kinds.tolist() == [0] * 13 + [13] * 51


def test_inputs_are_copied():
    flow = np.ones((2, 2), np.int64)
    problem = manychain.QAP(flow, flow)
    flow[0, 1] = 9
    assert problem.cost([0, 1]) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]], [[1]]), "flow must be square"),
        (([[1, 2], [3]], [[1]]), "differ in length"),
        (([[1]], [[float("nan")]]), r"distance\[0, 0\] is nan"),
        (([["1"]], [[1]]), "not a real number"),
        (([[1j]], [[1]]), "not a real number"),
        (([[None]], [[1]]), "not a real number"),
        ((np.eye(3), np.eye(2)), "3 items, but distance has only 2"),
        ((np.eye(2), np.eye(2), np.eye(3)), "linear must have"),
        ((np.eye(2), np.eye(2), None, {0: 1, 1: 1}), "both fixed to place 1"),
        ((np.eye(2), np.eye(2), None, {2: 1}), "cannot fix item 2"),
        (([[1e200]], [[1e200]]), "overflow"),
    ],
)
def test_bad_problems_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        manychain.QAP(*arguments)

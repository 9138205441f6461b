import numpy as np
import pytest
from cases import SHAPES, bits, exact_cost, random_problem

import manychain
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER
from manychain.chains.swaps import random_pair
from manychain.methods.method import Setting
from manychain.problems.errors import InputError
from manychain.strategies.dense import published
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.published import FastSA, MediumSA, PaperHSA, SlowSA


def begin(method, form, seed=1):
    return method.begin(Setting(form, seed, 1, 1000, 1000, None, None))


def followed(method, problem, count):
    """The first temperatures of the program, in the user's units, and the steps at each."""
    qap = dense_form(problem)
    segments, at, levels = begin(method, qap).program.segments, 0, []
    for _ in range(count):
        mantissa, shift, steps, at = segments[at].tolist()
        levels.append((mantissa * 2.0 ** (12 - shift) * qap.unit, steps))
    return np.array(levels)


def user_quartile(problem, seed=1):
    qap = dense_form(problem)
    sizes = np.abs(published.sampled_deltas(qap, seed)) * qap.unit
    return np.quantile(sizes, 0.75, method="inverted_cdf")


def formula(first, last, steps):
    every = ((first - last + 1) * 0.95**k + last - 1 for k in range(1000))
    return [(temperature, steps) for temperature in every if temperature >= last]


@pytest.mark.parametrize("shape", SHAPES)
def test_sampled_deltas_are_differences_of_exact_costs(shape):
    problem = random_problem(7, 10**6, shape, linear=True, negative=True)
    qap = dense_form(problem)
    words = host_words(5, published.SAMPLE_TOPIC, 107)
    state, expected = np.argsort(words[100:]), []
    for word in words[:100].tolist():
        r, s = random_pair(word, 7)
        swapped = state.copy()
        swapped[[r, s]] = state[[s, r]]
        expected.append(exact_cost(problem, qap.decode(swapped)) - exact_cost(problem, qap.decode(state)))
    assert [change * qap.scale for change in published.sampled_deltas(qap, 5)] == expected


@pytest.mark.parametrize(("method", "p", "c"), [(FastSA, 0.1, 10), (MediumSA, 0.5, 50), (SlowSA, 1, 100)])
def test_sa_follows_the_formula_in_the_users_units_and_reheats(method, p, c):
    problem = random_problem(10, 50, "symmetric", diagonals=False)
    assert dense_form(problem).unit == 2
    twice = 2 * formula(p * user_quartile(problem), 1, c * 10)
    np.testing.assert_allclose(followed(method(), problem, len(twice)), twice)


def test_hsa_runs_one_slow_anneal_and_then_fast_ones_again_and_again():
    problem = random_problem(10, 50, "symmetric", diagonals=False)
    q = user_quartile(problem)
    twice = 2 * (formula(q, q / 10, 1000) + 3 * formula(q / 10, 1, 100))
    np.testing.assert_allclose(followed(PaperHSA(), problem, len(twice)), twice)


@pytest.mark.parametrize("q", [0.0, 4.0])
def test_an_anneal_that_starts_below_its_end_has_one_temperature(q):
    assert FastSA().schedule(q, 1.0, 16).temperatures.tolist() == [q / 10]
    assert PaperHSA().schedule(q, 1.0, 16).temperatures[-5:].tolist().count(q / 10) >= 4


def test_there_are_no_restarts_unless_asked_for():
    qap = dense_form(random_problem(10))
    assert begin(SlowSA(), qap).program.runs["steps"].tolist() == [FOREVER]
    assert begin(SlowSA(restarts=70), qap).program.runs["steps"].tolist() == [70]
    ample = Setting(qap, 1, 1, None, 10**9, None, thermometer=None)
    cycle = SlowSA().begin(ample).program.segments["steps"].sum()
    assert (SlowSA(restarts="luby").begin(ample).program.runs["steps"][:3] / cycle).tolist() == [1, 1, 2]


def test_another_kind_of_problem_is_refused():
    with pytest.raises(InputError, match="hsa-paper takes only a QAP"):
        manychain.solve(manychain.TSP([[0, 1], [1, 0]]), algorithm="hsa-paper")


@pytest.mark.parametrize("name", ["sa-fast", "sa-medium", "sa-slow", "hsa-paper"])
def test_each_runs_by_name_whatever_the_threads(name):
    problem = random_problem(12, 2000, "symmetric", diagonals=False)
    options = {"algorithm": name, "steps": 30_000, "chains": 3, "seed": 2, "backend": "cpu"}
    result = manychain.solve(problem, threads=1, **options)
    assert (result.algorithm, result.cost) == (name, exact_cost(problem, result.permutation))
    assert bits(manychain.solve(problem, threads=2, **options)) == bits(result)


def test_hsa_beats_slow_sa_on_tai50a():
    options = {"steps": 5 * 10**6, "chains": 12, "seed": 1, "backend": "cpu"}
    hsa, slow = (
        np.mean(manychain.solve(manychain.load("tai50a"), algorithm=name, **options).chain_costs)
        for name in ("hsa-paper", "sa-slow")
    )
    assert hsa < slow

"""Spare places, fixed items, warm starts, floats and maximising together, against brute force."""

import signal
from fractions import Fraction

import numpy as np
import pytest
from cases import bits, brute_force, exact_cost
from scipy.optimize import linear_sum_assignment

import manychain
from manychain.gpu.numba_cuda import device as numba_device
from tests.gpu.numba_cuda.doubles import CompiledDevice

NUMBERS = {
    "integers": lambda rng, shape: rng.integers(-20, 99, shape),
    "decimals": lambda rng, shape: rng.integers(-20, 99, shape) / 100,
    "floats": lambda rng, shape: rng.random(shape) - 0.2,
}


def mixed_problem(seed, numbers="decimals", scale=1, forbidden=None):
    """And a random solution of it."""
    rng = np.random.default_rng(seed)
    places = int(rng.integers(4, 7))
    items = int(rng.integers(3, min(places, 5) + 1))
    start, maximize = rng.permutation(places)[:items].tolist(), bool(seed % 2)
    flow, distance, linear = (
        NUMBERS[numbers](rng, shape) for shape in [(items, items), (places, places), (items, places)]
    )
    linear = linear * scale * scale
    if forbidden is not None:
        barred = rng.random(linear.shape) < 0.4
        barred[np.arange(items), start] = False
        linear = np.where(barred, np.array(-forbidden if maximize else forbidden, object), linear)
    fixed = {int(item): start[item] for item in rng.permutation(items)[: seed % 3]}
    return manychain.QAP(flow * scale, distance * scale, linear, fixed, maximize), start


def assert_optimal(problem, result):
    cost = exact_cost(problem, result.permutation)
    assert float(Fraction(cost) / brute_force(problem)) == pytest.approx(1, rel=1e-12)
    assert result.cost == (cost if problem.is_whole else pytest.approx(float(cost), rel=1e-12, abs=0))
    assert all(result.permutation[item] == place for item, place in problem.fixed.items())


@pytest.mark.parametrize("scale", [1, 1e-9, 1e9, 1e-100, 1e100])
@pytest.mark.parametrize("numbers", NUMBERS)
def test_brute_force_agrees(numbers, scale):
    for seed in range(6):
        problem, start = mixed_problem(seed, numbers, scale)
        result = manychain.solve(problem, steps=3000, seed=seed, start=start if seed > 2 else None)
        assert_optimal(problem, result)


@pytest.mark.parametrize("forbidden", [1e6, 1e12, 1e18, 10**30, 1e300])
@pytest.mark.parametrize("numbers", NUMBERS)
def test_a_huge_penalty_does_not_drown_small_costs(numbers, forbidden):
    for seed in range(6):
        problem, _ = mixed_problem(seed, numbers, forbidden=forbidden)
        assert_optimal(problem, manychain.solve(problem, steps=3000, chains=16, seed=seed))


def test_a_penalty_that_is_paid_is_reported_in_full(monkeypatch):
    monkeypatch.setattr("manychain.search.outcome.standings.RECOUNT_EFFORT", 1)
    problem, _ = mixed_problem(0, forbidden=1e30)
    costs = manychain.solve(problem, steps=1, chains=64, seed=1, algorithm="sa").chain_costs
    assert max(costs) >= 1e30 and all(abs(cost) < 10 or cost >= 1e30 for cost in costs)


def test_the_least_of_unavoidable_penalties_is_paid():
    small, _ = mixed_problem(0)
    linear = small.linear.copy()
    linear[:2], linear[:2, 0], linear[1, 1] = 1e30, 0.5, 1e20
    problem = manychain.QAP(small.flow, small.distance, linear)
    assert manychain.solve(problem, steps=3000, seed=1).cost == pytest.approx(1e20)


def test_a_warm_start_never_comes_back_worse():
    rng = np.random.default_rng(1)
    problem = manychain.QAP(
        rng.random((30, 30)), rng.random((35, 35)), rng.random((30, 35)), {7: 2, 3: 30}, True
    )
    best = manychain.solve(problem, steps=300_000, seed=1)
    for budget in {"steps": 1}, {"steps": 5000, "t_start": 99, "t_end": 99}, {"time": 0.01}:
        assert manychain.solve(problem, start=best.permutation, **budget).cost >= best.cost
    for callback in "on_notice", "on_progress":  # during set-up, and during the search
        interrupt = {callback: lambda _: signal.raise_signal(signal.SIGINT)}
        result = manychain.solve(problem, time=5, start=best.permutation, **interrupt)
        assert result.cost >= best.cost
    assert result.stopped_by == "interrupt"


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(("items", "places"), [(6, 6), (5, 9), (300, 320)])
def test_zero_flows_give_the_linear_assignment(items, places, numbers, maximize):
    rng = np.random.default_rng(items)
    linear = NUMBERS[numbers](rng, (items, places))
    problem = manychain.QAP(np.zeros((items, items)), np.ones((places, places)), linear, maximize=maximize)
    expected = linear[linear_sum_assignment(linear, maximize)].sum()
    assert manychain.solve(problem, steps=100, seed=1).cost == pytest.approx(expected, rel=1e-12)


@pytest.mark.emulated
@pytest.mark.parametrize("backend", ["cupy", "numba-cuda"])
def test_the_gpu_back_ends_agree(backend, request, monkeypatch):
    if backend == "cupy":
        request.getfixturevalue("emulated_gpu")
    else:
        device = CompiledDevice()
        monkeypatch.setattr(numba_device, "open_device", lambda: device)
    problem, start = mixed_problem(1, forbidden=1e30)
    assert problem.fixed and problem.maximize and problem.n_items < problem.n_places
    options = {"steps": 1000, "chains": 4, "seed": 1, "start": start}
    result = manychain.solve(problem, backend=backend, **options)
    assert_optimal(problem, result)
    assert result.backend == backend and bits(result) == bits(
        manychain.solve(problem, backend="cpu", **options)
    )


@pytest.mark.parametrize("density", [0.02, 1])
def test_a_short_anneal_of_a_large_problem_beats_the_cold_one_and_can_be_repeated(density):
    rng, n = np.random.default_rng(1), 260
    flow, distance = rng.integers(1, 99, (2, n, n))
    problem = manychain.QAP(flow * (rng.random((n, n)) < density), distance + distance.T)
    options = {"algorithm": "sa", "restarts": "none", "chains": 1, "seed": 1}
    quench = manychain.solve(problem, steps=3 * 10**6, t_start=0, t_end=0, **options)
    assert manychain.solve(problem, steps=3 * 10**6, **options).cost < quench.cost
    timed = manychain.solve(problem, time=0.1, **options)
    flags = dict(zip(timed.repeat[::2], timed.repeat[1::2], strict=True))
    again = manychain.solve(problem, plan=int(flags["--plan"]), stop_at=flags["--stop-at"], **options)
    assert bits(again) == bits(timed)

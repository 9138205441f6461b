import signal
import time

import numpy as np
import pytest
from cases import bits, brute_force, exact_cost, random_problem, repeated

import manychain
from manychain.chains.threads import ThreadedBackend
from manychain.search.planning import machine

PROBLEM = random_problem(24, 300, linear=True)
ALGORITHMS = ["auto", "sa", "hsa", "rsa"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_threads_and_rounds_change_nothing(algorithm, monkeypatch):
    options = {"algorithm": algorithm, "steps": 60_000, "chains": 7, "seed": 2}
    expected = manychain.solve(PROBLEM, threads=1, **options)
    assert (expected.stopped_by, expected.proposals, expected.steps) == ("steps", 420_000, 60_000)
    assert bits(manychain.solve(PROBLEM, threads=3, **options)) == bits(expected)
    monkeypatch.setattr(ThreadedBackend, "round_seconds", 1e-6)
    assert bits(manychain.solve(PROBLEM, threads=2, **options)) == bits(expected)


@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa"])
def test_a_chain_does_not_depend_on_the_others(algorithm):
    few, many = (manychain.solve(PROBLEM, algorithm=algorithm, steps=2000, chains=k, seed=2) for k in (3, 40))
    assert few.chain_costs == many.chain_costs[:3] and len(set(many.chain_costs)) > 10


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("chains", [1, 5, 4096])
def test_repeat_gives_a_timed_run_again(algorithm, chains):
    timed = manychain.solve(PROBLEM, algorithm=algorithm, time=0.06, chains=chains)
    assert timed.stopped_by in ("time", "finished") and timed.chains == len(timed.chain_costs)
    assert bits(repeated(PROBLEM, timed, threads=1, backend="reference")) == bits(timed)


def pinned(**options):
    options |= {"steps": 20_000, "chains": 2, "seed": 1}
    found = (manychain.solve(manychain.load("tai20a"), algorithm=name, **options) for name in ALGORITHMS[1:])
    return [(result.cost, result.accepted) for result in found]


def test_other_default_temperatures_need_another_revision():
    assert (manychain.SA().revision, pinned()) == (2, [(720866, 1054), (720430, 1171), (721674, 9195)])


def test_a_released_repeat_with_given_temperatures_keeps_its_bits():
    """The expected figures here and in the next test are those of release 78152b5."""
    assert pinned(plan=20_000, t_start=9000, t_end=500) == [(720726, 3065), (719820, 3825), (726706, 834)]


def test_released_positions_mean_what_they_did():
    options = {"algorithm": "sa", "seed": 1, "chains": 3, "plan": 5000, "t_start": 9000, "t_end": 500}
    found = [
        manychain.solve(manychain.load("tai20a"), stop_at=each, **options)
        for each in ("0:1xall,1x900,1x0", "1:2x7000,1x0")
    ]
    assert [(result.proposals, result.accepted) for result in found] == [(5024, 407), (16004, 1495)]


def test_a_target_stops_the_search():
    result = manychain.solve(manychain.load("tai12a"), target="best", time=60, seed=1)
    assert (result.stopped_by, result.cost, result.gap_percent) == ("target", 224416, 0)
    assert bits(repeated(manychain.load("tai12a"), result)) == bits(result)


def test_ctrl_c_returns_the_best_so_far():
    result = manychain.solve(PROBLEM, time=60, on_progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert result.stopped_by == "interrupt" and result.cost == exact_cost(PROBLEM, result.permutation)
    assert bits(repeated(PROBLEM, result)) == bits(result)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_set_up_can_be_interrupted(monkeypatch):
    def endless_compilation(*_, **__):
        signal.raise_signal(signal.SIGINT)
        while not results:
            time.sleep(0.01)

    results = []
    monkeypatch.setattr(machine, "open_backend", endless_compilation)
    results.append(manychain.solve(PROBLEM))
    assert (results[0].stopped_by, results[0].proposals) == ("interrupt", 0)
    assert results[0].cost == exact_cost(PROBLEM, results[0].permutation)


def test_a_fault_in_mid_run_returns_the_best_so_far(monkeypatch):
    def fail(*_):
        raise manychain.BackendError("the device fell off the bus")

    notices = []
    result = manychain.solve(
        PROBLEM,
        time=60,
        backend="cpu",
        on_notice=notices.append,
        on_progress=lambda _: monkeypatch.setattr(ThreadedBackend, "advance", fail),
    )
    assert result.stopped_by == "fault" and result.cost == exact_cost(PROBLEM, result.permutation)
    assert any("fell off the bus" in notice for notice in notices)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_tiny_and_flat_problems_just_work(algorithm):
    for problem in (
        random_problem(1),
        random_problem(2),
        random_problem(3),
        manychain.QAP(*np.zeros((2, 5, 5))),
    ):
        for budget in {"steps": 100}, {"time": 0.02}:
            assert manychain.solve(problem, algorithm=algorithm, **budget).cost == brute_force(problem)


def test_integers_too_large_for_64_bits_are_rounded_for_the_search_and_recounted():
    small = random_problem(6, 1000)
    problem = manychain.QAP(
        small.flow.astype(object) * 10**25 + 1, small.distance.astype(object) * 10**12 + 7
    )
    assert manychain.solve(problem, steps=20_000, seed=1).cost == brute_force(problem)


def test_one_step_from_a_start_is_no_worse():
    best = manychain.solve(PROBLEM, steps=100_000, seed=1)
    assert manychain.solve(PROBLEM, steps=1, start=best.permutation).cost <= best.cost


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": 0}, "more than 0 seconds"),
        ({"time": float("nan")}, "finite"),
        ({"steps": 1.5}, "whole number"),
        ({"chains": 0}, "at least 1"),
        ({"seed": -1}, "at least 0"),
        ({"algorithm": "hsaa"}, "did you mean hsa"),
        ({"backend": "tpu"}, "unknown back end"),
        ({"algorithm": "sa", "patience": 3}, "belongs to rsa"),
        ({"algorithm": "sa", "t_start": 1, "t_end": 2}, "below the last"),
        ({"algorithm": "sa", "restarts": "none", "luby_unit": 5}, "makes no sense"),
        ({"target": "best"}, "has none"),
        ({"start": [0] * 24}, "both at place 0"),
        ({"chains": 2, "stop_at": "0:3x5"}, "is of 3 chains"),
        ({"chains": 32, "stop_at": "w2:3x5"}, "is of 3 islands"),
        ({"stop_at": "3x5"}, "not a position"),
    ],
)
def test_senseless_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        manychain.solve(PROBLEM, **options)

"""What `solve` does with proofs."""

import signal

import numpy as np
import pytest
from cases import bits, brute_force, random_problem, repeated

import manychain
from manychain import QAP
from manychain.proofs.prover import Prover
from manychain.search.outcome import proving

SMALL = random_problem(7, 300, linear=True)


def is_proved(result):
    return result.optimal and result.bound == result.cost


@pytest.mark.parametrize("problem", [SMALL, QAP(SMALL.flow * np.pi, SMALL.distance, maximize=True)])
def test_a_timed_run_of_a_small_problem_ends_with_its_proof(problem):
    result = manychain.solve(problem, time=600)
    assert is_proved(result) and result.stopped_by == "finished"
    assert result.cost == pytest.approx(float(brute_force(problem)), rel=1e-14)
    assert 0 < result.found_seconds <= result.search_seconds and "optimal     yes, proved" in repr(result)
    assert bits(repeated(problem, result)) == bits(result)


def test_other_ends_keep_their_names_and_their_bits():
    optimum, options = brute_force(SMALL), {"steps": 3000, "chains": 2, "seed": 1}
    assert manychain.solve(SMALL, time=600, target=optimum).stopped_by == "target"
    assert manychain.solve(SMALL, time=600, target=optimum - 1).stopped_by == "finished"
    reached = manychain.solve(SMALL, time=600, target=optimum, prove=True)
    assert reached.stopped_by == "target" and is_proved(reached)
    never = manychain.solve(SMALL, time=0.05, prove=False)
    assert (never.stopped_by, never.optimal, never.bound) == ("time", False, None)
    counted, proved = (
        manychain.solve(SMALL, time=600, **options),
        manychain.solve(SMALL, prove=True, **options),
    )
    assert counted.bound is None and is_proved(proved) and bits(counted) == bits(proved)


def test_alternatives_are_still_found():
    result = manychain.solve(SMALL, time=600, alternatives=3)
    assert is_proved(result) and len(result.alternatives) == 3 and result.alternatives[0].cost == result.cost


@pytest.mark.parametrize("alternatives", [None, 1])
def test_what_only_the_proof_has_found_is_repeated_and_resumed(alternatives, tmp_path):
    options = {
        "steps": 1,
        "chains": 1,
        "seed": 1,
        "alternatives": alternatives,
        "checkpoint": tmp_path / "run",
    }
    result = manychain.solve(SMALL, prove=True, **options)
    assert is_proved(result) and result.cost == brute_force(SMALL) < result.chain_costs[0]
    assert bits(repeated(SMALL, result)) == bits(result)
    assert manychain.solve(SMALL, **options).cost == result.cost


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (manychain.TSP(manychain.load("tai12a").flow), "only for a QAP"),
        (random_problem(257), "at most 256 places"),
        (QAP(SMALL.flow, SMALL.distance, sizes=[1, 1, 1, 2, 2, 2, 0.5], capacity=3), "sizes"),
    ],
)
def test_one_line_says_why_there_is_no_bound(problem, reason):
    notices = []
    result = manychain.solve(problem, steps=2000, prove=True, on_notice=notices.append)
    assert result.bound is None and not result.optimal and sum(reason in each for each in notices) == 1


def test_a_bound_is_told_where_it_says_something():
    close, far = (
        manychain.solve(manychain.load(name), time=0.4, prove=True) for name in ("tai64c", "tai60a")
    )
    assert not close.optimal and close.bound < close.best_known and far.bound < far.best_known
    assert "too weak" in repr(far) and "independent searches" in repr(
        manychain.solve(SMALL, steps=9999, chains=2)
    )
    told = manychain.Result(**vars(far) | {"bound": int(0.97 * far.cost) + 1})
    assert "at most 3.1% from the optimum" in repr(told)


def test_a_known_optimum_is_named_but_not_claimed():
    result = manychain.solve(manychain.load("tai12a"), steps=10**6, seed=1)
    assert not result.optimal and "224416, the proven optimum" in repr(result)


def test_ctrl_c_keeps_the_best_solution_and_bound(monkeypatch):
    descend = Prover._descend

    def interrupted(*arguments):
        descend(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Prover, "_descend", interrupted)
    monkeypatch.setattr("manychain.proofs.prover.FIRST_TREE_SHARE", 0)
    monkeypatch.setattr(proving, "LEAD_FOR_12", 0)
    result = manychain.solve(manychain.load("tai25a"), time=600, prove=True)
    assert result.stopped_by == "interrupt" and 0.8 * result.best_known < result.bound < result.best_known


@pytest.mark.parametrize(("n", "time", "share"), [(14, 1, 0.5), (18, 10, 0.012), (18, 0.5, 0), (30, 1000, 0)])
def test_the_default_spends_little_where_a_proof_is_unlikely(n, time, share):
    assert proving._default_seconds(random_problem(n), time) == pytest.approx(share * time)


@pytest.mark.parametrize("name", ["chr20a", "esc16a", "had12", "lipa30b", "nug12", "tai12b"])
def test_published_optima_are_proved(name, data):
    result = manychain.solve(manychain.load(data / "qaplib" / f"{name}.dat"), time=600, prove=True)
    assert is_proved(result) and result.cost == result.best_known


def test_bad_options_are_refused():
    with pytest.raises(manychain.InputError, match="prove must be"):
        manychain.solve(SMALL, prove="yes")
    with pytest.raises(manychain.InputError, match="no list of places"):
        manychain.solve(SMALL, incumbent="best")

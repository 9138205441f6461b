"""What a researcher asks of SA, HSA and RSA: all chains run and restart, and the records tell the truth."""

import threading

import numpy as np
import pytest
from cases import assert_same_tables, random_problem

import manychain
from manychain.chains.program import Schedule
from manychain.methods.cooling import in_equal_stages

PROBLEM = manychain.load("tai12a")
HOT_TO_COLD = {"t_start": 9000, "t_end": 500, "luby_unit": 300}
NAMED = ["sa", "hsa", "rsa"]


def solve(problem=PROBLEM, **options):
    return manychain.solve(
        problem, **{"algorithm": "sa", "seed": 3, "backend": "cpu", "prove": False} | options
    )


@pytest.mark.parametrize("algorithm", NAMED)
def test_all_chains_of_a_timed_run_restart_and_it_can_be_repeated(algorithm):
    notices = []
    timed = solve(
        algorithm=algorithm, chains=600, time=0.5, record=True, prove=None, on_notice=notices.append
    )
    assert timed.chains == 600 and timed.chain_records["restarts"].min() >= 1
    assert any("fewer chains" in each for each in notices) or timed.steps > 1500
    flags = dict(zip(timed.repeat[::2], timed.repeat[1::2], strict=True))
    again = solve(algorithm=algorithm, chains=600, plan=int(flags["--plan"]), stop_at=flags["--stop-at"])
    assert again.chain_costs == timed.chain_costs and again.proposals == timed.proposals


@pytest.mark.parametrize("algorithm", [*NAMED, "greedy"])
def test_records_change_no_bit_and_are_the_same_on_the_reference(algorithm):
    options = {"algorithm": algorithm, "chains": 40, "steps": 3001, "target": 230_000, "until_all": True}
    tuned, plain = (solve(backend=name, record=True, **options) for name in ("cpu", "reference"))
    assert_same_tables(tuned, plain)
    unrecorded = solve(**options)
    assert (unrecorded.chain_costs, unrecorded.accepted) == (tuned.chain_costs, tuned.accepted)
    assert unrecorded.trace is None and unrecorded.chain_records is None


@pytest.mark.parametrize("maximize", [False, True])
def test_the_tables_agree_with_shorter_runs(maximize):
    problem = manychain.QAP(PROBLEM.flow, PROBLEM.distance, maximize=maximize)
    whole = solve(problem, chains=9, steps=1200, record=True, **HOT_TO_COLD)
    records, trace = whole.chain_records, whole.trace
    assert records["restarts"].tolist() == [2] * 9 and whole.restarts == 18  # runs of 300, 300 and 600
    assert records["cost"].tolist() == [problem.cost(row) for row in records["permutation"]]
    assert 200 <= len(trace["step"]) <= 400 and (trace["step"][-1], trace["best"][-1]) == (1200, whole.cost)
    assert (trace["cost_q1"] <= trace["cost_median"]).all() and (
        trace["cost_median"] <= trace["cost_q3"]
    ).all()
    assert np.isclose(trace["accepted_share"] @ np.diff(trace["step"], prepend=0), whole.accepted / 9)
    assert np.isclose(trace["temperature"][trace["step"] == 300], 500)
    for row in 10, 74, 200:
        short = solve(problem, chains=9, steps=trace["step"][row], record=True, **HOT_TO_COLD)
        for name in "best", "cost_median", "temperature":
            assert short.trace[name][-1] == trace[name][row]
    for chain, step in enumerate(records["best_step"]):
        before, after = (solve(problem, chains=9, steps=each, **HOT_TO_COLD) for each in (step - 1, step))
        assert before.chain_costs[chain] != after.chain_costs[chain] == records["cost"][chain]


def test_each_chain_stops_at_the_very_step_that_reaches_the_target():
    options = {"chains": 30, "steps": 1500, "record": True, **HOT_TO_COLD}
    records = solve(target=232_000, until_all=True, **options).chain_records
    has_reached = records["target_step"] >= 0
    assert 0 < has_reached.sum() < 30 and (has_reached == (records["cost"] <= 232_000)).all()
    assert (records["steps"] == np.where(has_reached, records["target_step"], 1500)).all()
    assert (has_reached == (solve(**options).chain_records["cost"] <= 232_000)).all()
    easy = solve(target=10**9, until_all=True, **options)
    assert easy.stopped_by == "target" and not easy.chain_records["target_step"].any()


@pytest.mark.parametrize("size", [12, 260])
@pytest.mark.parametrize("restarts", ["luby", "none"])
def test_the_settings_give_the_same_bits_and_owe_nothing_to_the_seed(size, restarts):
    problem, budget = random_problem(size), {"chains": 3, "steps": 4000}
    first = solve(problem, restarts=restarts, **budget)
    assert solve(problem, **first.settings, **budget).chain_costs == first.chain_costs
    assert solve(problem, restarts=restarts, seed=4, **budget).settings == first.settings
    assert first.settings.get("luby_unit") == (1000 if restarts == "luby" else None)


def test_auto_with_a_setting_is_called_sa():
    named, unnamed = (solve(algorithm=name, restarts="luby", steps=500, chains=2) for name in ("sa", "auto"))
    assert (unnamed.algorithm, unnamed.chain_costs, unnamed.repeat) == ("sa", named.chain_costs, named.repeat)
    default = solve(algorithm="auto", steps=500)
    assert default.settings == {"algorithm": "auto"} and "--restarts" not in default.repeat
    with pytest.raises(manychain.InputError, match="independent chains"):
        solve(algorithm="auto", steps=500, record=True)


def test_temperatures_and_lengths_as_lists():
    trace = solve(cooling=[900, 50, 20], restarts=[60, 120], steps=240, chains=1, record=True).trace
    expected = np.repeat([900, 50, 20] * 3, [20] * 3 + [40] * 3 + [20] * 3)
    assert np.allclose(trace["temperature"], expected)


def test_a_subclass_gets_no_repeat_that_names_its_parent():
    class Quench(manychain.SA):
        def schedule(self, setting, length) -> Schedule:
            return in_equal_stages([1.0], length)

    result = solve(algorithm=Quench(), steps=500)
    assert (result.repeat, result.algorithm) == ([], "Quench")


def test_each_chain_can_have_a_start_of_its_own():
    first = solve(chains=5, steps=300, record=True)
    rows, frozen = first.chain_records["permutation"], {"t_start": 0, "t_end": 0, "restarts": "none"}
    second = solve(start=rows, steps=1, **frozen)
    assert second.chains == 5 and second.repeat == []
    assert (np.array(second.chain_costs) <= first.chain_costs).all() and len(set(second.chain_costs)) > 1
    assert solve(start=first, steps=1).cost <= first.cost
    with pytest.raises(manychain.InputError, match="5 rows, but there are 4 chains"):
        solve(start=rows, chains=4, steps=1)


def test_a_callback_sees_the_solution_and_can_stop():
    seen = []

    def watch(moment):
        seen.append((moment.cost, PROBLEM.cost(moment.permutation)))
        raise StopIteration

    result = solve(steps=10**13, on_progress=watch)
    assert result.stopped_by == "callback" and result.cost <= seen[0][0] == seen[0][1]


def test_a_recorded_search_resumes_with_its_trace(tmp_path):
    options = {"chains": 4, "steps": 2000, "record": True, **HOT_TO_COLD}
    solve(checkpoint=tmp_path / "saved", plan=2000, stop_at="1:4x900", **options)
    assert_same_tables(solve(checkpoint=tmp_path / "saved", **options), solve(**options))


def test_default_temperatures_anneal_a_tour():
    points = np.random.default_rng(0).random((300, 2)) * 10**6
    tour = manychain.TSP(np.rint(np.linalg.norm(points[:, None] - points, axis=2)))
    # A shortest tour through n random points of a unit square is about 0.7124·√n·(1 + 0.33/√n)² long.
    assert solve(tour, restarts="none", steps=3 * 10**6, chains=2).cost < 1.06 * 12.8 * 10**6


def test_a_small_call_starts_no_thread(monkeypatch):
    solve(steps=1)
    monkeypatch.setattr(threading.Thread, "start", None)
    assert manychain.quadratic_assignment(PROBLEM.flow, PROBLEM.distance, options={"rng": 1}).fun < 240_000

"""Kinds of input that once gave a crash, a false claim or a lost result."""

import json
import math
import signal
import tracemalloc

import networkx as nx
import numpy as np
import pytest
from cases import bits, random_problem, repeated
from scipy import sparse

import manychain
from manychain import QAP, Grid
from manychain.backends.table import build_backend
from manychain.commands.main import main
from manychain.commands.shared import outputs
from manychain.methods.calibration import calibrate
from manychain.problems.errors import InputError
from manychain.search import pilots
from manychain.search.clock import Clock
from manychain.search.planning import planner
from manychain.search.rounds import Pace
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.sparse.form.form import sparse_form
from manychain.strategies.sparse.strategy import sparse_kernels
from manychain.strategies.starts.matching import GraphMatching


def solved(problem, **options):
    notices = []
    return manychain.solve(problem, on_notice=notices.append, **{"seed": 1, **options}), notices


def noisy_pair(n, weights=None):
    rng = np.random.default_rng(n)
    a = np.triu(nx.to_numpy_array(nx.gnm_random_graph(n, 175 * n // 40, seed=1)))
    a *= 1 if weights is None else rng.uniform(*weights, a.shape)
    order = rng.permutation(n)
    return a + a.T, (a + a.T)[np.ix_(order, order)]


@pytest.mark.parametrize("steps", [1, 300, 3000, 10_000, 20_000, 50_000])
def test_a_comparison_of_graphs_that_runs_out_of_budget_gives_no_start(steps):
    problem = QAP(nx.grid_2d_graph(8, 8), Grid(8, 8))
    result, notices = solved(problem, steps=steps, chains=2)
    assert result.cost == problem.cost(result.permutation) and not any(
        "no solution" in each for each in notices
    )


@pytest.mark.parametrize("wrong", [[0] * 40, list(range(40))], ids=["no permutation", "no fixed place"])
def test_a_computed_start_is_checked(wrong, monkeypatch):
    monkeypatch.setattr(GraphMatching, "find", lambda *_: wrong)
    problem = QAP(*noisy_pair(40), fixed={0: 7}, maximize=True)
    result, notices = solved(problem, steps=1000)
    assert (
        result.permutation[0] == 7 and sum("computed start is no solution" in each for each in notices) == 1
    )


@pytest.mark.parametrize("huge", [1e7, 1e11, 1e15])
def test_one_huge_edge_neither_hides_the_others_nor_makes_a_poor_matching_pass_for_optimal(huge):
    a, b = noisy_pair(40, weights=(1, 9))
    a[a == a.max()] = huge
    result = manychain.match_graphs(a, b, time=5, seed=1)
    assert (result.details["matched_edges"], result.stopped_by) == (175, "finished")


def test_a_start_that_is_optimal_only_in_rounded_numbers_is_searched_on(monkeypatch):
    a, b = noisy_pair(40, weights=(1, 9))
    a[a == a.max()] = 1e11
    ends, heaviest = np.argwhere(a == a.max())[0], np.argwhere(b == b.max())[0]
    only_the_huge_edge = QAP(
        a, b, fixed=dict(zip(ends.tolist(), heaviest.tolist(), strict=True))
    ).plain_solution()
    monkeypatch.setattr(GraphMatching, "find", lambda *_: only_the_huge_edge)
    result = manychain.match_graphs(a, b, time=0.05, seed=1)
    assert result.stopped_by == "time" and result.proposals > 0


def test_differences_that_rounding_wipes_out_get_a_notice():
    small = random_problem(6, 9)
    result, notices = solved(QAP(small.flow.astype(object) + 10**40, small.distance.astype(object) + 10**40))
    assert result.proposals == 0 and any("not proved the best" in each for each in notices)


def test_a_resumed_matching_keeps_its_computed_start(tmp_path, monkeypatch):
    a, b = noisy_pair(400)
    b[:3] = b[:, :3] = 0
    options = {"steps": 300_000, "chains": 4, "threads": 1, "seed": 1}
    expected = manychain.match_graphs(a, b, **options)
    options["checkpoint"] = tmp_path / "run"
    first = manychain.match_graphs(a, b, on_progress=lambda _: signal.raise_signal(signal.SIGINT), **options)
    assert first.chains < 4
    monkeypatch.setattr(GraphMatching, "find", None)
    assert bits(manychain.match_graphs(a, b, **options)) == bits(expected)


@pytest.mark.parametrize(
    "later", [{"steps": 20, "alternatives": 3}, {"steps": 21, "alternatives": 2}, {"steps": 21}]
)
def test_a_resumed_run_is_never_worse_than_what_its_alternatives_had_found(later, tmp_path):
    problem, options = random_problem(20), {"chains": 2, "checkpoint": tmp_path / "run"}
    first = solved(problem, steps=20, alternatives=3, **options)[0]
    assert first.cost < min(first.chain_costs)
    again = solved(problem, **later, **options)[0]
    assert again.cost == problem.cost(again.permutation) <= first.cost
    assert [each.cost for each in again.alternatives[:1]] == [again.cost] * ("alternatives" in later)


def test_a_sparse_checkpoint_says_why_it_does_not_resume_on_cupy(tmp_path):
    problem, options = QAP(nx.path_graph(300), Grid(15, 20)), {"steps": 1000, "checkpoint": tmp_path / "run"}
    solved(problem, **options)
    with pytest.raises(manychain.BackendError, match="the sparse search does not run on cupy; use --backend"):
        solved(problem, backend="cupy", **options)


def test_hubs_and_layers_shorten_a_round_by_their_true_cost():
    def pace(kernels):
        return Pace(build_backend(kernels, "cpu", 1), kernels.form.effort)

    plain, hub = (QAP(graph, Grid(5000)) for graph in (nx.cycle_graph(5000), nx.wheel_graph(5000)))
    usual, dear = (pace(sparse_kernels(sparse_form(each))) for each in (plain, hub))
    assert 50 * dear.most < usual.most and dear.least <= 100
    numbers = random_problem(100).flow, Grid(100).rows(0, 100)
    usual, dear = (pace(dense_kernels(dense_form(QAP(*numbers, extra=[numbers] * n)))) for n in (0, 30))
    assert 20 * dear.most < usual.most


def test_a_round_can_end_between_two_levels_of_a_coarsening():
    problem = QAP(nx.grid_2d_graph(40, 40), Grid(1600))
    result, notices = solved(problem, chains=1, plan=10**6, revision=6, stop_at="0:1x100")
    assert result.proposals == 0 and result.permutation == problem.plain_solution()
    assert any("ended among groups of items" in each for each in notices)


def test_a_late_calibration_takes_few_steps_and_still_finds_the_scale():
    form = dense_form(manychain.load("tai256c"))
    backend, steps, found = build_backend(dense_kernels(form), "cpu", 1), [], []

    def run(program, chains):
        backend.advance(program, chains, np.arange(1), 2**62)
        steps[-1] = int(chains.records["step"][0])

    for is_late in False, True:
        steps.append(0)
        found.append(calibrate(form, run, lambda: is_late).temperature(0.01))  # noqa: B023
    assert 8 * steps[1] < steps[0] and abs(math.log(found[1] / found[0])) < math.log(3)


@pytest.mark.parametrize("phase", ["calibration", "start"])
def test_a_run_whose_planning_was_late_is_repeated_without_a_clock(phase, monkeypatch):
    a, b = noisy_pair(80)
    a[:9] = a[:, :9] = b[:9] = b[:, :9] = 0
    problem = QAP(a, b, maximize=True)
    monkeypatch.setattr(planner, "EARLIEST_DEADLINE", 0)
    monkeypatch.setattr(planner, f"{phase.upper()}_SHARE", 0)
    late = solved(problem, time=0.2)[0]
    assert f"{phase}:1" in late.repeat[late.repeat.index("--cut-short") + 1].split(",")
    assert bits(repeated(problem, late)) == bits(late) != bits(repeated(problem, late, cut_short=None))
    with pytest.raises(InputError, match="names no phase"):
        solved(problem, cut_short="soon")


def test_planning_a_small_problem_does_not_grow_with_the_time(monkeypatch):
    """On a clock that counts steps."""

    def pilot(search, *_):
        asked.append(search.first_run)
        return [(search.first_run * len(search.work), search.first_run / 1e8)]

    longest = []
    monkeypatch.setattr(pilots, "_pilot", pilot)
    for seconds in 1, 1000:
        asked = []
        solved(manychain.load("tai12a"), algorithm="sa", time=seconds, target="best")
        longest.append(max(asked))
    assert longest[1] <= 3 * longest[0]


@pytest.mark.parametrize(("places", "reach"), [(Grid(120), 5), (Grid(120), 1), (Grid(10, 12), 2)])
@pytest.mark.parametrize("is_renumbered", [False, True])
def test_a_long_row_of_rules_gets_a_layout(places, reach, is_renumbered):
    order = np.random.default_rng(1).permutation(120).tolist() if is_renumbered else list(range(120))
    rules = [(order[item], order[item + 1], reach) for item in range(119)]
    problem = QAP(nx.gnm_random_graph(120, 360, seed=1), places, together=rules)
    assert not problem.broken_rules(solved(problem, steps=1, backend="reference")[0].permutation)


@pytest.mark.parametrize("rule", [{"forbidden": {0: [0]}}, {"allowed": {0: [4000, 17], 3: [8099]}}])
def test_few_items_on_many_places_need_no_matrix_for_a_rule_on_places(rule):
    problem = QAP(random_problem(5).flow, Grid(90, 90), **rule)
    solved(problem, steps=1)  # compiles
    tracemalloc.start()
    result = solved(problem, steps=300_000, chains=1)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8100**2 and not problem.broken_rules(result.permutation)


@pytest.mark.parametrize("further", [Grid(10**6), sparse.eye(10**6, format="csr")])
def test_an_extra_term_of_another_size_is_refused_before_its_matrix_is_built(further):
    flow = random_problem(5).flow
    with pytest.raises(InputError, match="a row and a column for each"):
        QAP(flow, Grid(5), extra=[(flow, further)])


def test_a_file_that_cannot_be_written_does_not_cost_the_next(tmp_path, monkeypatch, capsys):

    def write(path, content, honest=outputs.write_atomically):
        if path.suffix == ".json":
            raise InputError(f"{path.name}: No space left on device")
        honest(path, content)

    monkeypatch.setattr(outputs, "write_atomically", write)
    files = [word for name in ("a.json", "b.sln", "c.json") for word in ("--output", str(tmp_path / name))]
    assert main(["tai12a", "--steps", "100", *files]) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["b.sln"]
    assert "a.json: No space left on device; c.json" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("problem", "share"),
    [
        (random_problem(9), 0.88),
        (manychain.TSP(manychain.load("tai20a").flow), 1),
        (QAP(nx.path_graph(300), Grid(15, 20)), 1),
    ],
)
def test_alternatives_get_a_share_of_the_time_only_where_they_use_it(problem, share, monkeypatch):
    limits, honest = [], planner.Planner.limits.fget
    monkeypatch.setattr(
        planner.Planner, "limits", property(lambda self: limits.append(honest(self)) or limits[-1])
    )
    monkeypatch.setattr(planner, "Clock", lambda _: Clock(lambda: 1000.0))
    solved(problem, time=1, alternatives=2)
    assert limits[-1].seconds == pytest.approx(share)


def test_fewer_alternatives_than_asked_for_get_a_notice():
    result, notices = solved(QAP([[0, 1], [1, 0]], Grid(2)), steps=10, alternatives=3)
    assert len(result.alternatives) == 1 and "found only 1 of 3 alternatives that really differ" in notices


def test_a_results_attributes_are_the_keys_of_its_json():
    problem = random_problem(4, items="abcd", places="wxyz", current=[3, 2, 1, 0])
    result = solved(problem, steps=100)[0]
    plain = json.loads(json.dumps(result.to_dict()))
    assert result.current_cost == plain["current_cost"] == problem.cost([3, 2, 1, 0])
    assert result.moves == plain["moves"] and {"item", "from", "to"} == result.moves[0].keys()
    assert {each["item"]: each["place"] for each in plain["assignment"]} == result.assignment
    assert all(hasattr(result, key) for key in plain.keys() - {"format"})


@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa", "redinv"])
def test_a_repeat_from_before_default_temperatures_had_a_revision_says_so(algorithm):
    problem, old = manychain.load("tai12a"), {"algorithm": algorithm, "steps": 500, "chains": 2, "plan": 500}
    result, notices = solved(problem, **old)
    assert sum(f"another version of {algorithm}" in each for each in notices) == 1
    for settled in {"revision": 2}, {"t_start": 900, "t_end": 9}:
        assert not any("another version" in each for each in solved(problem, **old, **settled)[1])
    assert result.repeat[-2:] == ["--revision", "2"]


def test_a_column_of_capacities_is_used_with_a_notice(tmp_path):
    (tmp_path / "flow.csv").write_text(",a,b\na,0,5\nb,5,0\n")
    (tmp_path / "places.csv").write_text("place,x,y,capacity\nA,0,0,2\nB,3,0,1\n")
    with pytest.warns(UserWarning, match="took its column of capacities"):
        problem = manychain.load_tables(tmp_path / "flow.csv", tmp_path / "places.csv")
    assert solved(problem, steps=100)[0].permutation == [0, 0]

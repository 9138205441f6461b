import csv
import json
import signal

import numpy as np
import pytest
from scipy import stats

import manychain
from manychain import studies
from manychain.commands.main import main
from manychain.search.outcome.study import half_interval

STUDY = [
    "study",
    "tai10a",
    "tai12a",
    "--runs",
    "3",
    "--algorithm",
    "sa",
    "--algorithm",
    "rsa",
    "--steps",
    "500",
]


def test_each_run_is_that_of_solve_and_is_saved(tmp_path, capsys):
    files = [tmp_path / name for name in ("runs.json", "runs.csv")]
    assert main([*STUDY, "--json", *(f"--output={each}" for each in files)]) == 0
    study = json.loads(capsys.readouterr().out)
    assert len(study["runs"]) == 12 and json.loads(files[0].read_text()) == study
    for run, row in zip(study["runs"], csv.DictReader(files[1].open()), strict=True):
        alone = manychain.solve(
            manychain.load(run["instance"]), steps=500, algorithm=run["algorithm"], seed=run["seed"]
        )
        assert (run["cost"], run["gap_percent"], run["stopped_by"]) == (
            alone.cost,
            alone.gap_percent,
            "steps",
        )
        assert row == {name: str(value) for name, value in run.items()}
    assert [run["seed"] for run in study["runs"][:4]] == [1, 2, 3, 1]


def test_the_table_and_the_plot(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    plot = tmp_path / "study.svg"
    assert (
        main(["study", "tai10a", "--runs", "2", "--time", "600", "--target", "best", f"--plot={plot}"]) == 0
    )
    heading, row = capsys.readouterr().out.splitlines()
    assert heading.split()[:3] == ["instance", "algorithm", "best"]
    assert row.split()[:3] == ["tai10a", "auto", "135028"] and "2/2" in row
    assert "tai10a, to 135028" in plot.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "give one or more instances"),
        (["tai10a", "tai13z"], "tai13z"),
        (["tai10a", "--runs", "0"], "--runs"),
        (["tai10a", "--seed", "1"], "unknown option --seed"),
        (
            ["tai10a", "--algorithm", "rsa", "--algorithm", "sa", "--patience", "9"],
            "sa has no option patience",
        ),
        (["tai10a", "--maximize", "--target", "best"], "tai10a has none"),
        (["tai10a", "--output", "runs.sln"], "must end in .json or .csv"),
    ],
)
def test_a_slip_shows_before_the_first_run(words, cause, capsys, monkeypatch):
    monkeypatch.setattr(studies, "solve", None)
    assert main(["study", *words]) == 2
    assert cause in capsys.readouterr().err


def test_ctrl_c_keeps_the_runs_that_have_ended(capsys, monkeypatch):
    def solve(problem, **options):
        if options.get("seed") == 3:
            options |= {"steps": 10**12, "on_progress": lambda _: signal.raise_signal(signal.SIGINT)}
        return manychain.solve(problem, **options)

    monkeypatch.setattr(studies, "solve", solve)
    assert main([*STUDY, "--json"]) == 130
    assert [run["seed"] for run in json.loads(capsys.readouterr().out)["runs"]] == [1, 2]


def test_the_tuned_kernels_are_waited_for_before_the_first_run(monkeypatch):
    backends = []
    monkeypatch.setattr(
        studies,
        "solve",
        lambda *problem, **options: (
            backends.append(options.get("backend")) or manychain.solve(*problem, **options)
        ),
    )
    assert len(list(studies.repeated_runs(manychain.load("tai10a"), 2, steps=100))) == 2
    assert backends == ["cpu", None, None]


def test_a_target_counts_as_reached_only_by_the_recounted_cost():
    result = manychain.solve(manychain.load("tai10a"), steps=100, seed=1)
    rounded_down = manychain.Result(**vars(result) | {"history": [(1e-9, result.cost - 1)]})
    assert studies.seconds_to(rounded_down, result.cost - 1) == float("inf")
    assert studies.seconds_to(rounded_down, result.cost) == 1e-9


def test_settings_are_compared_by_label_and_by_repeated_flags(capsys):
    words = ["study", "tai10a", "--runs", "2", "--steps", "400", "--chains", "3", "--json"]
    assert main([*words, "--restarts", "luby", "--restarts", "none"]) == 0
    by_flags = json.loads(capsys.readouterr().out)["runs"]
    assert [run["label"] for run in by_flags[::2]] == ["sa restarts=luby", "sa restarts=none"]
    methods = {"Luby": manychain.SA(), "plain": "sa restarts=none"}
    found = manychain.study({"ten": manychain.load("tai10a")}, methods, runs=2, steps=400, chains=3)
    for key in "cost", "settings", "steps", "mean_chain_cost":
        assert [run[key] for run in found.runs] == [run[key] for run in by_flags]
    assert str(found).splitlines()[2].split()[:2] == ["ten", "plain"]


@pytest.mark.parametrize("count", [2, 3, 5, 6, 10, 100])
def test_the_interval_is_students(count):
    values = np.random.default_rng(count).random(count)
    expected = stats.t.ppf(0.975, count - 1) * stats.sem(values)
    assert half_interval(values.tolist()) == pytest.approx(expected, rel=2e-3)

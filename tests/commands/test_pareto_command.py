import csv
import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest


def instance(objectives, name="small.dat"):
    rows = np.random.default_rng(1).integers(0, 20, ((objectives + 1) * 7, 7))
    np.savetxt(name, rows, "%d", header=f"facilities = 7 objectives = {objectives}", comments="")
    return name


def test_json_and_csv_hold_the_same_front(run):
    outcome = run("pareto", instance(2), "--steps", 500, "--json", "--output", "a.json", "--output", "a.csv")
    assert outcome.status == 0 and outcome.json == json.loads(Path("a.json").read_text())
    header, *rows = csv.reader(Path("a.csv").read_text().splitlines())
    assert header[:3] == ["cost_1", "cost_2", "place_of_0"] and len(rows) > 1
    assert [[*map(int, row)] for row in rows] == [
        p["costs"] + p["permutation"] for p in outcome.json["front"]
    ]


def test_repeat_gives_a_timed_run_again(run):
    first = run("pareto", instance(4), "--time", 0.02, "--strategy", "ld", "--epsilon", 0.25)
    again = run("pareto", "small.dat", *shlex.split(first.rows["repeat"]))
    assert first.rows["stopped by"] == "time" and first.rows["front"] == again.rows["front"]
    assert first.out.split("\n\n")[1] == again.out.split("\n\n")[1]


@pytest.mark.parametrize(("objectives", "picture"), [(1, "a.svg"), (2, "a.svg"), (3, "a.png"), (5, "a.png")])
def test_plots_take_any_name(run, objectives, picture):
    name = instance(objectives, "$^{ $ 工.dat")  # as a formula, this would not parse
    assert run("pareto", name, "--steps", 200, "--plot", picture).status == 0
    assert Path(picture).read_bytes().startswith(b"<?xml" if picture == "a.svg" else b"\x89PNG")
    assert "matplotlib.pyplot" not in sys.modules


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        (["--backend", "cupy"], 1, "pareto does not run on cupy"),
        (["--backend", "numba-cuda"], 1, "pareto does not run on numba-cuda"),
        (["--output", "a.sln"], 2, "must end in .json or .csv"),
        (["--plot", "a.pdf"], 2, "must end in .png or .svg"),
        (["--plot", "a.png"], 2, "pip install matplotlib"),
    ],
)
def test_refusals_come_before_the_search(run, monkeypatch, words, status, message):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    outcome = run("pareto", instance(2), *words)
    assert (outcome.status, outcome.out) == (status, "") and message in outcome.err

import dataclasses
import io
import json
import pickle
import sys
from pathlib import Path

import pandas as pd
import pytest
from cases import brute_force

import manychain

WORKSHOP = Path(__file__).resolve().parents[2] / "examples" / "workshop"
FLOW, DISTANCE = [[0, 5, 2], [5, 0, 3], [2, 3, 0]], [[0, 8, 15], [8, 0, 13], [15, 13, 0]]


@pytest.fixture(scope="module")
def layout():
    tables = WORKSHOP / "trips.csv", WORKSHOP / "bays.csv"
    problem = manychain.load_tables(*tables, metric="manhattan", fixed={"receiving": "Dock"})
    return manychain.solve(problem, steps=20_000, seed=1)


def test_the_released_home_of_load_tables_still_imports():
    from manychain.instances.assemble.problem import load_tables

    assert load_tables is manychain.load_tables


def test_a_layout_has_names_a_summary_and_a_plot(layout):
    assert layout.cost == 15120
    assert layout.assignment["Receiving"] == "Dock" and len(set(layout.assignment.values())) == 8
    assert "Receiving -> Dock  (fixed)" in str(layout) and "cost        15120" in repr(layout)
    figure = layout.plot()
    assert {"Receiving", "Dock (fixed)"} <= {text.get_text() for text in figure.axes[0].texts}
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_result_is_still_plain_data(layout):
    assert json.loads(json.dumps(dataclasses.asdict(layout)))["cost"] == 15120
    for copy in pickle.loads(pickle.dumps(layout)), dataclasses.replace(layout):
        assert copy == layout and copy.assignment == layout.assignment


def test_frames_lend_their_labels_as_they_are():
    flow = pd.DataFrame(FLOW, index=list("abc"), columns=list("abc"))
    distance = pd.DataFrame(DISTANCE, index=[10, 20, 30], columns=[10, 20, 30])
    problem = manychain.QAP(flow, distance, fixed={"c": 0})
    result = manychain.solve(problem, steps=100, seed=1)
    assert (result.cost, result.assignment) == (brute_force(problem), {"a": 30, "b": 20, "c": 10})


def test_without_labels_the_assignment_has_indices():
    assert manychain.solve(manychain.QAP(FLOW, DISTANCE), steps=100, seed=1).assignment == {0: 0, 1: 1, 2: 2}


@pytest.mark.parametrize(
    ("fixed", "message"), [({"x": 0}, "no item 'x'"), ({"a": 0, 0: 1}, "a is fixed to two places")]
)
def test_a_fix_by_label_that_cannot_hold_is_refused(fixed, message):
    with pytest.raises(manychain.InputError, match=message):
        manychain.QAP(FLOW, DISTANCE, fixed=fixed, items="abc")


@pytest.mark.parametrize("items", [None, [f"\x1b[2J{k}" for k in range(100)]])
def test_the_summary_of_a_large_problem_is_short_and_harmless(items):
    tai = manychain.load("tai100a")
    text = str(manychain.solve(manychain.QAP(tai.flow, tai.distance, items=items), steps=10, seed=1))
    assert text.count("\n") < 32 and max(map(len, text.splitlines())) <= 112 and "\x1b" not in text


@pytest.mark.parametrize("progress", [False, True])
def test_the_bar_is_drawn_only_on_request(progress, monkeypatch):
    screen, seen = io.StringIO(), []
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    manychain.solve(manychain.QAP(FLOW, DISTANCE), steps=100, progress=progress, on_progress=seen.append)
    assert seen and ("best" in screen.getvalue()) == progress == bool(screen.getvalue())


def test_a_front_plots_its_points():
    front = manychain.pareto([[[0, 3], [1, 0]], [[0, 1], [3, 0]]], [[0, 2], [5, 0]], steps=10)
    assert front.plot().axes[0].collections[0].get_offsets().tolist() == [[11, 17], [17, 11]]


def test_a_plot_without_matplotlib_names_the_mend(layout, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(manychain.InputError, match="pip install matplotlib"):
        layout.plot()

"""solve and evaluate on labelled tables: fixes, repeats, files and plots."""

import csv
import json
import shlex
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from manychain.display.terminal import cost_text
from manychain.plots.flows import heaviest_flows
from manychain.plots.scene import scene_of
from manychain.problems.qap import QAP
from manychain.search.outcome.result import Result

SHORT = ("--steps", "2e4", "--chains", 4, "--seed", 1)
TABLES = ("--flow", "flow.csv", "--distance", "places.csv", "--metric", "manhattan")
FLOW = [[0, 9, 1, 4], [2, 0, 7, 0], [0, 3, 0, 5], [6, 0, 8, 0]]
POINTS = [(0, 0), (3, 0), (7, 1), (1, 5), (9, 6)]
ITEMS, PLACES = ["Saw", "Lathe", "Paint", "Pack"], ["North", "East", "South", "West", "Yard"]
ODD_ITEMS = ["=SUM(A1)", "[bold]x", "$a$", "Fräse\x1b[2J"]
ODD_PLACES = ["@home", "-left", "a;b", "倉庫", '+"c",d']


def write_tables(items=ITEMS, places=PLACES):
    tables = {
        "flow.csv": [["", *items], *([item, *row] for item, row in zip(items, FLOW, strict=True))],
        "places.csv": [["name", "x", "y"], *([name, *xy] for name, xy in zip(places, POINTS, strict=True))],
    }
    for name, rows in tables.items():
        with open(name, "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)


def cost(p):
    at = np.array(POINTS)[list(p)]
    return int((FLOW * abs(at[:, None] - at).sum(axis=2)).sum())


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr("manychain.search.solve.solve", lambda *_, **__: pytest.fail("the search began"))


def test_fixes_by_label_or_index_give_the_brute_force_optimum(run):
    write_tables()
    words = (*TABLES, *SHORT, "--fix", " pack =YARD", "--fix", "0=2")
    result = run(*words, "--json", "--output", "best.json").json
    places = result["permutation"]
    assert result["cost"] == min(cost(p) for p in permutations(range(5), 4) if (p[0], p[3]) == (2, 4))
    assert result["assignment"] == [{"item": ITEMS[i], "place": PLACES[places[i]]} for i in range(4)]
    assert json.loads(Path("best.json").read_text()) == result
    assert run(*words).out.splitlines()[:6] == [
        "item     place",
        "Saw   -> South  (fixed)",
        f"Lathe -> {PLACES[places[1]]}",
        f"Paint -> {PLACES[places[2]]}",
        "Pack  -> Yard  (fixed)",
        "",
    ]


@pytest.mark.parametrize(
    ("items", "places", "fixes"),
    [
        (["3", "2", "1", "0"], ["1", "2", "3", "4", "5"], ["--fix", "3=1", "--fix", "0=5"]),
        (ODD_ITEMS, ODD_PLACES, ["--fix", "=SUM(A1)=@home", "--fix", "3=4"]),
        (["$a", "b", "c", 'd"'], ["e", "f", "g", "h", "%i%"], ["--fix", "$a=e", "--fix", 'd"=%i%']),
        (["a", "a=b", "c", "-d"], ["b=c", "c", "e", "f", "g"], ["--fix-index", "0=0", "--fix=-d=g"]),
    ],
)
def test_the_printed_repeat_fixes_the_same_items(run, items, places, fixes):
    write_tables(items, places)
    first = run(*TABLES, *SHORT, *fixes, "--output", "first.json")
    again = run(*TABLES[:4], *shlex.split(first.rows["repeat"]), "--json").json
    assert (again["permutation"][0], again["permutation"][3]) == (0, 4)
    assert not set("$%") & set(first.rows["repeat"])  # which no one kind of quotes hides from all shells
    for key in "cost", "permutation", "accepted", "repeat":
        assert again[key] == json.loads(Path("first.json").read_text())[key]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--fix", "a=b=c"], "--fix-index 0=0 or --fix-index 1=1"),
        (["--fix", "a=b=Yrad"], "no place 'Yrad'; did you mean 'Yard'?"),
        (["--fix", "Pack=Yard", "--fix", "a=yard"], "items Pack and a both at place Yard"),
        (["--fix", "Pack=Yard", "--start", "0,1,2,3"], "item Pack at place West, but it is fixed to Yard"),
        (["--output", "./flow.csv"], "is an input"),
        (["--output", "link.csv"], "is an input"),
        (["--checkpoint", "run.json", "--output", "run.json"], "is an input"),
        (["--output", "flow.csv/best.csv"], "cannot write"),
    ],
)
def test_mistakes_are_refused_before_the_search(run, no_search, words, message):
    write_tables(["a", "a=b", "Paint", "Pack"], ["b=c", "c", "South", "West", "Yard"])
    Path("link.csv").hardlink_to("places.csv")
    Path("old.csv").write_text("item,place\n")
    status, out, err = run(*TABLES, *words)
    assert (status, out) == (2, "") and message in err


def test_a_missing_matplotlib_is_refused_before_the_search(run, no_search, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, _, err = run("--plot", "best.png")
    assert status == 2 and "pip install matplotlib" in err


def test_labels_stay_text_everywhere(run):
    write_tables(ODD_ITEMS, ODD_PLACES)
    outcome = run(*TABLES, *SHORT, "--start", "0,1,2,4", "--output", "best.csv", "--plot", "best.svg")
    shown = [*ODD_ITEMS[:3], r"Fräse\x1b[2J"]
    assert [line.split()[0] for line in outcome.out.splitlines()[1:5]] == shown
    drawn = {node.text for node in ElementTree.parse("best.svg").findall(".//{*}text")}
    assert drawn >= {*shown, *ODD_PLACES}

    with open("best.csv", encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["\ufeffitem", "place"]
    assert [item for item, _ in rows] == ["'=SUM(A1)", *ODD_ITEMS[1:]]
    assert {place for _, place in rows} < {"'@home", "'-left", "a;b", "倉庫", '\'+"c",d'}
    again = run("evaluate", *TABLES, "best.csv", "--json").json
    assert again["cost"] == int(outcome.rows["cost"]) == cost(again["permutation"])
    assert [pair["item"] for pair in again["assignment"]] == ODD_ITEMS


def test_a_csv_without_labels_holds_indices_and_can_be_started_from(run, six):
    result = run(six.path, *SHORT, "--json", "--output", "best.csv", "--plot", "best.png").json
    lines = Path("best.csv").read_text(encoding="utf-8-sig").split()
    assert lines[1:] == [f"{item},{place}" for item, place in enumerate(result["permutation"])]
    assert "assignment" not in result and Path("best.png").read_bytes().startswith(b"\x89PNG")
    assert run(six.path, "--start", "best.csv", "--steps", 1, "--json").json["cost"] == result["cost"]


def test_linear_costs_are_added_to_an_instance(run, six):
    linear = np.random.default_rng(1).integers(0, 90, (6, 6))
    np.savetxt("linear.csv", linear, "%d", ",")
    places = [3, 1, 0, 5, 4, 2]
    outcome = run("evaluate", six.path, "--linear", "linear.csv", "3,1,0,5,4,2")
    assert int(outcome.rows["cost"]) == six.cost(places) + linear[range(6), places].sum()


def test_a_plot_that_fails_keeps_the_old_file_and_the_result(run, six, monkeypatch):
    def fail(figure, file, format):
        file.write(b"half")
        raise OSError("cannot draw")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    Path("best.png").write_bytes(b"old")
    outcome = run(six.path, *SHORT, "--plot", "best.png", "--output", "best.json")
    assert (outcome.status, Path("best.png").read_bytes()) == (1, b"old")
    assert int(outcome.rows["cost"]) == json.loads(Path("best.json").read_text())["cost"]


def test_the_plot_shows_the_history_and_each_item_at_its_place():
    problem = QAP(FLOW, np.ones((5, 5)), items=ITEMS, places=PLACES, coordinates=POINTS)
    history = [(0.1, 50, 60, 70, 80), (0.2, 40, 45, 55, 65)]
    result = Result(
        40, [4, 0, 3, 1], [], None, None, "sa", "cpu", 1, 8, 0, 0, 0, 0.2, "time", [], {}, history
    )
    (layout,), (costs,) = replace(result, legend=problem.legend()).plot().axes, result.plot().axes
    assert [list(line.get_ydata()) for line in costs.lines] == [[50, 40], [70, 55]]
    assert set(costs.collections[0].get_paths()[0].vertices[:, 1]) == {60, 80, 45, 65}
    names = {text.get_text(): text.get_position() for text in layout.texts}
    assert names["Saw"] == pytest.approx(POINTS[4]) and {*names} >= {*ITEMS, *PLACES}


def test_the_heaviest_flows_come_first_and_undirected_ones_once():
    def heaviest(flow):
        problem = QAP(flow, np.ones((5, 5)), coordinates=POINTS)
        return heaviest_flows(scene_of(problem.legend(), problem.plain_solution()), 3)

    assert heaviest(FLOW) == [(0, 1, 9), (3, 2, 8), (1, 2, 7)]
    assert heaviest([[9, 1, -4], [1, 9, 0], [-4, 0, 9]]) == [(0, 2, -4), (0, 1, 1)]


def test_costs_are_printed_without_binary_noise():
    costs = (0.1 + 0.2, 578e-9, 120.0, -0.0, 1234567890123.25, 10**30 + 1)
    assert list(map(cost_text, costs)) == ["0.3", "5.78e-07", "120", "0", "1234567890123.25", str(10**30 + 1)]


def test_the_workshop_example_reaches_its_brute_force_optimum(run):
    folder = Path(__file__).resolve().parents[2] / "examples" / "workshop"
    flow = np.nan_to_num(np.genfromtxt(folder / "trips.csv", delimiter=",", skip_header=2)[:, 1:])
    points = np.loadtxt(folder / "bays.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    distance = abs(points[:, None] - points).sum(axis=2)
    layouts = np.array([(0, *rest) for rest in permutations(range(1, 9), 7)])
    least = (flow * distance[layouts[:, :, None], layouts[:, None]]).sum(axis=(1, 2)).min()
    tables = ("--flow", folder / "trips.csv", "--distance", folder / "bays.csv")
    outcome = run(*tables, "--metric", "manhattan", "--fix", "Receiving=Dock", *SHORT, "--output", "best.csv")
    assert int(outcome.rows["cost"]) == least == 15120
    assert "distances are Euclidean" in run("evaluate", *tables, "best.csv").err


def test_a_relationship_chart_on_a_floor_plan(run):
    Path("chart.csv").write_text(",Saw,Lathe,Paint\nSaw,-,A,X\nLathe,,-,I\nPaint,,,-\n")
    Path("plan.csv").write_text("North,East,\n,,South\n")
    tables = ("--flow", "chart.csv", "--distance", "plan.csv")
    first = run(*tables, "--metric", "manhattan", "--closeness", "A=10", *SHORT, "--plot", "plan.svg")
    assert int(first.rows["cost"]) == 10 * 1 + 2 * 2 - 3 and "A=10, E=3" in first.err
    assert run(*tables, *shlex.split(first.rows["repeat"])).rows["cost"] == first.rows["cost"]
    assert "South" in {node.text for node in ElementTree.parse("plan.svg").findall(".//{*}text")}
    assert "applies only to --flow" in run("tai12a", "--closeness", "A=10").err


def test_an_index_among_numbers_as_labels_gets_a_plain_notice(run):
    write_tables(["1", "2", "3", "4"])
    assert run(*TABLES, *SHORT, "--fix", "0=Yard").err.startswith("item 0 was taken as a position")


def test_a_space_as_a_label_is_saved_and_read_back(run):
    write_tables([" ", "e", "E", ","])
    result = run(*TABLES, *SHORT, "--fix", " =Yard", "--output", "best.csv", "--json").json
    assert result["assignment"][0] == {"item": " ", "place": "Yard"}
    assert run("evaluate", *TABLES, "best.csv", "--json").json["permutation"] == result["permutation"]

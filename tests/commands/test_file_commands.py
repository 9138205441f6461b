"""The flags that say how to read files, networks, other programs' mappings, and help."""

import json
import shlex
from pathlib import Path

import pytest

QUICK = "--steps", 2000, "--seed", 1, "--json"


@pytest.fixture(autouse=True)
def files():
    Path("star.csv").write_text("a,b,march,april\nHub,A,1,5\nHub,B,1,3\nHub,C,1,2\n")
    Path("links.edges").write_text("n1 n2 2\nn2 n3 4\nn3 n4 1\n")
    Path("path.graph").write_text("4 3\n2\n1 3\n2 4\n3\n")


def test_a_network_and_chosen_columns_repeat(run):
    problem = "--flow", "star.csv", "--network", "links.edges"
    result = run(*problem, "--columns", "a,b,april", *QUICK).json
    assert result["cost"] == 5 * 1 + 3 * 4 + 2 * 6 and {"item": "Hub", "place": "n3"} in result["assignment"]
    repeat = result["repeat"]
    assert (
        run(*problem, *(shlex.split(repeat) if isinstance(repeat, str) else repeat), "--json").json["cost"]
        == 29
    )
    assert run(*problem, "--unweighted", *QUICK).json["cost"] == 11


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--flow path.graph --distance links.edges", "give the file as --network"),
        ("--flow path.graph --network links.edges --places line", "in place of --distance"),
        ("--flow path.graph --places line --format metiss", "--format must be one of"),
        ("--flow star.csv --places line --columns 1", "--columns takes FROM,TO"),
        ("--flow path.graph --places grid:2", "--capacity"),
        ("tai12a --unweighted", "applies only to --flow"),
    ],
)
def test_refusals_say_what_to_do(run, words, message):
    outcome = run(*words.split())
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize(
    "text", ["3\n0\n1\n2\n", "4\n1\n2\n3\n", "4\n2 0\n1 3\n3 1\n4 2\n", "4\n0 3\n1 0\n2 1\n3 2\n"]
)
def test_mappings_of_kahip_and_scotch(run, text):
    Path("cores.txt").write_text(text)
    problem = "--flow", "path.graph", "--places", "line"
    found = run("evaluate", *problem, "cores.txt", "--json").json
    assert (found["permutation"], found["cost"]) == ([3, 0, 1, 2], 10)
    assert run(*problem, "--start", "cores.txt", *QUICK).json["cost"] == 6


def test_help_begins_with_examples(run):
    assert run("help").out == run("--help").out
    assert run("help").out.startswith("examples:\n  manychain ")
    assert run("help", "match").out.startswith("usage: manychain match")


def test_a_label_is_no_formula_where_semicolons_part_the_cells(run, tmp_path):
    (tmp_path / "flow.csv").write_text("from,to,amount\nSaw,Paint,1\n")
    (tmp_path / "places.csv").write_text('name,x,y\n"a;=2+2;",0,0\nb,1,0\nc,9,9\n')
    tables = "--flow", "flow.csv", "--distance", "places.csv"
    cost = run(*tables, "--steps", 100, "--json", "--output", "out.csv").json["cost"]
    assert "2+2" in (text := (tmp_path / "out.csv").read_text()) and ";=" not in text
    assert run("evaluate", "out.csv", *tables, "--json").json["cost"] == cost


def test_the_json_file_has_the_savings_too(run, six, tmp_path):
    words = six.path, "--current", "0,2,1,3,4,5", "--max-moves", 2, "--savings", "--steps", 100
    printed = run(*words, "--json", "--output", "saved.json").json
    assert json.loads((tmp_path / "saved.json").read_text())["savings"] == printed["savings"]

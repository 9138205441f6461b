import itertools
import json
from pathlib import Path

import openpyxl
import pytest

import manychain
from manychain.commands.main import main

OFFICE = Path(__file__).resolve().parents[2] / "examples" / "office"
FILES = {
    "flow.csv": ",a,b,c,d\na,0,5,0,7\nb,1,0,9,0\nc,4,0,0,2\nd,0,3,0,0\n",
    "places.csv": "name,x,y\nP,0,0\nQ,4,0\nR,9,0\nS,0,6\n",
    "two.csv": "name,x,y,capacity\nP,0,0,3\nQ,4,0,2\n",
    "noise.csv": "from,to,amount\nd,a,2\n",
    "walls.csv": ",S,R,Q,P\nS,0,0,0,50\nR,0,0,0,0\nQ,0,0,0,50\nP,50,0,50,0\n",
    "today.csv": "item,place\nd,P\nc,Q\nb,R\na,S\n",
    "prices.csv": "item,move cost\nb,3\na,1000\n",
}
TABLES = ["--flow", "flow.csv", "--distance", "places.csv", "--metric", "manhattan"]
QUICK = ["--steps", "2000", "--seed", "1"]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in words else out

    return run


def test_options_a_table_and_keywords_agree_and_repeat(run):
    flags = [
        "--allow",
        "a=Q",
        "--allow",
        "a=R",
        "--forbid",
        "b=P",
        "--together",
        "c",
        "d",
        6,
        "--apart",
        "a",
        "b",
        5,
    ]
    Path("rules.csv").write_text("allow;a;Q\nAllowed;A;R\nforbid;b;P\n\ntogether;c;d;6,0\napart;;a;b;5\n")
    book = openpyxl.Workbook()
    for row in (
        ["Rule", "Note"],
        ["allow", "x", "a", "Q", "R"],
        ["forbid", None, "b", "P"],
        ["together", "y", "c", "d", 6],
        ["apart", None, "a", "b", 5],
    ):
        book.active.append(row)
    book.save("rules.xlsx")
    rules = {
        "allowed": {"a": ["Q", "R"]},
        "forbidden": {"b": ["P"]},
        "together": [("c", "d", 6)],
        "apart": [("a", "b", 5)],
    }
    problem = manychain.load_tables("flow.csv", "places.csv", metric="manhattan", **rules)
    best = min(problem.cost(p) for p in itertools.permutations(range(4)) if not problem.broken_rules(p))
    assert best > run(*TABLES, *QUICK, "--json")["cost"]
    for given in flags, ["--rules", "rules.csv"], ["--rules", "rules.xlsx"]:
        result = run(*TABLES, *QUICK, *given, "--json")
        assert result["cost"] == best
        assert run(*TABLES[:4], *result["repeat"], "--json")["chain_costs"] == result["chain_costs"]


def test_capacities_come_from_a_column_or_from_the_rules(run):
    words = ["--flow", "flow.csv", "--metric", "manhattan"]
    result = run(
        *words,
        "--distance",
        "two.csv",
        *QUICK,
        "--json",
        "--output",
        "p.csv",
        "--output",
        "p.sln",
        "--plot",
        "p.png",
    )
    assert result["cost"] == 4 * (7 + 3 + 2)
    for saved in "p.csv", "p.sln":
        assert (
            run("evaluate", saved, *words, "--distance", "two.csv", "--json")["permutation"]
            == result["permutation"]
        )
    Path("bare.csv").write_text("name,x,y\nP,0,0\nQ,4,0\n")
    Path("rules.csv").write_text("capacity,P,3\n")
    assert (
        run(*words, "--distance", "bare.csv", "--rules", "rules.csv", *QUICK, "--json")["cost"]
        == result["cost"]
    )
    assert "at most 3 at P, which has 4" in run("evaluate", "0,0,0,0", *words, "--distance", "two.csv")


def test_an_extra_term_goes_by_its_labels(run):
    plain, extra = (
        run("evaluate", "today.csv", *TABLES, *more, "--json")
        for more in ([], ["--extra", "noise.csv", "walls.csv"])
    )
    assert extra["cost"] == plain["cost"] + 2 * 50


def test_the_summary_tells_the_cost_before_and_who_moves(run):
    before = run("evaluate", "today.csv", *TABLES, "--json")["cost"]
    words = [*TABLES, *QUICK, "--current", "today.csv", "--move-cost", "prices.csv"]
    result = run(*words, "--json")
    assert result["current_cost"] == before > result["cost"]
    assert result["moves"] and "a" not in [move["item"] for move in result["moves"]]
    text = run(*words, "--alternatives", 2)
    assert f"cost before {before}" in text and "choice 2" in text
    assert "{item} from {from} to {to}".format(**result["moves"][0]) in text


def test_evaluate_lists_each_rule_that_is_broken(run):
    tables = [
        "--flow",
        OFFICE / "meetings.csv",
        "--distance",
        OFFICE / "rooms.csv",
        "--rules",
        OFFICE / "rules.csv",
    ]
    assert run("evaluate", OFFICE / "today.csv", *tables, "--json")["broken_rules"] == [
        "Legal not at Garden",
        "Finance and Legal at most 0 apart",
    ]


def test_impossible_bans_are_named(run):
    Path("bans.csv").write_text(",P,Q,R,S\na,0,1e30,1e30,1e30\nb,0,1e30,1e30,1e30\nc,0,0,0,0\nd,0,0,0,0\n")
    assert "a only at P; b only at P" in run(*TABLES, "--linear", "bans.csv", status=2)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("near,a,b,1", "line 1.*'near' is no rule"),
        ("allow,a,P\napart,a,b", "line 2.*two items and a distance"),
        ("allow,a,Z", "no place 'Z'"),
        ("together,a,b,close", "'close'"),
        ("together,a,a,1", "a twice"),
        ("capacity,P,1.5", "whole number"),
        ("capacity,P,2\ncapacity,P,3", "two capacities"),
    ],
)
def test_a_bad_rule_names_its_cell(run, rules, message):
    Path("rules.csv").write_text(rules + "\n")
    with pytest.raises(manychain.InputError, match=f"rules.csv.*{message}"):
        manychain.load_tables("flow.csv", "places.csv", metric="manhattan", rules="rules.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--allow", "a"], "not ITEM=PLACE"),
        (["--apart", "a", "z", "1"], "--apart: there is no item 'z'"),
        (["--together", "a", "b", "x"], "not a number"),
        (["--move-cost", "1"], "needs --current"),
        (["--current", "0,1"], "each of 4 items"),
        (["--current", "today.csv", "--move-cost", "1,2"], "2 entries"),
        (["--current", "today.csv", "--output", "today.csv"], "is an input"),
        (["--extra", "walls.csv", "walls.csv"], "matches no item"),
    ],
)
def test_a_bad_option_names_its_cause(run, words, message):
    assert message in run(*TABLES, *words, status=2)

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


def test_todays_result_goes_by_its_labels(run):
    today = [{"item": item, "place": place} for item, place in zip("dcb", "PQR", strict=True)]
    Path("old.json").write_text(json.dumps({"permutation": [0, 1, 2], "assignment": today}))
    assert run("evaluate", "3,2,1,0", *TABLES, "--current", "old.json", "--json")["moves"] == []


def test_a_layout_may_be_a_sheet(run):
    book = openpyxl.Workbook()
    book.active.title = "Today"
    for line in FILES["today.csv"].split():
        book.active.append(line.split(","))
    book.save("book.xlsx")
    assert run("evaluate", "book.xlsx:Today", *TABLES, "--json")["permutation"] == [3, 2, 1, 0]


def test_a_second_table_of_rules_is_not_dropped(run):
    assert "--rules takes one table" in run(*TABLES, "--rules", "a.csv", "--rules", "b.csv", status=2)


def test_undirected_holds_for_an_extra_list_too(run):
    Path("flow.csv").write_text("from,to,amount\na,b,1\nc,d,1\n")
    words = ["evaluate", "today.csv", *TABLES, "--extra", "noise.csv", "walls.csv", "--json"]
    assert run(*words, "--undirected")["cost"] == 2 * run(*words)["cost"]


def test_repeat_keeps_a_rule_whose_label_starts_with_a_dash(run):
    Path("flow.csv").write_text(FILES["flow.csv"].replace("a", "-a"))
    result = run(*TABLES, *QUICK, "--allow=-a=S", "--json")
    assert run(*TABLES, *result["repeat"], "--json")["permutation"] == result["permutation"]


def test_move_costs_are_not_guessed_among_columns_and_a_total_is_left_out(run):
    words = ["evaluate", "0,1,2,3", *TABLES, "--current", "today.csv", "--move-cost", "prices.csv"]
    cost = run(*words, "--json")["cost"]
    Path("prices.csv").write_text(FILES["prices.csv"] + "Total,1003\n")
    assert run(*words, "--json")["cost"] == cost
    Path("prices.csv").write_text("team,staff,price\na,4,500\n")
    assert "head two of them item and cost" in run(*words, status=2)


@pytest.mark.parametrize(
    ("keyword", "text", "notice"),
    [
        ("rules", "rule,item,place,priority\nallow,a,S,2\n", "place 2 was taken as a position"),
        ("current", "team,staff,room\na,1,S\n", "left out the column 'staff'"),
        ("current", "item,place\na,S\nb,-\nc,-1\n", "gives 'b', 'c', 'd' no place"),
    ],
)
def test_a_table_says_what_it_guessed(run, keyword, text, notice):
    Path("given.csv").write_text(text)
    notices = []
    manychain.load_tables("flow.csv", "places.csv", on_notice=notices.append, **{keyword: "given.csv"})
    assert notice in " ".join(notices)


def test_a_list_of_places_says_that_it_is_not_of_labels(run, capsys):
    Path("places.csv").write_text("name,x,y\n1,0,0\n2,4,0\n3,9,0\n4,0,6\n5,1,1\n")
    assert main(["evaluate", "0,1,2,3", *TABLES, "--current", "1,2,3,4"]) == 0
    assert "taken as a position" in capsys.readouterr().err


def test_a_plot_tells_a_shared_place_from_its_items(run):
    problem = manychain.load_tables("flow.csv", "two.csv", metric="manhattan", allowed={"a": "P", "b": "P"})
    figure = manychain.solve(problem, steps=100).plot()
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert texts[texts.index("P") + 1].startswith("a\nb")


def test_an_extra_list_may_have_remarks_beside_amounts_of_any_name(run):
    words = ["evaluate", "today.csv", *TABLES, "--extra", "noise.csv", "walls.csv", "--json"]
    cost = run(*words)["cost"]
    Path("noise.csv").write_text("from,to,remarks,noise\nd,a,the saw,2\n")
    assert run(*words)["cost"] == cost


def test_the_column_of_rules_must_come_first(run):
    Path("rules.csv").write_text("item,rule,place\na,allow,P\n")
    assert "cell B1: the column of rules must come first" in run(*TABLES, "--rules", "rules.csv", status=2)

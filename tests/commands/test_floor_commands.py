"""Floors, walks, moves and reports on the command line."""

import csv
from pathlib import Path

import pytest

SHOP = Path(__file__).resolve().parents[2] / "examples" / "machine-shop"
FLOW = "--flow", SHOP / "routings.csv"
FLOOR = *FLOW, "--areas", SHOP / "areas.csv", "--floor", "48x30", "--max-aspect", 3
PLAN = (
    *FLOW,
    "--distance",
    SHOP / "plan.csv",
    "--metric",
    "walk",
    "--cell-size",
    5,
    "--current",
    SHOP / "today.csv",
)
BRIEFLY = "--steps", 30_000, "--seed", 1


def test_from_routings_and_areas_to_files_and_back(run):
    files = [word for name in ("a.json", "a.csv", "a.html") for word in ("--output", name)]
    result = run(*FLOOR, *BRIEFLY, *files, "--plot", "a.svg", "--json").json
    rooms = dict(zip(result["items"], result["rectangles"], strict=True))
    assert rooms["Dock"] == [0, 15, 0, 0] and min(rooms["Assembly"][2:]) > 10 - 1e-8
    assert max(rooms["Hardening"][2:]) / min(rooms["Hardening"][2:]) < 1.5 + 1e-8
    with open("a.csv", encoding="utf-8-sig") as file:
        assert {name: list(map(float, sizes)) for name, *sizes in list(csv.reader(file))[1:]} == rooms
    assert "Hardening" in Path("a.svg").read_text("utf-8") and "spare floor" in Path("a.html").read_text(
        "utf-8"
    )
    assert run(*FLOOR[:4], *result["repeat"], "--json").json["rectangles"] == result["rectangles"]
    assert run("evaluate", *FLOOR, "a.json", "--json").json["cost"] == result["cost"]
    assert run(*FLOOR, "--start", "a.json", "--steps", 1, "--json").json["cost"] <= result["cost"]


def test_a_saved_floor_is_read_by_its_labels(run):
    saved = run(*FLOOR, *BRIEFLY, "--output", "a.json", "--json").json
    heading, *parts = (SHOP / "routings.csv").read_text().splitlines()
    Path("reversed.csv").write_text("\n".join([heading, *parts[::-1]]))
    again = run("evaluate", "--flow", "reversed.csv", *FLOOR[2:], "a.json", "--json").json
    assert again["items"] != saved["items"] and again["cost"] == pytest.approx(saved["cost"])


@pytest.mark.parametrize(
    "areas",
    [
        "item,area\nSaw,2\nPaint,6\n",
        "Saw,2\nPaint,6\n",
        "# Hall 2\nArea (m²);Department;owner\n6,0;PAINT;x\n2,0;Saw;y\n8;Total;\n",
        "name,area_m2,max aspect\nSaw,2,\nPaint,6,2\n",
    ],
)
def test_spellings_of_areas(run, areas):
    Path("flow.csv").write_text("from,to,amount\nSaw,Paint,3\n")
    Path("areas.csv").write_text(areas, "utf-8")
    result = run(
        "--flow", "flow.csv", "--areas", "areas.csv", "--floor", "4x2", "--min-side", 1, *BRIEFLY, "--json"
    )
    assert result.json["cost"] == 6 and [each[2] for each in result.json["rectangles"]] == [1, 3]


@pytest.mark.parametrize(
    ("areas", "status", "words"),
    [
        ("item,area\nSaw,2\nPaint,4\nOffice,2\n", 0, "has no flows for 'Office'"),
        ("item,area\nSaw,2\nPiant,6\n", 2, "gives no area for 'Paint'; did you mean 'Piant'"),
        ("item,area\nSaw,2\nPaint,\n", 2, "line 3, cell B3: a room needs an area"),
        ("item,area,x,y\nSaw,2,,\nPaint,,1,\n", 2, "cell C3: a fixed point needs both x and y"),
        ("item,area,x,y\nSaw,2,,\nPaint,5,1,1\n", 0, "the area of 'Paint' plays no part"),
        ("item,area\nSaw,2\nSaw,6\n", 2, "'Saw' is also in A2"),
        ("item,width,length\nSaw,2,1\n", 2, "expected columns headed item and area"),
        ("item,area\nSaw,3\nPaint,6\n", 2, "add up to 9, but the floor of 4 x 2 has only 8"),
    ],
)
def test_what_is_said_of_areas(run, areas, status, words):
    Path("flow.csv").write_text("from,to,amount\nSaw,Paint,3\n")
    Path("areas.csv").write_text(areas)
    outcome = run("--flow", "flow.csv", "--areas", "areas.csv", "--floor", "4x2", "--steps", 10)
    assert outcome.status == status and words in outcome.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*FLOOR, "--fix", "Dock=0"), "takes no --fix"),
        ((*FLOOR, "--maximize"), "takes no --maximize"),
        ((*FLOOR, "--together", "Dock", "Store", 3), "takes no --together"),
        ((*FLOOR, "--distance", SHOP / "plan.csv"), "takes no --distance"),
        ((*FLOOR, "--metric", "walk"), "--metric must be"),
        ((*FLOOR, "--floor", "60"), "such as 60x40"),
        ((*FLOOR, "--output", "a.sln"), "cannot hold rectangles"),
        (FLOOR[:4], "--floor is missing"),
        (("tai12a", "--max-moves", 2), "needs the current layout"),
        (("tai12a", "--savings"), "--savings needs --current"),
        (("tai12a", "--cell-size", 2), "only to a floor plan"),
    ],
)
def test_refusals(run, words, message):
    outcome = run(*words, "--steps", 10)
    assert outcome.status == 2 and message in outcome.err.splitlines()[-1]


def test_few_moves_and_what_each_saves(run):
    result = run(*PLAN, "--max-moves", 3, "--savings", *BRIEFLY, "--json").json
    costs = {each["moves"]: each["cost"] for each in result["savings"]}
    assert (costs[0], costs[3], len(result["moves"])) == (result["current_cost"], result["cost"], 3)
    assert run(*PLAN[:4], *result["repeat"], "--json").json["permutation"] == result["permutation"]
    assert (
        run(*PLAN, "--max-moves", 3, "--savings", *BRIEFLY).rows["2 moves"].startswith(f"cost {costs[2]} (-")
    )


def test_evaluate_draws_and_reports_a_given_layout(run):
    outcome = run(
        "evaluate", *PLAN, "--fix", "Dock=A1", SHOP / "today.csv", "--output", "a.html", "--plot", "a.png"
    )
    page = Path("a.html").read_text("utf-8")
    assert outcome.status == 0 and Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "It breaks these rules: Dock only at A1" in page and "repeat" not in page


def test_coordinates_give_a_picture_and_a_notice_says_where_they_lack(run):
    Path("flow.csv").write_text("from,to,amount\nSaw,Paint,3\n")
    Path("aisles.csv").write_text("from,to,length\nNorth,South,4\nSouth,East,2\n")
    Path("xy.csv").write_text("name,x,y\nEast,2,0\nnorth,0,4\nSouth,0,0\nYard,9,9\n")
    words = "--flow", "flow.csv", "--network", "aisles.csv", "--steps", 10, "--plot", "a.svg"
    assert "--coordinates" in run(*words).err and "Saw" not in Path("a.svg").read_text("utf-8")
    outcome = run(*words, "--coordinates", "xy.csv")
    assert "--coordinates" not in outcome.err and outcome.rows["cost"] == "6"
    assert all(name in Path("a.svg").read_text("utf-8") for name in ("Saw", "North"))
    Path("xy.csv").write_text("name,x,y\nEast,2,0\nNorth,0,4\nSuoth,0,0\n")
    assert "no coordinates for 'South'; did you mean 'Suoth'" in run(*words, "--coordinates", "xy.csv").err


def test_evaluate_loads_no_numba_unless_it_saves(launch):
    errors = launch(
        "evaluate", "tai10a", "0,1,2,3,4,5,6,7,8,9", env={"PYTHONPROFILEIMPORTTIME": "1"}
    ).communicate()[1]
    assert "numpy.linalg" in errors and "numba.core" not in errors

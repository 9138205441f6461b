"""A reading needs evidence in the cells. Where two remain, one line names them and the flag that settles it."""

import itertools
import json

import numpy as np
import pytest

import manychain
from manychain.commands.main import main

FLOW = "from,to,amount\nSaw,Lathe,17\nLathe,Mill,22\nMill,Grind,2\nSaw,Mill,21\nLathe,Grind,14\n"
OPERATIONS = "P1,10,Saw,40\nP1,30,Pack,40\nP1,20,Lathe,40\nP2,10,Saw,25\nP2,20,Pack,25\n"
STEPS = {("Saw", "Lathe"): 40, ("Lathe", "Pack"): 40, ("Saw", "Pack"): 25}
ONE, TWO = "a b\nb c\nc d\nb d\n", "p q\nq r\nr s\nq s\n"


@pytest.fixture
def file(tmp_path):
    names = itertools.count()

    def written(text, suffix=".csv"):
        (path := tmp_path / f"{next(names)}{suffix}").write_text(text, "utf-8")
        return str(path)

    return written


@pytest.fixture
def run(capsys):
    """Returns a function that runs a command, and gives its JSON, or None if it refused, and its notices."""

    def command(*words):
        options = [] if words[0] == "evaluate" else ["--steps", "5000", "--seed", "1", "--backend", "cpu"]
        status, (out, notices) = main([*words, *options, "--json"]), capsys.readouterr()
        return None if status else json.loads(out), notices

    return command


def flows(path, **options):
    problem = manychain.load_tables(path, manychain.Grid, on_notice=lambda _: None, **options)
    return {(problem.items[i], problem.items[j]): problem.flow[i, j] for i, j in np.argwhere(problem.flow)}


@pytest.mark.parametrize("width", [2, 3, 4])
def test_a_matrix_in_narrow_columns(file, width):
    matrix = np.random.default_rng(width).integers(0, 10 ** (width - 1) // 3, (7, 7)) * (
        1 - np.eye(7, dtype=int)
    )
    path = file("".join("".join(f"{each:{width}}" for each in row) + "\n" for row in matrix), ".txt")
    problem = manychain.load_tables(path, path, on_notice=lambda _: None)
    assert np.array_equal(problem.flow, matrix) and np.array_equal(problem.distance, matrix)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("part,op_no,work_center,quantity\n" + OPERATIONS, {}),
        ("Material,Seq,Where,Demand\n" + OPERATIONS, {}),
        ("a,op,b,c\n" + OPERATIONS, {"format": "routings", "columns": "a,b,c"}),
        ("part,step,machine,qty\nP1,1,Saw,40\n,2,Lathe,\n,3,Pack,\nP2,1,Saw,25\n,2,Pack,\n", {}),
        (
            "part,machine,qty\nP1,Saw,40\nP1,Lathe,40\nP1,Pack,40\nP2,Saw,25\nP2,Pack,25\n",
            {"format": "routings"},
        ),
        (
            "part,op,description,work centre,minutes,qty\nP1,10,cut,Saw,3,40\nP1,20,turn,Lathe,9,40\n"
            "P1,30,box,Pack,1,40\nP2,10,trim,Saw,2,25\nP2,20,wrap,Pack,1,25\n",
            {},
        ),
    ],
)
def test_routings_with_a_row_for_each_operation(file, text, options):
    assert flows(file(text), **options) == STEPS


def test_a_group_that_is_named_on_its_first_line_only(file):
    found = flows(file("order,sku\n1,Bolt\n,Nut\n2,Bolt\n,Pin\n,Nut\n"))
    assert found == {("Bolt", "Nut"): 2, ("Bolt", "Pin"): 1, ("Nut", "Pin"): 1}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (
            "Sales Order,Material,Qty\nS1,Bolt,3\nS1,Nut,2\nS2,Bolt,4\nS2,Pin,3\n",
            "--format list or --format groups",
        ),
        ("part,route,quantity\nP1,BDCA,3\nP2,ABC,2\nP3,CAD,4\n", "--format list or --format routings"),
        ("".join(f"{k},{k + 1},4,12892419{k}\n" for k in range(7)), "--columns FROM,TO,AMOUNT"),
        (
            "part,op,text,where\nP1,1,cut,Saw\nP1,2,box,Pack\nP2,1,trim,Saw\nP2,2,wrap,Pack\n",
            "--columns PART,STATION",
        ),
    ],
)
def test_two_readings_are_refused_with_their_remedy(file, text, remedy):
    with pytest.raises(manychain.InputError, match=remedy):
        flows(file(text))


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ('Slot,Position\nS1,"(0, 0)"\nS2,"(4, 0)"\nS3,"(9, 2)"\nS4,"(1, 7)"\n', [], "columns headed x and y"),
        ("#####\n#A.B#\n#C.D#\n#####\n", ["--metric", "walk"], "need commas or tabs"),
        ("A,,█,B\nD,,█,\nC,,,\n", ["--metric", "walk"], "the plan has no wall"),
    ],
)
def test_places_that_are_not_what_they_seem(file, run, text, flags, words):
    assert words in run("--flow", file(FLOW), "--distance", file(text), *flags)[1]


def test_distances_without_headings(file):
    path = file("1 2 5\n1 3 20\n1 4 7\n2 3 6\n2 4 30\n3 4 4\n", ".txt")
    distance = manychain.load_tables(file(FLOW), path, on_notice=lambda _: None).distance
    assert distance.tolist() == [[0, 5, 20, 7], [5, 0, 6, 30], [20, 6, 0, 4], [7, 30, 4, 0]]


def test_a_networks_numbers_are_called_lengths(file, run):
    links = file("from,to,bandwidth\na,b,100\nb,c,10\nc,d,10\n")
    assert (
        "'bandwidth' for from, to and the length of a link"
        in run("--flow", file(FLOW), "--network", links)[1]
    )


@pytest.mark.parametrize(
    "text",
    [
        "Area\n16\n24\n40\n32\n",
        "No,Room Name,Area (m2)\n1,Saw,16\n2,Lathe,24\n3,Mill,40\n4,Grind,32\n",
        "Department,Size,Area (m2)\nSaw,16,16\nLathe,17,24\nMill,20,40\nGrind,20,32\n",
    ],
)
def test_areas_and_their_names_are_found(file, text):
    floor = manychain.load_floor(file(FLOW), file(text), 28, 4, on_notice=lambda _: None)
    assert dict(zip(floor.items, floor.areas, strict=True)) == {
        "Saw": 16,
        "Lathe": 24,
        "Mill": 40,
        "Grind": 32,
    }


@pytest.mark.parametrize("form", ["{0},{1}", "{1},{0}", "{0},a remark,{1}"])
def test_todays_layout_may_have_an_item_without_flows(file, run, form):
    rows = [("SKU", "Location"), *zip(["Saw", "Lathe", "Mill", "Grind", "Store"], "ABCDE", strict=True)]
    places = file("name,x,y\n" + "".join(f"{name},{x},0\n" for x, name in enumerate("ABCDE")))
    today = file("".join(form.format(*row) + "\n" for row in rows))
    result, notices = run(
        "--flow", file(FLOW), "--distance", places, "--current", today, "--move-cost", "999"
    )
    assert result["permutation"] == [0, 1, 2, 3, 4] and "'Store' have no flows" in notices
    assert result["cost"] == 17 + 22 + 2 + 2 * 21 + 2 * 14


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a p 90\nz q 50\nb q 10\n", "left out 1 lines"),
        ("node_a,node_b,score,source\na,p,90,blast\nb,q,10,blast\n", "left out the column 'source'"),
        ("node_b,node_a,score\np,a,90\nq,b,10\n", "took the columns 'node_a', 'node_b'"),
        ("a p 90\nb q 10\na p 40\n", "kept the highest"),
    ],
)
def test_scores_as_tools_write_them(file, run, text, words):
    result, notices = run("match", file(ONE, ".edges"), file(TWO, ".edges"), "--scores", file(text))
    assert result["cost"] == 2 * 4 + 100 and words in notices


@pytest.mark.parametrize(("kind", "value", "cost"), [("long", 0, 4), ("void", "", 4), ("short", 3, 36)])
def test_the_values_on_ledas_edges(file, run, kind, value, cost):
    nodes, edges = "|{a}|\n|{b}|\n|{c}|\n", f"1 2 0 |{{{value}}}|\n2 3 0 |{{{value}}}|\n"
    path = file(f"LEDA.GRAPH\nstring\n{kind}\n-2\n3\n{nodes}2\n{edges}", ".gw")
    assert run("match", path, path)[0]["cost"] == cost


def test_pajeks_two_modes_and_metiss_lost_empty_lines(file):
    two_modes = '*Vertices 3 1\n1 "a"\n2 "b"\n3 "c"\n*Matrix\n0 5\n*Partition\n*Vertices 3\n1\n1\n2\n'
    assert flows(file(two_modes, ".net")) == {("a", "c"): 5, ("c", "a"): 5}
    assert manychain.load_tables(file("4 1\n2\n1", ".graph"), manychain.Grid).n_items == 4


def test_a_problem_without_any_flow_gets_a_word(file, run):
    assert "no flow at all" in run("--flow", file("from,to,amount\na,b,0\nb,c,0\n"), "--places", "line")[1]


@pytest.mark.parametrize("text", ["2 3 1", "[1, 2, 0]", "1.000000e+00\n2.000000e+00\n0.000000e+00\n"])
def test_a_bare_permutation(file, run, text):
    instance = file("3\n0 1 2\n1 0 3\n2 3 0\n0 4 5\n4 0 6\n5 6 0\n", ".dat")
    assert run("evaluate", instance, file(text, ".txt"))[0]["cost"] == 2 * (1 * 6 + 2 * 4 + 3 * 5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("4\nratio\nRectilinear\n0\n28 4\n", "--areas"),
        ("facilities = 2 objectives = 2\n" + "0 1\n1 0\n" * 3, "give it to pareto"),
        ("2\n" + "0 1\n1 0\n" * 3, "flows, distances and linear costs"),
        (
            "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 .1 .2\n2 .9 .3\n3 .4 .8\n",
            "scale the coordinates",
        ),
    ],
)
def test_an_instance_that_may_mean_something_else_gets_a_word(file, run, text, words):
    assert words in run(file(text, ".txt"))[1]


def test_a_part_is_one_in_any_letter_case_and_a_slip_in_its_name_gets_a_notice(tmp_path):
    def read(first):
        path, notices = tmp_path / "operations.csv", []
        path.write_text(
            f"part,op,station,quantity\n{first},10,Saw,5\nShaft,20,Lathe,5\nShaft,30,Paint,5\n"
            "Cover,10,Saw,2\nCover,20,Paint,2\nPin,10,Lathe,1\nPin,20,Saw,1\n"
        )
        problem = manychain.load_tables(path, manychain.Grid, on_notice=notices.append)
        return problem.flow.tolist(), [notice for notice in notices if "only one operation" in notice]

    assert read("SHAFT") == ([[0, 5, 2], [1, 0, 5], [0, 0, 0]], [])
    assert "'Shaft.'" in read("Shaft.")[1][0]

"""Each way of saving a table gives the problem that the clean one gives, or a message that names the cell."""

import random

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from manychain.instances.assemble.problem import load_tables
from manychain.instances.assemble.rules.layouts import read_assignment
from manychain.problems.errors import InputError
from manychain.problems.qap import QAP

FLOW = [[0, 1200, 3.5], [4, 0, 0], [0, 2, 0]]
DISTANCE = [[0, 5, 7], [5, 0, 9], [7, 9, 0]]
FLOW_CSV = ",Säge,Paint shop,Dock\nSäge,0,1200,3.5\nPaint shop,4,0,0\nDock,0,2,0\n"
DISTANCE_CSV = ",N,E,S\nN,0,5,7\nE,5,0,9\nS,7,9,0\n"
ITEMS, PLACES = ("Säge", "Paint shop", "Dock"), ("N", "E", "S")


@pytest.fixture
def load(write):
    def load(flow=FLOW_CSV, distance=DISTANCE_CSV, linear=None, **options):
        linear = linear and write(linear, "linear.csv")
        return load_tables(write(flow, "flow.csv"), write(distance, "distance.csv"), linear, **options)

    return load


@pytest.mark.parametrize(
    "text",
    [
        FLOW_CSV,
        FLOW_CSV.encode("cp1252"),
        FLOW_CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        FLOW_CSV.replace(",", ";").replace("3.5", "3,5").replace("1200", "1.200"),
        "sep=;\n" + FLOW_CSV.replace(",", ";").replace("1200", "1\xa0200"),
        FLOW_CSV.replace("1200", '"1,200"').replace("Paint shop,", '"Paint\nshop" ,'),
        FLOW_CSV[1:],
        FLOW_CSV.replace("Dock\n", "Dock,Notes\n,kg,kg,kg,\n")
        .replace("5\n", "5,new\n")
        .replace("0\n", "0,\n"),
        "Dock,Säge,Paint shop,\n3.5,0,1200,Säge\n0,4,0,Paint shop\n0,0,2,Dock\n",
        "From/To" + FLOW_CSV + "\nSource: the plant\n",
        "Flows, per day\nYear,2024\n\n" + FLOW_CSV,
        ",,,To,,\n,,Säge,Paint shop,,Dock\nFrom,Säge,,1200,,3.5\n,,,,,\n,Paint shop,4,–,,-\n,Dock,,2,,\n",
        ", DOCK ,säge,paint  shop\nSäge,3.5,0,1200\nPaint shop,0,4,0\nDock,0,0,2\n",
        ",Säge,Paint shop,Dock,Total\nSäge,0,1200,3.5,1203.5\n"
        "Paint shop,4,0,0,4\nDock,0,2,0,2\nSum,4,1202,3.5,\n",
        ",Säge,Paint shop,Dock,Out\nSäge,0,1200,3.5,1203.5\n"
        "Paint shop,4,0,0,4\nDock,0,2,0,2\nIn,4,1202,3.5,1209.5",
        FLOW_CSV + ",4,1202,3.5\n",
        "Säge,Paint shop,Dock\n0,1200,3.5\n4,0,0\n0,2,0\n",
        "Säge,0,1200,3.5\nPaint shop,4,0,0\nDock,0,2,0\n",
        "Flows of the plant in 2024\n    Säge  Paint shop  Dock\n"
        "Säge  0  1200  3,5\nPaint shop  4  0  0\nDock  0  2  0",
        'Säge "Paint shop" Dock\nSäge 0 1200 3.5\n"Paint shop" 4 0 0\nDock 0 2 0\n',
        "Säge,Paint shop,1000\nsäge,Dock,3.5\nDock,Paint shop,2\nPaint shop,Säge,4\nSäge,Paint shop,200\n",
        "Amount;To;From\n1200;Paint shop;Säge\n3,5;Dock;Säge\n"
        "2;Paint shop;Dock\n4;Säge;Paint shop\n1209,5;;Total",
    ],
)
def test_labelled_flows(load, text):
    problem = load(text)
    assert (problem.items, problem.flow.tolist()) == (ITEMS, FLOW)


@pytest.mark.parametrize(
    ("text", "items"),
    [
        ("0,1200,3.5\n4,0,0\n0,2,0\n", None),
        ("# made by hand\n0 1200 3,5\n4  0 0\n0 2 0\n", None),
        (",1200,3.5\n4,,\n,2,\n", None),
        ("Flows\n,,,\n,0,1200,3.5\n,4,0,0\n,0,2,0\n", None),
        ("0,1200,3.5,1203.5\n4,0,0,4\n0,2,0,2\n4,1202,3.5,1209.5\n", None),
        (",1,2,3\n1,0,1200,3.5\n2,4,0,0\n3,0,2,0\n", ("1", "2", "3")),
        (",1,2,3\n1,,1200,3.5\n2,4,,\n3,,2,\n", ("1", "2", "3")),
        ("Room,310,101,205\n101,3.5,0,1200\n205,0,4,0\n310,0,0,2\n", ("101", "205", "310")),
        ("0,1,2\n0,1200,3.5\n4,0,0\n0,2,0\n", ("0", "1", "2")),
        ("1,0,1200,3.5\n2,4,0,0\n3,0,2,0\n", ("1", "2", "3")),
        ("1 2 1200\n1 3 3.5\n2 1 4\n3 2 2\n", ("1", "2", "3")),
    ],
)
def test_numbers_as_labels_or_data(load, text, items):
    problem = load(text)
    assert (problem.items, problem.flow.tolist()) == (items, FLOW)


@pytest.mark.parametrize(
    "text",
    [
        ",N,E,S\nN,0,5,7\nE,,0,9\nS,,,0\n",
        ",S,N,E\nN,7,-,5\nE,9,-,-\nS,-,-,-\n",
        ",N,E\nE,5,\nS,7,9\n",
        "0\n5 0\n7 9 0\n",
        ",5,7\n,,9\n,,\n",
        "N,E,S\n,5,7\n,,9\n,,\n",
        "Walking distances\n0 5 7\n- 0 9\n- - 0\n",
        "from,to,distance\nN,E,5\nS,N,7\nE,S,9\n",
    ],
)
def test_one_triangle_of_distances_is_mirrored(load, text):
    notices = []
    assert load(distance=text, on_notice=notices.append).distance.tolist() == DISTANCE
    assert len(notices) == 1 + text.startswith("Walking") and "mirrored" in notices[-1]


def test_a_flow_is_never_mirrored(load):
    assert load(",5,7\n,,9\n,,\n").flow.tolist() == [[0, 5, 7], [0, 0, 9], [0, 0, 0]]


def test_a_hub_is_not_a_total(load):
    assert load(distance=",N,E,S\nN,,1,1\nE,1,,1\nS,1,1,\n").places == PLACES


@pytest.mark.parametrize(("metric", "theirs"), [(None, "euclidean"), ("manhattan", "cityblock")])
@pytest.mark.parametrize(
    "text", ["name,x,y\nA,0,0\nB,3,−4\nC,1.5,2\nD,9,9\n", "Y (m);X (m);Bay\n0;0;A\n-4;3;B\n2;1,5;C\n9;9;D\n"]
)
def test_places_as_points(load, text, metric, theirs):
    problem, points = load(distance=text, metric=metric), [[0, 0], [3, -4], [1.5, 2], [9, 9]]
    assert (problem.n_items, problem.places, problem.coordinates.tolist()) == (3, tuple("ABCD"), points)
    assert problem.distance == pytest.approx(cdist(points, points, theirs), rel=1e-15)


@pytest.mark.parametrize(
    "text",
    [
        "1,2,3\n4,5,6\n",
        ",S,N,E\nb,6,4,5\na,3,1,2\n",
        ",b,a\nE,5,2\nN,4,1\nS,6,3\n",
        "N,E,S\n1,2,3\n4,5,6\n",
        "1,2,3\n4,5,6\n5,7,9\n",
    ],
)
def test_linear_costs(load, text):
    assert load(",a,b\na,0,1\nb,2,0\n", linear=text).linear.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_the_order_of_lines_changes_no_sum(load):
    lines = ["a,b,0.1", "a,b,0.2", "a,b,1e15", "a,b,-1e15"]
    for seed in range(6):
        random.Random(seed).shuffle(lines)
        assert load("\n".join(lines)).flow[0, 1] == 0.3


def test_big_integers_stay_exact(load):
    assert load(f"0,{10**30 + 1}\n{2**53 + 1},0\n").flow.tolist() == [[0, 10**30 + 1], [2**53 + 1, 0]]
    assert load(f"a,b,{2**53 - 1}\na,b,2\n").flow[0, 1] == 2**53 + 1


def test_options_settle_what_the_file_leaves_open(load):
    assert [load("0;1.234\n1;0\n", decimal=mark).flow[0, 1] for mark in ("point", "comma")] == [1.234, 1234]
    assert load("Łódź,b,1\n".encode("cp1250"), encoding="cp1250").items == ("Łódź", "b")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow": "0;1.234\n1;0\n"}, r"flow.csv, line 1, cell B1: '1.234' is .*--decimal comma"),
        ({"flow": "0;1.5\n2,5;0\n"}, "cell A2: '2,5' is no number"),
        ({"flow": FLOW_CSV.replace("1200", "nan")}, "cell C2: 'nan' is not a number"),
        ({"flow": FLOW_CSV.replace("\nDock", "\nDokc")}, "'Dokc' matches no column; did you mean 'Dock'"),
        ({"flow": FLOW_CSV.replace("\nDock", "\nSÄGE")}, "cell A4: .* also in A2"),
        ({"flow": FLOW_CSV.replace("4,0,0", "4,0")}, "line 3, .*fewer cells"),
        ({"flow": "1,2,5\n2,3,4\n3,1,7\n"}, "3 × 3 matrix or a list"),
        ({"flow": 'a,b,1\n"a,c,2\nb,c,3\n'}, "line 2: a quoted cell"),
        ({"flow": "from,to,amount\na,b,n/a\nb,c,1\n"}, "cell C2: 'n/a' is not a number"),
        ({"flow": "a,b,n/a\nb,c,1\nc,a,1\nc,b,1\n"}, "cell C1: 'n/a' is not a number"),
        ({"flow": "a,b,1\nc,d,1\n"}, "4 items, but .* only 3 places"),
        ({"flow": "a,,,\nb,1,,\nc,2,3,\n"}, "extent open"),
        ({"flow": "0," * 9000}, "limits are 8192"),
        ({"flow": "".join(f"a,b{i},1\n" for i in range(9000))}, "9001 items, but"),
        (
            {"distance": ",S,E,N\nN,,5,0\nE,9,0,5\nS,0,9,7\n"},
            "cell B2: the distance from 'N' to 'S' is missing",
        ),
        ({"distance": ",1,2\n1,,3\n2,3,\n"}, "cell A1: .*labels or data"),
        ({"distance": "5,7,1\n,9,2\n,,3\n"}, "extent open"),
        ({"distance": "name,lat,lon\na,1,2\nb,3,4\nc,5,6\n"}, "only x, y and z"),
        ({"distance": "name,x,y\na,1,2\nb,,4\nc,5,6\n"}, "cell B3: a coordinate is missing"),
        ({"metric": "manhattan"}, "--metric is for a list"),
        ({"encoding": "klingon"}, "--encoding 'klingon' is unknown"),
    ],
)
def test_refusals(load, arguments, message):
    with pytest.raises(InputError, match=message):
        load(**arguments)


def test_labels_win_over_indices():
    problem = QAP(np.eye(3), np.eye(3), fixed={0: 2}, items=["1", "2", "Paint shop"])
    assert [problem.item_index(text) for text in ("1", "0", " paint  SHOP")] == [0, 0, 2]
    assert (problem.place_index("1"), problem.place_label(1), problem.flags()) == (1, "1", ["--fix", "1=2"])
    with pytest.raises(InputError, match="did you mean 'Paint shop'"):
        problem.item_index("pain shop")


def test_assignments(write):
    problem = QAP(np.eye(2), np.eye(3), items=["=SUM(A1)", "a, b"], places=["-1", "x", "y"])
    assert read_assignment(write("item,place\n\"a, b\",'-1\n'=SUM(A1),Y\n"), problem) == [2, 0]
    for text, message in (
        ("0,x\n", "'a, b' has no place"),
        ("0,x\n1,x\n", "cell B3: place 'x' is taken twice"),
    ):
        with pytest.raises(InputError, match=message):
            read_assignment(write("item,place\n" + text), problem)

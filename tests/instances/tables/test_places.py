"""Places as coordinates and as floor plans."""

import numpy as np
import pytest

from manychain import InputError
from manychain.instances.assemble.sides import read_distances
from manychain.instances.cells.reading import Reading

FLOW = ",a,b\na,0,1\nb,2,0\n"
DRAWN = [[0, 2], [1, 2], [3, 2], [0, 0], [2, 0], [3, 0]]
WORDS, ROOMS = ["Dock", "Bay 1", "B", "Yard", "x", "y"], ["101", "102", "103", "201", "202", "203"]


@pytest.mark.parametrize(
    ("drawing", "names"),
    [
        ("{},{},,{}\n,,,\n{},,{},{}\n", WORDS),
        ("{},{},,{}\n\n{},,{},{}\n", WORDS),
        ("{},{},,{}\n,,,\n{},,{},{}\n", ROOMS),
        ("{},{},,{}\n,,,\n{},,{},{}\n", list("123456")),
        ("{},{},,{}\n,,,\n{},,{},{}\n", ["1.01", "1.02", "1.03", "2.01", "2.02", "2.03"]),
        ("{},{},,{}\n,,,\n{},,{},{}\n", ["Lobby", *ROOMS[1:]]),
        ("{},{},,{}\n,,,\n{},,{},{}\n", [*WORDS[:5], "12"]),
        ("{},{},,{}\n,,,\n{},,{},{}\n", list("qQ;./-")),
        ("Ground floor\n\n,{},{},,{}\n\n,{},,{},{}\n\nNot drawn to any scale\n", WORDS),
        ("Main office\n\n{},{},,{}\n\n{},,{},{}\n", WORDS),
        ("{},{},.,{}\n#,#,.,#\n{},.,{},{}\n", WORDS),
        (",A,B,C,D\n1,{},{},,{}\n2,,,,\n3,{},,{},{}\n", WORDS),
        ('{},"{}",,{}\n,,,\n{},,{},{}\n', ["Dock", "Bay\n1", *WORDS[2:]]),
    ],
)
def test_a_floor_plan_gives_each_name_its_cell(read, kind, drawing, names):
    problem, notices = read(FLOW, drawing.format(*names), kind=kind, metric="manhattan")
    assert problem.places == tuple(name.replace("\n", " ") for name in names)
    assert problem.coordinates.tolist() == DRAWN and "floor plan of 6 places" in notices
    assert problem.distance[0].tolist() == [0, 1, 3, 2, 4, 5]


@pytest.mark.parametrize(
    "text", ["A,B,C\n", "A\nB\nC\n", "A,B\nC,\n", "101,102\n103,104\n", "1,2,3,4\n5,6,7,8\n"]
)
def test_small_floor_plans(read, text):
    problem, _ = read(FLOW, text)
    assert problem.places == tuple(text.replace(",", " ").split()) and problem.distance[0, 1] == 1


@pytest.mark.parametrize(
    "text", ["1,2\n3,4\n", "N,E\n1,2\n3,4\n", ",1,2,3\n,,4,5\n,,,6\n,,,\n", "0\n1,0\n2,3,0\n4,5,6,0\n"]
)
def test_numbers_that_make_a_table_are_no_floor_plan(read, text):
    assert read(FLOW, text)[0].coordinates is None


@pytest.mark.parametrize(
    "text",
    [
        "Area A,Area B,Capacity lab\n0,4,3\n4,0,5\n3,5,0\n",
        "Area A,0,0\nArea B,4,0\nCapacity lab,0,3\n",
        "one,other,metres\nArea A,Area B,4\nArea A,Capacity lab,3\nArea B,Capacity lab,5\n",
    ],
)
def test_names_of_places_are_no_headings(read, text):
    problem, _ = read(FLOW, text)
    assert (problem.places[0], problem.distance[0].tolist()) == ("Area A", [0, 4, 3])


def test_storeys(read, kind):
    problem, notices = read(FLOW, "room,pos x,pos y,z (m)\nA,0,0,0\nB,3,0,4\nC,0,0,4\n", kind=kind)
    assert problem.distance.tolist() == [[0, 5, 4], [5, 0, 3], [4, 3, 0]]
    assert problem.coordinates.tolist() == [[0, 0], [3, 0], [0, 0]] and "left out" not in notices


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("name,x,y,floor\nA,0,0,1\nB,5,0,1\nC,0,0,2\n", ["column 'floor'", "column z", "'A' and 'C'"]),
        ("Level,room,x,y\n1,A,0,0\n1,B,5,0\n2,C,0,1\n", ["column 'Level'", "column z"]),
        ("name,x,y,width,height\nA,0,0,1,1\nB,5,0,1,1\nC,0,1,2,2\n", ["columns 'width', 'height'"]),
        ("desk,row,seat\nA,0,0\nB,5,0\nC,0,1\n", ["'row', 'seat' for x and y"]),
    ],
)
def test_columns_that_are_guessed_or_left_out_are_named(read, kind, text, parts):
    problem, notices = read(FLOW, text, kind=kind)
    assert (problem.places, problem.distance[0, 1]) == (tuple("ABC"), 5)
    assert all(part in notices for part in parts)


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,capacity\nA,0,0,3\nB,0,4,0\n",
        "Capacity (people),name,x,y\n3,A,0,0\n0,B,0,4\n3,Total,,\n",
        "table,max capacity,row,column\nA,3,0,0\nB,0,0,4\n",
        "x,y,capacity\n0,0,3.0\n0,4,0\n",
        ",A,B,capacity\nA,0,4,3\nB,4,0,0\n",
    ],
)
def test_capacities_are_no_coordinates(write, text):
    side = read_distances(write(text, "places.csv"), None, Reading(), beside_graph=False)
    assert np.array_equal(side.numbers, [[0, 4], [4, 0]]) and side.capacity == [3, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,width,length\na,9,7\nb,4,3\nc,2,6\n", "'width', 'length' give sizes"),
        ("id,Length (m),Width (m),area\n1,9,7,63\n2,4,3,12\n3,2,6,12\n", "give sizes"),
        ("unit,area\na,9\nb,4\n", "give sizes"),
        ("name,x,capacity\nA,0,3\nB,4,2\n", "not a name and two coordinates"),
        ("name,x,y,capacity\nA,0,0,1.5\nB,0,4,2\n", "cell D2: a capacity must be a whole number"),
        ("name,x,y,capacity\nA,0,0,1\nB,0,4,-2\n", "cell D3: a capacity must be a whole number"),
        ("name,x,y,capacity\nA,0,0,many\nB,0,4,2\n", "cell D2: a capacity must be a whole number"),
        ("name,x,y,capacity\nA,0,0,\nB,0,4,2\n", "cell D2: a capacity is missing"),
        ("A,Hall,B\nC,Hall,D\n", "cell B2: the label 'Hall' is also in B1.*floor plan"),
        ("Floor 1\nA,B\nFloor 2\nC,D\n", "cell A3: a floor plan shows one storey"),
    ],
)
def test_refusals(read, kind, text, message):
    with pytest.raises(InputError, match=message):
        read(FLOW, text, kind=kind)

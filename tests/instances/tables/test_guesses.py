"""Whatever the reader guesses, merges or leaves out, it says; and labels count for more than positions."""

import json

import numpy as np
import pandas as pd
import pytest

from manychain import Grid, InputError, load_tables

PLACES = ",N,E,S,W\nN,0,1,2,3\nE,1,0,4,5\nS,2,4,0,6\nW,3,5,6,0\n"
DISTANCE = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]
BARE = "0 1 2 3\n1 0 4 5\n2 4 0 6\n3 5 6 0\n"
CHART = ",Saw,Weld,Ship\nSaw,0,5,2\nWeld,1,0,7\nShip,0,0,0\n"
FLOWS = {("Saw", "Weld"): 5, ("Saw", "Ship"): 2, ("Weld", "Saw"): 1, ("Weld", "Ship"): 7}
EITHER = pytest.mark.parametrize("places", [PLACES, Grid(4)], ids=["table", "grid"])


def flows_of(problem):
    name = problem.item_label
    return {(name(a), name(b)): problem.flow[a, b] for a, b in np.argwhere(problem.flow).tolist()}


@EITHER
@pytest.mark.parametrize(
    "names", [("Saw", "Weld", "Paint", "Ship"), ("Dept 1", "Dept 2", "Dept 3", "Dept 4"), "1234"]
)
def test_a_chart_may_lack_a_row_and_a_column(read, kind, places, names):
    a, b, c, d = names
    problem, notices = read(
        f",{b},{c},{d}\n{a},5,,2\n{b},,7,\n{c},1,,3\n".replace(",,7,", ",0,7,"), places, kind=kind
    )
    assert flows_of(problem) == {(a, b): 5, (a, d): 2, (b, c): 7, (c, b): 1, (c, d): 3}
    assert f"no row for '{d}', and no column for '{a}'" in notices


def test_a_chart_need_not_be_square(read):
    assert flows_of(read(CHART.removesuffix("Ship,0,0,0\n"), PLACES)[0]) == FLOWS


@EITHER
@pytest.mark.parametrize("names", [("Saw", "Weld", "Paint", "Ship"), "ABCE", "1234"])
@pytest.mark.parametrize(
    "text",
    [
        ",{0},{1},{2},{3}\n{0},-,A,E,I\n{1},,-,O,U\n{2},,,-,X\n{3},,,,-\n",
        "Closeness\n\nREL,{0},{1},{2},{3}\n{0},,a,E/1,I (2)\n{1},,,O,U\n{2},,,,x\n{3},,,,\n",
        ",{1},{2},{3}\n{0},A,E,I\n{1},,O,U\n{2},,,X\n",
        ",{0},{1},{2},{3},Notes\n{0},,A,E,I,noise\n{1},,,O,U,dust\n{2},,,,X,fire\n{3},,,,,none\n",
        ",{0},{1},{2},{3}\n{0},,A1,E2,I\n{1},,,O,U\n{2},,,,X\n\nRating,Meaning\nA,Absolutely\nX,Never\n",
        "from,to,rating\n{0},{1},A\n{0},{2},E\n{0},{3},I\n{1},{2},O\n{1},{3},U\n{2},{3},X\n",
        "{0},{1},A\n{0},{2},E\n{0},{3},I\n{1},{2},O\n{1},{3},U\n{2},{3},X\n",
    ],
)
def test_closeness_letters(read, kind, places, names, text):
    problem, notices = read(text.format(*names), places, kind=kind)
    assert problem.flow.tolist() == [[0, 4, 3, 2], [0, 0, 1, 0], [0, 0, 0, -1], [0] * 4]
    assert "A=4, E=3, I=2, O=1, U=0, X=-1" in notices and "--closeness" in notices


def test_a_row_with_its_label_at_the_right_is_no_key_to_the_letters(read):
    problem, _ = read("Ship,Weld,Sand,\nI,A,-,Sand\nX,-,,Weld\n-,,,Ship\n", PLACES)
    assert flows_of(problem) == {("Sand", "Ship"): 2, ("Sand", "Weld"): 4, ("Weld", "Ship"): -1}


@pytest.mark.parametrize("closeness", ["a=16, XX=-0.5", {"A": 16, "xx": -0.5}])
@pytest.mark.parametrize("text", ["-,A,E\n-,-,XX\n-,-,-\n", "  P Q R\nP - A E\nQ - - XX\nR - - -\n"])
def test_other_values_for_the_letters(read, closeness, text):
    assert read(text, PLACES, closeness=closeness)[0].flow.tolist() == [[0, 16, 3], [0, 0, -0.5], [0, 0, 0]]


@pytest.mark.parametrize("text", [",a,e,i\na,0,5,0\ne,0,0,1\ni,0,0,0\n", "a,e,5\na,i,0\ne,i,1\n"])
def test_vowels_may_be_items(read, text):
    problem, notices = read(text, PLACES)
    assert (flows_of(problem), notices) == ({("a", "e"): 5, ("e", "i"): 1}, "")


@EITHER
@pytest.mark.parametrize(
    "text",
    [
        "from,to,amount\nt,T,5\nT,h,2\nh,t,1\n",
        ",T,h,t\nt,5,0,0\nT,0,2,0\nh,0,0,1\n",
        "pair,count\ntT,5\nTh,2\nht,1\n",
    ],
)
def test_a_small_letter_is_not_its_capital(read, kind, places, text):
    problem, notices = read(text, places, kind=kind, fixed={"T": 1, "t": 3})
    assert flows_of(problem) == {("t", "T"): 5, ("T", "h"): 2, ("h", "t"): 1}
    assert {problem.items[item]: place for item, place in problem.fixed.items()} == {"T": 1, "t": 3}
    assert "count as" in notices


def test_words_in_another_case_are_merged_with_a_notice_unless_a_line_joins_them(read):
    problem, notices = read("Saw,Weld,5\nweld,Ship,7\n", PLACES)
    assert problem.n_items == 3 and "'Weld' and 'weld' for the same" in notices
    assert read("Co,CO,5\nCO,Ni,7\n", PLACES)[0].items == ("Co", "CO", "Ni")


@EITHER
@pytest.mark.parametrize(
    "text",
    [
        'from,to,amount\n" ","t",5\n"t",",",2\n","," ",1\n',
        'from,to,amount\n ,t,5\nt,",",2\n",", ,1\n',
        ', ,t,","\n ,0,5,0\nt,0,0,2\n",",1,0,0\n',
        'bigram,count\n t,5\n"t,",2\n", ",1\n',
    ],
)
def test_a_space_is_a_label(read, kind, places, text):
    problem, notices = read(text, places, kind=kind, fixed={" ": 2})
    assert flows_of(problem) == {(" ", "t"): 5, ("t", ","): 2, (",", " "): 1}
    assert problem.fixed == {0: 2} and "' ' for a label" in notices


@EITHER
@pytest.mark.parametrize("header", ["bigram,count\n", ""])
@pytest.mark.parametrize("pair", ["{}{}", "{} -> {}", "{}-{}", "\"('{}', '{}')\""])
def test_pairs_in_one_cell(read, kind, places, header, pair):
    flows = {("t", "h"): 5, ("h", "e"): 2, ("e", "t"): 1, ("e", "r"): 9}
    text = header + "".join(f"{pair.format(*ends)},{amount}\n" for ends, amount in flows.items())
    problem, notices = read(text, places, kind=kind)
    assert flows_of(problem) == flows and "split each cell" in notices


@pytest.mark.parametrize(
    "text",
    [
        '{"th": 5, "e ": 2}',
        "Details,Values\nbigram,count\nth,5\ne ,2\n",
        "count,bigram\n5,th\n2,e \n",
        "Letters of a book\nrank,Bigram,count,share\n1,th,5,0.7\n2,e ,2,0.3\n,Total,7,1\n",
        "pair, n\nth, 5\ne , 2\n",
    ],
)
def test_pairs_among_other_columns(read, text):
    assert flows_of(read(text, PLACES)[0]) == {("t", "h"): 5, ("e", " "): 2}


@pytest.mark.parametrize(
    "text",
    ["Saw,Weld,Ship,\n0,5,2,Saw\n1,0,7,Weld\n", "Pairs,Saw,Weld,Ship,Notes\nSaw,0,5,2,new\nWeld,1,0,7,old\n"],
)
def test_labels_or_remarks_at_the_right_of_a_chart_that_lacks_a_row(read, text):
    assert flows_of(read(text, PLACES)[0]) == FLOWS


RECORDS = [{"origin": a, "target": b, "load": amount} for (a, b), amount in FLOWS.items()]
FRAME = pd.DataFrame([[0, 5, 2], [1, 0, 7], [0, 0, 0]], *[["Saw", "Weld", "Ship"]] * 2)


@EITHER
@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS, indent=2),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"name": "plant", "nodes": [{"id": "Saw"}], "links": RECORDS}),
        json.dumps([[*pair, amount] for pair, amount in FLOWS.items()]),
        json.dumps({"Saw": {"Weld": 5, "Ship": 2.0}, "Weld": {"Saw": 1, "Ship": 7}}),
        json.dumps(pd.DataFrame(RECORDS).to_dict("list")),
        pd.DataFrame(RECORDS).to_json(),
        FRAME.to_json(orient="split"),
        FRAME.to_json(orient="index"),
    ],
)
def test_flows_as_json(read, places, text):
    assert flows_of(read(text, places, kind="json")[0]) == FLOWS


@pytest.mark.parametrize(
    "value",
    [
        [{"name": "A", "x": 0, "y": 0}, {"name": "B", "x": 1.5, "y": 2}, {"name": "C", "x": 0, "y": 1}],
        {"A": {"x": 0, "y": 0}, "B": {"x": 1.5, "y": 2}, "C": {"x": 0, "y": 1}},
        {"A": [0, 0], "B": [1.5, 2], "C": [0, 1]},
        {"x": {"A": 0, "B": 1.5, "C": 0}, "y": {"A": 0, "B": 2, "C": 1}},
        {"flow": [[0, 1], [1, 0]], "distance": [[0, 2.5, 1], [2.5, 0, 2], [1, 2, 0]]},
    ],
)
def test_places_as_json(read, value):
    assert read(CHART, json.dumps(value), kind="json")[0].distance[0].tolist() == [0, 2.5, 1]


@pytest.mark.parametrize(
    "text",
    [
        ",N,E,S,W\nWeld,0,9,0,0\n",
        ",E\nWeld,9\n",
        ",Weld\nW,0\nE,9\n",
        ",S,E\nShip,0,0\nweld,0,9\n",
        "item,place,cost\nWeld,E,9\n",
        "Weld,E,9\nSaw,N,0\n",
    ],
)
def test_linear_costs_for_some_items_and_places(read, kind, text):
    problem, notices = read(CHART, PLACES, text, kind=kind)
    assert problem.linear.tolist() == [[0] * 4, [0, 9, 0, 0], [0] * 4] and "missing costs 0" in notices


@pytest.mark.parametrize(
    "text",
    [
        "4\n" + BARE,
        "4 4\n\n" + BARE,
        "n 4\n" + BARE,
        "4 578\n" + BARE,
        "4,,,\n" + BARE.replace(" ", ","),
        "Distances\n4\n" + BARE,
        "4\n" + PLACES,
        "4\n0\n1 0\n2 4 0\n3 5 6 0\n",
        "4\n0 1 2 3 1 0\n4 5 2 4 0 6\n3 5 6 0\n",
    ],
)
def test_a_size_line(read, text):
    problem, notices = read(CHART, text)
    assert problem.distance.tolist() == DISTANCE and "for the size" in notices


@EITHER
@pytest.mark.parametrize("text", ["3\n0 5 2\n1 0 7\n0 0 0\n", "4\na b 5\na c 2\nb a 1\nb c 7\n"])
def test_a_size_line_above_flows(read, places, text):
    assert read(text, places)[0].flow.tolist() == FRAME.values.tolist()


@pytest.mark.parametrize(
    ("text", "first", "second"),
    [
        ("Trips,,,,Metres\n0,5,2,,0,1,2\n1,0,7,,1,0,4\n0,0,0,,2,4,0\n", "A2:C4", "E2:G4"),
        (CHART + "\n" + PLACES, "A1:D4", "A6:E10"),
        ("Trips\n" + CHART + "Metres\n" + PLACES, "A2:D5", "A7:E11"),
        ("from,to,trips,,name,x,y\na,b,5,,N,0,0\na,c,2,,E,1,0\nb,a,1,,S,0,2\nb,c,7\n", "A1:C5", "E1:G4"),
    ],
)
def test_several_tables_on_a_sheet(read, text, first, second):
    with pytest.raises(
        InputError, match=rf"several tables here, in {first} and {second}.*xlsx:Sheet!{first}"
    ):
        read(text, text, kind="xlsx")
    problem = load_tables(f"flow.xlsx:{first}", f"flow.xlsx:{second}", on_notice=print)
    assert problem.cost([0, 1, 2]) == pytest.approx(10 + 7 * (5**0.5 if "name" in text else 4))


def test_flows_and_distances_in_the_triangles_of_one_table(read):
    both = "0,1,2\n6,0,4\n2,7,0\n"
    assert "same table, which is not symmetric" in read(both, both)[1]


def test_two_lists_of_edges_point_to_network(read, kind):
    edges = "source,target,weight\na,b,1\nb,c,1\nc,d,1\n"
    with pytest.raises(InputError, match="--network"):
        read(edges, edges, kind=kind)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("Plant,2024\n" + CHART, "ignored 'Plant' above"),
        (CHART.replace("\n", "\n,kg,kg,kg\n", 1), "ignored the units"),
        ("from,to,amount\na,b,1\na,b,2\n", "listed again (1), such as 'a' to 'b'"),
        ("from,to,amount,cost\na,b,1,5\n", "left out the column 'cost'"),
        ("from,to,amount\na,b,1\nb,a,\n", "without an amount"),
        ("from,to,amount\na,b,1\nTotal,,1\n", "totals"),
    ],
)
def test_without_a_listener_a_notice_is_a_warning_at_the_callers_line(write, text, notice):
    with pytest.warns(UserWarning) as warnings:
        load_tables(write(text, "flow.csv"), write(PLACES, "places.csv"))
    assert [(notice in str(each.message), each.filename) for each in warnings] == [(True, __file__)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow": ",c,d\na,1,2\nb,3,4\n"}, "no row is labelled as a column is"),
        ({"flow": ",P,Q,R,S\nP,-,A,E,U\nQ,,-,O,I\nR,,,-,B\nS,,,,-\n"}, "cell E4: 'B'.*closeness letters"),
        ({"flow": "bigram,count\nth,5\nthe,2\n"}, "line 3.*cannot split 'the'"),
        ({"flow": "bigram,count\nth,n/a\nhe,2\net,1\n"}, "line 2, cell B2: 'n/a' is not a number"),
        ({"flow": "P Q R\nP  5 2\nQ 8  0\nR 1 8\n"}, "cell A1: this label stands in the corner"),
        ({"flow": "from, to, amount\na, b, 1\nb, , 2\n"}, "cell B3: a label is missing"),
        ({"flow": '[{"from": "a",\n"to": }]'}, "line 2: not valid JSON"),
        ({"flow": '{"cost": 5}'}, "this JSON holds no single table"),
        ({"flow": '{"a": {"b": 1, "b": 2}}'}, "key 'b' twice"),
        ({"flow": '[{"from": "a", "to": "b", "amount": [1]}]'}, "entry 1: this holds a list"),
        ({"flow": "[" * 10**5}, "nested too deeply"),
        ({"distance": "5\n" + BARE}, "cell A1: this line seems to give the size 5, but 4 rows follow"),
        ({"linear": ",N,E\nWled,1,2\n"}, "'Wled' matches no item; did you mean 'Weld'"),
        ({"linear": "1,2,3,4\n"}, "a row for each of 3 items"),
        ({"closeness": "A:4"}, "--closeness takes letters"),
        ({"closeness": {"A": float("nan")}}, "'A' has the value nan"),
    ],
)
def test_refusals(read, arguments, message):
    with pytest.raises(InputError, match=message):
        read(**{"flow": CHART, "distance": PLACES, **arguments})


def test_labels_on_the_right_under_a_corner(read, kind):
    problem, _ = read("Dock,Paint,Saw,from/to\n3,12,-,Saw\n7,-,4,Paint\n-,,,Dock\n", PLACES, kind=kind)
    assert problem.items == ("Saw", "Paint", "Dock")
    assert problem.flow.tolist() == [[0, 12, 3], [4, 0, 7], [0, 0, 0]]

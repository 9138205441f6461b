"""Lists of flows, routings and groups give the same problem, whatever the places are."""

from collections import Counter
from itertools import combinations

import numpy as np
import openpyxl
import pytest

from manychain import Grid, InputError, load_tables


@pytest.fixture(params=["a grid", "a table", "a workbook"])
def read(request, tmp_path):
    """The flows by their items' names, and the notices."""
    (tmp_path / "places.csv").write_text("name,x,y\n" + "".join(f"P{x},{x},0\n" for x in range(30)))

    def read(text, **options):
        path, notices = tmp_path / "flow.csv", []
        path.write_text(text, encoding="utf-8")
        if request.param == "a workbook" and "," in text.partition("\n")[0]:
            book, path = openpyxl.Workbook(), tmp_path / "flow.xlsx"
            for line in text.splitlines():
                book.active.append(
                    [int(cell) if cell.isdecimal() else cell or None for cell in line.split(",")]
                )
            book.save(path)
        places = Grid(30) if request.param == "a grid" else tmp_path / "places.csv"
        problem = load_tables(path, places, on_notice=notices.append, **options)
        flows = {
            (problem.items[a], problem.items[b]): problem.flow[a, b] for a, b in np.argwhere(problem.flow)
        }
        return flows, " ".join(notices)

    return read


FLOWS = {("Cut", "Sew"): 14, ("Sew", "Iron"): 9, ("Iron", "Pack"): 4, ("Cut", "Pack"): 2}


def lines(form):
    return "".join(
        form.format(a=a, b=b, n=n, row=row) + "\n" for row, ((a, b), n) in enumerate(FLOWS.items())
    )


@pytest.mark.parametrize(
    ("header", "form", "told"),
    [
        (
            "from,to,visits,Remarks",
            "{a},{b},{n},seen",
            "'visits' for from, to and amount; left out the column 'Remarks'",
        ),
        ("#node1\tnode2\tnode1_id\tnode2_id\tscore", "{a}\t{b}\tX{row}\tY{row}\t{n}", "'score'"),
        ("id,node_1,node_2,strength", "{row},{a},{b},{n}", "left out the column 'id'"),
        (",source,target,weight", "{row},{a},{b},{n}", "left out the column 1"),
    ],
)
def test_further_columns_cost_no_weight(read, header, form, told):
    flows, notices = read(f"{header}\n{lines(form)}")
    assert flows == FLOWS and told in notices


def test_two_columns_of_numbers_need_a_choice(read):
    text = "from,to,march,april\n" + lines("{a},{b},1{row},{n}")
    with pytest.raises(InputError, match="--columns 'from,to,march', or give --unweighted"):
        read(text)
    assert read(text, columns="from,to,April")[0] == read(text, columns=[1, 2, 4])[0] == FLOWS
    assert read(text, unweighted=True)[0] == dict.fromkeys(FLOWS, 1)
    with pytest.raises(InputError, match="no column 'aprl'; did you mean 'april'"):
        read(text, columns="from,to,aprl")


def test_a_word_among_the_amounts_is_refused(read):
    with pytest.raises(InputError, match="C2: 'n/a' is not a number"):
        read("from,to,visits\nPack,Cut,n/a\n" + lines("{a},{b},{n}"))


def test_times_are_not_taken_for_weights_in_silence(read):
    assert "looks like times" in read(lines("{a} {b} 160000000{row}"))[1]


def test_wishes_are_refused_with_advice(read):
    guests = "Guest,Near1,Near2,Far\nAda,Bo,Cem,Di\nBo,Cem,Di,Ada\nCem,Ada,Di,Bo\nDi,Bo,Ada,Cem\n"
    with pytest.raises(InputError, match="--columns FROM,TO"):
        read(guests)


ROUTED = {("Cut", "Sew"): 30, ("Sew", "Pack"): 37, ("Cut", "Iron"): 7, ("Iron", "Sew"): 9}


@pytest.mark.parametrize(
    "text",
    [
        "route,quantity\nCut -> Sew -> Pack,30\nCut -> Iron -> Sew -> Pack,7\nIron -> Sew,2\n",
        "Part,Routing,Volume\nP1,Cut-Sew-Pack,30\nP2,Cut-Iron-Sew-Pack,7\nP3,Iron-Sew,2\n",
        "Product;Sequence;Demand\nP1;Cut, Sew, Pack;30\nP2;Cut, Iron, Sew, Pack;7\nP3;Iron, Sew;2\n",
        "part,qty,op1,op2,op3,op4\nP1,30,Cut,Sew,Pack,\nP2,7,Cut,Iron,Sew,Pack\nP3,2,Iron,Sew,,\n",
        "Cut→Sew→Pack,30\nCut→Iron→Sew→Pack,7\nIron→Sew,2\n",
    ],
)
def test_routings_in_their_spellings(read, text):
    flows, notices = read(text)
    assert flows == ROUTED and "read as routings of 3 parts over 4 stations" in notices


def test_routings_with_numbered_machines_and_no_quantity(read):
    steps = {("1", "2"): 2, ("2", "4"): 1, ("3", "1"): 1}
    assert read("part,sequence\nP1,1-2-4\nP2,3-1-2\n")[0] == steps
    assert read("Part,Step 1,Step 2,Step 3\nP1,1,2,4\nP2,3,1,2\n")[0] == steps


@pytest.mark.parametrize(("header", "options"), [("order,sku\n", {}), ("", {"format": "groups"})])
def test_each_two_items_of_a_group_count_once(read, header, options):
    draws = np.random.default_rng(1).integers(0, 9, (60, 2)).tolist()
    flows, _ = read(header + "".join(f"O{order},S{item}\n" for order, item in draws), **options)
    orders = [{f"S{item}" for each, item in draws if each == order} for order in range(9)]
    expected = Counter(frozenset(pair) for order in orders for pair in combinations(order, 2))
    assert {frozenset(pair): flow for pair, flow in flows.items()} == expected and len(flows) == len(expected)


def test_a_huge_group_is_refused(tmp_path):
    (tmp_path / "orders.csv").write_text("order,item\n" + "".join(f"all,{item}\n" for item in range(9000)))
    with pytest.raises(InputError, match="the largest, 'all', has 9,000 items"):
        load_tables(tmp_path / "orders.csv", Grid(9000))


def test_one_name_with_markup_makes_no_routings(read):
    flows, _ = read("order,sku\nO1,<b>Apple</b>s\nO1,Pear\nO2,Plum\nO2,Pear\n")
    assert flows == {("<b>Apple</b>s", "Pear"): 1, ("Pear", "Plum"): 1}

"""Graph files as other programs and people write them."""

import sys

import networkx as nx
import pytest
import scipy.io

from manychain import InputError

TRIANGLE = {("1", "2"): 3, ("2", "3"): 1.5, ("1", "3"): 2}


def both_ways(edges):
    return edges | {(b, a): weight for (a, b), weight in edges.items()}


@pytest.mark.parametrize(
    "text",
    [
        "# a, b; c\n1 2 3\n\n2\t3  1.5 # why\n1 3 1\n1 3 1",
        "% sym\n1 2\t3\n2 3\t1.5\n1 3\t2\n3 1\t2\n",
        "\ufeffgene1,gene2,score\r\n1, 2, 3,\r\n2,3,1.5\r\n1,3,1\r\n1,3,1\r\n",
        'A title\n\nu;v;w\n"1";2;3\n2;3;1,5\n1;3;2\n;;\n',
        "Source,Target,Type,Weight\n1,2,Undirected,3\n2,3,Undirected,1.5\n1,3,Undirected,2\n",
        "1 2 {'weight': 3, 'a': 'b'}\n2 3 {'weight': np.float64(1.5)}\n1 3 {}\n1 3 {}\n",
        ",from,,to,weight,type\n,1,,2,3,undirected\n,2,,3,1.5,undirected\n,1,,3,2,undirected\n",
        "3 3\n1 2 3\n2 3 1.5\n1 3 2\n",
        ",1,2,3\n1,0,3,2\n2,3,0,1.5\n3,2,1.5,0\n",
    ],
)
def test_spellings_of_a_list(read, text):
    assert read("graph.txt", text)[0] == both_ways(TRIANGLE)


@pytest.mark.parametrize(
    ("text", "directed"),
    [
        ("a b\nb c\n", False),
        ("a b\nb a\nb c\n", True),
        ("from,to\na,b\nb,c\n", True),
        ("# Directed graph\na b\nb c\n", True),
    ],
)
def test_the_direction_is_told_and_can_be_chosen(read, text, directed):
    edges, notices = read("graph.txt", text)
    assert (("c", "b") not in edges) == directed == ("read as directed" in notices)
    assert (("c", "b") in read("graph.txt", text, not directed)[0]) == directed


def test_names_stay_as_they_are(read):
    edges, notices = read("graph.csv", '007,7\n"Oslo, NO",new york\nNew York,NA\n#tag,NA\n', True)
    assert list(edges) == [("007", "7"), ("Oslo, NO", "new york"), ("New York", "NA")]
    assert "line 4 for a comment" in notices and "count as two" in notices


def test_an_accent_is_the_same_as_one_character_or_as_two(read):
    assert list(read("graph.txt", "Dée Bo\nBo De\u0301e\n")[0]) == [("Dée", "Bo"), ("Bo", "Dée")]


def test_matrix_market_with_no_break_spaces(read):
    assert read("g.mtx", (BANNER + "2 2 1\n1 2 5\n").replace(" ", "\xa0"))[0] == {("1", "2"): 5}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_files_that_libraries_write(read, tmp_path, kind):
    graph = kind((*pair, {"weight": float(weight)}) for pair, weight in TRIANGLE.items())
    nx.write_graphml(graph, tmp_path / "g.graphml")
    nx.write_gml(graph, tmp_path / "g.gml")
    scipy.io.mmwrite(tmp_path / "g.mtx", nx.to_scipy_sparse_array(graph))
    for name in "g.graphml", "g.gml", "g.mtx":
        assert read(name)[0] == (TRIANGLE if graph.is_directed() else both_ways(TRIANGLE))


def test_metis(read):
    assert read("g.graph", "% c\n3 1\n3\n\n1\n")[0] == both_ways({("1", "3"): 1})
    edges, notices = read("g.graph", "2 1 011\n9 2 5\n9 1 5\n")
    assert edges == both_ways({("1", "2"): 5}) and "own weights" in notices


def test_a_missing_library_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match="pip install networkx"):
        read("g.gml", "graph []")


BANNER = "%%MatrixMarket matrix coordinate integer general\n"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("g.txt", "# nothing\n", "lists no edges"),
        ("g.txt", "from to\n", "no lines"),
        ("g.txt", "a b\nc\nd e\nf g\n", "line 2: an edge needs two nodes"),
        ("g.txt", "a b\nNew York c\nd e\nf g\n", "line 2: this line has 3 cells"),
        ("g.txt", "a b 1\nb c\nc d 1\n", "line 2: the weight is missing"),
        ("g.txt", "a b 1\nb c nan\n", "line 2, cell C2: 'nan' is not a number"),
        ("g.txt", "% sym\na b 1\nb a 2\n", "weighs 1 one way and 2 the other"),
        ("g.csv", "a;b;1.000\nb;c;2\n", "--decimal"),
        ("g.csv", "target,weight\na,1\nb,2\nc,3\n", "line 1: head the columns"),
        ("g.txt", BANNER, "not valid Matrix Market"),
        ("g.mtx", BANNER + "2 1\n3 1\n", "line 2: the size line .* is missing"),
        ("g.mtx", BANNER + "2 2 1\n1 2 1.5\n", "line 3"),
        ("g.mtx", BANNER + "2 2 1\n1 3 1\n", "not valid Matrix Market"),
        ("g.mtx", BANNER + "2 3 0\n", "square"),
        ("g.mtx", BANNER + "2 2 99999999999\n", "too short"),
        ("g.mtx", BANNER + "9999999 9999999 0\n", "limit"),
        ("g.graph", "2 1\n2\n\n", "line 2: node 2 does not list"),
        ("g.graph", "2 1\n0\n1\n", "line 2: 0 is not a node"),
        ("g.graph", "2 5\n2\n1\n", "gives 5 edges"),
        ("g.graph", "9 1\n2\n1\n", "a line for each of 9"),
        ("g.graphml", "<graphml", "not valid GraphML"),
        ("g.gml", "graph [ node [", "not valid GML"),
    ],
)
def test_refusals_name_the_cause_and_the_place(read, name, text, message):
    with pytest.raises(InputError, match=message):
        read(name, text)

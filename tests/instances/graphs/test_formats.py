"""Each format of graphs, told by its content; and round trips through the writers of networkx and SciPy."""

import gzip
import json
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from manychain import InputError

PATH = {("1", "2"): 4, ("2", "1"): 4, ("2", "3"): 7, ("3", "2"): 7}
GEXF = """<?xml version="1.0" encoding="UTF-8"?><gexf xmlns="http://gexf.net/1.3" version="1.3">
<graph defaultedgetype="undirected">
<nodes><node id="a" label="1"/><node id="b" label="2"/><node id="c" label="3"/>
</nodes><edges><edge id="0" source="a" target="b" weight="4"/><edge id="1" source="c" target="b" weight="7"/>
</edges></graph></gexf>"""
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="node" attr.name="name" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="int"/>
<graph edgedefault="undirected">
<node id="n0"><data key="k">3</data></node><node id="n1"><data key="k">1</data></node>
<node id="n2"><data key="k">2</data></node><edge source="n1" target="n2"><data key="w">4</data></edge>
<edge source="n0" target="n2"><data key="w">7</data></edge></graph></graphml>"""
TEXTS = {
    "dimacs": "c a path\np edge 3 2\ne 1 2 4\ne 3 2 7\n",
    "dimacs, both ways": "p edge 3 4\ne 1 2 4\ne 2 1 4\ne 3 2 7\ne 2 3 7\n",
    "dimacs arcs": "p sp 3 4\na 1 2 4\na 2 1 4\na 3 2 7\na 2 3 7\n",
    "pajek": '% a path\n*Vertices 3\n1 "1" 0.1 0.2\n*Arcs\n1 2 4\n2 1 4 c Blue\n*Edges\n2 3 7\n',
    "pajek matrix": "*vertices 3\n*matrix\n0 4 0\n4 0 7\n0 7 0\n",
    "leda": "LEDA.GRAPH\nstring\nint\n-2\n3\n|{3}|\n|{2}|\n|{1}|\n2\n3 2 0 |{4}|\n1 2 0 |{7}|\n",
    "scotch": "0\n3 4\n1 010\n1 4 2\n2 4 1 7 3\n1 7 2\n",
    "scotch with labels and loads": "0\n3 4\n0 111\n3 9 1 7 2\n1 9 1 4 2\n2 9 2 4 1 7 3\n",
    "metis": "% a path\n3 2 1\n2 4\n1 4 3 7\n2 7\n",
    "mtx": "%%MatrixMarket matrix coordinate integer symmetric\n3 3 2\n2 1 4\n3 2 7\n",
    "mtx without its banner": "3 3 4\n2 1 4\n3 2 7\n1 2 4\n2 3 7\n",
    "gexf": GEXF,
    "graphml with names": GRAPHML,
    "gml with a repeated edge": 'graph [ node [ id 0 label "1" ] node [ id 1 label "2" ] node [ id 2 label "3" ] '
    "edge [ source 0 target 1 value 1 ] edge [ source 1 target 0 value 3 ] edge [ source 1 target 2 value 7 ] ]",
    "node-link": '{"directed": false, "nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": '
    '[{"source": 1, "target": 2, "weight": 4}, {"source": 3, "target": 2, "weight": 7}]}',
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("packed", [bytes, gzip.compress])
def test_a_format_is_told_by_its_content(read, name, packed):
    assert read("graph.dat", packed(TEXTS[name].encode()))[0] == PATH
    assert read("graph.dat", unweighted=True)[0] == dict.fromkeys(PATH, 1)


def test_sif_has_names_and_no_weights(read):
    assert read("genes.txt", "1 pp 2\n3 pd 2\n3 pp 2\n")[0] == dict.fromkeys(PATH, 1)
    assert read("genes.sif", "2\tbinds to\t1\t3\nalone\n")[0] == dict.fromkeys(PATH, 1)


def test_the_sides_of_a_bipartite_list_stay_apart(read):
    edges, notices = read("out.clubs", "% bip unweighted\n% 2 2 2\n1 1\n2 1\n")
    assert {*edges} == {("L1", "R1"), ("R1", "L1"), ("L2", "R1"), ("R1", "L2")} and "bipartite" in notices


def test_mostly_negative_entries_get_a_notice(read):
    assert "--unweighted" in read("g.mtx", TEXTS["mtx"].replace(" 4", " -4").replace(" 7", " -7"))[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 3 5\ne 1 2\n", "gives 5 edges, but there are 1"),
        ("p edge 3 1\ne 1 4\n", "line 2: 4 is not a node from 1 to 3"),
        ("p edge 99999999 0\n", "limit"),
        ("*Vertices 2\n*Edges\n1 2 1,5\n", "line 3: the weight '1,5'"),
        ("*Vertices 2\n*Events\n", "line 2: '\\*Events' is not read"),
        ("LEDA.GRAPH\nvoid\nvoid\n-1\n2\n|{}|\n", "ends before its last node"),
        ("0\n2 2\n0 000\n1 1\n1 5\n", "line 5: there is no node 5"),
        ("0\n2 2\n0 000\n1 1\n", "ends before the last"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "damaged or cut short"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read("graph.txt", text)


def test_a_small_archive_may_not_unpack_to_a_huge_file(read, tmp_path):
    with pytest.raises(InputError, match="unpacks to more than 32 MiB"):
        read("graph.gz", gzip.compress(b"1 2\n" * 2**18) * 2**6)
    with zipfile.ZipFile(tmp_path / "graph.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("data.npy", bytes(2**26))
    with pytest.raises(InputError, match="unpacks to more than"):
        read("graph.npz")


def _node_link(graph, path):
    links = [{"source": one, "target": other, **data} for one, other, data in graph.edges(data=True)]
    data = nx.node_link_data(graph) if hasattr(nx, "config") else {"links": links}
    path.write_text(json.dumps({"directed": graph.is_directed(), "nodes": [], **data}))


WRITERS = [nx.write_graphml, nx.write_gml, nx.write_gexf, nx.write_pajek, _node_link]
LIST_WRITERS = [nx.write_edgelist, nx.write_weighted_edgelist]
NODES = st.sampled_from(["Ada", "bo", "Cé", "7", "x1", "n0"])
WEIGHTS = st.one_of(st.integers(-9, 10**6), st.floats(1e-9, 1e9)).filter(bool)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.tuples(NODES, NODES), WEIGHTS, min_size=5), st.booleans())
def test_round_trips(read_path, tmp_path_factory, edges, is_directed):
    folder = tmp_path_factory.mktemp("written")
    graph = (nx.DiGraph if is_directed else nx.Graph)((*pair, {"weight": w}) for pair, w in edges.items())
    expected = {(one, other): weight for one, other, weight in graph.to_directed().edges(data="weight")}
    for write in WRITERS + LIST_WRITERS:
        write(graph, folder / "graph")
        assert read_path(folder / "graph", is_directed if write in LIST_WRITERS else None)[0] == expected
    index, matrix = {node: at for at, node in enumerate(graph)}, nx.to_scipy_sparse_array(graph)
    scipy.sparse.save_npz(folder / "graph.npz", matrix)
    np.savez(folder / "dense.npz", matrix.toarray())
    scipy.io.mmwrite(folder / "graph.mtx", matrix, precision=17)
    for name, named in ("graph.npz", int), ("dense.npz", int), ("graph.mtx", lambda at: str(at + 1)):
        assert read_path(folder / name)[0] == {
            (named(index[a]), named(index[b])): w for (a, b), w in expected.items()
        }

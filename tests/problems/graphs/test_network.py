"""Places at the lengths of shortest paths."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from manychain import QAP, InputError, Network, match_graphs, solve

NODES = st.integers(0, 6)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(NODES, NODES, st.sampled_from([0, 1, 2, 9, 0.1, 2.7]))), st.booleans())
def test_distances_equal_those_of_networkx(links, is_directed):
    graph = nx.cycle_graph(7, nx.MultiDiGraph if is_directed else nx.MultiGraph)
    graph.add_weighted_edges_from(links)
    matrix = Network(graph).matrix
    assert matrix == pytest.approx(nx.floyd_warshall_numpy(graph))
    assert is_directed or (matrix == matrix.T).all()


def test_a_large_network_equals_scipy():
    links = nx.to_scipy_sparse_array(nx.grid_2d_graph(20, 20))
    links.data = np.random.default_rng(1).integers(1, 99, len(links.data))
    links = scipy.sparse.csr_matrix(links.toarray())
    assert (Network(links).matrix == scipy.sparse.csgraph.dijkstra(links)).all()


def test_a_chip_as_places():
    gates, chip = nx.wheel_graph(5), nx.relabel_nodes(nx.balanced_tree(2, 2), "q{}".format)
    hops = dict(nx.shortest_path_length(chip))
    best = min(
        sum(2 * hops[at[a]][at[b]] for a, b in gates.edges) for at in permutations(chip, 5) if at[1] == "q3"
    )
    result = solve(QAP(gates, Network(chip), fixed={1: "q3"}), steps=5000, seed=1)
    assert (result.cost, result.assignment[1]) == (best, "q3")
    with pytest.warns(UserWarning, match=r"at distance 0; .*Network\(graph\)"):
        assert QAP(gates, chip).between(3, 4) == 0


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        (nx.Graph(["ab", "cd"]), "no path leads from 'a' to 'c'"),
        (nx.DiGraph(["ab"]), "no path leads from 'b' to 'a'"),
        ([[0, -1], [1, 0]], "the link from 0 to 1 has the negative length"),
        (nx.path_graph(9000), "limit for a network is 8,192"),
    ],
)
def test_refusals(graph, message):
    with pytest.raises(InputError, match=message):
        Network(graph)


def test_linear_costs_of_a_matching_are_its_scores():
    with pytest.raises(InputError, match="scores="):
        match_graphs([[1]], [[1]], linear=[[1]])

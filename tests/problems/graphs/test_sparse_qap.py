"""Sparse problems against their dense forms, which are built here by other means."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

import manychain
from manychain import QAP, Grid, Hierarchy, InputError, Points
from manychain.instances import best_known
from manychain.problems.graphs.graph import Graph
from manychain.search.checkpoints.fingerprint import fingerprint

RNG = np.random.default_rng(1)
XYZ = RNG.integers(-9, 9, (6, 3))
OTHER = RNG.integers(-3, 4, (6, 6)) * (RNG.random((6, 6)) < 0.5)
FLOW = RNG.integers(-5, 9, (5, 5)) * (RNG.random((5, 5)) < 0.6)


def hops(dims, periodic=False):
    graph = nx.grid_graph(dims[::-1], periodic)
    return nx.floyd_warshall_numpy(graph, sorted(graph))


PLACES = {
    "line": (Grid(6), hops([6])),
    "grid": (Grid(2, 1, 3), hops([2, 1, 3])),
    "ring": (Grid(6, wrap=True), hops([6], True)),
    "torus": (Grid(2, 3, wrap=True), hops([2, 3], True)),
    "tree": (Hierarchy([2, 3], [1, 7]), 7 - 6 * np.kron(np.eye(3), np.ones((2, 2))) - np.eye(6)),
    "plane": (Points(XYZ[:, :2]), cdist(XYZ[:, :2], XYZ[:, :2])),
    "space": (Points(XYZ, "manhattan"), cdist(XYZ, XYZ, "cityblock")),
    "graph": (sparse.csr_array(OTHER), OTHER),
    "matrix": (OTHER, OTHER),
}


@pytest.mark.parametrize("kind", PLACES)
def test_every_kind_of_places_equals_the_dense_form_and_brute_force(kind):
    places, matrix = PLACES[kind]
    linear = np.arange(30).reshape(5, 6) % 7
    problem, dense = QAP(sparse.coo_array(FLOW), places, linear), QAP(FLOW, matrix, linear)
    problem = pickle.loads(pickle.dumps(problem))
    costs = [dense.cost(each) for each in itertools.permutations(range(6), 5)]
    assert [problem.cost(each) for each in itertools.permutations(range(6), 5)] == pytest.approx(costs)
    assert problem.is_whole == dense.is_whole
    assert np.allclose(problem.distance, matrix) and np.array_equal(problem.flow, FLOW)
    result = manychain.solve(problem, steps=3000, chains=2, seed=1, backend="reference")
    assert result.cost == pytest.approx(min(costs))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx_graphs_equal_their_own_matrices(kind):
    graph = kind([("a", "A"), ("A", (1, 2)), (7, 7), ("a", "A", {"weight": 2.5}), ((1, 2), "A")])
    graph.add_node("alone")
    problem = QAP(graph, Grid(5), fixed={(1, 2): 0, 7: 1, "A": 4})
    assert np.array_equal(problem.flow, nx.to_numpy_array(graph))
    assert problem.given_flow.labels == tuple(graph)
    assert problem.fixed == {1: 4, 2: 0, 3: 1}


def test_repeats_are_summed_without_overflow_and_zeros_dropped():
    graph = Graph.from_edges(3, [2, 0, 2, 1, 1], [0, 1, 0, 2, 2], np.array([2**62, 1, 2**62, 4, -4]))
    assert (graph.sources.tolist(), graph.weights.tolist()) == ([0, 2], [1, 2**63])
    assert QAP(graph, Grid(3)).cost([0, 1, 2]) == 2**64 + 1


@pytest.mark.parametrize("maximize", [False, True])
def test_loops_alone_are_solved_by_sorting(maximize):
    problem = QAP(sparse.diags([3.0, -2, 0, 5, -1]), OTHER, fixed={3: 2}, maximize=maximize)
    costs = [problem.cost(each) for each in itertools.permutations(range(6), 5) if each[3] == 2]
    assert problem.cost(problem.linear_optimum) == (max if maximize else min)(costs)


def test_a_small_problem_is_recognised_in_either_form():
    dense = manychain.load("tai12a")
    problem = QAP(sparse.csr_array(dense.flow), sparse.csr_array(dense.distance))
    assert fingerprint(problem) == fingerprint(dense)
    assert best_known(problem) == best_known(dense) == 224416


def test_a_million_items_need_no_matrix():
    n = 2**20
    problem = QAP(sparse.eye(n, k=1), Grid(n))
    assert problem.cost(problem.plain_solution()) == n - 1
    assert best_known(problem) is None and problem.linear_optimum is None
    assert fingerprint(problem) and problem.legend()
    with pytest.raises(InputError, match="8192"):
        _ = problem.flow


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: QAP(sparse.coo_array((2**20 + 1,) * 2), Grid(3)), "limit is 1,048,576"),
        (lambda: Grid(10**6, 10**6), "limit is 1,048,576"),
        (lambda: Grid(3, 0), "side"),
        (lambda: Hierarchy([2, 2], [1]), "2 levels, but 1"),
        (lambda: Points([[1], [2]]), "2 or 3 coordinates"),
        (lambda: Points([[1, np.nan]]), r"xy\[0, 1\]"),
        (lambda: QAP(Grid(2), Grid(2)), "must come second"),
        (lambda: QAP(sparse.csr_array([[0, np.inf], [0, 0]]), Grid(2)), r"flow\[0, 1\] is inf"),
        (lambda: QAP(nx.Graph([(0, 1, {"weight": "3"})]), Grid(2)), "from 0 to 1 has the weight '3'"),
        (lambda: QAP(nx.Graph(), Grid(2)), "flow is empty"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()

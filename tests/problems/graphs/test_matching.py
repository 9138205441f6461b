"""match_graphs, against brute force on the dense matrices."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from manychain import InputError, match_graphs

QUICK = {"steps": 2000, "chains": 2, "seed": 1, "backend": "reference"}


@pytest.mark.parametrize("sizes", [(5, 5), (4, 6), (6, 4)])
def test_weighted_directed_graphs_of_any_sizes(sizes):
    rng = np.random.default_rng(2)
    a, b = (rng.integers(1, 9, (n, n)) * (rng.random((n, n)) < 0.5) for n in sizes)
    n = max(sizes)
    wide_a, wide_b = (np.pad(each, (0, n - len(each))) for each in (a, b))
    best = max((wide_a * wide_b[np.ix_(p, p)]).sum() for p in itertools.permutations(range(n)) if p[1] == 2)
    result = match_graphs(sparse.csr_array(a), b, {1: 2}, **QUICK)
    items, places = map(list, zip(*result.assignment.items(), strict=True))
    products = a[np.ix_(items, items)] * b[np.ix_(places, places)]
    assert result.cost == best == products.sum() and len(items) == min(sizes)
    assert result.details["matched_edges"] == np.count_nonzero(products)
    for start in result.permutation, result.assignment:
        assert match_graphs(a, b, {1: 2}, start=start, **{**QUICK, "steps": 1}).cost == best


def test_seeds_and_pairs_are_the_nodes_own_objects():
    a, b = nx.path_graph([3, 2, 1]), nx.path_graph([(0, 0), "x", 2.5])
    result = pickle.loads(pickle.dumps(match_graphs(a, b, {1: (0, 0)}, **QUICK)))
    assert result.assignment == {1: (0, 0), 2: "x", 3: 2.5}
    assert "2 edges, of 2 in A and 2 in B" in repr(result)
    with pytest.raises(InputError, match="no A node '0'"):
        match_graphs(a, b, {0: "x"})


@pytest.mark.parametrize("form", ["dense", "sparse", "dict"])
@pytest.mark.parametrize("sizes", [(5, 5), (4, 6), (6, 4)])
def test_scores_in_each_form_with_both_signs(sizes, form):
    rng, n = np.random.default_rng(3), max(sizes)
    a, b = (rng.integers(-4, 9, (each, each)) * (rng.random((each, each)) < 0.5) for each in sizes)
    scores = rng.integers(-40, 40, sizes) * (rng.random(sizes) < 0.5)
    wide_a, wide_b, wide = (np.pad(each, [(0, n - side) for side in each.shape]) for each in (a, b, scores))
    best = max(
        (wide_a * wide_b[np.ix_(p, p)]).sum() + wide[range(n), p].sum()
        for p in itertools.permutations(range(n))
    )
    given = {"dense": scores, "sparse": sparse.coo_array(scores), "dict": dict(np.ndenumerate(scores))}[form]
    assert match_graphs(a, b, scores=given, **QUICK).cost == best


@pytest.mark.parametrize(
    ("scores", "cause"),
    [
        ({(0, 9): 1}, "no B node '9'"),
        ({0: 1}, "must map pairs of nodes"),
        ({(0, 1): "high"}, r"the score of \(0, 1\)"),
        (np.ones((3, 2)), "a row for each of 3 nodes of the first graph"),
    ],
)
def test_bad_scores_get_one_line(scores, cause):
    with pytest.raises(InputError, match=cause):
        match_graphs(nx.path_graph(3), nx.path_graph(3), scores=scores)


@pytest.mark.parametrize("size", [400, 9000])
def test_scores_lead_to_pairs_that_the_edges_alone_do_not_show(size):
    """All nodes look alike, and an edge is missing here and there. Each has six candidates."""
    rng, graph = np.random.default_rng(1), nx.random_regular_graph(6, size, seed=1)
    b, partners = nx.to_scipy_sparse_array(graph, range(size)), rng.permutation(size)
    graph.remove_edges_from([edge for edge in graph.edges if rng.random() < 0.03])
    a = nx.to_scipy_sparse_array(graph, partners.tolist())
    candidates = np.column_stack([partners, rng.integers(size, size=(size, 5))])
    scores = {(node, other): 1 for node, row in enumerate(candidates.tolist()) for other in row}
    result = match_graphs(a, b, scores=scores, steps=2_000_000, chains=1, seed=1)
    assert np.mean(result.permutation == partners) > 0.95

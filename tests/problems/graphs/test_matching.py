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

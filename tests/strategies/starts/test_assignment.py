"""The assignment by scores alone, against SciPy."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment

import manychain
from manychain.problems.graphs.graph import Graph
from manychain.strategies.starts.assignment import best_assignment
from manychain.strategies.starts.common import FREE


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("is_listed", [False, True])
def test_it_has_the_greatest_sum(seed, is_listed):
    rng = np.random.default_rng(seed)
    scores = rng.integers(1, 50, (30, 30)) * (rng.random((30, 30)) < (0.1 if is_listed else 0.9))
    given = Graph.of(sparse.csr_array(scores)) if is_listed else scores
    partners = best_assignment(given, 1, np.full(30, FREE), lambda: False)
    assert sorted(partners) == list(range(30))
    assert scores[range(30), partners].sum() == scores[linear_sum_assignment(-scores)].sum()


def test_a_matching_is_no_worse_than_its_scores_alone():
    rng, n = np.random.default_rng(1), 300
    a, b = (sparse.csr_array(rng.random((n, n)) < 0.01).astype(int) for _ in range(2))
    scores = rng.integers(1000, size=(n, n))
    result = manychain.match_graphs(a, b, scores=scores, steps=1000, chains=1, seed=1)
    assert result.cost >= scores[linear_sum_assignment(-scores)].sum()

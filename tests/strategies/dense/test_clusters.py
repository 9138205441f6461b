import numpy as np

import manychain
from manychain.strategies.dense.auto.clusters import find_clusters
from manychain.strategies.dense.integers.form import dense_form


def towns(seed, count=8, size=5):
    """Places in towns, which are far apart; and the town of each."""
    rng = np.random.default_rng(seed)
    town = rng.permutation(count * size) // size
    between = rng.integers(1000, 3000, (count, count)) * (1 - np.eye(count, dtype=int))
    distance = between[np.ix_(town, town)] + rng.integers(1, 30, (len(town),) * 2) * (town[:, None] == town)
    return distance + distance.T, town


def test_towns_are_found_and_random_distances_have_none():
    distance, town = towns(1)
    qap = dense_form(manychain.QAP(np.eye(40, k=1, dtype=int), distance))
    assert not qap.exchanged
    assert {frozenset(each) for each in find_clusters(qap) if len(each) >= 5} == {
        frozenset(np.flatnonzero(town == each).tolist()) for each in range(8)
    }
    assert find_clusters(dense_form(manychain.load("tai50a"))) == []


def test_trades_solve_a_clustered_instance(data):
    problem = manychain.load(data / "hard" / "tai75e01.dat")
    assert manychain.solve(problem, steps=4 * 10**7, chains=32, seed=1, target="best").cost == 14488

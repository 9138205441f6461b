"""The one proof of optimality, against brute force."""

import itertools

import numpy as np
from cases import exact_cost
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from manychain import QAP, Grid
from manychain.problems.rearrangement import meets_the_bound


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["matrix", "graph", "grid"]), st.integers(3, 4))
def test_only_an_optimum_is_called_one(seed, maximize, kind, items):
    rng = np.random.default_rng(seed)
    flow, distance = (rng.integers(-1, 3, (n, n)) * (rng.random((n, n)) < 0.3) for n in (items, 4))
    places = {"matrix": distance, "graph": sparse.csr_array(distance), "grid": Grid(2, 2)}[kind]
    problem = QAP(flow, places, maximize=maximize)
    costs = {each: exact_cost(problem, each) for each in itertools.permutations(range(4), items)}
    best = (max if maximize else min)(costs.values())
    assert all(cost == best for each, cost in costs.items() if meets_the_bound(problem, list(each)))


def test_the_least_difference_between_floats_counts():
    flow = np.array([[0, 1e11, 0], [0, 0, 1.0], [np.nextafter(1.0, 2), 0, 0]])
    distance = np.array([[0, 1, 9], [9, 0, 3], [2, 9, 0]])
    assert meets_the_bound(QAP(flow, distance), [0, 1, 2])
    distance[1, 2], distance[2, 0] = 2, 3
    assert not meets_the_bound(QAP(flow, distance), [0, 1, 2])

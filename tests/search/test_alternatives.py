import itertools

import numpy as np
import pytest
from cases import exact_cost, random_problem

import manychain
from manychain import QAP, Grid


def distances(problem, layout):
    return problem.distance[np.ix_(layout, layout)]


def test_alternatives_are_good_and_no_mirror_images():
    problem = manychain.load("tai12a")
    problem = QAP(problem.flow, Grid(3, 4).rows(0, 12))
    result = manychain.solve(problem, steps=50_000, seed=1, alternatives=5)
    costs = [each.cost for each in result.alternatives]
    assert len(costs) == 5 and costs == sorted(costs) and costs[-1] < 1.02 * costs[0]
    assert (result.alternatives[0].cost, result.alternatives[0].permutation) == (
        result.cost,
        result.permutation,
    )
    assert costs == [exact_cost(problem, each.permutation) for each in result.alternatives]
    for a, b in itertools.combinations(result.alternatives, 2):
        assert (distances(problem, a.permutation) != distances(problem, b.permutation)).any()
    assert result.to_dict()["alternatives"][1]["cost"] == costs[1] and "choice 5" in repr(result)
    again = manychain.solve(problem, steps=50_000, seed=1, alternatives=5, threads=1, backend="reference")
    assert again.alternatives == result.alternatives


def test_identical_items_do_not_count():
    """A hub with four equal spokes on a line is in the middle, next to it, or at an end."""
    flow = np.zeros((5, 5), int)
    flow[0, 1:] = 1
    result = manychain.solve(QAP(flow, Grid(5).rows(0, 5)), steps=2000, seed=1, alternatives=10)
    assert [each.cost for each in result.alternatives] == [6, 7, 10]


def test_a_turned_ring_does_not_count():
    ring = np.roll(np.eye(8, dtype=int), 1, axis=1)
    result = manychain.solve(QAP(ring + ring.T, Grid(2, 4).rows(0, 8)), steps=5000, seed=1, alternatives=4)
    assert [each.cost for each in result.alternatives].count(16) == 1


@pytest.mark.parametrize("maximize", [False, True])
def test_alternatives_keep_the_rules(maximize):
    problem = random_problem(9, maximize=maximize, forbidden={0: range(6)}, apart=[(1, 2, 30)])
    found = manychain.solve(problem, steps=5000, seed=1, alternatives=6).alternatives
    assert len(found) == 6 and not any(problem.broken_rules(each.permutation) for each in found)
    assert [each.cost for each in found] == sorted((each.cost for each in found), reverse=maximize)


def test_a_tour_has_alternatives_too():
    tour = manychain.TSP(manychain.load("tai20a").flow)
    found = manychain.solve(tour, steps=2000, chains=8, seed=1, alternatives=3).alternatives
    assert len({each.cost for each in found}) == 3

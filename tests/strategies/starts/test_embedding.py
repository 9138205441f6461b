import networkx as nx
import numpy as np
import pytest

import manychain
from manychain import QAP, Grid


def hidden_grid(seed):
    """Flows join a grid's neighbours. So do the distances of 1, and all others are larger and random."""
    rng = np.random.default_rng(seed)
    grid = nx.to_numpy_array(nx.grid_2d_graph(9, 11), dtype=int)
    items, places = rng.permutation(99), rng.permutation(99)
    flow, distance = (
        grid * rng.integers(1, 10, grid.shape),
        np.where(grid, 1, rng.integers(2, 10, grid.shape)),
    )
    return flow[np.ix_(items, items)], distance[np.ix_(places, places)]


@pytest.mark.parametrize("way", [1, -1])
def test_flows_that_fit_the_shortest_distances_end_the_search(way):
    flow, distance = hidden_grid(1)
    result = manychain.solve(QAP(*(flow, distance)[::way]), time=20, seed=1)
    assert (result.cost, result.stopped_by) == (flow.sum(), "finished")


@pytest.mark.parametrize("wrap", [False, True])
def test_a_stencil_finds_its_own_machine(wrap):
    stencil = nx.to_scipy_sparse_array(nx.grid_graph([8, 6, 7], wrap))
    order = np.random.default_rng(1).permutation(336)
    assert (
        manychain.solve(QAP(stencil[order][:, order], Grid(6, 7, 8, wrap=wrap)), time=20).cost
        == stencil.sum()
    )


def test_equal_degrees_alone_prove_nothing():
    rings = nx.disjoint_union(nx.cycle_graph(20), nx.cycle_graph(20))
    problem = QAP(rings, Grid(40, wrap=True))
    result = manychain.solve(problem, time=0.2, seed=1)
    assert result.stopped_by == "time" and result.cost == problem.cost(result.permutation) > 80

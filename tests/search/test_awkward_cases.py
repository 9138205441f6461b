"""Problems at the edges of what each part of a search expects."""

import itertools

import numpy as np
import pytest
from scipy import sparse

import manychain
from manychain.proofs import prover
from manychain.search.planning import preview
from manychain.strategies.choose import choose
from manychain.strategies.registry import choose_method
from manychain.strategies.request import Request


def test_a_limit_on_moves_where_all_items_are_fixed():
    problem = manychain.QAP([[0, 1], [1, 0]], [[0, 1], [1, 0]], fixed={0: 0, 1: 1}, current=[0, 1])
    assert manychain.solve(problem, max_moves=1, steps=10).permutation == [0, 1]
    assert manychain.solve(problem, time=0.1, prove=True).optimal


def test_too_many_areas_are_refused_before_any_matrix_is_made():
    with pytest.raises(manychain.InputError, match=r"1,?000"):
        manychain.Floor([[0, 1], [1, 0]], {f"d{i}": 1 for i in range(30_000)}, 300, 300, items=["d0", "d1"])


@pytest.mark.parametrize("spare", [0, 5])
def test_spare_cells_keep_the_sparse_search(spare):
    cells, points = np.arange(900), np.random.default_rng(0).integers(100, size=900 - spare)
    touch = (manychain.Grid(30, 30).between(cells[:, None], cells[None, :]) == 1).astype(int)
    problem = manychain.QAP(abs(points[:, None] - points), touch)
    assert choose(problem, Request(method=choose_method("auto", {})), pytest.fail).name == "the sparse search"
    result = manychain.solve(problem, steps=200_000, chains=1, seed=1)
    assert result.cost == problem.cost(result.permutation) < problem.cost(cells[: len(points)]) / 3


def test_slack_that_rounds_to_no_item_is_told():
    n, notices = 2000, []
    path = sparse.eye_array(n, k=1, dtype=int)
    problem = manychain.QAP(path, manychain.Hierarchy([20, 20], [1, 10]), capacity=5)
    manychain.solve(problem, steps=1000, chains=1, seed=1, on_notice=notices.append)
    assert any("room for one more at each place" in each for each in notices)


def test_a_large_problem_shows_a_cost_before_its_chains_begin(monkeypatch):
    monkeypatch.setattr(preview, "QUIET_SHARE", 0)
    seen, points = [], np.random.default_rng(0).integers(100, size=600)
    problem = manychain.QAP(100 - abs(points[:, None] - points), manychain.Grid(600))
    result = manychain.solve(problem, time=0.5, seed=1, on_progress=seen.append)
    assert seen[0].proposals == 0 and seen[0].cost >= result.cost


@pytest.mark.parametrize("seed", range(6))
def test_a_bound_without_the_pair_rules_is_true(seed, monkeypatch):
    """This bound is taken where the rules would make the tree's set-up too slow."""
    monkeypatch.setattr(prover, "ENTRY_SECONDS", 1.0)
    rng = np.random.default_rng(seed)
    problem = manychain.QAP(rng.integers(9, size=(6, 6)), manychain.Grid(2, 3), apart=[(0, 1, 3), (2, 3, 2)])
    layouts = (list(each) for each in itertools.permutations(range(6)))
    least = min(problem.cost(each) for each in layouts if not problem.broken_rules(each))
    result = manychain.solve(problem, steps=200, chains=1, seed=seed, prove=True)
    assert result.bound <= least and (not result.optimal or result.cost == least)

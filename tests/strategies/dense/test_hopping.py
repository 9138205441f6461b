import numpy as np
import pytest
from cases import bits, random_problem, repeated

import manychain
from manychain.chains.packing import Packed
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto import islands
from manychain.strategies.dense.auto.hop_problem import survey
from manychain.strategies.dense.auto.hoppers import HOPPER
from manychain.strategies.dense.auto.hopping import hop, new_ground
from manychain.strategies.dense.integers.form import dense_form


def clustered(count, seed=0, **options):
    """Triples with heavy flows on a line, joined by light ones. Their own order is an optimum."""
    n, rng = 3 * count, np.random.default_rng(seed)
    flow, items = np.diag(np.where(np.arange(n - 1) % 3 == 2, 1, 1000), 1), rng.permutation(n)
    distance = abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return manychain.QAP(flow[np.ix_(items, items)], distance, **options), int(flow.sum())


@pytest.fixture
def searches(monkeypatch):
    begun, begin = [], islands.Islands.__init__
    monkeypatch.setattr(islands.Islands, "__init__", lambda *each: begun.append(each[0]) or begin(*each))
    return begun


@pytest.mark.parametrize("is_exchanged", [False, True])
@pytest.mark.parametrize("shape", ["symmetric", "asymmetric"])
def test_a_hopper_counts_its_costs_right(shape, is_exchanged):
    full = random_problem(13, 300, shape, linear=True, negative=True)
    matrices = [full.flow * (abs(full.flow) > 200), full.distance][:: -1 if is_exchanged else 1]
    qap = dense_form(manychain.QAP(*matrices, full.linear, extra=[(full.flow.T % 2, full.distance % 3)]))
    hop_problem, hopper = survey(qap)[0], np.zeros(1, HOPPER)[0]
    hopper["length"], hopper["best_cost"] = 10**6, NO_COST
    ground, (kept, best) = Packed(new_ground(hop_problem)), np.tile(np.arange(13, dtype=np.int32), (2, 1))
    for turn in range(5):
        hop(ground, hopper, kept, best, turn, 10**5)
        recounted = [
            qap.recount(np.argsort(each) if hop_problem.is_inverse else each) for each in (kept, best)
        ]
        assert recounted == [ground.fields.tally[0]["cost"], hopper["best_cost"]]


def test_hops_go_by_the_side_that_has_the_clusters():
    items = dense_form(clustered(10)[0])
    seats = dense_form(manychain.QAP(clustered(10)[0].flow, np.arange(25).reshape(5, 5), capacity=6))
    assert (items.exchanged, survey(items)[0].is_inverse) == (False, 0)
    assert (seats.exchanged, survey(seats)[0].is_inverse) == (True, 1)
    assert survey(dense_form(manychain.load("tai50a"))) is None


def test_clusters_are_put_in_order_where_swaps_alone_fail(monkeypatch, searches):
    problem, optimum = clustered(14)
    options = {"steps": 10**7, "chains": 16, "seed": 1, "start": problem.plain_solution()}
    assert manychain.solve(problem, **options).cost == optimum
    hoppers = searches[0].hoppers
    assert hoppers["polished_cost"].max() < searches[0].islands["breeders_best"].min()
    monkeypatch.setattr(islands, "survey", lambda _: None)
    assert manychain.solve(problem, **options).cost > optimum


def test_items_that_must_share_a_place_move_together(searches):
    """Couples in rooms for two, along a corridor. Each couple meets the next."""
    couples, order = 20, np.random.default_rng(1).permutation(40)
    flow = np.diag(np.arange(39) % 2, 1)[np.ix_(order, order)]
    pairs = [(*pair, 0) for pair in np.argsort(order).reshape(-1, 2).tolist()]
    problem = manychain.QAP(flow, manychain.Grid(couples), capacity=2, together=pairs)
    assert manychain.solve(problem, steps=5 * 10**6, chains=16, seed=1).cost == couples - 1
    assert searches[0].hoppers["turns"].all()


def test_a_hopper_that_never_leads_gets_little(searches):
    result = manychain.solve(manychain.load("tai20a"), steps=3 * 10**7, chains=16, seed=1)
    effort = searches[0].hoppers["turns"].sum() * searches[0].world.hop_effort
    assert 0 < effort < 0.04 * result.proposals


def test_hops_spend_the_steps_with_the_same_bits_everywhere(searches):
    problem, options = clustered(7)[0], {"steps": 2 * 10**6, "chains": 16, "seed": 2}
    result = manychain.solve(problem, backend="cpu", threads=2, **options)
    assert result.proposals == 32 * 10**6 and searches[0].hoppers["turns"].all()
    assert bits(manychain.solve(problem, backend="reference", threads=1, **options)) == bits(result)


def test_a_timed_search_with_hops_is_repeated_and_resumed(tmp_path, searches):
    problem = clustered(14, linear=np.eye(42, dtype=int))[0]  # so that no computed start ends it
    first = manychain.solve(problem, time=0.3, backend="cpu", checkpoint=tmp_path / "run")
    resumed = manychain.solve(problem, time=0.6, backend="cpu", checkpoint=tmp_path / "run")
    assert searches[0].hoppers["turns"].any()
    assert bits(repeated(problem, first)) == bits(first) and bits(repeated(problem, resumed)) == bits(resumed)

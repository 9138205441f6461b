import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from cases import bits, exact_cost, random_problem
from scipy.spatial.distance import squareform

import manychain
from manychain.chains.acceptance import threshold
from manychain.chains.draws import acceptance_draw
from manychain.chains.program import FOREVER
from manychain.cpu_ref import redinv as kernel
from manychain.methods.method import Setting
from manychain.problems.errors import BackendError, InputError
from manychain.strategies.dense.edge_ranks import cost_bounds, edge_ranks, inversions, rank_map
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.redinv import RedInv

# The paper counts from 1, and each pair of items once: its costs are half of ours.
GAVETT_PLYTER = manychain.QAP(squareform([28, 25, 13, 15, 4, 23]), squareform([6, 7, 2, 5, 6, 1]))
NUGENT_EDGES = [5, 2, 4, 1, 3, 0, 2, 0, 0, 5], [1, 1, 2, 3, 2, 1, 2, 1, 2, 1]
NUGENT_5 = manychain.QAP(*map(squareform, NUGENT_EDGES))
PROBLEM = random_problem(12, 2000, "symmetric", diagonals=False)


def from_one(*numbers):
    return [number - 1 for number in numbers]


def begin(problem, start=None, chains=1, **settings):
    qap = dense_form(problem)
    thermometer = SimpleNamespace(temperature=lambda share: 1000.0 * share)
    state = None if start is None else qap.encode(start)
    return qap, RedInv(**settings).begin(Setting(qap, 3, chains, None, FOREVER, state, lambda: thermometer))


def advance(qap, search, goal, work=FOREVER):
    search.chains.records["goal"] = goal
    group = np.arange(len(search.chains.records))
    kernel.redinv_backend(qap, 1).advance(search.program, search.chains, group, work)
    return qap.decode(search.chains.current[0, : qap.size])


def solve(problem=PROBLEM, **options):
    return manychain.solve(problem, algorithm="redinv", **{"seed": 1, "chains": 4, **options})


def test_the_gavett_plyter_example():
    qap, search = begin(GAVETT_PLYTER, from_one(2, 1, 4, 3))
    assert cost_bounds(GAVETT_PLYTER)[0] == 2 * 389
    assert GAVETT_PLYTER.cost(from_one(2, 1, 4, 3)) == 2 * 464
    assert rank_map(qap, from_one(2, 1, 4, 3)).tolist() == from_one(1, 4, 5, 6, 3, 2)
    advance(qap, search, 100)
    assert qap.decode(search.chains.best[0]) == from_one(4, 1, 3, 2)
    assert qap.user_cost(int(search.chains.records["best_cost"][0])) == 2 * 403


def test_the_nugent_5_example():
    start, after = from_one(4, 1, 3, 5, 2), from_one(2, 1, 3, 5, 4)
    qap, search = begin(NUGENT_5, start)
    flow_ranks, distance_ranks = (squareform(ranks).tolist() for ranks in edge_ranks(qap))
    assert flow_ranks == from_one(9, 5, 8, 4, 7, 1, 6, 2, 3, 10)
    assert distance_ranks == from_one(6, 7, 2, 1, 3, 8, 4, 9, 5, 10)
    rho = rank_map(qap, start)
    assert rho.tolist() == from_one(1, 5, 3, 8, 9, 6, 7, 10, 2, 4)
    assert (NUGENT_5.cost(start), search.details(start)["inversions"]) == (2 * 32, 18)
    m = kernel.furthest_edge(rho, kernel.NONE)
    assert [m, kernel.partner_edge(rho, m)] == from_one(9, 4)
    assert advance(qap, search, 1) == after
    assert rank_map(qap, after).tolist() == from_one(1, 5, 9, 8, 3, 2, 7, 4, 6, 10)
    assert qap.user_cost(int(search.chains.records["cost"][0])) == 2 * 30
    assert search.details(after)["inversions"] == 17


def plain_walk(problem, p, accepts):
    """The method in the user's own terms: whole solutions are barred, and costs are counted afresh."""
    edges = list(itertools.combinations(range(len(p)), 2))
    flows = sorted(edges, key=lambda edge: problem.flow[edge] + problem.flow[edge[::-1]])
    distances = sorted(edges, key=lambda edge: -problem.distance[edge] - problem.distance[edge[::-1]])
    visited, refusals, ranks = [p], 0, range(len(edges))
    for step in itertools.count():
        rho = [distances.index(tuple(sorted((p[i], p[j])))) for i, j in flows]
        m = sorted((-abs(m - rho[m]), m) for m in ranks)[refusals % len(edges)][1]
        j = min((abs(m - rho[j]) + abs(j - rho[m]), j) for j in ranks if j != m)[1]
        swaps = [{p[r]: p[s], p[s]: p[r]} for r in flows[m] for s in flows[j] if r != s]
        candidates = [[swap.get(place, place) for place in p] for swap in swaps]
        allowed = [each for each in candidates if each not in visited[-len(p) :]]
        best = min(allowed, key=problem.cost, default=None)
        if best is not None and accepts(step, problem.cost(best) - problem.cost(p)):
            p, refusals = best, 0
            visited.append(p)
        else:
            refusals += 1
        yield p


@pytest.mark.parametrize("shape", ["symmetric", "flow-symmetric", "distance-symmetric"])
@pytest.mark.parametrize("exchanged", [False, True])
def test_a_chain_walks_as_a_plain_version_does(shape, exchanged):
    problems = (random_problem(7, 3, shape, seed=seed) for seed in range(100))
    problem = next(each for each in problems if dense_form(each).exchanged == exchanged)
    start = [3, 0, 6, 1, 5, 2, 4]
    qap, search = begin(problem, start, t_start=3, t_end=3, level_steps=300)
    program = search.program

    def accepts(step, change):
        draw = acceptance_draw(program.seed, 0, step)
        return change <= int(threshold(program.segments[0], program.neg_log[draw])) * qap.scale

    expected = list(itertools.islice(plain_walk(problem, start, accepts), 300))
    assert [advance(qap, search, step + 1) for step in range(300)] == expected
    assert 20 < search.chains.records["accepted"][0] < 280


def test_rounds_change_no_bit():
    (qap, whole), (_, cut) = (begin(PROBLEM, chains=3, restarts=70, t_start=10**6) for _ in range(2))
    advance(qap, whole, 200)
    for work in [*range(0, 20_000, 333), FOREVER]:
        advance(qap, cut, 200, work)
    assert [array.tobytes() for array in cut.chains] == [array.tobytes() for array in whole.chains]


@pytest.mark.parametrize("count", [0, 1, 2, 7, 64, 301])
def test_inversions_are_the_pairs_out_of_order(count):
    rho = np.random.default_rng(count).permutation(count)
    assert inversions(rho) == sum(a > b for a, b in itertools.combinations(rho.tolist(), 2))


@pytest.mark.parametrize("shape", ["flow-symmetric", "distance-symmetric"])
@pytest.mark.parametrize("top", [5, 10**12])
@pytest.mark.parametrize("n", [2, 5])
def test_the_bounds_enclose_every_cost(shape, top, n):
    problem = random_problem(n, top, shape, linear=top == 5, negative=True)
    costs = [exact_cost(problem, p) for p in itertools.permutations(range(n))]
    lower, upper = cost_bounds(problem)
    assert lower <= min(costs) <= max(costs) <= upper


def test_the_temperatures_fall_by_a_tenth_within_the_ratio_of_the_bounds():
    def temperatures(problem, **settings):
        qap, search = begin(problem, t_start=1000, **settings)
        segments = search.program.segments
        return segments["mantissa"] * 2.0 ** (12 - segments["shift"]) * qap.unit

    assert cost_bounds(GAVETT_PLYTER) == (2 * 389, 2 * 589)
    np.testing.assert_allclose(temperatures(GAVETT_PLYTER), [1000, 900, 810, 729])
    assert len(temperatures(manychain.QAP(*[squareform([0, 0, 1])] * 2))) == 10
    assert len(temperatures(GAVETT_PLYTER, t_end=100)) == 22
    assert len(temperatures(GAVETT_PLYTER, t_end=1000)) == 1


def test_the_search_ends_by_itself_and_reports_its_figures():
    result = solve(level_steps=50, t_start=10**6, t_end=8 * 10**5, prove=False)
    assert (result.stopped_by, result.steps) == ("finished", 150)
    assert result.cost == exact_cost(PROBLEM, result.permutation)
    assert result.details["lower_bound"] < result.cost < result.details["upper_bound"]
    assert result.details["inversions"] == inversions(rank_map(dense_form(PROBLEM), result.permutation))


@pytest.mark.parametrize("restarts", ["luby", 3, 500])
def test_with_restarts_it_uses_its_budget_whatever_the_threads(restarts):
    result = solve(restarts=restarts, steps=6000, threads=2)
    assert (result.stopped_by, result.steps) == ("steps", 6000)
    assert bits(solve(restarts=restarts, steps=6000, threads=1, backend="reference")) == bits(result)


def test_fixed_items_spare_places_and_maximising():
    problem = manychain.QAP(PROBLEM.flow[:6, :6], PROBLEM.distance[:8, :8], fixed={2: 7}, maximize=True)
    qap, search = begin(problem, t_start=10**6)
    solution = advance(qap, search, 200)
    cost, details = qap.user_cost(int(search.chains.records["cost"][0])), search.details(solution)
    assert details["lower_bound"] <= cost == exact_cost(problem, solution) <= details["upper_bound"]


def test_two_items_have_one_edge():
    qap, search = begin(manychain.QAP([[0, 1], [1, 0]], [[0, 1], [1, 0]], [[9, 0], [0, 9]]), [0, 1])
    assert advance(qap, search, 5) == [1, 0]


def test_what_it_cannot_take_is_refused():
    with pytest.raises(InputError, match=r"symmetric flow or distance, but flow\[0,1\] differs"):
        solve(random_problem(5))
    with pytest.raises(InputError, match="takes only a QAP"):
        manychain.solve(manychain.TSP([[0, 1], [1, 0]]), algorithm="redinv")
    with pytest.raises(BackendError, match="redinv does not run on cupy"):
        solve(backend="cupy")
    with pytest.raises(InputError, match="level steps must be at least 1"):
        RedInv(level_steps=0)
    with pytest.raises(InputError, match="not both"):
        RedInv(level_steps=5, restarts=100)
    with pytest.raises(InputError, match="below the last"):
        RedInv(t_start=1, t_end=2)

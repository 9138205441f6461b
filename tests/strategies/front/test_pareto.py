import itertools
import signal

import moocore
import numpy as np
import pytest
from cases import exact_cost
from hypothesis import given
from hypothesis import strategies as st

import manychain
from manychain.chains.draws import HOST_STREAM, STREAMS, random_word
from manychain.chains.greedy_moves import chosen_tie, is_random_move, random_move
from manychain.chains.swaps import shuffle
from manychain.instances.formats.mqap import load_front, load_mqap
from manychain.problems.multi_qap import MultiQAP
from manychain.strategies.front import archive as pareto_archive
from manychain.strategies.front import backend as pareto_backend
from manychain.strategies.front.form import dense_forms
from manychain.strategies.front.indicators import additive_epsilon, non_dominated
from manychain.strategies.front.weights import Scheme, simplex_net, weighting


def random_matrices(n, objectives, top=50, least=0):
    *flows, distance = np.random.default_rng([n, objectives]).integers(least, top, (objectives + 1, n, n))
    return flows, distance


def exact_costs(problem, places):
    return tuple(exact_cost(objective, places) for objective in problem.objectives)


def front_by_definition(points):
    front = []
    for point in sorted(set(points)):
        if not any(all(a <= b for a, b in zip(other, point, strict=True)) for other in front):
            front.append(point)
    return front


def small_problems():
    (a, b, c), d = random_matrices(5, 3)
    sparse = np.zeros((5, 5), int)
    sparse[0, 1] = 7
    return {
        "asymmetric": ([a, b], d),
        "negative": ([a - 25, -b, c], d - 20),
        "one symmetric flow": ([a + a.T, b], d),
        "symmetric distance": ([a, b], d + d.T),
        "sparse distance": ([a, b], sparse + np.diag([1, 1, 2, 2, 9])),
        "twins in one objective": ([sparse, b], d),
        "a flat objective": ([a, 0 * a, b], d),
        "all flat": ([0 * a, 0 * a], d),
        "spare places": ([a[:3, :3], b[:3, :3]], d),
        "decimals": ([a / 4, b * 1000], d / 8),
        "one objective": ([a], d),
        "six objectives": random_matrices(5, 6),
        "one item": ([[[2]], [[3]]], [[5]]),
        "two items": random_matrices(2, 2),
        "64-bit deltas": ([a * 10**11 + b, c], d),
        "beyond 64 bits": ([a.astype(object) * 10**30, b], d),
    }


@pytest.mark.parametrize("name", small_problems())
def test_the_front_is_that_of_brute_force(name):
    problem = MultiQAP(*small_problems()[name])
    front = manychain.pareto(*small_problems()[name], steps=4000, chains=2, seed=1, run_steps=1)
    every = itertools.permutations(range(problem.n_places), problem.n_items)
    assert front.costs == front_by_definition(exact_costs(problem, p) for p in every)
    assert front.costs == [exact_costs(problem, p) for p in front.permutations]
    plain = manychain.pareto(problem, steps=4000, chains=2, seed=1, run_steps=1, backend="reference")
    assert plain.permutations == front.permutations


def test_any_floats_cost_what_the_single_problem_says():
    *flows, distance = np.random.default_rng(1).normal(size=(3, 9, 9))
    places = [np.random.default_rng(seed).permutation(9) for seed in range(20)]
    expected = [tuple(manychain.QAP(flow, distance).cost(p) for flow in flows) for p in places]
    assert MultiQAP(flows, distance).costs(places) == expected


def visited_states(problem, strategy, seed, chain, steps):
    """The chain by its definition, with every neighbour's costs counted afresh."""
    forms, n = dense_forms(problem), problem.n_places
    program, (net, gains, _) = strategy.program(n, len(forms), seed), weighting(strategy, forms)
    pairs = [(r, s) for r in range(n) for s in range(r)]
    units, p, step = np.array([int(form.scale) for form in forms]), np.zeros(n, int), 0

    def swapped(r, s):
        q = p.copy()
        q[[r, s]] = q[[s, r]]
        return q

    for run, length in enumerate(itertools.cycle(program.runs["steps"])):
        if len(net):
            weights = net[(run + (chain * 0x9E3779B9 % 2**32 * len(net) >> 32)) % len(net)]
        else:
            words = (random_word(seed, chain, HOST_STREAM + STREAMS, run, k) for k in range(len(forms)))
            weights = program.neg_log[[word & 0xFFFF for word in words]]
        factors = np.maximum(1, weights * gains >> 16)
        shuffle(p, seed, chain, step)
        yield p.tolist()
        for _ in range(length):
            if is_random_move(seed, chain, step, program.noise):
                p = swapped(*random_move(seed, chain, step, np.arange(n), n))
            else:
                costs = np.array(problem.costs([swapped(*pair) for pair in pairs])) - problem.costs([p])
                sums = costs // units @ factors
                ties = np.flatnonzero(sums == sums.min())
                p = swapped(*pairs[ties[chosen_tie(seed, chain, step, len(ties))]])
            yield p.tolist()
            if (step := step + 1) == steps:
                return


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize(("name", "n", "top"), [("lr", 19, 50), ("ld", 9, 50), ("constant", 7, 2)])
def test_the_archive_is_the_front_of_every_state_visited(name, n, top, backend, monkeypatch):
    for module in pareto_archive, pareto_backend:
        monkeypatch.setattr(module, "LEAST_ROOM", 2)  # so that it is full again and again
    problem = MultiQAP(*random_matrices(n, 3, top))
    strategy = Scheme(name, run_steps=3)
    states = sorted(p for chain in range(2) for p in visited_states(problem, strategy, 5, chain, 150))
    costs = problem.costs(states)
    front = manychain.pareto(
        problem, steps=150, chains=2, seed=5, strategy=name, run_steps=3, backend=backend
    )
    assert front.costs == front_by_definition(costs)
    assert front.permutations == [states[costs.index(point)] for point in front.costs]


def test_threads_change_nothing():
    matrices = random_matrices(14, 3, top=3)
    one, three = (manychain.pareto(*matrices, steps=9000, chains=5, seed=2, threads=each) for each in (1, 3))
    assert (one.costs, one.permutations, one.moves) == (three.costs, three.permutations, 45000)


def test_ctrl_c_gives_the_front_so_far_and_it_can_be_repeated(request):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    matrices = random_matrices(24, 3)
    front = manychain.pareto(
        *matrices, time=30, chains=3, seed=2, on_progress=lambda _: signal.raise_signal(signal.SIGINT)
    )
    again = manychain.pareto(*matrices, chains=3, seed=2, threads=1, stop_at=front.repeat[-1])
    assert front.stopped_by == "interrupt" and len(front) > 1
    assert (front.costs, front.permutations, front.moves) == (again.costs, again.permutations, again.moves)


def test_the_unit_of_an_objective_does_not_steer_the_search():
    (a, b), d = random_matrices(12, 2)
    plain, scaled = (manychain.pareto([a, b * unit], d, steps=300, chains=1, seed=1) for unit in (1, 1000))
    assert plain.permutations == scaled.permutations


def test_a_published_front(data):
    problem = load_mqap(data / "mqap/KC10-2fl-1uni.dat")
    exact = load_front(data / "mqap/KC10-2fl-1uni.PO", problem)
    assert manychain.pareto(problem, steps=100_000, chains=2, seed=1).costs == sorted(exact)


def test_strategies_have_the_papers_lengths():
    def lengths(*settings):
        return Scheme(*settings).program(10, 2, 0).runs["steps"].tolist()

    assert lengths("lr", 1)[:8] == [1, 1, 2, 1, 1, 2, 4, 1]
    assert lengths("ld", 1, 0.5)[:12] == [1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1]
    assert set(lengths("constant", 7)) == {7}
    tenths = [row for row in itertools.product(range(11), repeat=3) if sum(row) == 10]
    assert np.allclose(simplex_net(3, 10) / 65535, np.array(tenths) / 10, atol=1e-4)


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 400), st.sampled_from([3, 1000]))
def test_dominance_and_epsilon_agree_with_moocore(seed, objectives, count, top):
    points, reference = np.random.default_rng(seed).integers(0, top, (2, count, objectives))
    kept = points[non_dominated(points.tolist())]
    assert kept.tolist() == sorted(moocore.filter_dominated(points).tolist())
    ranges = np.arange(1, objectives + 1)
    expected = moocore.epsilon_additive(kept / ranges, ref=reference / ranges)
    assert additive_epsilon(kept, reference, ranges) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flows": np.eye(3)}, "list of matrices"),
        ({"flows": []}, "flows is empty"),
        ({"flows": [np.eye(3), np.eye(2)]}, r"flows\[1\] has shape"),
        ({"flows": [np.eye(3), np.full((3, 3), np.nan)]}, r"flows\[1\]\[0, 0\] is nan"),
        ({"distance": None}, "and a distance matrix"),
        ({"strategy": "luby"}, "unknown strategy"),
        ({"epsilon": 0.1}, "makes no sense with lr"),
        ({"strategy": "ld", "epsilon": 0.001, "flows": [np.eye(3)] * 4}, "raise epsilon"),
        ({"noise": 2}, "from 0 to 1"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(manychain.InputError, match=message):
        manychain.pareto(**{"flows": [np.eye(3)] * 2, "distance": np.eye(3), **change})

import itertools
from collections import Counter

import numpy as np
import pytest
from cases import SHAPES, TOPS, bits, brute_force, exact_cost, random_problem, run_chains

import manychain
from manychain.backends.comparison import first_difference
from manychain.chains.program import FOREVER
from manychain.chains.state import new_chains
from manychain.cpu import walk as tuned
from manychain.cpu.variant import LARGEST_TABLE
from manychain.cpu_ref import walk as plain
from manychain.methods.method import Setting
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.walks import Greedy, Tabu


def program_of(qap, **settings):
    return Greedy(**settings).begin(Setting(qap, 7, 1, None, 1000, None, None)).program


def assert_equal_to_reference(problem, steps=300):
    qap = dense_form(problem)
    backends = plain.walk_backend(qap, 1), tuned.walk_backend(qap, 1)
    for settings in {"luby_unit": 9}, {"noise": 0, "restarts": 70}, {"noise": 1, "restarts": "none"}:
        assert first_difference(*backends, program_of(qap, **settings), qap.size, 2, steps) is None, settings
    for method in Tabu(), Tabu(span=1, restarts=70), Tabu(span=40.5, restarts="none"):
        program = method.begin(Setting(qap, 7, 1, None, 1000, None, None)).program
        assert first_difference(*backends, program, qap.size, 2, steps) is None, method


def first_moves(problem, start, noise, count):
    """The solutions that many chains reach in one move from `start`, counted."""
    qap = dense_form(problem)
    chains = new_chains(count, qap.size, 1, qap.encode(start))
    tuned.walk_backend(qap, 1).advance(program_of(qap, noise=noise), chains, np.arange(count), FOREVER)
    return Counter(tuple(qap.decode(state)) for state in chains.current)


def neighbours(places):
    for r, s in itertools.combinations(range(len(places)), 2):
        swapped = list(places)
        swapped[r], swapped[s] = places[s], places[r]
        yield tuple(swapped)


def tied_problem(n):
    """Few distinct deltas, so that most moves are ties."""
    return random_problem(n, 1, "symmetric", diagonals=False)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("types", ["16/16", "16/32", "32/64"])
def test_each_width_of_deltas_and_symmetry(types, shape):
    assert_equal_to_reference(random_problem(19, TOPS[types], shape, diagonals=False))
    assert_equal_to_reference(
        random_problem(18, TOPS[types], shape, linear=True, negative=True, maximize=True)
    )


@pytest.mark.parametrize("n", [2, 3, 7, 15, 16, 17, 18, 32, 33, 50])
def test_sizes_around_whole_vectors(n):
    assert_equal_to_reference(random_problem(n, 300, linear=n % 2))
    assert_equal_to_reference(tied_problem(n))


def test_twins_spare_places_and_no_moves_at_all():
    full = random_problem(35, 300)
    assert_equal_to_reference(manychain.QAP(full.flow[:11, :11], full.distance, fixed={3: 20}))
    two_kinds = np.outer(np.arange(35) % 3 == 0, np.arange(35) % 3 == 0).astype(int)
    assert_equal_to_reference(manychain.QAP(two_kinds, tied_problem(35).distance))
    assert_equal_to_reference(manychain.QAP(np.zeros((35, 35)), full.distance))


def test_a_best_move_whose_delta_is_the_largest_of_its_type():
    problem = manychain.QAP(np.zeros((2, 2)), np.zeros((2, 2)), [[0, 1000], [2**15 - 1001, 0]])
    assert dense_form(problem).linear.dtype == np.int16
    assert_equal_to_reference(problem)


def test_a_move_is_any_of_the_best_swaps_with_equal_chances():
    problem, count = tied_problem(20), 4000
    # From a local optimum, where the best swaps gain nothing.
    qap = dense_form(problem)
    descent = run_chains(tuned.walk_backend(qap, 1), program_of(qap, noise=0, restarts="none"), 20, 1, 50)
    start = qap.decode(descent.best[0])
    costs = {each: exact_cost(problem, each) for each in neighbours(start)}
    best = {each for each, cost in costs.items() if cost == min(costs.values())}
    reached = first_moves(problem, start, 0, count)
    assert len(best) > 2 and set(reached) == best
    assert list(reached.values()) == pytest.approx([count / len(best)] * len(best), rel=0.25)


def test_noise_is_the_share_of_moves_that_are_any_swap():
    problem, start, count = random_problem(5, 300), list(range(5)), 10_000
    reached = first_moves(problem, start, 0.3, count)
    best, *others = sorted(neighbours(start), key=lambda each: exact_cost(problem, each))
    assert reached[best] / count == pytest.approx(0.73, abs=0.02)
    assert [reached[each] / count for each in others] == pytest.approx([0.03] * 9, abs=0.007)


def test_a_random_move_never_swaps_twins():
    full = random_problem(9, 300)
    reached = first_moves(manychain.QAP(full.flow[:2, :2], full.distance), [0, 1], 1, 2000)
    assert (0, 1) not in reached and len(reached) == 1 + 2 * 7


@pytest.mark.parametrize("options", [{}, {"linear": True, "maximize": True}, {"fixed": {2: 4}}])
def test_it_finds_the_optimum_of_brute_force(options):
    problem = random_problem(7, 300, **options)
    result = manychain.solve(problem, algorithm="greedy", steps=2000, seed=1)
    assert result.cost == exact_cost(problem, result.permutation) == brute_force(problem)
    assert result.accepted == result.proposals == 2000 * result.chains


def test_repeat_gives_a_timed_run_again_on_other_threads():
    problem = random_problem(17, 300)
    timed = manychain.solve(problem, algorithm="greedy", noise=0.25, time=0.1, chains=3, threads=2)
    flags = dict(zip(timed.repeat[::2], timed.repeat[1::2], strict=True))
    parse = {"--noise": float, "--seed": int, "--chains": int, "--plan": int, "--revision": int}
    options = {flag[2:].replace("-", "_"): parse.get(flag, str)(value) for flag, value in flags.items()}
    assert timed.stopped_by == "time" and options["noise"] == 0.25
    assert bits(manychain.solve(problem, threads=1, **options)) == bits(timed)


@pytest.mark.parametrize("noise", [-0.1, 1.5, float("nan"), "0.3", True])
def test_noise_must_be_a_probability(noise):
    with pytest.raises(manychain.InputError, match="noise"):
        Greedy(noise=noise)


def test_what_it_cannot_take_is_refused():
    large = random_problem(LARGEST_TABLE + 1, 9, "symmetric", diagonals=False)
    with pytest.raises(manychain.InputError, match="at most n = 1024, not 1025"):
        manychain.solve(large, algorithm="greedy", steps=1)
    with pytest.raises(manychain.BackendError, match="greedy does not run on cupy"):
        manychain.solve(random_problem(5), algorithm="greedy", backend="cupy")
    with pytest.raises(manychain.InputError, match="greedy takes only a QAP"):
        manychain.solve(manychain.TSP([[0, 1], [1, 0]]), algorithm="greedy")


def test_a_tabu_walk_makes_the_best_swap_that_its_bans_allow():
    """Against a walk in plain Python, on the user's own numbers. A span of 1 bans each return for one move."""
    problem = random_problem(9, 300, linear=True)
    qap, places, bans = dense_form(problem), tuple(range(9)), set()
    program = Tabu(span=1, restarts="none").begin(Setting(qap, 7, 1, None, 1000, None, None)).program
    chains, backend = new_chains(1, 9, 0, qap.encode(places), memory_cells=32), tuned.walk_backend(qap, 1)
    for chains.records["goal"] in range(1, 40):
        backend.advance(program, chains, np.arange(1), FOREVER)
        allowed = [each for each in neighbours(places) if not bans & set(enumerate(each))]
        before, places = places, min(allowed, key=lambda each: exact_cost(problem, each))
        bans = set(enumerate(before)) - set(enumerate(places))
        assert tuple(qap.decode(chains.current[0])) == places


def test_tenures_are_even_from_1_to_the_span():
    qap = dense_form(random_problem(30, 300))
    search = Tabu(span=5, restarts="none").begin(Setting(qap, 7, 200, 16, 16, None, None))
    search.advance(tuned.walk_backend(qap, 1), np.arange(200), FOREVER, True)
    tenures = Counter((search.chains.memory >> 20).ravel().tolist())
    assert sorted(tenures) == [1, 2, 3, 4, 5] and list(tenures.values()) == pytest.approx([1280] * 5, rel=0.1)


def test_tabu_keeps_rules_and_resumes_with_its_bans(tmp_path):
    plain = random_problem(7, 300)
    problem = manychain.QAP(plain.flow, plain.distance, forbidden={0: [1, 2]}, apart=[(1, 2, 100)])
    options = {"algorithm": "tabu", "span": 9, "luby_unit": 100, "chains": 2, "seed": 1}
    whole = manychain.solve(problem, steps=3000, **options)
    assert (
        not problem.broken_rules(whole.permutation)
        and whole.cost == manychain.solve(problem, time=1, prove=True).cost
    )
    manychain.solve(problem, steps=1234, checkpoint=tmp_path / "saved", **options)
    assert bits(manychain.solve(problem, steps=3000, checkpoint=tmp_path / "saved", **options)) == bits(whole)

import numpy as np
import pytest
from cases import bits, brute_force, random_problem

import manychain
from manychain.backends.choice import open_backend
from manychain.chains.backend import Parallelism
from manychain.chains.draws import host_words
from manychain.chains.state import NO_COST
from manychain.cpu.backend import cpu_backend
from manychain.methods.method import Setting
from manychain.methods.search import ALL
from manychain.problems.errors import ignore
from manychain.search.pilots import lazy_thermometer
from manychain.strategies.dense.auto.anneals import anneal
from manychain.strategies.dense.auto.breeding import PATIENCE, bear, cross, end_generation
from manychain.strategies.dense.auto.islands import Islands
from manychain.strategies.dense.auto.method import LEAST_SWEEPS, REVISION
from manychain.strategies.dense.auto.records import BREEDERS, MEMBERS, OPENERS, WALKERS, Population, Walkers
from manychain.strategies.dense.auto.walkers import admit, choose_span, judge_lead, set_out, share_of
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.strategy import kernels_of_auto

PROBLEM = random_problem(14, 300, linear=True)
QAP = dense_form(PROBLEM)
SPARE = np.zeros((3, 2 * MEMBERS), np.int32)


def permutations(seed, count):
    return np.argsort(host_words(seed, 0, count, QAP.size))


def islands(chains=48, steps=40_000, width=(3,)):
    thermometer = lazy_thermometer(QAP, cpu_backend(QAP, 1))
    return Islands(
        QAP, Setting(QAP, 1, chains, steps, chains * steps, None, thermometer, Parallelism(*width)), []
    )


def both_kernels():
    return open_backend("cpu", kernels_of_auto(QAP), 1, ignore)


def assert_same(first, second):
    for name, rows in first.state().items():
        assert np.array_equal(rows, second.state()[name]), name


@pytest.mark.parametrize("chains", [1, 3, 16, 100, 4096])
def test_a_steered_run_spends_its_steps_on_all_chains_with_the_same_bits_everywhere(chains):
    options = {"steps": 10 * LEAST_SWEEPS * QAP.moves // chains, "chains": chains, "seed": 1}
    result = manychain.solve(PROBLEM, threads=2, backend="cpu", **options)
    assert (result.stopped_by, result.chains, result.steps) == ("steps", chains, options["steps"])
    assert result.proposals == options["steps"] * chains
    assert bits(manychain.solve(PROBLEM, threads=1, backend="reference", **options)) == bits(result)


@pytest.mark.parametrize("width", [(3,), (24,), (3, 40, 8)])
def test_an_island_depends_on_its_work_alone(width):
    """Not on the other islands, on the stops on its way, or on whether its steering is compiled."""
    whole, apart = (
        islands(chains=48 if len(width) == 1 else 150, steps=200_000, width=width) for _ in range(2)
    )
    backend, work_limit = both_kernels(), 700_001 if len(width) == 1 else 6_000_001
    whole.advance(backend, np.arange(3), work_limit, True)
    assert whole.islands["walk_turns"].all() and whole.islands["typical"].max() < NO_COST
    assert (work_limit <= whole.due(np.arange(3))).all() and (whole.due(np.arange(3)) < ALL).all()
    for team in np.array([[2], [0], [1]]):
        part, backend.is_provisional = apart.take(team), team[0] == 0
        for stop in *np.sort(host_words(team[0], 0, 20) % work_limit), work_limit:
            part.advance(backend, np.arange(1), int(stop), True)
        apart.put(team, part.state())
    assert_same(whole, apart)


def test_a_wide_device_gets_a_job_for_every_chain():
    search = islands(chains=4096, steps=10**6, width=(2016,))
    assert (len(search.sizes), search.world.breadth, search.world.walks) == (256, MEMBERS, 8)
    search.advance(both_kernels(), np.arange(256), 1, True)
    assert (search.chains.records["goal"] > 0).all()


def test_a_wide_device_gets_wide_islands_with_no_more_jobs_than_it_runs_at_once():
    search, jobs = islands(chains=4096, steps=10**4, width=(2, 336, 28)), set()
    for work_limit in range(1, 2 * 10**7, 10**5):
        search.advance(both_kernels(), np.arange(1), work_limit, True)
        jobs.add((int(search.islands["whose"][0]), int(search.islands["jobs"][0])))
    assert len(search.sizes) == 2 and jobs == {(OPENERS, 336), (BREEDERS, 336), (WALKERS, 8)}


def test_several_islands_reach_the_optimum():
    problem = random_problem(7, 300, linear=True)
    assert manychain.solve(problem, steps=100_000, chains=64, seed=1).cost == brute_force(problem)


@pytest.mark.parametrize(("name", "steps"), [("tai25a", 10**7), ("tai64c", 10**6)])
def test_best_known_costs_are_reached(name, steps):
    result = manychain.solve(manychain.load(name), steps=steps, chains=16, seed=1, backend="cpu")
    assert result.gap_percent == 0


def test_other_bits_need_another_revision():
    result = manychain.solve(manychain.load("tai20a"), steps=100_000, chains=32, seed=1)
    assert (REVISION, result.accepted) == (9, 48976)


@pytest.mark.parametrize("stop_at", [None, "57:3xall,13x900"])
def test_a_repeat_of_another_revision_runs_as_long_and_says_so(stop_at):
    notices, budget = [], {"stop_at": stop_at} if stop_at else {"steps": 50_000}
    result = manychain.solve(PROBLEM, seed=1, chains=16, plan=800_000, on_notice=notices.append, **budget)
    assert result.proposals == 800_000 and sum("another version of auto" in each for each in notices) == 1
    notices.clear()
    options = {"seed": 1, "chains": 16, "plan": 800_000, "steps": 50_000, "revision": REVISION}
    assert bits(manychain.solve(PROBLEM, on_notice=notices.append, **options)) == bits(result)
    assert not any("another version" in each for each in notices)


def test_a_parameter_of_sa_makes_it_sa():
    options = {"steps": 10**6, "chains": 2, "seed": 1, "t_start": 9000, "t_end": 9000}
    assert bits(manychain.solve(PROBLEM, **options)) == bits(
        manychain.solve(PROBLEM, algorithm="sa", **options)
    )


def test_children_are_permutations_that_keep_half_of_one_parent_and_all_that_both_share():
    search, firsts, seconds = islands(), permutations(1, 200), permutations(2, 200)
    children = np.zeros_like(firsts)
    for parents_and_child in zip(firsts, seconds, children, strict=True):
        cross(search.world, search.islands[0], *parents_and_child, SPARE)
    assert (np.sort(children) == np.arange(QAP.size)).all()
    assert ((children == firsts).sum(axis=1) >= QAP.size // 2).all()
    assert (children == firsts)[firsts == seconds].all() and (children == seconds).mean() > 0.25


def test_an_island_keeps_its_best_and_starts_afresh_once_idle():
    search = islands()
    island, population = (
        search.islands[0],
        Population(search.members[0], search.member_costs[0], search.member_rungs[0]),
    )

    def generation(states, costs):
        for state, cost in zip(states, costs, strict=True):
            bear(island, population, state, cost, anneal(0, 0))
        end_generation(search.world, island, population, SPARE)

    generation(permutations(1, MEMBERS), np.arange(MEMBERS) * 2)
    children = permutations(2, MEMBERS)
    children[0] = permutations(1, MEMBERS)[0]  # like the best, and so worth less than any other
    generation(children, np.arange(MEMBERS) * 2 + 1)
    assert sorted(population.costs[:MEMBERS]) == [0, *range(2, MEMBERS + 1)]
    assert np.array_equal(population.states[population.costs.tolist().index(3)], children[1])
    for _ in range(PATIENCE):
        assert island["restarts"] == 0
        generation(permutations(3, MEMBERS), np.full(MEMBERS, 99))
    assert island["restarts"] == 1 and (population.costs[:MEMBERS] == NO_COST).all()


def test_a_child_takes_kinds_from_its_second_parent():
    """These parents differ only by trades of twins, so nothing is left to chance."""
    search, kinds = islands(), np.arange(QAP.size, dtype=np.int32) // 7 * 7
    world, child = search.world._replace(kinds=kinds, kept_by_chance=98), np.zeros(QAP.size, np.int32)
    for first in permutations(1, 50):
        cross(world, search.islands[0], first, np.roll(first.reshape(2, 7), 3, axis=1).ravel(), child, SPARE)
        assert np.array_equal(kinds[np.argsort(child)], kinds[np.argsort(first)])


@pytest.mark.parametrize(("age", "survives"), [(0, False), (10, True)])
def test_among_clusters_a_young_population_keeps_its_members_far_apart(age, survives):
    search, states = islands(), permutations(1, 2 * MEMBERS)
    states[1] = [*states[0, :7], *np.roll(states[0, 7:], 1)]  # half as the best
    population = Population(states, np.arange(2 * MEMBERS), np.zeros(2 * MEMBERS, np.int64))
    search.islands["age"] = age
    end_generation(search.world._replace(narrowing=10), search.islands[0], population, SPARE)
    assert (1 in population.costs[:MEMBERS]) == survives


def test_a_walk_sets_out_from_a_permutation_with_items_of_two_members():
    search, states = islands(), permutations(1, MEMBERS)
    walkers, child = Walkers(states, np.arange(MEMBERS)), np.zeros(QAP.size, np.int32)
    for _ in range(100):
        set_out(search.world, search.islands[0], walkers, child, SPARE)
        agrees = states == child
        assert sorted(child) == list(range(QAP.size))
        assert (agrees[:, None] | agrees).sum(axis=2).max() >= 0.6 * QAP.size


def test_a_walk_replaces_the_member_that_it_resembles_or_else_the_worst():
    world, states = islands().world, permutations(1, MEMBERS)
    walkers, near = Walkers(states.copy(), 10 * np.arange(MEMBERS)), states[3][[1, 0, *range(2, QAP.size)]]
    for state, cost in (near, 35), (near, 25), (permutations(2, 1)[0], 55), (permutations(3, 1)[0], 999):
        admit(world, walkers, state, cost, SPARE[0])
    assert walkers.costs.tolist() == [0, 10, 20, 25, *range(40, 150, 10), 55]
    assert np.array_equal(walkers.states[3], near)


@pytest.mark.parametrize("best", [0, 3])
def test_walkers_learn_their_span(best):
    search, kept = islands(), []
    island = search.islands[0]
    for island["walk_turns"] in range(1, 200):
        choose_span(search.world, island, abs(island["span"] - best))
        kept.append(int(island["kept_span"]))
    assert set(kept[100:]) == {best}


def test_the_side_that_keeps_leading_gets_ever_more_of_the_work():
    island, leads = islands().islands[0], []
    island["typical"], island["breeders_best"] = 1800, 1000
    for island["walkers_best"] in 1000, 1001, 950, 800, 950, 999, 1000:
        judge_lead(island)
        leads.append(int(island["lead"]))
    assert leads == [-1, -2, 0, 1, 2, 3, -1] and [share_of(each) for each in (-2, 0, 3, 99)] == [1, 1, 7, 20]


@pytest.mark.parametrize(("name", "sign"), [("tai50a", 1), ("skewed", -1)])
def test_auto_finds_out_whether_walks_lead(name, sign):
    uniform = manychain.load("tai50a")
    qap = dense_form(
        uniform if name == "tai50a" else manychain.QAP(uniform.flow**4 // 10**5, manychain.Grid(5, 10))
    )
    backend = open_backend("cpu", kernels_of_auto(qap), 1, ignore)
    search = Islands(
        qap, Setting(qap, 1, 16, None, 10**9, None, lazy_thermometer(qap, backend), Parallelism(1)), []
    )
    search.advance(backend, np.arange(1), 10**8, True)
    assert sign * search.islands["lead"][0] >= 3

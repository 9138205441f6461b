import numpy as np
import pytest
from cases import bits, brute_force, random_problem

import manychain
from manychain.chains.draws import host_words
from manychain.chains.state import NO_COST
from manychain.methods.auto.islands import MEMBERS, PATIENCE, Islands, cross
from manychain.methods.auto.jobs import HOLDS, anneal
from manychain.methods.auto.method import LEAST_SWEEPS, Teams
from manychain.methods.auto.walkers import Walkers
from manychain.problems.integer.form import integer_form

PROBLEM = random_problem(14, 300, linear=True)
QAP = integer_form(PROBLEM)


def permutations(seed, count):
    return np.argsort(host_words(seed, 0, count, QAP.size))


@pytest.mark.parametrize("chains", [1, 3, 16, 100, 4096])
def test_a_steered_run_spends_its_steps_on_all_chains_with_the_same_bits_everywhere(chains, monkeypatch):
    teams, learn = set(), Teams._learn
    monkeypatch.setattr(Teams, "_learn", lambda self: (teams.add(self.board.team), learn(self)))
    options = {"steps": 10 * LEAST_SWEEPS * QAP.moves // chains, "chains": chains, "seed": 1}
    result = manychain.solve(PROBLEM, threads=2, **options)
    assert len(teams) == 3 and result.stopped_by == "steps"
    assert (result.chains, result.steps, result.proposals) == (
        chains,
        options["steps"],
        options["steps"] * chains,
    )
    assert bits(manychain.solve(PROBLEM, threads=1, backend="reference", **options)) == bits(result)


def test_several_islands_reach_the_optimum():
    problem = random_problem(7, 300, linear=True)
    assert manychain.solve(problem, steps=100_000, chains=64, seed=1).cost == brute_force(problem)


@pytest.mark.parametrize(("name", "steps"), [("tai25a", 10**7), ("tai64c", 10**6)])
def test_best_known_costs_are_reached(name, steps):
    assert manychain.solve(manychain.load(name), steps=steps, chains=16, seed=1).gap_percent == 0


def test_a_parameter_of_sa_makes_it_sa():
    options = {"steps": 10**6, "chains": 2, "seed": 1, "t_start": 9000, "t_end": 9000}
    assert bits(manychain.solve(PROBLEM, **options)) == bits(
        manychain.solve(PROBLEM, algorithm="sa", **options)
    )


def test_children_are_permutations_that_keep_half_of_one_parent_and_all_that_both_share():
    firsts, seconds = permutations(1, 200), permutations(2, 200)
    children = cross(QAP, firsts, seconds, np.arange(200), host_words(3, 0, 200, QAP.size))
    assert (np.sort(children) == np.arange(QAP.size)).all()
    assert ((children == firsts).sum(axis=1) >= QAP.size // 2).all()
    assert (children == firsts)[firsts == seconds].all() and (children == seconds).mean() > 0.25


def test_an_island_keeps_its_best_and_starts_afresh_once_idle():
    islands, runs = Islands.empty(1, QAP.size), anneal(0, np.zeros(MEMBERS, int))
    islands.learn(runs, permutations(1, MEMBERS), np.arange(MEMBERS) * 2)
    islands.learn(runs, permutations(2, MEMBERS), np.arange(MEMBERS) * 2 + 1)
    assert sorted(islands.costs[0]) == list(range(MEMBERS))
    for _ in range(PATIENCE):
        assert islands.starts[0] == 0
        islands.learn(runs, permutations(3, MEMBERS), np.full(MEMBERS, 99))
    assert islands.starts[0] == 1 and (islands.costs == NO_COST).all()


def test_a_stuck_walker_is_warmed_and_a_lost_one_cooled():
    walkers = Walkers.at(permutations(1, 2))
    walkers.learn(QAP, np.stack([walkers.states[0], np.roll(walkers.states[1], 1)]))
    assert (walkers.holds - HOLDS // 2).tolist() == [1, -1]

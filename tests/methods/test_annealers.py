import collections
import itertools
import math

import numpy as np
import pytest
from cases import SHAPES, bits, brute_force, exact_cost, random_problem, run_chains
from scipy import stats

import manychain
from manychain.chains.program import FOREVER, assemble, hold
from manychain.cpu.backend import cpu_backend
from manychain.methods.cooling import LAWS, cool
from manychain.methods.method import Setting
from manychain.methods.restarts import luby_runs
from manychain.strategies.dense.integers.form import dense_form


@pytest.mark.parametrize("algorithm", ["auto", "sa", "hsa", "rsa"])
@pytest.mark.parametrize("shape", SHAPES)
def test_small_problems_reach_the_brute_force_optimum(algorithm, shape):
    for maximize in False, True:
        problem = random_problem(6, 300, shape, linear=True, negative=True, maximize=maximize)
        result = manychain.solve(problem, algorithm=algorithm, steps=20_000, chains=2, seed=1)
        assert result.cost == brute_force(problem) == exact_cost(problem, result.permutation)


def test_visits_at_a_fixed_temperature_follow_the_boltzmann_distribution():
    problem, temperature, count = random_problem(4, 9, linear=True), 60.0, 30_000
    qap = dense_form(problem)
    program = assemble([hold(temperature / qap.unit)], [FOREVER], size=4, seed=5, random_order=True)
    visits = collections.Counter(
        tuple(qap.decode(p)) for p in run_chains(cpu_backend(qap, 2), program, 4, count, 300).current
    )
    states = list(itertools.permutations(range(4)))

    def fit(temperature):
        weights = np.array([math.exp(-exact_cost(problem, p) / temperature) for p in states])
        return stats.chisquare([visits[p] for p in states], count * weights / weights.sum()).pvalue

    assert fit(temperature) > 0.001 > fit(temperature * 1.06)


def test_temperatures_are_in_units_of_the_reported_cost():
    plain = random_problem(9, 300)
    scaled = manychain.QAP(plain.flow * 1024, plain.distance)
    results = [
        manychain.solve(problem, algorithm="sa", t_start=t, t_end=t, steps=5000, chains=2, seed=1)
        for problem, t in [(plain, 20_000), (scaled, 20_000 * 1024), (scaled, 20_000)]
    ]
    assert results[0].accepted == results[1].accepted > 2 * results[2].accepted


def per_step(schedule):
    return np.repeat(schedule.temperatures, schedule.steps)


def test_cooling_laws_follow_their_formulas():
    k = np.arange(100)
    alpha, beta = 0.01 ** (1 / 99), (500 - 5) / (99 * 500 * 5)
    expected = {
        "geometric": 500 * alpha**k,
        "modified-geometric": 496 * (1 / 496) ** (k / 99) + 4,
        "lundy-mees": list(itertools.accumulate(k[1:], lambda t, _: t / (1 + beta * t), initial=500.0)),
        "linear": 500 - 5 * k,
        "logarithmic": 500 * math.log(2) / np.log(k + 2),
        "c-over-age": 500 / (k + 1),
    }
    for law in LAWS:
        assert per_step(cool(law, 500.0, 5.0, 100)) == pytest.approx(expected[law])
        assert set(per_step(cool(law, 7.0, 7.0, 1000))) == {7.0}
        assert len(per_step(cool(law, 500.0, 5.0, 54_321))) == 54_321


def test_luby_lengths():
    runs = luby_runs(10)
    assert [runs.lengths[i] for i in runs.sequence[:15]] == [
        10 * k for k in (1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8)
    ]


def program_of(method, qap, steps):
    return method.begin(Setting(qap, 1, 1, steps, steps, None, thermometer=None)).program


def walk(program, steps):
    """The temperature of each step of the first run."""
    temperatures, segment = [], program.segments[program.runs[0]["segment"]]
    while len(temperatures) < steps:
        temperatures += [segment["mantissa"] * 2.0 ** (12 - segment["shift"])] * segment["steps"]
        segment = program.segments[segment["next"]]
    return np.array(temperatures[:steps])


def test_hsa_is_one_outer_anneal_and_its_inner_ones():
    qap = dense_form(random_problem(9, 300))
    method = manychain.HSA(inner_anneals=4, t_start=400, t_end=4, restarts=1400)
    temperatures = walk(program_of(method, qap, 10**6), 1400)
    assert temperatures[[0, 999, 1000, 1099, 1100, 1399]] == pytest.approx([400, 40, 40, 4, 40, 4])
    again = walk(
        program_of(manychain.HSA(inner_anneals=4, t_start=400, t_end=4, restarts="none"), qap, 1400), 2800
    )
    assert again == pytest.approx(np.tile(temperatures, 2))


def test_rsa_restarts_after_its_patience():
    qap = dense_form(manychain.QAP(np.zeros((5, 5)), np.zeros((5, 5))))
    program = program_of(manychain.RSA(patience=10, t_start=5, t_end=0, restarts="none"), qap, 95)
    chain = run_chains(cpu_backend(qap, 1), program, 5, 1, 95).records[0]
    assert chain["work"] == 95 + 10 * program.restart_work and chain["segment"] == 4


@pytest.mark.parametrize("cooling", LAWS)
@pytest.mark.parametrize("restarts", ["luby", "none", 700])
@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa"])
def test_every_schedule_gives_the_same_bits_on_both_back_ends(algorithm, restarts, cooling):
    options = {
        "algorithm": algorithm,
        "restarts": restarts,
        "cooling": cooling,
        "steps": 4000,
        "chains": 2,
        "seed": 3,
    }
    cpu, reference = (
        manychain.solve(random_problem(10, 300), backend=name, **options) for name in ("cpu", "reference")
    )
    assert bits(cpu) == bits(reference) and cpu.proposals == 8000


def test_default_anneals_melt_the_heaviest_items(data):
    problem = manychain.load(data / "qaplib" / "tai50b.dat")
    result = manychain.solve(problem, algorithm="hsa", restarts="none", chains=8, steps=2 * 10**7, seed=1)
    assert np.mean(result.chain_costs) < 1.0005 * result.best_known

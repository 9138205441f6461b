import itertools
import math

import numpy as np
import pytest

import manychain
from examples import one_variable, permanent
from manychain.backends.model_checks import try_out
from manychain.chains.draws import MOVE_STREAM, START_STREAM
from manychain.chains.models.random import Random
from manychain.gpu.numba_cuda import device as numba_device
from tests.gpu.numba_cuda.doubles import CompiledDevice

HEIGHTS = one_variable.random_function()
LINE = {role: getattr(one_variable, role) for role in ("start", "cost", "propose", "delta", "apply")}


def line(data=HEIGHTS, **changes):
    return manychain.Model(1, data=data, **{**LINE, "moves": 2, **changes})


def random(chain, stream=START_STREAM, step=0, seed=5):
    return Random(np.uint64(seed), chain, stream, step, np.zeros(1, np.int64))


def outcome(result):
    return result.cost, result.permutation, result.chain_costs, result.accepted, result.proposals


def test_a_chain_is_the_plain_python_walk():
    """At temperature 0, with the user's functions and the draws run by the interpreter."""
    lowest = []
    for chain in range(20):
        x = [0]
        one_variable.start(HEIGHTS, x, random(chain))
        for step in range(9):
            point = one_variable.propose(HEIGHTS, x, random(chain, MOVE_STREAM, step))
            x[0] = point if HEIGHTS[point] <= HEIGHTS[x[0]] else x[0]
        lowest.append(HEIGHTS[x[0]])
    result = manychain.solve(
        line(), algorithm="sa", restarts="none", t_start=0, t_end=0, chains=20, steps=9, seed=5
    )
    assert result.chain_costs == lowest


@pytest.mark.emulated
@pytest.mark.parametrize("algorithm", ["auto", "sa", "hsa", "rsa"])
def test_thousands_of_chains_have_the_same_bits_on_each_back_end(algorithm, monkeypatch):
    monkeypatch.setattr(numba_device, "open_device", lambda: CompiledDevice(multiprocessors=4))
    cpu, reference, cuda = (
        manychain.solve(line(), algorithm=algorithm, chains=2000, steps=60, seed=3, backend=backend)
        for backend in ("cpu", "reference", "numba-cuda")
    )
    assert outcome(cpu) == outcome(reference) == outcome(cuda)
    assert cuda.backend == "numba-cuda" and len(set(cpu.chain_costs)) > 3
    assert cpu.cost == HEIGHTS.min() == HEIGHTS[cpu.permutation[0]]


def test_costs_have_64_bits_and_a_start_is_kept():
    huge = HEIGHTS * 2**45 + 1
    result = manychain.solve(line(huge), start=[huge.argmin()], steps=5, seed=1)
    assert result.cost == huge.min() and result.best_known is None


def test_what_runs_only_qap_says_so():
    with pytest.raises(manychain.BackendError, match=r"does not run on cupy; use .*numba-cuda"):
        manychain.solve(line(), backend="cupy", steps=1)
    with pytest.raises(manychain.InputError, match="greedy takes only a QAP"):
        manychain.solve(line(), algorithm="greedy", steps=1)


def test_draws_are_uniform():
    def shuffled(chain):
        items = [0, 1, 2]
        random(chain).shuffle(items)
        return tuple(items)

    for draws in [shuffled(k) for k in range(1200)], [random(k).pair(3) for k in range(1200)]:
        counts = [draws.count(each) for each in set(draws)]
        assert len(counts) == 6 and min(counts) > 150
    assert 0.45 < np.mean([random(k).uniform() for k in range(500)]) < 0.55


def beyond(heights, x):
    return heights[x[0] + 1000]


def moving_delta(heights, x, point):
    x[0] = point
    return 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"cost": lambda h, x: math.comb(4, x[0])},
            r"cost does not compile: .*comb.*test_model.py, line \d+",
        ),
        ({"cost": lambda h, x: missing}, "cost does not compile: name 'missing' is not defined"),  # noqa: F821
        ({"cost": lambda h, x: len(np.zeros(3))}, "cost does not compile: it makes a new array"),
        ({"cost": lambda h, x: h[x[0]] / 7}, "cost must return an integer"),
        ({"cost": lambda h, x: beyond(h, x)}, "cost fails with IndexError"),
        ({"cost": lambda x: 0}, r"needs cost\(data, state\), but has cost\(x\)"),
        ({"apply": None}, "apply must be a plain function"),
        ({"propose": lambda h, x, random: None}, "propose must return a move"),
        ({"delta": lambda h, x, point: h[x[0]] - h[point]}, "delta disagrees with its cost: delta gives"),
        ({"delta": moving_delta}, "delta changes the state"),
        ({"scratch": 3}, "scratch and prepare go together"),
        ({"data": {"names": ["a"]}}, r"data\['names'\] must be an array"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(changes, message):
    with pytest.raises(manychain.InputError, match=message) as caught:
        manychain.solve(line(**changes), steps=10, backend="cpu")
    assert "\n" not in str(caught.value)


def test_a_rare_wrong_delta_passes_the_trial_and_is_still_caught():
    def start(data, x, random):
        x[0] = random.below(5000)

    def delta(data, x, point):
        return data.below[point] - data.below[x[0]] + (point == 1234)

    model = line(
        {"below": np.arange(5000)},  # also the name of a method of `random`
        start=start,
        cost=lambda data, x: data.below[x[0]],
        propose=lambda data, x, random: min(x[0] + 1, 4999),
        delta=delta,
        maximize=True,
    )
    try_out(model)
    with pytest.raises(manychain.InputError, match=r"deltas add up to \d+ at the state .* but cost gives"):
        manychain.solve(model, t_start=0, t_end=0, restarts="none", chains=50, steps=5000, seed=1)


def by_definition(n, ones):
    return sum(all(n * i + j in ones for i, j in enumerate(p)) for p in itertools.permutations(range(n)))


def test_the_permanent_example_against_its_definition():
    result = manychain.solve(permanent.largest_permanent(4, 9), chains=8, steps=2000, seed=1)
    largest = max(by_definition(4, ones) for ones in itertools.combinations(range(16), 9))
    assert result.cost == by_definition(4, result.permutation) == largest

    blocks = [14 * i + j for i in range(14) for j in range(14) if i // 3 == j // 3]
    assert permanent.largest_permanent().cost(blocks) == 6**4 * 2

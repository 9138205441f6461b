import itertools
import json

import numpy as np
import pytest

import manychain
from manychain.chains.models.random import Random
from manychain.commands.main import main
from manychain.gpu.numba_cuda import device as numba_device
from manychain.problems import tsp
from tests.gpu.numba_cuda.doubles import CompiledDevice


def distances(n):
    upper = np.triu(np.random.default_rng(n).integers(-50, 1000, (n, n)), 1)
    return upper + upper.T


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8])
def test_the_shortest_tour_is_that_of_brute_force(n):
    d = distances(n)
    tours = ((0, *rest) for rest in itertools.permutations(range(1, n)))
    shortest = min(sum(d[tour[k - 1], tour[k]] for k in range(n)) for tour in tours)
    assert manychain.solve(manychain.TSP(d), steps=5000, chains=4, seed=1).cost == shortest


@pytest.mark.parametrize("nearest", [0, 3])
def test_each_move_keeps_the_length_and_the_places_right(nearest):
    problem, tour, place_of, moves = (
        manychain.TSP(distances(7), nearest=nearest),
        np.arange(7),
        np.arange(7),
        set(),
    )
    for step in range(600):
        random = Random(np.uint64(1), 0, 1, step, np.zeros(1, np.int64))
        moves.add(move := tsp.propose(problem.data, tour, random, place_of))
        expected = problem.cost(tour) + tsp.delta(problem.data, tour, move, place_of)
        tsp.apply(problem.data, tour, move, place_of)
        assert problem.cost(tour) == expected and list(place_of) == list(np.argsort(tour))
    assert moves == set(itertools.combinations(range(7), 2))


@pytest.mark.emulated
def test_each_back_end_has_the_same_bits(monkeypatch):
    monkeypatch.setattr(numba_device, "open_device", CompiledDevice)
    problem = manychain.TSP(distances(30))
    results = [
        manychain.solve(
            problem, algorithm="rsa", patience=40, chains=300, steps=2000, seed=2, backend=backend
        )
        for backend in ("cpu", "reference", "numba-cuda")
    ]
    assert len({(*r.permutation, *r.chain_costs, r.accepted) for r in results}) == 1


@pytest.mark.parametrize(
    ("distance", "message"),
    [
        ([[0, 1], [2, 0]], "from city 0 to 1 .* is 1, and back is 2"),
        ([[0, 0.5], [0.5, 0]], "whole numbers"),
        ([[0, 1, 2]], "square"),
        ([[0, 2**62], [2**62, 0]], "overflow"),
    ],
)
def test_bad_distances(distance, message):
    with pytest.raises(manychain.InputError, match=message):
        manychain.TSP(distance)


def test_the_command_line_solves_saves_repeats_and_evaluates(data, tmp_path, capsys, monkeypatch):
    def run(*words):
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.setenv("MANYCHAIN_DATA", str(data))
    files = [tmp_path / f"best.{suffix}" for suffix in ("tour", "sln", "json")]
    result = run("gr24", "--target", "best", "--steps", "1e6", "--seed", 1, *(f"--output={f}" for f in files))
    assert (result["cost"], result["gap_percent"], result["stopped_by"]) == (1272, 0, "target")
    assert run(data / "tsplib/gr24.tsp", *result["repeat"])["permutation"] == result["permutation"]
    for file in files:
        assert run("evaluate", "gr24.tsp", file)["permutation"] == result["permutation"]
    assert main(["gr24", "--fix", "0=1"]) == main(["evaluate", "gr24", ",".join("0" * 24)]) == 2

import copy
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import brute_force, exact_cost, random_problem
from scipy import optimize, sparse

import manychain
from manychain import quadratic_assignment

PROBLEM = random_problem(7, 100)
A, B = PROBLEM.flow, PROBLEM.distance
LARGE = random_problem(40, 100)


def assign(a=A, b=B, method="faq", **options):
    return quadratic_assignment(a, b, method, {"rng": 1, **options})


@pytest.fixture
def nug12(data):
    return manychain.load(next((data / "qaplib").rglob("nug12.dat")))


@pytest.mark.parametrize("method", ["faq", "2OPT"])
@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("match", [None, [[5, 0], [1, 6]], [2, 3]])
def test_the_optimum_is_found(method, maximize, match):
    fixed = {} if match is None else dict(np.atleast_2d(match).tolist())
    result = assign(method=method, maximize=maximize, partial_match=match)
    assert result.fun == brute_force(manychain.QAP(A, B, None, fixed, maximize))
    assert result.fun == np.trace(A.T @ B[result.col_ind][:, result.col_ind])
    assert all(result.col_ind[item] == place for item, place in fixed.items())


def test_the_result_is_read_by_key_or_attribute_and_can_be_sent_on():
    result = pickle.loads(pickle.dumps(copy.deepcopy(assign())))
    assert set(result) == set(optimize.quadratic_assignment(A, B, options={"rng": np.random.default_rng()}))
    assert result["col_ind"] is result.col_ind and result["nit"] == result.nit > 0
    assert not hasattr(result, "x")


def test_int32_does_not_overflow(nug12):
    assert assign(*((30000 * m).astype(np.int32) for m in (nug12.flow, nug12.distance))).fun == 520200000000


@pytest.mark.parametrize("method", ["faq", "2opt"])
def test_a_partial_match_may_come_in_any_order(nug12, method):
    result = assign(nug12.flow, nug12.distance, method, partial_match=[[5, 0], [1, 7]])
    assert result.col_ind[[5, 1]].tolist() == [0, 7] and result.fun == exact_cost(nug12, result.col_ind)


@pytest.mark.parametrize("factor", [1e-9, 1e9, np.pi * 1e-9])
def test_the_scale_does_not_matter(nug12, factor):
    result = assign(nug12.flow * factor, nug12.distance * factor)
    assert exact_cost(nug12, result.col_ind) == 578
    assert result.fun == pytest.approx(578 * factor**2, rel=1e-14, abs=0)


def test_the_default_effort_beats_faq():
    peer = optimize.quadratic_assignment(LARGE.flow, LARGE.distance, options={"rng": np.random.default_rng()})
    assert assign(LARGE.flow, LARGE.distance).fun < peer.fun


def legacy_global(seed):
    np.random.seed(seed)


@pytest.mark.parametrize(
    "make", [int, np.random.default_rng, np.random.RandomState, np.random.SeedSequence, legacy_global]
)
def test_the_same_rng_gives_the_same_answer(make):
    first, again, other = (
        assign(LARGE.flow, LARGE.distance, rng=make(seed), steps=500).col_ind.tolist() for seed in (1, 1, 2)
    )
    assert first == again != other


def test_a_guess_is_a_start_and_a_match_overrides_it():
    best = assign(LARGE.flow, LARGE.distance, steps=200_000)
    guess = np.column_stack([np.arange(40), best.col_ind])[::-1]
    for start in {"partial_guess": guess}, {"P0": 0.5 * np.eye(40)[best.col_ind] + 0.5 / 40}:
        assert assign(LARGE.flow, LARGE.distance, steps=1, **start).fun <= best.fun
    result = assign(partial_guess=[[0, 1], [2, 3], [4, 4]], partial_match=[[0, 3]], steps=1)
    assert result.col_ind[0] == 3 and sorted(result.col_ind) == list(range(7))


def test_empty_single_and_fully_matched_problems():
    empty = assign(np.empty((0, 0)), np.empty((0, 0)))
    assert (empty.col_ind.size, empty.fun, empty.nit) == (0, 0, 0)
    assert assign(3, [4]).fun == 12
    places = [3, 1, 0, 6, 5, 2, 4]
    full = assign(partial_match=list(enumerate(places))[::-1])
    assert (full.col_ind.tolist(), full.fun, full.nit) == (places, exact_cost(PROBLEM, places), 0)


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.int8,
        np.uint8,
        np.float16,
        np.asfortranarray,
        sparse.csr_matrix,
        sparse.coo_array,
        pd.DataFrame,
        lambda matrix: pd.DataFrame(matrix).astype("Int8"),
        lambda matrix: pd.DataFrame(matrix).iloc[:, ::-1],
    ],
)
def test_any_kind_of_matrix_works_and_is_left_alone(convert):
    given = convert(A.copy()), convert(B.copy())
    before = copy.deepcopy(given)
    result = assign(*given, maximize=True)
    assert result.fun == exact_cost(PROBLEM, result.col_ind) == assign(maximize=True).fun
    for now, then in zip(given, before, strict=True):
        assert (now != then).nnz == 0 if sparse.issparse(now) else np.array_equal(now, then)
        assert not isinstance(now, np.ndarray) or now.flags.writeable


def test_graphs_of_bools_are_matched():
    graph, order = A > 50, [3, 1, 0, 6, 5, 2, 4]
    assert assign(graph, graph[order][:, order], maximize=True).fun == graph.sum()


@pytest.mark.parametrize(
    ("a", "b", "method", "options"),
    [
        (A[:3], B, "faq", {}),
        (A, B[:3], "faq", {}),
        ([], [], "faq", {}),
        (np.ones((2, 2, 2)), np.ones((2, 2, 2)), "faq", {}),
        (A, B[:3, :3], "faq", {}),
        *(
            (A, B, "2opt", {name: pairs})
            for name in ("partial_match", "partial_guess")
            for pairs in (
                np.ones((8, 2)),
                [[1, 2, 3]],
                np.ones((2, 2, 2)),
                [[-1, 0]],
                [[7, 0]],
                [[1, 2], [1, 3]],
            )
        ),
        *((A, B, "faq", {"P0": start}) for start in ("center", np.eye(3), np.ones((7, 7)))),
        (A, B, "faq", {"maxiter": 0}),
        (A, B, "faq", {"maxiter": 1.5}),
        (A, B, "faq", {"tol": 0}),
    ],
)
def test_bad_input_gets_the_error_that_scipy_gives(a, b, method, options):
    with pytest.raises((ValueError, TypeError)) as theirs:
        optimize.quadratic_assignment(a, b, method, {"rng": np.random.default_rng(), **options})
    with pytest.raises(theirs.type) as ours:
        quadratic_assignment(a, b, method, options)
    assert str(ours.value) == str(theirs.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "fak"}, "faq"), ({"rng": "x"}, "seed"), ({"partial_match": [[0.5, 1]]}, "whole")],
)
def test_other_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        assign(**options)


def test_only_unknown_options_warn():
    with pytest.warns(optimize.OptimizeWarning, match="Unknown solver options: maximise"):
        assign(maximise=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert assign(P0="randomized", shuffle_input=True, maxiter=5, tol=0.1, time=0.05).fun == assign().fun


def test_scipy_is_not_needed():
    code = (
        "import sys; sys.modules['scipy'] = None; from manychain import quadratic_assignment as q;"
        "print(q([[0, 3], [1, 0]], [[0, 2], [5, 0]]).fun)"
    )
    root = Path(__file__).parents[1]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True) == "11\n"

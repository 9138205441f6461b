"""Every layout is tried, in Python's own numbers, and no bound may pass the best of them."""

import itertools

import numpy as np
import pytest
from cases import random_problem, ruled_problem
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import manychain
from manychain import QAP, Grid
from manychain.proofs import branching, convex
from manychain.proofs.assignment import least_assignment
from manychain.proofs.form import proof_form
from manychain.proofs.prover import Proof, Prover
from manychain.proofs.semidefinite import Splitting
from manychain.proofs.symmetry import symmetries

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def ranked_layouts(problem):
    """Those that keep the rules, best first, with their costs."""
    places, n = range(problem.n_places), problem.n_items
    shared = problem.capacity is not None
    layouts = itertools.product(places, repeat=n) if shared else itertools.permutations(places, n)
    kept = [(problem.cost(each), list(each)) for each in layouts if not problem.broken_rules(each)]
    return sorted(kept, reverse=problem.maximize)


def numbers(rng, shape, kind):
    small = rng.integers(-4, 5, shape)
    return {
        "small": small,
        "few values": rng.integers(2, size=shape),
        "large": rng.integers(-(10**8), 10**9, shape),
        "huge": small.astype(object) * 10**30 + rng.integers(3, size=shape).astype(object),
        "decimals": small * 0.1,
        "floats": rng.normal(size=shape),
        "many scales": rng.random(shape) * 10.0 ** rng.integers(-20, 12, shape),
    }[kind]


KINDS = st.sampled_from(["small", "few values", "large", "huge", "decimals", "floats", "many scales"])


@st.composite
def problems(draw):
    seed = draw(st.integers(0, 10**6))
    rng, n = np.random.default_rng(seed), draw(st.integers(3, 6))
    if draw(st.integers(0, 2)) == 0:
        try:
            return QAP(**ruled_problem(seed, min(n, 5)))
        except manychain.InputError:
            assume(False)
    places = draw(st.integers(n, 6))
    flow, distance = numbers(rng, (n, n), draw(KINDS)), numbers(rng, (places, places), draw(KINDS))
    if draw(st.booleans()):
        flow, distance = flow + flow.T, distance + distance.T
    if draw(st.integers(0, 2)) == 0:
        distance = draw(st.sampled_from([Grid(2, 3), Grid(6, wrap=True)]))
    linear = numbers(
        rng, (n, getattr(distance, "size", places) if isinstance(distance, Grid) else places), draw(KINDS)
    )
    fixed = {1: 2} if draw(st.integers(0, 3)) == 0 else {}
    return QAP(flow, distance, linear if draw(st.integers(0, 2)) == 0 else None, fixed, draw(st.booleans()))


def proof_from(problem, cost, layout):
    proof = Proof(problem, layout, cost, True)
    return proof, Prover(proof, problem.broken_rules, 2)


@settings(max_examples=250)
@given(problems(), st.sampled_from(["depth first", "split", "split, with no room to wait"]), st.booleans())
def test_the_tree_finds_the_optimum_from_a_poor_or_a_good_start(problem, way, from_the_worst):
    assume(ranked := ranked_layouts(problem))
    runner_up = next((each for each in ranked if each[0] != ranked[0][0]), ranked[0])
    proof, prover = proof_from(problem, *(ranked[-1] if from_the_worst else runner_up))
    with pytest.MonkeyPatch.context() as patch:
        if way != "depth first":
            patch.setattr(branching, "EFFORT", 0)
            patch.setattr(branching, "MOST_WAITING", 10**6 if way == "split" else 2)
        prover.try_briefly(600, lambda: False)
    assert proof.is_optimal and proof.cost == proof.bound == ranked[0][0]
    assert problem.cost(proof.solution) == proof.cost and not problem.broken_rules(proof.solution)


@settings(max_examples=120)
@given(problems())
def test_no_bound_passes_the_optimum(problem):
    assume(ranked := ranked_layouts(problem))
    form, relaxed = proof_form(problem), proof_form(problem, with_rules=False)
    assume(form.size > 2)
    halves = list(itertools.islice(convex.convex_bounds(relaxed), 30)) if convex.applies(relaxed) else []
    splitting = Splitting(relaxed)
    for steps in 0, 5, 200:
        for _ in range(steps):
            splitting.step()
        halves.append(splitting.bound())
    bounds = list(map(relaxed.user_bound, halves))

    # A tree that is stopped after every task, until it finds its first layout.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(branching, "EFFORT", 0)
        found = []
        tree = branching.Branching(form, form.halves(form.dense.encode(ranked[-1][1])), found.append)
        tree.run(1, lambda: True)
        while tree.bound is not None and not found:
            bounds.append(form.user_bound(tree.bound))
            tree.run(1, iter([False, True]).__next__)
    optimum = ranked[0][0]
    assert all(bound >= optimum if problem.maximize else bound <= optimum for bound in bounds)


def test_the_splitting_closes_the_gap_of_a_small_problem():
    problem = random_problem(6, 20, "symmetric")
    form = proof_form(problem)
    splitting = Splitting(form)
    for _ in range(600):
        splitting.step()
    assert form.user_bound(splitting.bound()) == ranked_layouts(problem)[0][0]


@pytest.mark.parametrize("size", [1, 2, 7, 40])
@pytest.mark.parametrize("top", [3, 10**12])
def test_assignments_equal_scipys(size, top):
    costs = np.random.default_rng(size).integers(-top, top, (size, size))
    least, row_in = least_assignment(costs)
    assert least == costs[linear_sum_assignment(costs)].sum() == costs[row_in, np.arange(size)].sum()


@pytest.mark.parametrize(
    ("places", "options", "maps"),
    [
        (Grid(3, 3), {}, 8),
        (Grid(3, 4), {}, 4),
        (Grid(2, 2, 2, 2), {}, 384),
        (Grid(3, 3), {"fixed": {0: 1}}, 2),
        (Grid(3, 3), {"forbidden": {0: [0], 1: [1]}}, 1),
        (Grid(3, 3).rows(0, 9) + 1e-13 * np.eye(9, k=1), {}, 1),  # which rounding would hide
    ],
)
def test_the_symmetries_of_places_are_found(places, options, maps):
    form = proof_form(QAP(random_problem(7).flow, places, **options))
    assert len(symmetries(form)[0 if form.dense.exchanged else 1].maps) == maps

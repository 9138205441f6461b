"""Sizes and capacities in floats, against brute force in fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import manychain

ALLOWED = 1 + Fraction(1, 2**36)  # times a capacity, as the manual says
AMOUNTS = st.builds(
    lambda part, power: part * 10.0**power, st.sampled_from([1, 1 / 3, 0.1, 1 / 7]), st.integers(-6, 6)
)
NUDGES = st.sampled_from([1, 1, 1 + 1e-13, 1 - 1e-13, 1 - 1e-9, 1 + 1e-9, 0.9, 2])


def fits(sizes, capacities, layout):
    loads = [Fraction(0)] * len(capacities)
    for size, place in zip(sizes, layout, strict=True):
        loads[place] += Fraction(size)
    return all(load <= Fraction(most) * ALLOWED for load, most in zip(loads, capacities, strict=True))


def solved(**problem):
    """Return the result; or None with whether the refusal claims that no layout exists."""
    try:
        problem = manychain.QAP(**problem)
        return manychain.solve(problem, steps=3000, chains=2, seed=1, prove=True, time=2), False
    except manychain.InputError as error:
        return None, "found no layout" not in str(error)


@st.composite
def nearly_full(draw):
    """Each capacity is the load of a planted layout, give or take a hair."""
    places = draw(st.integers(2, 3))
    sizes = draw(st.lists(AMOUNTS, min_size=3, max_size=6))
    if draw(st.booleans()):
        sizes = [sizes[0]] * len(sizes)
    planted = [draw(st.integers(0, places - 1)) for _ in sizes]
    loads = np.bincount(planted, sizes, places)
    return sizes, [(load or draw(AMOUNTS)) * draw(NUDGES) for load in loads.tolist()]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(nearly_full(), st.integers(0, 99))
def test_no_claim_is_false(room, seed):
    (sizes, capacities), rng = room, np.random.default_rng(seed)
    n, m = len(sizes), len(capacities)
    flow, distance, linear = (rng.integers(9, size=shape) for shape in [(n, n), (m, m), (n, m)])
    costs = [
        (flow * distance[np.ix_(layout, layout)]).sum() + linear[range(n), layout].sum()
        for layout in itertools.product(range(m), repeat=n)
        if fits(sizes, capacities, layout)
    ]
    result, is_called_impossible = solved(
        flow=flow, distance=distance, linear=linear, sizes=sizes, capacity=capacities
    )
    assert not (costs and is_called_impossible)
    if result is not None:
        assert fits(sizes, capacities, result.permutation)
        assert result.bound is None or result.bound <= min(costs)
        assert not result.optimal or result.cost == min(costs)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(AMOUNTS, st.sampled_from([999, 1000]), NUDGES)
def test_a_thousand_items_share_a_place_beside_a_far_larger_one(size, count, nudge):
    """Place 0 is free of charge, so the optimum fills it."""
    n, capacities = 1005, [count * size * nudge, 1e12 * min(1, size)]
    held = min(n, int(Fraction(capacities[0]) * ALLOWED / Fraction(size)))
    result, _ = solved(
        flow=np.zeros((n, n)), distance=np.zeros((2, 2)), linear=[[0, 1]] * n, sizes=size, capacity=capacities
    )
    assert fits([size] * n, capacities, result.permutation)
    assert result.bound is None or result.bound <= n - held <= result.cost


@pytest.mark.parametrize(("load", "is_broken"), [(1 + 2**-37, False), (1 + 2**-35, True)])
def test_the_checker_allows_one_part_in_2_to_the_36(load, is_broken):
    problem = manychain.QAP(np.ones((3, 3)), 1 - np.eye(2), sizes=[0.5, load - 0.5, 1e9], capacity=[1, 1e12])
    assert bool(problem.broken_rules([0, 0, 1])) == is_broken

"""Check a layout against the rules exactly, by the user's own numbers.

Searches and proofs do their own arithmetic, so that a mistake in theirs cannot pass this check.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from manychain.problems.matrices import is_whole
from manychain.problems.room import FLOAT_BITS
from manychain.problems.rules.moves import count_moves
from manychain.problems.rules.rule import TOLERANCE, PairRule, PlaceRule, Rule, all_rules
from manychain.problems.statement import Statement

# A load below this share of its capacity needs no exact sum, since a sum of 2²⁰ floats errs by less than 1e-9.
SURELY_FITS = 1 - 1e-9


def broken_rules(problem: Statement, solution: Sequence[int]) -> list[str]:
    """Return a short description of each rule, capacity or limit on moves that a layout breaks."""
    broken = [rule.text(problem) for rule in unkept(problem, all_rules(problem), solution)]
    for place, load, most in overfilled(problem, solution):
        broken.append(f"at most {most:.12g} at {problem.place_label(place)}, which has {load:.12g}")
    if problem.max_moves is not None and count_moves(problem, solution) > problem.max_moves:
        broken.append(f"at most {problem.max_moves} moved")
    return broken


def overfilled(problem: Statement, solution: Sequence[int]) -> list[tuple[int, float, float]]:
    """Return each place that holds too much, with its load and its capacity."""
    places, (sizes, capacities) = np.array(solution), problem.given_room
    sizes = np.ones(problem.n_items, np.int64) if sizes is None else sizes
    capacities = np.ones(problem.n_places, np.int64) if capacities is None else capacities
    if is_whole(sizes) and is_whole(capacities):
        loads = np.zeros(problem.n_places, np.int64)
        np.add.at(loads, places, sizes)
        return [
            (place, loads[place], capacities[place]) for place in np.flatnonzero(loads > capacities).tolist()
        ]
    # Sum the nearly full places again in fractions. A load may exceed its capacity by one part in 2^FLOAT_BITS,
    # so that three thirds fit into 1.
    is_close = np.bincount(places, sizes, problem.n_places) > SURELY_FITS * capacities
    exact = dict.fromkeys(np.flatnonzero(is_close).tolist(), Fraction(0))
    for place, size in zip(places[is_close[places]].tolist(), sizes[is_close[places]].tolist(), strict=True):
        exact[place] += Fraction(size)
    return [
        (place, float(load), capacities[place])
        for place, load in exact.items()
        if load > Fraction(capacities[place].item()) * (1 + Fraction(1, 2**FLOAT_BITS))
    ]


def unkept(problem: Statement, rules: Sequence[Rule], solution: Sequence[int]) -> list[Rule]:
    """Return the rules that the layout breaks. Distances are looked up all at once, which is far quicker."""
    pairs = [rule for rule in rules if isinstance(rule, PairRule)]
    a = np.array([solution[rule.first] for rule in pairs], np.int64)
    b = np.array([solution[rule.second] for rule in pairs], np.int64)
    lengths = zip(pairs, problem.between(a, b).tolist(), problem.between(b, a).tolist(), strict=True)
    return [
        *(rule for rule in rules if isinstance(rule, PlaceRule) and not rule.holds(solution)),
        *(rule for rule, *both_ways in lengths if not all(_keeps(rule, each) for each in both_ways)),
    ]


def _keeps(rule: PairRule, distance: int | float) -> bool:
    """Return whether a distance keeps a pair rule. Python compares integers and floats of any size exactly."""
    slack = TOLERANCE * abs(rule.limit) if isinstance(distance, float) else 0
    return distance <= rule.limit + slack if rule.is_together else distance >= rule.limit - slack

"""Kernels with which the host measures a whole state between anneals: its cost, its broken rules, its distances.

A state holds each item's place. A *level* (level.py) is the problem at one degree of coarsening. Its first
`level.turns` items are the real ones, which take turns to move. Any others are dummies for spare places. Its
`terms` are graphs of flows, each with its distances, and list every edge from both ends. Places are numbered
along the *curve*, which keeps near ones together. Adding 0 widens an index to 64 bits, so that numba compiles a
function for one type only.

`tests/strategies/sparse/test_sparse_search.py` checks `cost` against exact recounts, and the searches that use
the other kernels against brute force.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel
from manychain.strategies.sparse.chain import costs
from manychain.strategies.sparse.chain.level import NOBODY, Level
from manychain.strategies.sparse.chain.rules import breach, may_be_best
from manychain.strategies.sparse.chain.steps import find_held


def is_solution(level: Level, state: np.ndarray) -> bool:
    """Return whether the state keeps the capacities and the rules on pairs.

    Every item must already be at a place that its rules allow. On a coarse level the answer is always yes.
    """
    return _is_solution(level, state, np.zeros(level.places.size, np.int64))


def cost_with_rules(level: Level, state: np.ndarray) -> float:
    """Return the state's cost plus the price of its broken rules, at the prices that an anneal begins with."""
    # `strictness` is the factor on the rules' prices at each temperature of an anneal, and 0 is the first.
    return cost(level, state) + float(level.rules.strictness[0]) * breaches(level, state)


@kernel
def breaches(level: Level, state: Any) -> int:
    """Return the total price of the broken rules, not yet multiplied by the factor `rules.strictness`.

    A rule on a pair counts from both ends.
    """
    total = 0
    for item in range(level.turns):
        # Price the item where it stands. No other item moves with it (NOBODY), so the last argument is unused.
        total += breach(level, state, item, state[item] + 0, NOBODY, 0)
    return total


@kernel
def cost(level: Level, state: Any) -> int:
    return costs.cost(level, state)


@kernel
def strain(level: Level, state: Any) -> tuple[int, int]:
    """Return the sum of the edges' positive costs, and the absolute sum of their negative costs.

    They measure how much cost the edges hold, whatever its sign (see ../cycles/annealing.py).
    """
    paid = gained = 0
    for term in level.terms:
        for item in range(level.turns):
            for edge in range(term.flow.starts[item], term.flow.starts[item + 1]):
                if term.flow.targets[edge] < item:
                    each = costs.edge_cost(term, edge, state[item] + 0, state[term.flow.targets[edge]] + 0)
                    paid += max(0, each)
                    gained -= min(0, each)
    return paid, gained


@kernel
def measure_hops(level: Level, lengths: Any) -> None:
    """Fill `lengths` with an even sample of the distances between consecutive places on the curve."""
    places = level.terms[0].places
    hops = len(places.near.starts) - 2  # one less than the number of places
    for number in range(len(lengths) if hops else 0):
        place = number * hops // len(lengths)
        lengths[number] = abs(costs.distance(places, place, place + 1))


@kernel
def measure_edges(level: Level, state: Any, lengths: Any) -> None:
    """Fill `lengths` with an even sample of the distances between items that have a flow."""
    flow, places, item = level.terms[0].flow, level.terms[0].places, 0
    for number in range(len(lengths)):
        edge = number * len(flow.targets) // len(lengths)
        while flow.starts[item + 1] <= edge:
            item += 1
        lengths[number] = costs.distance(places, state[item] + 0, state[flow.targets[edge]] + 0)


@kernel
def _is_solution(level: Level, state: Any, held: Any) -> bool:
    # `held` is scratch that gets each place's load, or its item where places have no capacities. `may_be_best`
    # is the test of capacities and rules that a chain makes before it records a best state.
    find_held(level, state, held)
    return may_be_best(level, state, held)

"""Compute the cost of a state, and the delta of a move in time proportional to the moving items' degrees.

A *level* is the problem at one degree of coarsening, and `level.py` defines its arrays. Its first `turns` items
are real, and the rest fill spare places. The cost is the sum of the *terms*, each a graph of flows with its
distances, and of the *own costs*, which depend on one item's place alone. A move (r, place, s) takes item r to
the place, and item s, unless that is NOBODY, to r's old place.

`p` holds each item's place. Adding 0 to one of its entries widens that to 64 bits, so that numba compiles a
function for one type only. `tests/strategies/sparse/test_sparse_search.py` checks costs against exact recounts,
and `manychain verify` checks that the back ends agree.
"""

import math
from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.edges import find_edge
from manychain.strategies.sparse.chain.level import (
    EUCLIDEAN,
    GRAPH,
    LINE,
    NOBODY,
    TABLE,
    TREE,
    Geometry,
    Level,
    Move,
    Own,
    SparseTerm,
)


@portable_part
def distance(places: Geometry, first: int, second: int) -> int:
    kind, a, b = places.kind, first, second
    if len(places.numbers):  # this term numbers the places in an order of its own
        a, b = places.numbers[first], places.numbers[second]
    if kind == LINE:
        return abs(a - b) * places.spacing
    if kind == TABLE:  # `near.starts` has one entry more than there are places
        return places.table[a * (len(places.near.starts) - 1) + b]
    total = 0
    if kind == TREE:  # the highest bit in which two codes differ tells the smallest group that holds both
        while (places.points[a] ^ places.points[b]) >> total:
            total += 1
        return places.by_bits[total]
    if kind == GRAPH:
        if a == b and len(places.loops):
            return places.loops[a]
        edge = find_edge(places.near, a, b)
        return places.near.weights[edge] if edge >= 0 else 0
    # The remaining kinds have coordinates: EUCLIDEAN, or MANHATTAN with axes that may wrap round.
    for axis in range(places.axes):
        apart = abs(places.points[a * places.axes + axis] - places.points[b * places.axes + axis])
        total += apart * apart if kind == EUCLIDEAN else min(apart, places.periods[axis] - apart)
    return int(math.sqrt(float(total)) + 0.5) if kind == EUCLIDEAN else total


@portable_part
def edge_cost(term: SparseTerm, edge: int, place: int, other_place: int) -> int:
    """Return the cost of the flows both ways along an edge, with its source at `place`."""
    total = term.flow.weights[edge] * distance(term.places, place, other_place)
    if len(term.back):
        total += term.back[edge] * distance(term.places, other_place, place)
    return total


@portable_part
def loop_cost(term: SparseTerm, item: int, place: int) -> int:
    """Return the cost of the item's flow to itself at this place."""
    return term.loops[item] * distance(term.places, place, place) if len(term.loops) else 0


@portable_part
def own_cost(own: Own, item: int, place: int) -> int:
    """Return what the item pays at this place wherever the other items are."""
    entry = find_edge(own.listed, item, place)
    total = own.listed.weights[entry] if entry >= 0 else 0
    return total + own.table[item, place] if item < len(own.table) else total


@portable_part
def cost(level: Level, p: Any) -> int:
    total = 0
    for item in range(level.turns):
        total += own_cost(level.own, item, p[item] + 0)
    for term in level.terms:
        for item in range(level.turns):
            total += loop_cost(term, item, p[item] + 0)
            for edge in range(term.flow.starts[item], term.flow.starts[item + 1]):
                if term.flow.targets[edge] < item:
                    total += edge_cost(term, edge, p[item] + 0, p[term.flow.targets[edge]] + 0)
    return total


@portable_part
def count_movers(move: Move) -> int:
    return 1 if move[2] == NOBODY else 2


@portable_part
def mover(p: Any, move: Move, which: int) -> tuple[int, int, int]:
    """Return the move's first item (`which` is 0) or its second (1), with its old place and its new one."""
    r, place, s = move
    return (s, place, p[r] + 0) if which else (r, p[r] + 0, place)


@portable_part
def term_change(term: SparseTerm, p: Any, move: Move) -> int:
    """Return what the move would add to the cost of one term.

    With q for the places after the move, and apart from loops, that is the sum over the moving items' edges of

        edge_cost(q[item], q[other]) − edge_cost(p[item], p[other]).
    """
    r, _, s = move
    change = 0
    for which in range(count_movers(move)):
        item, old, new = mover(p, move, which)
        change += loop_cost(term, item, new) - loop_cost(term, item, old)
        for edge in range(term.flow.starts[item], term.flow.starts[item + 1]):
            other = term.flow.targets[edge]
            if other != r:  # the edge between the two moving items counts only once
                there = p[other] + 0
                change += edge_cost(term, edge, new, old if other == s else there)
                change -= edge_cost(term, edge, old, there)
    return change


@portable_part
def special_change(level: Level, p: Any, move: Move) -> int:
    """Return what the move would add to the own costs and the extra terms."""
    change = 0
    for which in range(count_movers(move)):
        item, old, new = mover(p, move, which)
        change += own_cost(level.own, item, new) - own_cost(level.own, item, old)
    for number in range(1, len(level.terms)):
        change += term_change(level.terms[number], p, move)
    return change


@portable_part
def delta(level: Level, p: Any, move: Move) -> int:
    return term_change(level.terms[0], p, move) + special_change(level, p, move)

"""Convert a problem's terms and own costs to the search's numbering, and to integers of one common unit.

A *term* is one graph of flows with its distances. An *own cost* depends on one item's place alone: it is a linear
cost, or a move cost for leaving the item's current place. The search numbers places along the *curve*, an order
that keeps near ones together. `manychain/strategies/sparse/chain/level.py` defines the resulting arrays.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import adjacency, both_ways, entries
from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import is_whole, largest
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rules.bans import OUTLIER, are_bans, bans
from manychain.problems.scaling import COST_LIMIT, Part, in_one_unit
from manychain.problems.terms import numbers_of
from manychain.strategies.sparse.chain.level import (
    GRAPH,
    NO_NUMBERS,
    NO_TABLE,
    TABLE,
    Geometry,
    Own,
    SparseTerm,
)
from manychain.strategies.sparse.form.geometry import Placed

LIMIT = COST_LIMIT // 16  # the largest cost; coarse levels need room to count distances in sixteenths


class Numbering(NamedTuple):
    """The search's numbers for the user's items and places."""

    items: np.ndarray  # the search's number for each of the user's items
    places: np.ndarray  # the position on the curve of each of the user's places
    exchanged: bool  # whether the user's places serve as the items here, and the items as the places


class Costs(NamedTuple):
    """A problem's costs as the search counts them, and the way back to the user's units."""

    terms: tuple[SparseTerm, ...]
    own: Own
    scale: Fraction  # the user's cost is scale · (the search's cost + offset)
    offset: int
    bound: int  # an upper bound on the absolute value of the search's cost
    is_exact: bool  # whether the search's cost gives the user's exactly
    is_capped: bool  # whether `_capped` has clipped some own costs


def costs_of(problem: QAP, terms: list[tuple[Graph, Placed]], numbering: Numbering) -> Costs:
    """Return the problem's costs as integers that the search minimises.

    The costs of a maximised problem are negated. A move cost becomes a reward for staying in place, and the sum
    of all move costs goes into the offset.
    """
    # Part(values, factor, times) adds at most times · factor · its largest value to a cost.
    parts = [Part(flow.weights, places.unit, places.longest * len(flow.weights)) for flow, places in terms]
    given = _without_bans(problem), _moving(problem)
    own = _capped(given, parts, problem.n_items)
    parts += [Part(each, Fraction(1), problem.n_items) for each in own]
    (*weights, linear, moving), unit, is_rounded = in_one_unit(parts, LIMIT)
    sign, is_capped = -1 if problem.maximize else 1, own is not given
    is_exact = problem.is_whole and all(places.is_exact for _, places in terms)
    sizes = zip((*weights, linear, moving), parts, strict=True)
    return Costs(
        tuple(_term(*term, sign * each, numbering) for term, each in zip(terms, weights, strict=True)),
        _own(problem, linear, moving, numbering),
        scale=sign * unit,
        offset=int(moving.sum()),
        bound=sum(largest(values) * part.times for values, part in sizes),
        is_exact=is_exact and not (is_rounded or is_capped),
        is_capped=is_capped,
    )


def _without_bans(problem: QAP) -> np.ndarray:
    """Return the linear costs with 0 for those that forbid a place, which are enforced as rules."""
    if problem.given_linear is None:
        return NO_NUMBERS
    costs = numbers_of(problem.given_linear)
    return np.where(are_bans(costs, problem.maximize), 0, costs) if bans(problem) else costs


def _moving(problem: QAP) -> np.ndarray:
    """Return each item's move cost, which is 0 for an item that has no current place."""
    if problem.move_cost is None:
        return NO_NUMBERS
    return np.where(np.array(problem.current) == NOWHERE, 0, problem.move_cost)


def _capped(own: tuple[np.ndarray, ...], terms: list[Part], n_items: int) -> tuple[np.ndarray, ...]:
    """Clip any own costs that dwarf all other costs, to a size at which they still outweigh the rest.

    At full size they would force so large a unit that the other costs round to 0. Where nothing needs clipping,
    the result is the very object `own`.
    """
    # A cost dwarfs another if it is more than OUTLIER times as large.
    top = max(map(largest, own))
    if top * n_items <= LIMIT // OUTLIER and all(map(is_whole, own)):
        return own
    flows = sum(Fraction(largest(part.values)) * part.factor * part.times for part in terms)
    # The cap is 4 times a bound on all other costs together: the flows, and the own costs up to `usual`. Raising
    # it may make more own costs count as usual, so it is raised until they stay the same.
    cap, lower = 4 * flows, None
    while 0 < cap * OUTLIER < top:
        usual = max(largest(each[abs(each) <= float(min(cap * OUTLIER, 10**300))]) for each in own)
        if usual == lower:
            most = int(cap) + 1
            return tuple(np.clip(each, -most, most) if largest(each) > most else each for each in own)
        cap, lower = 4 * (flows + n_items * Fraction(usual)), usual
    return own


def _term(graph: Graph, places: Placed, weights: np.ndarray, numbering: Numbering) -> SparseTerm:
    """Return one term in the search's numbering. `weights` holds the graph's flows as integers."""
    size, geometry = len(numbering.items), places.geometry
    sources, targets = numbering.items[graph.sources], numbering.items[graph.targets]
    is_loop, loops = sources == targets, NO_NUMBERS
    if is_loop.any() and _has_loops(geometry):
        loops = np.zeros(size, np.int64)
        loops[sources[is_loop]] = weights[is_loop]
    # A term whose own curve differs from the search's needs its own number for each of the search's places.
    if not np.array_equal(numbering.places[places.order], np.arange(len(places.order))):
        geometry = geometry._replace(numbers=np.argsort(places.order)[np.argsort(numbering.places)])
    if places.is_symmetric:  # The two flows of a pair then add up to one weight.
        pairs = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        return SparseTerm(adjacency(size, *pairs, np.tile(weights, 2)), geometry, loops=loops)
    order = np.lexsort((targets, sources))
    flow, back = both_ways(size, sources[order], targets[order], weights[order])
    return SparseTerm(flow, geometry, back, loops)


def _has_loops(places: Geometry) -> bool:
    """Return whether some place may have a distance to itself other than 0."""
    if places.kind == TABLE:
        return bool(places.table[:: places.size + 1].any())  # the diagonal of the flat table
    return places.kind == GRAPH and len(places.loops) > 0


def _own(problem: QAP, linear: np.ndarray, moving: np.ndarray, numbering: Numbering) -> Own:
    """Return the linear costs and the rewards for staying in place, in the search's numbering."""
    items = np.flatnonzero(moving)
    places, costs = np.array(problem.current or [], np.int64)[items], -moving[items]
    table: np.ndarray = NO_TABLE
    given, sign = problem.given_linear, -1 if problem.maximize else 1
    if isinstance(given, Graph):
        items, places = np.concatenate([items, given.sources]), np.concatenate([places, given.targets])
        costs = np.concatenate([costs, sign * linear])
    elif given is not None:
        spare, order = [(0, 0), (0, problem.n_places - problem.n_items)], np.argsort(numbering.places)
        # If places serve as items, transpose the costs, and add columns of zeros to make them square.
        rows = np.pad(linear.T, spare) if numbering.exchanged else linear
        table = np.empty(rows.shape, np.int64)
        for row, item in zip(rows, numbering.items, strict=False):
            table[item] = sign * row[order]
    if numbering.exchanged:
        items, places = places, items
    shape = len(numbering.items), len(numbering.places)
    listed = entries(shape, numbering.items[items], numbering.places[places], costs)
    return Own(listed, table)

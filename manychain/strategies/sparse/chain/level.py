"""A sparse problem at one degree of coarsening, in the arrays that kernels read.

Places are numbered along the *curve*, an order that keeps near ones together. A place is *open* to an item if the
rules allow the item there, and otherwise *closed*. A *tie* is a rule on the distance between two items. A *term*
is one graph of flows with its distances. A *segment* of a chain's program is its steps at one temperature. An
array that a problem does not need is empty.
"""

from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency

# These kinds of `Geometry` say how a distance is computed.
LINE, MANHATTAN, EUCLIDEAN, TREE, TABLE, GRAPH = range(6)
NO_NUMBERS = np.zeros(0, np.int64)
NO_TABLE = np.zeros((0, 0), np.int64)
NOBODY = -1  # no item, or no place

# A move names an item, its new place, and the item that takes its old place (or NOBODY).
Move = tuple[int, int, int]


class Geometry(NamedTuple):
    """The places of one term, numbered along the curve, and the means to compute their distances."""

    kind: int
    # This lists each place's nearest places, and may have no edges. For places that were given as a graph it has
    # the edges in either direction, each with the weight of the outgoing one.
    near: Adjacency
    # Each place has `axes` coordinates here. In a TREE it has one code, whose bit fields number its groups.
    points: np.ndarray = NO_NUMBERS
    axes: int = 0
    periods: np.ndarray = NO_NUMBERS  # the length at which each axis wraps round
    by_bits: np.ndarray = NO_NUMBERS  # a TREE's distance, by the bit length of the XOR of two codes
    table: np.ndarray = NO_NUMBERS.astype(np.int32)  # a TABLE's distances, row by row
    loops: np.ndarray = NO_NUMBERS  # a GRAPH's distance from each place to itself
    spacing: int = 1  # a LINE's distance between consecutive places
    # An extra term may order its places differently. This then gives its number for each place of the level.
    numbers: np.ndarray = NO_NUMBERS

    @property
    def size(self) -> int:
        return self.near.size


class SparseTerm(NamedTuple):
    """One term of the cost: Σ_{i>j} (flow[i,j]·distance[p[i],p[j]] + back[i,j]·distance[p[j],p[i]]).

    An item also pays its entry in `loops` times its place's distance to itself.
    """

    flow: Adjacency  # each edge, listed from both ends; where distances are symmetric, its two flows summed
    places: Geometry
    back: np.ndarray = NO_NUMBERS  # each edge's flow the other way; empty where distances are symmetric
    loops: np.ndarray = NO_NUMBERS  # each item's flow to itself


class Own(NamedTuple):
    """The own costs, which depend on one item's place alone. Each is the sum of its entries in both fields."""

    listed: Adjacency  # sparse costs, as edges from items to places
    table: np.ndarray = NO_TABLE  # dense costs, with a row for each item and a column for each place


class PlaceSets(NamedTuple):
    """Sets of places, each stored as runs of consecutive places in order along the curve.

    Set k has the runs starts[k] to starts[k + 1] − 1. Run r has the places firsts[r] to lasts[r], inclusive.
    """

    starts: np.ndarray = np.zeros(1, np.int64)
    firsts: np.ndarray = NO_NUMBERS
    lasts: np.ndarray = NO_NUMBERS


class Rules(NamedTuple):
    """The rules of a level, each with a price for every unit of distance by which it is broken.

    Prices weigh on whether a move is accepted, and are no part of the cost.
    """

    # Edges lead from items to their sets in `open_places`, and the weights are prices. On the finest level an
    # item has at most one set.
    confined: Adjacency
    tied: Adjacency  # the ties between items; the price is positive for `together`, and negative for `apart`
    limits: np.ndarray = NO_NUMBERS  # the distance limit of each edge of `tied`
    open_places: PlaceSets = PlaceSets()
    least_breach: int = 0  # a distance added to every broken tie, so that near misses are mended too
    strictness: np.ndarray = np.ones(1)  # the factor on all prices, for each segment of the program


class Capacities(NamedTuple):
    """The sizes of items and the capacities of places, where places are shared, and the price of overloads.

    If `sizes` is empty, each place holds one item, and each spare place holds a dummy item. The last three fields
    have an entry for each segment of the program. A move's *span* is the distance between its two places.
    `with_room` in `rules.py` divides the delta by it, so that near and far places anneal at one temperature.
    """

    sizes: np.ndarray = NO_NUMBERS
    capacities: np.ndarray = NO_NUMBERS
    grain: int = 0  # an overload counts in units of 2 to this power
    threshold: int = 0  # added to one factor of the squared overload, so that a slight one counts too
    least_span: np.ndarray = np.ones(1)  # the least span that a delta is divided by
    most_span: np.ndarray = np.ones(1)  # the greatest span that a delta is divided by
    pressure: np.ndarray = np.ones(1)  # the price of a squared overload


class Level(NamedTuple):
    """The task of a chain: to minimise the terms and the own costs, within the rules and the capacities."""

    terms: tuple[SparseTerm, ...]  # the first guides the moves, and rules go by its distances
    own: Own
    rules: Rules
    room: Capacities
    is_special: np.ndarray  # for each item, whether it has rules, own costs or flows in an extra term
    turns: int  # the number of items that propose moves; any after them are the dummy items of spare places
    is_finest: bool = True  # if so, no item goes to a closed place, and only a solution can be the best
    reach: int = 1  # a jump along the curve covers up to 2 to this power places
    local: int = 0  # how many proposals in 16 look near the item itself; most others look near a neighbour

    @property
    def flow(self) -> Adjacency:
        return self.terms[0].flow

    @property
    def places(self) -> Geometry:
        return self.terms[0].places

    @property
    def size(self) -> int:
        """The number of items, including dummy ones."""
        return len(self.is_special)

    @property
    def shares_places(self) -> bool:
        return len(self.room.sizes) > 0

    def state_of(self, places: np.ndarray) -> np.ndarray:
        """Return the chain's state: each item's place, and then the last item at each shared place."""
        latest = np.zeros(len(self.room.capacities), np.int32)
        if self.shares_places:
            np.maximum.at(latest, places, np.arange(self.size, dtype=np.int32))
        return np.concatenate([places.astype(np.int32), latest])


def new_level(terms: tuple[SparseTerm, ...], own: Own, rules: Rules, room: Capacities, turns: int) -> Level:
    """Return a level made of these parts, with `is_special` worked out."""
    is_special = np.full(terms[0].flow.size, own.table.size > 0)
    for lists in own.listed, rules.confined, rules.tied, *(term.flow for term in terms[1:]):
        if len(lists.targets):
            is_special |= np.diff(lists.starts) > 0
    for term in terms[1:]:
        is_special[np.flatnonzero(term.loops)] = True
    return Level(terms, own, rules, room, is_special, turns)


def no_edges(size: int) -> Adjacency:
    return Adjacency(np.zeros(size + 1, np.int64), NO_NUMBERS.astype(np.int32), NO_NUMBERS)

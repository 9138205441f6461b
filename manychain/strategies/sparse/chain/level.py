"""A sparse problem at one level of detail, as kernels read it."""

from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency

LINE, MANHATTAN, EUCLIDEAN, TREE, TABLE, GRAPH = range(6)  # how a distance is found
NO_NUMBERS = np.zeros(0, np.int64)
NO_TABLE = np.zeros((0, 0), np.int64)
NOBODY = -1

# An item, its new place, and the item that takes its old one, or NOBODY.
Move = tuple[int, int, int]


class Geometry(NamedTuple):
    """Places, numbered along a curve that keeps near ones together."""

    kind: int
    near: (
        Adjacency  # each place's nearest, or none; of a GRAPH, its edges either way, weighted as they go out
    )
    points: np.ndarray = (
        NO_NUMBERS  # `axes` coordinates for each place; of a TREE, its groups' numbers as bits
    )
    axes: int = 0
    periods: np.ndarray = NO_NUMBERS  # of each axis
    by_bits: np.ndarray = NO_NUMBERS  # of a TREE: the distance, by the highest bit in which two places differ
    table: np.ndarray = NO_NUMBERS.astype(np.int32)  # all distances, row by row
    loops: np.ndarray = NO_NUMBERS  # of a GRAPH: each place's distance to itself, or none
    spacing: int = 1  # of a LINE
    numbers: np.ndarray = NO_NUMBERS  # of an extra term's places: the number here of each place of the level

    @property
    def size(self) -> int:
        return self.near.size


class SparseTerm(NamedTuple):
    """Σ_{i>j} (flow[i,j]·distance[p[i],p[j]] + back[i,j]·distance[p[j],p[i]]).

    An item with a loop also pays that times its place's distance to itself.
    """

    flow: Adjacency  # holds each edge both ways
    places: Geometry
    back: np.ndarray = NO_NUMBERS  # for each edge, the flow against it; none where distances are symmetric
    loops: np.ndarray = NO_NUMBERS


class Own(NamedTuple):
    """What an item pays at a place by itself: the sum of these two."""

    listed: Adjacency  # from items to places
    table: np.ndarray = NO_TABLE


class PlaceSets(NamedTuple):
    """Sets of places. Set k has the runs starts[k] to starts[k + 1] − 1, in order along the curve."""

    starts: np.ndarray = np.zeros(1, np.int64)
    firsts: np.ndarray = NO_NUMBERS
    lasts: np.ndarray = NO_NUMBERS


class Rules(NamedTuple):
    """A broken rule has a price for each unit of distance that it is broken by. That is no part of the cost."""

    confined: Adjacency  # from items to sets of `open_places`, with prices; a finest item has at most one
    tied: Adjacency  # between items; the price is positive for `together`, and negative for `apart`
    limits: np.ndarray = NO_NUMBERS  # for each tie
    open_places: PlaceSets = PlaceSets()
    least_breach: int = 0  # a distance that every broken tie counts on top, so that near misses are mended
    strictness: np.ndarray = np.ones(1)  # times the prices, in each segment of the program


class Capacities(NamedTuple):
    """Without sizes, each place holds one item, and spare places have items of their own."""

    sizes: np.ndarray = NO_NUMBERS
    capacities: np.ndarray = NO_NUMBERS
    grain: int = 0  # an overload counts in units of 2 to this power
    threshold: int = 0  # in those units; it makes a slight overload count
    least_span: np.ndarray = np.ones(1)  # in each segment of the program; see `with_room`
    most_span: np.ndarray = np.ones(1)
    pressure: np.ndarray = np.ones(1)  # times a squared overload, in each segment of the program


class Level(NamedTuple):
    """Minimise the terms and the own costs, within the rules and the room."""

    terms: tuple[SparseTerm, ...]  # the first guides the moves, and rules go by its distances
    own: Own
    rules: Rules
    room: Capacities
    is_special: np.ndarray  # for each item, whether it has rules, own costs or flows in an extra term
    turns: int  # the first so many items take turns; the others only stand for spare places
    is_finest: bool = True  # then no item goes to a closed place, and only solutions count as a best
    reach: int = 1  # a move goes up to 2 to this power along the curve
    local: int = 0  # so many proposals in 16 look near the item itself, and most others near a neighbour

    @property
    def flow(self) -> Adjacency:
        return self.terms[0].flow

    @property
    def places(self) -> Geometry:
        return self.terms[0].places

    @property
    def size(self) -> int:
        return len(self.is_special)

    @property
    def shares_places(self) -> bool:
        return len(self.room.sizes) > 0

    def state_of(self, places: np.ndarray) -> np.ndarray:
        """For the items at these places."""
        latest = np.zeros(len(self.room.capacities), np.int32)
        if self.shares_places:
            np.maximum.at(latest, places, np.arange(self.size, dtype=np.int32))
        return np.concatenate([places.astype(np.int32), latest])


def new_level(terms: tuple[SparseTerm, ...], own: Own, rules: Rules, room: Capacities, turns: int) -> Level:
    is_special = np.full(terms[0].flow.size, own.table.size > 0)
    for lists in own.listed, rules.confined, rules.tied, *(term.flow for term in terms[1:]):
        if len(lists.targets):
            is_special |= np.diff(lists.starts) > 0
    for term in terms[1:]:
        is_special[np.flatnonzero(term.loops)] = True
    return Level(terms, own, rules, room, is_special, turns)


def no_edges(size: int) -> Adjacency:
    return Adjacency(np.zeros(size + 1, np.int64), NO_NUMBERS.astype(np.int32), NO_NUMBERS)

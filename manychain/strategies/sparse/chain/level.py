"""A sparse problem at one level of detail, as kernels read it. It has as many items as places."""

from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency

LINE, MANHATTAN, EUCLIDEAN, TREE, TABLE, GRAPH = range(6)  # how a distance is found
NO_NUMBERS = np.zeros(0, np.int64)
NO_LISTS = Adjacency(np.zeros(1, np.int64), NO_NUMBERS.astype(np.int32), NO_NUMBERS)


class Geometry(NamedTuple):
    """Places, numbered along a curve that keeps near ones together. Places 2k and 2k + 1 make a coarser one."""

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
    loops: np.ndarray = NO_NUMBERS  # each place's distance to itself, or none

    @property
    def size(self) -> int:
        return self.near.size


class Level(NamedTuple):
    """Minimise Σ_{i>j} (flow[i,j]·distance[p[i],p[j]] + back[i,j]·distance[p[j],p[i]]).

    An item with a loop also pays that times the loop of its place.
    """

    flow: Adjacency  # holds each edge both ways
    places: Geometry
    is_pinned: np.ndarray  # for each item
    back: np.ndarray = NO_NUMBERS  # for each edge, the flow against it; none where distances are symmetric
    loops: np.ndarray = NO_NUMBERS
    reach: int = 1  # a swap goes up to 2 to this power along the curve
    local: int = 0  # so many proposals in 16 look near the item itself, and most others near a neighbour
    listed: Adjacency = NO_LISTS  # from items to the places that are closed to them, in order
    is_confined: np.ndarray = NO_NUMBERS.astype(np.bool_)  # to the listed places instead; empty without rules


def no_edges(size: int) -> Adjacency:
    return Adjacency(np.zeros(size + 1, np.int64), NO_NUMBERS.astype(np.int32), NO_NUMBERS)

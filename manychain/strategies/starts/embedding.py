"""A start that gives every flow the shortest distance, where that can be done. Swaps rarely find such a layout.

It looks for an isomorphism between two graphs: the pairs of items with a flow, and the nearest pairs of places.
A *start* is a solution that is computed before the search; `start.py` describes the interface.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid
from manychain.problems.qap import QAP
from manychain.strategies.starts.common import Budget, both_sides, seeds_of
from manychain.strategies.starts.copies import exact_copy
from manychain.strategies.starts.start import Start

SPARSE = 4  # a matrix of flows qualifies if at most one entry in so many is not zero
SMALLEST = 32  # the fewest places; chains solve a smaller problem by themselves before this has compiled


class Embedding(Start):
    name = "a comparison of the flows with the nearest places"

    @cached_property
    def _graphs(self) -> tuple[Adjacency, Adjacency] | None:
        return like_graphs(self.problem)

    def suits(self) -> bool:
        return self.problem.n_places >= SMALLEST and self._graphs is not None

    def prepare(self) -> None:
        assert self._graphs is not None
        self._sides = both_sides(*self._graphs)  # each graph's outgoing and incoming edges

    def find(self, effort: int, is_late: Callable[[], bool]) -> list[int] | None:
        seeds = seeds_of(self.problem.fixed, self.problem.n_items)  # each item's fixed place, if any
        found = exact_copy(*self._sides, seeds, Budget(effort, is_late))
        return None if found is None else found.tolist()


def like_graphs(problem: QAP) -> tuple[Adjacency, Adjacency] | None:
    """Return a graph on the items and a graph on the places that may be isomorphic, or None.

    One links the pairs with a flow and the other the nearest pairs, and they must have the same degrees. If both
    sides are matrices, they are also tried with their roles exchanged.
    """
    if problem.n_items != problem.n_places:
        return None
    sides: Any = problem.given_flow, problem.given_distance
    for way in (1, -1) if all(isinstance(side, np.ndarray) for side in sides) else (1,):
        flow, distance = sides[::way]
        if (graph := _of_one_sign(flow)) is None:
            continue
        linked = _undirected(graph.size, graph.sources, graph.targets)
        wants_short = bool(graph.weights.min(initial=0) >= 0) != problem.maximize
        if (nearest := _nearest(distance, len(linked.targets), wants_short)) is None:
            continue
        if np.array_equal(np.sort(np.diff(linked.starts)), np.sort(np.diff(nearest.starts))):
            return (linked, nearest) if way == 1 else (nearest, linked)
    return None


def _of_one_sign(flow: Graph | np.ndarray) -> Graph | None:
    """Return the flows as a graph, or None if they are a dense matrix, have loops or have both signs."""
    if isinstance(flow, np.ndarray) and np.count_nonzero(flow) * SPARSE > flow.size:
        return None
    graph = Graph.of(flow)
    has_both_signs = graph.weights.min(initial=0) < 0 < graph.weights.max(initial=0)
    return None if has_both_signs or (graph.sources == graph.targets).any() else graph


def _nearest(places: Any, edges: int, wants_short: bool) -> Adjacency | None:
    """Return the graph of the pairs of places at the shortest distance, or at the longest unless `wants_short`.

    Return None unless the places are a matrix with exactly `edges` such ordered pairs, or a grid on which short
    distances are wanted.
    """
    if isinstance(places, Grid) and wants_short:
        # Pair each cell with the one before it along each axis. The test drops pairs that wrongly wrap round.
        numbers = np.arange(places.size).reshape(places.dims)
        sources = np.tile(numbers.ravel(), numbers.ndim)
        targets = np.concatenate([np.roll(numbers, 1, axis).ravel() for axis in range(numbers.ndim)])
        is_next = places.between(sources, targets) == 1
        return _undirected(places.size, sources[is_next], targets[is_next])
    if not isinstance(places, np.ndarray):
        return None
    apart = ~np.eye(len(places), dtype=np.bool_)
    is_best = apart & (places == (places[apart].min() if wants_short else places[apart].max()))
    is_best &= is_best.T
    return _undirected(len(places), *np.nonzero(is_best)) if np.count_nonzero(is_best) == edges else None


def _undirected(size: int, sources: np.ndarray, targets: np.ndarray) -> Adjacency:
    """Return the graph that has each of these edges in both directions, with the weight 1."""
    both = np.concatenate([sources, targets]), np.concatenate([targets, sources])
    graph = adjacency(size, *both, np.ones(len(both[0]), np.int8))
    return graph._replace(weights=np.ones_like(graph.weights))

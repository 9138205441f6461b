"""Give every flow the shortest distance, if that can be done. Swaps rarely find such a layout."""

from collections.abc import Callable
from typing import Any

import numpy as np

from manychain.methods.matching.common import FREE, Budget, both_sides
from manychain.methods.matching.copies import exact_copy
from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid
from manychain.problems.graphs.sparse_qap import SparseQAP
from manychain.problems.qap import QAP

SPARSE = 4  # one pair in so many has a flow, at most


def like_graphs(problem: QAP) -> tuple[Adjacency, Adjacency] | None:
    """Of the items and of the places, if the pairs with a flow and the nearest pairs have the same degrees."""
    if problem.maximize or problem.n_items != problem.n_places:
        return None
    is_sparse = isinstance(problem, SparseQAP)
    sides: Any = (
        (problem.flow_graph, problem.distances)
        if isinstance(problem, SparseQAP)
        else (problem.flow, problem.distance)
    )
    for way in (1,) if is_sparse else (1, -1):
        flow, distance = sides[::way]
        if (linked := _linked(flow)) is None or (nearest := _nearest(distance, len(linked.targets))) is None:
            continue
        if np.array_equal(np.sort(np.diff(linked.starts)), np.sort(np.diff(nearest.starts))):
            return (linked, nearest) if way == 1 else (nearest, linked)
    return None


def embedding(problem: QAP, effort: int, check: Callable[[], None]) -> list[int] | None:
    if (graphs := like_graphs(problem)) is None:
        return None
    seeds = np.full(problem.n_items, FREE)
    seeds[list(problem.fixed)] = list(problem.fixed.values())
    found = exact_copy(*both_sides(*graphs), seeds, Budget(effort, check))
    return None if found is None else found.tolist()


def _linked(flow: Graph | np.ndarray) -> Adjacency | None:
    if isinstance(flow, np.ndarray) and np.count_nonzero(flow) * SPARSE > flow.size:
        return None
    graph = Graph.of(flow)
    if graph.weights.min(initial=0) < 0 or (graph.sources == graph.targets).any():
        return None
    return _undirected(graph.size, graph.sources, graph.targets)


def _nearest(places: Any, edges: int) -> Adjacency | None:
    if isinstance(places, Grid):
        numbers = np.arange(places.size).reshape(places.dims)
        sources = np.tile(numbers.ravel(), numbers.ndim)
        targets = np.concatenate([np.roll(numbers, 1, axis).ravel() for axis in range(numbers.ndim)])
        is_next = places.between(sources, targets) == 1
        return _undirected(places.size, sources[is_next], targets[is_next])
    if not isinstance(places, np.ndarray):
        return None
    apart = ~np.eye(len(places), dtype=np.bool_)
    is_least = apart & (places == places[apart].min())
    is_least &= is_least.T
    return _undirected(len(places), *np.nonzero(is_least)) if np.count_nonzero(is_least) == edges else None


def _undirected(size: int, sources: np.ndarray, targets: np.ndarray) -> Adjacency:
    both = np.concatenate([sources, targets]), np.concatenate([targets, sources])
    graph = adjacency(size, *both, np.ones(len(both[0]), np.int8))
    return graph._replace(weights=np.ones_like(graph.weights))

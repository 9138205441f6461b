"""Recognise a solution that puts the heaviest flows on the shortest distances of all. None can be better.

That is the rearrangement inequality. It takes only comparisons, so it is exact for any numbers.
"""

from typing import Any

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid
from manychain.problems.statement import Statement


def meets_the_bound(problem: Statement, solution: list[int]) -> bool:
    """Return whether the rearrangement inequality proves a solution optimal.

    False means only that it does not.
    """
    # The bound covers a single sum of flow × distance: no linear or move costs, and one item at each place.
    if problem.own.exist or problem.extra_terms or problem.capacity is not None:
        return False
    places = np.array(solution)
    if isinstance(problem.given_flow, np.ndarray) and not _has_first_row_in_order(problem, places):
        return False
    flow = Graph.of(problem.given_flow)
    is_loop = flow.sources == flow.targets
    everywhere = np.arange(problem.n_places)
    # An item's flow to itself can be ignored only if every place is equally far from itself.
    if is_loop.any() and len(np.unique(problem.between(everywhere, everywhere))) > 1:
        return False
    weights = flow.weights[~is_loop]
    lengths = problem.between(places[flow.sources[~is_loop]], places[flow.targets[~is_loop]])
    # When minimising, positive flows need the shortest distances, and negative flows the longest.
    for sign in 1, -1:
        chosen = sign * weights > 0
        # With flows times `sign` and distances times `way`, the chosen flows are positive and short is best.
        way = -sign if problem.maximize else sign
        shortest = _shortest(problem.given_distance, way, int(chosen.sum()))
        if shortest is None or not _are_in_order(sign * weights[chosen], way * lengths[chosen], shortest):
            return False
    return True


def _has_first_row_in_order(problem: Statement, places: np.ndarray) -> bool:
    """Return whether the first item's heavier flows have the better distances.

    Most solutions fail this quick test, which spares a pass over all pairs.
    """
    weights, lengths = problem.flow[0, 1:], problem.between(places[:1], places[1:])
    lengths = (-lengths if problem.maximize else lengths)[weights > 0]
    return _are_in_order(weights[weights > 0], lengths, np.sort(lengths))


def _are_in_order(weights: np.ndarray, lengths: np.ndarray, shortest: np.ndarray) -> bool:
    """Return whether the lengths are the sorted values `shortest`, and no heavier flow has a longer one."""
    by_length = np.argsort(lengths, kind="stable")
    if not np.array_equal(lengths[by_length], shortest):
        return False
    heaviest_first = by_length[np.argsort(-weights[by_length], kind="stable")]
    return np.array_equal(lengths[heaviest_first], shortest)


def _shortest(distance: Any, way: int, count: int) -> np.ndarray | None:
    """Return the `count` least values of `way` × the distance between different places, in ascending order.

    For a grid they are lower bounds on those values. Return None for places whose least distances are not known.
    """
    if count == 0:
        return np.zeros(0, np.int64)
    if isinstance(distance, np.ndarray):
        entries = way * distance[~np.eye(len(distance), dtype=np.bool_)]
    elif isinstance(distance, Graph):
        edges = way * distance.weights[distance.sources != distance.targets]
        absent = distance.size * (distance.size - 1) - len(edges)
        entries = np.concatenate([edges, np.zeros(min(count, absent), edges.dtype)])
    elif isinstance(distance, Grid) and way == 1:
        return np.ones(count, np.int64)
    else:
        return None
    return np.sort(np.partition(entries, count - 1)[:count])

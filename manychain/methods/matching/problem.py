"""Recognise a QAP that is a matching of two graphs, in whatever form it came, and give it a start."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from manychain.methods.matching.common import score
from manychain.methods.matching.embedding import embedding, like_graphs
from manychain.methods.matching.starts import matching_start, upper_bound
from manychain.problems.graphs.adjacency import Adjacency, adjacency
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.sparse_qap import SparseQAP
from manychain.problems.integer.scaling import within
from manychain.problems.landscape import Problem
from manychain.problems.qap import QAP

SMALLEST = 16  # chains find the needle of a smaller one by themselves, and sooner than this compiles
SMALLEST_EMBEDDED = 32  # the same, where flows can all have the shortest distance
MOST_ENTRIES = 2**23  # of a dense matrix, beyond which its list of edges takes too much memory
HEAVIEST = 2**30


class Start(NamedTuple):
    solution: list[int]
    is_optimal: bool


def is_matching(problem: Problem) -> bool:
    """Whether it pays to lay heavy edges on heavy edges: by maximising, or since one side is negated."""
    if not isinstance(problem, QAP) or not _is_two_graphs(problem):
        return False
    sides = _sides(problem)
    if not all(
        isinstance(side, Graph) or (isinstance(side, np.ndarray) and side.size <= MOST_ENTRIES)
        for side in sides
    ):
        return False
    negated = [_entries(side).max(initial=0) <= 0 for side in sides]
    if problem.maximize != (negated[0] == negated[1]):
        return False
    has_both_signs = any(_entries(side).min(initial=0) < 0 < _entries(side).max(initial=0) for side in sides)
    # A constant can be added to a complete graph, if every item has a place and every place an item.
    return not has_both_signs or (problem.n_items == problem.n_places and problem.n_places**2 <= MOST_ENTRIES)


def may_have_start(problem: Problem) -> bool:
    if not isinstance(problem, QAP) or not _is_two_graphs(problem):
        return False
    return is_matching(problem) or (
        problem.n_places >= SMALLEST_EMBEDDED and like_graphs(problem) is not None
    )


def start_of(problem: QAP, effort: int, check: Callable[[], None]) -> Start | None:
    if not is_matching(problem):
        found = embedding(problem, effort, check)
        return None if found is None else Start(found, is_optimal=True)
    graphs = [Graph.of(side) for side in _sides(problem)]
    a, b = (_positive(graph, problem.n_places) for graph in graphs)
    partners = matching_start(a, b, problem.fixed, effort, check)
    has_loops = all((graph.sources == graph.targets).any() for graph in graphs)
    is_exact = not problem.is_whole or max(graph.largest for graph in graphs) <= HEAVIEST // 2
    is_optimal = is_exact and not has_loops and score(a, b, partners) == upper_bound(a, b)
    return Start(partners[: problem.n_items].tolist(), is_optimal)


def _is_two_graphs(problem: QAP) -> bool:
    return problem.linear is None and problem.is_plain and problem.n_places >= SMALLEST


def _sides(problem: QAP) -> tuple[Any, Any]:
    if isinstance(problem, SparseQAP):
        return problem.flow_graph, problem.distances
    return problem.flow, problem.distance


def _entries(side: Graph | np.ndarray) -> np.ndarray:
    return side.weights if isinstance(side, Graph) else side


def _positive(graph: Graph, size: int) -> Adjacency:
    sources, targets, weights = graph.sources, graph.targets, within(graph.weights, HEAVIEST // 2)[0]
    if weights.max(initial=0) <= 0:
        weights = -weights
    elif weights.min() < 0:
        matrix = np.zeros((size, size), np.int64)
        matrix[sources, targets] = weights
        sources, targets = np.indices(matrix.shape).reshape(2, -1)
        weights = matrix.ravel() - weights.min()
    return adjacency(size, sources, targets, weights)

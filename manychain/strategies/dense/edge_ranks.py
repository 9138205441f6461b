"""A symmetric QAP seen as a matching of edges, as RedInv-SA needs it (de Abreu, Querido and Boaventura-Netto).

An *edge* is a pair of items or a pair of places. Edges of items are ranked by rising flow, and edges of places by
falling distance. A solution puts each edge of items on an edge of places, and so gives a permutation ρ of the
ranks. If ρ were the identity, the edges would cost the least that is possible.

The *form* is the problem in integers (integers/form.py). It may have *exchanged* the roles of items and places.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.form import Form
from manychain.problems.qap import QAP
from manychain.strategies.dense.integers.form import DenseForm


class EdgeRanks(NamedTuple):
    """The rank of each edge, from 0. `flow` is for the user's flows, even if the form exchanged the sides."""

    flow: np.ndarray
    distance: np.ndarray


def rankable(form: Form) -> DenseForm:
    """Return the form if its edges can be ranked, and raise an InputError if not.

    One symmetric matrix is enough, since the two directions of each edge of the other can then be added up.
    """
    assert isinstance(form, DenseForm)
    if not form.problem.is_plain:
        raise InputError("algorithm redinv takes no rules, extra terms or move costs; use another algorithm")
    flow, distance = form.problem.flow, form.problem.distance
    if not (_is_symmetric(flow) or _is_symmetric(distance)):
        (i, j), (k, m) = (np.argwhere(matrix != matrix.T)[0] for matrix in (flow, distance))
        raise InputError(
            f"algorithm redinv needs a symmetric flow or distance, but flow[{i},{j}] differs from "
            f"flow[{j},{i}] and distance[{k},{m}] from distance[{m},{k}]; use another algorithm"
        )
    return form


def edge_ranks(form: DenseForm) -> EdgeRanks:
    flow, distance = (form.distance, form.flow) if form.exchanged else (form.flow, form.distance)
    return EdgeRanks(_ranks(flow[0]), _ranks(-distance[0].astype(np.int64)))


def rank_map(form: DenseForm, solution: Any) -> np.ndarray:
    """Return ρ for one of the user's solutions: for each flow's rank, the rank of the distance that it gets."""
    ranks, state = edge_ranks(form), form.encode(solution)
    places = np.argsort(state) if form.exchanged else state
    i, j = np.triu_indices(form.size, 1)
    return ranks.distance[places[i], places[j]][np.argsort(ranks.flow[i, j])]


def inversions(permutation: np.ndarray) -> int:
    """Return the number of pairs that are out of order in a permutation of 0 … n − 1.

    Each pair is counted at the highest bit in which its two values differ.

    For each bit, a stable sort groups the values that agree in all higher bits. Within a group, each value with
    a 0 in this bit is out of order with every earlier one that has a 1. The running count of ones includes the
    earlier groups, so their 2^bit ones each are taken off.
    """
    count = 0
    for bit in range(len(permutation).bit_length()):
        values = permutation[np.argsort(permutation >> (bit + 1), kind="stable")]
        ones = (values >> bit) & 1
        in_earlier_groups = values >> (bit + 1) << bit
        count += int((np.cumsum(ones) - in_earlier_groups)[ones == 0].sum())
    return count


def cost_bounds(problem: QAP) -> tuple[int | float, int | float]:
    """Return a lower and an upper bound on the cost of any solution. They are exact for integers of any size.

    The lower bound pairs sorted flows with distances in the opposite order, and the upper bound in the same
    order. The diagonals are paired likewise. Each item adds its least or its greatest linear cost.
    """
    number: Any = np.frompyfunc(int, 1, 1) if problem.is_whole else lambda matrix: matrix.astype(float)
    distance = number(problem.distance)
    flow = np.zeros_like(distance)
    flow[: problem.n_items, : problem.n_items] = number(problem.flow)
    diagonals = flow.diagonal(), distance.diagonal()
    # Add up the two directions of each edge on one side, so that the upper triangle holds the whole cost.
    if _is_symmetric(problem.distance):
        flow = flow + flow.T
    else:
        distance = distance + distance.T
    edges = np.triu_indices(problem.n_places, 1)
    lower = upper = 0
    for flows, distances in (flow[edges], distance[edges]), diagonals:
        flows, distances = np.sort(flows), np.sort(distances)
        lower, upper = lower + (flows * distances[::-1]).sum(), upper + (flows * distances).sum()
    if problem.linear is not None:
        linear = number(problem.linear)
        lower, upper = lower + linear.min(axis=1).sum(), upper + linear.max(axis=1).sum()
    return (lower, upper) if problem.is_whole else (float(lower), float(upper))


def _is_symmetric(matrix: np.ndarray) -> bool:
    return np.array_equal(matrix, matrix.T)


def _ranks(matrix: np.ndarray) -> np.ndarray:
    """Return each edge's rank by rising value, as a symmetric matrix. Equal edges keep lexicographic order."""
    i, j = np.triu_indices(len(matrix), 1)
    order = np.argsort(matrix[i, j], kind="stable")
    ranks = np.zeros(matrix.shape, np.int64)
    ranks[i[order], j[order]] = np.arange(len(order))
    return ranks + ranks.T

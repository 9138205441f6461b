"""Tell solutions that really differ from mirror images, swaps of identical items and small variations.

Solutions are compared by their *profiles*. That of a QAP is the cost between each pair of kinds of item, where
items of one kind have the same flows. No symmetry of the places changes it. An item's *own cost* is the part
of the cost that depends on its place alone.
"""

import random

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.problem import Problem
from manychain.problems.qap import QAP
from manychain.problems.twins import find_kinds

NEAR = 0.12  # profiles are alike within this share of the difference to a random solution
# Above this size, a graph's profile is the cost of each edge, which needs no dense matrix.
LARGEST_DENSE = 1000


class Likeness:
    """A test of whether two solutions are alike, scaled by how much `best` differs from shuffles of itself."""

    def __init__(self, problem: Problem, best: list[int]) -> None:
        self.problem, self.by_own_costs = problem, False
        self.terms: list[tuple[np.ndarray, np.ndarray]] = []
        if isinstance(problem, QAP) and not _is_large_graph(problem):
            terms = (problem.flow, problem.distance), *problem.extra
            self.terms = [(flow.astype(float), distance.astype(float)) for flow, distance in terms]
            self.kinds = np.unique(_kinds(self.terms), return_inverse=True)[1]
        # `far` is the mean distance from the profile of `best` to those of four shuffles, with fixed seeds.
        orders = [
            sorted(range(len(best)), key=lambda _: dice.random()) for dice in map(random.Random, range(4))
        ]
        own = self.profile(best)
        self.far = np.mean(
            [abs(self.profile(np.array(best)[order].tolist()) - own).sum() for order in orders]
        )
        # Where flows tell no layouts apart, the items' own costs do.
        if isinstance(problem, QAP) and self.far <= 1e-9 * abs(own).sum():
            self.by_own_costs = problem.own.exist

    def profile(self, solution: list[int]) -> np.ndarray:
        """Return the array by which a solution is compared.

        For any problem but a QAP, it is the solution itself.
        """
        problem, places = self.problem, np.array(solution)
        if not isinstance(problem, QAP):
            return places.astype(float)
        if self.by_own_costs:
            return problem.own.at(places).astype(float)
        # A large graph has no dense terms. Its profile is the cost of each edge.
        if not self.terms:
            graph = Graph.of(problem.given_flow)
            return graph.weights.astype(float) * problem.between(
                places[graph.sources], places[graph.targets]
            ).astype(float)
        # Number each unordered pair of kinds, and sum flow × distance over the pairs of items that have them.
        count = self.kinds.max() + 1
        pairs = np.minimum.outer(self.kinds, self.kinds) * count + np.maximum.outer(self.kinds, self.kinds)
        costs = np.sum([flow * distance[np.ix_(places, places)] for flow, distance in self.terms], axis=0)
        return np.bincount(pairs.ravel(), costs.ravel(), count * count)

    def are_alike(self, first: np.ndarray, second: np.ndarray) -> bool:
        """Return whether two profiles are close or, for a QAP, differ only in their order.

        A symmetry of the flows, such as turning a ring, only reorders a profile.
        """
        if not isinstance(self.problem, QAP):
            return bool(np.mean(first != second) <= NEAR)
        # Own costs are compared by the share of items that differ, since a random layout may pay a huge cost that
        # stands for a ban.
        if self.by_own_costs:
            is_near = np.mean(first != second) <= NEAR
        else:
            is_near = abs(first - second).sum() <= NEAR * self.far
        return bool(is_near or np.allclose(np.sort(first), np.sort(second), 1e-12, 0))


def _is_large_graph(problem: QAP) -> bool:
    is_large = max(problem.size, problem.n_places) > LARGEST_DENSE
    return is_large and (isinstance(problem.given_flow, Graph) or problem.n_places > MAX_SIZE)


def _kinds(terms: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Return each item's kind, which it shares with the items that have the same flows.

    Where distances are symmetric, only the sum of the flows in both directions counts.
    """
    flows = [flow + flow.T if np.array_equal(distance, distance.T) else flow for flow, distance in terms]
    # `find_kinds` needs integers and compares only rows. So it gets the flows' ranks, and their transposes.
    ranks = np.stack([np.unique(flow, return_inverse=True)[1].reshape(flow.shape) for flow in flows])
    return find_kinds(np.concatenate([ranks, ranks.transpose(0, 2, 1)]), np.zeros((0, 0), np.int64))

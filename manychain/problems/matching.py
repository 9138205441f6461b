"""Graph matching as a QAP: pair the nodes of two graphs so that the most weight of edges falls on edges.

Either graph may be the larger. A solution gives each node of the first graph its *partner* in the second, or
`NO_PARTNER`. A *seed* is a pair of nodes that the user has fixed.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.frames import linear_by_label
from manychain.problems.graphs.graph import Graph
from manychain.problems.labels import Labels
from manychain.problems.legend import NO_PARTNER, Legend
from manychain.problems.matrices import narrowed
from manychain.problems.own_costs import checked_linear
from manychain.problems.qap import QAP


class Matching(QAP):
    """A matching as the user states it: items are the nodes of `a`, and places are those of `b`.

    A search needs a place for every item, so it is given the QAP that `searched` returns.
    """

    def __init__(self, a: Any, b: Any, seeds: Mapping[Any, Any] | None = None, scores: Any = None) -> None:
        self.graphs = Graph.of(a, "the first graph"), Graph.of(b, "the second graph")
        super().__init__(*self.graphs, maximize=True)
        self.item_labels.kind, self.place_labels.kind = "A node", "B node"
        if seeds is not None and not isinstance(seeds, Mapping):
            raise InputError(
                "seeds must map nodes of the first graph to nodes of the second, such as {'a': 'x'}"
            )
        self.fixed = self.checked_fixed(self._indices(seeds or {}).items())
        if scores is not None:
            self.given_linear = self._checked_scores(scores)

    @property
    def is_exchanged(self) -> bool:
        """Whether the search places the nodes of `b`, since only the smaller graph can be the items."""
        return self.n_items > self.n_places

    def searched(self) -> QAP:
        """Return the QAP to solve, whose items are the nodes of the smaller graph."""
        a, b = (replace(graph, labels=None) for graph in self.graphs)
        if not self.is_exchanged:
            searched, scores = QAP(a, b, fixed=self.fixed, maximize=True), self.given_linear
        else:
            searched = QAP(b, a, fixed={place: item for item, place in self.fixed.items()}, maximize=True)
            scores = None if self.given_linear is None else _transposed(self.given_linear)
        # The scores bypass the constructor, since they are checked already and may be too large to copy.
        searched.given_linear = scores
        return searched.with_rules([])

    def from_searched(self, solution: list[int]) -> list[int]:
        """Return the partner of each node of `a`, for a solution of the QAP from `searched`."""
        return _inverse(np.array(solution), self.n_items).tolist() if self.is_exchanged else solution

    def to_searched(self, start: Any) -> list[int]:
        """Convert a result's `permutation` or `assignment` into a solution of the QAP from `searched`.

        Nodes without a partner are paired in order, until the smaller graph has none left.
        """
        if isinstance(start, Mapping):
            pairs = self._indices(start)
            start = [pairs.get(item, NO_PARTNER) for item in range(self.n_items)]
        partners = self.checked_permutation(start)
        for item, place in self.fixed.items():
            if partners[item] == NO_PARTNER and place not in partners:
                partners[item] = place
            if partners[item] != place:
                raise InputError(
                    f"the start breaks the seed {self.item_label(item)}={self.place_label(place)}"
                )
        if self.is_exchanged:
            partners = _inverse(partners, self.n_places)
        free = np.delete(np.arange(self.size), partners[partners != NO_PARTNER])
        lone = np.flatnonzero(partners == NO_PARTNER)
        partners[lone] = free[: len(lone)]
        return partners.tolist()

    @property
    def size(self) -> int:
        return max(self.n_items, self.n_places)

    def checked_permutation(self, permutation: Any) -> np.ndarray:
        try:
            partners = np.array(permutation)
        except ValueError:
            raise InputError("a matching must be a flat list of nodes") from None
        if partners.shape != (self.n_items,) or partners.dtype.kind not in "iu":
            raise InputError(
                f"a matching must give an index, or -1, for each of the first graph's {self.n_items} nodes"
            )
        if len(out_of_range := np.flatnonzero((partners < NO_PARTNER) | (partners >= self.n_places))):
            item = out_of_range[0]
            raise InputError(
                f"node {self.item_label(item)} has the partner {partners[item]}, but "
                f"indices run from 0 to {self.n_places - 1}"
            )
        partners = partners.astype(np.int64)
        if len(shared := np.flatnonzero(np.bincount(partners[partners != NO_PARTNER]) > 1)):
            raise InputError(f"node {self.place_label(shared[0])} of the second graph has two partners")
        return partners

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return weights_between(self.graphs[1], a, b)

    def counts(self, partners: list[int]) -> dict[str, int]:
        """Return the number of edges that fall on an edge, and the number of edges in each graph.

        If both graphs are undirected, an edge counts once, and otherwise once for each direction.
        """
        (a, b), places = self.graphs, np.array(partners)
        is_matched = self.between(places[a.sources], places[a.targets]) != 0
        if a.is_symmetric and b.is_symmetric:
            counts = int((is_matched & (a.sources <= a.targets)).sum()), a.n_edges, b.n_edges
        else:
            counts = int(is_matched.sum()), len(a.weights), len(b.weights)
        return dict(zip(("matched_edges", "edges_a", "edges_b"), counts, strict=True))

    def flags(self) -> list[str]:
        return super().flags()[1:]  # without --maximize, which a matching implies

    def facts(self) -> list[str]:
        seeds = [f"{len(self.fixed):,} fixed"] if self.fixed else []
        return [f"graphs of {self.n_items:,} and {self.n_places:,} nodes", *seeds]

    def legend(self) -> Legend:
        return replace(super().legend(), is_matching=True)

    def _require_places(self) -> None:
        """Accept any sizes of the graphs, since nodes may be left without a partner."""

    def _checked_scores(self, scores: Any) -> Graph | np.ndarray:
        shape = self.n_items, self.n_places
        if not isinstance(scores, Mapping):
            scores = linear_by_label(scores, self.item_labels, self.place_labels)
            return checked_linear(
                scores, shape, "scores", ("nodes of the first graph", "nodes of the second")
            )
        for pair in scores:
            if not isinstance(pair, tuple) or len(pair) != 2:
                raise InputError(f"scores must map pairs of nodes to numbers, but has the key {pair!r:.40}")
        pairs = list(scores)
        values = narrowed(
            np.fromiter(scores.values(), object), lambda at: f"the score of {pairs[at[0]]!r:.60}"
        )
        items = [_node(self.item_labels, a) for a, _ in pairs]
        places = [_node(self.place_labels, b) for _, b in pairs]
        return Graph.from_edges(max(shape), items, places, values, name="scores")

    def _indices(self, pairs: Mapping[Any, Any]) -> dict[int, int]:
        return {_node(self.item_labels, a): _node(self.place_labels, b) for a, b in pairs.items()}


def weights_between(graph: Graph, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return the weights of the edges from the nodes `a` to the nodes `b`; 0 where an end is `NO_PARTNER`."""
    return np.where((a == NO_PARTNER) | (b == NO_PARTNER), 0, graph.between(a, b))


def _node(labels: Labels, node: Any) -> int:
    """Return the index of a node. A number is taken as an index only where the nodes have no names."""
    return labels.nodes[node] if labels.has_node(node) else labels.index(str(node))


def _transposed(scores: Graph | np.ndarray) -> Graph | np.ndarray:
    if isinstance(scores, Graph):
        return Graph.from_edges(scores.size, scores.targets, scores.sources, scores.weights)
    return np.ascontiguousarray(scores.T)


def _inverse(partners: np.ndarray, size: int) -> np.ndarray:
    """Return the same matching as seen from the other graph, which has `size` nodes."""
    inverse, paired = np.full(size, NO_PARTNER), np.flatnonzero(partners != NO_PARTNER)
    inverse[partners[paired]] = paired
    return inverse

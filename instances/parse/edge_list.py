"""The edges of a graph as a file writes them, and whether they go one way or both."""

from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from functools import cached_property

import numpy as np

from manychain.problems.errors import InputError, Notify
from manychain.problems.graphs.graph import Edges, Graph
from manychain.problems.labels import quoted
from manychain.problems.matrices import is_whole

_EXACT_DIGITS = 2000  # enough for any sum of floats


@dataclass(frozen=True)
class EdgeList:
    """The edges of the file named `source`. A *notice* tells the user what was guessed about them."""

    source: str
    edges: Edges | Graph
    is_directed: bool | None = None  # what the file itself says
    is_certain: bool = False  # the format settles the direction, so that no notice is due
    has_labels: bool = False  # its names are a table's, which match in any letter case

    @classmethod
    def certain(cls, source: str, edges: Edges | Graph) -> "EdgeList":
        """Return edges whose format settles their direction. An undirected edge must be listed both ways."""
        return cls(source, edges, is_directed=True, is_certain=True)

    @cached_property
    def written(self) -> Graph:
        """The graph with each edge in the direction of its line, and repeated edges added up."""
        if isinstance(self.edges, Graph):
            return self.edges
        return Graph.from_edges(*_with_exact_sums(self.edges), name=self.source)

    def seems_directed(self) -> bool:
        """Return whether an asymmetric graph is directed: the file says so, or else lists some pair both ways."""
        graph = self.written
        if graph.is_symmetric:
            return False
        if self.is_directed is not None:
            return self.is_directed
        return bool((graph.between(graph.targets, graph.sources) != 0)[graph.sources != graph.targets].any())

    def graph(self, directed: bool, unweighted: bool = False) -> Graph:
        graph = _pattern(self.written) if unweighted else self.written
        return graph if directed else self._both_ways(graph)

    def tell_of_direction(self, graph: Graph, directed: bool, notice: Notify) -> None:
        if self.is_certain:
            return
        edges = len(graph.weights) if directed else int((graph.sources <= graph.targets).sum())
        kind, other = ("directed", "undirected") if directed else ("undirected", "directed")
        notice(
            f"{self.source}: read as {kind} (nodes: {graph.size:,}, edges: {edges:,}); if not, give --{other}"
        )

    def tell_of_repeats(self, notice: Notify) -> None:
        if isinstance(self.edges, Graph) or self.is_certain:
            return
        size, sources, targets, weights, labels = self.edges
        keys = np.sort((sources.astype(np.int64) * size + targets)[weights != 0])
        if len(repeated := keys[1:][keys[1:] == keys[:-1]]):
            one, other = (_name(labels, end) for end in divmod(int(repeated[0]), size))
            notice(
                f"{self.source}: added up the pairs that are listed again ({len(repeated):,}), "
                f"such as {one} to {other}"
            )

    def _both_ways(self, graph: Graph) -> Graph:
        """Return the undirected graph. A pair may be listed one way, or both ways with the same weight."""
        # `back` has the weight of each edge's reverse, or 0 where there is none.
        back = graph.between(graph.targets, graph.sources)
        if np.array_equal(back, graph.weights):
            return graph
        if len(clashes := np.flatnonzero((back != 0) & (back != graph.weights))):
            edge = clashes[0]
            one, other = (_name(graph.labels, ends[edge]) for ends in (graph.sources, graph.targets))
            raise InputError(
                f"{self.source}: the edge between {one} and {other} weighs {graph.weights[edge]} one way and "
                f"{back[edge]} the other; give it one weight, or give --directed"
            )
        once = (back == 0) | (graph.sources <= graph.targets)
        edges = graph.sources[once], graph.targets[once], graph.weights[once]
        return Graph.from_edges(graph.size, *edges, graph.labels, both_ways=True, name=self.source)


def as_weights(numbers: list[int | float]) -> np.ndarray:
    """Return the numbers as floats, or as Python's numbers if a float might round an integer."""
    is_huge = any(abs(number) >= 2**53 for number in numbers)
    return np.array(numbers, object if is_huge else float)


def _name(labels: tuple[object, ...] | None, node: int) -> str:
    return quoted(str(labels[node] if labels else node))


def _pattern(graph: Graph) -> Graph:
    return replace(graph, weights=np.ones(len(graph.weights), np.int64))


def _with_exact_sums(edges: Edges) -> Edges:
    """Add up repeated edges as the decimals that were typed, so that 0.1 and 0.2 make 0.3."""
    size, sources, targets, weights, labels = edges
    if weights.dtype.kind != "f" or is_whole(weights) or not np.isfinite(weights).all():
        return edges
    keys = sources.astype(np.int64) * size + targets
    order = np.argsort(keys)
    keys, weights = keys[order], weights[order]
    is_first = np.diff(keys, prepend=-1) != 0
    is_repeated = ~(is_first & np.append(is_first[1:], True))
    if is_repeated.any():
        values, which = np.unique(weights[is_repeated], return_inverse=True)
        decimals = np.array([Decimal(repr(value)) for value in values.tolist()])[which]
        with localcontext() as context:
            context.prec = _EXACT_DIGITS
            sums = np.add.reduceat(decimals, np.flatnonzero(is_first[is_repeated]))
        weights[is_first & is_repeated] = sums.astype(float)
    sources, targets = np.divmod(keys[is_first], size)
    return Edges(size, sources, targets, weights[is_first], labels)

"""What the starts share: their budget, the overlap of a matching, and a graph's edges seen from both ends.

A *start* is a solution that is computed directly, for the search to improve. A matching gives each node i of a
graph `a` the node partners[i] of a graph `b`. Its *overlap* is Σ_{i,j} a[i, j]·b[partners[i], partners[j]].
*Seeds* are the pairs that are fixed beforehand. The kernels are checked through the matchings in
`tests/strategies/starts/test_starts.py`.
"""

from collections.abc import Callable

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.problems.graphs.adjacency import Adjacency

FREE = -1  # the partner of a node that has none yet
SLICE = 30_000_000  # nanoseconds of work after which a kernel returns, so that Ctrl-C is seen

# A graph's sides are its outgoing and its incoming edges. The second is empty if neither graph is directed.
Sides = tuple[Adjacency, Adjacency]


class Budget:
    """The effort that a start may still spend, in modelled nanoseconds.

    Work is charged by a model and not by the clock, so every machine stops at the same point. Once `is_late`
    returns True, nothing is left.
    """

    def __init__(self, effort: int, is_late: Callable[[], bool]) -> None:
        self.left, self.spent, self._is_late = effort, 0, is_late
        self.is_cut_short = False
        self._whole: Budget | None = None

    def part(self, share: float) -> "Budget":
        """Return a budget with this share of what is left. Whatever it spends is charged to this budget too."""
        part = Budget(int(share * self.left), lambda: self.is_cut_short)
        part._whole = self
        return part

    def spend(self, nanoseconds: float) -> None:
        if self._whole is not None:
            self._whole.spend(nanoseconds)
        self.left -= int(nanoseconds)
        self.spent += int(nanoseconds)
        if self._is_late():  # this also stops the loops that may overdraw the budget by a SLICE
            self.left, self.is_cut_short = min(self.left, -2 * SLICE), True


def visit_cost(size: int) -> int:
    """Return the nanoseconds to follow one edge in a graph of this many nodes. A large one misses the cache."""
    return 4 if size <= 2**12 else min(12 + size // 2**15, 40)


def seeds_of(fixed: dict[int, int], size: int) -> np.ndarray:
    """Return each node's fixed partner, or FREE."""
    seeds = np.full(size, FREE)
    seeds[list(fixed)] = list(fixed.values())
    return seeds


def both_sides(a: Adjacency, b: Adjacency) -> tuple[Sides, Sides]:
    """Return the outgoing and the incoming edges of each graph."""
    backs = [Adjacency(*map(np.zeros_like, graph)) for graph in (a, b)]
    for graph, back in zip((a, b), backs, strict=True):
        back.starts[1:] = np.cumsum(np.bincount(graph.targets, minlength=graph.size))
        _reverse(graph, back, back.starts.copy())
    # `+` joins tuples here. If both graphs equal their reverses, neither is directed.
    if all(map(np.array_equal, a + b, backs[0] + backs[1])):
        backs = [Adjacency(np.zeros_like(a.starts), a.targets[:0], a.weights[:0])] * 2
    return (a, backs[0]), (b, backs[1])


def degrees(sides: Sides) -> np.ndarray:
    return np.diff(sides[0].starts + sides[1].starts)


def score(a: Adjacency, b: Adjacency, partners: np.ndarray) -> int:
    """Return the exact overlap of a matching."""
    return exact_dot(a.weights, images(a, b, partners))


def images(a: Adjacency, b: Adjacency, partners: np.ndarray) -> np.ndarray:
    """Return, for each edge of a, the weight of the edge of b that the matching lays it on, or 0."""
    found = np.empty_like(a.weights)
    _images(a, b, partners, np.zeros(a.size, np.int64), found)
    return found


def exact_dot(x: np.ndarray, y: np.ndarray) -> int:
    """Return the exact dot product of two arrays without negative numbers, even if it exceeds 64 bits."""
    if int(x.max(initial=0)) * int(y.max(initial=0)) * len(x) < 2**63:
        return int(x @ y)
    if x.max() < y.max():
        x, y = y, x
    half = int(x.max()).bit_length() // 2  # the larger array is split into its high and its low bits
    return (exact_dot(x >> half, y) << half) + exact_dot(x & (2**half - 1), y)


@inline
def edges(graph: Adjacency, node: int) -> range:
    return range(graph.starts[node], graph.starts[node + 1])


@kernel
def _reverse(graph: Adjacency, back: Adjacency, ends: np.ndarray) -> None:
    """Fill `back` with the reversed edges. `ends` holds the next free position in each of its rows."""
    for node in range(len(ends) - 1):
        for edge in edges(graph, node):
            target = graph.targets[edge]
            back.targets[ends[target]], back.weights[ends[target]] = node, graph.weights[edge]
            ends[target] += 1


@kernel
def _images(a: Adjacency, b: Adjacency, partners: np.ndarray, row: np.ndarray, found: np.ndarray) -> None:
    for node in range(len(partners)):
        for edge in edges(b, partners[node]):
            row[b.targets[edge]] = b.weights[edge]
        for edge in edges(a, node):
            found[edge] = row[partners[a.targets[edge]]]
        for edge in edges(b, partners[node]):
            row[b.targets[edge]] = 0

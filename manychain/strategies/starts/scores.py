"""The scores of a matching: what pairs of nodes add to it by themselves, which are a QAP's linear costs.

Scores come as a dense *table*, or are *listed* as a sparse graph. A *hint* is a score on a fixed scale. A node's
*candidates* are the partners with its best hints. *Seeds* are the pairs that are fixed beforehand. An *anchor* is
a pair that is sure enough for `spreading.py` to grow a matching from. Anchors only guide that matching, which is
judged by its exact cost.
`tests/strategies/starts/test_assignment.py` checks that a matching is no worse than its scores alone would give.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.chains.edges import find_edge
from manychain.problems.graphs.adjacency import Adjacency, entries
from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import blocks
from manychain.problems.terms import entries_at
from manychain.strategies.starts.common import FREE, edges

FULL = 64  # the largest hint, which a pair gets if it stands out in its row as far as a typical row's best
SAMPLED_ROWS = 101  # about how many rows, or entries of a row, are sampled for a median
CANDIDATES = 8  # the most candidates of a node if scores are a table; 4 times as many if they are listed
# An anchor needs the support of at least this many more neighbours than the node's next candidate has.
LEAST_LEAD = 2


class Hints(NamedTuple):
    """Scores as integers from −FULL to FULL, whatever their own scale. At most one field has entries."""

    listed: Adjacency
    table: np.ndarray

    @classmethod
    def none(cls, size: int) -> "Hints":
        nothing = np.zeros(0, np.int64)
        return cls(entries((size, size), nothing, nothing, nothing), np.zeros((0, 0), np.int8))

    def matrix(self) -> np.ndarray:
        """Return the hints as a square matrix of numbers from −1 to 1."""
        size, listed = self.listed.size, self.listed
        matrix = np.zeros((size, size), np.float32)
        matrix[: len(self.table), : self.table.shape[1]] = self.table
        matrix[listed.sources, listed.targets] = listed.weights
        return matrix / np.float32(FULL)


@dataclass(frozen=True, eq=False)
class Scores:
    """A problem's linear costs, seen as the gains of pairs of nodes."""

    linear: Graph | np.ndarray
    factor: float  # turns a linear cost into a gain, in units of the two graphs' integer weights
    n_items: int
    size: int  # the number of nodes of each graph, including dummy items for spare places

    def total(self, partners: np.ndarray) -> float:
        """Return the sum of the gains of a matching's pairs."""
        found = entries_at(self.linear, np.arange(self.n_items), partners[: self.n_items])
        return self.factor * float(sum(found.tolist()))

    def matrix(self) -> np.ndarray:
        """Return the gains of all pairs, as a square matrix."""
        matrix = np.zeros((self.size, self.size))
        if isinstance(self.linear, Graph):
            matrix[self.linear.sources, self.linear.targets] = self.linear.weights
        else:
            matrix[: self.n_items] = self.linear
        return self.factor * matrix

    @cached_property
    def hints(self) -> Hints:
        """The scores as hints, scaled so that a typical row's best pair gets about FULL.

        The rows of a table count from their medians, and listed scores count from 0. A row's `lead` here is how
        far its best score lies from that origin.
        """
        linear, sign, none = self.linear, np.sign(self.factor), Hints.none(self.size)
        if isinstance(linear, Graph):
            gains = sign * linear.weights.astype(float)
            leads = np.maximum.reduceat(abs(gains), np.unique(linear.sources, return_index=True)[1])
            hints = _graded(gains, _median(leads))
            return none._replace(listed=entries((self.size,) * 2, linear.sources, linear.targets, hints))
        sample = np.sort(sign * linear[:: 1 + len(linear) // SAMPLED_ROWS].astype(float))
        middles = sample[:, self.size // 2]
        lead = _median(sample[:, -1] - middles) or _median(middles - sample[:, 0])
        table = np.empty(linear.shape, np.int8)
        for given, made in zip(blocks(linear), blocks(table), strict=True):
            gains = sign * given.astype(float)
            spaced = np.sort(gains[:, :: 1 + self.size // SAMPLED_ROWS])
            made[...] = _graded(gains - spaced[:, spaced.shape[1] // 2, None], lead)
        return none._replace(table=table)

    @cached_property
    def candidates(self) -> Adjacency:
        """Each node's few partners with the best positive hints. A table gives none that tie with many others."""
        listed, table = self.hints
        if table.size:
            least = (np.partition(rows, -CANDIDATES - 1)[:, -CANDIDATES - 1] for rows in blocks(table))
            rows, columns = np.nonzero(table > np.maximum(0, np.concatenate(list(least)))[:, None])
            return entries((self.size,) * 2, rows, columns, table[rows, columns])
        order = np.lexsort((-listed.weights, listed.sources))
        ranks = np.arange(len(order)) - listed.starts[listed.sources]
        kept = order[(ranks < 4 * CANDIDATES) & (listed.weights[order] > 0)]
        return entries((self.size,) * 2, listed.sources[kept], listed.targets[kept], listed.weights[kept])

    def anchors(self, a: Adjacency, b: Adjacency, seeds: np.ndarray) -> np.ndarray:
        """Return the seeds together with the anchors, as a partner or FREE for each node.

        A candidate becomes an anchor if clearly more of the node's neighbours support it than support any other.
        `a` and `b` are the two graphs, and a node of `a` has its partner in `b`.
        """
        chosen, leads = np.full(self.size, FREE), np.zeros(self.size, np.int64)
        bear_out(a, b, self.candidates, chosen, leads, np.full(self.size, FREE))
        # Take the nodes with a clear lead, the clearest first. Drop those that clash with a seed. Of several
        # nodes that chose the same partner, keep the first.
        nodes = np.argsort(-leads, kind="stable")[: np.count_nonzero(leads >= LEAST_LEAD)]
        nodes = nodes[(seeds[nodes] == FREE) & ~np.isin(chosen[nodes], seeds)]
        nodes = nodes[np.unique(chosen[nodes], return_index=True)[1]]
        known = seeds.copy()
        known[nodes] = chosen[nodes]
        return known


def _graded(gains: np.ndarray, lead: float) -> np.ndarray:
    """Return the gains as hints, on a scale where a gain of `lead` or more is FULL."""
    return np.rint(np.clip(gains / (lead or 1), -1, 1) * FULL).astype(np.int64)


def _median(numbers: np.ndarray) -> float:
    """Return the median of the positive numbers, or 0 if there are none."""
    numbers = np.sort(numbers[numbers > 0])
    return float(numbers[len(numbers) // 2]) if len(numbers) else 0.0


@inline
def hint(hints: Hints, node: int, partner: int) -> float:
    """Return the hint for one pair, as a number from −1 to 1."""
    if node < len(hints.table):
        return hints.table[node, partner] / FULL
    entry = find_edge(hints.listed, node, partner)
    return hints.listed.weights[entry] / FULL if entry >= 0 else 0.0


@kernel
def bear_out(a: Adjacency, b: Adjacency, candidates: Adjacency, chosen: Any, leads: Any, marks: Any) -> None:
    """Fill `chosen` with each node's best supported candidate, and `leads` with its lead over the next.

    A neighbour of the node supports a candidate if one of its own candidates is adjacent to that one in b.
    `marks` flags those adjacent nodes with the candidate's entry. Adding 0 widens an index to 64 bits for numba.
    """
    for node in range(len(chosen)):
        best = second = 0
        for entry in edges(candidates, node):
            for edge in edges(b, candidates.targets[entry] + 0):
                marks[b.targets[edge]] = entry
            support = 0
            for edge in edges(a, node):
                for other in edges(candidates, a.targets[edge] + 0):
                    if marks[candidates.targets[other]] == entry:
                        support += 1
                        break
            second = max(second, min(best, support))
            if support > best:
                best, chosen[node] = support, candidates.targets[entry]
        leads[node] = best - second

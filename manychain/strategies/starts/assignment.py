"""Find the assignment with the greatest sum of scores, by shortest augmenting paths. Edges play no part.

This is a linear assignment problem between two graphs. Rows are the nodes of the first graph, and the
columns are their possible partners. A row may also stay without a partner and gain nothing. So only pairs with a
gain need be listed, and a search through a sparse list meets few nodes. *Seeds* are pairs that are fixed
beforehand: seeds[row] is the row's column, or FREE.
`tests/strategies/starts/test_assignment.py` checks the sums against SciPy's.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.problems.graphs.adjacency import Adjacency, entries
from manychain.problems.graphs.graph import Graph
from manychain.strategies.starts.common import FREE

SLICE = 10**7  # scores that the kernel reads before it returns, so that Ctrl-C and the clock are seen


class Gains(NamedTuple):
    """What each row gains by each column: from the table, or if that is empty from the lists."""

    listed: Adjacency  # the pairs that gain something, as edges from rows to columns
    values: np.ndarray  # the gain of each listed pair
    table: np.ndarray


class Paths(NamedTuple):
    """The assignment so far, its dual variables, and the scratch space of a search.

    Every row that has had its turn holds the column where its gain less the price is greatest, or no column if
    that is better.
    """

    column_of: np.ndarray  # each row's column, or FREE
    row_in: np.ndarray  # each column's row, or FREE
    prices: np.ndarray  # each column's price, which is infinite if a seed holds it
    profits: np.ndarray  # each row's gain less the price of its column
    lengths: np.ndarray  # the length of the shortest known path to each column, in the search under way
    came_from: np.ndarray  # the row from which that path reaches the column
    reached: np.ndarray  # the columns that this search has met; those that are settled come first


def best_assignment(
    scores: Graph | np.ndarray, sign: int, seeds: np.ndarray, is_late: Callable[[], bool]
) -> np.ndarray:
    """Return a partner for each node that keeps the `seeds` and has the greatest sum of `sign` times the scores.

    Nodes that gain nothing, or whose turn has not come once it is late, take the remaining partners in order.
    """
    size, gains = len(seeds), _gains(scores, sign, len(seeds))
    is_seed = seeds != FREE
    prices = np.zeros(size)
    prices[seeds[is_seed]] = np.inf
    paths = Paths(
        seeds.copy(),
        np.full(size, FREE),
        prices,
        np.zeros(size),
        np.full(size, np.inf),
        *np.zeros((2, size), np.int64),
    )
    waiting = np.flatnonzero(~is_seed[: len(gains.table) or size])
    # Each call of `augment` serves some of the waiting rows, which are then dropped.
    while len(waiting := waiting[augment(gains, paths, waiting) :]) and not is_late():
        pass
    partners = paths.column_of
    partners[partners == FREE] = np.setdiff1d(np.arange(size), partners)
    return partners


def _gains(scores: Graph | np.ndarray, sign: int, size: int) -> Gains:
    """Return `sign` times the scores as gains. A list keeps only the positive ones; a table's rows start at 0."""
    if isinstance(scores, Graph):
        values = sign * scores.weights.astype(float)
        # The lists hold integers, so each pair's weight there is its index in `values`, counted from 1.
        numbers = 1 + np.flatnonzero(values > 0)
        listed = entries((size, size), scores.sources[numbers - 1], scores.targets[numbers - 1], numbers)
        return Gains(listed, values[listed.weights - 1], np.zeros((0, 0)))
    table = sign * scores.astype(float, order="C")
    table -= table.min(axis=1, keepdims=True)  # then no row does better without a partner
    nothing = np.zeros(0, np.int64)
    return Gains(entries((size, size), nothing, nothing, nothing), np.zeros(0), table)


@kernel
def augment(gains: Gains, paths: Paths, rows: np.ndarray) -> int:
    """Give these rows their turns until a slice of work is done, and return how many have had one."""
    effort = 0
    for turn in range(len(rows)):
        effort += _insert(gains, paths, rows[turn])
        if effort > SLICE:
            return turn + 1
    return len(rows)


@inline
def _insert(gains: Gains, paths: Paths, new_row: int) -> int:
    """Add a row to the assignment along a shortest augmenting path, and return the number of entries read.

    The length of an edge from a row to a column is its reduced cost, profits[row] + prices[column] − gain. A row
    may instead give up its column, at the length profits[row]. Dijkstra's search ends at a free column (`last`),
    or at the row that does best to give up its own (`quitter`).
    """
    lengths, reached = paths.lengths, paths.reached
    row, length, settled, count, effort = new_row, 0.0, 0, 0, 0
    quitter, shortest, last = new_row, 0.0, FREE
    # Each pass relaxes the edges of `row`, settles the nearest column, and goes on from the row that holds it.
    while True:
        is_dense = len(gains.table) > 0
        first, end = (
            (0, len(lengths)) if is_dense else (gains.listed.starts[row], gains.listed.starts[row + 1])
        )
        for entry in range(first, end):
            column = entry if is_dense else gains.listed.targets[entry] + 0  # `+ 0` widens it to int64
            gain = gains.table[row, entry] if is_dense else gains.values[entry]
            onward = length + paths.profits[row] + paths.prices[column] - gain
            onward = onward if row == new_row else max(onward, length)  # rounding must not reopen a column
            if onward < min(lengths[column], shortest):
                if lengths[column] == np.inf:
                    reached[count], count = column, count + 1
                lengths[column], paths.came_from[column] = onward, row
        effort += end - first + count - settled
        nearest = _nearest(paths, settled, count)
        if nearest == FREE or lengths[reached[nearest]] >= shortest:
            break
        column, length = reached[nearest], lengths[reached[nearest]]
        reached[nearest], reached[settled], settled = reached[settled], column, settled + 1
        row = paths.row_in[column]
        if row == FREE:
            shortest, last = length, column
            break
        if length + paths.profits[row] < shortest:
            quitter, shortest = row, length + paths.profits[row]

    # Update the dual variables, so that every edge of the shortest path has the reduced cost 0.
    for column in reached[:settled]:
        paths.prices[column] += shortest - lengths[column]
        if paths.row_in[column] != FREE:
            paths.profits[paths.row_in[column]] -= shortest - lengths[column]
    paths.profits[new_row] = -shortest
    for column in reached[:count]:
        lengths[column] = np.inf
    # Walk the path backwards, and give each column to the row that reached it.
    if last == FREE:
        last, paths.column_of[quitter] = paths.column_of[quitter], FREE
    while last != FREE:
        row = paths.row_in[last] = paths.came_from[last]
        paths.column_of[row], last = last, paths.column_of[row]
    return effort


@inline
def _nearest(paths: Paths, settled: int, count: int) -> int:
    """Return the position in `reached` of the nearest unsettled column, or FREE. Free columns win ties."""
    nearest, least = FREE, np.inf
    for position in range(settled, count):
        column = paths.reached[position]
        if paths.lengths[column] < least or (paths.lengths[column] == least and paths.row_in[column] == FREE):
            nearest, least = position, paths.lengths[column]
    return nearest

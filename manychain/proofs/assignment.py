"""Solve the linear assignment problem by shortest augmenting paths, and give its reduced costs.

The *prices* are the dual variables, and a reduced cost is cost − row price − column price. `at` and `put` read
and write an entry of an array. Other kernels can call `assign`.

tests/proofs/test_against_brute_force.py compares the results with SciPy's.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import inline, kernel, part
from manychain.cpu.vectors import at, put

UNREACHED = 2**62
ROWS_OF_SCRATCH = 7


def new_scratch(size: int) -> np.ndarray:
    return np.zeros((ROWS_OF_SCRATCH, size), np.int64)


def least_assignment(costs: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the least sum of an assignment in a square matrix of integers, and the row that each column gets."""
    scratch = new_scratch(len(costs))
    return _least_assignment(costs.flatten(), len(costs), scratch), scratch[0]


@kernel
def _least_assignment(costs: np.ndarray, m: int, scratch: np.ndarray) -> int:
    return assign(costs, m, scratch, UNREACHED)


@part
def assign(costs: Any, m: int, scratch: Any, enough: int) -> int:
    """Return the least sum of an assignment in the m × m matrix `costs`, which is stored flat.

    Each cost is replaced by its reduced cost: a lower bound on what choosing it would add to that sum. Once the
    sum is known to exceed `enough`, some lower bound above `enough` is returned, and the costs mean nothing.
    """
    row_in, column_of, row_prices, column_prices = scratch[0], scratch[1], scratch[2], scratch[3]
    total = _take_out_minima(costs, m, column_prices)
    for k in range(m):
        row_in[k], column_of[k], row_prices[k], column_prices[k] = -1, -1, 0, 0
    # Give rows a free column at cost 0 where there is one. The others then get theirs by augmenting paths.
    for row in range(m if total <= enough else 0):
        for column in range(m):
            if at(costs, row * m + column) == 0 and at(row_in, column) < 0:
                row_in[column], column_of[row] = row, column
                break
    for row in range(m):
        if total > enough:
            return total
        if at(column_of, row) < 0:
            total += _augment(costs, m, scratch, row)
    for row in range(m):
        for column in range(m):
            index = row * m + column
            put(costs, index, at(costs, index) - at(row_prices, row) - at(column_prices, column))
    return total


@inline
def _take_out_minima(costs: Any, m: int, of_columns: Any) -> int:
    """Subtract each row's minimum and then each column's from the costs, and return the sum of the minima."""
    total = 0
    for column in range(m):
        put(of_columns, column, UNREACHED)
    for row in range(m):
        least = UNREACHED
        for column in range(m):
            least = min(least, at(costs, row * m + column))
        for column in range(m):
            rest = at(costs, row * m + column) - least
            put(costs, row * m + column, rest)
            put(of_columns, column, min(at(of_columns, column), rest))
        total += least
    for row in range(m):
        for column in range(m):
            put(costs, row * m + column, at(costs, row * m + column) - at(of_columns, column))
        total += at(of_columns, row)
    return total


@inline
def _augment(costs: Any, m: int, scratch: Any, first_row: int) -> int:
    """Give `first_row` a column along a shortest path, by Dijkstra's method. Return how much the sum rises."""
    row_in, column_of, row_prices, column_prices = scratch[0], scratch[1], scratch[2], scratch[3]
    # In `columns`, those that have not been reached yet come first.
    lengths, came_from, columns = scratch[4], scratch[5], scratch[6]
    for column in range(m):
        lengths[column], columns[column] = UNREACHED, column
    # 1. Reach the nearest column and go on from its row, until a column has no row.
    row, length, unreached, column = first_row, 0, m, 0
    while row >= 0:
        start, nearest, length = length - at(row_prices, row), 0, UNREACHED
        for k in range(unreached):
            column = at(columns, k)
            onward = start + at(costs, row * m + column) - at(column_prices, column)
            put(came_from, column, row if onward < at(lengths, column) else at(came_from, column))
            onward = min(onward, at(lengths, column))
            put(lengths, column, onward)
            nearest, length = k if onward < length else nearest, min(onward, length)
        unreached -= 1
        column = at(columns, nearest)
        put(columns, nearest, at(columns, unreached))
        put(columns, unreached, column)
        row = at(row_in, column)
    # 2. Change the prices, so that the path's reduced costs are 0 and none is negative.
    row_prices[first_row] += length
    for k in range(unreached + 1, m):
        passed = at(columns, k)
        row_prices[at(row_in, passed)] += length - at(lengths, passed)
        column_prices[passed] -= length - at(lengths, passed)
    # 3. Walk the path back, and move each row on it to its new column.
    while column >= 0:
        row = at(came_from, column)
        row_in[column] = row
        column_of[row], column = column, at(column_of, row)
    return length

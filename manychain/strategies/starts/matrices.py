"""The matrix arithmetic of `relaxation.py`, in float32.

Each sum either runs in one fixed order or is exact, so all machines round alike.
`tests/strategies/starts/test_starts.py` checks the resulting matchings against stored digests.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.strategies.starts.common import SLICE, Budget

PANEL = 256  # columns multiplied at a time, so that the rows being added stay in the cache
TILE = 16  # the number of float32 entries in a cache line
SPARSE_COST = 0.12  # nanoseconds for one multiplication and addition in this file's kernels
DENSE_COST = 0.04  # nanoseconds for one multiplication and addition in BLAS
DENSE = 0.25  # the share of nonzero entries above which BLAS is faster
# BLAS sums in any order, so it gets whole numbers up to this size. A sum of 2¹² of their products is exact.
RESOLUTION = 2**20
LOWEST_EXPONENT = np.float32(-30)  # products of smaller powers would be subnormal, which is slow


class SparseRows(NamedTuple):
    """A matrix without its zeros, in compressed rows."""

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


class Rounded(NamedTuple):
    """A matrix as whole multiples of a unit."""

    multiples: np.ndarray
    unit: float


def factor(matrix: np.ndarray) -> SparseRows | Rounded:
    """Return a matrix without negative entries as the left factor that `product` multiplies fastest."""
    present = matrix != 0
    if np.count_nonzero(present) > DENSE * matrix.size:
        return _rounded(matrix)
    rows, columns = np.divmod(np.flatnonzero(present), matrix.shape[1])
    return SparseRows(
        np.searchsorted(rows, np.arange(len(matrix) + 1)), columns.astype(np.int32), matrix[rows, columns]
    )


def _rounded(matrix: np.ndarray) -> Rounded:
    unit = max(float(matrix.max()), 1e-20) / RESOLUTION
    return Rounded(np.rint(matrix * np.float32(1 / unit)).astype(float), unit)


def product_cost(entries: float, size: int) -> float:
    """Return the nanoseconds for each column of a product whose left factor has `entries` nonzeros in `size`."""
    return DENSE_COST * size if entries > DENSE * size else SPARSE_COST * entries


def product(left: SparseRows | Rounded, right: np.ndarray, budget: Budget) -> np.ndarray:
    """Return left @ right, and charge the budget slice by slice. `right` must have no negative entries."""
    if isinstance(left, SparseRows):
        height, cost = len(left.starts) - 1, SPARSE_COST * len(left.targets)
    else:
        height, cost = len(left.multiples), DENSE_COST * left.multiples.size
    total = np.zeros((height, right.shape[1]), np.float32)
    # `cost` is the nanoseconds for one column. A slice has as many panels as take about SLICE nanoseconds.
    step = PANEL * max(1, int(SLICE / (cost * PANEL + 1)))
    for first in range(0, right.shape[1], step):
        last = min(first + step, right.shape[1])
        if isinstance(left, SparseRows):
            _add_product(left, right, total, first, last)
        else:
            panel = _rounded(right[:, first:last])
            total[:, first:last] = (left.multiples @ panel.multiples) * (left.unit * panel.unit)
        budget.spend(cost * (last - first))
    return total


def weighted_sum(weights: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Return weights @ matrix, summed in a fixed order."""
    total = np.zeros(matrix.shape[1], np.float32)
    _weighted_sum(weights, np.arange(len(weights), dtype=np.int32), matrix, total)
    return total


@kernel
def _add_product(rows: SparseRows, matrix: np.ndarray, total: np.ndarray, first: int, last: int) -> None:
    """Add the columns `first` to `last` − 1 of rows @ matrix to those of `total`."""
    for left in range(first, last, PANEL):
        right = min(left + PANEL, last)
        for row in range(len(total)):
            at, end = rows.starts[row], rows.starts[row + 1]
            _add_rows(rows.weights[at:end], rows.targets[at:end], matrix, left, total[row, left:right])


@inline
def _add_rows(w: np.ndarray, rows: np.ndarray, matrix: np.ndarray, left: int, total: np.ndarray) -> None:
    """Add these `rows` of the matrix to `total`, with the weights `w` and from the column `left` on."""
    whole = len(w) - len(w) % 4
    for k in range(0, whole, 4):  # four at once, to load and store the total less often
        w0, w1, w2, w3 = w[k], w[k + 1], w[k + 2], w[k + 3]
        r0, r1 = matrix[rows[k], left:], matrix[rows[k + 1], left:]
        r2, r3 = matrix[rows[k + 2], left:], matrix[rows[k + 3], left:]
        for j in range(len(total)):
            total[j] += (w0 * r0[j] + w1 * r1[j]) + (w2 * r2[j] + w3 * r3[j])
    for k in range(whole, len(w)):
        add_scaled(w[k], matrix[rows[k], left:], total)


@inline
def add_scaled(weight: float, row: np.ndarray, total: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += weight * row[j]


@kernel
def _weighted_sum(weights: np.ndarray, rows: np.ndarray, matrix: np.ndarray, total: np.ndarray) -> None:
    _add_rows(weights, rows, matrix, 0, total)


def transposed(matrix: np.ndarray) -> np.ndarray:
    result = np.empty(matrix.shape[::-1], np.float32)
    _transpose(matrix, result)
    return result


@kernel
def _transpose(matrix: np.ndarray, result: np.ndarray) -> None:
    for top in range(0, len(matrix), TILE):
        tile = matrix[top : top + TILE]
        for column in range(len(result)):
            line = result[column, top:]
            for row in range(len(tile)):
                line[row] = tile[row, column]


@kernel
def exponentiate(numbers: np.ndarray) -> None:
    """Replace each x ≤ 0 by (1 + x/256)²⁵⁶, which is near enough to exp x. LOWEST_EXPONENT bounds x below."""
    for index in range(len(numbers)):
        power = np.float32(1) + max(numbers[index], LOWEST_EXPONENT) * np.float32(1 / 256)
        for _ in range(8):
            power *= power
        numbers[index] = power

"""The relaxation's arithmetic, in float32. Each sum runs in one fixed order, so all machines round alike."""

from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.methods.matching.common import SLICE, Budget

PANEL = 256  # columns multiplied at a time, so that the rows being added stay in the cache
TILE = 16  # the numbers in a cache line
PRODUCT_COST = 0.07  # nanoseconds to multiply and add one number of a row
LOWEST_EXPONENT = np.float32(-30)  # products of smaller powers would be subnormal, which is slow


class Rows(NamedTuple):
    """A matrix without its zeros."""

    starts: np.ndarray
    targets: np.ndarray
    weights: np.ndarray


def compressed(matrix: np.ndarray) -> Rows:
    present = matrix != 0
    starts = np.r_[0, np.cumsum(np.count_nonzero(present, axis=1))]
    columns = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.int32), matrix.shape)
    return Rows(starts, columns[present], matrix[present])


def add_product(rows: Rows, matrix: np.ndarray, total: np.ndarray, budget: Budget) -> np.ndarray:
    """total += rows @ matrix."""
    width, cost = matrix.shape[1], PRODUCT_COST * len(rows.targets)
    step = PANEL * max(1, int(SLICE / (cost * PANEL + 1)))
    for first in range(0, width, step):
        _add_product(rows, matrix, total, first, min(first + step, width))
        budget.spend(cost * min(step, width - first))
    return total


def weighted_sum(weights: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """weights @ matrix."""
    total = np.zeros(matrix.shape[1], np.float32)
    _weighted_sum(weights, matrix, total)
    return total


@kernel
def _add_product(rows: Rows, matrix: np.ndarray, total: np.ndarray, first: int, last: int) -> None:
    for left in range(first, last, PANEL):
        right = min(left + PANEL, last)
        for row in range(len(total)):
            at, end = rows.starts[row], rows.starts[row + 1]
            _add_rows(rows.weights[at:end], rows.targets[at:end], matrix, left, total[row, left:right])


@inline
def _add_rows(w: np.ndarray, rows: np.ndarray, matrix: np.ndarray, left: int, total: np.ndarray) -> None:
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
def _weighted_sum(weights: np.ndarray, matrix: np.ndarray, total: np.ndarray) -> None:
    for row in range(len(weights)):
        add_scaled(weights[row], matrix[row], total)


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
    """Replaces each x ≤ 0 by (1 + x/256)²⁵⁶, which is near enough to exp x."""
    for index in range(len(numbers)):
        power = np.float32(1) + max(numbers[index], LOWEST_EXPONENT) * np.float32(1 / 256)
        for _ in range(8):
            power *= power
        numbers[index] = power

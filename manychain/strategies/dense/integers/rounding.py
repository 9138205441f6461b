"""Round a large problem of floats further, so that it runs in 16-bit entries and 32-bit deltas.

Each matrix is divided by an integer and rounded. That is refused where it would merge entries that matter.

The floats are already scaled to 64-bit integers here. A *delta* is what a swap would add to the cost. `flow` and
`distance` are stacks of n × n matrices, the *layers* of form.py.
"""

import math
from typing import NamedTuple

import numpy as np

from manychain.problems.matrices import by_blocks

LEAST_SIZE = 32  # the least n to round; below, a search finds the optimum, so precision matters more
LEAST_STRICT_SIZE = 200  # the least n to round for a search whose results must never change
WIDEST_ENTRY = 2**15 - 2
WIDEST_DELTA = 2**31 * 0.97  # a little under the limit, since rounding may raise the bound on deltas
QUANTILES = 128  # the number of intervals between the entries that `_stays_apart` compares
SAMPLE = 2**18  # about the most entries from which a matrix is judged
NEAR = 256  # the distance from the median within which an entry counts as near, in units after rounding
MOST_ERROR = 0.04  # the most rounding error in the near entries, relative to their distance from the median


class Coarse(NamedTuple):
    """The matrices after rounding."""

    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray
    divisor: int  # the factor by which costs have shrunk


def coarsened(
    flow: np.ndarray, distance: np.ndarray, linear: np.ndarray, bound: int, is_free: bool = False
) -> Coarse | None:
    """Return the matrices rounded for 32-bit deltas, or None if n is small or typical entries would merge.

    No delta of the given matrices exceeds `bound`. `is_free` says that the method's results need not match those
    of its earlier versions. Then smaller problems are rounded too, and a matrix may lose a tail of tiny entries.
    """
    spans = [int(matrix.max()) - int(matrix.min()) for matrix in (flow, distance)]
    if flow.shape[1] < (LEAST_SIZE if is_free else LEAST_STRICT_SIZE) or min(spans) == 0:
        return None
    # Deltas must shrink by the factor bound / WIDEST_DELTA, so the divisors need that product. After rounding,
    # the two matrices' ranges (max − min) may then multiply to `levels`. The narrower matrix, divided by `first`,
    # keeps a range of up to √levels, and so small integers stay exact. The wider one takes the rest.
    narrow, wide = sorted(spans)
    levels = narrow * wide / (bound / WIDEST_DELTA)
    first = math.ceil(narrow / min(math.sqrt(levels), WIDEST_ENTRY))
    second = math.ceil(max(bound / WIDEST_DELTA / first, wide / WIDEST_ENTRY))
    divisors = [first, second] if spans[0] == narrow else [second, first]
    pairs = list(zip((flow, distance, linear), (*divisors, first * second), strict=True))
    if not all(_stays_apart(*each) or (is_free and _loses_only_a_tail(*each)) for each in pairs):
        return None
    flow, distance, linear = (_divided(*each) for each in pairs)
    return Coarse(flow, distance, linear, first * second)


def _divided(matrix: np.ndarray, divisor: int) -> np.ndarray:
    if divisor == 1:
        return matrix
    return by_blocks(lambda block: (block + divisor // 2) // divisor, matrix.reshape(-1)).reshape(
        matrix.shape
    )


def _stays_apart(matrix: np.ndarray, divisor: int) -> bool:
    """Return whether evenly spaced quantiles of the distinct entries stay two units apart after division."""
    if divisor == 1 or matrix.size == 0:
        return True
    rows = matrix.reshape(-1, matrix.shape[-1])
    values = np.unique(rows[:: max(1, np.count_nonzero(rows) // SAMPLE)])
    marks = values[np.unique(np.arange(QUANTILES + 1) * (len(values) - 1) // QUANTILES)]
    return bool((np.diff(marks) >= 2 * divisor).all())


def _loses_only_a_tail(matrix: np.ndarray, divisor: int) -> bool:
    """Return whether the entries that merge are only the tail of a smooth decay, as in exp(−x²).

    Entries such as 1, 2, 3 beside 10⁶ are no tail. They alone decide between solutions that tie on the large
    entries, and rounding would erase them. With nothing of middle size, their error dominates and fails the test.
    With x = (entry − median) / divisor, the test is Σ (x − round(x))² < MOST_ERROR² · Σ x², over all |x| < NEAR.
    """
    rows = matrix.reshape(-1, matrix.shape[-1])
    values = np.sort(rows[:: max(1, rows.size // SAMPLE)], axis=None)
    values = (values - values[len(values) // 2]) / divisor
    near = values[abs(values) < NEAR]
    errors = near - np.rint(near)
    return math.fsum((errors * errors).tolist()) < MOST_ERROR**2 * math.fsum((near * near).tolist())

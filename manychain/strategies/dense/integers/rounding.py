"""Round a large problem of floats further, so that it runs in 16-bit entries and 32-bit deltas."""

import math
from typing import NamedTuple

import numpy as np

from manychain.problems.matrices import by_blocks

LEAST_SIZE = 32  # below this a search is sure of the optimum, so precision counts for more than speed
LEAST_STRICT_SIZE = 200  # the same for the searches that must keep their bits
WIDEST_ENTRY = 2**15 - 2
WIDEST_DELTA = 2**31 * 0.97  # rounding may raise the bound a little
QUANTILES = 128
SAMPLE = 2**18
NEAR, MOST_ERROR = 256, 0.04  # in units after rounding, and beside the entries that are so near the median


class Coarse(NamedTuple):
    flow: np.ndarray
    distance: np.ndarray
    linear: np.ndarray
    divisor: int  # of costs


def coarsened(
    flow: np.ndarray, distance: np.ndarray, linear: np.ndarray, bound: int, is_free: bool = False
) -> Coarse | None:
    """None where typical entries would run together. No delta of the given matrices exceeds `bound`."""
    spans = [int(matrix.max()) - int(matrix.min()) for matrix in (flow, distance)]
    if flow.shape[1] < (LEAST_SIZE if is_free else LEAST_STRICT_SIZE) or min(spans) == 0:
        return None
    # The narrower matrix keeps up to half of the bits, and so small integers stay exact.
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
    """Whether evenly spaced quantiles of the distinct entries still lie two units apart."""
    if divisor == 1 or matrix.size == 0:
        return True
    rows = matrix.reshape(-1, matrix.shape[-1])
    values = np.unique(rows[:: max(1, np.count_nonzero(rows) // SAMPLE)])
    marks = values[np.unique(np.arange(QUANTILES + 1) * (len(values) - 1) // QUANTILES)]
    return bool((np.diff(marks) >= 2 * divisor).all())


def _loses_only_a_tail(matrix: np.ndarray, divisor: int) -> bool:
    """Whether the entries that run together are the end of a slope, as in exp(−x²), and not beneath a cliff."""
    rows = matrix.reshape(-1, matrix.shape[-1])
    values = np.sort(rows[:: max(1, rows.size // SAMPLE)], axis=None)
    values = (values - values[len(values) // 2]) / divisor
    near = values[abs(values) < NEAR]
    errors = near - np.rint(near)
    return math.fsum((errors * errors).tolist()) < MOST_ERROR**2 * math.fsum((near * near).tolist())

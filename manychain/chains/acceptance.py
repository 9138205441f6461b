"""Metropolis's rule in integers: a move is accepted if delta <= T · −ln u, with u from a 16-bit draw.

For a uniform u, that happens with the probability exp(−delta / T). A segment, the part of a program that holds
one temperature, stores it as T = mantissa · 2^(LOG_BITS − shift). A table has −ln u times 2^LOG_BITS. So the
threshold is one product and one shift, and is the same on every machine.
"""

from functools import cache
from typing import Any

import numpy as np

from manychain.chains import portable
from manychain.chains.compiling import portable_part

DRAWS = 2**16  # the number of different draws
# −ln u is at most 11.8, so it fits 16 bits with this many of them after the point.
LOG_BITS = 12
# A temperature's mantissa has this many bits, so that its product with −ln u fits 62 bits.
MANTISSA_BITS = 46
# Temperatures are clipped to this range. At the coldest, every threshold is 0.
COLDEST, HOTTEST = 2.0**-5, 2.0**57


@cache
def neg_log_table() -> np.ndarray:
    """Return −ln u for each draw, in units of 2⁻¹², where u = (draw + ½) / 2¹⁶.

    No entry is 0, so that a hot enough chain accepts every move.
    """
    exact = -portable.log((np.arange(DRAWS) + 0.5) / DRAWS)
    return np.maximum(1, np.rint(exact * 2**LOG_BITS)).astype(np.uint16)


def fixed_point(temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mantissas and the shifts that stand for these temperatures in `threshold`."""
    fractions, exponents = np.frexp(np.clip(temperatures, COLDEST, HOTTEST))
    return np.ldexp(fractions, MANTISSA_BITS).astype(np.int64), MANTISSA_BITS + LOG_BITS - exponents


def temperatures_of(segments: np.ndarray) -> np.ndarray:
    """Return the temperature of each segment. This is the inverse of `fixed_point`."""
    return np.ldexp(segments["mantissa"].astype(float), (LOG_BITS - segments["shift"]).astype(np.int32))


@portable_part
def threshold(segment: Any, neg_log: int) -> int:
    """Return the largest delta that is accepted at the segment's temperature, given a draw's −ln u."""
    return (segment["mantissa"] * np.int64(neg_log)) >> segment["shift"]

"""Metropolis in integers: a move is accepted if delta <= T · −ln u."""

from functools import cache
from typing import Any

import numpy as np

from manychain.chains import portable
from manychain.chains.compiling import portable_part

DRAWS = 2**16
LOG_BITS = 12  # −ln u is at most 11.8, so it fits 16 bits with 12 of them after the point
MANTISSA_BITS = 46  # a mantissa times −ln u fits 62 bits
COLDEST, HOTTEST = 2.0**-5, 2.0**57  # below the first, every threshold is 0


@cache
def neg_log_table() -> np.ndarray:
    """−ln u for u = (draw + ½) / 2¹⁶. No entry is 0, so that a hot enough chain accepts every move."""
    exact = -portable.log((np.arange(DRAWS) + 0.5) / DRAWS)
    return np.maximum(1, np.rint(exact * 2**LOG_BITS)).astype(np.uint16)


def fixed_point(temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each temperature as the mantissa and shift that `threshold` takes."""
    fractions, exponents = np.frexp(np.clip(temperatures, COLDEST, HOTTEST))
    return np.ldexp(fractions, MANTISSA_BITS).astype(np.int64), MANTISSA_BITS + LOG_BITS - exponents


def temperatures_of(segments: np.ndarray) -> np.ndarray:
    """Return the temperature of each segment. This is the inverse of `fixed_point`."""
    return np.ldexp(segments["mantissa"].astype(float), (LOG_BITS - segments["shift"]).astype(np.int32))


@portable_part
def threshold(segment: Any, neg_log: int) -> int:
    """The largest delta that is accepted."""
    return (segment["mantissa"] * np.int64(neg_log)) >> segment["shift"]

"""exp and log with the same bits on every machine.

Platforms' maths libraries differ in the last bit, and one such bit in a temperature would send a chain
elsewhere. These use only the four operations and powers of two, which IEEE 754 fixes.
"""

from typing import Any

import numpy as np

LN2 = 0.6931471805599453


def log(x: Any) -> Any:
    """Return the natural logarithm of positive numbers, by the series of artanh.

    With x = m·2^e and m from 0.75 to 1.5, ln x = e·ln 2 + 2·(z + z³/3 + z⁵/5 + …), where z = (m − 1) / (m + 1).
    """
    mantissa, exponent = np.frexp(x)
    small = mantissa < 0.75
    mantissa, exponent = mantissa * (1 + small), exponent - small
    z = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for odd in range(23, 0, -2):
        series = series * (z * z) + 1 / odd
    return exponent * LN2 + 2 * z * series


def exp(x: Any) -> Any:
    """Return eˣ, by Taylor's series once a power of two is split off."""
    twos = np.rint(np.divide(x, LN2))
    rest = x - twos * LN2
    series = 1.0
    for term in range(14, 0, -1):
        series = 1 + series * rest / term
    return np.ldexp(series, twos.astype(np.int32))


def geometric(first: float, last: float, fractions: Any) -> Any:
    """Return the values that lie these fractions of the way from `first` to `last`, on a logarithmic scale."""
    return first * exp(log(last / first) * fractions)

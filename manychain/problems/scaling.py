"""Turn a QAP's numbers into integers whose costs fit 64 bits: exactly where possible, else by rounding."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from manychain.problems.matrices import blocks, by_blocks, is_whole, largest

COST_LIMIT = 2**59  # leaves room for deltas, and for bounds that count an edge twice
# Floats are read as exact decimals if they end within this many digits of the start of the largest entry.
DECIMAL_DIGITS = 12


class Integers(NamedTuple):
    """A matrix, held as the integers `values` times `unit`."""

    values: np.ndarray
    unit: Fraction


Term = tuple[np.ndarray, np.ndarray]  # a flow and a distance


class Scaled(NamedTuple):
    """A problem as int64 matrices. The user's cost is (their cost + `constant`) × `unit`."""

    terms: list[Term]
    linear: np.ndarray
    unit: Fraction
    rounded: bool
    constant: int = 0


def scale(terms: Sequence[Term], linear: np.ndarray, limit: int = COST_LIMIT) -> Scaled:
    """Return the terms and the linear costs as integers of one unit, so that no cost exceeds `limit`."""
    zeros = [(np.zeros(terms[0][0].shape, np.int64), np.zeros(terms[0][1].shape, np.int64))]
    counted = [(flow, distance) for flow, distance in terms if flow.any() and distance.any()]
    pairs, c = [(_integers(flow), _integers(distance)) for flow, distance in counted], _integers(linear)
    # No cost exceeds n·max|linear| + Σ_terms (Σ|flow|)·max|distance|.
    bound = len(linear) * largest(c.values) * c.unit
    bound += sum(_absolute_sum(a.values) * largest(b.values) * a.unit * b.unit for a, b in pairs)
    # Nothing is rounded if the unit divides that of each term's products, and that of the linear costs.
    units = [a.unit * b.unit for a, b in pairs]
    if linear.any():
        units.append(c.unit)
    unit = reduce(_common_unit, units) if units else Fraction(1)
    if is_rounded := bound > limit * unit:
        unit = 4 * bound / limit  # rounding at most doubles each of two factors
        scaled = [_rounded(a, b, unit) for a, b in pairs]
    else:
        scaled = [(_in_units(a, unit / b.unit), _in_units(b, b.unit)) for a, b in pairs]
    return Scaled(scaled or zeros, _in_units(c, unit), unit, is_rounded)


def within(values: np.ndarray, limit: int) -> tuple[np.ndarray, Fraction, bool]:
    """Return integers no larger than `limit`, their unit, and whether they give whole values exactly."""
    if not values.any():
        return np.zeros(values.shape, np.int64), Fraction(1), is_whole(values)
    integers = _integers(np.atleast_2d(values))
    factor = -(-largest(integers.values) // limit)  # rounded up
    unit = integers.unit * factor
    return _in_units(integers, unit).reshape(values.shape), unit, factor == 1 and is_whole(values)


class Part(NamedTuple):
    """An array of numbers that contribute to a cost, such as the flows of one term."""

    values: np.ndarray
    factor: Fraction  # what a value is multiplied by to give a cost in the user's units
    times: int  # the part adds at most `times` × `factor` × its largest value to any cost


def in_one_unit(parts: Sequence[Part], limit: int) -> tuple[list[np.ndarray], Fraction, bool]:
    """Return each part as integers whose costs stay within `limit`, their unit, and whether they were rounded."""
    integers = [_integers(np.atleast_2d(part.values)) if part.values.any() else None for part in parts]
    counted = [(each, part) for each, part in zip(integers, parts, strict=True) if each is not None]
    units = [each.unit * part.factor for each, part in counted]
    unit = reduce(_common_unit, units) if units else Fraction(1)
    bound = sum(largest(each.values) * each.unit * part.factor * max(1, part.times) for each, part in counted)
    if is_rounded := bound > limit * unit:
        unit *= math.ceil(bound / limit / unit)
    scaled = [
        np.zeros(part.values.shape, np.int64)
        if each is None
        else _in_units(each, unit / part.factor).reshape(part.values.shape)
        for each, part in zip(integers, parts, strict=True)
    ]
    return scaled, unit, is_rounded


def _rounded(a: Integers, b: Integers, unit: Fraction) -> Term:
    """Share the precision evenly between flow and distance; one that needs less than its share stays exact."""
    top_a, top_b = largest(a.values), largest(b.values)
    # `share` is the largest integer that each side would get from an even split: about √(largest product /
    # unit).
    share = max(1, math.isqrt(int(2 * top_a * a.unit * top_b * b.unit / unit)))
    if top_a <= share:
        a_unit = a.unit
    elif top_b <= share:
        a_unit = unit / b.unit
    else:
        a_unit = a.unit * top_a / share
    return _in_units(a, a_unit), _in_units(b, unit / a_unit)


def _integers(matrix: np.ndarray) -> Integers:
    """Return a matrix as integers without a common divisor, and their unit."""
    values, unit = (matrix, Fraction(1)) if is_whole(matrix) else _from_floats(matrix)
    divisor = common_divisor(values) or 1
    return Integers(values // divisor if divisor > 1 else values, unit * divisor)


def common_divisor(values: np.ndarray) -> int:
    """Return the greatest common divisor of the values, or 0 if all are 0.

    The first block mostly settles it. Later blocks are first divided by it, which is quicker than a gcd.
    """
    divisor = 0
    for block in blocks(values):
        rests = block - block // divisor * divisor if divisor else block
        divisor = math.gcd(divisor, int(np.gcd.reduce(rests[rests != 0], initial=0)))
        if divisor == 1:
            break
    return divisor


def _from_floats(matrix: np.ndarray) -> Integers:
    """Return floats as integers.

    Typed decimals come out exact; other floats keep 53 bits of the largest entry.
    """
    exponent = Decimal(largest(matrix)).adjusted() + 1 - DECIMAL_DIGITS
    if abs(exponent) < 300:  # the power of ten must fit a float
        unit = Fraction(10) ** exponent
        if all(_are_decimals(block, unit) for block in blocks(matrix)):
            return Integers(by_blocks(lambda block: np.rint(block * float(1 / unit)), matrix), unit)
    exponent = math.frexp(largest(matrix))[1] - 53
    half = exponent // 2  # the whole factor may be too large for a float
    whole = by_blocks(lambda block: np.rint(block * 2.0**-half * 2.0 ** (half - exponent)), matrix)
    return Integers(whole, Fraction(2) ** exponent)


def _are_decimals(values: np.ndarray, unit: Fraction) -> bool:
    """Return whether all values are whole multiples of `unit`, up to the rounding of floats."""
    digits = values * float(1 / unit)
    whole = np.rint(digits)
    return bool((np.abs(digits - whole) <= np.abs(whole) * 2.0**-50).all())


def _in_units(matrix: Integers, unit: Fraction) -> np.ndarray:
    """Return the matrix as int64 multiples of `unit`, rounded where they are not whole."""
    factor, top = matrix.unit / unit, largest(matrix.values)
    if top == 0 or factor == 1:
        return matrix.values.astype(np.int64, copy=False)
    if factor.denominator == 1:
        return matrix.values.astype(np.int64) * factor.numerator
    highest = float(top * factor)
    return by_blocks(lambda block: np.rint((block / top).astype(float) * highest), matrix.values)


def _absolute_sum(values: np.ndarray) -> int:
    """Return the exact sum of the absolute values. High and low halves are summed apart, to avoid overflow."""
    if values.dtype == object:
        return sum(np.abs(values).sum(axis=1).tolist())
    sizes = map(np.abs, blocks(values))
    return sum((int((each >> 32).sum()) << 32) + int((each & 2**32 - 1).sum()) for each in sizes)


def _common_unit(a: Fraction, b: Fraction) -> Fraction:
    """Return the largest fraction of which both `a` and `b` are whole multiples."""
    common = math.gcd(a.numerator * b.denominator, b.numerator * a.denominator)
    return Fraction(common, a.denominator * b.denominator) or Fraction(1)

"""Random numbers for many steps at once, and the filters that rule out most proposals, in vector code.

A *draw* is a random integer of 16 bits. A *block* here is the 16 bytes that the generator Philox makes from one
counter, and `fill_block` fills a buffer with many of them. A *lane* is one entry of a vector. The exact test is
made in integers, with a table of −ln u (manychain/chains/acceptance.py), and the filters only spare most calls.

A step accepts if delta <= T · −ln u, where u = (draw + ½) / 2¹⁶. Let bits(x) be the float32 x read as an integer,
which is about 2²³·(127 + log₂ x). The filters estimate the threshold as

    T · −ln u ≈ slope · (bits(draw) − bits(2¹⁶)),  where slope = −T·ln 2 / 2²³.

So a slope is a temperature in another unit, and negative. A segment is the part of a program that holds one
temperature. tests/cpu/test_cpu_equals_reference.py checks the filters against the integer test for every draw.
"""

from typing import Any

import numpy as np

from manychain.chains.acceptance import LOG_BITS
from manychain.chains.compiling import inline
from manychain.chains.draws import WORD_BITS, philox
from manychain.chains.portable import LN2
from manychain.chains.program import Program
from manychain.cpu.vectors import float_bits, has_features, interleave, lanes_at_most, load, store, to_float

# This many of Philox's blocks are made at once: enough to keep the multipliers busy, and few enough for the
# CPU's registers.
BLOCKS_AT_ONCE = 32 if has_features("avx512f") else 8

# For x = 2^e·(1 + f), bits(x) = 2²³·(127 + e + f). As 0 ≤ log₂(1 + f) − f < 0.09, the bits never overstate the
# logarithm, and so never understate −ln u. This is bits(2¹⁶), plus a margin for the rounding of the table of
# logarithms and of the floats here.
_BITS_OF_ALL_DRAWS = (127 + 16) * 2**23 + 2**13
_BITS_OF_NO_DRAW = (127 + 16) * 2**23  # the bits of 2¹⁶ without the margin
_FRACTION = 2**23 - 1  # the mask of a float's fraction f
# log₂(1 + f) is within 0.008 of f + 0.3466·f·(1 − f). These are that factor and a bound on the error, both
# scaled to a float's bits.
_BULGE, _DOUBT = np.float32(0.3466 / 2**23), np.float32(0.009 * 2**23)
_NEG_LOG_PER_BIT = LN2 * 2.0 ** (LOG_BITS - 23)  # one unit of a float's bits, in the units of the −ln u table


@inline
def fill_block(
    into: np.ndarray,
    start: int,
    stop: int,
    counting: np.ndarray,
    seed: Any,
    chain: int,
    stream: int,
    block: int,
) -> None:
    """Fill into[start:stop] with Philox's blocks from number `block` on. `counting` holds 0, 1, 2, …

    One of Philox's blocks is 16 bytes: eight acceptance draws, or four move draws.
    """
    counters = load(counting, 0, BLOCKS_AT_ONCE) + block
    zeros = counters ^ counters
    for index in range(start, stop, 16 * BLOCKS_AT_ONCE // into.itemsize):
        w0, w1, w2, w3 = philox(counters, counters >> WORD_BITS, zeros + chain, zeros + stream, seed)
        # Each lane has made one block. Join its four words into two of 64 bits, and store those side by side.
        store(into, index, interleave(w0 | (w1 << WORD_BITS), w2 | (w3 << WORD_BITS)))
        counters = counters + BLOCKS_AT_ONCE


@inline
def filter_slope(segment: Any) -> Any:
    """Return the segment's temperature, which is mantissa · 2^(LOG_BITS − shift), as a slope."""
    return np.float32(-_NEG_LOG_PER_BIT * segment["mantissa"] / (1 << segment["shift"]))


@inline
def heat_of(program: Program, chain: Any) -> Any:
    """Return the temperature of the chain's next steps, as a slope without its sign."""
    # A chain between two runs goes on with the first segment of the next run.
    first = program.runs[chain["run"] % len(program.runs)]["segment"]
    return -filter_slope(program.segments[chain["segment"] if chain["run_left"] else first])


@inline
def may_accept(deltas: Any, draws: Any, slope: Any) -> int:
    """Return a bit for each proposal that might be accepted.

    This bounds −ln u from above, so it never drops an acceptance. The integer test then decides, and no bit
    of a chain depends on these floats.
    """
    return lanes_at_most(to_float(deltas), to_float(float_bits(to_float(draws)) - _BITS_OF_ALL_DRAWS) * slope)


@inline
def sure_and_possible(deltas: Any, draws: Any, slope: Any) -> tuple[int, int]:
    """Return bits for the proposals that the integer test must accept, and for those that it may accept.

    The logarithm is closer than that of `may_accept`, so few proposals are left in doubt.
    """
    bits = float_bits(to_float(draws) + np.float32(0.5))
    # The bits take log₂(1 + f) to be f. Add the missing 0.3466·f·(1 − f), where the XOR gives 1 − f.
    bulge = to_float(bits & _FRACTION) * to_float((bits & _FRACTION) ^ _FRACTION) * _BULGE
    logarithm, changes = to_float(bits - _BITS_OF_NO_DRAW) + bulge, to_float(deltas)
    # `logarithm` is 2²³·log₂ u to within _DOUBT. The slope is negative, so adding _DOUBT gives the lowest that
    # the threshold can be, and a delta below it is sure. Subtracting gives the highest.
    return lanes_at_most(changes, (logarithm + _DOUBT) * slope), lanes_at_most(
        changes, (logarithm - _DOUBT) * slope
    )

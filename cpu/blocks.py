"""Random numbers for a block of steps, and the test that rules out most proposals, in vector code."""

from typing import Any

import numpy as np

from manychain.chains.acceptance import LOG_BITS
from manychain.chains.compiling import inline
from manychain.chains.draws import WORD_BITS, philox
from manychain.chains.portable import LN2
from manychain.cpu.vectors import float_bits, interleave, lanes_at_most, load, store, to_float

# A float's bits, read as an integer, are 2²³·(127 + log₂) less at most 0.09·2²³. The last term is a margin
# for the rounding of the table of logarithms and of the floats here.
_BITS_OF_ALL_DRAWS = (127 + 16) * 2**23 + 2**13
_BITS_OF_SURE_DRAWS = (127 + 16) * 2**23 - int(0.09 * 2**23)
_NEG_LOG_PER_BIT = LN2 * 2.0 ** (LOG_BITS - 23)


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
    """Write Philox's blocks from number `block` on into into[start:stop], eight at a time."""
    counters = load(counting, 0, 8) + block
    zeros = counters ^ counters
    for index in range(start, stop, 128 // into.itemsize):
        w0, w1, w2, w3 = philox(counters, counters >> WORD_BITS, zeros + chain, zeros + stream, seed)
        store(into, index, interleave(w0 | (w1 << WORD_BITS), w2 | (w3 << WORD_BITS)))
        counters = counters + 8


@inline
def filter_slope(segment: Any) -> Any:
    """The temperature, as `may_accept` takes it."""
    return np.float32(-_NEG_LOG_PER_BIT * segment["mantissa"] / (1 << segment["shift"]))


@inline
def may_accept(deltas: Any, draws: Any, slope: Any) -> int:
    """A bit for each proposal that might be accepted.

    This bounds −ln u from above, so it never drops an acceptance. The integer test then decides, and no bit
    of a chain depends on these floats.
    """
    return lanes_at_most(to_float(deltas), to_float(float_bits(to_float(draws)) - _BITS_OF_ALL_DRAWS) * slope)


@inline
def must_accept(deltas: Any, draws: Any, slope: Any) -> int:
    """A bit for each proposal that the integer test is sure to accept. This bounds −ln u from below."""
    bits = float_bits(to_float(draws) + np.float32(1))
    return lanes_at_most(to_float(deltas), to_float(bits - _BITS_OF_SURE_DRAWS) * slope)

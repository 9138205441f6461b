"""Random numbers that are addressed, not consumed: any draw of any chain can be made at any time.

The generator is Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). It turns a key and a counter into a block
of four words, which are 32 bits each and held in uint64. The key is the seed. The counter is (low word of the
block's number, its high word, chain, stream). Each use of random numbers has a stream of its own.

tests/chains/test_draws.py checks the generator against its published vectors.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import portable_part

# These streams decide acceptance, choose moves, draw starts, and serve the host's own choices.
ACCEPT_STREAM, MOVE_STREAM, START_STREAM, HOST_STREAM = 0, 1, 2, 3
# A step that needs more than one block takes its k-th further one from stream + STREAMS·k.
STREAMS = 4

WORD = np.uint64(0xFFFFFFFF)
WORD_BITS = np.uint64(32)
_MULTIPLIER_0, _MULTIPLIER_1 = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEP_0, _KEY_STEP_1 = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


@portable_part
def philox(c0: Any, c1: Any, c2: Any, c3: Any, key: Any) -> tuple[Any, Any, Any, Any]:
    """Return the block of four words for a counter, whose words may be numbers, arrays or the CPU's vectors."""
    # The ten rounds are written out, since the compiler leaves a loop over vectors rolled, at half the speed.
    state = _round(_round(_round(_round(_round((c0, c1, c2, c3, key & WORD, key >> WORD_BITS))))))
    c0, c1, c2, c3, _, _ = _round(_round(_round(_round(_round(state)))))
    return c0 & WORD, c1 & WORD, c2 & WORD, c3 & WORD


@portable_part
def _round(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the four words of the counter and the two of the key, after one round of Philox.

    The counter's words may have stray bits above their 32. They are masked before a product, and at the end.
    """
    c0, c1, c2, c3, k0, k1 = state
    first, second = (c0 & WORD) * _MULTIPLIER_0, (c2 & WORD) * _MULTIPLIER_1
    c0, c2 = (second >> WORD_BITS) ^ c1 ^ k0, (first >> WORD_BITS) ^ c3 ^ k1
    return c0, second, c2, first, (k0 + _KEY_STEP_0) & WORD, (k1 + _KEY_STEP_1) & WORD


@portable_part
def random_word(seed: Any, chain: int, stream: int, block: int, which: int) -> int:
    """Return word `which`, from 0 to 3, of one block."""
    counter = np.uint64(block)
    w0, w1, w2, w3 = philox(
        counter, counter >> WORD_BITS, np.uint64(chain), np.uint64(stream), np.uint64(seed)
    )
    return np.int64((w0 if which == 0 else w1) if which < 2 else (w2 if which == 2 else w3))  # type: ignore[return-value]


@portable_part
def acceptance_draw(seed: Any, chain: int, step: int) -> int:
    """Return the 16 bits that decide a step's acceptance. A block serves eight steps, low halves first."""
    return (random_word(seed, chain, ACCEPT_STREAM, step >> 3, (step >> 1) & 3) >> (16 * (step & 1))) & 0xFFFF


@portable_part
def move_draw(seed: Any, chain: int, step: int) -> int:
    """Return the 32 bits that choose a step's move. A block serves four steps."""
    return random_word(seed, chain, MOVE_STREAM, step >> 2, step & 3)


@portable_part
def move_words(seed: Any, chain: int, step: int) -> tuple[Any, Any, Any, Any]:
    """Return a whole block of four words for a step's move. Moves that need more than `move_draw` use this."""
    counter = np.uint64(step)
    stream = np.uint64(MOVE_STREAM)
    w0, w1, w2, w3 = philox(counter, counter >> WORD_BITS, np.uint64(chain), stream, np.uint64(seed))
    return np.int64(w0), np.int64(w1), np.int64(w2), np.int64(w3)


@portable_part
def start_draw(seed: Any, chain: int, step: int, index: int) -> int:
    """Return word number `index` of those that draw the state for a restart before this step."""
    return random_word(seed, chain, START_STREAM + STREAMS * (index >> 2), step, index & 3)


def host_words(seed: int, topic: int, *shape: int) -> np.ndarray:
    """Return an array of random 32-bit words, as int64, for choices that are made outside the chains.

    `topic` is any number that tells one use from another: different topics give independent words.
    """
    count = int(np.prod(shape))
    blocks = np.arange((count + 3) // 4, dtype=np.uint64)
    c0, c1, c2, c3 = (blocks, *(np.full_like(blocks, word) for word in (topic >> 32, topic, HOST_STREAM)))
    return (
        np.stack(philox(c0, c1, c2, c3, np.uint64(seed)), axis=1)
        .ravel()[:count]
        .astype(np.int64)
        .reshape(shape)
    )

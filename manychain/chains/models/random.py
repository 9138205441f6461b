"""The argument `random` of a model's functions, which is used like a sequential generator.

It keeps no state but a count. Each word is computed from the seed, the chain, the step and that count, by
manychain/chains/draws.py, so every back end draws the same numbers.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload_method

from manychain.chains.draws import STREAMS, WORD_BITS, random_word


class Random(NamedTuple):
    """The random numbers of one call of `start` or `propose`. Draw k depends only on seed, chain, step and k."""

    seed: Any
    chain: int
    stream: int
    step: int
    drawn: Any  # an array whose first cell is k, the number of words drawn so far

    def word(self):  # type: ignore[no-untyped-def]
        """Return 32 random bits."""
        k = self.drawn[0]
        self.drawn[0] = k + 1
        # A stream gives this step four words. Each further four come from a further stream.
        return random_word(self.seed, self.chain, self.stream + STREAMS * (k >> 2), self.step, k & 3)

    def below(self, n):  # type: ignore[no-untyped-def]
        """Return a random integer from 0 to n − 1, for n up to 2³²."""
        return np.int64((np.uint64(self.word()) * np.uint64(n)) >> WORD_BITS)

    def pair(self, n):  # type: ignore[no-untyped-def]
        """Return two different random integers from 0 to n − 1."""
        first, second = self.below(n), self.below(n - 1)
        return first, second + 1 if second >= first else second

    def uniform(self):  # type: ignore[no-untyped-def]
        """Return a random float that is at least 0 and below 1, made from 32 bits."""
        return self.word() / 4294967296.0

    def shuffle(self, array):  # type: ignore[no-untyped-def]
        """Put an array in a uniformly random order."""
        for i in range(1, len(array)):
            j = self.below(i + 1)
            array[i], array[j] = array[j], array[i]


@cache
def teach_methods(overload: Callable[..., Any]) -> None:
    """Make Random's methods known to a compiler, through its own `overload_method`."""
    for method in Random.word, Random.below, Random.pair, Random.uniform, Random.shuffle:
        # Overload the widest class of tuple, so that a field of the same name in a user's data comes first.
        overload(types.BaseTuple, method.__name__, jit_options={"forceinline": True})(_chooser(method))


def _chooser(method: Callable[..., Any]) -> Callable[..., Any]:
    """Return a typing function that offers `method` for a Random, and for no other tuple."""

    def choose(self: Any, *_: Any) -> Any:
        return method if getattr(self, "instance_class", None) is Random else None

    choose.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    return choose


teach_methods(overload_method)

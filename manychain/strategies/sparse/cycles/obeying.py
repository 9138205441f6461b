"""Mend the rules on pairs that a state breaks. A short anneal of a large level gives each item too few turns."""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.chains.draws import host_words
from manychain.strategies.sparse.chain.costs import delta
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move
from manychain.strategies.sparse.chain.proposals import HINTED, proposal
from manychain.strategies.sparse.chain.rules import allows, breach, breach_change
from manychain.strategies.sparse.chain.steps import apply, find_held

TRIES, PASSES = 256, 8  # for an item in one pass, and over all items
EFFORT = 200_000  # tries in all; where many rules are broken, the chain must do most of the work


def obeying(level: Level, state: np.ndarray) -> np.ndarray:
    """Some rules may stay broken, and shared places may be overloaded."""
    if not level.is_finest or not len(level.rules.limits):
        return state
    state, words = state.copy(), host_words(0, 0, PASSES, TRIES).astype(np.int64)
    words[:, ::2] = words[:, ::2] & ~15 | HINTED
    obey(level, state, np.zeros(level.places.size, np.int64), words, EFFORT + level.size)
    return state


@kernel
def obey(level: Level, p: Any, held: Any, words: Any, effort: int) -> None:
    find_held(level, p, held)
    for number in range(len(words)):
        for item in range(level.turns):
            if effort > 0 and breach(level, p, item, p[item] + 0, NOBODY, 0) > 0:
                effort -= TRIES
                move = best_remedy(level, p, held, item, words[number])
                if move[0] != NOBODY:
                    apply(level, p, held, move)


@part
def best_remedy(level: Level, p: Any, held: Any, item: int, words: Any) -> Move:
    """Of the chain's own proposals, the cheapest of those that mend the most."""
    best, most_mended, least_cost = (NOBODY, NOBODY, NOBODY), 0, 0
    for word in words:
        move = proposal(level, p, held, item, word)
        if not allows(level, p, move):
            continue
        mended = -breach_change(level, p, move)
        if mended > 0 and mended >= most_mended:
            cost = delta(level, p, move)
            if mended > most_mended or cost < least_cost:
                best, most_mended, least_cost = move, mended, cost
    return best

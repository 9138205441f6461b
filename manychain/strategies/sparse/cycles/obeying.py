"""Mend the rules on pairs that a state breaks, by greedy moves.

A short anneal of a large level gives each item too few turns to do that. The kernels are checked through whole
searches, in `tests/strategies/sparse/test_sparse_features.py`.

A *rule on a pair* bounds the distance between two items, and a `breach` is the price of broken rules. A *level*
is the problem at one degree of coarsening (`manychain/strategies/sparse/chain/level.py`). Its first `turns` items
are real, and the rest fill spare places. `p` holds each item's place, and `held` each place's item or load.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.chains.draws import host_words
from manychain.strategies.sparse.chain.costs import delta
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move
from manychain.strategies.sparse.chain.proposals import HINTED, proposal
from manychain.strategies.sparse.chain.rules import allows, breach, breach_change
from manychain.strategies.sparse.chain.steps import apply, find_held

TRIES = 256  # the proposals tried for one item in one pass
PASSES = 8  # the number of passes over all items
# In all, this many proposals are tried, and one more for each item. Where many rules are broken, the chain must
# do most of the work.
EFFORT = 200_000


def obeying(level: Level, state: np.ndarray) -> np.ndarray:
    """Return the state with its broken rules on pairs mended, as far as the effort allows.

    Some may stay broken, and the moves may overload shared places. A coarse level's state is returned as it is.
    """
    if not level.is_finest or not len(level.rules.limits):
        return state
    state, words = state.copy(), host_words(0, 0, PASSES, TRIES).astype(np.int64)
    # A random word's lowest 4 bits choose the kind of proposal. Every other one is made to follow rules' hints.
    words[:, ::2] = words[:, ::2] & ~15 | HINTED
    obey(level, state, np.zeros(level.places.size, np.int64), words, EFFORT + level.size)
    return state


@kernel
def obey(level: Level, p: Any, held: Any, words: Any, effort: int) -> None:
    """Make the best remedy for each item that breaks a rule, in one pass for each row of `words`."""
    find_held(level, p, held)
    for number in range(len(words)):
        for item in range(level.turns):
            # NOBODY and 0 say that no second item moves. `+ 0` widens the place to 64 bits for numba.
            if effort > 0 and breach(level, p, item, p[item] + 0, NOBODY, 0) > 0:
                effort -= TRIES
                move = best_remedy(level, p, held, item, words[number])
                if move[0] != NOBODY:
                    apply(level, p, held, move)


@part
def best_remedy(level: Level, p: Any, held: Any, item: int, words: Any) -> Move:
    """Return the item's proposal that mends the most, and of those the cheapest.

    There is a proposal for each of the `words`. If none mends anything, the move's item is NOBODY.
    """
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

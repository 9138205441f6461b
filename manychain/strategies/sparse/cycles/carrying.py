"""Make the first state of a level: at random, or from a state of the next finer or coarser level.

`parents` has the coarse item of each fine item, and the fine items of a coarse one are its *parts*. A *level* is
the problem at one degree of coarsening, and a *state* holds each item's place. Places are numbered along the
*curve*, which keeps near ones together. They are *shared* if they have capacities. Otherwise the first `turns`
items are real, and the others are dummies that fill the spare places. A `Map` has a level's places, and its own
`parents` has the coarse place of each fine place. A coarse place has one or two parts.
"""

from collections.abc import Iterator

import numpy as np

from manychain.strategies.sparse.chain.level import Level
from manychain.strategies.sparse.cycles.maps import Map, ends_of


def from_nothing(level: Level, words: np.ndarray) -> np.ndarray:
    """Return a random state, with the items along the curve in the order of their random `words`.

    Shared places are filled in proportion to their capacities. Otherwise the spare places come last.
    """
    if not level.shares_places:
        return np.concatenate([_ranks(words[: level.turns]), np.arange(level.turns, level.size)])
    order, state = np.argsort(words, kind="stable"), np.zeros(level.size, np.int32)
    sizes, ends = level.room.sizes[order], np.cumsum(level.room.capacities, dtype=float)
    # Lay the items end to end, and the capacities too. Each item takes the place at its relative midpoint.
    shares = (np.cumsum(sizes) - sizes / 2) / max(1, sizes.sum())
    state[order] = np.searchsorted(ends, shares * ends[-1]).clip(max=len(ends) - 1)
    return state


def restricted(state: np.ndarray, fine: Level, parents: np.ndarray, coarse: Map) -> np.ndarray:
    """Return the coarse state for a fine one, with the coarse items in the order of their parts' mean places.

    Where places are shared, a coarse item goes to the coarse place that holds its first part.
    """
    if fine.shares_places:
        return coarse.parents[state[np.unique(parents, return_index=True)[1]]]
    # The items that stand for spare places are paired by number, so sorting their places pairs near ones.
    state = np.concatenate([state[: fine.turns], np.sort(state[fine.turns :])])
    # The key is twice the mean place of the parts, rounded down.
    return _ranks(2 * np.bincount(parents, state).astype(np.int64) // np.bincount(parents))


def projected(state: np.ndarray, fine: Level, parents: np.ndarray, coarse: Map) -> np.ndarray:
    """Return the fine state for a coarse one, with the fine items in the order of their parents' places.

    The items of a shared place are divided between its two parts in proportion to their capacities.
    """
    if not fine.shares_places:
        return _ranks(state[parents])
    order = np.argsort(state[parents], kind="stable")
    places, sizes = state[parents][order], fine.room.sizes[order]
    totals = np.concatenate([[0], np.cumsum(sizes)])
    before, after = (totals[np.searchsorted(places, places, side)] for side in ("left", "right"))
    first, last = (each[places] for each in ends_of(coarse.parents))
    room = fine.room.capacities.astype(float)
    # An item goes to the first part if its midpoint, as a share of the place's load, is below that part's share
    # of the capacity. `before` and `after` are the running totals of sizes at the two ends of the item's place.
    is_early = (totals[1:] - before - sizes / 2) * (room[first] + room[last]) < (after - before) * room[first]
    fine_state = np.empty(len(order), np.int32)
    fine_state[order] = np.where(is_early, first, last)
    return fine_state


def closed_up(level: Level, state: np.ndarray) -> Iterator[np.ndarray]:
    """Yield three states with the items in the same order along the curve, but no spare place between them.

    They leave the first, the middle and the last item where it is. A chain moves a gap only by chance, one place
    at a time, and each finer level would double it.
    """
    taken, ranks = np.sort(state[: level.turns]), _ranks(state[: level.turns])
    for kept in 0, level.turns // 2, level.turns - 1:
        first = taken[kept] - kept
        spare = np.delete(np.arange(level.size), slice(first, first + level.turns))
        yield np.concatenate([first + ranks, spare])


def _ranks(keys: np.ndarray) -> np.ndarray:
    """Return each key's position in sorted order. Equal keys keep their order."""
    ranks = np.empty(len(keys), np.int32)
    ranks[np.argsort(keys, kind="stable")] = np.arange(len(keys))
    return ranks

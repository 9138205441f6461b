"""The levels of one cycle, which is one pass from the coarsest level (the greatest depth) to the finest.

A *level* is the problem at one degree of coarsening, and its *map* is its places. A *state* holds each item's
place. Places are *shared* if they have capacities. `search.py` runs the cycles.
"""

import numpy as np

from manychain.strategies.sparse.chain.level import Level
from manychain.strategies.sparse.cycles.carrying import from_nothing, projected, restricted
from manychain.strategies.sparse.cycles.coarsening import both_ways_summed, coarsened
from manychain.strategies.sparse.cycles.grouping import grouped
from manychain.strategies.sparse.cycles.maps import Map
from manychain.strategies.sparse.cycles.pairing import paired

# `paired` divides a flow by 1 + the difference of its items' place numbers. The numbers of shared places are
# multiplied by this, so that it strongly prefers items at the same place.
APART = 8


class Cycle:
    """The levels of one cycle. They are a pure function of the arguments, so a checkpoint never holds them."""

    def __init__(
        self, finest: Level, maps: list[Map], words: np.ndarray, best: np.ndarray | None, in_pairs: bool
    ) -> None:
        """Set up a cycle with a level for each of the `maps`. `words` has a random number for each item.

        If a `best` state is given, it guides which items are joined, and the coarsest level starts from it. Items
        are joined in pairs if `in_pairs`, and otherwise in groups.
        """
        self._maps, self._words, self._state = maps, words, best
        self._in_pairs = in_pairs
        self._levels, self._parents = [finest], list[np.ndarray]()

    def level(self, depth: int) -> Level:
        """Return the level at this depth. Levels are built when first asked for, each from the next finer one."""
        while len(self._levels) <= depth:
            fine, coarse, state = self._levels[-1], self._maps[len(self._levels)], self._state
            parents = self._joined(fine, coarse)
            self._state = None if state is None else restricted(state, fine, parents, coarse)
            self._parents.append(parents)
            self._levels.append(coarsened(fine, parents, coarse))
        return self._levels[depth]

    def start(self) -> np.ndarray:
        """Return the first state of the coarsest level: the best state carried up to it, or else a random one."""
        coarsest = self.level(len(self._maps) - 1)
        return from_nothing(coarsest, self._words[: coarsest.size]) if self._state is None else self._state

    def refined(self, state: np.ndarray, depth: int) -> np.ndarray:
        """Return the state of the level at this depth that follows from a `state` of the next coarser one."""
        self.level(depth + 1)
        return projected(state, self._levels[depth], self._parents[depth], self._maps[depth + 1])

    def _joined(self, fine: Level, coarse: Map) -> np.ndarray:
        """Choose which items of the fine level to join, and return the coarse item of each."""
        flow, words, places = both_ways_summed(fine.terms[0]), self._words[: fine.size], self._state
        if places is None or not fine.shares_places:
            return (
                paired(flow, words, places) if self._in_pairs else grouped(flow, fine.room.sizes, words, None)
            )
        places = places[: fine.size]  # with shared places, a state has further entries after the items'
        if self._in_pairs:
            return paired(flow, words, APART * places)
        # A group forms only within one coarse place. `parents` gives that for each fine place.
        return grouped(flow, fine.room.sizes, words, coarse.parents[places])

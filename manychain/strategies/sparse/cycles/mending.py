"""Move each item of the finest level to a place that is open to it, which means that its rules allow it there.

The chain then keeps every item at open places. Where each place holds one item, this is a bipartite matching by
augmenting paths. `tests/strategies/sparse/test_sparse_search.py` checks it against brute force, and on a long
path.

A state holds each item's place. An item's open places are stored as *runs* of consecutive places along the
*curve*, the search's order of places. A *level* is the problem at one degree of coarsening, and the finest is the
problem itself. `manychain/strategies/sparse/chain/level.py` defines the arrays.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.errors import InputError
from manychain.strategies.sparse.chain.level import NOBODY, Level, PlaceSets
from manychain.strategies.sparse.chain.rules import nearest_open


class Seats(NamedTuple):
    """A matching of the items that have rules to places. An item goes by the number of its set of open places.

    `onward`, `backward` and `untried` are union-find forests that skip places. The first two skip those that are
    taken, up and down the curve, and `backward` counts places from 1. `untried` skips those that the present
    search has seen.
    """

    places: np.ndarray  # each item's place
    holders: np.ndarray  # each place's item, or NOBODY if no item with rules has it
    onward: np.ndarray
    backward: np.ndarray
    untried: np.ndarray
    queue: np.ndarray
    wanted_by: np.ndarray  # for each item in the queue, the item that would take its place


def mended(level: Level, state: np.ndarray) -> np.ndarray:
    """Return the state with every item at an open place, moving few others to make room.

    Overloads of shared places are left to the chain, and the state of a coarse level is returned as it is. Raise
    InputError if the open places cannot hold all their items, one at each.
    """
    # `items` are those that have rules. The k-th of them has set k of `runs`.
    runs, items = level.rules.open_places, level.rules.confined.sources
    if not level.is_finest or not len(items):
        return state
    state, size, places = state.copy(), level.places.size, state[items].astype(np.int64)
    nearest = places.copy()
    go_to_nearest(runs, nearest)
    if level.shares_places:
        state[items] = nearest
        return state
    onward, backward, untried = (np.arange(size + 1) for _ in range(3))
    queue, wanted_by = np.zeros_like(places), np.zeros_like(places)
    seats = Seats(places, np.full(size, NOBODY), onward, backward, untried, queue, wanted_by)
    if not seat_all(runs, seats, nearest == places):
        raise InputError("no layout keeps all the allowed and forbidden places, with one item at each place")
    # Items without rules that lost their places take the vacated ones, in the same order along the curve.
    is_displaced, vacated = seats.holders[state] != NOBODY, state[items]
    is_displaced[items] = False
    displaced = np.flatnonzero(is_displaced)
    state[displaced[np.argsort(state[displaced])]] = np.sort(vacated[seats.holders[vacated] == NOBODY])
    state[items] = seats.places
    return state


@kernel
def go_to_nearest(runs: PlaceSets, places: Any) -> None:
    """Replace each item's place by the nearest one that is open to it."""
    for number in range(len(places)):
        places[number] = nearest_open(runs, number, places[number])


@kernel
def seat_all(runs: PlaceSets, seats: Seats, may_stay: Any) -> bool:
    """Give every item an open place of its own, and return whether that is possible.

    The items marked in `may_stay` begin at their present places.
    """
    for number in range(len(may_stay)):
        if may_stay[number]:
            take(seats, number, seats.places[number])
    for number in range(len(may_stay)):
        if not may_stay[number] and not make_room(runs, seats, number):
            return False
    return True


@part
def take(seats: Seats, number: int, place: int) -> None:
    if seats.holders[place] == NOBODY:
        seats.onward[place], seats.backward[place + 1] = place + 1, place
    seats.holders[place], seats.places[number] = number, place


@part
def follow(links: Any, place: int) -> int:
    """Return the first place from this one on that the `links` do not skip, and shorten the links on the way."""
    while links[place] != place:
        links[place] = links[links[place]]
        place = links[place]
    return place


@part
def nearest_vacant(runs: PlaceSets, seats: Seats, number: int) -> int:
    """Return the item's nearest open place that no item with rules holds, or NOBODY."""
    here, chosen = seats.places[number], NOBODY
    for run in range(runs.starts[number], runs.starts[number + 1]):
        first, last = runs.firsts[run], runs.lasts[run]
        within = max(first, min(here, last))
        for place in follow(seats.onward, within), follow(seats.backward, within + 1) - 1:
            if first <= place <= last and (chosen == NOBODY or abs(place - here) < abs(chosen - here)):
                chosen = place
    return chosen


@part
def make_room(runs: PlaceSets, seats: Seats, first: int) -> bool:
    """Seat the item `first` by a shortest augmenting path, and return whether there is one.

    Each item on the path takes the next one's place, and the last takes a vacant place.
    """
    # Search breadth first, through the holders of open places, for an item that has a vacant one.
    queue, done, count = seats.queue, 0, 1
    queue[0] = mover = first
    place = nearest_vacant(runs, seats, first)
    while place == NOBODY and done < count:
        seeker = queue[done]
        done += 1
        for run in range(runs.starts[seeker], runs.starts[seeker + 1]):
            taken = follow(seats.untried, runs.firsts[run])
            while place == NOBODY and taken <= runs.lasts[run]:
                queue[count] = mover = seats.holders[taken]
                count += 1
                seats.wanted_by[mover], seats.untried[taken] = seeker, taken + 1
                place, taken = nearest_vacant(runs, seats, mover), follow(seats.untried, taken)
    # Reset `untried` for the next search.
    for seen in queue[1:count]:
        seats.untried[seats.places[seen]] = seats.places[seen]
    if place == NOBODY:
        return False
    # Move the items, from the end of the path back to its start.
    while mover != first:
        left = seats.places[mover]
        take(seats, mover, place)
        mover, place = seats.wanted_by[mover], left
    take(seats, first, place)
    return True

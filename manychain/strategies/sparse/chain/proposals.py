"""Propose a new place for an item, from a `word` of 32 random bits.

The lowest 4 bits are the *way*, which chooses where the item looks. Ways below `Level.local` look near the item's
own place. Most others look near a neighbour, which is an item that it has a flow with. `manychain verify` checks
that every back end makes the same moves.

Places are numbered along the *curve*, which keeps near ones together. They are *shared* if they have capacities.
`level.py` defines the arrays, and `steps.py` defines `p` and `held`. For k random bits x, `x * count >> k` is a
random number below `count`. Adding 0 widens an index to 64 bits, so that numba compiles for one type only.

`len(level.is_special)` is the number of items, which is also that of places unless they are shared.
`len(level.room.sizes)` is 0 unless places are shared. The first `level.turns` items are the real ones.
"""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move

ANYWHERE = 15  # the way that draws from all places, so that every solution can be reached
HINTED = 14  # the way that looks where the item's own costs or rules point, if it has any
FIRST_LONG_WALK = 11  # with shared places, ways from this one to HINTED go on to a neighbour's neighbour


@portable_part
def pick(first: int, count: int, bits: int) -> int:
    """Return one of the `count` numbers from `first` on, chosen by the lowest 12 of the `bits`."""
    return first + ((bits & 4095) * count >> 12)


@portable_part
def neighbour(flow: Adjacency, item: int, bits: int) -> int:
    """Return a random neighbour of the item, or the item itself if it has none."""
    first, degree = flow.starts[item], flow.starts[item + 1] - flow.starts[item]
    return flow.targets[pick(first, degree, bits)] + 0 if degree else item


@portable_part
def near_place(level: Level, place: int, word: int) -> int:
    """Return a random place near this one, chosen by the upper 16 bits of the word.

    One bit chooses between the listed nearest places and a jump along the curve. The other 15 choose the listed
    place, or the jump's direction and length. A jump beyond an end of the curve returns `place` itself.
    """
    near, hop = level.terms[0].places.near, word >> 17
    nearby = near.starts[place + 1] - near.starts[place]
    if nearby and (word >> 16 & 1 or level.reach == 0):
        return near.targets[near.starts[place] + (hop * nearby >> 15)] + 0
    # In `hop`, bit 0 is the direction, bits 1 to 4 the scale, and bits 5 to 14 a length from 1 to 2**bits.
    bits = (hop >> 1 & 15) * (level.reach + 1) >> 4  # the jump's scale; all are about equally likely
    length = 1 + ((hop >> 5 << bits) >> 10)
    other = place + length * (2 * (hop & 1) - 1)
    return other if 0 <= other < len(near.starts) - 1 else place


@portable_part
def hinted_place(level: Level, p: Any, item: int, word: int) -> int:
    """Return a place that the item's own costs or rules point to, or NOBODY if there is none.

    That is a place with a listed own cost, a place that its rules allow, or one at or near an item that it has a
    rule with.
    """
    listed, confined, tied = level.own.listed, level.rules.confined, level.rules.tied
    costs = listed.starts[item + 1] - listed.starts[item]
    sets = confined.starts[item + 1] - confined.starts[item]
    ties = tied.starts[item + 1] - tied.starts[item]
    if costs + sets + ties == 0:
        return NOBODY
    choice = pick(0, costs + sets + ties, word >> 4)
    if choice < costs:
        return listed.targets[listed.starts[item] + choice] + 0
    if choice < costs + sets:
        runs, number = level.rules.open_places, confined.targets[confined.starts[item] + choice - costs]
        count = runs.starts[number + 1] - runs.starts[number]
        run = pick(runs.starts[number], count, word >> 20)
        return pick(runs.firsts[run], runs.lasts[run] - runs.firsts[run] + 1, word >> 8)
    place = p[tied.targets[tied.starts[item] + choice - costs - sets]] + 0
    # A shared place can be joined, so half the time the item goes right to the other item's place.
    return place if len(level.room.sizes) and word >> 6 & 1 else near_place(level, place, word)


@portable_part
def swap_place(level: Level, p: Any, item: int, word: int) -> int:
    """Return a place to swap to: near the item's own, near a neighbour's, or now and then anywhere."""
    way = word & 15
    if way == ANYWHERE:
        return (word >> 4) * len(level.is_special) >> 28
    other = neighbour(level.terms[0].flow, item, word >> 4)
    is_local = way < level.local  # used as a factor, since no processor could predict a branch here
    return near_place(level, p[other + is_local * (item - other)] + 0, word)


@portable_part
def joining(level: Level, loads: Any, item: int, place: int, other: int, word: int) -> Move:
    """Return the move in which the item joins those at a shared place.

    If it would overfill the place, then three times in four it trades with the item `other` there instead.
    """
    room = level.room
    is_trade = word >> 4 & 3 and loads[place] + room.sizes[item] > room.capacities[place]
    return item, place, other if is_trade else NOBODY


@portable_part
def shared_move(level: Level, p: Any, loads: Any, item: int, place: int, word: int) -> Move:
    """Return a move among shared places, which goes to `place` unless that is NOBODY.

    Otherwise the way decides: the item goes near its own place, to the place of a neighbour or of a neighbour's
    neighbour, or anywhere.
    """
    way, flow = word & 15, level.terms[0].flow
    if place == NOBODY and way < level.local:
        place = near_place(level, p[item] + 0, word)
    elif place == NOBODY and way == ANYWHERE and word >> 6 & 1:
        place = (word >> 7) * len(level.room.capacities) >> 25
    if place != NOBODY:
        # After the items' places, `p` has the item that last came to each place. It may have left since.
        other = p[len(level.is_special) + place] + 0
        return joining(level, loads, item, place, other if p[other] == place else NOBODY, word)
    other = neighbour(flow, item, word >> 8)
    if way == ANYWHERE or other == item:  # trade with a random item
        other = (word >> 7) * level.turns >> 25
        return item, p[other] + 0, other
    if way >= FIRST_LONG_WALK:
        other = neighbour(flow, other, word >> 20)
    return joining(level, loads, item, p[other] + 0, other, word)


@portable_part
def proposal(level: Level, p: Any, held: Any, item: int, word: int) -> Move:
    """Return the move that the item proposes for this random word. `allows` may still reject it."""
    place = NOBODY
    if word & 15 == HINTED and level.is_special[item]:
        place = hinted_place(level, p, item, word)
    if len(level.room.sizes):
        return shared_move(level, p, held, item, place, word)
    if place == NOBODY:
        place = swap_place(level, p, item, word)
    return item, place, held[place] + 0

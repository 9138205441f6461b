"""Where an item looks for a new place. A proposal takes 32 random bits, of which the lowest 4 choose the way."""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move

ANYWHERE = 15  # uniform, so that every solution can be reached
HINTED = 14  # where the item's own costs or rules point, if it has any
FIRST_LONG_WALK = 11  # among shared places, this way and the next go on to a neighbour's neighbour


@portable_part
def pick(first: int, count: int, bits: int) -> int:
    """One of `count` numbers, by 12 bits."""
    return first + ((bits & 4095) * count >> 12)


@portable_part
def neighbour(flow: Adjacency, item: int, bits: int) -> int:
    """The item itself, if it has none."""
    first, degree = flow.starts[item], flow.starts[item + 1] - flow.starts[item]
    return flow.targets[pick(first, degree, bits)] + 0 if degree else item


@portable_part
def near_place(level: Level, place: int, word: int) -> int:
    """By the upper 16 bits: 1 for the kind of hop and 15 for its length."""
    near, hop = level.terms[0].places.near, word >> 17
    nearby = near.starts[place + 1] - near.starts[place]
    if nearby and (word >> 16 & 1 or level.reach == 0):
        return near.targets[near.starts[place] + (hop * nearby >> 15)] + 0
    bits = (hop >> 1 & 15) * (level.reach + 1) >> 4  # each scale is as likely as the next
    length = 1 + ((hop >> 5 << bits) >> 10)
    other = place + length * (2 * (hop & 1) - 1)
    return other if 0 <= other < len(near.starts) - 1 else place


@portable_part
def hinted_place(level: Level, p: Any, item: int, word: int) -> int:
    """One with an own cost, an open one, or one beside an item that it is tied to. NOBODY if there is none."""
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
    return place if len(level.room.sizes) and word >> 6 & 1 else near_place(level, place, word)


@portable_part
def swap_place(level: Level, p: Any, item: int, word: int) -> int:
    """Near its own, or near that of a neighbour in the flow."""
    way = word & 15
    if way == ANYWHERE:
        return (word >> 4) * len(level.is_special) >> 28
    other = neighbour(level.terms[0].flow, item, word >> 4)
    is_local = way < level.local  # in arithmetic, since no processor could predict a branch here
    return near_place(level, p[other + is_local * (item - other)] + 0, word)


@portable_part
def joining(level: Level, loads: Any, item: int, place: int, other: int, word: int) -> Move:
    """Where the item would overfill the place, it trades with the `other` one there, three times in four."""
    room = level.room
    is_trade = word >> 4 & 3 and loads[place] + room.sizes[item] > room.capacities[place]
    return item, place, other if is_trade else NOBODY


@portable_part
def shared_move(level: Level, p: Any, loads: Any, item: int, place: int, word: int) -> Move:
    """To the given place if there is one, or to one near its own, or to that of a near item."""
    way, flow = word & 15, level.terms[0].flow
    if place == NOBODY and way < level.local:
        place = near_place(level, p[item] + 0, word)
    elif place == NOBODY and way == ANYWHERE and word >> 6 & 1:
        place = (word >> 7) * len(level.room.capacities) >> 25
    if place != NOBODY:
        other = p[len(level.is_special) + place] + 0
        return joining(level, loads, item, place, other if p[other] == place else NOBODY, word)
    other = neighbour(flow, item, word >> 8)
    if way == ANYWHERE or other == item:
        other = (word >> 7) * level.turns >> 25
        return item, p[other] + 0, other
    if way >= FIRST_LONG_WALK:
        other = neighbour(flow, other, word >> 20)
    return joining(level, loads, item, p[other] + 0, other, word)


@portable_part
def proposal(level: Level, p: Any, held: Any, item: int, word: int) -> Move:
    place = NOBODY
    if word & 15 == HINTED and level.is_special[item]:
        place = hinted_place(level, p, item, word)
    if len(level.room.sizes):
        return shared_move(level, p, held, item, place, word)
    if place == NOBODY:
        place = swap_place(level, p, item, word)
    return item, place, held[place] + 0

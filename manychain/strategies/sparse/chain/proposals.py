"""Where an item looks for a new place. A proposal takes 32 random bits, of which the lowest 4 choose the way."""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move

ANYWHERE = 15  # uniform, so that every solution can be reached
HINTED = 14  # where the item's own costs or rules point, if it has any
NEXT_DOOR = 13  # among shared places: near its own, which may be empty
LONG_WALKS = 4  # among shared places, so many ways go on to a neighbour's neighbour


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
    return place if len(level.room.sizes) and word >> 4 & 1 else near_place(level, place, word)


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
def shared_move(level: Level, p: Any, loads: Any, item: int, word: int) -> Move:
    """To the place of a near item. Where it would overfill that, it trades with that item every other time."""
    way, flow, room = word & 15, level.terms[0].flow, level.room
    if way == NEXT_DOOR:
        return item, near_place(level, p[item] + 0, word), NOBODY
    if way == ANYWHERE and word >> 4 & 1:
        return item, (word >> 5) * len(room.capacities) >> 27, NOBODY
    other = neighbour(flow, item, word >> 4)
    if way == ANYWHERE or other == item:
        other = (word >> 5) * level.turns >> 27
    elif way < LONG_WALKS:
        other = neighbour(flow, other, word >> 16)
    place = p[other] + 0
    is_trade = way == ANYWHERE or (word >> 31 and loads[place] + room.sizes[item] > room.capacities[place])
    return item, place, other if is_trade else NOBODY


@portable_part
def proposal(level: Level, p: Any, held: Any, item: int, word: int) -> Move:
    place = NOBODY
    if word & 15 == HINTED and level.is_special[item]:
        place = hinted_place(level, p, item, word)
    if len(level.room.sizes):
        return shared_move(level, p, held, item, word) if place == NOBODY else (item, place, NOBODY)
    if place == NOBODY:
        place = swap_place(level, p, item, word)
    return item, place, held[place] + 0

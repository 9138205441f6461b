"""How rules and capacities bear on a chain's moves.

A chain's cost is always the true one. Broken rules and overloads only weigh on whether a move is accepted, and
ever more as the chain cools. So it can pass through states that are not solutions, but never reports one.

A place is *open* to an item if the rules allow the item there, and a *tie* is a rule on the distance between two
items. A *segment* is a chain's steps at one temperature. A move (r, place, s) takes item r to the place, and item
s, unless that is NOBODY, to r's old place. A *level* is the problem at one degree of coarsening, with its places
numbered along a *curve* that keeps near ones together. `level.py` defines its arrays. `p` has each item's place.
Where places have capacities, `held` has the load of each.
Adding 0 widens an index to 64 bits, so that numba compiles a function for one type only.

`tests/strategies/sparse/test_sparse_features.py` checks searches with rules and capacities against brute force,
and `manychain verify` checks that the back ends agree.
"""

import math
from typing import Any

from manychain.chains.compiling import portable_part
from manychain.strategies.sparse.chain.costs import count_movers, distance, mover
from manychain.strategies.sparse.chain.level import NOBODY, Capacities, Level, Move, PlaceSets

SPAN_UNITS = 256  # where places are shared, a temperature of this size equals one unit of flow
HEAVIEST = 2.0**60  # the largest penalty, small enough for a few to sum within 64 bits


@portable_part
def nearest_open(runs: PlaceSets, number: int, place: int) -> int:
    """Return the place of set `number` that is nearest to `place` along the curve."""
    # The set is sorted runs of consecutive places. Bisect for the first run that ends at or after `place`.
    low, high = runs.starts[number], runs.starts[number + 1] - 1
    first = low
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if runs.lasts[middle] < place else (low, middle)
    if low > first and place - runs.lasts[low - 1] < runs.firsts[low] - place:
        return runs.lasts[low - 1]
    return max(runs.firsts[low], min(place, runs.lasts[low]))


@portable_part
def may_take(level: Level, item: int, place: int) -> bool:
    """Return whether the item may go to the place. Coarse levels allow closed places, and charge for them."""
    confined = level.rules.confined
    if not level.is_finest or confined.starts[item] == confined.starts[item + 1]:
        return True
    return nearest_open(level.rules.open_places, confined.targets[confined.starts[item]] + 0, place) == place


@portable_part
def allows(level: Level, p: Any, move: Move) -> bool:
    """Return whether the move changes the item's place, and takes no item to a place that it may not take."""
    r, place, s = move
    return place != p[r] and may_take(level, r, place) and (s == NOBODY or may_take(level, s, p[r] + 0))


@portable_part
def breach(level: Level, p: Any, item: int, place: int, partner: int, partners_place: int) -> int:
    """Return the price of the rules that the item would break at `place`.

    `partner` is the other item of a move, or NOBODY, and counts as being at `partners_place`. A broken tie costs
    price·(distance − limit) + |price|·least_breach. An `apart` rule has a negative price, so that the first
    product is positive exactly if the tie is broken. Asymmetric distances count in the worse direction.
    """
    rules, places, total = level.rules, level.terms[0].places, 0
    if not level.is_finest:
        for entry in range(rules.confined.starts[item], rules.confined.starts[item + 1]):
            wanted = nearest_open(rules.open_places, rules.confined.targets[entry] + 0, place)
            if wanted != place:
                total += rules.confined.weights[entry] * abs(distance(places, place, wanted))
    for tie in range(rules.tied.starts[item], rules.tied.starts[item + 1]):
        other, price = rules.tied.targets[tie], rules.tied.weights[tie]
        there, worst = partners_place if other == partner else p[other] + 0, 0
        # `back` is empty where distances are symmetric.
        for way in range(2 if len(level.terms[0].back) else 1):
            length = distance(places, there if way else place, place if way else there)
            worst = max(worst, price * (length - rules.limits[tie]))
        if worst > 0:
            total += worst + abs(price) * rules.least_breach
    return total


@portable_part
def breach_change(level: Level, p: Any, move: Move) -> int:
    """Return what the move would add to the price of broken rules, before `strictness`."""
    change = 0
    for which in range(count_movers(move)):
        item, old, new = mover(p, move, which)
        partner = move[0] if which else move[2]
        change += breach(level, p, item, new, partner, old) - breach(level, p, item, old, partner, new)
    return change


@portable_part
def moved_load(room: Capacities, move: Move) -> int:
    """Return the net size that the move brings to the first item's new place."""
    r, _, s = move
    return room.sizes[r] if s == NOBODY else room.sizes[r] - room.sizes[s]


@portable_part
def overload(room: Capacities, place: int, load: int) -> int:
    """Return the penalty for this load at the place, before `pressure`.

    It grows with the square of the excess, so that an excess spreads through full places to those with room.
    The excess is rounded up to whole units of 2 to the power `grain`.
    """
    excess = (max(0, load - room.capacities[place]) + (1 << room.grain) - 1) >> room.grain
    return excess * (excess + room.threshold)


@portable_part
def whole(number: float) -> int:
    """Round up to an integer within ±HEAVIEST.

    Each product is rounded by itself, since a GPU would otherwise fuse it with a sum and get other bits.
    """
    return int(math.ceil(max(-HEAVIEST, min(number, HEAVIEST))))  # noqa: RUF046 (CUDA's ceil gives a float)


@portable_part
def in_segment(prices: Any, segment: int) -> float:
    """Return the entry for this segment of the program. The last entry serves for all later segments."""
    return prices[min(segment, len(prices) - 1)]


@portable_part
def with_rules(level: Level, p: Any, move: Move, change: int, segment: int) -> int:
    """Return the delta `change`, plus what the move adds to the price of broken rules in this segment."""
    return change + whole(in_segment(level.rules.strictness, segment) * breach_change(level, p, move))


@portable_part
def with_room(
    room: Capacities, loads: Any, old: int, move: Move, change: int, span: int, segment: int
) -> int:
    """Return the delta `change` divided by the move's span, plus what the move adds to the price of overloads.

    The `span` is the distance between the old place and the new, and is clipped to this segment's bounds.
    Dividing by it lets the borders between near places and between far ones anneal at one temperature. The result
    is in units of flow, times SPAN_UNITS.
    """
    new, load = move[1], moved_load(room, move)
    worse = overload(room, new, loads[new] + load) - overload(room, new, loads[new])
    worse += overload(room, old, loads[old] - load) - overload(room, old, loads[old])
    counted = max(in_segment(room.least_span, segment), min(span, in_segment(room.most_span, segment)))
    by_span = float(change) * SPAN_UNITS / counted
    return whole(by_span) + whole(in_segment(room.pressure, segment) * worse)


@portable_part
def judged(level: Level, p: Any, held: Any, move: Move, change: int, segment: int) -> int:
    """Return the number that decides acceptance: the move's delta, with rules and capacities priced in."""
    number = with_rules(level, p, move, change, segment)
    if len(level.room.sizes) == 0:
        return number
    old = p[move[0]] + 0
    return with_room(
        level.room, held, old, move, number, distance(level.terms[0].places, old, move[1]), segment
    )


@portable_part
def may_be_best(level: Level, p: Any, held: Any) -> bool:
    """Return whether the state keeps all capacities and ties. On a coarse level any state may be the best."""
    if not level.is_finest:
        return True
    for place in range(len(level.room.capacities)):
        if held[place] > level.room.capacities[place]:
            return False
    # The items after the first `turns` are dummies, and `limits` is empty without ties.
    for item in range(level.turns if len(level.rules.limits) else 0):
        if breach(level, p, item, p[item] + 0, NOBODY, 0) > 0:
            return False
    return True

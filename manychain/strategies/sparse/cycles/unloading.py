"""Relieve the shared places that an anneal has left overloaded, each by the cheapest moves or trades nearby.

A *shared* place holds several items. It is overloaded if its *load*, the sum of their sizes, exceeds its
capacity. `p` holds each item's place, and near places have near numbers. A move (r, place, s) takes item r to the
place, and in a *trade* item s to r's old place. A `Level` is the problem at one degree of coarsening
(../chain/level.py). Adding 0 gives an integer numba's plain 64-bit type.

The kernels are checked through whole searches, in `tests/strategies/sparse/test_sparse_features.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.strategies.sparse.chain.costs import delta
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move
from manychain.strategies.sparse.chain.rules import allows, breach_change, moved_load
from manychain.strategies.sparse.chain.steps import apply, find_held

FIRST_RADIUS = 16  # the places searched each way, by number; it grows fourfold until a move is found
TRADERS = 16  # the most items at either place that are tried in a trade
EFFORT = 10**6  # the number of moves that may be looked at on any problem
EFFORT_PER_ITEM = 50  # further moves that may be looked at, for each item


class Crowds(NamedTuple):
    """The items at each place, as linked lists."""

    loads: np.ndarray  # the total size of the items at each place
    firsts: np.ndarray  # each place's first item, or NOBODY
    nexts: np.ndarray  # for each item, the next one at its place, or NOBODY


def unloaded(level: Level, state: np.ndarray) -> np.ndarray:
    """Return the state with its overloads relieved, by moves that do not raise the price of broken rules.

    Some overloads are left if no such move is found, or if the effort runs out.
    """
    state, places = state.copy(), len(level.room.capacities)
    crowds = Crowds(np.zeros(places, np.int64), np.full(places, NOBODY), np.full(level.size, NOBODY))
    unload(level, state, crowds, EFFORT + EFFORT_PER_ITEM * level.size)
    return state


@kernel
def unload(level: Level, p: Any, crowds: Crowds, effort: int) -> None:
    find_held(level, p, crowds.loads)
    for item in range(len(crowds.nexts)):
        enter(crowds, item, p[item] + 0)
    for place in range(len(crowds.loads)):
        radius = FIRST_RADIUS
        while crowds.loads[place] > level.room.capacities[place]:
            move, looked_at = cheapest_relief(level, p, crowds, place, radius)
            effort -= looked_at
            if effort < 0 or (move[0] == NOBODY and radius > len(crowds.loads)):
                return
            if move[0] == NOBODY:
                radius *= 4
                continue
            r, other, s = move
            apply(level, p, crowds.loads, move)
            leave(crowds, r, place)
            if s != NOBODY:
                leave(crowds, s, other)
                enter(crowds, s, place)
            enter(crowds, r, other)


@part
def cheapest_relief(level: Level, p: Any, crowds: Crowds, place: int, radius: int) -> tuple[Move, int]:
    """Return the move that costs least per unit of overload taken off the place, and the moves looked at.

    The move overloads no other place. If there is none within the `radius`, its item is NOBODY.
    """
    capacities, loads = level.room.capacities, crowds.loads
    chosen, least, looked_at = (NOBODY + 0, place, NOBODY + 0), np.inf, 0
    for other in range(max(0, place - radius), min(len(loads), place + radius + 1)):
        free, r, turn = capacities[other] - loads[other], crowds.firsts[place], 0
        looked_at += 1
        while free > 0 and r != NOBODY:
            s = NOBODY + 0
            # Item r first tries to go alone, and then, if it is among the first few, to trade with each item s.
            for _ in range(1 + TRADERS * (turn < TRADERS)):
                move, looked_at = (r, other, s), looked_at + 1
                load = moved_load(level.room, move)
                if 0 < load <= free and allows(level, p, move) and breach_change(level, p, move) <= 0:
                    price = delta(level, p, move) / min(load, loads[place] - capacities[place])
                    if price < least:
                        chosen, least = move, price
                s = crowds.firsts[other] if s == NOBODY else crowds.nexts[s]
                if s == NOBODY:
                    break
            r, turn = crowds.nexts[r], turn + 1
    return chosen, looked_at


@part
def enter(crowds: Crowds, item: int, place: int) -> None:
    crowds.nexts[item], crowds.firsts[place] = crowds.firsts[place], item


@part
def leave(crowds: Crowds, item: int, place: int) -> None:
    before = crowds.firsts[place]
    if before == item:
        crowds.firsts[place] = crowds.nexts[item]
        return
    while crowds.nexts[before] != item:
        before = crowds.nexts[before]
    crowds.nexts[before] = crowds.nexts[item]

"""Walkers keep to the edge of freezing, where unstructured instances give up their best solutions.

After each long hold, a walker that has stayed near its start is warmed a little, and one that has
lost it is cooled.

Where there are many, the worst then join the best, since deep valleys lie near deep ones. In the end that catches
them all in one valley, so they set out afresh once they have long got no deeper.
"""

from typing import Any

from manychain.chains.compiling import part
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.menu import HOLDS
from manychain.strategies.dense.auto.records import (
    Walkers,
    World,
    copy,
    keeps_over,
    note_kinds,
    rank_by_cost,
    scatter,
)

STUCK_PERCENT = 35  # of the places, beyond chance, that still have the same item
WALKERS_A_FOLLOWER = 8
PATIENCE = 15  # turns without a lower cost
BOLDEST = 3  # further holds, if all agree
COOLING = 2  # holds below their mean, for those that were warmed in vain


@part
def end_hold(world: World, walkers: Walkers, walker: int, end: Any, kind_before: Any) -> None:
    start = walkers.states[walker]
    note_kinds(world, start, kind_before)
    is_stuck = keeps_over(world, kind_before, end, STUCK_PERCENT)
    walkers.holds[walker] = min(max(walkers.holds[walker] + (1 if is_stuck else -1), 0), HOLDS - 1)
    copy(end, start)


@part
def sum_of_holds(walkers: Walkers) -> int:
    total = 0
    for hold in walkers.holds:
        total += hold
    return total


@part
def follow_majority(walkers: Walkers, sum_before: int) -> None:
    """Where most were warmed, or most cooled, all go further that way: a short search has few turns."""
    change = sum_of_holds(walkers) - sum_before
    further = BOLDEST * abs(change) // len(walkers.holds) * (1 if change > 0 else -1)
    for walker in range(len(walkers.holds)):
        walkers.holds[walker] = min(max(walkers.holds[walker] + further, 0), HOLDS - 1)


@part
def follow_leaders(walkers: Walkers, costs: Any, order: Any) -> None:
    """The walkers that ended worst go on from where the best ended, each at its own temperature."""
    rank_by_cost(costs, order)
    for rank in range(len(costs) // WALKERS_A_FOLLOWER):
        copy(walkers.states[order[rank]], walkers.states[order[len(costs) - 1 - rank]])


@part
def is_caught(walkers: Walkers, least: int) -> bool:
    """Counts a turn, in which the walkers got down to this cost."""
    descent = walkers.descent[0]
    descent["idle"] = 0 if least < descent["least"] else descent["idle"] + 1
    descent["least"] = min(descent["least"], least)
    return descent["idle"] >= PATIENCE


@part
def set_out_afresh(world: World, island: Any, walkers: Walkers) -> None:
    descent = walkers.descent[0]
    descent["least"], descent["idle"] = NO_COST, 0
    warmest = max(0, sum_of_holds(walkers) // len(walkers.holds) - COOLING)
    for walker in range(len(walkers.holds)):
        scatter(world, island, walkers.states[walker])
        walkers.holds[walker] = min(walkers.holds[walker], warmest)

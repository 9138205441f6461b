"""Walkers are tabu walks that breed. They suit problems without structure, where anneals are ten times slower.

A walk sets out from a child of two members, which has each item where one or the other has it. The best solution
on its way replaces the worst member, or the member that it resembles. Every second turn tries a longer or a
shorter span, which is kept if it does better.
"""

from typing import Any

from manychain.chains.compiling import part
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.records import (
    MEMBERS,
    Walkers,
    World,
    below,
    copy,
    keeps_over,
    note_kinds,
    scatter,
)

ALIKE_PERCENT = 60  # of the places, beyond chance, at which two solutions that resemble each other agree
SHORTER_TURNS = 4  # the first ones, each half as long as the next, which soon tell whether walks can lead
SPAN_FACTORS = 1.0, 1.25, 1.55, 1.95, 2.4  # times the usual span, which suits uniform problems
CLEAR_LEAD = 8  # walkers lead if they beat the breeders by one part in so many of the breeders' own gain
GREATEST_SHARE = 20  # times the effort of the side that is behind


@part
def steps_of_a_walk(world: World, island: Any) -> int:
    return world.walk_steps >> max(0, SHORTER_TURNS - island["walk_turns"])


@part
def set_out(world: World, island: Any, walkers: Walkers, child: Any, spare: Any) -> None:
    """Write the start of a walk: at random until the population is full, and then from two of its members."""
    if walkers.costs[MEMBERS - 1] == NO_COST:
        scatter(world, island, child)
        return
    first = below(world, island, MEMBERS)
    second = (first + 1 + below(world, island, MEMBERS - 1)) % MEMBERS
    n, order, is_taken, free = len(child), spare[0], spare[1], spare[2]
    scatter(world, island, order[:n])
    for place in range(n):
        is_taken[place] = 0
    for rank in range(n):
        if rank == n // 2:
            first, second = second, first
        item = order[rank]
        place = walkers.states[first, item]
        place = walkers.states[second, item] if is_taken[place] else place
        child[item] = -1 if is_taken[place] else place
        is_taken[place] = 1
    count = 0
    for place in range(n):
        free[count] = place
        count += 0 if is_taken[place] else 1
    for item in range(n):
        if child[item] < 0:
            chosen = below(world, island, count)
            count -= 1
            child[item], free[chosen] = free[chosen], free[count]


@part
def admit(world: World, walkers: Walkers, state: Any, cost: int, kind_at: Any) -> None:
    """Let a walk's best solution replace a member that it resembles, or else the worst, if it is better."""
    note_kinds(world, state, kind_at)
    rival = 0
    for member in range(MEMBERS):
        is_there = walkers.costs[member] < NO_COST
        if is_there and (
            walkers.costs[member] == cost or keeps_over(world, kind_at, walkers.states[member], ALIKE_PERCENT)
        ):
            rival = member
            break
        if walkers.costs[member] > walkers.costs[rival]:
            rival = member
    if cost < walkers.costs[rival]:
        walkers.costs[rival] = cost
        copy(state, walkers.states[rival])


@part
def choose_span(world: World, island: Any, cost: int) -> None:
    """Learn from the least `cost` of the turn that has ended, and set the span of the next."""
    if island["span"] == island["kept_span"] or cost < island["kept_cost"]:
        island["kept_span"], island["kept_cost"] = island["span"], cost
    island["span"] = island["kept_span"]
    if island["walk_turns"] > SHORTER_TURNS and island["walk_turns"] % 2:
        change = -1 if below(world, island, 3) else 1  # where spans do equally well, a short one is the safer
        island["span"] = min(max(island["span"] + change, 0), len(SPAN_FACTORS) - 1)


@part
def judge_lead(island: Any) -> None:
    """Count a turn of the walkers for the side that leads. Where they are barely ahead, neither does."""
    lead, ahead = island["lead"], island["breeders_best"] - island["walkers_best"]
    if island["typical"] == NO_COST:  # the breeders have not yet ended a generation
        return
    if ahead <= 0:
        island["lead"] = min(lead, 0) - 1
    elif lead > 0 or ahead > (island["typical"] - island["breeders_best"]) // CLEAR_LEAD:
        island["lead"] = max(lead, 0) + 1
    else:
        island["lead"] = 0


@part
def share_of(lead: int) -> int:
    """Return how many times the other side's effort a side gets, which has led for so many turns."""
    return min(1 + 2 * max(0, lead), GREATEST_SHARE)

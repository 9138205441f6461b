"""The *walkers* of an island: a population of solutions, its *members*, whose children make tabu walks.

They suit problems without structure, where anneals are ten times slower. A child has each item where one of two
members has it, as far as that is possible. The best solution of its walk replaces the member that it resembles,
or else the worst. Every second *turn*, or batch of walks, tries another *span*, the longest time for which a walk
bans an item's return. That span is kept if it does better.

The walkers compete for time with the *breeders*, a population whose children are annealed. These functions are
compiled into `steer`, and tests/strategies/dense/test_auto.py checks them. records.py explains the fields of
`island` and `world`. `spare` is three rows of scratch, and `below` draws a random integer below its argument.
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

ALIKE_PERCENT = 60  # the agreement in places, beyond chance, above which solutions resemble each other
SHORTER_TURNS = 4  # the first turns, each half as long as the next, which soon tell whether walks can lead
SPAN_FACTORS = 1.0, 1.25, 1.55, 1.95, 2.4  # the spans to try, as multiples of `usual_span`
# The walkers take the lead if they beat the breeders by over 1 / CLEAR_LEAD of what the breeders have gained on a
# plain anneal.
CLEAR_LEAD = 8
GREATEST_SHARE = 20  # the most time that the leading side gets, as a multiple of the other's


@part
def steps_of_a_walk(world: World, island: Any) -> int:
    return world.walk_steps >> max(0, SHORTER_TURNS - island["walk_turns"])


@part
def set_out(world: World, island: Any, walkers: Walkers, child: Any, spare: Any) -> None:
    """Write into `child` the start of a walk: random until the population is full, and then from two members."""
    if walkers.costs[MEMBERS - 1] == NO_COST:
        scatter(world, island, child)
        return
    first = below(world, island, MEMBERS)
    second = (first + 1 + below(world, island, MEMBERS - 1)) % MEMBERS
    n, order, is_taken, free = len(child), spare[0], spare[1], spare[2]
    scatter(world, island, order[:n])
    for place in range(n):
        is_taken[place] = 0
    # In random order, each item takes its place in one parent, or else in the other, or else waits as −1. The
    # parents change roles halfway.
    for rank in range(n):
        if rank == n // 2:
            first, second = second, first
        item = order[rank]
        place = walkers.states[first, item]
        place = walkers.states[second, item] if is_taken[place] else place
        child[item] = -1 if is_taken[place] else place
        is_taken[place] = 1
    # List the free places, and give them to the waiting items at random.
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
    """Keep the span of the turn that has ended if its least `cost` was better, and set the span of the next."""
    if island["span"] == island["kept_span"] or cost < island["kept_cost"]:
        island["kept_span"], island["kept_cost"] = island["span"], cost
    island["span"] = island["kept_span"]
    if island["walk_turns"] > SHORTER_TURNS and island["walk_turns"] % 2:
        change = -1 if below(world, island, 3) else 1  # where spans do equally well, a short one is the safer
        island["span"] = min(max(island["span"] + change, 0), len(SPAN_FACTORS) - 1)


@part
def judge_lead(island: Any) -> None:
    """Count this turn for the side that leads. Walkers that are barely ahead do not take the lead.

    `lead` counts turns in a row: upward while the walkers lead, and downward while the breeders do.
    """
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
    """Return a side's time as a multiple of the other side's, after it has led for so many turns."""
    return min(1 + 2 * max(0, lead), GREATEST_SHARE)

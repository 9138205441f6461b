"""The *breeders* of an island: a population of solutions, its *members*, whose children are annealed.

Breeding pays where good solutions share parts, as with grids, sparse flows and real layouts. A child takes one
region of places from a member, and what it can of the rest from a second member. Where places form clusters, it
may instead be one member with the items of two clusters exchanged, which is a *trade*.

A child inherits its *rung*, the temperature that its anneal starts from, give or take one. So each island finds
the temperatures that work. After each *generation* of children, the best of members and children stay. A
population that has stopped improving starts afresh, and the lengths of its anneals follow Luby's sequence.

These functions are compiled into `steer`, and tests/strategies/dense/test_auto.py checks them. An *island* is a
group of chains that searches without the others, and items of one *kind* are interchangeable. records.py explains
the fields of `island` and `world`. `spare` is three rows of scratch, and `below` draws a random integer.
"""

from typing import Any

from manychain.chains.compiling import part
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.anneals import RUNGS, anneal, rung_of
from manychain.strategies.dense.auto.records import (
    MEMBERS,
    Population,
    World,
    below,
    copy,
    keeps_over,
    note_kinds,
    rank_by_cost,
    scatter,
)

PATIENCE = 6  # the idle generations in a row after which a population starts afresh
FEW_SUCCESSES = 2  # the most children that stay on their merit in a generation that counts as idle
# Two solutions are alike if they agree in more than ALIKE percent of the places, beyond chance. Trading large
# clusters pays only before they are polished. So with clusters the percentage begins at FIRST_ALIKE and rises,
# which keeps several arrangements of the clusters alive for long.
ALIKE, FIRST_ALIKE = 89, 25


@part
def conceive(world: World, island: Any, population: Population, number: int, child: Any, spare: Any) -> int:
    """Write into `child` the start of the generation's child `number`, and return the run that anneals it.

    A run is the number of one anneal in the chains' program, and stands for a length and a rung.
    """
    member = number % MEMBERS
    length = world.luby[island["restarts"] % len(world.luby)]
    if population.costs[member] == NO_COST:  # no parent yet: random children try all rungs
        scatter(world, island, child)
        return anneal(length, number * RUNGS // world.children)

    inherited = population.rungs[member]
    if len(world.trades) and below(world, island, 2):
        # A trade is stored as a permutation of the places.
        trade = world.trades[below(world, island, len(world.trades))]
        for item in range(len(child)):
            child[item] = trade[population.states[member, item]]
    else:
        # The mate is the better of two other members, drawn at random.
        mate = (member + 1 + below(world, island, MEMBERS - 1)) % MEMBERS
        rival = (member + 1 + below(world, island, MEMBERS - 1)) % MEMBERS
        if population.costs[rival] < population.costs[mate]:
            mate = rival
        cross(world, island, population.states[member], population.states[mate], child, spare)
        inherited = inherited if below(world, island, 2) else population.rungs[mate]
    return anneal(length, min(max(inherited + below(world, island, 3) - 1, 0), RUNGS - 1))


@part
def cross(world: World, island: Any, first: Any, second: Any, child: Any, spare: Any) -> None:
    """Write into `child` a crossover of two parents (after Drezner, 2003).

    The items that the first parent has in a random region stay there. Each other item goes where the second
    parent has it or an item of its kind, if that place is free, and else to a random free place.
    """
    n, region = len(child), world.regions[below(world, island, len(world.regions))]
    is_taken, free = spare[0], spare[1]
    # Place the items that can follow a parent, mark the others with −1, and list the free places.
    for place in range(n):
        is_taken[place] = region[place]
    for item in range(n):
        if region[first[item]]:
            child[item] = first[item]
        elif region[second[item]]:
            child[item] = -1
        else:
            child[item] = second[item]
            is_taken[second[item]] = 1
    count = 0
    for place in range(n):
        free[count] = place
        count += 0 if is_taken[place] else 1
    # Place the marked items in two passes: first by kind, if any two items share one, and then at random. The
    # row of `is_taken` is reused for the kinds.
    kind_at = is_taken
    note_kinds(world, second, kind_at)
    has_twins = world.kept_by_chance > n  # it is n exactly if no two items share a kind
    for at_random in range(0 if has_twins else 1, 2):
        for item in range(n):
            if child[item] < 0:
                chosen = below(world, island, count) if at_random else 0
                while not at_random and chosen < count and kind_at[free[chosen]] != world.kinds[item]:
                    chosen += 1
                if chosen < count:
                    count -= 1
                    child[item] = free[chosen]
                    free[chosen] = free[count]


@part
def bear(island: Any, population: Population, state: Any, cost: int, run: int) -> None:
    """Add an annealed child to the generation, with its cost and the rung of its `run`."""
    row = MEMBERS + island["born"]
    copy(state, population.states[row])
    population.costs[row] = cost
    population.rungs[row] = rung_of(run)
    island["born"] += 1


@part
def end_generation(world: World, island: Any, population: Population, spare: Any) -> None:
    """Choose the next members, and empty the population if it has been idle for too long."""
    order = spare[0]
    rank_by_cost(population.costs, order)
    if island["typical"] == NO_COST:  # the first generation's median is kept as a plain anneal's cost
        island["typical"] = population.costs[order[world.children // 2]]
    alike = ALIKE
    if island["age"] < world.narrowing:  # the percentage rises over this many generations
        alike = FIRST_ALIKE + (ALIKE - FIRST_ALIKE) * island["age"] // world.narrowing
    successes = select(world, population, order, alike, spare)
    island["born"] = 0
    island["age"] += 1
    island["idle"] = island["idle"] + 1 if successes <= FEW_SUCCESSES else 0
    if island["idle"] >= PATIENCE:
        island["idle"] = 0
        island["restarts"] += 1
        island["age"] = 0
        for member in range(MEMBERS):
            population.costs[member] = NO_COST


@part
def select(world: World, population: Population, order: Any, alike: int, spare: Any) -> int:
    """Keep the best of members and children as the members, and return how many children stay on their merit.

    `order` ranks the rows by cost. A row that is like a better one comes after all others: it stays only to fill
    the population, and not on its merit.
    """
    states, costs, rungs = population
    stays, kind_at = spare[1], spare[2]
    # Mark the rows that stay: first on their merit, and then to fill the population.
    room, successes = MEMBERS, 0
    for rank in range(len(costs)):
        row = order[rank]
        stays[row] = room > 0 and not is_shadowed(world, population, order, rank, alike, kind_at)
        room -= stays[row]
        successes += 1 if stays[row] and row >= MEMBERS else 0
    for rank in range(len(costs)):
        if room > 0 and not stays[order[rank]]:
            stays[order[rank]] = True
            room -= 1

    # Move the children that stay into the rows of the members that go.
    vacant = 0
    for row in range(MEMBERS, len(costs)):
        if stays[row]:
            while stays[vacant]:
                vacant += 1
            copy(states[row], states[vacant])
            costs[vacant] = costs[row]
            rungs[vacant] = rungs[row]
            vacant += 1
    return successes


@part
def is_shadowed(
    world: World, population: Population, order: Any, rank: int, alike: int, kind_at: Any
) -> bool:
    """Return whether the row of this rank is empty, or has the cost of a better one, or is like a better one."""
    states, costs, _ = population
    row = order[rank]
    if costs[row] == NO_COST:
        return True
    if rank > 0 and costs[row] == costs[order[rank - 1]]:  # most often a mirror image, which adds nothing
        return True
    note_kinds(world, states[row], kind_at)
    better = 0
    while better < rank and not keeps_over(world, kind_at, states[order[better]], alike):
        better += 1
    return better < rank

"""An island's turns: collect its jobs, learn from them, choose who goes next, and hand out new jobs.

All is in integers and allocates nothing, so it gives the same bits compiled or interpreted, on any thread.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.chains.state import NO_COST, Chains, new_chains
from manychain.methods.auto.breeding import bear, conceive, end_generation
from manychain.methods.auto.menu import ACCEPT_WORK
from manychain.methods.auto.records import (
    BREEDERS,
    ISLAND,
    MEMBERS,
    OPENERS,
    WALKERS,
    Population,
    Walkers,
    World,
    copy,
)
from manychain.methods.auto.walkers import end_hold
from manychain.methods.search import ALL

LEADERS_SHARE = 5  # times the other side's effort; the rest is enough for the other to take the lead
CLEAR_LEAD = 5  # walkers lead if they beat the breeders by one part in so many of the breeders' own gain


class Archipelago(NamedTuple):
    """A row for each island, but in the last two for each chain."""

    islands: np.ndarray
    sizes: np.ndarray
    firsts: np.ndarray  # the island's first chain
    members: np.ndarray
    member_costs: np.ndarray
    member_rungs: np.ndarray
    walkers: np.ndarray
    holds: np.ndarray
    best_costs: np.ndarray  # over all of a chain's jobs
    best_states: np.ndarray


@kernel
def steer(
    world: World, all_of: Archipelago, chains: Chains, teams: Any, level: int, spare: Any, running: Any
) -> int:
    """Begin a turn on each island that has ended one. Lists the chains that must run on to reach the level."""
    count = 0
    for team in teams:
        island, first, size = all_of.islands[team], all_of.firsts[team], all_of.sizes[team]
        is_over = True
        for job in range(island["jobs"]):
            row = chain_of(island, first, size, job)
            is_over = is_over and chains.records[row]["step"] >= chains.records[row]["goal"]
            if chains.records[row]["best_cost"] < all_of.best_costs[row]:
                all_of.best_costs[row] = chains.records[row]["best_cost"]
                copy(chains.best[row], all_of.best_states[row])
        if is_over and island["handed"] < world.steps * size:
            population = Population(
                all_of.members[team], all_of.member_costs[team], all_of.member_rungs[team]
            )
            walkers = Walkers(all_of.walkers[team], all_of.holds[team])
            collect(world, island, population, walkers, chains, first, size, spare)
            hand_out(world, island, population, walkers, chains, first, size, spare)
        count = aim(island, chains, first, size, level, running, count)
    return count


def idle_arguments() -> tuple[Any, ...]:
    """Of the types that `steer` always gets, and with no island to steer."""
    row, table = np.zeros(0, np.int64), np.zeros((0, 0), np.int64)
    state, states, stacks = (np.zeros((0,) * axes, np.int32) for axes in (1, 2, 3))
    world = World(np.uint64(0), 0, 0, row, row, table.astype(np.bool_), states, state, 0, 0, 0)
    all_of = Archipelago(np.zeros(0, ISLAND), row, row, stacks, table, table, stacks, table, row, states)
    return world, all_of, new_chains(0, 0, 0), row, 0, states, row


@part
def chain_of(island: Any, first: int, size: int, job: int) -> int:
    """Chains take jobs in turn, so that all of them work."""
    return first + (island["next"] + job) % size


@part
def aim(island: Any, chains: Chains, first: int, size: int, level: int, running: Any, count: int) -> int:
    """Shift the jobs' `work`, so that under the work limit `level` they share what is left up to that level."""
    jobs = island["jobs"]
    origin = level - (level - island["clock"]) // jobs
    island["due"] = ALL
    for job in range(jobs):
        row = chain_of(island, first, size, job)
        chain = chains.records[row]
        done = chain["work"] - island["origin"]
        chain["work"] = origin + done
        if chain["step"] < chain["goal"]:
            island["due"] = min(island["due"], island["clock"] + jobs * (done + 1) - 1)
            if chain["work"] < level:
                running[count] = row
                count += 1
    island["origin"] = origin
    return count


@part
def collect(
    world: World,
    island: Any,
    population: Population,
    walkers: Walkers,
    chains: Chains,
    first: int,
    size: int,
    spare: Any,
) -> None:
    best, effort, longest = NO_COST, 0, 0
    for job in range(island["jobs"]):
        row = chain_of(island, first, size, job)
        chain = chains.records[row]
        done, steps = chain["work"] - island["origin"], world.run_steps[chain["run"] - 1]
        effort += steps + (done - steps) * world.acceptance_price // ACCEPT_WORK
        longest = max(longest, done)
        if island["whose"] == BREEDERS:
            bear(island, population, chains.best[row], chain["best_cost"], chain["run"] - 1)
        elif island["whose"] == WALKERS:
            end_hold(world, walkers, island["holds"] % len(walkers.holds), chains.current[row], spare[0])
            island["holds"] += 1
        elif chain["best_cost"] < best:  # the best opening is where all walkers set out
            for walker in range(len(walkers.holds)):
                copy(chains.best[row], walkers.states[walker])
        best = min(best, chain["best_cost"])
    island["clock"] += island["jobs"] * longest
    island["next"] = (island["next"] + island["jobs"]) % size

    if island["whose"] == BREEDERS:
        island["breeders_best"] = min(island["breeders_best"], best)
        island["breeders_charge"] += effort // (1 if walkers_lead(island) else LEADERS_SHARE)
        if island["born"] == MEMBERS:
            end_generation(world, island, population, spare)
    elif island["whose"] == WALKERS:
        island["walkers_best"] = min(island["walkers_best"], best)
        # Breeders start slowly, so they keep half until a population has run its course.
        is_favoured = walkers_lead(island) and island["restarts"] > 0
        island["walkers_charge"] += effort // (LEADERS_SHARE if is_favoured else 1)


@part
def walkers_lead(island: Any) -> bool:
    """Where they merely keep up, breeders are the likelier to finish the job."""
    if island["walkers_best"] >= island["breeders_best"]:
        return False
    gain = island["typical"] - island["breeders_best"]
    return island["breeders_best"] - island["walkers_best"] > gain // CLEAR_LEAD


@part
def hand_out(
    world: World,
    island: Any,
    population: Population,
    walkers: Walkers,
    chains: Chains,
    first: int,
    size: int,
    spare: Any,
) -> None:
    follows_opening = island["whose"] == OPENERS
    if island["born"] > 0 or island["breeders_charge"] <= island["walkers_charge"]:
        island["whose"] = BREEDERS
        island["jobs"] = min(world.abreast, MEMBERS - island["born"])
    else:
        island["whose"] = WALKERS
        island["jobs"] = min(world.abreast, len(walkers.holds))

    for job in range(island["jobs"]):
        row = chain_of(island, first, size, job)
        chain, start = chains.records[row], chains.current[row]
        if island["whose"] == WALKERS:
            walker = (island["holds"] + job) % len(walkers.holds)
            run = walkers.holds[walker]
            copy(walkers.states[walker], start)
        else:
            run = conceive(world, island, population, island["born"] + job, start, spare)
        if follows_opening and job == 0:  # so that a start that the user gave is bred from
            copy(walkers.states[0], start)
        steps = min(world.run_steps[run], world.steps * size - island["handed"])
        island["handed"] += steps
        chain["goal"] += steps
        chain["run"] = run
        chain["run_left"] = 0
        chain["given"] = 1
        chain["best_cost"] = NO_COST
        chain["work"] = island["origin"]

"""The kernel that steers islands: it collects the ended jobs, chooses who goes next, and hands out new jobs.

An *island* is a group of chains that searches without the others. In each of its *turns*, some of its chains run
one *job* each. A turn belongs to one of four parties:

- the *openers*, short anneals that give the island a first result;
- the *breeders*, which anneal children of a population, each from a *rung*, its first temperature;
- the *walkers*, which make tabu walks from children of a second population;
- the *hopper*, which moves between local optima on the CPU, and whose one job polishes its best solution.

Turns are shared out by *effort*, which is modelled time in steps of a cold chain. The kernel uses only integers
and allocates nothing, so it gives the same bits compiled or interpreted, on any thread.
tests/strategies/dense/test_auto.py checks that.

*Work* is a chain's progress: 1 for a step and ACCEPT_WORK for an anneal's acceptance. An island's *clock* is its
work up to this turn, where a turn counts as its number of jobs times the work of the longest. records.py explains
the fields of `island` and `world`, and manychain/chains/state.py those of a chain.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import part, plain_kernel
from manychain.chains.state import NO_COST, Chains
from manychain.methods.search import ALL
from manychain.strategies.dense.auto.anneals import ACCEPT_WORK, OPENING, RUNGS, anneal
from manychain.strategies.dense.auto.breeding import bear, conceive, end_generation
from manychain.strategies.dense.auto.hoppers import price_of_a_turn
from manychain.strategies.dense.auto.records import (
    BREEDERS,
    HOPPERS,
    MEMBERS,
    OPENERS,
    WALKERS,
    Population,
    Walkers,
    World,
    copy,
)
from manychain.strategies.dense.auto.walkers import (
    admit,
    choose_span,
    judge_lead,
    set_out,
    share_of,
    steps_of_a_walk,
)

RUNG_STRIDE = 5  # the rungs between two openers; coprime to RUNGS, so a few openers cover the range


class Archipelago(NamedTuple):
    """The arrays of all islands. The last two have a row for each chain, and the others one for each island."""

    islands: np.ndarray
    sizes: np.ndarray
    firsts: np.ndarray  # the island's first chain
    members: np.ndarray
    member_costs: np.ndarray
    member_rungs: np.ndarray
    walkers: np.ndarray
    walker_costs: np.ndarray
    hoppers: np.ndarray
    best_costs: np.ndarray  # the least cost of all jobs that the chain has had
    best_states: np.ndarray


@plain_kernel
def steer(
    world: World, all_of: Archipelago, chains: Chains, teams: Any, work_limit: int, spare: Any, running: Any
) -> int:
    """Begin a new turn on each island that has ended one and has steps left. `teams` lists the islands.

    List in `running` the chains that must run on for their islands to reach `work_limit`, and return their
    number. `spare` is three rows of scratch.
    """
    count = 0
    for team in teams:
        island, first, size = all_of.islands[team], all_of.firsts[team], all_of.sizes[team]
        # Note each job's best solution, and whether all jobs have ended.
        is_over = True
        for job in range(island["jobs"]):
            row = chain_of(island, first, size, job)
            is_over = is_over and chains.records[row]["step"] >= chains.records[row]["goal"]
            if chains.records[row]["best_cost"] < all_of.best_costs[row]:
                all_of.best_costs[row] = chains.records[row]["best_cost"]
                copy(chains.best[row], all_of.best_states[row])
        # If they have and the budget is not spent, take in their results and begin the next turn.
        if is_over and island["handed"] < world.steps * size:
            costs = all_of.member_costs[team][: MEMBERS + world.children]
            population = Population(all_of.members[team], costs, all_of.member_rungs[team])
            walkers = Walkers(all_of.walkers[team], all_of.walker_costs[team])
            hopper = all_of.hoppers[team]
            collect(world, island, population, walkers, hopper, chains, first, size, spare)
            if island["whose"] == OPENERS and island["born"] < min(world.openers, size):
                hand_out_openings(world, island, chains, first, size)
            else:
                if island["whose"] == OPENERS:
                    end_opening(island, walkers, all_of, first, size)
                hand_out(world, island, population, walkers, hopper, chains, first, size, spare)
        count = aim(island, chains, first, size, work_limit, running, count)
    return count


@part
def chain_of(island: Any, first: int, size: int, job: int) -> int:
    """Return the chain that has this job of the turn. Chains take jobs in rotation, so that all of them work."""
    return first + (island["next"] + job) % size


@part
def aim(island: Any, chains: Chains, first: int, size: int, work_limit: int, running: Any, count: int) -> int:
    """Split the work that the island has left below the limit equally among the jobs of its turn.

    A back end stops every chain at the same `work_limit`, so each job's `work` is shifted to leave it its share.
    The chains that must run are added to `running` from index `count`, and the new count is returned.

    A job's share is (work_limit − clock) // jobs, and its `work` is set to work_limit − share + done. So a job
    that has `done` some work next runs at the limit clock + jobs·(done + 1). The island's `due` is set to the
    highest limit under which none of its jobs runs.
    """
    jobs = island["jobs"]
    origin = work_limit - (work_limit - island["clock"]) // jobs
    island["due"] = ALL
    for job in range(jobs):
        row = chain_of(island, first, size, job)
        chain = chains.records[row]
        done = chain["work"] - island["origin"]
        chain["work"] = origin + done
        if chain["step"] < chain["goal"]:
            island["due"] = min(island["due"], island["clock"] + jobs * (done + 1) - 1)
            if chain["work"] < work_limit:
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
    hopper: Any,
    chains: Chains,
    first: int,
    size: int,
    spare: Any,
) -> None:
    """Take in the results of the turn that has ended, advance the island's clock, and charge the effort."""
    best, effort, longest = NO_COST, 0, 0
    for job in range(island["jobs"]):
        row = chain_of(island, first, size, job)
        chain = chains.records[row]
        # The chain's kernel raised `run` by 1 when the job began. An anneal's work beyond its steps is
        # taken as acceptances, which the effort counts at their own price.
        done, steps = chain["work"] - island["origin"], world.run_steps[chain["run"] - 1]
        if island["whose"] == WALKERS:
            effort += done * world.walk_price
        else:
            effort += steps + (done - steps) * world.acceptance_price // ACCEPT_WORK
        longest = max(longest, done)
        chain["work"] = 0  # else the state would depend on the last limit of work
        # The result joins its party's population. For openers, `born` counts the jobs that have ended.
        if island["whose"] == BREEDERS:
            bear(island, population, chains.best[row], chain["best_cost"], chain["run"] - 1)
        elif island["whose"] == WALKERS:
            admit(world, walkers, chains.best[row], chain["best_cost"], spare[0])
        elif island["whose"] == OPENERS:
            island["born"] += 1
        best = min(best, chain["best_cost"])
    island["clock"] += island["jobs"] * longest
    island["next"] = (island["next"] + island["jobs"]) % size

    # The effort of breeders and walkers is credit for the hopper. It is also charged to the side that spent it,
    # at a discount while that side leads, which gives the leader more turns.
    if island["whose"] == HOPPERS:
        hopper["polished_cost"] = min(hopper["polished_cost"], best)
    elif island["whose"] != OPENERS:
        hopper["credit"] += effort
    if island["whose"] == BREEDERS:
        island["breeders_best"] = min(island["breeders_best"], best)
        island["breeders_charge"] += effort // share_of(-island["lead"])
        if island["born"] == world.children:
            end_generation(world, island, population, spare)
    elif island["whose"] == WALKERS:
        island["walkers_best"] = min(island["walkers_best"], best)
        island["walk_turns"] += 1
        choose_span(world, island, best)  # the span is the longest tabu tenure
        judge_lead(island)
        island["walkers_charge"] += effort // share_of(island["lead"])


@part
def hand_out_openings(world: World, island: Any, chains: Chains, first: int, size: int) -> None:
    """Give the next openers their anneals.

    A turn has no more openers than a generation has children, so that each gets a long share of the work.
    `anneal(length, rung)` is the number of that anneal among the runs of the chains' program.
    """
    island["jobs"] = min(world.children, min(world.openers, size) - island["born"])
    for job in range(island["jobs"]):
        chain = chains.records[chain_of(island, first, size, job)]
        chain["run"] = anneal(OPENING, (RUNGS // 2 + RUNG_STRIDE * chain["index"]) % RUNGS)
        chain["goal"] = min(world.run_steps[chain["run"]], world.steps)
        chain["work"] = island["origin"]
        island["handed"] += chain["goal"]


@part
def end_opening(island: Any, walkers: Walkers, all_of: Archipelago, first: int, size: int) -> None:
    """Keep the openers' best solution, as the start of the first child and of the first walk."""
    leader = first
    for row in range(first, first + size):
        if all_of.best_costs[row] < all_of.best_costs[leader]:
            leader = row
    copy(all_of.best_states[leader], walkers.states[0])
    island["born"] = 0


@part
def hand_out(
    world: World,
    island: Any,
    population: Population,
    walkers: Walkers,
    hopper: Any,
    chains: Chains,
    first: int,
    size: int,
    spare: Any,
) -> None:
    """Choose whose turn is next, and give each of its jobs a start, a run and a number of steps.

    The hopper goes if its credit pays for a turn. Otherwise the breeders finish a generation that they have
    begun, and then whichever of breeders and walkers has been charged less goes.
    """
    follows_opening = island["whose"] == OPENERS
    price = price_of_a_turn(world, island, hopper)
    if 0 < price <= hopper["credit"]:
        island["whose"], island["jobs"] = HOPPERS, 1
        island["clock"] += world.hop_effort
        hopper["credit"], hopper["is_due"] = hopper["credit"] - price, 1
    elif island["born"] > 0 or not world.walk_steps or island["breeders_charge"] <= island["walkers_charge"]:
        island["whose"] = BREEDERS
        island["jobs"] = min(world.breadth, world.children - island["born"])
    else:
        island["whose"] = WALKERS
        island["jobs"] = min(world.breadth, world.walks)

    # `set_out` and `conceive` write a child of their population into `start`.
    for job in range(island["jobs"]):
        row = chain_of(island, first, size, job)
        chain, start = chains.records[row], chains.current[row]
        if island["whose"] == WALKERS:
            run = 0
            set_out(world, island, walkers, start, spare)
        elif island["whose"] == HOPPERS:
            run = anneal(0, 0)  # the shortest and coldest anneal; hoppers.py writes its start
        else:
            run = conceive(world, island, population, island["born"] + job, start, spare)
        is_first_walk = island["whose"] == WALKERS and island["walk_turns"] == 0
        # Go on from the openers' best solution (see `end_opening`), so that a user's start is bred from.
        if job == 0 and (follows_opening or is_first_walk):
            copy(walkers.states[0], start)
        steps = steps_of_a_walk(world, island) if island["whose"] == WALKERS else world.run_steps[run]
        steps = min(steps, world.steps * size - island["handed"])
        island["handed"] += steps
        chain["goal"] += steps
        chain["run"] = run
        # The kernel begins this run at its next step, from `start` and not at random.
        chain["run_left"] = 0
        chain["given"] = 1
        chain["best_cost"] = NO_COST
        chain["work"] = island["origin"]

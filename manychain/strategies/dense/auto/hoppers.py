"""An island's *hopper*, which anneals over local optima: its record, when it gets a turn, and what a turn does.

Its moves are *hops* (see hopping.py). It makes ever longer runs, each of which reheats from where the last has
ended. After each turn of hops, a chain polishes the run's best solution with a cold anneal, and so counts its
cost anew. That anneal is the hopper's *job*.

The island's other searches are the *breeders* and the *walkers*, two populations whose children are annealed or
make tabu walks. A hopper that has beaten both gets most of the *effort*, which is modelled time in steps of a
cold chain. Otherwise it gets a small part: the smaller, the more evenly flows are spread, and the more runs it
has lost. tests/strategies/dense/test_hopping.py checks this.

An *island* is a group of chains whose searches take *turns*, and `island` is its record. `world` holds what all
islands share, such as `hop_effort`, the effort of a hopper's turn. records.py defines both.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import part
from manychain.chains.draws import host_words
from manychain.chains.packing import Packed
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.hop_problem import HopProblem
from manychain.strategies.dense.auto.hopping import hop
from manychain.strategies.dense.auto.records import World

HOPPER = np.dtype(
    [
        ("credit", np.int64),  # the other searches' effort that it has not yet spent on turns
        ("is_due", np.int64),  # 1 if its job has been handed out, and waits for the hops
        ("turns", np.int64),
        ("age", np.int64),  # the effort of this run so far
        ("length", np.int64),  # the effort at which this run ends
        ("best_cost", np.int64),  # the least cost of this run
        ("polished_cost", np.int64),  # the least cost of all its jobs
        ("losses", np.int64),  # runs in a row that have ended without the lead
        ("temperature", np.float64),
    ],
    align=True,
)
LEAST_TURN = 2 * 10**6  # the least effort of a turn
BUILDS_A_TURN = 3  # the least effort of a turn, as a multiple of that of the table that it first builds
LEADERS_SHARE = 5  # a leading hopper's effort over the others'; they keep enough to take the lead back
FIRST_TURNS = 4  # the turns of the first run
GROWTH = 1.5  # the ratio of a run's length to that of the one before
# The handicap of a hopper that does not lead is the others' effort for each unit of its own.
HANDICAP_A_PARTNER = 3  # the first handicap, for each item that a typical item has strong flows with
WORST_HANDICAP = 200
HOP_TOPIC = 2**40  # the address of the hoppers' random numbers, to which the island's index is added


def effort_of_a_turn(hop_problem: HopProblem) -> int:
    return max(LEAST_TURN, BUILDS_A_TURN * len(hop_problem.flows) * hop_problem.move_effort)


def new_hoppers(count: int, world: World) -> np.ndarray:
    hoppers = np.zeros(count, HOPPER)
    hoppers["length"] = FIRST_TURNS * world.hop_effort
    hoppers["best_cost"] = hoppers["polished_cost"] = NO_COST
    return hoppers


@part
def leads(island: Any, hopper: Any) -> bool:
    """Return whether the hopper has found a lower cost than both the breeders and the walkers."""
    return hopper["polished_cost"] < min(island["breeders_best"], island["walkers_best"])


@part
def price_of_a_turn(world: World, island: Any, hopper: Any) -> int:
    """Return the effort that the other searches spend between two turns of the hopper, or 0 without a hopper.

    A GPU speeds up the other searches by the factor `device_lead`, while hops still run on the CPU.
    """
    if leads(island, hopper):
        return world.hop_effort * world.device_lead // LEADERS_SHARE
    handicap = min(world.hop_handicap * (1 + hopper["losses"]), WORST_HANDICAP)
    return world.hop_effort * world.device_lead * handicap


def take_turn(ground: Packed, world: World, island: Any, hopper: Any, states: np.ndarray, start: Any) -> int:
    """Make one turn of hops, and return the number of swaps that they considered.

    `states` holds the hopper's present solution and the best of its run. That best is written into `start`, for
    the job to polish. `ground` is the problem with the kernel's scratch arrays.
    """
    kept, best = states
    seed = int(world.seed) ^ int(hopper["turns"])
    words = host_words(seed, HOP_TOPIC + int(island["index"]), len(kept) + 1)
    # The first turn starts from a random permutation.
    if hopper["turns"] == 0:
        kept[:] = np.argsort(words[1:], kind="stable")
    deltas = hop(ground, hopper, kept, best, int(words[0]), world.hop_effort)
    # If flows and distances have changed roles for the hops, the job needs the inverse permutation.
    start[:] = np.argsort(best) if ground.fields.hop_problem.is_inverse else best
    hopper["is_due"], hopper["turns"] = 0, hopper["turns"] + 1
    hopper["age"] += world.hop_effort
    # At the end of a run, begin a longer one.
    if hopper["age"] >= hopper["length"]:
        hopper["age"], hopper["length"], hopper["best_cost"] = 0, GROWTH * hopper["length"], NO_COST
        hopper["losses"] = 0 if leads(island, hopper) else hopper["losses"] + 1
    return deltas

"""An island's hopper: when it gets a turn, and what becomes of one.

It anneals over local optima, in ever longer runs that each reheat where the last has ended. After each turn a
chain polishes the run's best solution, and so counts its cost anew. A hopper that has beaten breeders and walkers
gets most of the work. Else it gets a small part: the smaller, the more evenly flows are spread, and the more
runs it has lost.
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
        ("credit", np.int64),  # the others' effort that it has not yet spent
        ("is_due", np.int64),  # its job has been handed out, and waits for the hops
        ("turns", np.int64),
        ("age", np.int64),  # the effort of this run so far
        ("length", np.int64),  # of this run
        ("best_cost", np.int64),  # in this run
        ("polished_cost", np.int64),  # the least of all its jobs
        ("losses", np.int64),  # runs in a row that have ended without the lead
        ("temperature", np.float64),
    ],
    align=True,
)
LEAST_TURN, BUILDS_A_TURN = 2 * 10**6, 3  # effort; each turn builds the table anew
LEADERS_SHARE = 5  # times the others' effort; the rest is enough for another to take the lead
FIRST_TURNS = 4  # of a run
GROWTH = 1.5  # from run to run
HANDICAP_A_PARTNER, WORST_HANDICAP = 3, 200
HOP_TOPIC = 2**40  # of the host's random numbers; the island comes on top


def effort_of_a_turn(hop_problem: HopProblem) -> int:
    return max(LEAST_TURN, BUILDS_A_TURN * len(hop_problem.flows) * hop_problem.move_effort)


def new_hoppers(count: int, world: World) -> np.ndarray:
    hoppers = np.zeros(count, HOPPER)
    hoppers["length"] = FIRST_TURNS * world.hop_effort
    hoppers["best_cost"] = hoppers["polished_cost"] = NO_COST
    return hoppers


@part
def leads(island: Any, hopper: Any) -> bool:
    return hopper["polished_cost"] < min(island["breeders_best"], island["walkers_best"])


@part
def price_of_a_turn(world: World, island: Any, hopper: Any) -> int:
    """In the others' effort. A device makes that faster, and a host makes hops no faster."""
    if leads(island, hopper):
        return world.hop_effort * world.device_lead // LEADERS_SHARE
    handicap = min(world.hop_handicap * (1 + hopper["losses"]), WORST_HANDICAP)
    return world.hop_effort * world.device_lead * handicap


def take_turn(ground: Packed, world: World, island: Any, hopper: Any, states: np.ndarray, start: Any) -> int:
    """Hop, and write where the job starts. Returns the swaps that were considered."""
    kept, best = states
    seed = int(world.seed) ^ int(hopper["turns"])
    words = host_words(seed, HOP_TOPIC + int(island["index"]), len(kept) + 1)
    if hopper["turns"] == 0:
        kept[:] = np.argsort(words[1:], kind="stable")
    deltas = hop(ground, hopper, kept, best, int(words[0]), world.hop_effort)
    start[:] = np.argsort(best) if ground.fields.hop_problem.is_inverse else best
    hopper["is_due"], hopper["turns"] = 0, hopper["turns"] + 1
    hopper["age"] += world.hop_effort
    if hopper["age"] >= hopper["length"]:
        hopper["age"], hopper["length"], hopper["best_cost"] = 0, GROWTH * hopper["length"], NO_COST
        hopper["losses"] = 0 if leads(island, hopper) else hopper["losses"] + 1
    return deltas

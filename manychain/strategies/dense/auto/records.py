"""What an island remembers, and what all islands are told."""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import part
from manychain.chains.draws import HOST_STREAM, random_word

MEMBERS = (
    16  # of a population, and the fewest children of a generation; more did worse, even with many children
)
OPENERS, BREEDERS, WALKERS, HOPPERS = 0, 1, 2, 3  # whose turn it is

_FIELDS = (
    "index",  # addresses the island's random numbers
    "draws",  # made so far
    "whose",  # turn it is
    "jobs",  # in this turn
    "next",  # the chain, counted within the island, that has this turn's first job
    "handed",  # steps of all jobs so far
    "clock",  # the work at which this turn began
    "origin",  # the `work` of a chain that has not begun its job
    "due",  # see Search.due
    "walk_turns",  # that have ended
    "span",  # of this turn's walks, as an index into SPAN_FACTORS
    "kept_span",  # the one that did better in the last comparison
    "kept_cost",  # the least cost of the last turn that had it
    "lead",  # walkers' turns in a row after which they led; negative for those after which the breeders did
    "born",  # children in this generation; before the first, chains that have opened
    "idle",  # generations in a row with hardly a success
    "restarts",
    "age",  # of its population, in generations
    "typical",  # the median cost of the first generation, which is plain anneals; NO_COST until then
    "breeders_best",
    "walkers_best",
    "breeders_charge",  # effort so far, of which the leader's counts less
    "walkers_charge",
)
ISLAND = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class Population(NamedTuple):
    """The members come first, and then room for a generation's children."""

    states: np.ndarray
    costs: np.ndarray  # NO_COST where there is no member
    rungs: np.ndarray  # that each was annealed from


class Walkers(NamedTuple):
    """The population that walks are bred from."""

    states: np.ndarray
    costs: np.ndarray  # NO_COST where there is no member


class World(NamedTuple):
    """The same for every island."""

    seed: np.uint64
    steps: int  # for each chain of an island, on average
    openers: int  # the most chains of an island that begin with a short anneal
    children: int  # of a generation
    breadth: int  # the most jobs of a turn, which run side by side
    walks: int  # of a turn
    walk_steps: int  # of a walk; 0 where there are none
    walk_price: int  # the effort of each of those steps
    run_steps: np.ndarray  # of each run of the anneals
    luby: np.ndarray  # the length of anneals after each restart
    regions: np.ndarray  # rows that each mark half of the places, around some pivot
    trades: np.ndarray  # rows that each exchange two clusters of places; none where there are no clusters
    kinds: np.ndarray
    acceptance_price: int  # in steps, about as on a CPU
    kept_by_chance: int  # n times the places at which two random solutions have items of one kind
    narrowing: int  # generations from FIRST_ALIKE to ALIKE
    hop_effort: int  # of a hopper's turn; 0 where there is none
    hop_handicap: int  # the others' effort for each of its own, until it has won or lost
    device_lead: int  # about how many times as fast as a core the island's chains are together


@part
def below(world: World, island: Any, count: int) -> int:
    """The island's next random number, from 0 to count − 1."""
    island["draws"] += 1
    return (random_word(world.seed, island["index"], HOST_STREAM, island["draws"], 0) * count) >> 32


@part
def scatter(world: World, island: Any, state: np.ndarray) -> None:
    """Write a random solution."""
    for item in range(len(state)):
        other = below(world, island, item + 1)
        state[item] = state[other]
        state[other] = item


@part
def note_kinds(world: World, state: np.ndarray, kind_at: np.ndarray) -> None:
    for item in range(len(state)):
        kind_at[state[item]] = world.kinds[item]


@part
def keeps_over(world: World, kind_at: np.ndarray, state: np.ndarray, percent: int) -> bool:
    """Whether the state has the noted kinds at more than this share of the places, beyond chance."""
    n, kept = len(state), 0
    for item in range(n):
        kept += 1 if kind_at[state[item]] == world.kinds[item] else 0
    return 100 * (n * kept - world.kept_by_chance) > percent * (n * n - world.kept_by_chance)


@part
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for item in range(len(source)):
        target[item] = source[item]


@part
def rank_by_cost(costs: Any, order: Any) -> None:
    """A stable sort, by insertion: numba's own would take longer to compile than all else here."""
    for row in range(len(costs)):
        rank = row
        while rank > 0 and costs[order[rank - 1]] > costs[row]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = row

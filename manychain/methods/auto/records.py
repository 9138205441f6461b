"""What an island remembers, and what all islands are told."""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import part
from manychain.chains.draws import HOST_STREAM, random_word

MEMBERS = 16  # of a population, and so the children of a generation
OPENERS, BREEDERS, WALKERS = 0, 1, 2  # whose turn it is

_FIELDS = (
    "index",  # addresses the island's random numbers
    "draws",  # made so far
    "whose",  # turn it is
    "jobs",  # in this turn
    "next",  # the chain, counted within the island, that has this turn's first job
    "handed",  # steps of all jobs so far
    "clock",  # the level at which this turn began
    "origin",  # the `work` of a chain that has not begun its job
    "due",  # see Search.due
    "holds",  # that its walkers have ended; they take turns
    "born",  # children in this generation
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
    """The second half of the rows is room for a generation's children."""

    states: np.ndarray
    costs: np.ndarray  # NO_COST where there is no member
    rungs: np.ndarray  # that each was annealed from


class Walkers(NamedTuple):
    states: np.ndarray
    holds: np.ndarray


class World(NamedTuple):
    """The same for every island."""

    seed: np.uint64
    steps: int  # for each chain of an island, on average
    abreast: int  # the most jobs of a turn, which run side by side
    run_steps: np.ndarray  # of each run of the menu
    luby: np.ndarray  # the length of anneals after each restart
    regions: np.ndarray  # rows that each mark half of the places, around some pivot
    trades: np.ndarray  # rows that each exchange two clusters of places; none where there are no clusters
    kinds: np.ndarray
    acceptance_price: int  # in steps, about as on a CPU
    kept_by_chance: int  # n times the places at which two random solutions have items of one kind
    narrowing: int  # generations from FIRST_ALIKE to ALIKE


@part
def below(world: World, island: Any, count: int) -> int:
    """The island's next random number, from 0 to count − 1."""
    island["draws"] += 1
    return (random_word(world.seed, island["index"], HOST_STREAM, island["draws"], 0) * count) >> 32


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

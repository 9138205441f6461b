"""The records of an island, the constants that islands share, and small compiled functions on them.

An *island* is a group of chains that searches without the others. In each of its *turns*, some of its chains run
one *job* each. A turn belongs to the *openers* (the first short anneals), the *breeders* (anneals of a
population's children), the *walkers* (tabu walks from a second population's children) or the *hopper* (moves
between local optima). A *rung* is a first temperature of an anneal. *Effort* is modelled time, in steps of a cold
chain. Items are of one *kind* if swapping them never changes the cost. *Work* counts steps and acceptances,
the same on every machine.

The functions are compiled into `steer` (steering.py), which hands out the jobs.
tests/strategies/dense/test_auto.py checks their callers.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import part
from manychain.chains.draws import HOST_STREAM, random_word

# A population has so many members, and a generation at least so many children. More members do worse, even with
# many children.
MEMBERS = 16
OPENERS, BREEDERS, WALKERS, HOPPERS = 0, 1, 2, 3  # whose turn it is

_FIELDS = (
    "index",  # the island's number, which addresses its random numbers
    "draws",  # the random numbers drawn so far
    "whose",  # the party that has this turn: OPENERS, BREEDERS, WALKERS or HOPPERS
    "jobs",  # the number of jobs in this turn
    "next",  # the chain, counted within the island, that has this turn's first job
    "handed",  # the steps of all jobs handed out so far
    "clock",  # the island's work when this turn began
    "origin",  # the `work` of a chain that has not begun its job
    "due",  # the highest limit of work under which the island has nothing to do
    "walk_turns",  # the number of walkers' turns that have ended
    "span",  # the longest ban of this turn's walks, as an index into SPAN_FACTORS (walkers.py)
    "kept_span",  # the span that did better in the last comparison
    "kept_cost",  # the least cost of the last turn with that span
    "lead",  # walkers' turns in a row after which the walkers led; negative if the breeders did
    "born",  # the children so far in this generation; during the opening, the openers that have ended
    "idle",  # generations in a row in which hardly a child was good enough to stay
    "restarts",  # how often the breeders' population has started afresh
    "age",  # the generations since it last did
    "typical",  # the median cost of the first generation, which is plain anneals; NO_COST until then
    "breeders_best",  # the least cost that the breeders have found
    "walkers_best",
    "breeders_charge",  # the breeders' effort so far, discounted while they lead
    "walkers_charge",
)
ISLAND = np.dtype([(name, np.int64) for name in _FIELDS], align=True)


class Population(NamedTuple):
    """The breeders' population. The first MEMBERS rows are its members, and the rest a generation's children."""

    states: np.ndarray
    costs: np.ndarray  # NO_COST where there is no member
    rungs: np.ndarray  # the rung from which each row was annealed


class Walkers(NamedTuple):
    """The population from whose children the tabu walks start."""

    states: np.ndarray
    costs: np.ndarray  # NO_COST where there is no member


class World(NamedTuple):
    """The constants that islands share."""

    seed: np.uint64
    steps: int  # an island's budget, in steps for each of its chains
    openers: int  # the most chains of an island that begin with a short anneal
    children: int  # the children of a generation
    breadth: int  # the most jobs of a turn, which run side by side
    walks: int  # the walks of a turn
    walk_steps: int  # the steps of a walk; 0 where there are no walks
    walk_price: int  # the effort of each of those steps
    run_steps: np.ndarray  # the steps of each anneal, by its number in the program
    luby: np.ndarray  # the length of anneals after each restart, as the `length` of `anneal` in anneals.py
    regions: np.ndarray  # rows that each mark the places that a child takes from its first parent
    trades: np.ndarray  # rows that each exchange two clusters of places; none where there are no clusters
    kinds: np.ndarray  # each item's kind
    acceptance_price: int  # the effort of an accepted swap, about as on a CPU
    kept_by_chance: int  # n times the mean number of places at which two random solutions agree in kind
    narrowing: int  # the generations over which the agreement that counts as alike rises (breeding.py)
    hop_effort: int  # the effort of a hopper's turn; 0 where there is no hopper
    hop_handicap: int  # the others' effort for each unit of the hopper's, until it has led or lost a run
    device_lead: int  # about how many times as fast as a core the island's chains are together


@part
def below(world: World, island: Any, count: int) -> int:
    """Return the island's next random number, from 0 to count − 1."""
    island["draws"] += 1
    # A random 32-bit word times `count`, divided by 2³², lies in that range.
    return (random_word(world.seed, island["index"], HOST_STREAM, island["draws"], 0) * count) >> 32


@part
def scatter(world: World, island: Any, state: np.ndarray) -> None:
    """Fill `state` with a random permutation."""
    for item in range(len(state)):
        other = below(world, island, item + 1)
        state[item] = state[other]
        state[other] = item


@part
def note_kinds(world: World, state: np.ndarray, kind_at: np.ndarray) -> None:
    """Fill `kind_at` with the kind of the item that the state has at each place."""
    for item in range(len(state)):
        kind_at[state[item]] = world.kinds[item]


@part
def keeps_over(world: World, kind_at: np.ndarray, state: np.ndarray, percent: int) -> bool:
    """Return whether the state agrees with `kind_at` at over this percentage of the places, beyond chance.

    Two random solutions agree at c = kept_by_chance / n places. The test is (kept − c) / (n − c) > percent / 100,
    multiplied out to stay in integers.
    """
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
    """Fill `order` with the rows by rising cost, equal ones in their given order.

    This is an insertion sort, since numba's own sort would take longer to compile than all the rest of `steer`.
    """
    for row in range(len(costs)):
        rank = row
        while rank > 0 and costs[order[rank - 1]] > costs[row]:
            order[rank] = order[rank - 1]
            rank -= 1
        order[rank] = row

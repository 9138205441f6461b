"""How many islands a search of `auto` has, how many jobs they run at once, and how long those jobs are.

An *island* is a group of chains that shares nothing with the others. It works in *turns*, in each of which some
of its chains run one *job* each. A job is an anneal or a tabu walk. The *openers* are the chains that begin with
a short anneal. After that, a *generation* is a set of annealed *children* that compete for the island's
population of MEMBERS solutions. The *plan* is the steps of all chains together. A *sweep* is one step for each
pair of items.

A *run by steps* has a budget of steps, and not a time limit. `Parallelism` (manychain/chains/backend.py) says how
many islands the machine runs at once, as `searches`, and how many anneals or walks each of them does. Beside a
GPU, `cores` further islands run on the CPU.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.methods.method import Setting
from manychain.strategies.dense.auto.records import MEMBERS
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import LARGEST_WALK, suits_a_device

SWEEPS_AN_ISLAND = 5000  # the sweeps of the plan that pay for one more island, in a run by steps
SWEEPS_A_WALKER = 50_000  # the sweeps that pay for one more walk at a time; with fewer it gets nowhere
OPENING_SHARE = 0.04  # the largest share of the plan that the openers take
LEAST_OPENING_SWEEPS = 8  # the shortest opening anneal that is clearly better than a random solution
WALK_LENGTH = 0.16  # a walk's moves, divided by n and by the square root of an island's budget in moves
FEWEST_WALK_TURNS = 12  # the fewest turns of walks that the plan must pay for
SHORTEST_WALK = 16  # the fewest moves of a walk, for each item
WALKS_BESIDE_A_DEVICE = 8  # the most walks of a turn, if a GPU must leave them to the CPU
# To keep a GPU busy, an anneal needs STEPS_PER_WIDTH steps for each chain that runs at once, and STEPS_A_LAUNCH
# more.
STEPS_PER_WIDTH, STEPS_A_LAUNCH = 250, 800_000
AMPLE_GENERATIONS = 30  # the number of generations for which anneals are shortened, within limits
FEWEST_GENERATIONS = 6  # the fewest generations that must remain when anneals are lengthened for a GPU
TURN_STEPS = 10**6  # the steps of a turn that outweigh the overhead of its calls
# Up to this n, the table of deltas is quick to build. A core has one table for all its jobs, and rebuilds it for
# each job in every round.
SMALL_TABLE = 110


@dataclass(frozen=True)
class Sizing:
    """The numbers and lengths of the jobs of one island, for a given setting and machine.

    A GPU gets islands with more jobs, and not more islands. An island has no more jobs than the machine runs at
    once, so each keeps the speed of a chain that runs alone. Further chains only take those jobs in turn.
    """

    setting: Setting
    parallelism: Parallelism

    @classmethod
    def of(cls, setting: Setting) -> list["Sizing"]:
        """Return one sizing, or two if CPU and GPU both run islands: the CPU's first, which the plan is for."""
        parallelism = setting.parallelism or _parallelism_by_steps(setting)
        if not parallelism.cores:
            return [cls(setting, parallelism)]
        # Each core gets MEMBERS chains. The GPU gets the rest, if they give each of its islands as many.
        on_device = setting.chains - MEMBERS * parallelism.cores
        if on_device < MEMBERS * parallelism.searches:
            return [cls(setting, Parallelism(parallelism.cores))]
        return [
            cls(replace(setting, chains=setting.chains - on_device), Parallelism(parallelism.cores)),
            cls(replace(setting, chains=on_device), parallelism._replace(cores=0)),
        ]

    @property
    def islands(self) -> int:
        return max(1, min(self.parallelism.searches, self.setting.chains // MEMBERS))

    @property
    def sizes(self) -> np.ndarray:
        """The number of chains in each island."""
        return np.diff(np.arange(self.islands + 1) * self.setting.chains // self.islands)

    @property
    def walks(self) -> int:
        """The number of tabu walks in one turn."""
        form = self.setting.form
        walks = min(self._for_each_island(self.parallelism.walks), self._least_size)
        assert isinstance(form, DenseForm)
        return walks if walks <= WALKS_BESIDE_A_DEVICE or suits_a_device(form) else WALKS_BESIDE_A_DEVICE

    @property
    def children(self) -> int:
        """The number of children in one generation."""
        return max(MEMBERS, min(self._anneals_at_once, self._least_size))

    @property
    def openers(self) -> int:
        """The most chains of an island that begin with a short anneal.

        In a run by steps all do. A timed run has only as many as run at once, or more if each gets a useful
        anneal.
        """
        largest = int(self.sizes.max())
        if self.setting.steps:
            return largest
        affordable = self._opening_budget // self.islands // (LEAST_OPENING_SWEEPS * self._sweep)
        return min(largest, self.children, max(self._anneals_at_once, affordable))

    @property
    def opening_steps(self) -> int:
        """The most steps of one opener's anneal."""
        return self._opening_budget // int(np.minimum(self.sizes, self.openers).sum())

    def moves_of_a_walk(self, move_steps: int) -> int:
        """Return the moves of one walk, if each counts as `move_steps` steps, or 0 if there are to be no walks.

        Both the length and the number of walks grow as the square root of the plan.
        """
        size, moves = self.setting.form.size, self.setting.plan // (self.islands * move_steps)
        length = min(int(WALK_LENGTH * size * math.isqrt(moves)), moves // (self.walks * FEWEST_WALK_TURNS))
        return length if length >= SHORTEST_WALK * size and size <= LARGEST_WALK else 0

    @property
    def steps_to_keep_a_device_busy(self) -> int:
        """The steps of an anneal below which a GPU would end its jobs faster than the CPU can hand them out."""
        width = self.parallelism.searches * self.parallelism.anneals
        return STEPS_PER_WIDTH * width + (STEPS_A_LAUNCH if self.parallelism.anneals > 1 else 0)

    @property
    def least_anneal_steps(self) -> int:
        """The fewest steps that a child's anneal should have."""
        return min(self.steps_to_keep_a_device_busy, self.steps_of_a_child(FEWEST_GENERATIONS))

    @property
    def ample_anneal_steps(self) -> int:
        """The most steps of a child's anneal that still leave an ample number of generations."""
        return self.steps_of_a_child(AMPLE_GENERATIONS)

    def steps_of_a_child(self, generations: int) -> int:
        """Return the steps that each child would get if the whole plan went to so many generations."""
        return self.setting.plan // (self.islands * self.children * generations)

    def breadth(self, anneal_steps: int) -> int:
        """Return the most jobs of one turn, for anneals of this length.

        A GPU needs many, and so do a core's vector lanes. Large tables of deltas favour few.
        """
        most = min(self.children, self._least_size)
        if self.setting.form.size <= SMALL_TABLE:
            return most
        to_fill_a_device = 2 * self._anneals_at_once if self._anneals_at_once > 1 else 1
        return min(most, max(to_fill_a_device, TURN_STEPS // anneal_steps))

    @property
    def _sweep(self) -> int:
        return self.setting.form.moves

    @property
    def _least_size(self) -> int:
        """The number of chains in the smallest island."""
        return self.setting.chains // self.islands

    @property
    def _opening_budget(self) -> int:
        return max(1, int(OPENING_SHARE * self.setting.plan))

    @property
    def _anneals_at_once(self) -> int:
        return self._for_each_island(self.parallelism.anneals)

    def _for_each_island(self, for_each_search: int) -> int:
        """Return the jobs that one island runs at once, given those that each of the machine's searches runs.

        The two differ where there are too few chains to give each search an island.
        """
        return -(-self.parallelism.searches * for_each_search // self.islands)


def _parallelism_by_steps(setting: Setting) -> Parallelism:
    """Return the parallelism for a run by steps, whose result must not depend on the machine.

    The number of chains stands in for the machine's width, and the budget limits how much of that is worth using.
    """
    sweeps = setting.plan // setting.form.moves
    islands = min(sweeps // SWEEPS_AN_ISLAND, setting.chains // MEMBERS)
    walkers = min(sweeps // SWEEPS_A_WALKER, setting.chains // 2)
    return Parallelism(max(2, islands, walkers))

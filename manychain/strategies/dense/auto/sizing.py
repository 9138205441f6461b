"""How many islands, walks and children a search of `auto` has, and how long their jobs are."""

import math
from dataclasses import dataclass, replace

import numpy as np

from manychain.chains.backend import Parallelism
from manychain.methods.method import Setting
from manychain.strategies.dense.auto.records import MEMBERS
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import LARGEST_WALK, suits_a_device

SWEEPS_AN_ISLAND, SWEEPS_A_WALKER = 5000, 50_000  # at least, in a run by steps; with fewer they get nowhere
OPENING_SHARE = 0.04  # of the plan, at most
LEAST_OPENING_SWEEPS = 8  # a shorter anneal is hardly better than a random solution
WALK_LENGTH = 0.16  # moves, times n and the root of the moves that the plan pays an island
FEWEST_WALK_TURNS, SHORTEST_WALK = 12, 16  # that the plan must pay for; moves for each item
WALKS_BESIDE_A_DEVICE = 8  # of a turn, where they run on the host
STEPS_PER_WIDTH, STEPS_A_LAUNCH = 250, 800_000  # of an anneal: for each chain that runs at once, and once
AMPLE_GENERATIONS = 30  # a plan that pays for fewer gets shorter anneals
FEWEST_GENERATIONS = 6  # that the plan must still pay for
TURN_STEPS = 10**6  # enough to pay for the calls that a turn takes
SMALL_TABLE = 110  # items; a core has one table for all its jobs, and rebuilds it for each in every round


@dataclass(frozen=True)
class Sizing:
    """A wider machine gets wider islands, not more: each job then keeps the speed of a chain that runs alone.

    The counts are of one island. A further chain adds no job, and only takes its turn at those that there are.
    """

    setting: Setting
    parallelism: Parallelism

    @classmethod
    def of(cls, setting: Setting) -> list["Sizing"]:
        """Return the sizing of the islands that the plan is for, and then that of any on a GPU beside them."""
        parallelism = setting.parallelism or _parallelism_by_steps(setting)
        if not parallelism.cores:
            return [cls(setting, parallelism)]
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
        """The chains of each island."""
        return np.diff(np.arange(self.islands + 1) * self.setting.chains // self.islands)

    @property
    def walks(self) -> int:
        """How many walks a turn has."""
        form = self.setting.form
        walks = min(self._for_each_island(self.parallelism.walks), self._least_size)
        assert isinstance(form, DenseForm)
        return walks if walks <= WALKS_BESIDE_A_DEVICE or suits_a_device(form) else WALKS_BESIDE_A_DEVICE

    @property
    def children(self) -> int:
        """Of a generation."""
        return max(MEMBERS, min(self._anneals_at_once, self._least_size))

    @property
    def openers(self) -> int:
        """A run by steps has every chain take part. In a timed one, no opening is too short to count."""
        largest = int(self.sizes.max())
        if self.setting.steps:
            return largest
        affordable = self._opening_budget // self.islands // (LEAST_OPENING_SWEEPS * self._sweep)
        return min(largest, self.children, max(self._anneals_at_once, affordable))

    @property
    def opening_steps(self) -> int:
        return self._opening_budget // int(np.minimum(self.sizes, self.openers).sum())

    def moves_of_a_walk(self, move_steps: int) -> int:
        """Return a length that grows with the plan, as the number of walks does; 0 if too few would fit."""
        size, moves = self.setting.form.size, self.setting.plan // (self.islands * move_steps)
        length = min(int(WALK_LENGTH * size * math.isqrt(moves)), moves // (self.walks * FEWEST_WALK_TURNS))
        return length if length >= SHORTEST_WALK * size and size <= LARGEST_WALK else 0

    @property
    def steps_to_keep_a_device_busy(self) -> int:
        """With shorter anneals, a GPU would end its jobs faster than the host can launch and steer them."""
        width = self.parallelism.searches * self.parallelism.anneals
        return STEPS_PER_WIDTH * width + (STEPS_A_LAUNCH if self.parallelism.anneals > 1 else 0)

    @property
    def least_anneal_steps(self) -> int:
        return min(self.steps_to_keep_a_device_busy, self.steps_of_a_child(FEWEST_GENERATIONS))

    @property
    def ample_anneal_steps(self) -> int:
        return self.steps_of_a_child(AMPLE_GENERATIONS)

    def steps_of_a_child(self, generations: int) -> int:
        """If the whole plan went to so many generations."""
        return self.setting.plan // (self.islands * self.children * generations)

    def breadth(self, anneal_steps: int) -> int:
        """The most jobs of a turn. A device needs many, and so do a core's lanes; large tables favour few."""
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
        return self.setting.chains // self.islands

    @property
    def _opening_budget(self) -> int:
        return max(1, int(OPENING_SHARE * self.setting.plan))

    @property
    def _anneals_at_once(self) -> int:
        return self._for_each_island(self.parallelism.anneals)

    def _for_each_island(self, for_each_search: int) -> int:
        """With too few chains for an island in each search, the islands share what the machine runs."""
        return -(-self.parallelism.searches * for_each_search // self.islands)


def _parallelism_by_steps(setting: Setting) -> Parallelism:
    """No device may have a say in it. The chains tell how wide one is, and the budget how much of that pays."""
    sweeps = setting.plan // setting.form.moves
    islands = min(sweeps // SWEEPS_AN_ISLAND, setting.chains // MEMBERS)
    walkers = min(sweeps // SWEEPS_A_WALKER, setting.chains // 2)
    return Parallelism(max(2, islands, walkers))

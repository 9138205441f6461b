"""The search of `auto`: islands, each of which breeds and walks by itself, on chains of its own."""

from typing import ClassVar

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER
from manychain.chains.state import NO_COST
from manychain.methods.auto.menu import HOLDS, LENGTHS, OPENING, RUNGS, anneal, write_menu
from manychain.methods.auto.records import ISLAND, MEMBERS, World
from manychain.methods.auto.regions import draw_regions, draw_trades
from manychain.methods.auto.steering import Archipelago, steer
from manychain.methods.method import Setting
from manychain.methods.restarts import luby_levels
from manychain.methods.search import ALL, Search, State
from manychain.problems.integer.clusters import find_clusters
from manychain.problems.integer.form import IntegerQAP

SWEEPS_AN_ISLAND, SWEEPS_A_WALKER = 5000, 50_000  # at least, in a run by steps; with fewer they get nowhere
TURN_STEPS = 10**6  # enough to pay for the calls that a turn takes
SMALL_TABLE = 110  # items; a core has one table for all its jobs, and rebuilds it for each in every round
FEWEST_WALKERS = 2  # on an island; few long walks beat many short ones
OPENING_SHARE = 0.04  # of the plan
LEAST_OPENING_SWEEPS = 8  # a shorter anneal is hardly better than a random solution
FEWEST_HOLDS = (
    3  # that a walker's share of the plan must pay for; only the end of a hold gives a good solution
)
HOLD_SWEEPS = 25, 1000  # the least that shows whether a walker is stuck, and the most that it needs
STEPS_PER_WIDTH = 250  # of the shortest anneal, or a wide device would end jobs faster than a host can steer
AMPLE_GENERATIONS = 30  # a plan that pays for fewer gets shorter anneals
FEWEST_GENERATIONS = 6  # that the plan must still pay for
NARROWING = 160  # generations, or a third of the plan's, in which members among clusters must differ much
RUNG_STRIDE = 5  # shares no factor with RUNGS, so that even a few openers try rungs far apart


class Islands(Search):
    BY_TEAM: ClassVar = (
        "levels",
        "sizes",
        "islands",
        "members",
        "member_costs",
        "member_rungs",
        "walkers",
        "holds",
    )
    BY_CHAIN: ClassVar = ("best_costs", "best_states")

    def __init__(self, qap: IntegerQAP, setting: Setting) -> None:
        chains, n = setting.chains, qap.size
        width = setting.width or _width_by_steps(setting.plan // qap.moves, chains)
        count = max(1, min(width, chains // MEMBERS))
        sizes = np.diff(np.arange(count + 1) * chains // count)
        walkers = min(max(-(-width // count), FEWEST_WALKERS), MEMBERS, chains)

        clusters = find_clusters(qap)
        opening = max(1, int(OPENING_SHARE * setting.plan))
        # A run by steps has every chain take part; in a timed one, no opening anneal is too short to count.
        affordable = max(-(-width // count), opening // (LEAST_OPENING_SWEEPS * qap.moves * count))
        openers = sizes if setting.steps else np.minimum(sizes, affordable)
        hold_sweeps = setting.plan // (count * walkers * FEWEST_HOLDS * qap.moves)
        least_steps = min(STEPS_PER_WIDTH * width, setting.plan // (count * MEMBERS * FEWEST_GENERATIONS))
        # Trades of clusters need many generations more than they need long anneals.
        ample_steps = 0 if clusters else setting.plan // (count * MEMBERS * AMPLE_GENERATIONS)
        menu = write_menu(
            setting,
            opening // int(openers.sum()),
            (least_steps, ample_steps),
            int(np.clip(hold_sweeps, *HOLD_SWEEPS)),
        )
        super().__init__(menu.program, setting.new_chains(), sizes)

        # A device needs many jobs at once, and so do a core's lanes. Where tables are large, few are better.
        for_device = -(-2 * width // count) if width > count else 1
        abreast = max(for_device, TURN_STEPS // int(menu.steps[anneal(0, 0)]))
        abreast = MEMBERS if n <= SMALL_TABLE else abreast
        self.width, self.breadth = width, min(abreast, MEMBERS, chains)
        generations = setting.plan // (count * MEMBERS * int(menu.steps[anneal(0, RUNGS // 2)]))
        self.world = World(
            seed=np.uint64(setting.seed),
            steps=min(setting.steps or FOREVER, FOREVER // int(sizes.max())),
            abreast=self.breadth,
            run_steps=menu.steps,
            luby=luby_levels(LENGTHS),
            regions=draw_regions(qap, clusters, setting.seed),
            trades=draw_trades(n, clusters, setting.seed),
            kinds=qap.kinds.astype(np.int32),
            acceptance_price=min(2 * n, 128),
            kept_by_chance=int((np.bincount(qap.kinds) ** 2).sum()),
            narrowing=min(NARROWING, generations // 3) if clusters else 0,
        )
        self.islands = np.zeros(count, ISLAND)
        self.islands["index"] = np.arange(count)
        for name in "typical", "breeders_best", "walkers_best":
            self.islands[name] = NO_COST
        self.members = np.tile(np.arange(n, dtype=np.int32), (count, 2 * MEMBERS, 1))
        self.member_costs = np.full((count, 2 * MEMBERS), NO_COST)
        self.member_rungs = np.zeros((count, 2 * MEMBERS), np.int64)
        self.walkers = self.members[:, :walkers].copy()
        self.holds = np.full((count, walkers), HOLDS // 2)
        self.best_costs, self.best_states = np.full(chains, NO_COST), np.zeros((chains, n), np.int32)
        self.restore(self.state())
        self.open(openers)

    def open(self, openers: np.ndarray) -> None:
        """Give so many chains of each island a short anneal. This is the first turn."""
        records = self.chains.records
        rows = _ranges(self.firsts, openers)
        runs = anneal(OPENING, (RUNGS // 2 + RUNG_STRIDE * rows) % RUNGS)
        records["run"][rows] = runs
        records["goal"][rows] += np.minimum(self.world.run_steps[runs], self.world.steps)
        self.islands["jobs"], self.islands["due"] = openers, openers - 1
        self.islands["handed"] = np.add.reduceat(records["goal"], self.firsts)

    def adopt(self, old: State) -> None:
        """Go on from the arrays of a checkpoint that the first revision of `auto` wrote."""
        records, islands = self.chains.records, self.islands
        for name in "step", "accepted", "uphill":
            records[name] = old["records"][name]
        records["goal"] = records["step"]
        # As if all chains had just opened, with their old results.
        records["best_cost"] = self.best_costs[:] = old["standings.costs"]
        self.chains.best[:] = self.best_states[:] = old["standings.states"]
        islands["jobs"], islands["due"] = self.sizes, 0
        ends = [int(records["step"].sum()) * int(end) // len(records) for end in self.firsts + self.sizes]
        islands["handed"] = np.diff(ends, prepend=0)
        heirs = min(len(islands), len(old["islands.costs"]))
        for rows, name in (
            (self.members, "states"),
            (self.member_costs, "costs"),
            (self.member_rungs, "rungs"),
        ):
            rows[:heirs, :MEMBERS] = old[f"islands.{name}"][:heirs]

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        return self.best_costs, self.best_states

    def chains_of(self, teams: np.ndarray) -> np.ndarray:
        return _ranges(self.firsts[teams], self.sizes[teams])

    def due(self, teams: np.ndarray) -> np.ndarray:
        return self.islands["due"][teams]

    def steps_left(self, teams: np.ndarray) -> int:
        return FOREVER

    def turn(self, level: int) -> int:
        return self.breadth * int(self.world.run_steps[anneal(0, 0)])

    def advance(self, backend: Backend, teams: np.ndarray, level: int, in_full: bool) -> None:
        call = steer.py_func if backend.is_provisional else steer
        spare = np.empty((3, max(2 * MEMBERS, len(self.world.kinds))), np.int32)
        running = np.empty(int(self.sizes[teams].sum()), np.int64)
        arguments = self.world, self._archipelago, self.chains, teams, level, spare, running
        while count := call(*arguments):
            backend.advance(self.program, self.chains, running[:count], level, in_full)
            if not in_full:
                call(*arguments)
                return

    def restore(self, state: State) -> None:
        super().restore(state)
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self._archipelago = Archipelago(*(getattr(self, name) for name in Archipelago._fields))
        islands = self.islands
        has_more_to_spend = (islands["due"] == ALL) & (islands["handed"] < self.world.steps * self.sizes)
        islands["due"][has_more_to_spend] = islands["clock"][has_more_to_spend]


def _width_by_steps(sweeps: int, chains: int) -> int:
    """No device may have a say in it. The chains tell how wide one is, and the budget how much of that pays."""
    islands = min(sweeps // SWEEPS_AN_ISLAND, chains // MEMBERS)
    return max(2, islands, min(sweeps // SWEEPS_A_WALKER, chains // 2))


def _ranges(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())

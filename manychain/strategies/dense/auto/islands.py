"""The search of `auto` by *islands*: groups of chains, each of which searches without the others.

An island works in *turns*, in each of which some of its chains run one *job* each. The first turns go to the
*openers*, short anneals that give it a first result. Each later turn goes to the *breeders*, which anneal
children of a population, to the *walkers*, which make tabu walks from children of another, or to the *hopper*,
which moves from one local optimum to another on the CPU. A *rung* is a first temperature of an anneal, and
*effort* is modelled time, in steps of a chain that accepts hardly any swap. A *cluster* is a group of similar
places, whose items a child may *trade* with those of another cluster (clusters.py).

This file holds the islands' arrays and runs the jobs on a back end. steering.py decides what the jobs are.
records.py explains the fields of an island and of `World`, the constants that islands share. *Work* counts steps
and acceptances, the same on every machine. A *team* is an island here; manychain/methods/search.py explains the
functions that are overridden. A name with *beside* is for the islands on a GPU beside those on the CPU.

`anneal(length, rung)` is the number of an anneal in the program. Length 0 is the shortest, and each further one
is twice as long. An island's `due` is the work up to which it has nothing to do, and is ALL once it has finished.
"""

import math
from functools import cache
from typing import Any, ClassVar

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.bans import SHORTEST_RING, memory_cells
from manychain.chains.packing import Packed
from manychain.chains.program import FOREVER, Program
from manychain.chains.state import NO_COST, new_chains
from manychain.methods.method import Setting
from manychain.methods.restarts import Runs, luby_exponents
from manychain.methods.search import ALL, Search, State
from manychain.strategies.dense.auto.anneals import LENGTHS, RUNGS, anneal, program_of_anneals, steps_of_runs
from manychain.strategies.dense.auto.clusters import Cluster
from manychain.strategies.dense.auto.hop_problem import new_hop_problem, survey
from manychain.strategies.dense.auto.hoppers import (
    HANDICAP_A_PARTNER,
    effort_of_a_turn,
    new_hoppers,
    take_turn,
)
from manychain.strategies.dense.auto.hopping import hop, new_ground
from manychain.strategies.dense.auto.records import ISLAND, MEMBERS, WALKERS, World
from manychain.strategies.dense.auto.regions import draw_regions, draw_trades
from manychain.strategies.dense.auto.sizing import FEWEST_GENERATIONS, Sizing
from manychain.strategies.dense.auto.steering import Archipelago, chain_of, steer
from manychain.strategies.dense.auto.walkers import SPAN_FACTORS
from manychain.strategies.dense.integers.form import DenseForm
from manychain.strategies.dense.walks import suits_a_device, usual_span, walk_program

# Where places form clusters, members must differ widely for so many generations, or for a third of those planned.
NARROWING = 160
WALK_PRICE = 3  # the effort of a walk's step: about that of an anneal's step with its acceptances
# Checkpoints of earlier revisions store some arrays under other names.
_EARLIER_NAMES = {
    "standings.costs": "best_costs",
    "standings.states": "best_states",
    "islands.states": "members",
    "islands.costs": "member_costs",
    "islands.rungs": "member_rungs",
}


class Islands(Search):
    """A search whose teams are islands. Where the CPU and a GPU both run islands, the GPU's come last."""

    BY_TEAM: ClassVar = (
        "work",
        "sizes",
        "islands",
        "members",
        "member_costs",
        "member_rungs",
        "walkers",
        "walker_costs",
        "hoppers",
        "hopper_states",
    )
    BY_CHAIN: ClassVar = ("best_costs", "best_states")

    def __init__(self, form: DenseForm, setting: Setting, clusters: list[Cluster]) -> None:
        sizing, *beside = sizings = Sizing.of(setting)
        # Trades of clusters need many generations more than they need long anneals.
        ample_steps = 0 if clusters else sizing.ample_anneal_steps
        bounds = sizing.least_anneal_steps, ample_steps
        anneals = program_of_anneals(setting, sizing.opening_steps, bounds)
        self._walks = [_walk(form, setting.seed, factor) for factor in SPAN_FACTORS]
        chains = new_chains(setting.chains, form.size, 0, setting.start, memory_cells(self._walks[0].span))
        super().__init__(anneals, chains, np.concatenate([each.sizes for each in sizings]))
        self.parallelism = setting.parallelism if beside else sizing.parallelism
        self.wide_teams = sizings[-1].islands if sizings[-1].parallelism.anneals > 1 else 0
        self.world = _world(form, sizing, anneals, clusters, int(self.sizes.max()), self._walks[0].move_steps)
        self._hop_problem = None
        if surveyed := survey(form):
            self._hop_problem, partners = surveyed
            handicap = math.ceil(HANDICAP_A_PARTNER * partners)
            self.world = self.world._replace(
                hop_effort=effort_of_a_turn(self._hop_problem), hop_handicap=handicap
            )
        self._first_beside = sizing.islands  # the index of the first island on a GPU beside the CPU
        self._world_beside = _world_beside(form, self.world, *sizings) if beside else self.world
        self._settle(max(each.children for each in sizings))

    def _settle(self, children: int) -> None:
        """Allocate the state of islands that have not begun, with room for generations of so many children."""
        count, (chains, n) = len(self.sizes), self.chains.current.shape
        self.islands = np.zeros(count, ISLAND)
        self.islands["index"] = np.arange(count)
        for name in "typical", "breeders_best", "walkers_best":
            self.islands[name] = NO_COST
        rows, in_order = MEMBERS + children, np.arange(n, dtype=np.int32)
        self.members = np.tile(in_order, (count, rows, 1))
        self.member_costs = np.full((count, rows), NO_COST)
        self.member_rungs = np.zeros((count, rows), np.int64)
        self.walkers, self.walker_costs = (
            np.tile(in_order, (count, MEMBERS, 1)),
            np.full((count, MEMBERS), NO_COST),
        )
        self.hoppers, self.hopper_states = new_hoppers(count, self.world), np.tile(in_order, (count, 2, 1))
        self.best_costs, self.best_states = np.full(chains, NO_COST), np.zeros((chains, n), np.int32)
        self.restore(self.state())

    def adopt(self, old: State) -> None:
        """Go on from the solutions in a checkpoint that an earlier revision of `auto` wrote."""
        old = {_EARLIER_NAMES.get(name, name): rows for name, rows in old.items()}
        records, islands = self.chains.records, self.islands
        for name in "step", "accepted", "uphill":
            records[name] = old["records"][name]
        records["goal"] = records["step"]
        # The islands go on as if every chain had just ended an opening anneal with its stored best solution.
        records["best_cost"] = self.best_costs[:] = old["best_costs"]
        self.chains.best[:] = self.best_states[:] = old["best_states"]
        islands["jobs"], islands["due"] = self.sizes, 0
        # The steps taken so far are charged to the islands in proportion to their chains.
        ends = [int(records["step"].sum()) * int(end) // len(records) for end in self.firsts + self.sizes]
        islands["handed"] = np.diff(ends, prepend=0)
        heirs = min(len(islands), len(old["member_costs"]))
        for name in "members", "member_costs", "member_rungs":
            getattr(self, name)[:heirs, :MEMBERS] = old[name][:heirs, :MEMBERS]

    @property
    def bests(self) -> tuple[np.ndarray, np.ndarray]:
        return self.best_costs, self.best_states

    def chains_of(self, teams: np.ndarray) -> np.ndarray:
        return _ranges(self.firsts[teams], self.sizes[teams])

    def due(self, teams: np.ndarray) -> np.ndarray:
        return self.islands["due"][teams]

    def leader(self, teams: np.ndarray) -> int:
        spans = zip(self.firsts[teams].tolist(), self.sizes[teams].tolist(), strict=True)
        leaders = [first + self.best_costs[first : first + size].argmin() for first, size in spans]
        return super().leader(np.array(leaders))

    def work_done(self, teams: np.ndarray) -> int:
        """Return the total work of these islands by their own records. Summing thousands of chains is slow."""
        islands = self.islands[teams]
        return int(np.where(islands["due"] < ALL, islands["due"], islands["clock"]).sum())

    def steps_left(self, teams: np.ndarray) -> int:
        return FOREVER

    def breadth(self, teams: np.ndarray) -> int:
        return self._world_of(teams[-1]).breadth if len(teams) else 1

    def turn(self, teams: np.ndarray, done: int) -> int:
        return self.breadth(teams) * int(self.world.run_steps[anneal(0, 0)])

    def advance(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        is_beside = self.islands["index"][teams] >= self._first_beside
        for alike in teams[~is_beside], teams[is_beside]:
            if len(alike):
                self._advance_alike(backend, alike, work_limit, in_full)

    def _world_of(self, team: int) -> World:
        return self._world_beside if self.islands["index"][team] >= self._first_beside else self.world

    def _advance_alike(self, backend: Backend, teams: np.ndarray, work_limit: int, in_full: bool) -> None:
        """Advance islands that share one `World`, by steering them and running their jobs in alternation."""
        # `steer` needs three rows of scratch, and lists in `running` the chains that have a job.
        spare = np.empty((3, max(self.members.shape[1:])), np.int64)
        running = np.empty(int(self.sizes[teams].sum()), np.int64)
        # While the tuned kernels still compile, the back end is provisional and `steer` runs as plain Python.
        world, call = self._world_of(teams[0]), steer.py_func if backend.is_provisional else steer
        fixed = (
            [world, self._archipelago, self.chains] if backend.is_provisional else self._packed_with(world)
        )

        @cache
        def ground() -> Packed:
            """Return the scratch space for hops, which is made only if a hopper gets a turn."""
            assert self._hop_problem is not None
            return Packed(new_ground(self._hop_problem))

        def begin_turns() -> int:
            """Hand out new jobs and make the hops that are due. Return how many chains `running` lists."""
            count = call(*fixed, teams, work_limit, spare, running)
            for team in teams[self.hoppers["is_due"][teams] == 1]:
                self._hop(team, ground())
            return count

        while count := begin_turns():
            owners = np.searchsorted(self.firsts, running[:count], "right") - 1
            # Jobs are grouped by their program: 0 for the anneals, and one more for each span of the walks.
            kinds = np.where(self.islands["whose"] == WALKERS, 1 + self.islands["span"], 0)[owners]
            for kind in set(kinds.tolist()):
                program = [self.program, *self._walks][kind]
                jobs = running[:count][kinds == kind]
                backend.advance(program, self.chains, jobs, work_limit, in_full or len(teams) == 1)
            if not in_full:
                begin_turns()
                return

    def _packed_with(self, world: World) -> list[Packed]:
        """Return the first arguments of `steer`. They are kept, since packing takes as long as steering."""
        if id(world) not in self._packed:
            self._packed[id(world)] = list(map(Packed, (world, self._archipelago, self.chains)))
        return self._packed[id(world)]

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_packed": {}}  # packed arguments hold addresses, valid only in this process

    def _hop(self, team: int, ground: Packed) -> None:
        """Make the hops of this island's turn. The swaps considered count as steps of its one job's chain."""
        island, size = self.islands[team], self.sizes[team]
        row = chain_of(island, self.firsts[team], size, 0)
        hopper, states = self.hoppers[team], self.hopper_states[team]
        deltas = take_turn(ground, self.world, island, hopper, states, self.chains.current[row])
        steps = min(deltas, self.world.steps * size - island["handed"])
        island["handed"] += steps
        self.chains.records["step"][row] += steps
        self.chains.records["goal"][row] += steps

    def restore(self, state: State) -> None:
        super().restore(state)
        run_steps = steps_of_runs(self.program)  # a checkpoint brings its own program
        self.world, self._world_beside = (
            each._replace(run_steps=run_steps) for each in (self.world, self._world_beside)
        )
        self._packed: dict[int, list[Packed]] = {}
        self.firsts = np.cumsum(self.sizes) - self.sizes
        self._archipelago = Archipelago(*(getattr(self, name) for name in Archipelago._fields))
        islands = self.islands
        # An island that had used up its budget wakes again if the budget is now larger.
        has_more_to_spend = (islands["due"] == ALL) & (islands["handed"] < self.world.steps * self.sizes)
        islands["due"][has_more_to_spend] = islands["clock"][has_more_to_spend]


def idle_steering(with_hops: bool) -> list[tuple[Any, ...]]:
    """Return the islands' kernels, each with arguments that make a call compile it and do next to nothing."""
    row, table = np.zeros(0, np.int64), np.zeros((0, 0), np.int64)
    state, states, stacks = (np.zeros((0,) * axes, np.int32) for axes in (1, 2, 3))
    # Only the types of these arguments matter.
    world = World(
        np.uint64(0), 0, 0, 0, 0, 0, 0, 0, row, row, table.astype(np.bool_), states, state, 0, 0, 0, 1, 0, 0
    )
    islands, hoppers = np.zeros(0, ISLAND), new_hoppers(1, world)
    all_of = Archipelago(islands, row, row, stacks, table, table, stacks, table, hoppers, row, states)
    one, state = np.zeros((1, 1, 1), np.int64), np.zeros(1, np.int32)
    ground = Packed(new_ground(new_hop_problem(one, one, one[0], one[0])))
    steering = steer, Packed(world), Packed(all_of), Packed(new_chains(0, 0, 0)), row, 0, table, row
    return [steering, (hop, ground, hoppers[0], state, state, 0, 0)] if with_hops else [steering]


def _walk(form: DenseForm, seed: int, span_factor: float) -> Program:
    """Return the program of walks with this multiple of the usual span.

    A move counts as the steps of an anneal that take about as long.
    """
    n, one_run = form.size, Runs([FOREVER], np.zeros(1, np.int64))
    program = walk_program(one_run, n, seed, span=min(span_factor * usual_span(n), SHORTEST_RING))
    # The time of a move is modelled as a fixed part, a part for each item, and a pass over the table of deltas
    # for each pair of flow and distance matrices. The table is measured in words of 4 bytes.
    table_words = len(form.flow) * n * n * max(4, form.linear.itemsize) // 4
    return program._replace(move_steps=60 + n // 2 + table_words // 64, accept_work=0, restart_work=0)


def _world(
    form: DenseForm, sizing: Sizing, anneals: Program, clusters: list[Cluster], largest: int, move_steps: int
) -> World:
    """Return the constants of islands of this sizing, without a hopper. The `largest` has so many chains."""
    setting, n, run_steps = sizing.setting, form.size, steps_of_runs(anneals)
    generations = sizing.steps_of_a_child(1) // int(run_steps[anneal(0, RUNGS // 2)])
    device_lead = sizing.children // MEMBERS
    return World(
        seed=np.uint64(setting.seed),
        steps=min(setting.steps or FOREVER, FOREVER // largest),
        openers=sizing.openers,
        children=sizing.children,
        breadth=sizing.breadth(int(run_steps[anneal(0, 0)])),
        walks=sizing.walks,
        walk_steps=move_steps * sizing.moves_of_a_walk(move_steps),
        walk_price=WALK_PRICE * (device_lead if device_lead > 1 and not suits_a_device(form) else 1),
        run_steps=run_steps,
        luby=luby_exponents(LENGTHS),
        regions=draw_regions(form, clusters, setting.seed),
        trades=draw_trades(n, clusters, setting.seed),
        kinds=form.kinds.astype(np.int32),
        acceptance_price=min(2 * n, 128),
        kept_by_chance=int((np.bincount(form.kinds) ** 2).sum()),
        narrowing=min(NARROWING, generations // 3) if clusters else 0,
        hop_effort=0,
        hop_handicap=0,
        device_lead=device_lead,
    )


def _world_beside(form: DenseForm, world: World, host: Sizing, sizing: Sizing) -> World:
    """Return the world of islands on a GPU beside the CPU. They have far more jobs, and longer anneals.

    They leave to the CPU what only it can run: hoppers, and walks for which a GPU has no kernel.
    """
    # A GPU's generation takes about as long as a core's, so the plan of the cores limits its anneals too.
    wanted = min(sizing.steps_to_keep_a_device_busy, host.steps_of_a_child(FEWEST_GENERATIONS))
    # Double the anneals until the shortest from the middle rung has about `wanted` steps: from 3/4 to 3/2 of it.
    doublings = max(0, (3 * wanted // int(2 * world.run_steps[anneal(0, RUNGS // 2)])).bit_length() - 1)
    return world._replace(
        openers=sizing.children,
        children=sizing.children,
        breadth=min(sizing.children, int(sizing.sizes.min())),
        walks=sizing.walks,
        walk_steps=world.walk_steps if suits_a_device(form) else 0,
        walk_price=1,
        luby=np.minimum(world.luby + doublings, LENGTHS - 1),
        hop_effort=0,
    )


def _ranges(firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the ranges that begin at `firsts` and have these lengths, joined into one array."""
    return np.repeat(firsts - (np.cumsum(counts) - counts), counts) + np.arange(counts.sum())

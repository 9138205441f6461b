"""A sparse QAP as chains see it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.form import Effort
from manychain.problems.graphs.graph import Graph
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rules.checking import broken_rules, overfilled
from manychain.problems.rules.feasibility import feasible_layout
from manychain.problems.rules.rule import all_rules
from manychain.strategies.sparse.chain.level import Capacities, Level, new_level
from manychain.strategies.sparse.chain.measures import cost
from manychain.strategies.sparse.form.costs import Costs, Numbering, costs_of
from manychain.strategies.sparse.form.geometry import placed
from manychain.strategies.sparse.form.numbering import search_order
from manychain.strategies.sparse.form.rules import rules_of
from manychain.strategies.sparse.form.sides import sides

# In operations of vector code: a step that waits for memory, an edge that it follows, an item that is loaded.
STEP_OPERATIONS, EDGE_OPERATIONS, ITEM_OPERATIONS = 3000, 300, 300
LEAST_LOAD = 64


@dataclass(frozen=True, eq=False)
class SparseForm:
    """Spare places have items without flow, places are in the order of their curve, and maximising is negated."""

    level: Level  # the finest
    problem: QAP
    items: np.ndarray  # the user's, in the search's order
    places: np.ndarray  # the user's, along the curve
    codes: np.ndarray  # see Placed
    longest: int  # no distance is longer
    exchanged: bool  # the search gives items to places, since the user's distances are the sparse side
    costs: Costs
    has_shape: bool  # distances tell how far apart places are
    has_levels: bool  # and flows pull items together

    is_large = False  # these three are for the annealers, which do not run here
    mean_degree = 1.0
    widest_variation = 0.0

    @cached_property
    def effort(self) -> Effort:
        """A guided swap meets an item about as often as that has edges, so a hub makes most steps dear."""
        lists = *(term.flow for term in self.level.terms), self.level.rules.tied
        degrees = np.diff(np.sum([each.starts for each in lists], axis=0))
        step = STEP_OPERATIONS + EDGE_OPERATIONS * int(degrees @ degrees) // max(1, int(degrees.sum()))
        return Effort(step, max(LEAST_LOAD, ITEM_OPERATIONS * self.size // step))

    @property
    def is_solved(self) -> bool:
        return self.problem.linear_optimum is not None

    @property
    def is_exact(self) -> bool:
        """Rounded sizes can put a penalty on a layout that only just fits, so they too make costs estimates."""
        return self.costs.is_exact and self.problem.room.sizes.dtype != object

    @property
    def size(self) -> int:
        return self.level.size + len(self.level.room.capacities)

    @property
    def moves(self) -> int:
        """A sweep proposes a move for each item."""
        return self.level.turns * (len(self.places) > 1)

    @property
    def unit(self) -> float:
        return float(min(max(abs(self.costs.scale), Fraction(1, 10**300)), Fraction(10**300)))

    def user_cost(self, cost: int) -> int | float:
        value = (cost + self.costs.offset) * self.costs.scale
        return round(value) if self.problem.is_whole else float(value)

    def unseen_cost(self, state: np.ndarray) -> int | float:
        """What capping took off the cost of this state."""
        if not self.costs.is_capped:
            return 0
        return self.problem.cost(self.decode(state)) - self.user_cost(cost(self.level, state))

    def encode(self, solution: Any) -> np.ndarray:
        self.problem.require_fit_start(solution)
        taken = self.problem.checked_permutation(solution)
        for place, *_ in overfilled(self.problem, solution)[:1]:
            raise InputError(f"the start puts more at place {self.problem.place_label(place)} than it holds")
        return self._state(taken)

    def decode(self, state: np.ndarray) -> list[int]:
        taken = np.empty_like(self.items)
        taken[self.items] = self.places[state[: len(taken)]]
        return (np.argsort(taken) if self.exchanged else taken)[: self.problem.n_items].tolist()

    @cached_property
    def first_state(self) -> np.ndarray:
        """Today's layout if there is one. Else one that keeps the rules, if that is easily found."""
        problem, layout = self.problem, self.problem.current
        if layout is not None and NOWHERE not in layout and not broken_rules(problem, layout):
            return self._state(np.array(layout))
        is_hard = len(self.level.rules.limits) or self.level.shares_places
        layout = feasible_layout(problem, all_rules(problem)) if is_hard else None
        return self._state(np.array(layout or problem.plain_solution()))

    def _state(self, taken: np.ndarray) -> np.ndarray:
        if not self.level.shares_places:
            taken = np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken, assume_unique=True)])
        state = np.argsort(self.places)[np.argsort(taken) if self.exchanged else taken]
        return self.level.state_of(state[self.items])


def sparse_form(problem: QAP) -> SparseForm:
    given = sides(problem)
    flow, places = Graph.of(given.flow), placed(given.distances)
    has_levels = given.has_levels(problem.maximize)
    size = problem.n_items if problem.shares_places else problem.n_places
    items = search_order(flow, size) if has_levels else np.arange(size)
    numbering = Numbering(np.argsort(items), np.argsort(places.order), given.exchanged)
    extra = [(Graph.of(term.given_flow), placed(term.given_distance)) for term in problem.extra_terms]
    costs = costs_of(problem, [(flow, places), *extra], numbering)
    rules = rules_of(problem, costs.terms[0].flow, places, numbering)
    room = Capacities()
    if problem.shares_places:
        sizes, capacities = problem.room.in_64_bits()
        room = Capacities(sizes[items], capacities[places.order])
    return SparseForm(
        new_level(costs.terms, costs.own, rules, room, turns=flow.size),
        problem,
        items,
        places.order,
        np.arange(len(places.order)) if places.codes is None else places.codes,
        places.longest,
        given.exchanged,
        costs,
        given.has_shape,
        has_levels,
    )

"""The form of a sparse QAP, and the conversion between its states and the user's solutions.

A *form* is a problem as the annealing chains see it: in integers, renumbered, and to be minimised. A *state*
holds each item's place in that numbering. A *level* is the problem at one degree of coarsening. The other terms
are defined in `manychain/strategies/sparse/__init__.py`.
"""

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

# These costs size the rounds, between which the clock is read. They are counted in operations of vector code.
STEP_OPERATIONS = 3000  # the fixed cost of a step, which waits for memory
EDGE_OPERATIONS = 300  # the cost of each edge that a step follows
ITEM_OPERATIONS = 300  # the cost of each item when a back end takes up a chain
LEAST_LOAD = 64  # the least work that pays for taking up a chain


@dataclass(frozen=True, eq=False)
class SparseForm:
    """A sparse QAP as chains see it.

    Places are numbered along the curve, an order that keeps near ones together. Unless places are shared, each
    spare place holds a dummy item without flows. The costs of a maximised problem are negated.
    """

    level: Level  # the finest level, which is the problem itself
    problem: QAP
    items: np.ndarray  # the user's number for each of the search's items
    places: np.ndarray  # the user's number for each place along the curve
    codes: np.ndarray  # the codes by which shared places are joined; see `Placed.codes`
    longest: int  # an upper bound on the distances
    exchanged: bool  # whether items and places have changed roles, since only the distances are sparse
    costs: Costs
    has_shape: bool  # whether the distances are lengths, which tell how far apart places are
    has_levels: bool  # whether, besides, enough flows pull items together for coarse levels to help

    # `Form` asks for these three on behalf of the annealers, which never run on this form.
    is_large = False
    mean_degree = 1.0
    widest_variation = 0.0

    @cached_property
    def effort(self) -> Effort:
        """The cost of a step, and of taking up a chain.

        A guided move involves an item about as often as the item has edges, so one hub makes most steps dear. A
        step therefore counts as following Σ degree² / Σ degree edges.
        """
        lists = *(term.flow for term in self.level.terms), self.level.rules.tied
        degrees = np.diff(np.sum([each.starts for each in lists], axis=0))
        step = STEP_OPERATIONS + EDGE_OPERATIONS * int(degrees @ degrees) // max(1, int(degrees.sum()))
        return Effort(step, max(LEAST_LOAD, ITEM_OPERATIONS * self.size // step))

    @property
    def is_solved(self) -> bool:
        return self.problem.linear_optimum is not None

    @property
    def is_exact(self) -> bool:
        """Whether costs are exact. Rounded sizes count as inexact: they can penalise a layout that just fits."""
        return self.costs.is_exact and self.problem.room.sizes.dtype != object

    @property
    def size(self) -> int:
        """The length of a state: an entry for each item, and one for each place if places are shared."""
        return self.level.size + len(self.level.room.capacities)

    @property
    def moves(self) -> int:
        """The steps of a sweep: one for each item, or none if there is only one place."""
        return self.level.turns * (len(self.places) > 1)

    @property
    def unit(self) -> float:
        """The size of one unit of the search's cost in the user's units, kept within the range of a float."""
        return float(min(max(abs(self.costs.scale), Fraction(1, 10**300)), Fraction(10**300)))

    def user_cost(self, cost: int) -> int | float:
        value = (cost + self.costs.offset) * self.costs.scale
        return round(value) if self.problem.is_whole else float(value)

    def unseen_cost(self, state: np.ndarray) -> int | float:
        """Return the part of this state's cost that clipping the own costs hides, in the user's units."""
        if not self.costs.is_capped:
            return 0
        return self.problem.cost(self.decode(state)) - self.user_cost(cost(self.level, state))

    def encode(self, solution: Any) -> np.ndarray:
        self.problem.require_fit_start(solution)
        taken = self.problem.checked_permutation(solution)
        if overloads := overfilled(self.problem, solution):
            place = overloads[0][0]
            raise InputError(f"the start puts more at place {self.problem.place_label(place)} than it holds")
        return self._state(taken)

    def decode(self, state: np.ndarray) -> list[int]:
        taken = np.empty_like(self.items)
        taken[self.items] = self.places[state[: len(taken)]]
        return (np.argsort(taken) if self.exchanged else taken)[: self.problem.n_items].tolist()

    @cached_property
    def first_state(self) -> np.ndarray:
        """The state that a search without a start begins with.

        It is the current layout, if that is complete and keeps the rules. Otherwise, under rules on pairs or with
        shared places, it is a layout that keeps the rules, if one is easily found. Failing both, it is the
        problem's plain solution.
        """
        problem, layout = self.problem, self.problem.current
        if layout is not None and NOWHERE not in layout and not broken_rules(problem, layout):
            return self._state(np.array(layout))
        is_hard = len(self.level.rules.limits) or self.level.shares_places
        layout = feasible_layout(problem, all_rules(problem)) if is_hard else None
        return self._state(np.array(layout or problem.plain_solution()))

    def _state(self, taken: np.ndarray) -> np.ndarray:
        """Return the state for a layout in the user's numbering, with dummy items at any spare places."""
        if not self.level.shares_places:
            taken = np.concatenate([taken, np.setdiff1d(np.arange(self.size), taken, assume_unique=True)])
        # The argsort of a permutation is its inverse. That of `places` maps the user's numbers to the curve's.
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

"""The numbers and labels that state a QAP, and its exact cost.

They are kept apart from `QAP` so that the modules in rules/ can read them without a circular import. A *seat* is
room for one item: a place with a capacity of 3 has three seats. An item's *own costs* depend on its place alone:
they are its linear cost and its move cost.
"""

import math
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places
from manychain.problems.labels import Labels
from manychain.problems.linear import around_fixed
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.own_costs import NOWHERE, OwnCosts
from manychain.problems.problem import LARGEST_BRIEF, Problem
from manychain.problems.room import Room, amount
from manychain.problems.terms import Term, entries_at, has_whole_entries


class Statement(Problem):
    """The base class of `QAP`, which checks the user's arguments and fills in these attributes.

    `given_flow`, `given_distance` and `given_linear` are the numbers as they are stored, perhaps as a graph or as
    places. `flow`, `distance` and `linear` are dense matrices, which are built when they are first read.
    """

    n_items: int
    n_places: int
    item_labels: Labels
    place_labels: Labels
    items: tuple[str, ...] | None
    places: tuple[str, ...] | None
    fixed: dict[int, int]
    _term: Term
    coordinates: np.ndarray | None = None
    rules: tuple[Any, ...] = ()  # each is a `Rule` of rules/rule.py
    capacity: np.ndarray | None = None
    sizes: np.ndarray | None = None
    # These are the sizes and the capacities as the user gave them. They differ from the two attributes above
    # where the sizes are so alike that the capacities have been turned into counts of items.
    given_room: tuple[np.ndarray | None, np.ndarray | None] = None, None
    extra_terms: tuple[Term, ...] = ()
    given_linear: Graph | np.ndarray | None = None  # a graph's edges go from items to places
    current: list[int] | None = None
    move_cost: np.ndarray | None = None
    max_moves: int | None = None
    plan: FloorPlan | None = None  # the floor plan, if the places were given as one

    @property
    def flow(self) -> np.ndarray:
        return self._term.flow

    @property
    def distance(self) -> np.ndarray:
        return self._term.distance

    @property
    def given_flow(self) -> Graph | np.ndarray:
        return self._term.given_flow

    @property
    def given_distance(self) -> Graph | Places | np.ndarray:
        return self._term.given_distance

    @property
    def terms(self) -> tuple[Term, ...]:
        """All flow × distance terms of the cost: the main one, and then the extra ones."""
        return self._term, *self.extra_terms

    @property
    def extra(self) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
        """The dense flow and distance matrices of each extra term."""
        return tuple((term.flow, term.distance) for term in self.extra_terms)

    @property
    def linear(self) -> np.ndarray | None:
        return self.own.linear_matrix

    @cached_property
    def own(self) -> OwnCosts:
        """The costs that depend on one item's place alone. Move costs are negated when maximising."""
        moving = -self.move_cost if self.maximize and self.move_cost is not None else self.move_cost
        return OwnCosts((self.n_items, self.n_places), self.given_linear, self.current, moving)

    @cached_property
    def room(self) -> Room:
        """The sizes and capacities as exact integers; 1 each where none were given."""
        return Room.of(self.sizes, self.capacity, self.n_items, self.n_places)

    @property
    def size(self) -> int:
        """The number of places. If places are shared, it is that of seats, or of items unless `fits_matrices`."""
        if not self.shares_places:
            return self.n_places
        return int(self.room.capacities.sum()) if self.fits_matrices else self.n_items

    @property
    def shares_places(self) -> bool:
        """Whether items have sizes, or any place has a capacity other than 1."""
        return self.sizes is not None or (self.capacity is not None and bool((self.capacity != 1).any()))

    @property
    def fits_matrices(self) -> bool:
        """Whether dense matrices over seats can state the problem: it has no sizes, and is small enough."""
        return self.sizes is None and max(self.n_places, self.room.capacities.sum()) <= MAX_SIZE

    @property
    def seats(self) -> np.ndarray:
        """The place of each seat: every place is repeated as often as it can take an item."""
        return np.arange(self.n_places).repeat(self.room.capacities)

    @property
    def is_plain(self) -> bool:
        """Whether `flow`, `distance`, `linear` and `fixed` state the whole problem."""
        has_more = self.rules or self.extra_terms or self.limits_moves
        return not has_more and self.capacity is None and self.move_cost is None

    @property
    def is_small_and_plain(self) -> bool:
        return self.is_plain and self.n_places <= LARGEST_BRIEF and self.given_linear is None

    @property
    def limits_moves(self) -> bool:
        """Whether `max_moves` rules any layout out."""
        return self.max_moves is not None and self.max_moves < sum(
            each != NOWHERE for each in self.current or ()
        )

    @property
    def own_costs(self) -> np.ndarray | None:
        """The matrix of each item's linear cost plus move cost at each place, or None if there are neither."""
        return self.own.matrix

    @property
    def is_whole(self) -> bool:
        """Whether every entry is an integer, and so every cost."""
        sides = (side for term in self.terms for side in (term.given_flow, term.given_distance))
        numbers = *sides, self.given_linear, self.move_cost
        return all(has_whole_entries(each) for each in numbers if each is not None)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Return the distances from the places `a` to the places `b`."""
        return entries_at(self.given_distance, a, b)

    def cost(self, permutation: Any) -> int | float:
        """Return the cost of giving item i the place `permutation[i]`.

        It is exact for integers of any size. It takes O(n²) time, or O(items + edges) where the flow is a graph.
        """
        places = self.checked_permutation(permutation)
        parts = self._term.parts(places, self.between)
        for term in self.extra_terms:
            parts += term.parts(places)
        if self.own.exist:
            parts += self.own.at(places).tolist()
        return sum(parts) if self.is_whole else math.fsum(parts)

    def checked_permutation(self, permutation: Any) -> np.ndarray:
        """Return `permutation` as an array. Raise InputError unless it gives each item a place.

        Items may share a place only if there are capacities, which are not checked here.
        """
        try:
            places = np.array(permutation)
        except ValueError:
            raise InputError("a solution must be a flat list of places") from None
        if places.shape != (self.n_items,):
            found = f"{places.size} entries" if places.ndim == 1 else f"shape {places.shape}"
            raise InputError(f"the solution has {found}, but the problem has {self.n_items} items")
        is_in_range = places.dtype.kind in "iu" and places.min() >= 0 and places.max() < self.n_places
        if is_in_range and (self.capacity is not None or np.bincount(places.astype(np.int64)).max() == 1):
            return places.astype(np.int64)
        # The slow path names the first fault, and accepts whole floats such as 2.0.
        taken: dict[Any, int] = {}
        for item, place in enumerate(places.tolist()):
            if not (isinstance(place, Real) and 0 <= place < self.n_places and place % 1 == 0):  # type: ignore[operator]
                raise InputError(
                    f"the solution puts item {item} at {place!r}, but places run from 0 to {self.n_places - 1}"
                )
            if taken.setdefault(place, item) != item and self.capacity is None:
                raise InputError(f"the solution puts items {taken[place]} and {item} both at place {place}")
        return places.astype(np.int64)

    def cost_shares(self, permutation: Any) -> np.ndarray:
        """Return each item's part of the cost: half of each of its flows, and all of its own costs."""
        places = np.array(permutation)
        return sum((term.shares(places) for term in self.terms), self.own.at(places).astype(float))

    def free_seats(self) -> np.ndarray:
        """Return the place of each seat that no fixed item takes."""
        return np.arange(self.n_places).repeat(np.maximum(self.room.beside(self.fixed), 0))

    def plain_solution(self) -> list[int]:
        """Return the layout in which items fill the places in order, around the fixed ones.

        It may break rules.
        """
        solution, items, _ = around_fixed(self.n_items, self.n_places, self.fixed)
        solution[items] = self.room.filled(items, self.room.beside(self.fixed))
        return solution.tolist()

    def item_index(self, text: str) -> int:
        """Return the index of the item that has this label or, if none has, this number."""
        return self.item_labels.index(text)

    def place_index(self, text: str) -> int:
        """Return the index of the place that has this label or, if none has, this number."""
        return self.place_labels.index(text)

    def item_label(self, item: int) -> str:
        """Return an item's label, or its index as text if items have no labels."""
        return str(item) if self.items is None else self.items[item]

    def place_label(self, place: int) -> str:
        """Return a place's label, or its index as text if places have no labels."""
        return str(place) if self.places is None else self.places[place]

    def facts(self) -> list[str]:
        facts = [f"{self.n_items:,} item{'s' * (self.n_items != 1)}"]
        if self.n_places != self.n_items:
            facts.append(f"{self.n_places:,} places")
        if self.fixed:
            facts.append(f"{len(self.fixed)} fixed")
        if self.capacity is not None:
            of_sizes = "" if self.sizes is None else f" and sizes of {amount(self.sizes.sum())}"
            facts.append(f"room for {amount(self.capacity.sum())}{of_sizes}")
        for count, noun in (len(self.rules), "rule"), (len(self.extra_terms), "extra term"):
            if count:
                facts.append(f"{count:,} {noun}{'s' * (count != 1)}")
        if self.max_moves is not None:
            facts.append(f"at most {self.max_moves:,} moved")
        return facts

    def fingerprint_parts(self) -> tuple[Any, ...]:
        """Return the numbers by which a checkpoint knows this problem.

        Linear costs, move costs and extra terms count as dense matrices wherever such matrices can hold them.
        """
        linear = self.linear if max(self.n_items, self.n_places) <= MAX_SIZE else self.given_linear
        parts: list[Any] = [
            self.given_flow,
            self.given_distance,
            linear,
            sorted(self.fixed.items()),
            self.maximize,
        ]
        if not self.is_plain and self.fits_matrices:
            parts += [repr(self.rules), self.capacity, self.extra, self.own_costs]
        elif not self.is_plain:
            terms = tuple((term.given_flow, term.given_distance) for term in self.extra_terms)
            parts += [repr(self.rules), self.capacity, terms, self.current, self.move_cost, self.sizes]
        if self.limits_moves:
            parts += [self.max_moves, self.current]
        return tuple(parts)

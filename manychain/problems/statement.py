"""The numbers and labels that state a QAP, and its exact cost. The modules of the rules read this."""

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
    """The base of `QAP`, which checks the user's arguments and fills these in."""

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
    # The sizes and the capacities as the user gave them. Above, sizes that are all alike have become counts.
    given_room: tuple[np.ndarray | None, np.ndarray | None] = None, None
    extra_terms: tuple[Term, ...] = ()
    given_linear: Graph | np.ndarray | None = None  # a graph's edges go from items to places
    current: list[int] | None = None
    move_cost: np.ndarray | None = None
    max_moves: int | None = None
    plan: FloorPlan | None = None  # if the places were drawn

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
        return self._term, *self.extra_terms

    @property
    def extra(self) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
        return tuple((term.flow, term.distance) for term in self.extra_terms)

    @property
    def linear(self) -> np.ndarray | None:
        return self.own.linear_matrix

    @cached_property
    def own(self) -> OwnCosts:
        moving = -self.move_cost if self.maximize and self.move_cost is not None else self.move_cost
        return OwnCosts((self.n_items, self.n_places), self.given_linear, self.current, moving)

    @cached_property
    def room(self) -> Room:
        return Room.of(self.sizes, self.capacity, self.n_items, self.n_places)

    @property
    def size(self) -> int:
        if not self.shares_places:
            return self.n_places
        return int(self.room.capacities.sum()) if self.fits_matrices else self.n_items

    @property
    def shares_places(self) -> bool:
        """False if each place holds just one item."""
        return self.sizes is not None or (self.capacity is not None and bool((self.capacity != 1).any()))

    @property
    def fits_matrices(self) -> bool:
        """Whether it can be stated by matrices over seats, of which each holds one item."""
        return self.sizes is None and max(self.n_places, self.room.capacities.sum()) <= MAX_SIZE

    @property
    def seats(self) -> np.ndarray:
        """Each place, as often as it can take an item."""
        return np.arange(self.n_places).repeat(self.room.capacities)

    @property
    def is_plain(self) -> bool:
        """Whether flow, distance, linear and fixed say all."""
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
        """Of each item at each place: the linear costs, and the price of moving there."""
        return self.own.matrix

    @property
    def is_whole(self) -> bool:
        """Whether every entry is an integer, and so every cost."""
        sides = (side for term in self.terms for side in (term.given_flow, term.given_distance))
        numbers = *sides, self.given_linear, self.move_cost
        return all(has_whole_entries(each) for each in numbers if each is not None)

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """The distances from the places `a` to the places `b`."""
        return entries_at(self.given_distance, a, b)

    def cost(self, permutation: Any) -> int | float:
        """The cost of giving item i the place permutation[i]; exact for integers of any size. O(n²)."""
        places = self.checked_permutation(permutation)
        parts = self._term.parts(places, self.between)
        for term in self.extra_terms:
            parts += term.parts(places)
        if self.own.exist:
            parts += self.own.at(places).tolist()
        return sum(parts) if self.is_whole else math.fsum(parts)

    def checked_permutation(self, permutation: Any) -> np.ndarray:
        """`permutation` as an array, if it gives each item a place: its own, unless there are capacities."""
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
        """Those that no fixed item takes."""
        return np.arange(self.n_places).repeat(np.maximum(self.room.beside(self.fixed), 0))

    def plain_solution(self) -> list[int]:
        """The items in their own order, around those that are fixed. It may break other rules."""
        solution, items, _ = around_fixed(self.n_items, self.n_places, self.fixed)
        solution[items] = self.room.filled(items, self.room.beside(self.fixed))
        return solution.tolist()

    def item_index(self, text: str) -> int:
        return self.item_labels.index(text)

    def place_index(self, text: str) -> int:
        return self.place_labels.index(text)

    def item_label(self, item: int) -> str:
        return str(item) if self.items is None else self.items[item]

    def place_label(self, place: int) -> str:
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
            facts += [f"{count:,} {noun}{'s' * (count != 1)}"] * (count > 0)
        if self.max_moves is not None:
            facts.append(f"at most {self.max_moves:,} moved")
        return facts

    def fingerprint_parts(self) -> tuple[Any, ...]:
        """Where a matrix can hold a part, it counts as that matrix."""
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

"""The quadratic assignment problem as the user states it, and its exact cost."""

import copy
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.frames import coordinates_by_label, linear_by_label, squared
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.linear import around_fixed, cheapest_by_rank, cheapest_places
from manychain.problems.matrices import INT64_MAX, MAX_SIZE, as_matrix, largest, notice_same_table
from manychain.problems.own_costs import NOWHERE, OwnCosts, checked_linear
from manychain.problems.rules import keywords
from manychain.problems.rules.moves import checked_limit
from manychain.problems.rules.room import Room, amount, require_room_for_all
from manychain.problems.rules.rule import Rule, broken_rules, merged
from manychain.problems.terms import (
    Term,
    count_places,
    entries_at,
    has_whole_entries,
    labels_for,
    largest_entry,
    size_of,
    warn_of_unjoined_places,
)


class QAP:
    """Put each item in a place of its own, at the least (or greatest) cost.

    cost(p) = Σ flow[i,j]·distance[p[i],p[j]] + Σ linear[i,p[i]], where p[i] is the place of item i.
    There may be more places than items. `fixed` maps items to the places that they must take, by label or by
    index. `items` and `places` are labels, by default those of frames; `coordinates` are x and y for a plot.
    The matrices are copied, never changed. Items and places are in the order of the rows of `flow` and
    `distance`; in pandas frames, all else that has the same labels is matched to those.
    Either may be a SciPy sparse matrix or a networkx graph, and `distance` a `Grid`, `Hierarchy` or `Points`:
    then no matrix is built, and there may be 2²⁰ items. So may `linear` be sparse, and the terms of `extra`.
    A graph as `distance` has 0 where it has no edge; a `Network` has the lengths of shortest paths.

    Rules name items and places as `fixed` does. `allowed` and `forbidden` map items to lists of places.
    `capacity` tells how many items each place holds, or how much of their `sizes`. `together` and `apart` list
    (item, item, distance): at most, or at least, so far apart both ways. `extra` lists further (flow, distance)
    terms of the cost. An item that leaves its place in `current` pays `move_cost`.

    >>> QAP([[0, 3], [1, 0]], [[0, 2], [5, 0]]).cost([1, 0])
    17
    """

    coordinates: np.ndarray | None = None
    rules: tuple[Rule, ...] = ()
    capacity: np.ndarray | None = None
    sizes: np.ndarray | None = None
    extra_terms: tuple[Term, ...] = ()
    given_linear: Graph | np.ndarray | None = None  # a graph's edges go from items to places
    current: list[int] | None = None
    move_cost: np.ndarray | None = None
    max_moves: int | None = None
    plan: FloorPlan | None = None  # if the places were drawn

    def __init__(
        self,
        flow: Any,
        distance: Any,
        linear: Any = None,
        fixed: Mapping[Any, Any] | None = None,
        maximize: bool = False,
        *,
        name: str | None = None,
        items: Iterable[Any] | None = None,
        places: Iterable[Any] | None = None,
        coordinates: Any = None,
        allowed: Mapping[Any, Any] | None = None,
        forbidden: Mapping[Any, Any] | None = None,
        capacity: Any = None,
        together: Iterable[Any] | None = None,
        apart: Iterable[Any] | None = None,
        extra: Iterable[Any] | None = None,
        current: Any = None,
        move_cost: Any = None,
        sizes: Any = None,
    ) -> None:
        distance = squared(distance, "distance", order=places)
        room = count_places(distance) if capacity is None and sizes is None else None
        self._take(squared(flow, "flow", are_flows=True, order=items, most=room), distance, items, places)
        self.items, self.places = self.item_labels.texts, self.place_labels.texts
        linear = linear_by_label(linear, self.item_labels, self.place_labels)
        coordinates = coordinates_by_label(coordinates, self.place_labels)
        self.maximize = bool(maximize)
        if not maximize and isinstance(self.given_distance, Graph) and self.given_distance is not distance:
            warn_of_unjoined_places(self.given_distance)  # a reader of files has given its own notice
        self.name = name
        self._give_room(capacity, sizes)
        if linear is not None:
            self.given_linear = checked_linear(linear, (self.n_items, self.n_places))
        if coordinates is not None:
            self.coordinates = as_matrix(coordinates, "coordinates").astype(float)
        if self.coordinates is not None and self.coordinates.shape != (self.n_places, 2):
            raise InputError(f"coordinates must give x and y for each of {self.n_places} places")
        if fixed is not None and not isinstance(fixed, Mapping):
            raise InputError("fixed must map items to places, such as {5: 0}")
        pairs = [
            (self.item_labels.resolved(item), self.place_labels.resolved(place))
            for item, place in (fixed or {}).items()
        ]
        self.fixed = self.checked_fixed(pairs)
        rules: list[Rule] = [
            *keywords.place_rules(self, allowed, "allowed"),
            *keywords.place_rules(self, forbidden, "forbidden"),
            *keywords.pair_rules(self, together, "together"),
            *keywords.pair_rules(self, apart, "apart"),
        ]
        self._add(
            rules, extra, None if current is None else keywords.current_places(self, current), move_cost
        )

    def _add(self, rules: Iterable[Rule], extra: Any, current: list[int] | None, move_cost: Any) -> None:
        self.rules = merged([*self.rules, *rules])
        terms = list(keywords.entries(extra, "extra", 2, "(flow, distance)"))
        self.extra_terms += tuple(keywords.terms(self, terms))
        self.current = self.current if current is None else current
        if move_cost is not None:
            if self.current is None:
                raise InputError("a move cost needs the current layout")
            self.move_cost = keywords.move_costs(self, move_cost)
        if not self.is_whole:
            self._require_finite_costs()

    def _give_room(self, capacity: Any, sizes: Any) -> None:
        if sizes is not None:
            self.sizes = keywords.sizes(self, sizes)
        if capacity is not None or self.sizes is not None:
            self.capacity = keywords.capacities(self, 1 if capacity is None else capacity)
        self._require_places()
        if self.sizes is not None and (counts := self.room.as_counts()) is not None:
            self.sizes, self.capacity = None, counts
            del self.room

    def _take(self, flow: Any, distance: Any, items: Any, places: Any) -> None:
        self._term = Term(flow, distance)
        if isinstance(self.given_flow, np.ndarray) and isinstance(self.given_distance, np.ndarray):
            notice_same_table(self.given_flow, self.given_distance)
        self.n_items, self.n_places = size_of(self.given_flow), size_of(self.given_distance)
        self.item_labels = labels_for("item", items, flow, self.given_flow)
        self.place_labels = labels_for("place", places, distance, self.given_distance)
        if isinstance(distance, Points):
            self.coordinates = distance.xy[:, :2].astype(float)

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
        return Room.of(self)

    def __repr__(self) -> str:
        return f"<QAP {self.name + ', ' if self.name else ''}{self.n_items} items, {self.n_places} places>"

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

    def broken_rules(self, permutation: Any) -> list[str]:
        """A few words on each rule that a layout breaks."""
        return broken_rules(self, self.checked_permutation(permutation).tolist())

    def free_seats(self) -> np.ndarray:
        """Those that no fixed item takes."""
        return np.arange(self.n_places).repeat(np.maximum(self.room.beside(self.fixed), 0))

    def plain_solution(self) -> list[int]:
        """The items in their own order, around those that are fixed. It may break other rules."""
        solution, items, _ = around_fixed(self.n_items, self.n_places, self.fixed)
        solution[items] = self.room.filled(items, self.room.beside(self.fixed))
        return solution.tolist()

    @cached_property
    def linear_optimum(self) -> list[int] | None:
        """The best solution, if no item's cost depends on where the others are."""
        if not self.is_plain or not self._term.is_linear:
            return None
        items, places = np.arange(self.n_items), np.arange(self.n_places)
        loops, stays = entries_at(self.given_flow, items, items), self.between(places, places)
        if self.given_linear is None and isinstance(self.given_flow, Graph):  # perhaps too large for a matrix
            return cheapest_by_rank(-loops if self.maximize else loops, stays, self.fixed).tolist()
        return self._cheapest(loops, stays) if self.fits_matrices else None

    def _cheapest(self, a: np.ndarray, b: np.ndarray) -> list[int]:
        """The best solution, where `a` and `b` are the diagonals and all that counts of the matrices."""
        c = np.zeros(1, np.int64) if self.linear is None else self.linear
        kind: type = float
        if self.is_whole:
            kind = np.int64 if (largest(a) + 1) * (largest(b) + 1) + largest(c) <= INT64_MAX else object
        costs = np.outer(a.astype(kind), b.astype(kind)) + c.astype(kind)
        return cheapest_places(-costs if self.maximize else costs, self.fixed).tolist()

    def item_index(self, text: str) -> int:
        return self.item_labels.index(text)

    def place_index(self, text: str) -> int:
        return self.place_labels.index(text)

    def item_label(self, item: int) -> str:
        return str(item) if self.items is None else self.items[item]

    def place_label(self, place: int) -> str:
        return str(place) if self.places is None else self.places[place]

    def flags(self) -> list[str]:
        # By label, since an index would be misread where the labels are numbers too.
        pairs = [f"{self.item_label(item)}={self.place_label(place)}" for item, place in self.fixed.items()]
        limit = [] if self.max_moves is None else ["--max-moves", str(self.max_moves)]
        return ["--maximize"] * self.maximize + limit + [word for pair in pairs for word in ("--fix", pair)]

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

    def varied(self, fixed: Mapping[int, int], maximize: bool) -> "QAP":
        """The same numbers and labels, with these items fixed by index."""
        problem = self._copy()
        problem.fixed, problem.maximize = self.checked_fixed(fixed.items()), maximize
        return problem

    def with_rules(
        self,
        rules: Iterable[Rule],
        extra: Any = None,
        current: list[int] | None = None,
        move_cost: Any = None,
    ) -> "QAP":
        """The same problem with these as well. Items and places are indices."""
        problem = self._copy()
        problem._add(rules, extra, current, move_cost)
        return problem

    def with_capacity(self, capacity: Any, sizes: Any = None) -> "QAP":
        problem = self._copy()
        problem._give_room(capacity, sizes)
        return problem

    def with_max_moves(self, max_moves: Any) -> "QAP":
        problem = self._copy()
        problem.max_moves = checked_limit(self, max_moves)
        return problem

    def with_picture(self, coordinates: np.ndarray, plan: FloorPlan | None) -> "QAP":
        problem = self._copy()
        problem.coordinates, problem.plan = coordinates.astype(float), plan
        return problem

    def with_flow(self, flow: Graph) -> "QAP":
        """In the order of the items."""
        problem = self._copy()
        problem._term = self._term.with_flow(flow)
        return problem

    def _copy(self) -> "QAP":
        problem = copy.copy(self)
        for name in "linear_optimum", "own", "room":
            vars(problem).pop(name, None)
        return problem

    def checked_fixed(self, pairs: Iterable[tuple[Any, Any]]) -> dict[int, int]:
        """The place of each fixed item, from pairs of indices."""
        places: dict[int, int] = {}
        holders: dict[int, int] = {}
        for item, place in pairs:
            for kind, index, count in ("item", item, self.n_items), ("place", place, self.n_places):
                if not isinstance(index, Integral) or not 0 <= int(index) < count:
                    raise InputError(f"cannot fix {kind} {index!r}: {kind}s run from 0 to {count - 1}")
            if places.setdefault(int(item), int(place)) != place:
                raise InputError(f"item {self.item_label(item)} is fixed to two places")
            if holders.setdefault(int(place), int(item)) != item and self.capacity is None:
                raise InputError(
                    f"items {self.item_label(holders[place])} and {self.item_label(item)} "
                    f"are both fixed to place {self.place_label(place)}"
                )
        return dict(sorted(places.items()))

    def _require_places(self) -> None:
        if self.capacity is not None:
            require_room_for_all(self)
        elif self.n_items > self.n_places:
            raise InputError(f"flow has {self.n_items} items, but distance has only {self.n_places} places")

    def _require_finite_costs(self) -> None:
        own = (each for each in (self.given_linear, self.move_cost) if each is not None)
        try:
            bound = sum(float(largest_entry(each)) for each in own)
            for term in self.terms:
                bound += float(largest_entry(term.given_flow)) * largest_entry(term.given_distance)
            bound *= 4 * self.size**2
        except OverflowError:
            bound = math.inf
        if math.isinf(bound):
            raise InputError("costs of this size overflow floating point; state the problem in larger units")

"""The public class `QAP`, which checks the user's arguments and answers questions about rules and optima.

Its numbers and its cost are in the base class, `Statement` (statement.py). A problem is *plain* if flow,
distance, linear costs and fixed items state all of it. A *ban* is a linear cost so huge that it forbids a place.
"""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.frames import coordinates_by_label, linear_by_label, squared
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Points
from manychain.problems.legend import Legend
from manychain.problems.linear import cheapest_by_rank, cheapest_places
from manychain.problems.matrices import INT64_MAX, as_matrix, largest, notice_same_table
from manychain.problems.own_costs import NOWHERE, checked_linear
from manychain.problems.rearrangement import meets_the_bound
from manychain.problems.rules import keywords
from manychain.problems.rules.bans import bans
from manychain.problems.rules.checking import broken_rules, unkept
from manychain.problems.rules.counting import require_room_for_all
from manychain.problems.rules.feasibility import feasible_layout
from manychain.problems.rules.moves import checked_limit
from manychain.problems.rules.rule import PlaceRule, Rule, all_rules, merged
from manychain.problems.statement import Statement
from manychain.problems.terms import (
    Term,
    count_places,
    entries_at,
    labels_for,
    largest_entry,
    size_of,
    warn_of_unjoined_places,
)


class QAP(Statement):
    """A quadratic assignment problem: give each item a place, at the least (or greatest) cost.

    cost(p) = Σ flow[i,j]·distance[p[i],p[j]] + Σ linear[i,p[i]], where p[i] is the place of item i, from 0.
    Matrices may be asymmetric and have negative entries. They are copied, never changed. Items and places are in
    the order of the rows of `flow` and `distance`; the rest of a pandas frame is matched to those by label.
    In `fixed` and the rules, a string is a label, and an integer is an index unless it is a node of a graph.

    Args:
        flow: The flow from each item to each: a square list of lists, array or pandas frame, a SciPy sparse
            matrix, or a networkx graph. A dense matrix may have 8192 rows, and a sparse one or a graph 2²⁰.
        distance: The distance from each place to each, given as `flow` is, or as a `Grid`, `Hierarchy`, `Points`
            or `Network`. There may be more places than items. A graph has the distance 0 where it has no edge;
            for the lengths of shortest paths, use a `Network`.
        linear: The cost of each item (row) at each place (column), dense or sparse. A huge cost such as 1e30
            (−1e30 when maximising) forbids that place.
        fixed: A mapping from items to the places that they must take, such as {5: 0} or {"Receiving": "Dock"}.
        maximize: Whether to seek the greatest cost.
        name: A title for summaries and plots.
        items, places: Labels for the items and for the places. By default they are those of frames or graphs.
        coordinates: An x and a y for each place, so that a plot can show the layout. They change no cost.
        allowed: A mapping from items to lists of the only places that they may take.
        forbidden: A mapping from items to lists of places that they may not take.
        capacity: How many items each place holds, or how much of their `sizes`: one number, a list, or a mapping
            by label. The default is 1.
        together: A list of (item, item, distance). The two must be at most that far apart, both ways.
        apart: A list of (item, item, distance). The two must be at least that far apart, both ways.
        extra: A list of further (flow, distance) terms, whose costs are added.
        current: The place that each item has today, as a list or a mapping. An item that is left out, or has
            None or −1, is new.
        move_cost: What an item pays for leaving its place in `current`: one number, a list, or a mapping by
            label. It is added to the cost, or subtracted when maximising.
        sizes: How much of a capacity each item takes, given as `capacity` is. The default is 1.

    Raises:
        InputError: An argument cannot be used. The message names it and the cause.

    >>> problem = QAP([[0, 3], [1, 0]], [[0, 2], [5, 0]], items=["Saw", "Paint"], forbidden={"Saw": [1]})
    >>> problem.cost([0, 1]), problem.cost([1, 0])
    (11, 17)
    >>> problem.broken_rules([1, 0])
    ['Saw not at 1']
    """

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
        # `squared` aligns a frame's columns with its rows. It may add items that only the columns name, but
        # it does not make a square frame outgrow `room`, the number of places.
        room = count_places(distance) if capacity is None and sizes is None else None
        self._take(squared(flow, "flow", are_flows=True, order=items, most=room), distance, items, places)
        self.items, self.places = self.item_labels.texts, self.place_labels.texts
        linear = linear_by_label(linear, self.item_labels, self.place_labels)
        coordinates = coordinates_by_label(coordinates, self.place_labels)
        self.maximize = bool(maximize)
        if not maximize and isinstance(self.given_distance, Graph) and self.given_distance is not distance:
            # A `Graph` that was passed as such comes from a file reader, which has given its own notice.
            warn_of_unjoined_places(self.given_distance)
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
        """Add rules and extra terms, and set the current layout and the move costs where they are given."""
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
        """Set the sizes and capacities.

        Where each place holds a fixed number of items, keep only those counts.
        """
        if sizes is not None:
            self.sizes = keywords.sizes(self, sizes)
        if capacity is not None or self.sizes is not None:
            self.capacity = keywords.capacities(self, 1 if capacity is None else capacity, sizes is not None)
        self.given_room = self.sizes, self.capacity  # solutions are checked against these, not the counts
        self._require_places()
        if self.sizes is not None and (counts := self.room.as_counts()) is not None:
            self.sizes, self.capacity = None, counts
            del self.room  # it is a cached property, and now stale

    def _take(self, flow: Any, distance: Any, items: Any, places: Any) -> None:
        """Check and store the flow, the distance and their labels."""
        self._term = Term(flow, distance)
        if isinstance(self.given_flow, np.ndarray) and isinstance(self.given_distance, np.ndarray):
            notice_same_table(self.given_flow, self.given_distance)
        self.n_items, self.n_places = size_of(self.given_flow), size_of(self.given_distance)
        self.item_labels = labels_for("item", items, flow, self.given_flow)
        self.place_labels = labels_for("place", places, distance, self.given_distance)
        if isinstance(distance, Points):
            self.coordinates = distance.xy[:, :2].astype(float)

    def __repr__(self) -> str:
        return f"<QAP {self.name + ', ' if self.name else ''}{self.n_items} items, {self.n_places} places>"

    @property
    def demands(self) -> frozenset[str]:
        return frozenset(["max_moves"] if self.limits_moves else [])

    @property
    def has_rules(self) -> bool:
        return bool(self.bans or self.rules or self.fixed or self.capacity is not None)

    @cached_property
    def bans(self) -> list[PlaceRule]:
        """The rules that are written as huge linear costs."""
        return bans(self)

    def broken_rules(self, permutation: Any) -> list[str]:
        """Return a short description of each rule that a layout breaks; an empty list if it keeps all."""
        solution = self.checked_permutation(permutation).tolist()
        return broken_rules(self, solution) + [ban.text(self) for ban in unkept(self, self.bans, solution)]

    def solutions_at_hand(self) -> list[list[int]]:
        """Return the current layout if it is complete, and a layout that keeps the rules if one is soon found."""
        layouts = [self.current if self.current is not None and NOWHERE not in self.current else None]
        if self.rules or self.bans or self.capacity is not None:
            layouts.append(feasible_layout(self, [*all_rules(self), *self.bans]))
        return [each for each in layouts if each is not None]

    def require_fit_start(self, permutation: Any) -> None:
        """Raise InputError unless the start is a solution that keeps the fixed places.

        It may break other rules, since chains can repair those.
        """
        places = self.checked_permutation(permutation)
        for item, place in self.fixed.items():
            if places[item] != place:
                raise InputError(
                    f"the start puts item {self.item_label(item)} at place "
                    f"{self.place_label(places[item])}, but it is fixed to {self.place_label(place)}"
                )

    def meets_a_plain_bound(self, solution: list[int]) -> bool:
        """Return whether the solution has the heaviest flows on the shortest distances, and so is optimal."""
        return meets_the_bound(self, solution)

    def legend(self) -> Legend:
        return replace(
            super().legend(),
            items=self.item_labels.names,
            places=self.place_labels.names,
            fixed=self.fixed,
            coordinates=self.coordinates,
            current=self.current,
            move_cost=self.move_cost,
            current_cost=self._current_cost(),
            distances=None if isinstance(self.given_distance, np.ndarray) else self.given_distance,
            plan=self.plan,
            problem=self,
            flow=self.given_flow,
        )

    def _current_cost(self) -> int | float | None:
        """Return the cost of the current layout, or None if there is none or it is not a valid solution."""
        if self.current is None or NOWHERE in self.current:
            return None
        is_shared = len(set(self.current)) < self.n_items and self.capacity is None
        return None if is_shared else self.cost(self.current)

    @cached_property
    def linear_optimum(self) -> list[int] | None:
        """The best solution if the problem is plain and no item's cost depends on the others; otherwise None."""
        if not self.is_plain or not self._term.is_linear:
            return None
        items, places = np.arange(self.n_items), np.arange(self.n_places)
        # Only the diagonals count: item i costs flow[i,i]·distance[k,k] + linear[i,k] at place k.
        loops, stays = entries_at(self.given_flow, items, items), self.between(places, places)
        # A graph may be too large for a matrix of costs, and sorting needs none.
        if self.given_linear is None and isinstance(self.given_flow, Graph):
            return cheapest_by_rank(-loops if self.maximize else loops, stays, self.fixed).tolist()
        return self._cheapest(loops, stays) if self.fits_matrices else None

    def _cheapest(self, a: np.ndarray, b: np.ndarray) -> list[int]:
        """Return the best solution of a linear problem whose flow has the diagonal `a`, and its distance `b`."""
        c = np.zeros(1, np.int64) if self.linear is None else self.linear
        kind: type = float
        if self.is_whole:
            kind = np.int64 if (largest(a) + 1) * (largest(b) + 1) + largest(c) <= INT64_MAX else object
        costs = np.outer(a.astype(kind), b.astype(kind)) + c.astype(kind)
        return cheapest_places(-costs if self.maximize else costs, self.fixed).tolist()

    def flags(self) -> list[str]:
        """Return the command-line flags that turn the instance, as it is loaded, into this problem."""
        # Fixed items are given by label, since an index would be misread where the labels are numbers too.
        pairs = [f"{self.item_label(item)}={self.place_label(place)}" for item, place in self.fixed.items()]
        limit = [] if self.max_moves is None else ["--max-moves", str(self.max_moves)]
        return super().flags() + limit + [word for pair in pairs for word in ("--fix", pair)]

    def varied(self, fixed: Mapping[int, int], maximize: bool) -> "QAP":
        """Return a copy in which `fixed`, given by indices, and `maximize` replace the problem's own."""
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
        """Return a copy with these rules and extra terms added, and with this current layout and move cost.

        `rules` and `current` give items and places by index.
        """
        problem = self._copy()
        problem._add(rules, extra, current, move_cost)
        return problem

    def with_capacity(self, capacity: Any, sizes: Any = None) -> "QAP":
        """Return a copy with these capacities, and with these sizes if any are given."""
        problem = self._copy()
        problem._give_room(capacity, sizes)
        return problem

    def with_max_moves(self, max_moves: Any) -> "QAP":
        problem = self._copy()
        problem.max_moves = checked_limit(self, max_moves)
        return problem

    def with_picture(self, coordinates: np.ndarray, plan: FloorPlan | None) -> "QAP":
        """Return a copy that is drawn with these coordinates and this floor plan. No cost changes."""
        problem = self._copy()
        problem.coordinates, problem.plan = coordinates.astype(float), plan
        return problem

    def with_flow(self, flow: Graph) -> "QAP":
        """Return a copy with another flow, whose nodes must be the items in their order."""
        problem = self._copy()
        problem._term = self._term.with_flow(flow)
        return problem

    def _copy(self) -> "QAP":
        """Return a shallow copy without the cached properties, which a change would make stale."""
        problem = copy.copy(self)
        for name in "linear_optimum", "own", "room", "bans":
            vars(problem).pop(name, None)
        return problem

    def checked_fixed(self, pairs: Iterable[tuple[Any, Any]]) -> dict[int, int]:
        """Return a dict from item to place for pairs of indices.

        Raise InputError if they conflict or are invalid.
        """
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
        """Raise InputError if a count shows that the places cannot hold all items."""
        if self.capacity is not None:
            require_room_for_all(self)
        elif self.n_items > self.n_places:
            raise InputError(f"flow has {self.n_items} items, but distance has only {self.n_places} places")

    def _require_finite_costs(self) -> None:
        """Raise InputError if a cost could overflow floating point."""
        own = (each for each in (self.given_linear, self.move_cost) if each is not None)
        try:
            bound = sum(float(largest_entry(each)) for each in own)
            for term in self.terms:
                bound += float(largest_entry(term.given_flow)) * largest_entry(term.given_distance)
            bound *= 4 * self.size**2  # a cost has n² products, and the 4 is a margin
        except OverflowError:
            bound = math.inf
        if math.isinf(bound):
            raise InputError("costs of this size overflow floating point; state the problem in larger units")

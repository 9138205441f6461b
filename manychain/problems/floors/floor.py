"""The public class `Floor`: departments of given areas and shapes on a floor, as the user states them.

An item is either a fixed *point*, which takes no area, or a *department*, whose rectangle is its *room*.
Departments are numbered among themselves, and `Floor.departments` holds the item of each. slicing.py says how a
list of integers stands for a layout.
"""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from numbers import Integral, Real
from typing import Any, ClassVar

import numpy as np

from manychain.problems.checks import finite_number, one_of
from manychain.problems.errors import InputError, warn
from manychain.problems.floors.checking import faults, misshapen
from manychain.problems.floors.given_rooms import TYPED_TOLERANCE, checked_rooms, misplacements
from manychain.problems.floors.legend import FloorLegend
from manychain.problems.floors.packing import plain_layout
from manychain.problems.floors.slicing import TOLERANCE, Ground, renumbered
from manychain.problems.frames import squared
from manychain.problems.graphs.graph import Graph, is_graph
from manychain.problems.graphs.places import METRICS
from manychain.problems.labels import Labels, absent, listed, positions
from manychain.problems.legend import Rectangle
from manychain.problems.matrices import as_square
from manychain.problems.problem import Problem
from manychain.problems.rules.keywords import for_each, index_in, is_missing
from manychain.problems.terms import labels_for, matrix_of, size_of

MOST_ITEMS = 1000
SMALLEST_SHARE = 1e-7  # the least area of a department, as a share of the floor
FARTHEST_POINT = 100  # the limit on a point's coordinates, in longer sides of the floor
LARGEST = 1e50  # the limit on any number; its inverse is the least side of a floor


class Floor(Problem):
    """A floor layout problem: give each department a rectangle of its area, at the least cost.

    cost = Σ flow[i,j]·distance between the centres of i and j. The floor's lower left corner is at (0, 0), and
    floor may be left over. `solve` gives the rooms in `result.rectangles`.

    Args:
        flow: The flow from each item to each, as for a `QAP`, of up to 1000 items.
        areas: The area of each department: one number, a list, or a mapping by label.
        width, height: The sides of the floor, along x and y.
        max_aspect: The most that a room's longer side may be, divided by its shorter side. It is given as
            `areas` is, and None or 0 means no limit.
        min_side: The least length of a room's shorter side, given as `max_aspect` is.
        points: A mapping from items, such as docks, to a fixed (x, y). These items take no area.
        pinned: A mapping from items to rooms that stay as they are. A room is (x, y, width, height), where x
            and y are its lower left corner.
        current: Today's rooms, given as `pinned` is, or as the path of a table. They are priced for comparison,
            and need keep no limit.
        metric: How distances are measured: "manhattan" or "euclidean".
        items: Labels for the items. By default they are those of `flow`, or else those of `areas`.
        **others: Any other keyword, such as a rule of a `QAP`, raises InputError.

    >>> floor = Floor([[0, 3], [0, 0]], [2, 6], 4, 2, max_aspect=2)
    >>> floor.cost([(0, 0, 1, 2), (1, 0, 3, 2)])
    6.0
    """

    unfit_formats: ClassVar = {
        suffix: f"a {suffix} file cannot hold rectangles; save them as .csv, .json or .html"
        for suffix in (".sln", ".tour")
    }

    def __init__(
        self,
        flow: Any,
        areas: Any,
        width: float,
        height: float,
        *,
        max_aspect: Any = None,
        min_side: Any = None,
        points: Mapping[Any, Any] | None = None,
        pinned: Any = None,
        current: Any = None,
        metric: str = "manhattan",
        items: Iterable[Any] | None = None,
        **others: Any,
    ) -> None:
        if others:
            keyword = next(iter(others))
            raise InputError(
                f"a Floor takes no {keyword}; it has max_aspect, min_side, points, pinned, current, metric "
                "and items"
            )
        self.flow, self.item_labels = _with_labels_of(areas, *_checked_flow(flow, items))
        self.items, self.n_items = self.item_labels.texts, len(self.flow)
        self.width, self.height = _length(width, "the floor's width"), _length(height, "the floor's height")
        self.metric = one_of(metric, "metric", METRICS)
        self.points = self._checked_points(points)
        self.pinned = self._checked_pins(pinned)
        self.departments = np.setdiff1d(np.arange(self.n_items), list(self.points))
        if not len(self.departments):
            raise InputError("all items are fixed points, so there is no department to lay out")
        is_pinned = np.isin(self.departments, list(self.pinned))
        self.areas = self._checked_areas(areas)
        self.max_aspects = self._for_departments(max_aspect, "max_aspect", math.inf, least=1)
        self.min_sides = self._for_departments(min_side, "min_side", 0, least=0)
        self.max_aspects[is_pinned], self.min_sides[is_pinned] = math.inf, 0
        # With its area given, a limit on a room's aspect is one on its shorter side.
        self.least_sides = np.maximum(self.min_sides, np.sqrt(self.areas / self.max_aspects))
        self._require_room()
        pins = {int(each): self.pinned[self.departments[each]] for each in np.flatnonzero(is_pinned)}
        self.ground = Ground((self.width, self.height), self.areas, self.least_sides, pins)
        self.current = None if current is None else self._given_layout(current, "the current layout")
        self._given: np.ndarray | None = None

    @property
    def size(self) -> int:
        """Six integers for each department: two nodes of the slicing tree, and four fields (slicing.py)."""
        return 6 * len(self.departments)

    def __repr__(self) -> str:
        return f"<Floor {', '.join(self.facts())}>"

    @property
    def has_rules(self) -> bool:
        return bool(self.least_sides.any() or self.pinned)

    def with_given_rooms(self, rooms: Any) -> "Floor":
        """Return a copy on which the empty solution stands for these rooms, so that a result can show them."""
        floor = copy(self)
        floor._given = self._given_layout(rooms, "the layout")
        return floor

    def rectangles(self, solution: Any) -> np.ndarray:
        """Return an array with a row for each item: x and y of its lower left corner, its width and its height.

        A point has sides of 0. Here and in `cost`, a solution is a result's permutation, or rooms given in any
        way that `current` takes.
        """
        if self._given is not None and isinstance(solution, list) and not solution:
            return self._given
        if solution is self.current and solution is not None:
            return solution
        # A mapping, a frame, a path or a list of rows gives rooms. A flat list of integers is a slicing tree.
        if not isinstance(solution, list | tuple | np.ndarray) or any(map(np.iterable, solution[:1])):
            return self._given_layout(solution, "the layout")
        rectangles = np.zeros((self.n_items, 4))
        rectangles[self.departments] = self.ground.rooms(self.checked_permutation(solution))
        for item, point in self.points.items():
            rectangles[item, :2] = point
        return rectangles

    def pair_costs(self, solution: Any) -> np.ndarray:
        """Return the matrix of flow × distance between centres, from each item to each."""
        rectangles = self.rectangles(solution)
        across, along = (
            np.subtract.outer(each, each) for each in (rectangles[:, :2] + rectangles[:, 2:] / 2).T
        )
        if self.metric == "manhattan":
            return self.flow * (abs(across) + abs(along))
        return self.flow * np.sqrt(across * across + along * along)

    def cost_shares(self, solution: Any) -> np.ndarray:
        """Return each item's part of the cost: half of each of its flows."""
        costs = self.pair_costs(solution)
        return (costs.sum(axis=0) + costs.sum(axis=1)) / 2

    def cost(self, solution: Any) -> float:
        """Return the sum of flow × distance between centres, for a result's permutation or for given rooms."""
        return math.fsum(self.pair_costs(solution)[self.flow != 0])

    def broken_rules(self, solution: Any) -> list[str]:
        """Return a short description of each rule that a layout breaks.

        Rooms must keep their shapes, pins and areas, lie within the floor, and not overlap.
        """
        rooms, names = (
            self.rectangles(solution)[self.departments],
            list(map(self.item_label, self.departments)),
        )
        shapes = map(self.shape_rule, misshapen(rooms, self.max_aspects, self.min_sides))
        moved = [pin for pin, room in self.ground.pins.items() if not np.allclose(rooms[pin], room, 1e-12, 0)]
        pins = (self.pin_rule(self.departments[pin]) for pin in moved)
        return [*shapes, *pins, *faults(rooms, self.areas, (self.width, self.height), names)]

    def pin_rule(self, item: int) -> str:
        """Return the text of the rule that keeps a pinned item in its room."""
        x, y, width, height = self.pinned[item]
        return f"{self.item_label(item)} stays at ({x:g}, {y:g}), {width:g} x {height:g}"

    def shape_rule(self, department: int | np.integer) -> str:
        """Return the text of the stricter of a department's two limits, `min_side` and `max_aspect`."""
        label = self.item_label(self.departments[department])
        if self.min_sides[department] >= self.least_sides[department]:
            return f"{label} at least {self.min_sides[department]:.12g} wide"
        return f"{label} at most {self.max_aspects[department]:.12g} times as long as wide"

    def checked_permutation(self, solution: Any) -> np.ndarray:
        """Return a result's permutation as an array.

        Raise InputError unless it encodes a layout of this floor.
        """
        try:
            layout = np.array(solution)
        except ValueError:
            layout = np.zeros(0)
        if cause := self.ground.why_no_layout(layout):
            raise InputError(f"this is no layout of this floor: {cause}; give the permutation of a result")
        return layout.astype(np.int64)

    def relabelled(self, solution: Any, departments: list[str]) -> list[int]:
        """Return a layout in this floor's numbering, given one whose departments have these labels, in order."""
        own = [self.item_label(item) for item in self.departments]
        if len(departments) != len(own):
            raise InputError(
                f"this layout names {len(departments)} departments, and the floor has {len(own)}"
            )
        if strangers := absent(departments, own) + absent(own, departments):
            raise InputError(f"this is the layout of another floor: only one of them has {listed(strangers)}")
        return renumbered(self.checked_permutation(solution), np.array(positions(departments, own)))

    def plain_solution(self) -> list[int]:
        """Return a layout that takes no search and ignores the flows. It may break limits on shapes."""
        return plain_layout(self.ground)

    def item_label(self, item: int) -> str:
        """Return an item's label, or its index as text if items have no labels."""
        return str(item) if self.items is None else self.items[item]

    def solutions_at_hand(self) -> list[list[int]]:
        return [self.plain_solution()]

    def fingerprint_parts(self) -> tuple[Any, ...]:
        sizes = self.areas, self.least_sides, self.width, self.height
        pins = [sorted((item, *room) for item, room in self.pinned.items())] if self.pinned else []
        return "floor", self.flow, *sizes, sorted(self.points.items()), self.metric, *pins

    def legend(self) -> FloorLegend:
        current_cost = None if self.current is None else self.cost(self.current)
        names = self.item_labels.names
        return FloorLegend(
            self.name, self.facts(), items=names, current_cost=current_cost, problem=self, flow=self.flow
        )

    def facts(self) -> list[str]:
        counts = (
            (len(self.departments), "department"),
            (len(self.pinned), "pinned room"),
            (len(self.points), "fixed point"),
        )
        used = 100 * math.fsum(self.areas) / (self.width * self.height)
        facts = [f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts if count]
        return [*facts, f"{used:.3g}% of a floor of {self.width:g} x {self.height:g}"]

    def _checked_points(self, given: Any) -> dict[int, tuple[float, float]]:
        if given is not None and not isinstance(given, Mapping):
            raise InputError("points must map items to an x and a y, such as {'Dock': (0, 12)}")
        points, reach = {}, FARTHEST_POINT * max(self.width, self.height)
        for key, point in (given or {}).items():
            item = index_in(self.item_labels, key, "points")
            name = f"the point of {self.item_label(item)}"
            if isinstance(point, str) or not isinstance(point, Iterable) or len(xy := list(point)) != 2:
                raise InputError(f"{name} must be an x and a y, not {point!r:.40}")
            x, y = (finite_number(each, name) for each in xy)
            if max(abs(x), abs(y)) > reach:
                raise InputError(
                    f"{name} lies over {FARTHEST_POINT} floors away; is it in the floor's units?"
                )
            if not (0 <= x <= self.width and 0 <= y <= self.height):
                warn(f"{name} lies outside the floor, whose lower left corner is at (0, 0)")
            points[item] = float(x), float(y)
        return points

    def _checked_pins(self, given: Any) -> dict[int, Rectangle]:
        pinned = checked_rooms(given, self.item_labels, "pinned")
        for item, room in pinned.items():
            if item in self.points or not room.width * room.height:
                raise InputError(
                    f"{self.item_label(item)} must be a fixed point, or pinned with sides above 0"
                )
        if wrong := misplacements(pinned, (self.width, self.height), self.item_label, TOLERANCE / 10):
            raise InputError(f"among the pinned rooms, {'; '.join(wrong)}")
        return pinned

    def _given_layout(self, given: Any, name: str) -> np.ndarray:
        """Return given rooms as an array with a row for each item. Points and pinned rooms may be left out."""
        rooms = {item: Rectangle(*point, 0, 0) for item, point in self.points.items()} | self.pinned
        rooms |= checked_rooms(given, self.item_labels, name)
        if missing := [self.item_label(item) for item in range(self.n_items) if item not in rooms]:
            raise InputError(f"{name} has no room for {listed(missing)}, so it cannot be priced")
        if wrong := misplacements(rooms, (self.width, self.height), self.item_label, TYPED_TOLERANCE):
            warn(f"in {name}, {'; '.join(wrong)}; it is priced as it stands")
        return np.array([rooms[item] for item in range(self.n_items)])

    def _checked_areas(self, given: Any) -> np.ndarray:
        """Return the area of each department. That of a pinned one is the area of its room."""
        areas = self._for_departments(given, "areas", 0, least=0)
        for item, room in self.pinned.items():
            at, area = np.searchsorted(self.departments, item), room.width * room.height
            if areas[at] and not np.isscalar(given) and not math.isclose(areas[at], area, rel_tol=1e-3):
                warn(f"{self.item_label(item)} is pinned with an area of {area:g}, and not {areas[at]:g}")
            areas[at] = area
        if (areas == 0).any():
            raise InputError(f"there is no area for {self._named(areas == 0)}; give one, or a fixed point")
        if not np.isscalar(given) and not self._leaves_points_out(given):
            values = for_each(self.item_labels, given, "areas", 0)
            if ignored := [self.item_label(item) for item in self.points if not _is_blank(values[item])]:
                warn(
                    f"a fixed point takes no floor, so the area of {listed(ignored)} plays no part; to pin a "
                    "room, give x and y of its lower left corner, its width and its height, as columns or pinned="
                )
        return areas

    def _for_departments(self, given: Any, keyword: str, default: float, least: float) -> np.ndarray:
        """Return a checked number for each department from the argument that `keyword` names.

        A list may leave out the points. A blank or 0 stands for the default.
        """
        if self._leaves_points_out(given):
            values = list(given)
        else:
            of_items = for_each(self.item_labels, default if given is None else given, keyword, default)
            values = [of_items[item] for item in self.departments]
        for index, value in enumerate(values):
            name = f"the {keyword.removesuffix('s')} of {self.item_label(self.departments[index])}"
            if _is_blank(value) or (isinstance(value, float) and value == default):
                values[index] = default
            elif not least <= finite_number(value, name) <= LARGEST:
                raise InputError(f"{name} is {value}; it must lie between {least} and {LARGEST:g}")
        return np.array(values, float)

    def _leaves_points_out(self, given: Any) -> bool:
        """Return whether `given` is a list with an entry for each department, and so none for points."""
        if isinstance(given, np.ndarray):
            return given.shape == self.departments.shape
        return isinstance(given, list | tuple) and len(given) == len(self.departments)

    def _require_room(self) -> None:
        """Raise InputError if the areas exceed the floor, or one is tiny or has no shape within its limits."""
        floor, total = self.width * self.height, math.fsum(self.areas)
        shape = f"{self.width:.12g} x {self.height:.12g}"
        if total > floor * (1 + TOLERANCE / 10):
            largest = listed([self.item_label(self.departments[each]) for each in np.argsort(-self.areas)], 3)
            raise InputError(
                f"the areas of {largest} add up to {total:,.12g}, but the floor of {shape} has only {floor:,.12g}"
            )
        least = self.least_sides * (1 - TOLERANCE / 10)
        for are_wrong, cause in (
            (
                self.areas < SMALLEST_SHARE * floor,
                f"is under {SMALLEST_SHARE:g} of the floor; is it in its units?",
            ),
            (least * least > self.areas, "is less than a square of its min_side"),
            (
                least > min(self.width, self.height),
                f"fits a floor of {shape} in no shape that its limits allow",
            ),
        ):
            if are_wrong.any():
                raise InputError(f"the area of {self._named(are_wrong)} {cause}")

    def _named(self, are_meant: np.ndarray) -> str:
        """List the labels of the departments in a mask, for a message."""
        return listed([self.item_label(item) for item in self.departments[are_meant]])


def require_few_items(count: int) -> None:
    """Raise InputError if a floor would have too many items. Call this before any matrix of that size is made."""
    if count > MOST_ITEMS:
        raise InputError(f"a Floor has at most {MOST_ITEMS:,} items, and not {count:,}")


def _checked_flow(given: Any, items: Any) -> tuple[np.ndarray, Labels]:
    given = squared(given, "flow", are_flows=True, order=items)
    side = Graph.of(given, "flow") if is_graph(given) else as_square(given, "flow")
    require_few_items(size_of(side))
    flow = matrix_of(side, "flow")
    if abs(flow).max() > LARGEST:
        raise InputError(f"a Floor's flows must stay below {LARGEST:g}; state them in larger units")
    return flow.astype(float), labels_for("item", items, given, side)


def _with_labels_of(areas: Any, flow: np.ndarray, labels: Labels) -> tuple[np.ndarray, Labels]:
    """Return the flow and the items' labels, completed from the labels of `areas`.

    Areas may name further departments, which have no flows, or lend their labels to a flow that has none.
    """
    is_series = hasattr(areas, "iloc") and areas.ndim == 1
    named = areas.keys() if is_series or isinstance(areas, Mapping) else ()
    words, names = [key for key in named if isinstance(key, str)], labels.names
    # A flow of two unlabelled items, with the areas {"Saw": 4, "Paint": 6}, takes those two labels.
    if names is None:
        if len(words) != len(flow):
            return flow, labels
        warn("flow has no labels, so its items are taken in the order of the areas")
        return flow, Labels("item", words, len(flow))
    # Areas for Saw, Paint and Store, with flows for only the first two, add Store as an item.
    if others := absent(words, labels.texts or ()):
        require_few_items(len(flow) + len(others))
        warn(f"there are no flows for {listed(others)}")
        flow, names = np.pad(flow, (0, len(others))), (*names, *others)
    # Where labels are integers, an integer names the item with that label and is no index, as in a graph.
    are_nodes = labels.are_nodes or any(isinstance(name, Integral) for name in names)
    return flow, Labels("item", names, len(flow), are_nodes)


def _length(value: Any, name: str) -> float:
    if not 1 / LARGEST <= finite_number(value, name) <= LARGEST:
        raise InputError(f"{name} must be more than 0 and less than {LARGEST:g}, not {value}")
    return float(value)


def _is_blank(value: Any) -> bool:
    return is_missing(value) or (isinstance(value, Real) and value == 0)

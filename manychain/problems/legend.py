"""The legend of a result: the labels, coordinates and other facts that present a solution to the user."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid, Places
from manychain.problems.own_costs import NOWHERE
from manychain.problems.terms import MANY_FLOWS

NO_PARTNER = -1  # in a matching, the place of a node that is left over


class Rectangle(NamedTuple):
    """A room on a floor. `x` and `y` are its lower left corner."""

    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True, eq=False)
class Legend:
    """What a result keeps of its problem, for summaries, files and pictures.

    Each kind of problem fills in what it has. A kind whose solutions are not lists of places has a subclass.
    One such is a Floor, whose solution gives each item a rectangular room.
    """

    name: str | None = None
    facts: list[str] = field(default_factory=list)  # short phrases that describe the problem
    is_tour: bool = False
    items: tuple[Any, ...] | None = None
    places: tuple[Any, ...] | None = None
    fixed: dict[int, int] = field(default_factory=dict)
    coordinates: np.ndarray | None = None
    distances: Graph | Places | None = None  # None where the distances are a dense matrix
    is_matching: bool = False
    current: list[int] | None = None  # the current layout
    # The current layout has a cost only if it is a valid solution.
    current_cost: int | float | None = None
    move_cost: np.ndarray | None = None
    has_proven_optimum: bool = False  # whether the catalogue's best known cost is proven optimal
    plan: FloorPlan | None = None  # the floor plan, if the places were given as one
    # A problem with items and flows sets these two for pictures and the report. It must have `cost_shares`.
    problem: Any = None
    flow: Graph | np.ndarray | None = None
    title: str | None = None  # the title of pictures and the report, such as "Hall 7"
    unit: str | None = None  # the unit of the cost, such as "metres a week"

    @property
    def today(self) -> Any:
        """The current layout as the problem's `cost` takes it, or None if there is none."""
        return self.current

    @property
    def qap(self) -> Any:
        """The problem, if it is a QAP."""
        return self.problem

    @property
    def floor(self) -> Any:
        """The problem, if it is a Floor."""
        return None

    @property
    def is_maximised(self) -> bool:
        return self.problem is not None and self.problem.maximize

    @cached_property
    def flows(self) -> Graph:
        """The flows to draw, as a graph. Of a large matrix, only the heaviest are kept."""
        assert self.flow is not None
        return self.flow if isinstance(self.flow, Graph) else Graph.of_heaviest(self.flow, MANY_FLOWS)

    @cached_property
    def positions(self) -> np.ndarray | None:
        """The x and y of each place, or None if they are unknown. A grid has its first row at the top."""
        grid = self.distances
        if self.coordinates is None and isinstance(grid, Grid) and len(grid.dims) == 2 and min(grid.dims) > 1:
            rows, columns = np.divmod(np.arange(grid.size), grid.dims[1])
            return np.transpose([columns, grid.dims[0] - 1 - rows])
        return self.coordinates

    @property
    def has_layout(self) -> bool:
        """Whether rooms can be drawn."""
        return self.positions is not None

    @property
    def lacks_coordinates(self) -> bool:
        """Whether the problem is a QAP with a plain matrix of distances and no coordinates to draw it by."""
        return self.qap is not None and self.coordinates is None and self.distances is None

    @property
    def has_labels(self) -> bool:
        return self.items is not None or self.places is not None

    def gain(self, cost: int | float) -> int | float:
        """Return by how much `cost` is better than the cost of the current layout."""
        assert self.current_cost is not None
        return cost - self.current_cost if self.is_maximised else self.current_cost - cost

    def price_of_moving(self, permutation: list[int]) -> np.ndarray:
        """Return the move cost that each item pays in a layout, or an empty array if there are no move costs."""
        if self.move_cost is None or self.current is None:
            return np.zeros(0, np.int64)
        return self.move_cost * [
            old not in (new, NOWHERE) for old, new in zip(self.current, permutation, strict=True)
        ]

    def item(self, index: int) -> Any:
        return index if self.items is None else self.items[index]

    def place(self, index: int) -> Any:
        return index if self.places is None else self.places[index]

    def pairs(self, permutation: Iterable[int]) -> list[tuple[str, str]]:
        """Return (item, place) as text, for each item that has a place."""
        return [(str(item), str(place)) for item, place in self.named(permutation)]

    def named(self, permutation: Iterable[int]) -> Iterator[tuple[Any, Any]]:
        """Yield each item with its place, by their labels where they have any."""
        for item, place in enumerate(permutation):
            if place != NO_PARTNER:
                yield self.item(item), self.place(place)

    def rectangles(self, layout: Iterable[int]) -> list[Rectangle]:
        """Return the rectangle of each item on a floor, or an empty list for any other problem."""
        return []

    def moves(self, permutation: Iterable[int]) -> list[tuple[str, str, str]]:
        """Return (item, current place, new place) as text, for each item that leaves its current place."""
        return [
            (str(self.item(item)), str(self.place(old)), str(self.place(new)))
            for item, (old, new) in enumerate(zip(self.current or (), permutation, strict=False))
            if old not in (new, NOWHERE)
        ]

    def for_json(self, permutation: list[int]) -> dict[str, Any]:
        """Return the keys that a JSON result gains from labels or a current layout."""
        keys: dict[str, Any] = {}
        if self.has_labels or self.is_matching:
            keys["assignment"] = [{"item": item, "place": place} for item, place in self.pairs(permutation)]
        if self.current is not None:
            moves = [{"item": item, "from": old, "to": new} for item, old, new in self.moves(permutation)]
            keys |= {"current_cost": self.current_cost, "moves": moves}
        return keys

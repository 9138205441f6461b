"""What it takes to tell a solution in the user's own words. A result keeps this, and not the whole problem."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.matching import NO_PARTNER, Matching
from manychain.problems.graphs.places import Places
from manychain.problems.landscape import Problem
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.terms import MANY_FLOWS
from manychain.problems.tsp import TSP


@dataclass(frozen=True, eq=False)
class Legend:
    name: str | None = None
    facts: list[str] = field(default_factory=list)
    is_tour: bool = False
    items: tuple[Any, ...] | None = None
    places: tuple[Any, ...] | None = None
    fixed: dict[int, int] = field(default_factory=dict)
    coordinates: np.ndarray | None = None
    flow: np.ndarray | None = None  # only with coordinates, to draw the layout
    flow_graph: Graph | None = None  # these two only of a sparse problem, to draw it
    distances: Graph | Places | None = None
    is_matching: bool = False
    current: list[int] | None = None  # today's layout, and its cost if every item has a place in it
    current_cost: int | float | None = None
    move_cost: np.ndarray | None = None
    has_proven_optimum: bool = False  # by the catalogue: it is the best known cost

    @classmethod
    def of(cls, problem: Problem) -> "Legend":
        legend = cls(
            problem.name, problem.facts() + ["maximised"] * problem.maximize, isinstance(problem, TSP)
        )
        if not isinstance(problem, QAP):
            return legend
        legend = replace(
            legend,
            items=problem.item_labels.names,
            places=problem.place_labels.names,
            fixed=problem.fixed,
            coordinates=problem.coordinates,
            current=problem.current,
            move_cost=problem.move_cost,
            current_cost=_current_cost(problem),
        )
        if isinstance(problem.given_flow, Graph) or isinstance(problem.given_distance, Places):
            distances = None if isinstance(problem.given_distance, np.ndarray) else problem.given_distance
            return replace(
                legend,
                flow_graph=_to_draw(problem.given_flow),
                distances=distances,
                is_matching=isinstance(problem, Matching),
            )
        return replace(legend, flow=None if problem.coordinates is None else problem.flow)

    @property
    def has_labels(self) -> bool:
        return self.items is not None or self.places is not None

    def item(self, index: int) -> Any:
        return index if self.items is None else self.items[index]

    def place(self, index: int) -> Any:
        return index if self.places is None else self.places[index]

    def pairs(self, permutation: Iterable[int]) -> list[tuple[str, str]]:
        """Each item that has a place with that place, as text."""
        return [(str(item), str(place)) for item, place in self.named(permutation)]

    def named(self, permutation: Iterable[int]) -> Iterator[tuple[Any, Any]]:
        for item, place in enumerate(permutation):
            if place != NO_PARTNER:
                yield self.item(item), self.place(place)

    def moves(self, permutation: Iterable[int]) -> list[tuple[str, str, str]]:
        """Each item that leaves its current place, with that place and its new one."""
        return [
            (str(self.item(item)), str(self.place(old)), str(self.place(new)))
            for item, (old, new) in enumerate(zip(self.current or (), permutation, strict=False))
            if old not in (new, NOWHERE)
        ]

    def for_json(self, permutation: list[int]) -> dict[str, Any]:
        """The keys that a JSON result gains where there are labels, or a current layout."""
        keys: dict[str, Any] = {}
        if self.has_labels or self.is_matching:
            keys["assignment"] = [{"item": item, "place": place} for item, place in self.pairs(permutation)]
        if self.current is not None:
            moves = [{"item": item, "from": old, "to": new} for item, old, new in self.moves(permutation)]
            keys |= {"current_cost": self.current_cost, "moves": moves}
        return keys


def _to_draw(flow: Graph | np.ndarray) -> Graph:
    return flow if isinstance(flow, Graph) else Graph.of_heaviest(flow, MANY_FLOWS)


def _current_cost(problem: QAP) -> int | float | None:
    if problem.current is None or NOWHERE in problem.current:
        return None
    is_shared = len(set(problem.current)) < problem.n_items and problem.capacity is None
    return None if is_shared else problem.cost(problem.current)

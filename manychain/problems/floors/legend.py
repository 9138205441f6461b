"""The legend of a floor, which presents a solution as a rectangle for each item.

A *legend* holds the labels and other facts with which a result is shown (manychain/problems/legend.py). Here its
`problem` is a `Floor`, and a `permutation` is the list of integers that encodes a layout (slicing.py).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from manychain.problems.legend import Legend, Rectangle


@dataclass(frozen=True, eq=False)
class FloorLegend(Legend):
    @property
    def floor(self) -> Any:
        return self.problem

    @property
    def qap(self) -> None:
        return None

    @property
    def has_layout(self) -> bool:
        return True

    @property
    def today(self) -> Any:
        return self.problem.current

    def rectangles(self, layout: Iterable[int]) -> list[Rectangle]:
        return [Rectangle(*each) for each in self.problem.rectangles(list(layout)).tolist()]

    def named(self, permutation: Iterable[int]) -> Iterator[tuple[Any, Any]]:
        return ((self.item(item), box) for item, box in enumerate(self.rectangles(permutation)))

    def for_json(self, permutation: list[int]) -> dict[str, Any]:
        items = [self.problem.item_label(item) for item in range(self.problem.n_items)]
        keys = {"items": items, "rectangles": [list(each) for each in self.rectangles(permutation)]}
        return keys if self.current_cost is None else keys | {"current_cost": self.current_cost}

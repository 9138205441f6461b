"""What `solve` returns."""

from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING, Any

from manychain.display.summary import short_summary
from manychain.findings import Alternative, Findings, Progress
from manychain.plots.result import plot_result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Alternative", "Progress", "Result"]

RESULT_FORMAT = 1


@dataclass(frozen=True)
class Result(Findings):
    """The best solution found, what ran to find it, and the options that give it again."""

    def __repr__(self) -> str:
        return short_summary(self)

    @property
    def assignment(self) -> dict[Any, Any]:
        """The place of each item: by label where there are labels, and else by index."""
        return dict(self.legend.named(self.permutation))

    @property
    def current_cost(self) -> int | float | None:
        """Of today's layout, if one was given and every item has a place in it."""
        return self.legend.current_cost

    @property
    def moves(self) -> list[dict[str, str]]:
        """Each `item` that leaves today's layout, with the places that it moves `from` and `to`."""
        return self.legend.for_json(self.permutation).get("moves", [])

    def plot(self) -> "Figure":
        """The cost over time and, for graphs and coordinates, the solution. It needs matplotlib."""
        return plot_result(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as it is written to JSON."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "history"}
        if alternatives := values.pop("alternatives"):
            values["alternatives"] = [asdict(each) for each in alternatives]
        return {"format": RESULT_FORMAT, **values, **self.legend.for_json(self.permutation)}

"""What `solve` returns."""

from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from manychain.display.summary import short_summary
from manychain.findings import Alternative, Findings, Progress, Saving
from manychain.instances import write_atomically
from manychain.pages.page import Page, page_of, require_extra
from manychain.plots.result import plot_result
from manychain.problems.errors import InputError
from manychain.problems.legend import Rectangle
from manychain.search.outcome.savings import savings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Alternative", "Progress", "Result"]

RESULT_FORMAT = 1
_NOT_IN_JSON = "history", "chain_records", "trace"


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

    @property
    def rectangles(self) -> list[Rectangle] | None:
        """On a Floor: for each item, x and y of its lower left corner, its width and its height."""
        return self.legend.rectangles(self.permutation) or None

    def savings(self) -> list[Saving]:
        """With a current layout: the best cost for each number of moves, by a search of a few seconds at most."""
        return self._savings

    @cached_property
    def _savings(self) -> list[Saving]:
        problem = self.legend.qap
        return (
            []
            if problem is None or problem.current is None
            else savings(problem, self.permutation, self.seed)
        )

    def titled(self, title: str | None = None, unit: str | None = None) -> "Result":
        """Return this result with a title and a unit of cost for its pictures and its report."""
        if title is None and unit is None:
            return self
        legend = replace(self.legend, title=title or self.legend.title, unit=unit or self.legend.unit)
        return replace(self, legend=legend)

    def plot(self, title: str | None = None, unit: str | None = None) -> "Figure":
        """Return a matplotlib figure: the layout where it can be drawn, and else the cost over time.

        `title` names it, as "Hall 7" does, and `unit` is the cost's, such as "metres a week". It needs the extra
        `plot`.
        """
        return plot_result(self.titled(title, unit))

    def report(
        self, path: str | PathLike[str] | None = None, title: str | None = None, unit: str | None = None
    ) -> Page:
        """Return one page of HTML for a manager, and save it at `path` if that is given.

        `title` and `unit` are as for `plot`. It needs the extra `plot`.
        """
        if path is not None and Path(path).suffix.lower() not in (".html", ".htm"):
            raise InputError(f"a report is a page of HTML, so {str(path)!r} must end in .html")
        require_extra()
        problem = None if self.legend.is_matching else self.legend.problem
        page = page_of(
            self.titled(title, unit),
            self.savings(),
            [] if problem is None else problem.broken_rules(self.permutation),
        )
        if path is not None:
            write_atomically(Path(path), page.html.encode(errors="backslashreplace"))
        return page

    def _repr_html_(self) -> str | None:
        """A notebook shows the report, if it can be made; and else the summary."""
        try:
            return self.report()._repr_html_()
        except (InputError, OSError):
            return None

    def to_dict(self) -> dict[str, Any]:
        """The result as it is written to JSON."""
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if each.name not in _NOT_IN_JSON
        }
        if alternatives := values.pop("alternatives"):
            values["alternatives"] = [asdict(each) for each in alternatives]
            for each in values["alternatives"] if self.legend.floor else ():
                each["rectangles"] = self.legend.for_json(each["permutation"])["rectangles"]
        return {"format": RESULT_FORMAT, **values, **self.legend.for_json(self.permutation)}

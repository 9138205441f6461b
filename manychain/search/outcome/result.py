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
    """The best solution found, what ran to find it, and the options that give it again.

    It prints as a short summary. `plot()` draws it, `report()` makes a page of it, and `to_dict()` gives plain
    data.

    Attributes:
        cost: The cost of the best solution, recounted from the problem's own numbers.
        permutation: The best solution. Entry i is the place of item i, from 0; `assignment` has it by label.
        optimal: Whether it is proved that no solution is better.
        bound: A cost that no solution betters, or None.
        best_known, gap_percent: For a known instance, its best known cost and the excess over that; else None.
        alternatives: If asked for, good solutions that really differ, each with `cost` and `permutation`.
        chain_costs: The best cost of each chain that began.
        searches, searches_at_best: The number of independent searches, and of those that reached `cost`.
        algorithm, settings, backend, seed, chains: What ran. `settings` is the method as keywords of `solve`.
        steps: The mean number of proposals of a chain.
        proposals, accepted: The moves that all chains together proposed, and those that they made.
        search_seconds, found_seconds: The time of the search, and the time at which the solution was first
            seen.
        stopped_by: "time", "steps", "target", "interrupt", "callback", "finished" or "fault".
        repeat: The options of the command line that give this result again; empty where none can.
        history: Rows of the seconds, the best cost, and the three quartiles of the chains' best costs.
        chain_records, trace: With `record=True`, tables by chain and by step, each a dict of arrays.
    """

    def __repr__(self) -> str:
        return short_summary(self)

    @property
    def assignment(self) -> dict[Any, Any]:
        """The place of each item: by label where there are labels, and else by index."""
        return dict(self.legend.named(self.permutation))

    @property
    def current_cost(self) -> int | float | None:
        """The cost of the current layout, if one was given and every item has a place in it."""
        return self.legend.current_cost

    @property
    def moves(self) -> list[dict[str, str]]:
        """A dict for each `item` that leaves its current place, with the places that it moves `from` and `to`."""
        return self.legend.for_json(self.permutation).get("moves", [])

    @property
    def rectangles(self) -> list[Rectangle] | None:
        """Each item's rectangle on a `Floor`: x and y of its lower left corner, its width and its height."""
        return self.legend.rectangles(self.permutation) or None

    def savings(self) -> list[Saving]:
        """Return the best layout found for each number of moves; an empty list without a current layout.

        Each entry has `moves`, `cost` and `permutation`. The first call searches for a few seconds at most.
        """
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
        """Return the report for a notebook to show, or None, for which it shows the summary."""
        try:
            return self.report()._repr_html_()
        except (InputError, OSError):
            return None

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, as it is written to JSON."""
        values = {
            each.name: getattr(self, each.name) for each in fields(self) if each.name not in _NOT_IN_JSON
        }
        if alternatives := values.pop("alternatives"):
            values["alternatives"] = [asdict(each) for each in alternatives]
            if self.legend.floor:
                for each in values["alternatives"]:
                    each["rectangles"] = self.legend.for_json(each["permutation"])["rectangles"]
        return {"format": RESULT_FORMAT, **values, **self.legend.for_json(self.permutation)}

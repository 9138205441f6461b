"""Fill the template page.html with a result. All text is escaped, and the page may fetch and run nothing."""

import re
from dataclasses import dataclass
from functools import cache
from importlib import import_module, resources
from typing import Any

from manychain.display.quoting import command_line
from manychain.display.summary import result_rows
from manychain.display.terminal import amount_text, printable
from manychain.findings import Findings, Saving
from manychain.pages import tables, words
from manychain.plots.figures import picture
from manychain.plots.result import NO_COORDINATES, plot_history, plot_savings, plot_solution
from manychain.problems.errors import InputError

# The page's section on the search shows these rows of the summary.
SEARCH_ROWS = (
    "instance",
    "cost",
    "best known",
    "gap",
    "bound",
    "matched",
    "method",
    "chains",
    "seed",
    "time",
    "stopped by",
)


@dataclass(frozen=True, repr=False)
class Page:
    """A report. `html` is the whole document, and a notebook shows its body."""

    html: str

    def _repr_html_(self) -> str:
        return self.html.partition("<body>")[2].rpartition("</body>")[0]


def require_extra() -> None:
    """Raise InputError unless the optional packages that a report needs are installed."""
    for name in "matplotlib.figure", "jinja2":
        try:
            import_module(name)
        except ImportError:
            raise InputError(
                "a report needs matplotlib and Jinja2: run `pip install matplotlib jinja2`"
            ) from None


def page_of(result: Findings, savings: list[Saving], broken: list[str]) -> Page:
    """Return the report of a result. `broken` lists the rules that its solution does not keep."""
    legend, rows = result.legend, result_rows(result)
    solution = plot_solution(result)
    shows_savings = len(savings) > 1 and legend.current_cost is not None
    html = _template().render(
        headline=words.headline(result),
        figures=words.key_figures(result),
        title=legend.title,
        verdict=words.verdict(result, broken),
        shortcut=None if broken else words.shortcut(result, savings),
        meaning=words.meaning_of_cost(result),
        noun=words.noun(result),
        heading="Before and after" if legend.today is not None and legend.has_layout else "The layout",
        solution=solution and _inline(solution),
        no_picture=NO_COORDINATES if legend.lacks_coordinates else None,
        moves=tables.moves(result),
        places=tables.places(result),
        savings=tables.savings(result, savings) if shows_savings else None,
        savings_chart=_inline(plot_savings(savings, legend)) if shows_savings and len(savings) > 2 else None,
        alternatives=tables.alternatives(result),
        shares=tables.shares(result),
        rules=tables.rules(result),
        history=_inline(plot_history(result)) if len({row[1] for row in result.history}) > 2 else None,
        search={label: rows[label] for label in SEARCH_ROWS if label in rows},
        repeat=command_line(result.repeat) if result.chains and result.repeat else None,
    )
    return Page(html)


@cache
def _template() -> Any:
    """Return the template, which formats each number and escapes each text that it is given."""
    import jinja2

    def shown(value: Any) -> Any:
        if isinstance(value, int | float):
            return amount_text(value)
        return printable(value, None) if type(value) is str else value

    environment = jinja2.Environment(
        autoescape=True,
        finalize=shown,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.from_string(resources.files(__package__).joinpath("page.html").read_text("utf-8"))


def _inline(figure: Any) -> Any:
    """Return a figure as an SVG element for the page, marked as safe since matplotlib has escaped its text.

    Within HTML an SVG needs no prologue, metadata, style sheet or address of a namespace, so they are cut out.
    """
    from markupsafe import Markup

    opening, _, rest = picture(figure, "svg").decode().partition("<svg")[2].partition(">")
    rest = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", rest, flags=re.DOTALL)
    view = re.findall(r'viewBox="[^"]*"', opening)[0]
    return Markup(f'<svg role="img" {view}>{rest}')

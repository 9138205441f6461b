"""A result as pictures: its solution, its cost over time, and its saving against the number of moves.

The *legend* is what a result keeps of its problem, such as labels and coordinates
(manychain/problems/legend.py). *Today's* layout is the current one that the user gave, and a *move* is an
item that leaves its place in that. The *trace* of a recorded run holds its temperature, acceptance and costs
by step. `legend.distances` is None where the distances are a dense matrix. `result.searches` equals
`result.chains` where all chains are independent.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.display.summary import matched_text
from manychain.display.terminal import amount_text, cost_text, counted, with_unit
from manychain.findings import Findings, Saving
from manychain.plots.chains import draw_results, plot_chains
from manychain.plots.figures import MAIN_COLOUR, as_floats, new_axes, new_figure
from manychain.plots.graphs import draw_mapping, draw_matching, draw_ordering
from manychain.plots.layout import WIDTH, LayoutPicture
from manychain.plots.matrices import draw_heat_maps, has_heat_maps
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid
from manychain.problems.legend import Legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_COORDINATES = "no coordinates, so the layout is not drawn; give --coordinates, or coordinates= in Python"
CHART_HEIGHT, TITLE_HEIGHT = 2.4, 0.4  # in inches
MANY_CHAINS = 16  # the fewest independent chains whose results are worth a histogram


def plot_result(result: Findings) -> "Figure":
    """Return the figure that --plot saves.

    That is the layout, where there is one, or else the trace of a recorded run whose distances are a matrix.
    Otherwise it is the cost over time, beside whatever can be shown of the solution or of the chains' results.
    """
    legend, title = result.legend, _title(result)
    if not legend.has_layout and legend.distances is None and result.trace is not None:
        return plot_chains(result, title)
    if legend.has_layout:
        layout = _layout(result)
        layout.draw(figure := new_figure(title, WIDTH, layout.height + TITLE_HEIGHT))
        return figure
    if legend.distances is not None:
        figure = new_figure(title, 13, 6.5)
        columns = figure.add_gridspec(1, 2, width_ratios=(2, 3))
        _draw_graph(new_axes(figure, columns[1]), result)
    elif result.searches == result.chains >= MANY_CHAINS:
        figure = new_figure(title, 11, 4.5)
        columns = figure.add_gridspec(1, 2)
        draw_results(new_axes(figure, columns[1]), result)
    elif has_heat_maps(legend):
        figure = new_figure(title, 15, 4.5)
        columns = figure.add_gridspec(1, 3)
        draw_heat_maps(figure, [columns[1], columns[2]], legend, result.permutation)
    else:
        figure = new_figure(title)
        columns = figure.add_gridspec(1, 1)
    if legend.lacks_coordinates:
        figure.supxlabel(NO_COORDINATES, size="small", color="0.4")
    _draw_history(new_axes(figure, columns[0], xlabel="seconds", ylabel=_in_unit("cost", legend)), result)
    return figure


def plot_solution(result: Findings) -> "Figure | None":
    """Return the picture of the solution alone, if there is anything to draw."""
    legend, title = result.legend, result.legend.title or ""
    if legend.has_layout:
        layout = _layout(result)
        layout.draw(figure := new_figure(title, WIDTH, layout.height + TITLE_HEIGHT * bool(title)))
    elif legend.distances is not None:
        _draw_graph(new_axes(figure := new_figure(title, WIDTH, 6)), result)
    elif has_heat_maps(legend):
        figure = new_figure(title, WIDTH, 4.4)
        columns = figure.add_gridspec(1, 2)
        draw_heat_maps(figure, [columns[0], columns[1]], legend, result.permutation)
    else:
        return None
    return figure


def plot_history(result: Findings) -> "Figure":
    figure = new_figure(result.legend.title or "", WIDTH, CHART_HEIGHT)
    _draw_history(new_axes(figure, xlabel="seconds", ylabel=_in_unit("cost", result.legend)), result)
    return figure


def plot_savings(savings: list[Saving], legend: Legend) -> "Figure":
    figure = new_figure(legend.title or "", WIDTH, CHART_HEIGHT)
    axes = new_axes(figure, xlabel="moves", ylabel=_in_unit("saving", legend))
    moves, gains = [each.moves for each in savings], as_floats([legend.gain(each.cost) for each in savings])
    axes.plot(moves, gains, color=MAIN_COLOUR, marker="o", drawstyle="steps-post", clip_on=False)
    axes.fill_between(moves, gains, color=MAIN_COLOUR, step="post", alpha=0.12, linewidth=0)
    axes.locator_params(axis="x", integer=True)
    axes.yaxis.set_major_formatter(lambda value, _: amount_text(float(value)))
    return figure


def _in_unit(quantity: str, legend: Legend) -> str:
    return f"{quantity}, in {legend.unit}" if legend.unit else quantity


def _title(result: Findings) -> str:
    legend, name = result.legend, result.legend.title or result.legend.name
    if legend.has_layout and legend.today is not None:
        title = "Before and after"
        if legend.current is not None:
            title += f" {counted(len(legend.moves(result.permutation)), 'move')}"
        if legend.current_cost and (
            change := 100 * (result.cost - legend.current_cost) / abs(legend.current_cost)
        ):
            title += f": the cost {'rises' if change > 0 else 'falls'} by {abs(change):.1f}%"
        return f"{legend.title}. {title}" if legend.title else title
    if legend.has_layout:
        return f"{name or ', '.join(legend.facts)}: cost {with_unit(result.cost, legend.unit)}"
    title = f"{name + ': ' if name else ''}cost {cost_text(result.cost)} {legend.unit or ''}".rstrip()
    return f"{title}; matched {matched_text(result)}" if legend.is_matching else title


def _layout(result: Findings) -> LayoutPicture:
    cost, unit = result.legend.current_cost, result.legend.unit
    before = "Today" if cost is None else f"Today: cost {with_unit(cost, unit)}"
    return LayoutPicture(
        result.legend, result.permutation, (before, f"After: cost {with_unit(result.cost, unit)}")
    )


def _draw_graph(axes: Any, result: Findings) -> None:
    """Draw the solution of a sparse problem as a matching, an ordering on a line, or a mapping."""
    legend, permutation = result.legend, np.array(result.permutation)
    graph, places = legend.flows, legend.distances
    assert places is not None
    if isinstance(places, Graph):
        draw_matching(axes, graph, places, permutation)
    elif isinstance(places, Grid) and max(places.dims) == places.size and not places.wrap:
        draw_ordering(axes, graph, permutation, places.size)
    else:
        draw_mapping(axes, graph, places, permutation)


def _draw_history(axes: Any, result: Findings) -> None:
    """Draw the best cost over time, with the chains' median and quartiles where those mean something."""
    if not result.history:
        axes.text(0.5, 0.5, "no search ran", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    seconds, best, lower, median, upper = as_floats(result.history).T
    axes.set_title(f"{result.algorithm}, {counted(result.chains, 'chain')}", size="medium")
    line = {"color": MAIN_COLOUR, "drawstyle": "steps-post"}
    axes.plot(seconds, best, label="best", linewidth=2, marker="o", markevery=[-1], **line)
    # Where independent chains ran in batches, their quartiles would only show which batch ran when.
    if result.chains > 1 and (result.searches < result.chains or result.chains < MANY_CHAINS):
        axes.plot(seconds, median, label="median chain", linewidth=1, linestyle=":", **line)
        band = {"color": MAIN_COLOUR, "step": "post", "alpha": 0.18, "linewidth": 0}
        axes.fill_between(seconds, lower, upper, label="middle half of the chains", **band)
    if result.best_known is not None:
        axes.axhline(result.best_known, label="best known", color="0.3", linewidth=1, linestyle="--")
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 10))
    if 0 < 30 * np.min(seconds) < np.max(seconds):  # Most of the gain comes early, which a log scale shows.
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.set_xlim(0, 1.05 * seconds[-1])
        axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="best", frameon=False)

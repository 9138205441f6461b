"""A search as a picture: its cost over time and, for graphs and coordinates, the solution that it found."""

from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.display.summary import matched_text
from manychain.display.terminal import cost_text, counted
from manychain.findings import Findings
from manychain.plots.figures import MAIN_COLOUR, as_floats, new_axes, new_figure
from manychain.plots.graphs import draw_mapping, draw_matching, draw_ordering
from manychain.plots.layout import draw_layout
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_result(result: Findings) -> "Figure":
    legend = result.legend
    title = f"{legend.name + ': ' if legend.name else ''}cost {cost_text(result.cost)}"
    if legend.is_matching:
        title += f"; matched {matched_text(result)}"
    if legend.coordinates is not None or legend.distances is not None:
        figure = new_figure(title, 13, 6.5)
        columns = figure.add_gridspec(1, 2, width_ratios=(2, 3))
        _draw_solution(new_axes(figure, columns[1]), result)
    else:
        figure = new_figure(title)
        columns = figure.add_gridspec(1, 1)
    _draw_history(new_axes(figure, columns[0], xlabel="seconds", ylabel="cost"), result)
    return figure


def _draw_solution(axes: Any, result: Findings) -> None:
    legend, permutation = result.legend, np.array(result.permutation)
    graph, places = legend.flow_graph, legend.distances
    if legend.coordinates is not None or graph is None or places is None:
        axes.set(xlabel="x", ylabel="y")
        draw_layout(axes, legend, result.permutation)
    elif isinstance(places, Graph):
        draw_matching(axes, graph, places, permutation)
    elif isinstance(places, Grid) and max(places.dims) == places.size and not places.wrap:
        draw_ordering(axes, graph, permutation, places.size)
    else:
        draw_mapping(axes, graph, places, permutation)


def _draw_history(axes: Any, result: Findings) -> None:
    if not result.history:
        axes.text(0.5, 0.5, "no search ran", ha="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    seconds, best, lower, median, upper = as_floats(result.history).T
    axes.set_title(f"{result.algorithm}, {counted(result.chains, 'chain')}", size="medium")
    line = {"color": MAIN_COLOUR, "drawstyle": "steps-post"}
    axes.plot(seconds, best, label="best", linewidth=2, marker="o", markevery=[-1], **line)
    if result.chains > 1:
        axes.plot(seconds, median, label="median chain", linewidth=1, linestyle=":", **line)
        band = {"color": MAIN_COLOUR, "step": "post", "alpha": 0.18, "linewidth": 0}
        axes.fill_between(seconds, lower, upper, label="middle half of the chains", **band)
    if result.best_known is not None:
        axes.axhline(result.best_known, label="best known", color="0.3", linewidth=1, linestyle="--")
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 10))
    if 0 < 30 * np.min(seconds) < np.max(seconds):  # most of the gain comes early
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.set_xlim(0, 1.05 * seconds[-1])
        axes.locator_params(axis="x", nbins=5)
    axes.legend(loc="best", frameon=False)

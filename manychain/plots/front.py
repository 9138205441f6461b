"""A front as a picture: a staircase for two objectives, four views for three, else parallel coordinates."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.display.terminal import counted
from manychain.plots.figures import COLOUR_MAP, FAINT_COLOUR, MAIN_COLOUR, as_floats, new_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_VECTOR_POINTS = 2000  # More points than this go into an SVG as an image.
MOST_LINES = 2000  # the most points that are drawn in parallel coordinates


def plot_front(points: list[tuple[int | float, ...]], name: str | None) -> "Figure":
    costs = as_floats(points)
    title = f"{name + ': ' if name else ''}{counted(len(costs), 'non-dominated point')}"
    return {2: _staircase, 3: _four_views}.get(costs.shape[1], _parallel_coordinates)(costs, title)


def _staircase(costs: np.ndarray, title: str) -> "Figure":
    figure = new_figure(title)
    axes = new_axes(figure, xlabel="cost 1", ylabel="cost 2")
    axes.step(*costs.T, where="post", color=FAINT_COLOUR, linewidth=1, zorder=1)
    axes.scatter(*costs.T, color=MAIN_COLOUR, **_dots(costs))
    return figure


def _four_views(costs: np.ndarray, title: str) -> "Figure":
    """Return a view of three objectives in space, and one of each pair of them."""
    figure = new_figure(title, 10, 8)
    style = {"c": costs[:, 2], "cmap": COLOUR_MAP, **_dots(costs)}
    space = figure.add_subplot(2, 2, 1, projection="3d", xlabel="cost 1", ylabel="cost 2", zlabel="cost 3")
    dots = space.scatter(*costs.T, depthshade=False, **style)
    space.view_init(elev=22, azim=35)
    space.set_box_aspect(None, zoom=0.88)
    space.locator_params(nbins=4)
    for place, (x, y) in enumerate(itertools.combinations(range(3), 2), 2):
        axes = new_axes(figure, 2, 2, place, xlabel=f"cost {x + 1}", ylabel=f"cost {y + 1}")
        axes.scatter(costs[:, x], costs[:, y], **style)
        axes.locator_params(nbins=5)
    figure.colorbar(dots, ax=figure.axes, label="cost 3", shrink=0.6, aspect=30)
    return figure


def _parallel_coordinates(costs: np.ndarray, title: str) -> "Figure":
    """Return a figure with a vertical axis for each objective, and a line across them for each point."""
    from matplotlib.collections import LineCollection

    low, high, objectives = costs.min(axis=0), costs.max(axis=0), range(costs.shape[1])
    every = -(-len(costs) // MOST_LINES)
    heights = ((costs - low) / np.where(high > low, high - low, 1))[::every]
    title += f" (one in {every} is drawn)" if every > 1 else ""
    figure = new_figure(title, min(30, max(7, 1.1 * len(objectives))))
    axes = new_axes(figure, ylabel="from the front's least cost to its greatest")
    lines = np.stack(np.broadcast_arrays(objectives, heights), axis=2)
    alpha = min(0.9, 5 / len(lines) ** 0.5)
    axes.add_collection(
        LineCollection(list(lines), array=heights[:, 0], cmap=COLOUR_MAP, lw=0.7, alpha=alpha)
    )
    axes.scatter(*lines.reshape(-1, 2).T, color=MAIN_COLOUR, **_dots(lines.reshape(-1, 2)))
    axes.set_xticks(objectives, [f"cost {k + 1}" for k in objectives])
    axes.set(yticks=[], xlim=(-0.4, len(objectives) - 0.6), ylim=(-0.08, 1.08))
    for k in objectives:
        axes.text(k, -0.04, f"{low[k]:.7g}", ha="center", va="center", size="small")
        axes.text(k, 1.04, f"{high[k]:.7g}", ha="center", va="center", size="small")
    return figure


def _dots(points: np.ndarray) -> dict[str, Any]:
    """Return the style of a scatter plot, whose dots are smaller the more points there are."""
    size = min(28, max(3, 250 / len(points) ** 0.5))
    return {"s": size, "linewidths": 0, "rasterized": len(points) > MOST_VECTOR_POINTS}

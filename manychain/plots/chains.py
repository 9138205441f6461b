"""The picture of a recorded run: temperature, acceptance and costs by step, and the chains' results."""

from typing import TYPE_CHECKING, Any

import numpy as np

from manychain.display.terminal import counted, rounded
from manychain.findings import Findings
from manychain.plots.figures import FLOW_COLOUR, MAIN_COLOUR, as_floats, new_axes, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_BINS = 60


def plot_chains(result: Findings, title: str) -> "Figure":
    """Return the picture of a result that has a trace. Its histogram stands beside three panels by step."""
    assert result.trace is not None
    trace = {name: as_floats(column) for name, column in result.trace.items()}
    figure = new_figure(f"{title}, by {counted(result.chains, 'chain')} of {result.algorithm}", 11, 6)
    cells = figure.add_gridspec(3, 2, width_ratios=(5, 3), height_ratios=(1, 1, 2.4))
    heat = new_axes(figure, cells[0, 0], ylabel="temperature")
    acceptance = new_axes(figure, cells[1, 0], ylabel="% accepted")
    costs = new_axes(figure, cells[2, 0], xlabel="steps of each chain", ylabel="cost")
    for axes, values in (heat, trace["temperature"]), (acceptance, 100 * trace["accepted_share"]):
        # Values that span more than a factor of 30 get a log scale, on which zeros are left out.
        is_spread = values.max() > 30 * values[values > 0].min(initial=np.inf)
        axes.plot(
            trace["step"], np.where(values > 0, values, np.nan) if is_spread else values, color=FLOW_COLOUR
        )
        if is_spread:
            axes.set(yscale="log")
        else:
            axes.set_ylim(bottom=0)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.sharex(costs)
        axes.tick_params(labelbottom=False)
    if result.chains > 1:
        band = {"color": MAIN_COLOUR, "alpha": 0.25, "linewidth": 0, "label": "middle half of the chains"}
        costs.fill_between(trace["step"], trace["cost_q1"], trace["cost_q3"], **band)
    costs.plot(trace["step"], trace["cost_median"], color=MAIN_COLOUR, linewidth=1, label="median chain")
    costs.plot(trace["step"], trace["best"], color="0.1", drawstyle="steps-post", label="best so far")
    if result.best_known is not None:
        costs.axhline(result.best_known, label="best known", color="0.3", linewidth=1, linestyle="--")
    costs.set_xlim(0, trace["step"][-1])
    costs.xaxis.set_major_formatter(lambda value, _: rounded(value))
    costs.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 10))
    costs.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize="small")
    draw_results(new_axes(figure, cells[:, 1]), result)
    return figure


def draw_results(axes: Any, result: Findings) -> None:
    """Draw a histogram of the chains' best costs, as gaps in percent where a best cost is known."""
    values, label = as_floats(result.chain_costs), "best cost of a chain"
    if result.best_known:
        values, label = (
            100 * (values - result.best_known) / abs(result.best_known),
            f"{label}, % above the best known",
        )
    bins = min(MOST_BINS, len(np.unique(values)), 2 * int(np.sqrt(len(values))) + 1)
    # NumPy cannot divide a range of only a few last bits into bins, so such a range is widened.
    spread = max(np.ptp(values), 1e-9 * np.abs(values).max()) or 1
    axes.hist(values, bins, range=(values.min(), values.min() + spread * (1 + 1e-9)), color=MAIN_COLOUR)
    axes.set(xlabel=label, ylabel="chains")
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 10))
    axes.locator_params(axis="x", nbins=5)
    axes.locator_params(axis="y", integer=True)

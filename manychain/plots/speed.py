"""The picture of `manychain bench`: speed against the number of chains."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from manychain.display.terminal import rounded
from manychain.plots.figures import new_axes, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COLUMNS = 3
Point = tuple[int, float, float, float]  # the number of chains, and the median, least and greatest speed


def plot_speeds(lines: Mapping[str, Mapping[str, list[Point]]], machine: str) -> "Figure":
    """Draw a panel for each instance, with a line for each back end and kind of search."""
    columns = min(MOST_COLUMNS, len(lines))
    rows = -(-len(lines) // columns)
    figure = new_figure(machine, 3 + 4 * columns, 0.6 + 3.6 * rows)
    for place, (instance, by_label) in enumerate(lines.items(), 1):
        axes = new_axes(
            figure, rows, columns, place, title=instance, xlabel="chains", ylabel="proposals a second"
        )
        for label, points in by_label.items():
            chains, speeds, least, greatest = zip(*sorted(points), strict=True)
            (line,) = axes.loglog(chains, speeds, marker="o", label=plain(label))
            axes.fill_between(chains, least, greatest, color=line.get_color(), alpha=0.2, linewidth=0)
        counts = sorted({point[0] for points in by_label.values() for point in points})
        axes.set_xticks(counts, [f"{count:,}" for count in counts])
        axes.set_xticks([], minor=True)
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, high / 12), high)  # The axis then has a power of ten to label.
        axes.yaxis.set_major_formatter(lambda value, _: rounded(value))
        axes.tick_params(axis="y", which="minor", labelleft=False)
        if place == 1:
            figure.legend(loc="outside right center", frameon=False)
    return figure

"""The share of a study's runs that have reached the target, against time."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from manychain.plots.figures import new_axes, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_COLUMNS = 4
EARLIEST = 1e-3  # seconds; the axis is logarithmic


def plot_study(seconds: Mapping[str, Mapping[str, list[float]]], longest: float) -> "Figure":
    """`seconds` are those of each run to the target, by title and algorithm; infinite where it was missed."""
    columns = min(MOST_COLUMNS, len(seconds))
    rows = math.ceil(len(seconds) / columns)
    figure = new_figure("Time to the target", max(6, 3.4 * columns), 1.2 + 2.8 * rows)
    end = 1.2 * max(longest, 2 * EARLIEST)
    for place, (title, by_algorithm) in enumerate(seconds.items(), 1):
        axes = new_axes(figure, rows, columns, place, title=title, xlabel="seconds", ylabel="% of runs")
        hits = {
            algorithm: sorted(max(EARLIEST, each) for each in times if each < math.inf)
            for algorithm, times in by_algorithm.items()
        }
        start = min((each[0] for each in hits.values() if each), default=end / 50) / 2
        for algorithm, times in hits.items():
            shares = [100 * count / len(by_algorithm[algorithm]) for count in range(len(times) + 1)]
            axes.step([start, *times, end], [*shares, shares[-1]], where="post", label=plain(algorithm))
        axes.set(xscale="log", xlim=(start, end), ylim=(-3, 103))
        if place == 1:
            axes.legend(loc="upper left", frameon=False)
    return figure

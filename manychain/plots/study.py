"""A study's picture: for each problem, the result of every run, and how soon the target is reached.

A *study* runs several methods many times on the same problems, to compare them. The *target* is a cost to reach.
"""

import math
import statistics
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from manychain.plots.figures import new_axes, new_figure, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EARLIEST_SECONDS = 1e-3  # Earlier times are drawn as this, since the axis is logarithmic.
LONGEST_LABEL = 40  # in characters
LINE_STYLES = "-", "--", ":"  # The style changes after every ten methods, where the colours repeat.


class Outcomes(NamedTuple):
    """What one method's runs gave on one problem."""

    label: str
    scores: list[float]  # each run's gap to the best known cost in percent, or its cost
    half_interval: float  # half the width of the 95% interval of the scores' mean
    are_gaps: bool  # whether the scores are gaps
    waits: list[float]  # how long each run or chain took to the target; infinite where it missed it
    longest: float  # the length of the longest run, in the unit of `waits`
    is_by_steps: bool  # whether `waits` are the steps of chains, and not the seconds of runs


def plot_study(by_title: Mapping[str, list[Outcomes]]) -> "Figure":
    """Draw a row of two panels for each problem, whose title has the form "INSTANCE, to TARGET".

    A method has one colour, so its label on the left serves both panels.
    """
    methods = max(map(len, by_title.values()), default=1)
    figure = new_figure("", 11, max(1, len(by_title)) * max(2.6, 1.2 + 0.32 * methods))
    for row, (title, outcomes) in enumerate(by_title.items()):
        _draw_scores(
            new_axes(figure, len(by_title), 2, 2 * row + 1, title=title.rpartition(", to ")[0]), outcomes
        )
        _draw_waits(new_axes(figure, len(by_title), 2, 2 * row + 2, title=title), outcomes)
    return figure


def _draw_scores(axes: Any, outcomes: list[Outcomes]) -> None:
    """Draw each run's score as a dot, and each method's mean with its 95% interval."""
    for place, each in enumerate(outcomes):
        axes.plot(each.scores, [place - 0.18] * len(each.scores), ".", color=f"C{place}", alpha=0.5)
        mean = statistics.mean(each.scores)
        axes.errorbar(mean, place + 0.08, xerr=each.half_interval, fmt="D", color=f"C{place}", capsize=3)
    axes.set_yticks(range(len(outcomes)), [plain(each.label, LONGEST_LABEL) for each in outcomes])
    axes.set_ylim(len(outcomes) - 0.5, -0.5)
    unit = "% above the best known cost" if outcomes[0].are_gaps else "cost"
    axes.set_xlabel(f"{unit}: each run, and the mean with its 95% interval", size="small")
    axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 10))
    axes.locator_params(axis="x", nbins=5)


def _draw_waits(axes: Any, outcomes: list[Outcomes]) -> None:
    """Draw the share of runs that have reached the target against seconds, or that of chains against steps."""
    is_by_steps = outcomes[0].is_by_steps
    earliest = 1 if is_by_steps else EARLIEST_SECONDS
    hits = [sorted(max(earliest, wait) for wait in each.waits if wait < math.inf) for each in outcomes]
    end = 1.2 * max(2 * earliest, *(each.longest for each in outcomes))
    start = min(end / 20, *(waits[0] / 2 for waits in hits if waits), end)
    for place, (each, waits) in enumerate(zip(outcomes, hits, strict=True)):
        shares = [100 * count / len(each.waits) for count in range(len(waits) + 1)]
        style = {"color": f"C{place}", "linestyle": LINE_STYLES[place // 10 % len(LINE_STYLES)]}
        axes.step([start, *waits, end], [*shares, shares[-1]], where="post", **style)
    axes.set(xscale="log", xlim=(start, end), ylim=(-3, 103))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.set_xlabel("steps" if is_by_steps else "seconds", size="small")
    axes.set_ylabel(f"% of {'chains' if is_by_steps else 'runs'} at the target", size="small")
    if not any(hits):
        axes.text(0.5, 0.5, "none reached the target", ha="center", color="0.4", transform=axes.transAxes)

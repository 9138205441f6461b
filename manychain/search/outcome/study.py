"""What `study` returns: the runs of several methods on several problems, as a table, a plot or plain data."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from manychain import __version__
from manychain.display.terminal import cost_text, table_lines
from manychain.findings import gap_percent
from manychain.plots.study import Outcomes, plot_study
from manychain.search.outcome.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STUDY_FORMAT = 1
_FIELDS = (
    "algorithm seed cost gap_percent found_seconds stopped_by chains steps proposals search_seconds settings"
)
_HEADINGS = (
    "instance",
    "algorithm",
    "best",
    "median",
    "mean ± 95%",
    "chains' mean",
    "target",
    "reached",
    "median time",
)
# These are the 97.5% quantiles of Student's t distribution, for 1 to 4 degrees of freedom.
_STUDENT_QUANTILES = 12.706, 4.303, 3.182, 2.776


class Series(NamedTuple):
    """The runs of one method on one problem."""

    instance: str
    label: str
    maximize: bool
    results: list[Result]

    @property
    def best(self) -> int | float:
        return (max if self.maximize else min)(result.cost for result in self.results)

    def scores(self, costs: Sequence[int | float]) -> list[float]:
        """Return costs as gaps in percent, where the problem has a best known cost to measure them from."""
        known = self.results[0].best_known
        return [float((gap_percent(cost, known) or 0) if known else cost) for cost in costs]


@dataclass
class Study:
    """The runs of a study. Printed, it is a table with a row for each problem and method."""

    series: list[Series] = field(default_factory=list)
    target: Any = None  # the user's target: a cost, "best" or None
    is_interrupted: bool = False

    @property
    def runs(self) -> list[dict[str, Any]]:
        """A dict for each run, with its instance, its method's label and settings, and what it found."""
        return [
            {"instance": series.instance, "label": series.label}
            | {name: getattr(result, name) for name in _FIELDS.split()}
            | {"mean_chain_cost": _mean_chain_cost(result)}
            for series in self.series
            for result in series.results
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the study as it is written to JSON."""
        return {"format": STUDY_FORMAT, "version": __version__, "runs": self.runs}

    def __repr__(self) -> str:
        return "\n".join(table_lines([_HEADINGS, *map(self._row, self.series)], left=2))

    def plot(self) -> "Figure":
        """Draw each run's result, and how soon the runs reach the target. It needs the extra `plot`."""
        by_instance: dict[str, list[Outcomes]] = {}
        for series in self.series:
            scores, target = series.scores([result.cost for result in series.results]), self._target(series)
            records = [result.chain_records for result in series.results if result.chain_records is not None]
            # Records note when each chain reached the user's target, so waits are then in steps of single
            # chains, and otherwise in seconds of whole runs. A negative step, or an infinite wait, is a miss.
            is_by_steps = bool(records) and self.target is not None
            if is_by_steps:
                waits = [
                    step if step >= 0 else math.inf
                    for each in records
                    for step in each["target_step"].tolist()
                ]
                longest = max(float(each["steps"].max()) for each in records)
            else:
                waits, longest = (
                    self._seconds(series),
                    max(result.search_seconds for result in series.results),
                )
            is_gap = bool(series.results[0].best_known)
            outcomes = Outcomes(
                series.label, scores, half_interval(scores), is_gap, waits, longest, is_by_steps
            )
            by_instance.setdefault(f"{series.instance}, to {cost_text(target)}", []).append(outcomes)
        return plot_study(by_instance)

    def _row(self, series: Series) -> list[str]:
        costs, seconds = [result.cost for result in series.results], self._seconds(series)
        middle = statistics.median(seconds)
        return [
            series.instance,
            series.label,
            cost_text(series.best),
            cost_text(statistics.median_low(costs)),
            _mean_text(series, costs),
            _mean_text(series, [_mean_chain_cost(result) for result in series.results]),
            cost_text(self._target(series)),
            f"{sum(each < math.inf for each in seconds)}/{len(seconds)}",
            f"{middle:.2f} s" if middle < math.inf else "-",
        ]

    def _target(self, series: Series) -> int | float:
        """Return the target that was given, or the best known cost, or else the best of all runs."""
        if self.target not in (None, "best"):
            return self.target
        if (known := series.results[0].best_known) is not None:
            return known
        bests = [each.best for each in self.series if each.instance == series.instance]
        return max(bests) if series.maximize else min(bests)

    def _seconds(self, series: Series) -> list[float]:
        """Return the seconds that each run of the series took to the target; infinite where it missed."""
        return [seconds_to(result, self._target(series), series.maximize) for result in series.results]


def seconds_to(result: Result, target: int | float, maximize: bool = False) -> float:
    """Return when the run first had this cost or a better one; infinite if it never did."""
    sign = -1 if maximize else 1
    if sign * result.cost > sign * target:  # The history may hold rounded costs, so the result decides.
        return math.inf
    earlier = (seconds for seconds, cost, *_ in result.history if sign * cost <= sign * target)
    return min([result.found_seconds, *earlier])


def half_interval(values: Sequence[float]) -> float:
    """Return half the width of Student's 95% interval for the mean; NaN for a single value."""
    if (freedom := len(values) - 1) < 1:
        return math.nan
    # Beyond the listed quantiles, Fisher's expansion is right to a part in a thousand.
    quantile = 1.95996 + 2.37227 / freedom + 2.8225 / freedom**2 + 2.556 / freedom**3
    if freedom <= len(_STUDENT_QUANTILES):
        quantile = _STUDENT_QUANTILES[freedom - 1]
    return quantile * statistics.stdev(values) / math.sqrt(len(values))


def _mean_chain_cost(result: Result) -> float:
    return statistics.mean(result.chain_costs or [result.cost])


def _mean_text(series: Series, costs: Sequence[int | float]) -> str:
    """Return the mean and its 95% interval as text: as a gap in percent where a best cost is known."""
    scores, is_gap = series.scores(costs), bool(series.results[0].best_known)
    mean, half = statistics.mean(scores), half_interval(scores)
    text = f"{mean:.3f}%" if is_gap else f"{mean:.8g}"
    return text if math.isnan(half) else f"{text} ± {half:{'.3f' if is_gap else '.2g'}}"

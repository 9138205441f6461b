"""Run seeds 1 to K of each instance with each algorithm, and compare them."""

import csv
import io
import json
import math
import statistics
from argparse import Namespace
from collections import defaultdict
from contextlib import suppress
from copy import copy
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from manychain.commands import DONE, INTERRUPTED, solve
from manychain.commands.shared.interrupts import ctrl_c_deferred
from manychain.commands.shared.parser import Parser, keywords_of
from manychain.commands.shared.problem_options import INSTANCE_HELP, add_rule_flags, add_table_flags
from manychain.commands.shared.values import whole
from manychain.display.terminal import cost_text, notice, percent, say_json, say_table
from manychain.problems.errors import InputError

if TYPE_CHECKING:
    from manychain.search.outcome.result import Result

STUDY_FORMAT = 1
DEFAULT_RUNS, MOST_RUNS = 10, 10**6
FIELDS = ("instance", "algorithm", "seed", "cost", "gap_percent", "found_seconds", "stopped_by")
OF_ONE_RUN = (
    "--algorithm",
    "--seed",
    "--checkpoint",
    *(flag for flag, *_ in solve.SEARCH_FLAGS["repeating a run"]),
)
FLAGS = [flag for flags in solve.SEARCH_FLAGS.values() for flag, *_ in flags if flag not in OF_ONE_RUN]


class Series(NamedTuple):
    """The runs of one algorithm on one instance."""

    instance: str
    algorithm: str
    maximize: bool
    results: list["Result"]


def add_options(parser: Parser) -> None:
    parser.usage = "%(prog)s INSTANCE... [--runs K] [--algorithm NAME ...] [options of solve]"
    parser.add_json_flag()
    parser.add_output_flags(".json or .csv")
    add = parser.add_argument_group("the study").add_argument
    add("instances", metavar="INSTANCE", nargs="*", help=INSTANCE_HELP)
    add("--runs", metavar="K", type=whole, default=DEFAULT_RUNS, help=f"default: {DEFAULT_RUNS}")
    add("--algorithm", metavar="NAME", action="append", help=f"{solve.ALGORITHMS}; repeatable")
    add_table_flags(parser)
    add_rule_flags(parser)
    solve.add_search_flags(parser, without=OF_ONE_RUN)


def run(options: Namespace) -> int:
    with ctrl_c_deferred():
        from manychain.commands.shared import outputs
        from manychain.problems.checks import whole_number
        from manychain.studies import repeated_runs

    runs = whole_number(options.runs, "--runs", 1, MOST_RUNS)
    problems, given = _read_problems(options), keywords_of(options, [*FLAGS, "--prove"])
    algorithms = list(dict.fromkeys(options.algorithm or ["auto"]))
    _require_runnable(problems, algorithms, given)
    said: set[str] = set()

    def notice_once(line: str) -> None:
        if line not in said:
            said.add(line)
            notice(line)

    study, status = list[Series](), DONE
    try:
        for name, problem in problems.items():
            for algorithm in algorithms:
                study.append(Series(name, algorithm, problem.maximize, []))
                keywords = given | {"algorithm": algorithm, "progress": True, "on_notice": notice_once}
                study[-1].results.extend(repeated_runs(problem, runs, **keywords))
    except KeyboardInterrupt:
        status = INTERRUPTED
    finally:  # the runs that have ended are never lost
        if study := [each for each in study if each.results]:
            try:
                with ctrl_c_deferred():
                    draw = partial(_plot, study, options.target)
                    outputs.save_each(options.output, partial(_save, study), options.plot, draw)
            finally:
                with suppress(BrokenPipeError):
                    say_json(_as_json(study)) if options.json else _say(study, options.target)
    return status


def _read_problems(options: Namespace) -> dict[str, Any]:
    from manychain.commands.shared import inputs, outputs

    if not options.instances and options.flow is None:
        raise InputError(
            "give one or more instances, such as: manychain study tai20a tai25a --runs 5 --time 1"
        )
    for path in options.plot:
        outputs.require_plottable(path)
    for path in options.output:
        outputs.require_savable(path, (".json", ".csv"))
    problems: dict[str, Any] = {}
    for instance in dict.fromkeys(options.instances or [None]):
        own = copy(options)
        own.instance, own.checkpoint = instance, None
        outputs.require_apart([*options.output, *options.plot], inputs.files_read(own))
        problem = inputs.read_problem(own)
        is_named = problem.name and problem.name not in problems
        problems[str(problem.name if is_named else instance or options.flow)] = problem
    return problems


def _require_runnable(problems: dict[str, Any], algorithms: list[str], given: dict[str, Any]) -> None:
    """A slip must show now, and not after hours."""
    from manychain.instances import best_known
    from manychain.strategies.registry import choose_method

    settings = [flag[2:].replace("-", "_") for flag, *_ in solve.SEARCH_FLAGS["the method"]]
    for algorithm in algorithms:
        choose_method(algorithm, {name: given.get(name) for name in settings})
    for name, problem in problems.items():
        if given.get("target") == "best" and best_known(problem) is None:
            raise InputError(f"the target is the best known cost, but {name} has none")


def _target(study: list[Series], series: Series, given: Any) -> int | float:
    """That of --target, or the best known cost, or else the best of all runs."""
    if given not in (None, "best"):
        return given
    if (known := series.results[0].best_known) is not None:
        return known
    costs = [result.cost for each in study if each.instance == series.instance for result in each.results]
    return max(costs) if series.maximize else min(costs)


def _seconds_to(series: Series, target: int | float) -> list[float]:
    from manychain.studies import seconds_to

    return [seconds_to(result, target, series.maximize) for result in series.results]


def _say(study: list[Series], target: Any) -> None:
    rows = [("instance", "algorithm", "best", "median", "mean gap", "target", "reached", "median time")]
    for series in study:
        own_target, costs = _target(study, series, target), [result.cost for result in series.results]
        seconds = _seconds_to(series, own_target)
        gaps = [result.gap_percent for result in series.results if result.gap_percent is not None]
        middle = statistics.median(seconds)
        rows.append(
            (
                series.instance,
                series.algorithm,
                cost_text(max(costs) if series.maximize else min(costs)),
                cost_text(statistics.median_low(costs)),
                percent(statistics.mean(gaps)) if len(gaps) == len(costs) else "-",
                cost_text(own_target),
                f"{sum(each < math.inf for each in seconds)}/{len(seconds)}",
                f"{middle:.2f} s" if middle < math.inf else "-",
            )
        )
    say_table(rows, left=2)


def _as_json(study: list[Series]) -> dict[str, Any]:
    runs = [
        {"instance": series.instance} | {field: getattr(result, field) for field in FIELDS[1:]}
        for series in study
        for result in series.results
    ]
    return {"format": STUDY_FORMAT, "runs": runs}


def _save(study: list[Series], path: Path) -> None:
    from manychain.commands.shared import outputs

    text = json.dumps(_as_json(study)) + "\n"
    if path.suffix.lower() == ".csv":
        table = io.StringIO()
        writer = csv.DictWriter(table, FIELDS)
        writer.writeheader()
        writer.writerows(
            run | {"instance": outputs.guarded(run["instance"])} for run in _as_json(study)["runs"]
        )
        text = table.getvalue()
        text = text if text.isascii() else outputs.BYTE_ORDER_MARK + text
    outputs.write(path, text.encode(errors="backslashreplace"))


def _plot(study: list[Series], target: Any) -> Any:
    from manychain.plots.study import plot_study

    seconds: dict[str, dict[str, list[float]]] = defaultdict(dict)
    for series in study:
        own_target = _target(study, series, target)
        seconds[f"{series.instance}, to {cost_text(own_target)}"][series.algorithm] = _seconds_to(
            series, own_target
        )
    return plot_study(seconds, max(result.search_seconds for series in study for result in series.results))

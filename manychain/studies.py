"""Many runs of `solve`, to compare methods or to see how much a result owes to luck."""

import inspect
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from os import PathLike
from typing import Any

from manychain.instances import best_known, load
from manychain.methods.method import Method
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.problems.problem import Problem
from manychain.search.outcome.result import Result
from manychain.search.outcome.study import Series, Study, seconds_to
from manychain.search.solve import solve
from manychain.strategies.registry import choose_method
from manychain.strategies.request import Request

__all__ = ["repeated_runs", "seconds_to", "study"]

_NOT_FOR_WARMING_UP = (
    *("time", "target", "until_all", "start", "record", "alternatives"),
    *("client", "progress", "on_progress", "on_notice"),
)
_OF_THE_BUDGET = "time", "steps", "target", "until_all", "chains", "backend", "threads"
_OF_SOLVE = frozenset(inspect.signature(solve).parameters)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def study(problems: Any, methods: Any, runs: int = 10, **options: Any) -> Study:
    """Solve each problem with each method and the seeds 1 to `runs`. Ctrl-C returns the runs that have ended.

    Args:
        problems: A list of problems, or a dict of them by label. Each is a problem, or an instance's name or
            file.
        methods: A list of methods, or a dict of them by label. Each is a name with any settings, as in "sa
            restarts=none", a parameter object such as `HSA(inner_anneals=9)`, or a dict of keywords of `solve`.
        runs: The number of runs of each method on each problem.
        **options: Keywords for every call of `solve`, such as `time` or `target`, but not `seed`. A method's
            own keywords override them.

    Returns:
        A `Study`, which prints as a table with a row for each problem and method. It has `runs`, a list with a
        dict for each run, and `plot()` and `to_dict()`.

    >>> found = study(["tai10a"], ["sa", "sa restarts=none"], runs=2, steps=1000, chains=4)
    >>> [(run["label"], run["seed"]) for run in found.runs]
    [('sa', 1), ('sa', 2), ('sa restarts=none', 1), ('sa restarts=none', 2)]
    """
    fill_study(found := Study(), problems, methods, runs, options)
    return found


def fill_study(found: Study, problems: Any, methods: Any, runs: int, options: dict[str, Any]) -> None:
    """Add each run to `found` as it ends. Settings are checked first, so that no mistake shows after hours."""
    runs, found.target = whole_number(runs, "runs", 1), options.get("target")
    if "seed" in options:
        raise InputError("a study runs the seeds 1 to runs, so it takes no seed")
    if options.get("until_all"):  # The plot then needs each chain's steps to the target.
        options = {"record": True} | options
    problems = _by_label(problems, _checked_problem, "problem")
    methods = _by_label(methods, lambda method: _checked_method(method, options), "method")
    for name, problem in problems.items():
        if found.target == "best" and best_known(problem) is None:
            raise InputError(f"the target is the best known cost, but {name} has none")
    try:
        for name, problem in problems.items():
            for label, keywords in methods.items():
                series = Series(name, label, problem.maximize, [])
                for result in repeated_runs(problem, runs, **keywords):
                    if not series.results:
                        found.series.append(series)
                    series.results.append(result)
    except KeyboardInterrupt:
        found.is_interrupted = True


def repeated_runs(
    problem: Problem | Callable[[int], Problem], seeds: int | Iterable[int], **options: Any
) -> Iterator[Result]:
    """Yield the result of `solve` for each seed. Ctrl-C raises KeyboardInterrupt.

    `seeds` is an iterable, or a number n for the seeds 1 to n. `problem` may be a function that returns the
    problem for a seed. The kernels are compiled first, so that no run begins on a slower one.
    """
    for number, seed in enumerate(range(1, seeds + 1) if isinstance(seeds, int) else seeds):
        own = problem(seed) if callable(problem) else problem
        # A back end that is named always waits for its kernels, so only "auto" needs warming up.
        if number == 0 and options.get("backend", "auto") == "auto":
            _warm_up(own, options)
        yield _uninterrupted(solve(own, seed=seed, **options))


def _by_label(given: Any, check: Callable[[Any], tuple[str, Any]], noun: str) -> dict[str, Any]:
    """Return the checked entries of a dict, a list or a single value, by label.

    `check` returns a label and a value for an entry. A dict's keys replace those labels. Elsewhere, a label
    that is empty or taken gets the entry's number.
    """
    if isinstance(given, Mapping):
        labelled = {str(label): check(each)[1] for label, each in given.items()}
    else:
        labelled = {}
        for number, each in enumerate(given if isinstance(given, list | tuple) else [given], 1):
            label, value = check(each)
            if label in labelled and isinstance(each, str):  # The same text was given twice.
                continue
            labelled[label if label and label not in labelled else f"{label or noun} {number}"] = value
    if not labelled:
        raise InputError(f"a study needs at least one {noun}")
    return labelled


def _checked_problem(given: Any) -> tuple[str, Problem]:
    """Return a problem's name and the problem, which is loaded if it is given as a name or a file."""
    problem = load(given) if isinstance(given, str | PathLike) else given
    if not isinstance(problem, Problem):
        raise InputError(f"a study takes problems, or names or files of instances, not {given!r:.40}")
    return problem.name or "", problem


def _checked_method(given: Any, options: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """Return a method's label, and all keywords of `solve` for its runs."""
    own = _keywords_in(given) if isinstance(given, str) else given
    own = dict(own) if isinstance(own, Mapping) else {"algorithm": own}
    keywords: dict[str, Any] = {"algorithm": "auto"} | options | own
    settings = {name: value for name, value in keywords.items() if name not in _OF_SOLVE}
    method = choose_method(keywords["algorithm"], settings)
    # The request is made only because that checks the budget.
    Request(method=method, **{name: keywords[name] for name in _OF_THE_BUDGET if name in keywords})
    # The label is the method's name, its changed parameters, and its own keywords.
    if isinstance(algorithm := own.pop("algorithm", None), Method):
        changed = (each.name for each in fields(algorithm) if getattr(algorithm, each.name) != each.default)
        own = {name: getattr(algorithm, name) for name in changed} | own
    texts = {
        name: ",".join(map(str, each)) if isinstance(each, list | tuple) else each
        for name, each in own.items()
    }
    name = method.name if method.is_built_in else type(method).__name__
    return " ".join([name, *(f"{name}={text}" for name, text in texts.items())]), keywords


def _keywords_in(text: str) -> dict[str, Any]:
    """Return the keywords of `solve` that text such as "sa restarts=none t-start=4500" stands for."""
    algorithm, *settings = text.split() or [""]
    keywords: dict[str, Any] = {"algorithm": algorithm}
    for setting in settings:
        name, is_equation, value = setting.partition("=")
        if not is_equation:
            raise InputError(f"{setting!r} in {text!r} is not NAME=VALUE, as in 'sa restarts=none'")
        name, parts = name.replace("-", "_"), value.split(",")
        if all(map(_NUMBER.fullmatch, parts)):
            numbers = [int(number) if number.is_integer() else number for number in map(float, parts)]
            keywords[name] = numbers if len(numbers) > 1 or name == "cooling" else numbers[0]
        else:
            keywords[name] = value
    return keywords


def _warm_up(problem: Problem, options: dict[str, Any]) -> None:
    """Compile the kernels that these options need, by a search of one step."""
    kept = {name: value for name, value in options.items() if name not in _NOT_FOR_WARMING_UP}
    kept.update(steps=1, chains=1, backend="cpu", prove=False)
    # One step may find no layout that keeps the rules. The real run raises any other error again.
    with suppress(InputError):
        _uninterrupted(solve(problem, **kept))


def _uninterrupted(result: Result) -> Result:
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result

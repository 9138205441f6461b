"""Many runs of `solve`, to compare methods or to see how much a result owes to luck."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from manychain.problems.errors import InputError
from manychain.problems.problem import Problem
from manychain.search.outcome.result import Result
from manychain.search.solve import solve

_NOT_FOR_WARMING_UP = "time", "target", "alternatives", "client", "progress", "on_progress", "on_notice"


def repeated_runs(
    problem: Problem | Callable[[int], Problem], seeds: int | Iterable[int], **options: Any
) -> Iterator[Result]:
    """A run for each seed; a number means those from 1 up to it. A function gives the problem for a seed.

    All is compiled first, so that no run begins on a slower kernel. Ctrl-C raises KeyboardInterrupt.
    """
    for number, seed in enumerate(range(1, seeds + 1) if isinstance(seeds, int) else seeds):
        own = problem(seed) if callable(problem) else problem
        if number == 0 and options.get("backend", "auto") == "auto":  # a back end that is named always waits
            _warm_up(own, options)
        yield _uninterrupted(solve(own, seed=seed, **options))


def seconds_to(result: Result, target: int | float, maximize: bool = False) -> float:
    """When the run first had this cost or a better one; infinite if it never did."""
    sign = -1 if maximize else 1
    if sign * result.cost > sign * target:  # the history may hold rounded costs
        return math.inf
    earlier = (seconds for seconds, cost, *_ in result.history if sign * cost <= sign * target)
    return min([result.found_seconds, *earlier])


def _warm_up(problem: Problem, options: dict[str, Any]) -> None:
    kept = {name: value for name, value in options.items() if name not in _NOT_FOR_WARMING_UP}
    kept.update(steps=1, chains=1, backend="cpu", prove=False)
    with suppress(InputError):  # one step may find no layout, and any other fault comes again
        _uninterrupted(solve(problem, **kept))


def _uninterrupted(result: Result) -> Result:
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result

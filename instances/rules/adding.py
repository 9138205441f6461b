"""Add to a problem what may come as files or as values."""

import os
from collections.abc import Iterable
from typing import Any

from manychain.instances.formats.solutions import read_solution
from manychain.instances.rules.layouts import read_current, read_move_costs
from manychain.instances.rules.terms import read_term
from manychain.instances.tables.labels import Reading
from manychain.problems.qap import QAP
from manychain.problems.rules.keywords import current_places, entries

SOLUTION_SUFFIXES = (".sln", ".json")


def with_costs(
    problem: QAP,
    extra: Iterable[Any] | None,
    current: Any,
    move_cost: Any,
    metric: str | None,
    reading: Reading,
) -> QAP:
    terms = [
        read_term(problem, flow, distance, metric, reading)
        for flow, distance in entries(extra, "extra", 2, "(flow, distance)")
    ]
    if not _is_path(current):
        current = None if current is None else current_places(problem, current)
    elif os.fspath(current).lower().endswith(SOLUTION_SUFFIXES):
        solution = read_solution(current, problem)
        current = solution.permutation
        for note in solution.notes:
            reading.notice(note)
    else:
        current = read_current(current, problem, reading)
    if _is_path(move_cost):
        move_cost = read_move_costs(move_cost, problem, reading)
    return problem.with_rules([], terms, current, move_cost)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)

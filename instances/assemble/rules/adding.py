"""Add capacities, sizes, rules, extra terms and today's layout to a QAP, from files or from values.

A `Reading` says how files are read, such as their decimal mark, and takes the notices for the user.
"""

import os
from collections.abc import Iterable
from typing import Any

from manychain.instances.assemble.rules.layouts import (
    read_current,
    read_move_costs,
    read_named_current,
    read_sizes,
)
from manychain.instances.assemble.rules.table import read_rule_table
from manychain.instances.assemble.rules.terms import read_term
from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import Reading
from manychain.instances.formats.solutions import read_solution
from manychain.problems.qap import QAP
from manychain.problems.rules.keywords import current_places, entries, for_each


def with_room_and_rules(
    problem: QAP, capacity: Any, sizes: Any, rules: Source | None, reading: Reading
) -> QAP:
    """Return the problem with capacities, sizes and a table of `rules`, which overrides `capacity`."""
    if _is_path(sizes):
        sizes = read_sizes(sizes, problem, reading)
    # The table gives a list of rules, and the capacities that it states, by place.
    listed, stated = ([], {}) if rules is None else read_rule_table(problem, rules, reading)
    if stated or capacity is not None or sizes is not None or problem.capacity is not None:
        # A place whose capacity is given nowhere holds 1.
        given = for_each(problem.place_labels, 1 if capacity is None else capacity, "capacity", 1)
        problem = problem.with_capacity([stated.get(*each) for each in enumerate(given)], sizes)
    return problem.with_rules(listed)


def with_costs(
    problem: QAP,
    extra: Iterable[Any] | None,
    current: Any,
    move_cost: Any,
    metric: str | None,
    directed: bool | None,
    reading: Reading,
) -> QAP:
    """Return the problem with `extra` terms, today's layout, and the price of moving from it."""
    terms = [
        read_term(problem, flow, distance, metric, directed, reading)
        for flow, distance in entries(extra, "extra", 2, "(flow, distance)")
    ]
    problem = problem.with_rules([], terms)  # first, since a solution's stated cost includes them
    if _is_path(current):
        current = _current_in(os.fspath(current), problem, reading)
    elif current is not None:
        current = current_places(problem, current)
    if _is_path(move_cost):
        move_cost = read_move_costs(move_cost, problem, reading)
    return problem.with_rules([], None, current, move_cost)


def _current_in(path: str, problem: QAP, reading: Reading) -> list[int]:
    if not path.lower().endswith((".sln", ".json")):
        return read_current(path, problem, reading)
    if path.lower().endswith(".json") and (named := read_named_current(path, problem, reading)):
        return named
    solution = read_solution(path, problem)
    for note in solution.notes:
        reading.notice(note)
    return solution.permutation


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)

"""A table with a rule in each row: its kind, and then its items, places and number."""

import os
from collections.abc import Callable
from typing import Any

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.headings import keys
from manychain.instances.cells.numbers import is_text, read_numbers
from manychain.instances.cells.opening import Source, cells_in
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import index_at, notice_unused
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed, quoted
from manychain.problems.qap import QAP
from manychain.problems.rules.keywords import pair_rule
from manychain.problems.rules.rule import PlaceRule, Rule

FORMS = {
    "allow": "an item and one or more places",
    "forbid": "an item and one or more places",
    "capacity": "a place and a number",
    "together": "two items and a distance",
    "apart": "two items and a distance",
}
_KINDS = {**{kind: kind for kind in FORMS}, "allowed": "allow", "forbidden": "forbid"}
_HEADINGS = ("rule", "rules", "kind", "type", "constraint")
_REMARKS = ("note", "notes", "comment", "comments", "reason", "why", "remark", "remarks")


def read_rule_table(
    problem: QAP, source: Source, reading: Reading
) -> tuple[list[Rule], dict[int, int | float]]:
    """Return the rules, and the capacities of the places that have one."""
    cells = _rows_of_rules(cells_in(os.fspath(source), "rules", reading).trimmed(), reading)
    rules: list[Rule] = []
    room: dict[int, int | float] = {}
    for row in range(len(cells.rows)):
        if not cells.filled(row):
            continue
        kind = _KINDS.get(label_key(cells.cell(row, 0)))
        if kind is None:
            raise cells.error(row, 0, f"{quoted(cells.cell(row, 0))} is no rule; write {', '.join(FORMS)}")
        columns = [column for column in range(1, len(cells.columns)) if cells.cell(row, column)]
        wanted = max(2, len(columns)) if kind in ("allow", "forbid") else 2 + (kind != "capacity")
        if len(columns) != wanted:
            given = listed([cells.cell(row, column) for column in columns]) or "nothing"
            raise cells.error(row, 0, f"{kind} takes {FORMS[kind]}, but is followed by {given}")
        if kind == "capacity":
            place = index_at(cells, row, columns[0], problem.place_labels)
            count = _number_at(cells, row, columns[1], reading, lambda value: _capacity(value, reading))
            if room.setdefault(place, count) != count:
                raise cells.error(row, 0, f"place {quoted(problem.place_label(place))} has two capacities")
        else:
            rules.append(_rule(problem, kind, cells, row, columns, reading))
    return rules, room


def _capacity(value: int | float, reading: Reading) -> int | float:
    if not reading.has_sizes:
        return whole_number(value, "a capacity", 0)
    if value < 0:
        raise InputError(f"a capacity must be 0 or more, not {value:g}")
    return value


def _rule(problem: QAP, kind: str, cells: Cells, row: int, columns: list[int], reading: Reading) -> Rule:
    item = index_at(cells, row, columns[0], problem.item_labels)
    if kind in ("allow", "forbid"):
        places = (index_at(cells, row, column, problem.place_labels) for column in columns[1:])
        return PlaceRule(item, tuple(places), kind == "allow")
    other = index_at(cells, row, columns[1], problem.item_labels)
    return _number_at(
        cells, row, columns[2], reading, lambda limit: pair_rule(problem, item, other, limit, kind)
    )


def _number_at(cells: Cells, row: int, column: int, reading: Reading, checked: Callable[[Any], Any]) -> Any:
    values, given = read_numbers(cells.part([row], [column]), reading.decimal)
    try:
        if is_text(cells.cell(row, column)) or not given.all():
            raise InputError(f"expected a number, not {quoted(cells.cell(row, column))}")
        return checked(values.tolist()[0][0])
    except InputError as error:
        raise cells.error(row, column, str(error)) from None


def _rows_of_rules(cells: Cells, reading: Reading) -> Cells:
    """Return the cells without a row of headings, what stands above it, and columns of remarks."""
    for row in range(min(len(cells.rows), 30)):  # Titles may stand above the headings.
        header = keys(cells.row(row))
        if header and header[0] in _KINDS:
            break
        if "rule" in header[1:] and header[0] not in _HEADINGS:
            raise cells.error(
                row, header.index("rule"), "the column of rules must come first, then their cells"
            )
        if header and header[0] in _HEADINGS:
            if row:
                reading.notice(f"{cells.source}: left out what stands above the headings")
            cells = cells.after(row)
            remarks = [column for column, key in enumerate(header) if key in _REMARKS]
            notice_unused(cells, remarks, reading)
            cells = cells.part(
                None, (each for each in range(len(cells.columns)) if each not in remarks)
            ).after(1)
            break
    if not len(cells.rows):
        reading.notice(f"{cells.source} holds no rules")
    return cells

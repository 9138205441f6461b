"""Labels in cells, and tables whose rows and columns are matched by them.

Labels match by `spelling`, which ignores stray spaces, or by `label_key`, which ignores letter case too.
*Twins* are two labels that match only in the second way, such as Saw and SAW. A workbook's cell may begin with
the mark EXACT, before a number, or FAULT, before the reason why it has no value (instances/cells/cells.py).
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from manychain.instances.cells.cells import EXACT, FAULT, Cells
from manychain.instances.cells.reading import Reading
from manychain.problems.errors import InputError
from manychain.problems.labels import (
    Labels,
    absent,
    agreement,
    label_key,
    listed,
    positions,
    quoted,
    spelling,
    suggestion,
    taken,
    twins,
)

# This matches an apostrophe that keeps a cell from being read as a formula, as in '=A1.
_GUARD = re.compile(r"(^|[;\t\r\n])'(?='*[\s\"]*[=+\-@])")


@dataclass(frozen=True)
class Table:
    source: str
    values: np.ndarray
    given: np.ndarray  # False for blanks and dashes
    rows: list[str] | None = None
    columns: list[str] | None = None
    cells: Cells | None = None  # the values' cells, while they are in the file's order

    def arranged(self, rows: list[str] | None, columns: list[str] | None) -> "Table":
        """Return the table in the order of these labels, blank where it lacks one. None keeps a side's order."""
        values, given = self.values, self.given
        sides = (self.rows, rows, len(values)), (self.columns, columns, values.shape[1])
        if any(own and wanted and own != wanted for own, wanted, _ in sides):
            order = [
                positions(own, wanted) if own and wanted else range(count) for own, wanted, count in sides
            ]
            values, given = taken(values, *order), taken(given, *order)
        return replace(self, values=values, given=given, rows=rows, columns=columns, cells=None)

    def transposed(self) -> "Table":
        return Table(self.source, self.values.T, self.given.T, self.columns, self.rows)


def notice_unused(cells: Cells, columns: list[int], reading: Reading, advice: str = "") -> None:
    if columns:
        names = [cells.cell(0, column) or cells.address(0, column) for column in columns]
        reading.notice(f"{cells.source}: left out the column{'s' * (len(names) > 1)} {listed(names)}{advice}")


def column_of_labels(cells: Cells, columns: Sequence[int], labels: Sequence[str] | None) -> int:
    """Return the first of these columns that holds the most of the labels."""
    return max(columns, key=lambda column: agreement(cells.column(column), labels))


def label_at(cells: Cells, row: int, column: int) -> str:
    cell = cells.cell(row, column)
    if cell.startswith(FAULT):
        raise cells.error(row, column, f"this {cell[1:]}")
    if not cell and cells.as_typed(row, column):  # a space as a label, as in a table of letter frequencies
        return cells.as_typed(row, column)
    if not label_key(cell).strip():
        raise cells.error(row, column, "a label is missing here")
    return " ".join(cell.removeprefix(EXACT).split())


def distinct_labels(
    cells: Cells, places: Sequence[tuple[int, int]], reading: Reading, opposite: Sequence[str] = ()
) -> list[str]:
    """Return the labels in these cells, and refuse any that stands twice.

    `opposite` has the labels on a matrix's other side. If it lacks one of two twins that are longer than a
    letter, their case is taken for a slip, and all twins count as repeats.
    """
    labels = [label_at(cells, *place) for place in places]
    pairs = twins(labels)
    is_slip = bool(opposite) and any(len(one) > 1 and not {one, other} <= {*opposite} for one, other in pairs)
    seen: dict[str, tuple[int, int]] = {}
    for label, place in zip(labels, places, strict=True):
        if (first := seen.setdefault(label_key(label) if is_slip else spelling(label), place)) != place:
            cause = f"the label {quoted(label)} is also in {cells.address(*first)}; each must stand once"
            raise cells.error(*place, cause)
    notice_odd_labels(labels, cells.source, reading)
    return labels


def notice_odd_labels(labels: Sequence[str], source: str, reading: Reading) -> None:
    if pairs := twins(labels):
        reading.notice(f"{source}: {paired(pairs)} count as different labels")
    if spaces := [label for label in labels if label.isspace()]:
        reading.notice(f"{source}: took {listed(spaces)} for a label, and not for an empty cell")


def paired(pairs: Sequence[tuple[str, str]]) -> str:
    more = f", and {len(pairs) - 6:,} more pairs" if len(pairs) > 6 else ""
    return ", ".join(f"{quoted(one)} and {quoted(other)}" for one, other in pairs[:6]) + more


def require_known(source: str, labels: list[str], kind: str, others: list[str], other_kind: str) -> None:
    """Raise InputError unless all `labels` are among the `others`. The kinds are nouns for the message."""
    if extra := absent(labels, others):
        lacking = absent(others, labels)
        hint = suggestion(extra[0], lacking) or (
            f"; nor has {quoted(lacking[0])} a {kind}" if lacking else ""
        )
        raise InputError(f"{source}: the {kind} {quoted(extra[0])} matches no {other_kind}{hint}")


def unguarded(label: str, labels: Sequence[str] | None) -> str:
    """Return a label without the apostrophe that --output puts before what a spreadsheet would run.

    The apostrophe stays unless the bare label is one of `labels`.
    """
    bare = _GUARD.sub(r"\1", label)
    return label if bare != label and absent([bare], labels or ()) else bare


def index_at(cells: Cells, row: int, column: int, labels: Labels) -> int:
    label = label_at(cells, row, column)
    try:
        return labels.index(unguarded(label, labels.texts), in_table=True)
    except InputError as error:
        raise cells.error(row, column, str(error)) from None

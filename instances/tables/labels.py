"""Labels in cells, and tables whose rows and columns are matched by them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from manychain.instances.tables.cells import EXACT, FAULT, Cells
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, quoted, suggestion

_TOTAL_WORDS = (
    "total|totals|sum|sums|grand total|row total|column total|row sum|column sum|total in|total out|total from|"
    "total to|σ|∑|summe|gesamt|gesamtergebnis|insgesamt|somme|total général|totale|totaal|suma|soma|summa|"
    "razem|celkem|итого|всего|合計|合计|总计|합계"
)
_TOTALS = frozenset(_TOTAL_WORDS.split("|"))


@dataclass(frozen=True)
class Reading:
    """The user's choices for reading tables."""

    decimal: str | None = None
    encoding: str | None = None
    notice: Callable[[str], None] = field(default_factory=lambda: lambda _: None)


@dataclass(frozen=True)
class Table:
    source: str
    values: np.ndarray
    given: np.ndarray  # False for blanks and dashes
    rows: list[str] | None = None
    columns: list[str] | None = None
    cells: Cells | None = None  # of the values, while they are in the file's order

    def arranged(self, rows: list[str] | None, columns: list[str] | None) -> "Table":
        """With these labels in this order. One that the table lacks gets blanks; None leaves a side alone."""
        values, given = self.values, self.given
        for axis, (own, wanted) in enumerate([(self.rows, rows), (self.columns, columns)]):
            if own and wanted and keys(own) != keys(wanted):
                index = {key: position for position, key in enumerate(keys(own))}
                order = np.array([index.get(key, -1) for key in keys(wanted)])
                values, given = values.take(order, axis), given.take(order, axis)
                for array in values, given:
                    array.swapaxes(0, axis)[order < 0] = 0
        return replace(self, values=values, given=given, rows=rows, columns=columns, cells=None)

    def transposed(self) -> "Table":
        return Table(self.source, self.values.T, self.given.T, self.columns, self.rows)


def keys(labels: Sequence[str]) -> list[str]:
    return [label_key(label) for label in labels]


def is_total(cell: str) -> bool:
    return label_key(cell).rstrip(":.") in _TOTALS


def label_at(cells: Cells, row: int, column: int) -> str:
    cell = cells.cell(row, column)
    if cell.startswith(FAULT):
        raise cells.error(row, column, f"this {cell[1:]}")
    if not label_key(cell):
        raise cells.error(row, column, "a label is missing here")
    return " ".join(cell.removeprefix(EXACT).split())


def distinct_labels(cells: Cells, places: Sequence[tuple[int, int]]) -> list[str]:
    labels = [label_at(cells, *place) for place in places]
    seen: dict[str, tuple[int, int]] = {}
    for label, place in zip(labels, places, strict=True):
        if (first := seen.setdefault(label_key(label), place)) != place:
            cause = f"the label {quoted(label)} is also in {cells.address(*first)}; each must stand once"
            raise cells.error(*place, cause)
    return labels


def absent(labels: Sequence[str], others: Sequence[str]) -> list[str]:
    known = set(keys(others))
    return [label for label in labels if label_key(label) not in known]


def require_same(source: str, labels: list[str], kind: str, others: list[str], other_kind: str) -> None:
    extra, lacking = absent(labels, others), absent(others, labels)
    if extra:
        hint = suggestion(extra[0], lacking) or (
            f"; nor has {quoted(lacking[0])} a {kind}" if lacking else ""
        )
        raise InputError(f"{source}: the {kind} {quoted(extra[0])} matches no {other_kind}{hint}")
    if lacking:
        raise InputError(f"{source}: the {other_kind} {quoted(lacking[0])} has no {kind}; add one")

"""Labels in cells, and tables whose rows and columns are matched by them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from manychain.instances.tables.cells import EXACT, FAULT, Cells
from manychain.problems.errors import InputError
from manychain.problems.labels import (
    absent,
    label_key,
    listed,
    positions,
    quoted,
    spelling,
    suggestion,
    taken,
    twins,
)

_TOTAL_WORDS = (
    "total|totals|sum|sums|grand total|row total|column total|row sum|column sum|total in|total out|total from|"
    "total to|σ|∑|summe|gesamt|gesamtergebnis|insgesamt|somme|total général|totale|totaal|suma|soma|summa|"
    "razem|celkem|итого|всего|合計|合计|总计|합계"
)
_TOTALS = frozenset(_TOTAL_WORDS.split("|"))
_HEADINGS = {
    "from": "from|source|src|origin|fromnodeid|von|de|van",
    "to": "to|target|tonodeid|dst|dest|destination|nach|à|vers|naar",
    "amount": "amount|flow|weight|quantity|qty|value|count|trips|volume|distance|menge|frequency|cost|rating",
    "name": "name|place|label|location|site|id",
    "x": "x|easting",
    "y": "y|northing",
    "z": "z",
    "capacity": "capacity|capacities|kapazität|capacité|capacidad",
    "size": "width|length|height|depth|area|size|seats|breite|länge|fläche",
    "unsupported": "lat|latitude|lon|lng|longitude",
}
_HEADING_OF = {word: heading for heading, words in _HEADINGS.items() for word in words.split("|")}
_QUALIFIER = re.compile(r"^(pos|position|coord|coordinate|centre|center|max|maximum|seating)[\W_]+(?=\w)")


@dataclass(frozen=True)
class Reading:
    """The user's choices for reading tables."""

    decimal: str | None = None
    encoding: str | None = None
    notice: Callable[[str], None] = field(default_factory=lambda: lambda _: None)
    closeness: Mapping[str, int | float] | None = None  # the values of letters, where not the usual ones
    has_sizes: bool = False  # so that a capacity need not be a count
    cell_size: float | None = None  # of a floor plan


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
        sides = (self.rows, rows, len(values)), (self.columns, columns, values.shape[1])
        if any(own and wanted and own != wanted for own, wanted, _ in sides):
            order = [
                positions(own, wanted) if own and wanted else range(count) for own, wanted, count in sides
            ]
            values, given = taken(values, *order), taken(given, *order)
        return replace(self, values=values, given=given, rows=rows, columns=columns, cells=None)

    def transposed(self) -> "Table":
        return Table(self.source, self.values.T, self.given.T, self.columns, self.rows)


def keys(labels: Sequence[str]) -> list[str]:
    return [label_key(label) for label in labels]


def named_columns(row: list[str]) -> dict[str, int]:
    """The columns that a row names, by the first word of each cell, as in "x (m)", or as in "centre x"."""
    found: dict[str, int] = {}
    for column, key in enumerate(keys(row)):
        if (word := re.split(r"[\W_]", _QUALIFIER.sub("", key))[0]) in _HEADING_OF:
            found.setdefault(_HEADING_OF[word], column)
    return found


def notice_unused(cells: Cells, columns: list[int], reading: Reading, advice: str = "") -> None:
    if columns:
        names = [cells.cell(0, column) or cells.address(0, column) for column in columns]
        reading.notice(f"{cells.source}: left out the column{'s' * (len(names) > 1)} {listed(names)}{advice}")


def is_total(cell: str) -> bool:
    return label_key(cell).rstrip(":.") in _TOTALS


def label_at(cells: Cells, row: int, column: int) -> str:
    cell = cells.cell(row, column)
    if cell.startswith(FAULT):
        raise cells.error(row, column, f"this {cell[1:]}")
    if not cell and cells.as_typed(row, column):
        return cells.as_typed(row, column)
    if not label_key(cell).strip():
        raise cells.error(row, column, "a label is missing here")
    return " ".join(cell.removeprefix(EXACT).split())


def distinct_labels(
    cells: Cells, places: Sequence[tuple[int, int]], reading: Reading, opposite: Sequence[str] = ()
) -> list[str]:
    """Words that differ only in letter case are a slip, unless the `opposite` side of a chart has both too."""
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
    if extra := absent(labels, others):
        lacking = absent(others, labels)
        hint = suggestion(extra[0], lacking) or (
            f"; nor has {quoted(lacking[0])} a {kind}" if lacking else ""
        )
        raise InputError(f"{source}: the {kind} {quoted(extra[0])} matches no {other_kind}{hint}")

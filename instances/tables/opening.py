"""The cells or the numbers in a file, by its suffix."""

import os
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from typing import Any

import numpy as np

from manychain.instances.formats.npy import npy_matrix
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.closeness import closeness_values
from manychain.instances.tables.finding import ranges_of_tables, without_size_line, without_titles
from manychain.instances.tables.labels import Reading, Table, label_at
from manychain.instances.tables.numbers import DECIMALS
from manychain.instances.tables.text import text_cells
from manychain.instances.tables.xlsx import workbook_cells
from manychain.instances.text import shown
from manychain.problems.checks import finite_number
from manychain.problems.errors import InputError, Notify, warn
from manychain.problems.labels import Labels, absent

Source = str | PathLike[str]
_WORKBOOK = re.compile(r"(.*?\.xls[xm])(?:[:#!](.*))?", re.IGNORECASE | re.DOTALL)
_GUARD = re.compile(r"(^|[;\t\r\n])'(?='*[\s\"]*[=+\-@])")
_MOST_CELLS_SEARCHED = 2**20
_UNREAD = (".xls", ".xlsb", ".ods", ".numbers")


def reading_of(
    decimal: str | None,
    encoding: str | None,
    on_notice: Notify | None,
    closeness: str | Mapping[str, Any] | None = None,
    cell_size: float | None = None,
) -> Reading:
    """Each notice is given once, though a file may be looked at more often."""
    require_choice("decimal", decimal, DECIMALS)
    values = None if closeness is None else closeness_values(closeness)
    if cell_size is not None and not 1e-12 <= finite_number(cell_size, "the cell size") <= 1e12:
        raise InputError(f"the cell size must lie between 1e-12 and 1e12, and is {cell_size}")
    told: set[str] = set()

    def notice(text: str) -> None:
        if text not in told:
            told.add(text)
            (on_notice or warn)(text)

    return Reading(decimal, encoding, notice, values, cell_size=cell_size)


def require_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"--{flag} must be {' or '.join(choices)}, not {value!r}")


def names_workbook(path: str) -> bool:
    return bool(_WORKBOOK.fullmatch(path))


def is_text_file(path: str) -> bool:
    return not _WORKBOOK.fullmatch(path) and not path.lower().endswith((".npy", ".npz", *_UNREAD))


def cells_in(source: str, role: str, reading: Reading, text: str | None = None) -> Cells:
    if match := _WORKBOOK.fullmatch(source):
        if match[2] is None or not os.path.exists(source):
            return workbook_cells(match[1], match[2] or "", role)
    elif source.lower().endswith(_UNREAD):
        raise InputError(f"{shown(source)}: this format is not read; save the table as .xlsx or CSV")
    return text_cells(source, role, reading, text)


@contextmanager
def opened(source: Source, role: str, reading: Reading, text: str | None = None) -> Iterator[Cells | Table]:
    """What a file holds. Give its `text` if that was read already, since a pipe can be read only once.

    An error in reading it gains a word on ranges, if the cause may be several tables.
    """
    path = os.fspath(source)
    if path.lower().endswith(".npy"):
        values = npy_matrix(path)
        yield Table(shown(path), values, np.ones(values.shape, bool))
        return
    cells = cells_in(path, role, reading, text)
    try:
        yield cells
    except InputError as error:
        is_small = len(cells.rows) * len(cells.columns) <= _MOST_CELLS_SEARCHED
        if not is_small or len(ranges := ranges_of_tables(cells)) < 2:
            raise
        advice = "save each in a file of its own"
        if cells.separator is None:
            advice = f"name the range of one, as in '{cells.source}!{ranges[0]}'"
        raise InputError(
            f"{error}. There seem to be several tables here, in {' and '.join(ranges[:4])}; {advice}"
        ) from None


def table_among(cells: Cells, reading: Reading) -> Cells:
    """Without what stands above and below the table."""
    cells = without_titles(cells, reading)
    rest = without_size_line(cells, reading)
    return cells if rest is cells else without_titles(rest, reading)


def unguarded(label: str, labels: Sequence[str] | None) -> str:
    """Without the apostrophe that --output puts before what a spreadsheet would run."""
    bare = _GUARD.sub(r"\1", label)
    return label if bare != label and absent([bare], labels or ()) else bare


def index_at(cells: Cells, row: int, column: int, labels: Labels) -> int:
    label = label_at(cells, row, column)
    try:
        return labels.index(unguarded(label, labels.texts), in_table=True)
    except InputError as error:
        raise cells.error(row, column, str(error)) from None

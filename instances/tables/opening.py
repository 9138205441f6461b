"""The cells or the numbers in a file, by its suffix."""

import os
import re
from collections.abc import Collection, Sequence
from os import PathLike

import numpy as np

from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import without_titles
from manychain.instances.tables.labels import Reading, Table, absent, require_same
from manychain.instances.tables.npy import npy_matrix
from manychain.instances.tables.numbers import DECIMALS
from manychain.instances.tables.text import text_cells
from manychain.instances.tables.xlsx import workbook_cells
from manychain.instances.text import shown
from manychain.problems.errors import InputError, Notify, ignore

Source = str | PathLike[str]
_WORKBOOK = re.compile(r"(.*?\.xls[xm])(?:[:#!](.*))?", re.IGNORECASE | re.DOTALL)
_GUARD = re.compile(r"^'(?='*[=+\-@])")
_UNREAD = (".xls", ".xlsb", ".ods", ".numbers")


def reading_of(decimal: str | None, encoding: str | None, on_notice: Notify | None) -> Reading:
    require_choice("decimal", decimal, DECIMALS)
    return Reading(decimal, encoding, on_notice or ignore)


def require_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"--{flag} must be {' or '.join(choices)}, not {value!r}")


def is_text_file(path: str) -> bool:
    return not _WORKBOOK.fullmatch(path) and not path.lower().endswith((".npy", *_UNREAD))


def cells_in(source: str, role: str, reading: Reading) -> Cells:
    if match := _WORKBOOK.fullmatch(source):
        if match[2] is None or not os.path.exists(source):
            return workbook_cells(match[1], match[2] or "", role)
    elif source.lower().endswith(_UNREAD):
        raise InputError(f"{shown(source)}: this format is not read; save the table as .xlsx or CSV")
    return text_cells(source, reading)


def opened(source: Source, role: str, reading: Reading) -> Cells | Table:
    path = os.fspath(source)
    if path.lower().endswith(".npy"):
        values = npy_matrix(path)
        return Table(shown(path), values, np.ones(values.shape, bool))
    return without_titles(cells_in(path, role, reading), reading)


def square(table: Table) -> Table:
    """With the columns in the order of the rows, and the labels of either on both."""
    if table.rows and table.columns:
        require_same(table.source, table.rows, "row", table.columns, "column")
    height, width = table.values.shape
    if height != width:
        raise InputError(
            f"{table.source}: the table must be square, but has {height} rows and {width} columns of numbers"
        )
    labels = table.rows or table.columns
    return table.arranged(labels, labels)


def unguarded(label: str, labels: Sequence[str] | None) -> str:
    """Without the apostrophe that --output puts before what a spreadsheet would run."""
    bare = _GUARD.sub("", label)
    return label if bare != label and absent([bare], labels or ()) else bare

"""The cells of a file, from the reader that its suffix names."""

import os
import re
from os import PathLike

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.reading import Reading
from manychain.instances.cells.text import text_cells
from manychain.instances.cells.xlsx import workbook_cells
from manychain.instances.text import shown
from manychain.problems.errors import InputError

Source = str | PathLike[str]
# This captures a workbook's path, and any sheet named after it, as in plant.xlsx:Flows.
_WORKBOOK = re.compile(r"(.*?\.xls[xm])(?:[:#!](.*))?", re.IGNORECASE | re.DOTALL)
_UNREAD = (".xls", ".xlsb", ".ods", ".numbers")


def names_workbook(path: str) -> bool:
    return bool(_WORKBOOK.fullmatch(path))


def is_text_file(path: str) -> bool:
    return not _WORKBOOK.fullmatch(path) and not path.lower().endswith((".npy", ".npz", *_UNREAD))


def cells_in(source: str, role: str, reading: Reading, text: str | None = None) -> Cells:
    """Return a file's cells. `role` is what it is read for, such as "flow", and picks among its tables."""
    if match := _WORKBOOK.fullmatch(source):
        if match[2] is None or not os.path.exists(source):  # A file may itself be named a.xlsx#1.csv.
            return workbook_cells(match[1], match[2] or "", role)
    elif source.lower().endswith(_UNREAD):
        raise InputError(f"{shown(source)}: this format is not read; save the table as .xlsx or CSV")
    return text_cells(source, role, reading, text)

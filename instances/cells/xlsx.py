"""Cells from a sheet of an .xlsx workbook.

A *role* is what the file is read for, such as "flow". A *wall* is a cell "#" of a floor plan. A row is kept as
one string, with BETWEEN between its cells, and a cell without a usable value holds FAULT and the reason.
`spaced` collects the cells whose outer spaces may matter. cells.py defines these three.
"""

import copy
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import repeat
from typing import Any, BinaryIO

from manychain.instances.cells.cells import (
    BETWEEN,
    FAULT,
    MAX_COLUMNS,
    Cells,
    Spaced,
    column_letters,
    stripped,
)
from manychain.instances.cells.numbers import number_cell
from manychain.instances.text import MAX_BYTES, shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import MOST_CELLS
from manychain.problems.labels import label_key, quoted

MAX_PACKING = 100  # unpacked size over packed size; tables of numbers have 5 to 15
_SMALL_BYTES = 2**23  # up to this unpacked size, MAX_PACKING does not apply
_MAX_WHOLE_PART_BYTES = 2**26  # every part but a sheet is parsed in one piece
_LAST_ROW = 2**20
_OF_PLACES = ("places", "plan", "floor plan")  # other names for the sheet of distances
_RANGE = re.compile(r"(?:(.*)!)?\$?([A-Z]{1,3})\$?([1-9]\d{0,6}):\$?([A-Z]{1,3})\$?([1-9]\d{0,6})", re.I)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')
_FARTHEST_WALL = 1024  # rows or columns; a whole row of a sheet may be merged
_FORMULA = re.compile(rb"[<:]f[ >/]")  # the XML tag <f>, with or without a namespace


def workbook_cells(path: str, selection: str, role: str) -> Cells:
    """Return the cells in `Sheet`, `Sheet!B2:H8` or `B2:H8`. The default sheet is the one named for `role`."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"{shown(path)}: workbooks need openpyxl; run `pip install openpyxl defusedxml`"
        ) from None
    name, bounds = _parsed(selection)
    try:
        with open(path, "rb") as file, ExitStack() as stack, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern features that hold no values.

            def book(values: bool) -> Any:
                opened = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
                return stack.enter_context(closing(opened))

            has_formulas = _inspect(file, shown(path))
            sheet = _chosen_sheet(book(values=True), name, role, shown(path))
            formulas = book(values=False)[sheet.title] if has_formulas else None
            source = shown(f"{path}:{sheet.title}")
            spaced: Spaced = {}
            cells = Cells.of(source, _rows(sheet, formulas, bounds, source, spaced), None, spaced)
            if role in ("distance", "coordinates"):
                cells = _with_merged_walls(cells, sheet, bounds)
            return cells.after(0, bounds.get("min_col", 1) - 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{shown(path)}: no such file") from None
    except Exception as error:  # zipfile, the XML parser and openpyxl raise a dozen kinds on a damaged file
        cause = getattr(error, "strerror", None) or "it is damaged, has a password, or is of another format"
        raise InputError(f"{shown(path)}: cannot read this as an .xlsx workbook: {cause}") from None


def _with_merged_walls(cells: Cells, sheet: Any, bounds: dict[str, int]) -> Cells:
    """Return the cells with each merged wall filled in, since a workbook stores only its top left cell."""
    from openpyxl.utils import range_boundaries

    if not any("#" in row for row in cells.rows) or len(cells.rows) * len(cells.columns) > MOST_CELLS:
        return cells
    rows = {line: cells.row(row) for row, line in enumerate(cells.lines)}
    last_column, last_line = bounds.get("max_col", _FARTHEST_WALL), bounds.get("max_row", _FARTHEST_WALL)
    with sheet._get_source() as text:  # openpyxl tells of merged cells only if it loads all of a sheet
        merged = _MERGED.findall(text.read())
    for address in merged:
        left, top, right, bottom = range_boundaries(address.decode())
        if set("".join(rows.get(top, [])[left - 1 : left])) == {"#"}:
            right = min(right, max(left, last_column))
            for line in range(top, min(bottom, last_line) + 1):
                row = rows.setdefault(line, [])
                row += [""] * (right - len(row))
                row[left - 1 : right] = "#" * (right - left + 1)
    return Cells.of(
        cells.source, ((line, BETWEEN.join(rows[line])) for line in sorted(rows)), None, {**cells.spaced}
    )


def _parsed(selection: str) -> tuple[str, dict[str, int]]:
    from openpyxl.utils import column_index_from_string

    if not (match := _RANGE.fullmatch(selection)):
        return selection, {}
    left, right = sorted(column_index_from_string(letters) for letters in match.group(2, 4))
    top, bottom = sorted(int(digits) for digits in match.group(3, 5))
    return match[1] or "", {"min_col": left, "max_col": right, "min_row": top, "max_row": bottom}


def _inspect(file: BinaryIO, source: str) -> bool:
    """Refuse a workbook that unpacks to too much, and return whether it may hold formulas."""
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        whole = [p.file_size for p in parts if p.filename.endswith(".xml") and "sheets/" not in p.filename]
        if (
            unpacked > min(MAX_BYTES, max(_SMALL_BYTES, MAX_PACKING * file.seek(0, 2)))
            or sum(whole) > _MAX_WHOLE_PART_BYTES
        ):
            raise InputError(
                f"{source}: the workbook unpacks to {unpacked >> 20} MiB; the limits are {MAX_BYTES >> 20} MiB, "
                f"{MAX_PACKING} times its size, and {_MAX_WHOLE_PART_BYTES >> 20} MiB of text and styles; "
                "save the table as CSV"
            )
        has_formulas = False
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            longer = copy.copy(part)
            longer.file_size += 1  # so that a part which understates its size fails its checksum
            with archive.open(longer) as stream:
                tail = b""
                while block := stream.read(2**20):
                    has_formulas = has_formulas or bool(_FORMULA.search(tail + block))
                    tail = block[-2:]
                if stream.tell() > part.file_size:
                    raise zipfile.BadZipFile
        return has_formulas


def _chosen_sheet(book: Any, name: str, role: str, source: str) -> Any:
    sheets = book.worksheets
    if name:
        found = [
            sheet for sheet in sheets if label_key(sheet.title) in map(label_key, (name, name.strip("'")))
        ]
    else:
        found = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        if len(found) > 1:
            named = [sheet for sheet in found if label_key(sheet.title) in (role, f"{role}s")]
            drawn = [sheet for sheet in found if role == "distance" and label_key(sheet.title) in _OF_PLACES]
            found = named or drawn or [sheet for sheet in found if _may_hold_table(sheet)]
    if len(found) == 1:
        return found[0]
    cause = f"there is no sheet {quoted(name)}" if name else f"name the sheet, as in {source}:SHEET"
    raise InputError(f"{source}: {cause}; its sheets are {', '.join(quoted(s.title) for s in sheets[:20])}")


def _may_hold_table(sheet: Any) -> bool:
    """Return whether some row of a sheet has several filled cells, as lines of prose do not."""
    sheet.reset_dimensions()
    rows = sheet.iter_rows(max_row=1000, max_col=1000, values_only=True)
    return any(len(row) - row.count(None) > 1 for row in rows)


def _rows(
    sheet: Any, formulas: Any, bounds: dict[str, int], source: str, spaced: Spaced
) -> Iterator[tuple[int, str]]:
    """Yield each filled row with its number. `formulas` is None, or the same sheet read as formulas."""
    for view in filter(None, (sheet, formulas)):
        view.reset_dimensions()  # the stated ones are often wrong, and every row would be padded to them
    written = formulas.iter_rows(**bounds, values_only=True) if formulas else repeat(())
    margin = [""] * (bounds.get("min_col", 1) - 1)
    allowance = 2**22  # empty cells still allowed; they cost time, but no room in the file
    for line, (row, entries) in enumerate(zip(sheet.iter_rows(**bounds), written, strict=False)):
        line += bounds.get("min_row", 1)
        if line > _LAST_ROW:
            break
        if not row:
            continue
        texts = ["" if cell.value is None else _text(cell) for cell in row]
        # A formula without a value was never computed, unless its type says that the result is empty text.
        for column, entry in enumerate(entries):
            if entry is not None and row[column].value is None and row[column].data_type != "str":
                texts[column] = (
                    f"{FAULT}is a formula with no saved result; open the workbook and save it again"
                )
        packed = stripped(line, margin + texts, spaced)
        packed = packed if bounds else packed.rstrip(BETWEEN)
        # Every cell uses up the allowance, and a row that holds anything earns a full row's worth.
        allowance += MAX_COLUMNS * (len(texts) > texts.count("")) - len(texts)
        if packed.count(BETWEEN) >= MAX_COLUMNS or allowance < 0:
            far = column_letters(max(packed.count(BETWEEN), len(texts) - 1))
            raise InputError(
                f"{source}, cell {far}{line}: the sheet reaches too far; clear the cells outside the table, "
                f"or name its range, as in {source}!A1:H8"
            )
        if packed:
            yield line, packed


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "e":
        return f"{FAULT}holds the error {quoted(str(value))}; mend its formula"
    if isinstance(value, str):
        return value
    if isinstance(value, int | float):
        return number_cell(value)
    return f"{FAULT}holds a date or time ({value}); format the cell as a number or text, and type it again"

"""Finding the table among titles, footnotes, margins and named totals."""

from dataclasses import replace

from manychain.instances.tables.cells import BETWEEN, FAULT, Cells
from manychain.instances.tables.labels import Reading, is_total, keys
from manychain.instances.tables.numbers import is_text
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, quoted

_MOST_TITLES = 30


def without_titles(cells: Cells, reading: Reading) -> Cells:
    """Without the prose above and below the table. Empty rows and columns stay."""
    rows = [row for row, text in enumerate(cells.rows) if text.strip(BETWEEN)]
    prose = {row for row in rows if cells.rows[row].startswith("# ") and len(cells.filled(row)) == 1}
    rows = [row for row in rows if row not in prose]
    head = [cells.filled(row) for row in rows[:_MOST_TITLES]]
    start = next((row for row in range(len(head)) if not _is_title(head[row], head[row + 1 :])), None)
    if start is None:
        raise InputError(f"{cells.source}: found no table of numbers")
    prose.update(rows[:start])
    header = set(keys(head[start]))
    for row in reversed(rows[start + 1 :]):
        filled = cells.filled(row)
        if len(filled) > 1 or not is_text(filled[0]) or label_key(filled[0]) in header:
            break
        reading.notice(f"{cells.source}: ignored {quoted(filled[0])} below the table")
        prose.add(row)
    return cells.part(row for row in range(len(cells.rows)) if row not in prose)


def _is_title(row: list[str], below: list[list[str]]) -> bool:
    if len(row) == 1:
        return is_text(row[0]) or row[0].startswith(FAULT)
    if not is_text(row[0]) or not below:
        return False
    if len(row) > 2 and any(set(keys(row)) >= names for names in ({"from", "to"}, {"x", "y"})):
        return False
    if any(len(later) > len(row) and all(map(is_text, later)) for later in below):
        return True
    if all(map(is_text, row)):  # words that are too few for a header, or that have a header below them
        return len(row) < len(below[0]) - 2 or (len(below[0]) >= len(row) and all(map(is_text, below[0])))
    return len(row) == 2 and len(below[0]) > 1 and all(map(is_text, below[0]))  # such as: Year, 2024


def bare_table(cells: Cells) -> Cells:
    """Without empty rows and columns, and without a caption such as From beside the rows' labels."""
    cells = cells.trimmed()
    if min(cells.shape) > 2:
        side = list(filter(None, cells.column(0)[1:]))
        if len(side) == 1 and is_text(side[0]) and not is_total(side[0]) and not cells.cell(0, 0):
            cells = cells.after(0, 1).trimmed()
    return _with_corner(_with_labels_at_left(_without_units(cells)))


def _without_units(cells: Cells) -> Cells:
    """Without a second row of the header, which has words but no label."""
    if len(cells.rows) < 3 or cells.cell(1, 0) or not all(map(is_text, cells.filled(0))):
        return cells
    if not any(map(is_text, cells.column(0)[2:3])):  # then the row may be data, with a blank diagonal
        return cells
    units = [cell for cell in cells.filled(1) if cell != "-"]
    return cells.part([0, *range(2, len(cells.rows))]) if all(map(is_text, units)) else cells


def _with_labels_at_left(cells: Cells) -> Cells:
    if min(cells.shape) < 3 or not is_text(cells.cell(1, -1)) or is_text(cells.cell(1, 0)):
        return cells
    is_mirror_image = set(keys(cells.column(-1)[1:])) == set(keys(cells.row(0)[:-1]))
    return cells.part(columns=range(-1, len(cells.columns) - 1)) if is_mirror_image else cells


def _with_corner(cells: Cells) -> Cells:
    """R, and text lined up with spaces, leave the corner out, so the header is one cell short."""
    if min(cells.shape) < 2 or not cells.is_short(0):
        return cells
    top, left = cells.row(0)[:-1], cells.column(0)[1:]
    all_words = all(map(is_text, top + left)) and not is_text(cells.cell(1, 1))
    if all(top) and (all_words or set(keys(top)) == set(keys(left))):
        return replace(cells, rows=[BETWEEN + cells.rows[0], *cells.rows[1:]])
    return cells


def without_named_totals(cells: Cells, reading: Reading) -> Cells:
    rows = [row for row, cell in enumerate(cells.column(0)) if row and is_total(cell)]
    columns = [column for column, cell in enumerate(cells.row(0)) if column and is_total(cell)]
    if not rows and not columns:
        return cells
    places = [cells.address(row, 0) for row in rows] + [cells.address(0, column) for column in columns]
    reading.notice(f"{cells.source}: left out the totals named in {' and '.join(places[:4])}")
    height, width = cells.shape
    cells = cells.part(sorted({*range(height)} - {*rows}), sorted({*range(width)} - {*columns}))
    return cells.part(row for row in range(len(cells.rows)) if row or cells.filled(0)).trimmed()


def without_remarks(cells: Cells, reading: Reading) -> Cells:
    """Without a last column of words, beside a table whose rows and columns have the same labels."""
    if min(cells.shape) < 3 or set(keys(cells.row(0)[1:-1])) != set(keys(cells.column(0)[1:])):
        return cells
    if cells.shape[1] != cells.shape[0] + 1 or not all(map(is_text, filter(None, cells.column(-1)))):
        return cells
    reading.notice(f"{cells.source}: left out the remarks in the column of {cells.address(0, -1)}")
    return cells.part(columns=range(len(cells.columns) - 1))

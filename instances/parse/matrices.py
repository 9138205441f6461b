"""A table as a matrix: which sides have labels, whether it ends in sums, and what it leaves out.

A *frame* is a table without its titles, but with its empty rows and columns. The *corner* is its top left cell.
`top` and `left` say whether the first row and column are labels, and also serve as counts of 0 or 1.
A *run* is consecutive whole numbers, and a *chart* is a labelled matrix of flows. `given` marks the cells that
are not blank.
"""

from dataclasses import replace

import numpy as np

from manychain.instances.cells.cells import BETWEEN, Cells
from manychain.instances.cells.numbers import is_nothing, is_text, read_numbers
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.finding import bare_table, without_named_totals, without_remarks
from manychain.instances.parse.labels import Table, distinct_labels, require_known
from manychain.problems.errors import InputError
from manychain.problems.frames import lacking
from manychain.problems.labels import absent, is_slip, listed, positions, quoted
from manychain.problems.matrices import MAX_SIZE, largest


def read_matrix(frame: Cells, reading: Reading, shape: tuple[int, int] | None = None) -> Table:
    """Return the matrix in `frame`. It is expected to be square, or to have `shape` either way round."""
    cells = without_remarks(without_named_totals(bare_table(frame, reading), reading), reading)
    if not all(cells.shape):
        raise InputError(f"{cells.source}: found no table of numbers")
    top, left = _labelled_sides(cells, reading, shape)
    if not top and not left:
        cells = _unlabelled_extent(cells, frame, shape)
    elif top != left and not shape:
        cells = _half_labelled_extent(cells, frame, top)
    body = cells.after(top, left)
    if not all(body.shape):
        raise InputError(f"{cells.source}: found no table of numbers")
    if max(body.shape) > MAX_SIZE + 1:
        raise InputError(f"{cells.source}: the table is larger than the limit of {MAX_SIZE} items or places")
    values, given = read_numbers(body, reading.decimal)
    _require_whole_rows(body, given)
    height, width = _without_sums(values, given, shape)
    if (height, width) != values.shape:
        reading.notice(f"{cells.source}: left out the last row or column, or both, as sums of the others")
    above, beside = (cells.row(0)[1:], cells.column(0)[1:]) if top and left and not shape else ([], [])
    # The corner holds a row's label that the top row lacks, so the top row seems to begin a cell too early.
    if cells.cell(0, 0) in {*beside} - {*above, ""}:
        cause = "this label stands in the corner; leave the corner empty, and write 0 in the blanks"
        raise cells.error(0, 0, cause)
    rows = distinct_labels(cells, [(top + row, 0) for row in range(height)], reading, above) if left else None
    columns = (
        distinct_labels(cells, [(0, left + at) for at in range(width)], reading, beside) if top else None
    )
    return Table(cells.source, values[:height, :width], given[:height, :width], rows, columns, body)


def has_empty_diagonal(cells: Cells) -> bool:
    return all(map(is_nothing, _diagonal(cells)))


def _diagonal(cells: Cells) -> list[str]:
    return [cells.cell(index, index) for index in range(min(cells.shape))]


def _fits(height: int, width: int, shape: tuple[int, int] | None) -> bool:
    return height == width if shape is None else shape in ((height, width), (width, height))


def _labelled_sides(cells: Cells, reading: Reading, shape: tuple[int, int] | None) -> tuple[bool, bool]:
    """Return whether the top row and the left column are labels. For numbers, mainly the shape decides."""
    height, width = cells.shape
    corner, *first_row = cells.row(0)
    first_column = cells.column(0)[1:]
    top, left = _are_words(first_row), _are_words(first_column)
    is_open = not corner or is_text(corner)
    if top and left:
        return True, True
    # One side has words. Numbers on the other are labels too if the corner is blank, as in ",1,2" above
    # "Saw,0,5", or if they are distinct and only then does the shape fit.
    if top or left:
        fits_alone = _fits(height - top, width - left, shape)
        numbers = first_column if top else first_row
        both = is_open and _are_distinct(numbers) and (not corner or _fits(height - 1, width - 1, shape))
        return (True, True) if (both and not fits_alone) or not corner else (top, left)
    # Both sides have numbers, as in "id,1,2" above "1,0,5" and "2,5,0".
    if is_open and _are_distinct(first_row) and _are_distinct(first_column):
        if corner or (shape and not _fits(height, width, shape)):
            return True, True
        if not shape and _numbers_are_labels(cells, reading):
            return True, True
    if not _fits(height, width, shape):
        # One row or column too many may be labels, as in "1,2" above "0,5" and "5,0".
        for top, left, numbers in (True, False, [corner, *first_row]), (False, True, [corner, *first_column]):
            if (
                _fits(height - top, width - left, shape)
                and _are_distinct(numbers)
                and (_is_run(numbers) or (not shape and has_empty_diagonal(cells.after(top, left))))
                and not _is_only_data(cells, reading, shape, _is_run(numbers))
            ):
                reading.notice(f"{cells.source}: took the first {'row' if top else 'column'} for labels")
                return top, left
    return False, False


def _is_only_data(cells: Cells, reading: Reading, shape: tuple[int, int] | None, is_run: bool) -> bool:
    """Return whether a spare row or column is better explained by sums, or by a lost one, than as labels."""
    if not is_run and has_empty_diagonal(cells):
        return True
    return _without_sums(*read_numbers(cells, reading.decimal), shape) != cells.shape


def _are_words(cells: list[str]) -> bool:
    """Return whether the cells are labels in words. One word among repeated numbers is a slip in the data."""
    words = sum(map(is_text, cells))
    return words > 1 or (words == 1 and _are_distinct(cells))


def _are_distinct(cells: list[str]) -> bool:
    cells = cells[:-1] if len(cells) > 2 and not cells[-1] else cells  # totals may go without a label
    return bool(cells) and all(cells) and len(set(cells)) == len(cells)


def _is_run(cells: list[str]) -> bool:
    """Return whether distinct cells are consecutive whole numbers, in any order."""
    numbers = sorted(int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10)
    return len(numbers) == len(cells) and numbers[-1] - numbers[0] == len(cells) - 1


def _numbers_are_labels(cells: Cells, reading: Reading) -> bool:
    """Return whether distinct numbers beside and below a blank corner are labels; raise if that is unclear."""
    first_row, first_column = cells.row(0)[1:], cells.column(0)[1:]
    if set(first_row) != set(first_column):
        fewer, more = sorted((first_row, first_column), key=len)
        if {*fewer} < {*more} and _is_run(more) and len(fewer) > 2:
            return True  # a chart that lacks rows or columns
        # A matrix with a blank diagonal has nothing on it; the labels that differ are reported.
        is_mostly_shared = 2 * len({*first_row} & {*first_column}) >= len(first_row)
        return (any if is_mostly_shared else all)(_diagonal(cells)[1:])
    if any(_diagonal(cells)) or first_row != first_column:
        return True
    # With a blank diagonal, ",1,2" above "1,,5" and "2,5," is a labelled 2 × 2 matrix, or a bare 3 × 3 one.
    size = len(first_row)
    is_symmetric = all(cells.row(index) == cells.column(index) for index in range(min(size, 8)))
    is_line = cells.row(1)[2:] == first_row[:-1]  # places in a line are 1, 2, 3 ... apart
    if not is_symmetric or (_is_run(first_row) and not is_line and (size > 3 or len(first_row[0]) > 2)):
        reading.notice(f"{cells.source}: took the first row and column for labels")
        return True
    cause = (
        "the first row and column may be labels or data; type a word here if they are labels, and 0 if not"
    )
    raise cells.error(0, 0, cause)


def _unlabelled_extent(cells: Cells, frame: Cells, shape: tuple[int, int] | None) -> Cells:
    """Return `frame` if its empty rows and columns are items with blank cells, and `cells` if they are not."""
    diagonal = _diagonal(cells)
    is_empty = has_empty_diagonal(cells)
    # A packed row has BETWEEN between its cells, so a doubled BETWEEN marks a blank cell.
    has_blanks = any(2 * BETWEEN in BETWEEN + cells.packed(row) + BETWEEN for row in range(len(cells.rows)))
    if shape:
        return frame if not _fits(*cells.shape, shape) and frame.shape == shape else cells
    if (is_empty and all(diagonal)) or (not has_blanks and len(diagonal) > 1):
        return cells
    # The rows ",5," and ",," and ",," are three items with one flow, though trimming leaves a single cell.
    is_whole_frame = frame.shape != cells.shape and _fits(*frame.shape, None) and not any(_diagonal(frame))
    if is_whole_frame and not (is_empty and _fits(*cells.shape, None)):
        return frame
    # Trimming may have lost an item if it took a column from the middle, or if a far corner is blank.
    has_gaps = cells.columns[-1] - cells.columns[0] >= len(cells.columns)
    is_corner_blank = not cells.cell(0, -1) or not cells.cell(-1, 0)
    if has_blanks and (is_whole_frame or has_gaps or (not is_empty and is_corner_blank)):
        cause = (
            "without labels, blank cells leave the table's extent open; add labels, or write 0 in the blanks"
        )
        raise cells.error(0, 0, cause)
    return cells


def _half_labelled_extent(cells: Cells, frame: Cells, top: bool) -> Cells:
    """Return `frame` if trimming it lost blank rows or columns on the side without labels, else `cells`."""
    body = cells.after(top, not top)
    if not _fits(*body.shape, None):
        whole = frame.after(top, not top)
        return frame if _fits(*whole.shape, None) and not any(_diagonal(whole)) else cells
    if not has_empty_diagonal(body) and not (body.cell(0, -1) and body.cell(-1, 0)):
        raise body.error(
            0, 0, "blank cells leave the table's extent open; label both sides, or write 0 in them"
        )
    return cells


def _require_whole_rows(body: Cells, given: np.ndarray) -> None:
    """Refuse a short line, unless it is part of a triangle or the table uses blanks elsewhere."""
    short = [row for row in range(len(given)) if body.is_short(row)]
    if not short or (len(short) > 1 and not np.triu(given, 1).any()):
        return
    whole = sorted({*range(len(given))} - {*short})
    uses_blanks = body.separator != " " and any("" in body.row(row)[:-1] for row in whole)
    if not uses_blanks or len(whole) < 2:
        cause = "this line has fewer cells than others; look for a lost or a stray separator, or fill in 0"
        raise body.error(short[0], -1, cause)


def _without_sums(values: np.ndarray, given: np.ndarray, shape: tuple[int, int] | None) -> tuple[int, int]:
    """Return the height and width of the values without a last row or column that sums the others."""
    height, width = values.shape
    if min(height, width) < 2 or (shape and _fits(height, width, shape)):
        return height, width
    if _fits(height - 1, width, shape) and height > 2 and _ends_in_sums(values):
        return height - 1, width
    if _fits(height, width - 1, shape) and width > 2 and _ends_in_sums(values.T):
        return height, width - 1
    if _fits(height - 1, width - 1, shape) and min(height, width) > 2:
        # An item's own cell is 0, or blank like the others'; the corner of totals is neither.
        if given[-1, -1]:
            are_totals = values[-1, -1] != 0 and _ends_in_sums(values) and _ends_in_sums(values.T)
        else:
            is_marked = shape is not None or given.diagonal()[:-1].all()
            are_totals = is_marked and _ends_in_sums(values[:, :-1]) and _ends_in_sums(values.T[:, :-1])
        if are_totals:
            return height - 1, width - 1
    return height, width


def _ends_in_sums(values: np.ndarray) -> bool:
    slack = 1e-12 * largest(values) if values.dtype != object else 0
    try:
        return bool(values[-1].any() and (abs(values[:-1].sum(axis=0) - values[-1]) <= slack).all())
    except OverflowError:
        return False


def square(table: Table) -> Table:
    """Return a square table with its columns in the order of its rows, and the same labels on both."""
    if table.rows and table.columns:
        require_known(table.source, table.rows, "row", table.columns, "column")
        require_known(table.source, table.columns, "column", table.rows, "row")
    height, width = table.values.shape
    if height != width:
        raise InputError(
            f"{table.source}: the table must be square, but has {height} rows and {width} columns of numbers"
        )
    labels = table.rows or table.columns
    return table.arranged(labels, labels)


def with_every_item(table: Table, reading: Reading) -> Table:
    """Add the column that a chart lacks for an item that only sends, and the row of one that only receives."""
    if not table.rows or not table.columns:
        return table
    no_row, no_column = absent(table.columns, table.rows), absent(table.rows, table.columns)
    if not (no_row or no_column) or is_slip(table.rows, table.columns):
        return table
    if len(no_row) == len(table.columns):
        raise InputError(
            f"{table.source}: no row is labelled as a column is ({listed(table.rows, 2)}; "
            f"{listed(table.columns, 2)}); a chart needs the same labels on both sides, and a list the "
            "columns from, to and amount"
        )
    if len(labels := table.rows + no_row) > MAX_SIZE:
        raise InputError(f"{table.source}: the table is larger than the limit of {MAX_SIZE} items or places")
    reading.notice(f"{table.source} has {lacking(no_row, no_column)}; what is missing counts as 0")
    return table.arranged(labels, labels)


def with_ends_of_triangle(table: Table) -> Table:
    """Add the row and the column that a triangle of distances lacks for its first and last places."""
    if table.rows and table.columns:
        no_row, no_column = absent(table.columns, table.rows), absent(table.rows, table.columns)
        size = len(table.rows)
        if len(no_row) == len(no_column) == 1 and table.given.sum() == size * (size + 1) // 2:
            labels = no_row + table.rows if no_row[0] == table.columns[0] else table.rows + no_row
            return table.arranged(labels, labels)
    return table


def completed(table: Table, in_file: Table, reading: Reading) -> Table:
    """Return `table`, mirrored if it gives each distance once. `in_file` is the same in the file's order."""
    apart = ~np.eye(len(table.values), dtype=bool)
    missing = apart & ~table.given
    if not missing.any():
        if len(apart) > 2 and np.triu(table.values, 1).any() != np.tril(table.values, -1).any():
            reading.notice(
                f"{table.source}: one triangle is all 0 and stays so; blank it to have it mirrored"
            )
        return table
    is_one_sided = not (apart & table.given & table.given.T).any()
    if is_one_sided and not (missing & missing.T).any():
        reading.notice(f"{table.source}: each distance is given one way only, and was mirrored")
        return replace(table, values=np.where(missing, table.values.T, table.values))
    row, column = np.argwhere(missing & missing.T if is_one_sided else missing)[0].tolist()
    start, stop = (quoted(table.rows[index]) if table.rows else f"place {index}" for index in (row, column))
    cause = f"the distance from {start} to {stop} is missing; give every distance, or exactly one triangle"
    if in_file.cells is None:
        raise InputError(f"{table.source}: {cause}")
    if in_file.columns and table.rows:
        column = positions(in_file.columns, table.rows)[column]
    raise in_file.cells.error(row, column, cause)


def heads_matrix(cells: Cells) -> bool:
    """Return whether the first row labels a matrix, whatever its words may mean in a list."""
    return len(cells.rows) == len(cells.columns) + 1 and has_empty_diagonal(cells.after(1))

"""Finding the table among titles, footnotes, margins, named totals and other tables.

A *frame* is a table without the text above and below it. It keeps its empty rows and columns, which may be data.

`cells.rows` has each row as one string, with BETWEEN between its cells, and `cells.filled` gives a row's cells
that are not empty (instances/cells/cells.py). `is_text` tells words from numbers, dashes and blanks. `keys` gives
headings in the form in which they are compared.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby

from manychain.instances.cells.cells import BETWEEN, FAULT, Cells
from manychain.instances.cells.headings import MOST_TITLES, is_total, keys, named_columns
from manychain.instances.cells.numbers import is_nothing, is_text
from manychain.instances.cells.reading import Reading
from manychain.instances.formats.dat import SINGLE_ROW
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed, quoted

_SIZE_WORD = re.compile(r"^(n|size|dimension) ?[ =:] ?(?=\d+$)", re.IGNORECASE)
_HEADERS = {"from", "to"}, {"x", "y"}, {"item", "place"}


def without_titles(cells: Cells, reading: Reading) -> Cells:
    """Return the cells without the prose above and below the table. Empty rows and columns stay."""
    rows = [row for row, text in enumerate(cells.rows) if text.strip(BETWEEN)]
    prose = {row for row in rows if cells.rows[row].startswith("# ") and len(cells.filled(row)) == 1}
    rows = [row for row in rows if row not in prose]
    head = [cells.filled(row) for row in rows[:MOST_TITLES]]
    start = next((row for row in range(len(head)) if not _is_title(head[row], head[row + 1 :])), None)
    if start is None:
        raise InputError(f"{cells.source}: found no table of numbers")
    if start and _heads_one_column(cells, rows[start - 1], rows[start]):
        start -= 1
    if start:
        reading.notice(f"{cells.source}: ignored {listed([row[0] for row in head[:start]])} above the table")
    prose.update(rows[:start])
    header = set(keys(head[start]))
    for row in reversed(rows[start + 1 :]):
        filled = cells.filled(row)
        if len(filled) > 1 or not is_text(filled[0]) or label_key(filled[0]) in header:
            break
        reading.notice(f"{cells.source}: ignored {quoted(filled[0])} below the table")
        prose.add(row)
    return cells.part(row for row in range(len(cells.rows)) if row not in prose)


def _heads_one_column(cells: Cells, row: int, below: int) -> bool:
    """Return whether a lone word heads the only column of numbers, as in ",Cost" above "Saw,5"."""
    (word, *more), labelled = cells.filled(row), cells.filled(below)
    is_above_number = len(labelled) == 2 and cells.row(row).index(word) == cells.row(below).index(labelled[1])
    return not more and is_above_number and is_text(labelled[0]) and not is_text(labelled[1])


def without_size_line(cells: Cells, reading: Reading) -> Cells:
    """Return the cells without a first line that gives the number of rows, as programs write one."""
    first = next((row for row, text in enumerate(cells.rows) if text.strip(BETWEEN)), 0)
    # A size line is one or two whole numbers, such as "12", "n = 12" or "12 12".
    top = _SIZE_WORD.sub("", " ".join(cells.filled(first) if cells.rows else [])).split()
    if not 0 < len(top) < 3 or not all(re.fullmatch(r"[1-9][0-9]{0,6}", cell) for cell in top):
        return cells
    whole = cells.trimmed()
    if len(whole.rows) < 2 or not whole.cell(0, 0):
        return cells
    body, size = whole.after(1).trimmed(), int(top[0])
    height, width = body.shape
    counts = [len(whole.filled(row)) for row in range(min(len(whole.rows), 4))]
    has_words = any(map(is_text, body.row(0) + body.row(-1)))
    if not has_words and (counts == [*range(1, len(counts) + 1)] or width == len(whole.rows)):
        return cells  # the corner of a triangle, as in "5" above "3,8", or of a matrix with blanks
    is_headed = all(map(is_text, body.filled(0)[1:])) or not body.cell(0, 0)
    fits = size == height or (is_headed and size == height - 1)
    # Two numbers, as in "12 12", must match the table. One that does not may head wrapped rows, or be a title.
    if len(top) == 2:
        is_width = int(top[1]) in (width, width - has_words) and (width > 2 or size == 2)
        if not fits or size < 2 or not (is_width or size == width > 2):  # the other number may be an optimum
            return cells
    elif not fits and not has_words:
        if size == height - 1 and size == width and not any(map(is_nothing, body.row(0))):
            raise InputError(f"{cells.source}: {SINGLE_ROW}")
        if (unwrapped := _unwrapped(body, size)) is None:
            advice = "give a file of two matrices as INSTANCE" if height == 2 * size else "mend or remove it"
            raise whole.error(
                0, 0, f"this line seems to give the size {size}, but {height} rows follow; {advice}"
            )
        reading.notice(
            f"{cells.source}: took line {whole.lines[0]} for the size, and the rest for {size} rows"
        )
        return unwrapped
    what = "the size" if fits else "a title"
    reading.notice(
        f"{cells.source}: took {quoted(' '.join(top))} in {whole.address(0, 0)} for {what} of the table"
    )
    return cells.after(first + 1)


def _unwrapped(body: Cells, size: int) -> Cells | None:
    """Return the square matrix whose rows run over several lines, or None if the entries do not make one."""
    entries = [(line, cell) for row, line in enumerate(body.lines) for cell in body.filled(row)]
    if len(entries) != size * size or any(is_text(cell) for cell in {cell for _, cell in entries}):
        return None
    rows = (entries[start : start + size] for start in range(0, len(entries), size))
    return Cells.of(
        body.source, ((row[0][0], BETWEEN.join(cell for _, cell in row)) for row in rows), body.separator
    )


def ranges_of_tables(cells: Cells) -> list[str]:
    """Return a range such as B2:H8 for each table that empty rows, empty columns or titles set apart."""
    ranges = []
    for band in _bands(cells):
        used = {column for row in range(len(band.rows)) for column, cell in enumerate(band.row(row)) if cell}
        for columns in _runs(sorted(used)):
            for block in _bands(band.part(columns=columns)):
                height, width = block.shape
                named = named_columns(block.row(0)).keys()
                # A block counts as a table if it is headed as a list, or is nearly square and wider than 2.
                is_list = named >= {"from", "to"} or named >= {"x", "y"}
                if min(height, width) > 1 and (is_list or (abs(height - width) < 2 and width > 2)):
                    ranges.append(f"{block.address(0, 0)}:{block.address(-1, -1)}")
    return ranges


def _bands(cells: Cells) -> list[Cells]:
    """Return each run of rows without a gap. A row with too few words for a header counts as a gap."""

    def is_title(row: int) -> bool:
        filled = cells.filled(row)
        return all(map(is_text, filled)) and 2 * len(filled) < len(cells.columns)

    row_at = {line: row for row, line in enumerate(cells.lines) if not is_title(row)}
    return [cells.part(row_at[line] for line in lines) for lines in _runs(row_at)]


def _runs(numbers: Iterable[int]) -> list[list[int]]:
    """Split rising numbers into runs of consecutive ones: 1, 2, 5 gives [1, 2] and [5]."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    return [[number for _, number in run] for _, run in runs]


def _is_title(row: list[str], below: list[list[str]]) -> bool:
    """Return whether a row is a title, such as "Flows" or "Plant 2,draft". Rows hold only filled cells."""
    if len(row) == 1:
        return is_text(row[0]) or row[0].startswith(FAULT)
    if not is_text(row[0]) or not below:
        return False
    if len(row) > 2 and any(set(keys(row)) >= names for names in _HEADERS):
        return False  # the header of a list, such as: from, to, amount
    if len(row) > 2 and sum(later[0] in row and not is_text(later[-1]) for later in below) >= len(row):
        return False  # each word labels a row of numbers, so the words below are units
    # A longer row of words follows, and is the header.
    if any(len(later) > len(row) and all(map(is_text, later)) for later in below):
        return True
    if all(map(is_text, row)):  # words that are too few for a header, or that have a header below them
        return len(row) < len(below[0]) - 2 or (len(below[0]) >= len(row) and all(map(is_text, below[0])))
    return len(row) == 2 and len(below[0]) > 1 and all(map(is_text, below[0]))  # such as: Year, 2024


def bare_table(cells: Cells, reading: Reading) -> Cells:
    """Return a frame without empty rows and columns, units or a side caption, and with its labels at left."""
    cells = cells.trimmed()
    if min(cells.shape) > 2:
        # A side caption is a lone word in the first column, such as a "From" beside the labels of the rows.
        side = list(filter(None, cells.column(0)[1:]))
        if len(side) == 1 and is_text(side[0]) and not is_total(side[0]) and not cells.cell(0, 0):
            reading.notice(f"{cells.source}: ignored {quoted(side[0])} beside the table")
            cells = cells.after(0, 1).trimmed()
    return _with_corner(_with_labels_at_left(_without_units(cells, reading)))


def _without_units(cells: Cells, reading: Reading) -> Cells:
    """Return the cells without a second row of the header that holds units, or only the word From."""
    if len(cells.rows) > 2 and keys(cells.filled(1)) == ["from"]:
        reading.notice(f"{cells.source}: ignored {quoted(cells.filled(1)[0])} below the header")
        return cells.part([0, *range(2, len(cells.rows))])
    if len(cells.rows) < 3 or cells.as_typed(1, 0) or not all(map(is_text, cells.filled(0))):
        return cells
    if not any(map(is_text, cells.column(0)[2:3])):  # then the row may be data, with a blank diagonal
        return cells
    units = [cell for cell in cells.filled(1) if cell != "-"]
    if not all(map(is_text, units)):
        return cells
    reading.notice(f"{cells.source}: ignored the units in the row of {cells.address(1, 0)}")
    return cells.part([0, *range(2, len(cells.rows))])


def _with_labels_at_left(cells: Cells) -> Cells:
    """Move a last column of labels to the front, as in "A,B," above "0,5,A" and "5,0,B"."""
    if min(cells.shape) < 3 or not is_text(cells.cell(1, -1)) or is_text(cells.cell(1, 0)):
        return cells
    is_mirror_image = set(keys(cells.column(-1)[1:])) & set(keys(cells.row(0)[:-1]))
    is_moved = is_mirror_image or (not cells.cell(0, -1) and all(map(is_text, cells.row(0)[:-1])))
    has_heading = named_columns(cells.row(0)).keys() & {"from", "to", "amount"} and cells.cell(0, -1)
    # If many labels recur in the header, a heading such as from/to is only the corner of a matrix.
    is_list = has_heading and len(is_mirror_image) < len(cells.rows) // 2
    return cells.part(columns=range(-1, len(cells.columns) - 1)) if is_moved and not is_list else cells


def _with_corner(cells: Cells) -> Cells:
    """Add the corner cell to a header that lacks it, as in R's output and in text lined up with spaces."""
    if min(cells.shape) < 2 or not cells.is_short(0):
        return cells
    top, left = cells.row(0)[:-1], cells.column(0)[1:]
    all_words = all(map(is_text, top + left)) and not is_text(cells.cell(1, 1))
    if all(top) and (all_words or set(keys(top)) == set(keys(left))):
        return replace(cells, rows=[BETWEEN + cells.rows[0], *cells.rows[1:]])
    return cells


def without_named_totals(cells: Cells, reading: Reading) -> Cells:
    """Return the cells without the rows and columns whose label is a word such as Total."""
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
    """Return a table that has labels on both sides without a last column of words."""
    if min(cells.shape) < 3:
        return cells
    heading, *remarks = cells.column(-1)
    left = set(keys(cells.column(0)[1:]))
    # Either the matrix is complete without the column, or it has several remarks and its heading labels no row.
    is_spare = set(keys(cells.row(0)[1:-1])) == left and cells.shape[1] == cells.shape[0] + 1
    is_prose = (
        sum(map(bool, remarks)) > 1 and all(map(is_text, cells.row(0)[1:])) and label_key(heading) not in left
    )
    if not (is_spare or is_prose) or not all(map(is_text, filter(None, [heading, *remarks]))):
        return cells
    reading.notice(f"{cells.source}: left out the remarks in the column of {cells.address(0, -1)}")
    return cells.part(columns=range(len(cells.columns) - 1))


def table_among(cells: Cells, reading: Reading) -> Cells:
    """Return the frame: the cells without titles, footnotes and a line that gives the size."""
    cells = without_titles(cells, reading)
    rest = without_size_line(cells, reading)
    return cells if rest is cells else without_titles(rest, reading)

"""The evidence that tells a list, with a pair or a point on each line, from a matrix.

`Rows` are judged by `sample`, their first rows as (line number, cells). A row's `extent` is its length up to the
last filled cell, and `rows.width` is the commonest extent. *Framing* reads all `Cells`, and strips titles and
footnotes. `is_spreadsheet` says that a file is read as a table that a person typed, not as a program's edge list.

`named_columns` knows headings by their meaning: "from" also stands for "source", "size" for "area", and
"unsupported" for latitude and longitude. The *ends* of a list are the two columns that hold its pairs.
"""

from dataclasses import replace
from itertools import product

from manychain.instances.cells.cells import Cells
from manychain.instances.cells.headings import MOST_TITLES, keys, named_columns
from manychain.instances.cells.numbers import is_nothing, is_number, is_text
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import SAMPLE_ROWS, Rows, cell_at, column_of, extent
from manychain.instances.cells.text import cells_of_lines
from manychain.instances.parse.closeness import with_letters_as_numbers
from manychain.instances.parse.columns import find_columns
from manychain.instances.parse.costs import costs_header
from manychain.instances.parse.header import filled_columns, find_header, konect_kind, with_from_and_to
from manychain.instances.parse.joined_pairs import with_pairs_split
from manychain.instances.parse.matrices import has_empty_diagonal, heads_matrix
from manychain.instances.text import shown
from manychain.problems.errors import InputError, ignore
from manychain.problems.labels import Labels, absent, label_key

_HEAD = 2**13  # the characters that are examined to tell what kind of list a file is


def is_list(rows: Rows, is_spreadsheet: bool = False) -> bool:
    """Return whether the first rows show a list. Where they could be a matrix too, `is_framed_list` decides."""
    # Headings for from and to settle it, as does the banner of the KONECT collection of graphs.
    if not rows.sample or with_from_and_to(rows) or konect_kind(rows):
        return True
    if _is_chart(rows) or _has_empty_diagonal(rows, may_end_in_sums=is_spreadsheet):
        return False
    # Keep the rows of the usual width, without the columns that are blank in all of them.
    full = [cells[: rows.width] for _, cells in rows.sample if extent(cells) == rows.width]
    used = filled_columns(full)
    full = [[cells[column] for column in used] for cells in full]
    top, last, width = full[0], full[-1], len(used)
    if width > 3:  # A wide list needs two names, as in "Saw,Paint,5,kg", or a header that shows its ends.
        header = find_header(rows)
        has_two_names = len(full) > 2 and all(is_text(cell) for cells in full for cell in cells[:2])
        return has_two_names or (header is not None and header.ends is not None)
    # The rows of a lower triangle keep growing, and few share a width.
    is_triangle = max(extent(cells) for _, cells in rows.sample[-3:]) > rows.width + 1 and len(full) < 4
    is_ragged = any([*filter(None, cells)] not in full for _, cells in rows.sample)
    is_tiny = is_spreadsheet and len(rows.sample) <= 3 and (is_ragged or not any(map(is_text, last[1:2])))
    # A blank on top may be a matrix's corner. A tiny table, such as "0,5" above "5,0", is left to framing.
    if is_triangle or not all(top) or is_tiny:
        return False
    has_labels = any(map(is_text, top)) or top == ["0", "1", "2"][:width]  # as pandas heads a matrix
    height = len(full if is_spreadsheet else rows.sample) - has_labels
    # A list has a name in second place, as in "Saw,Paint,5", or else is not square or has two columns.
    return any(map(is_text, last[1:2])) or height > width or len(full) < width or width == 2


def _is_chart(rows: Rows) -> bool:
    """Return whether some row's words label rows of numbers below, as ",Saw,Paint" does "Saw,0,5"."""
    for line, cells in rows.sample[:MOST_TITLES]:
        heads, below = [cell for cell in cells[1:] if cell], rows.below(line)
        if len(heads) > 1 and all(map(is_text, heads)) and below:
            labelled = [filled for later in below if (filled := [*filter(None, later)])[0] in heads]
            if labelled and not any(is_text(cell) for filled in labelled for cell in filled[1:3]):
                return True
    return False


def _has_empty_diagonal(rows: Rows, may_end_in_sums: bool) -> bool:
    """Return whether the rows of numbers make a square with an empty diagonal, perhaps with numeric labels."""
    numeric = [cells for _, cells in rows.sample if _is_row_of_numbers(cells)]
    width = max(map(len, numeric), default=0)
    for top, left in product((0, 1), (0, 1, 2)):  # the rows and columns that may be labels
        size, body = width - left, numeric[top:]
        is_square = size > 1 and size <= len(body) <= size + (may_end_in_sums and size > 2)
        diagonal = [cell_at(cells, left + at) for at, cells in enumerate(body[:size])]
        # A large matrix is not square here, since the sample cuts it short.
        if not (is_square or size > len(body) > SAMPLE_ROWS // 2) or not all(map(is_nothing, diagonal)):
            continue
        heads = [*filter(None, numeric[0])][-size:]
        sides = [cell_at(cells, left - 1) for cells in body[:size]]
        if not any(map(is_number, diagonal)):  # a list has no dashes or blanks for nodes
            return True
        # The labels at left are words, as in "Saw,0,5", or repeat those on top.
        if left and (not any(map(is_number, sides)) or (top and heads == sides)):
            return True
        # There are no labels, as in "0,5" above "5,0", or only whole numbers on top.
        if not left and (not top or heads == ["0", "1"] or (size > 2 and all(map(str.isdecimal, heads)))):
            return True
    return False


def _is_row_of_numbers(cells: list[str]) -> bool:
    """Return whether a row begins with numbers, perhaps after a label."""
    first, *rest = filter(None, cells)
    return len(cells) > 1 and not any(map(is_text, rest[:3] or [first]))


def is_framed_list(cells: Cells, of_places: bool) -> bool:
    """Return whether a table that was freed of titles and margins is a list. Only small ones leave a doubt.

    With `of_places`, the table describes places, and so may list points as name, x and y.
    """
    height, width = cells.shape
    top, left, named = cells.row(0), cells.column(0), named_columns(cells.row(0)).keys()
    # "from,to,amount" heads a list, and "Saw,Paint,5" is a line of one.
    if width > 1 and top[0] and height > 1 and _has_pair_labels(cells) and named >= {"from", "to"}:
        return True
    if width == 3 and top[0] and _has_words_in_second_column(cells) and height > 3:
        return True
    # ",Saw,Paint" above "Saw,0,5" is a matrix, since a label stands on both sides.
    if set(keys(top[1:])) & set(keys(left[1:])) and all(map(is_text, top[1:])):
        return False
    is_filled = all(map(is_text, top)) and all(left) and all(cells.row(min(1, height - 1)))
    if of_places and named & {"size", "unsupported"} and is_filled and not heads_matrix(cells):
        return True  # The reader of points then explains what is wrong.
    if of_places and named >= {"x", "y"}:
        # In a small table, x, y and z may be the labels of places.
        return width < 3 or height > width + 1 or not all(len(cell) == 1 for cell in top)
    # What remains is a list only if it has three columns. A blank corner on a short table marks a matrix.
    if width != 3 or (not top[0] and height < 5):
        return False
    if _has_words_in_second_column(cells):
        return True
    body = cells.after(all(map(is_text, top[1:])))
    if any(map(is_text, left[1:])):  # "Dock,0,4" is a point, unless two such rows make a 2 × 2 matrix.
        return of_places and not (len(body.rows) == 2 and has_empty_diagonal(body.after(0, 1)))
    if has_empty_diagonal(body) or (is_text(top[0]) and not is_text(top[1])):
        return False
    if top == ["0", "1", "2"] and height == 4 and has_empty_diagonal(cells.after(1)):  # as pandas heads it
        return False
    # Among bare numbers, a list names each point once ("1,0,4"), or joins two different nodes ("1,2,5").
    first, second = body.column(0), body.column(1)
    if not all(cell.isdecimal() for cell in (first if of_places else first + second)):
        return False
    could_be_list = len(set(first)) == len(first) if of_places else all(map(str.__ne__, first, second))
    if could_be_list and len(first) == 3:
        header = "name, x, y" if of_places else "from, to, amount"
        cause = f"this may be a 3 × 3 matrix or a list; label its rows and columns, or head it {header}"
        raise body.error(0, 0, cause)
    return could_be_list


def _has_pair_labels(cells: Cells) -> bool:
    """Return whether a column is headed "to", and that word labels no row, as it would in a matrix."""
    named = named_columns(cells.row(0))
    return "to" in named and label_key(cells.cell(0, named["to"])) not in keys(cells.column(0)[1:])


def _has_words_in_second_column(cells: Cells) -> bool:
    second = cells.column(1)[len(cells.rows) > 1 : 100]  # without the header, if other rows follow
    return 2 * sum(map(is_text, second)) >= len(second)


def lists_pairs(cells: Cells) -> bool:
    """Return whether a list holds pairs, as in "Saw,Paint,5", and not points, as in "Dock,0,4"."""
    named = named_columns(cells.row(0)).keys()
    return named >= {"from", "to"} or (not named >= {"x", "y"} and _has_words_in_second_column(cells))


def lists_bare_links(cells: Cells) -> bool:
    """Return whether each line holds two names and no number."""
    return len(cells.columns) == 2 and all(map(is_text, cells.column(1)[:SAMPLE_ROWS]))


def needs_framing(path: str, text: str, reading: Reading) -> bool:
    """Return whether a list must be read as a whole table, as one with closeness letters or joined pairs must."""
    lines = text[:_HEAD].split("\n")
    try:
        head = cells_of_lines(shown(path), lines if len(text) <= _HEAD else lines[:-1] or [""])
    except InputError:
        return False
    top = head.filled(0) if head.rows else []
    if (len(top) == 1 and top[0].isdecimal()) or _has_spaces_in_names(head):  # A lone number gives the size.
        return True
    begins_blank = any(not head.cell(row, 0) for row in range(min(len(head.rows), 3)) if head.filled(row))
    if head.separator == "\t" and begins_blank and is_number(head.cell(-1, 0)):
        return True  # a matrix with a blank diagonal, whose tabs would pass for spaces
    quiet = replace(reading, notice=ignore)
    # Each of these returns the very same cells if it finds nothing to rewrite.
    return with_pairs_split(with_letters_as_numbers(head, quiet), quiet) is not head


def _has_spaces_in_names(head: Cells) -> bool:
    """Return whether spaces belong to names: as a symbol, or between words where wider gaps part columns."""
    if len(head.columns) < 3:
        return False
    if len(head.columns) == 3 and any(cell.isspace() and at < 2 for (_, at), cell in head.spaced.items()):
        return True
    full = [cells for row in range(len(head.rows)) if len(cells := head.filled(row)) >= 3]
    if head.separator == " " and len(head.filled(0)) == 1 and is_number(head.filled(0)[0].rpartition(" ")[2]):
        return True  # a title such as "Flows in 2024" would pass for an edge
    return head.separator == " " and any(" " in cell for cells in full for cell in cells)


def has_pairs_with_numbers(rows: Rows, options: ListOptions) -> bool:
    """Return whether lines of two labels and a number are all that the rows can be, as distances or as costs.

    Points and floor plans name each place once, so a label that recurs rules them out.
    """
    try:
        columns = (
            find_columns(rows, options, costs_header(rows)) if rows.sample and is_list(rows, True) else None
        )
    except InputError:
        return False
    if columns is None or columns.amount is None:
        return False
    headings = named_columns(columns.header.names).keys() if columns.header else set()
    if headings & {"x", "y", "capacity", "size", "unsupported"}:
        return False
    body = rows.below(columns.first_line - 1)
    firsts, seconds, amounts = (column_of(body, column) for column in (*columns.ends, columns.amount))
    # Costs need a name in second place, as in "Saw,Dock,5".
    if options.role != "distance":
        return any(map(is_text, seconds)) and not any(map(is_text, amounts))
    # Distances have labels of one sort in both columns. Some recur in the first, and some stand in both.
    are_alike = any(map(is_text, firsts)) == any(map(is_text, seconds))
    return (
        are_alike
        and len({*firsts}) < len(firsts)
        and bool({*firsts} & {*seconds})
        and not any(map(is_text, amounts))
    )


def lists_costs(cells: Cells, items: Labels, places: Labels) -> bool:
    """Return whether a table lists pairs of an item and a place, and is no matrix of their costs."""
    corner, *heads = cells.row(0)
    if len(heads) < 2:
        return False
    if {"item", "place"} <= {*keys(cells.row(0))} or (
        len(cells.rows) > 1 and _has_words_in_second_column(cells)
    ):
        return True
    # Three columns of numbers are a list if no side is that short, and the top row is not a matrix's labels.
    if len(heads) > 2 or not corner or min(items.count, places.count) <= 3:
        return False
    # `absent` lists unknown labels. A matrix's top row has known ones, after a corner word that is no item.
    is_headed = not absent(heads, items.texts or ()) or not absent(heads, places.texts or ())
    return not (is_headed and is_text(corner) and absent([corner], items.texts or ()))

"""What each column of a list holds: as the user says, as the header says, or as the cells show.

The *ends* are the two columns that name a pair, and the *amount* is its number, as in "Saw,Paint,5".
Guesses rest on `rows.sample`, the first rows. `rows.width` is a row's usual number of cells, and `extent` that
of one row. `options.role` is what the file is read for, such as "flow".
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from manychain.instances.cells.headings import MOST_TITLES, keys, named_columns
from manychain.instances.cells.numbers import is_number, is_text
from manychain.instances.cells.reading import ListOptions
from manychain.instances.cells.rows import Rows, cell_at, column_of, extent
from manychain.instances.parse.header import Header, counts_rows, filled_columns, find_header, konect_kind
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed, quoted, suggestion

# These match the headings of columns that only number the lines, and of columns that are never the amount.
_SERIALS = re.compile(r"(edge[ _]?)?(id|key)|index|idx|row|no\.?|nr\.?|#|unnamed.*")
_NO_AMOUNTS = re.compile(rf"{_SERIALS.pattern}|label|timestamp|date|year")
_WITH_UNIT = re.compile(r"[\d.,]+ ?[^\W\d]+|[\d.,]+ ?%")  # such as "5 kg" or "20%"
NEEDS_HEADINGS = "a list needs columns headed from, to and amount"


class Columns(NamedTuple):
    first_line: int
    ends: tuple[int, int]
    amount: int | None
    width: int  # the most cells that a line may have
    header: Header | None = None

    def name(self, column: int) -> str:
        return column_name(self.header, column)


def find_columns(rows: Rows, options: ListOptions, header: Header | None = None) -> Columns:
    """Return the list's ends and amount: by --columns, else by the headings, else by position."""
    header = header or find_header(rows)
    if options.columns:
        header, (first, second, *amount) = chosen_columns(rows, options.columns, header)
        ends = first, second
    width = max(rows.width, extent(header.names)) if header else rows.width
    first_line = header.line + 1 if header else _first_line(rows)
    if options.columns:
        # Where spaces separate, the unread columns may hold any number of words.
        width = max(extent(cells) for _, cells in rows.sample) + 2**10 * (rows.separator == " ")
        return Columns(first_line, ends, amount[0] if amount else None, width, header)
    body = [cells for cells in rows.below(first_line - 1) if extent(cells) > 1]
    if header and rows.separator == " " and any(map(is_text, column_of(body, extent(header.names)))):
        width = extent(header.names)  # a name has a space in it, and its line is to be refused
    used = [column for column in filled_columns(body) if column < width]
    if header and header.ends:
        ends = header.ends
        if not header.names_direction and _has_third_column_of_nodes(body, ends):
            raise _too_many_columns(rows, header.line, len(used), options)
    else:
        used = _without_serials(header, body, used)
        ends = _first_two(rows, header, used, options)
    others = [column for column in range(width) if column not in ends]
    # Of just three columns with unknown headings, the third is the amount. Otherwise a header decides.
    if header and (header.ends or len(used) != 3):
        return Columns(first_line, ends, _amount(rows, header, others, options), width, header)
    return Columns(first_line, ends, used[2] if len(used) > 2 else None, width, header)


def chosen_columns(
    rows: Rows, chosen: Sequence[str], header: Header | None
) -> tuple[Header | None, list[int]]:
    """Return the header that has the headings in `--columns`, and the columns that it names."""
    wanted = keys(chosen)
    headings = [key for key in wanted if not key.isdecimal()]
    if headings:
        heads = sorted([*rows.comments, *rows.sample[:MOST_TITLES]])
        line, names = max(heads, key=lambda row: len({*headings} & {*keys(row[1])}))
        if header is None or header.line != line:
            header = Header(line, names)
    names = keys(header.names) if header else []
    width = max(len(names), *(extent(cells) for _, cells in rows.sample))
    columns = []
    for text, key in zip(chosen, wanted, strict=True):
        if key.isdecimal() and len(key) < 9 and 1 <= int(key) <= width:
            columns.append(int(key) - 1)
        elif key in names:
            columns.append(names.index(key))
        else:
            hint = suggestion(text, header.names if header else []) or f"; give headings, or 1 to {width}"
            raise rows.error(
                header.line if header else rows.sample[0][0],
                f"--columns: there is no column {quoted(text)}{hint}",
            )
    if len(set(columns)) < len(columns):
        raise rows.error(rows.sample[0][0], "--columns names a column twice")
    return header, columns


def column_name(header: Header | None, column: int) -> str:
    """Return a column's quoted heading, or else its number from 1."""
    heading = cell_at(header.names, column) if header else ""
    return quoted(heading) if heading else str(column + 1)


def left_out(rows: Rows, header: Header | None, first_line: int, used: Sequence[int | None]) -> str:
    """Return the end of a notice, which names the columns that play no part."""
    filled = filled_columns([*rows.below(first_line - 1), header.names if header else []])
    names = [column_name(header, column) for column in filled if column not in used]
    more = f" and {len(names) - 6} more" if len(names) > 6 else ""
    return f"; left out the column{'s' * (len(names) > 1)} {', '.join(names[:6])}{more}" if names else ""


def numeric_columns(body: list[list[str]], columns: Sequence[int]) -> list[int]:
    """Return the columns that mostly hold numbers, or else those that hold any."""
    shares = {}
    for column in columns:
        cells = column_of(body, column)
        numbers = sum(is_number(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in cells)
        shares[column] = numbers / max(1, len(cells))
    return [column for column in columns if shares[column] >= 0.5] or [
        column for column in columns if shares[column]
    ]


def is_prose(rows: Rows, cells: list[str]) -> bool:
    """Return whether a row reads as a title or a footnote."""
    words = [cell for cell in cells if cell]
    # Words such as "Flows of the old plant" are prose, unless the first also stands in a row of data.
    is_sentence = rows.separator == " " and len(words) > rows.width and all(map(is_text, words[:2]))
    names = {cell for _, other in rows.sample if extent(other) == rows.width for cell in other}
    return (is_sentence or (len(words) == 1 and is_text(words[0]))) and words[0] not in names


def _first_line(rows: Rows) -> int:
    return next((line for line, cells in rows.sample if not is_prose(rows, cells)), rows.sample[0][0])


def _without_serials(header: Header | None, body: list[list[str]], used: list[int]) -> list[int]:
    """Return the used columns without a first one that only numbers the lines."""
    if header is None or len(used) < 3 or not counts_rows(body, used[0]):
        return used
    heading = label_key(cell_at(header.names, used[0]))
    return used[1:] if not heading or _SERIALS.fullmatch(heading) else used


def _first_two(rows: Rows, header: Header | None, used: list[int], options: ListOptions) -> tuple[int, int]:
    line = header.line if header else rows.sample[0][0]
    if len(used) < 2:
        raise rows.error(line, "expected two nodes and perhaps a weight on each line")
    if len(used) > 3 and not konect_kind(rows) and not options.unweighted:  # KONECT's fourth is a time
        raise _too_many_columns(rows, line, len(used), options)
    if header and named_columns(header.names).get("amount") in used[:2]:
        raise rows.error(line, "head the columns of the two nodes with from and to, or give --columns")
    return used[0], used[1]


def _has_third_column_of_nodes(body: list[list[str]], ends: tuple[int, int]) -> bool:
    """Return whether a further column mostly names nodes, as in a table of guests and their wishes."""
    nodes = {cell for column in ends for cell in column_of(body, column) if is_text(cell)}
    others = (column_of(body, column) for column in filled_columns(body) if column not in ends)
    return any(2 * sum(cell in nodes for cell in cells) > len(cells) for cells in others)


def _too_many_columns(rows: Rows, line: int, count: int, options: ListOptions) -> InputError:
    advice = "name them with --columns FROM,TO[,AMOUNT]" if options.role == "flow" else NEEDS_HEADINGS
    advice = "keep three: two labels and a number" if options.role in ("linear", "scores") else advice
    return rows.error(line, f"cannot tell which of these {count} columns to read; {advice}")


def _amount(rows: Rows, header: Header, others: list[int], options: ListOptions) -> int | None:
    """Return the column of amounts among the `others`, if there is one."""
    if (named := named_columns(header.names).get("amount")) in others:
        return named
    for column in others:
        if label_key(cell_at(header.names, column)) == "score" and options.role == "scores":
            return column
    body = rows.below(header.line)
    headings = {column: label_key(cell_at(header.names, column)) for column in others}
    candidates = [
        column
        for column, heading in headings.items()
        if not _NO_AMOUNTS.fullmatch(heading)
        and (heading != "time" or options.is_spreadsheet)  # In a sheet it may be a travel time.
        and (heading or not counts_rows(body, column))
    ]
    numeric = numeric_columns(body, candidates)
    if len(numeric) > 1 and not options.unweighted:
        names = [
            cell_at(header.names, column) or str(column + 1) for column in (*(header.ends or ()), *numeric)
        ]
        advice = "head the one to read with amount"
        if options.role == "flow":
            advice = f"say which to read, as in --columns {quoted(','.join(names[:3]))}, or give --unweighted"
        raise rows.error(
            header.line, f"the columns {listed(names[-len(numeric) :])} all hold numbers; {advice}"
        )
    return numeric[0] if len(numeric) == 1 else None

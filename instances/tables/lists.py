"""Tables that are lists: from, to and amount, or name, x and y."""

import re
from itertools import takewhile

from manychain.instances.tables.cells import BETWEEN, Cells, Spaced, stripped
from manychain.instances.tables.labels import (
    Reading,
    is_total,
    keys,
    named_columns,
    notice_unused,
)
from manychain.instances.tables.matrices import has_empty_diagonal
from manychain.instances.tables.numbers import is_text
from manychain.problems.errors import InputError
from manychain.problems.labels import label_key, listed, quoted

_COLUMNS = "columns headed from, to and amount"
_PAIR_WORDS = re.compile(r"\b((bi|di|n|2)-?gra(m|ph)|pair|letter.?pair)s?\b", re.IGNORECASE)
_PAIRS = [  # both labels in one cell
    re.compile(pattern, re.DOTALL)
    for pattern in (
        r"(.)(.)",
        r"\('(.+)', ?'(.+)'\)",
        r"(.+?) *(?:-+>|=>|→|>) *(.+)",
        r"(.+?) +(?:[-–]|to) +(.+)",
        r"([^-–]+)[-–]([^-–]+)",
        r"([^,;/|]+)[,;/|] *([^,;/|]+)",
        r"(\S+) (\S+)",
    )
]


def headings(cells: Cells) -> dict[str, int]:
    return named_columns(cells.row(0))


def with_pairs_split(cells: Cells, reading: Reading) -> Cells:
    """The same cells, unless they list pairs such as "th" or "Saw -> Paint" and their amounts."""
    if (found := _columns_of_pairs(cells)) is None:
        return cells
    table, pair, amount, has_header = found
    top = table.row(0) if has_header else [""] * len(table.columns)
    body = table.after(has_header)
    is_named = bool(_PAIR_WORDS.search(top[pair]))
    kept = [row for row in range(len(body.rows)) if _is_line_of_a_pair(body, row, pair, amount)]
    body = body.part(kept)
    texts = [body.as_typed(row, pair) for row in range(len(body.rows))]
    if (ends := _ends(texts, is_named or named_columns(top).get("amount") == amount)) is None:
        if is_named and texts:
            fits = [any(pattern.fullmatch(text) for pattern in _PAIRS) for text in texts]
            row = fits.index(min(fits))
            raise body.error(row, pair, f"cannot split {quoted(texts[row])} in two; a list needs {_COLUMNS}")
        return cells
    reading.notice(
        f"{cells.source}: split each cell of pairs in two, as {quoted(texts[0])} into {listed(ends[0])}"
    )
    if len(kept) + has_header < len(cells.trimmed().rows):
        reading.notice(f"{cells.source}: left out the titles, notes or totals around the pairs")
    notice_unused(table, [column for column in range(len(top)) if column not in (pair, amount)], reading)
    spaced: Spaced = {}
    margin = [""] * body.columns[amount]  # the amounts keep their addresses, for messages
    lines = zip(body.lines, body.column(amount), ends, strict=True)
    rows = [(line, stripped(line, [*margin, cell, *both], spaced)) for line, cell, both in lines]
    header = 0, BETWEEN.join([*margin, "amount", "from", "to"])
    return Cells.of(cells.source, [header, *rows], cells.separator, spaced)


def _columns_of_pairs(cells: Cells) -> tuple[Cells, int, int, bool] | None:
    """The cells below any titles, the columns that may hold pairs and amounts, and whether there is a header."""
    head = {row: top for row in range(min(len(cells.rows), 30)) if len(top := cells.filled(row)) > 1}
    titles = takewhile(lambda row: all(map(is_text, head[row])), head)
    header = next((row for row in titles if any(map(_PAIR_WORDS.search, head[row]))), None)
    first = min(head, default=None) if header is None else header
    if first is None or (header is None and len(head[first]) > 2):
        return None
    table = cells.after(first).trimmed()
    top = table.row(0)
    named = named_columns(top)
    pair = next((column for column, cell in enumerate(top) if _PAIR_WORDS.search(cell)), None)
    if "to" in named or not all(top) or (pair is None and len(top) > 2):
        return None
    pair = int(named.get("amount") == 0) if pair is None else pair
    amount = named["amount"] if named.get("amount", pair) != pair else int(pair == 0)
    is_chart = is_text(top[amount]) and top[amount] in table.column(pair)
    if is_chart or len(table.rows) < 2 or is_text(table.cell(len(table.rows) // 2, amount)):
        return None
    return table, pair, amount, is_text(top[amount])


def _is_line_of_a_pair(body: Cells, row: int, pair: int, amount: int) -> bool:
    """Rather than of totals, of units or of prose."""
    text, cell = body.as_typed(row, pair), body.cell(row, amount)
    if not text:
        return any(map(str.isdecimal, cell))
    return len(text) < 3 or (bool(cell) and not is_total(text))


def _ends(texts: list[str], is_headed: bool) -> list[tuple[str, ...]] | None:
    """The two labels in each text. Without a header to say so, the pairs must link up."""
    if not is_headed and (not any(map(is_text, texts)) or all(re.fullmatch(r"\D\d", text) for text in texts)):
        return None  # the edges between nodes such as u1 and 5
    for pattern in _PAIRS if is_headed else _PAIRS[:-1]:  # a space may as well be the list's own separator
        matches = (pattern.fullmatch(text) or pattern.fullmatch(text.strip()) for text in texts)
        ends = [match.groups() for match in matches if match]
        if texts and len(ends) == len(texts):
            return ends if is_headed or {one for one, _ in ends} & {other for _, other in ends} else None
    return None


def is_list(cells: Cells, of_places: bool) -> bool:
    """Whether the cells are a list rather than a matrix. Only small tables leave any doubt."""
    height, width = cells.shape
    top, left, named = cells.row(0), cells.column(0), headings(cells).keys()
    if width > 1 and top[0] and height > 1 and _has_pair_labels(cells) and named >= {"from", "to"}:
        return True
    if width == 3 and top[0] and _has_words_in_second_column(cells) and height > 3:
        return True
    if set(keys(top[1:])) & set(keys(left[1:])) and all(map(is_text, top[1:])):
        return False
    is_filled = all(map(is_text, top)) and all(left) and all(cells.row(min(1, height - 1)))
    if of_places and named & {"size", "unsupported"} and is_filled and not heads_matrix(cells):
        return True  # to be refused as such
    if of_places and named >= {"x", "y"}:
        return (
            width < 3 or height > width + 1 or not all(len(cell) == 1 for cell in top)
        )  # x, y, z may be places' own labels
    if width != 3 or (not top[0] and height < 5):
        return False
    if _has_words_in_second_column(cells):
        return True
    body = cells.after(all(map(is_text, top[1:])))
    if any(map(is_text, left[1:])):
        return of_places and not (len(body.rows) == 2 and has_empty_diagonal(body.after(0, 1)))
    if has_empty_diagonal(body) or (is_text(top[0]) and not is_text(top[1])):
        return False
    if top == ["0", "1", "2"] and height == 4 and has_empty_diagonal(cells.after(1)):  # as pandas heads it
        return False
    first, second = body.column(0), body.column(1)
    if not all(cell.isdecimal() for cell in (first if of_places else first + second)):
        return False
    could_be_list = len(set(first)) == len(first) if of_places else all(map(str.__ne__, first, second))
    if could_be_list and len(first) == 3:
        header = "name, x, y" if of_places else "from, to, amount"
        cause = f"this may be a 3 × 3 matrix or a list; label its rows and columns, or head it {header}"
        raise body.error(0, 0, cause)
    return could_be_list


def heads_matrix(cells: Cells) -> bool:
    """Whether the first row labels a matrix, whatever its words may mean in a list."""
    return len(cells.rows) == len(cells.columns) + 1 and has_empty_diagonal(cells.after(1))


def _has_pair_labels(cells: Cells) -> bool:
    named = headings(cells)
    return "to" in named and label_key(cells.cell(0, named["to"])) not in keys(cells.column(0)[1:])


def _has_words_in_second_column(cells: Cells) -> bool:
    second = cells.column(1)[len(cells.rows) > 1 : 100]
    return 2 * sum(map(is_text, second)) >= len(second)


def lists_pairs(cells: Cells) -> bool:
    named = headings(cells).keys()
    return named >= {"from", "to"} or (not named >= {"x", "y"} and _has_words_in_second_column(cells))


def lists_costs(cells: Cells) -> bool:
    is_headed = {"item", "place"} <= {*keys(cells.row(0))}
    return len(cells.columns) > 2 and (
        is_headed or (len(cells.columns) == 3 and len(cells.rows) > 1 and _has_words_in_second_column(cells))
    )


def require_lines(body: Cells) -> None:
    if not body.rows:
        raise InputError(f"{body.source}: the list has a header, but no lines")
    if len(body.columns) == 3:
        for row in filter(body.is_short, range(len(body.rows))):
            raise body.error(row, -1, "this line ends before its third cell")

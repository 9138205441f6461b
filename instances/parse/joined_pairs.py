"""Lists that have both labels of a pair in one cell, as in "Saw -> Paint".

Such a list is rewritten as an ordinary one of three columns:

    pair          count            amount  from   to
    Saw -> Paint  12       gives   12      Saw    Paint
    Paint -> Dry  7                7       Paint  Dry

`Cells` is a table of strings (instances/cells/cells.py). It stores each row as one string, joined by BETWEEN.
"""

import re
from itertools import takewhile

from manychain.instances.cells.cells import BETWEEN, Cells, Spaced, stripped
from manychain.instances.cells.headings import is_total, named_columns
from manychain.instances.cells.numbers import is_text
from manychain.instances.cells.reading import Reading
from manychain.instances.parse.labels import notice_unused
from manychain.problems.labels import listed, quoted

_COLUMNS = "columns headed from, to and amount"
_PAIR_WORDS = re.compile(r"\b((bi|di|n|2)-?gra(m|ph)|pair|letter.?pair)s?\b", re.IGNORECASE)
_PAIRS = [  # both labels in one cell
    re.compile(pattern, re.DOTALL)
    for pattern in (
        r"(.)(.)",  # th
        r"\('(.+)', ?'(.+)'\)",  # ('t', 'h')
        r"(.+?) *(?:-+>|=>|→|>) *(.+)",  # Saw -> Paint
        r"(.+?) +(?:[-–]|to) +(.+)",  # X-ray to Ward
        r"([^-–]+)[-–]([^-–]+)",  # Saw-Paint
        r"([^,;/|]+)[,;/|] *([^,;/|]+)",  # Saw/Paint
        r"(\S+) (\S+)",  # Saw Paint
    )
]


def with_pairs_split(cells: Cells, reading: Reading) -> Cells:
    """Return a list with pairs such as "th" or "Saw -> Paint" split in two, or else the same object."""
    if (found := _columns_of_pairs(cells)) is None:
        return cells
    table, pair, amount, has_header = found
    top = table.row(0) if has_header else [""] * len(table.columns)
    body = table.after(has_header)  # True counts as 1, and so drops the header row
    is_named = bool(_PAIR_WORDS.search(top[pair]))
    kept = [row for row in range(len(body.rows)) if _is_line_of_a_pair(body, row, pair, amount)]
    body = body.part(kept)
    texts = [body.as_typed(row, pair) for row in range(len(body.rows))]
    if (ends := _ends(texts, is_named or named_columns(top).get("amount") == amount)) is None:
        if is_named and texts:
            # Blame the first text that no pattern fits, or else the first of all.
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
    # Build the new rows. `stripped` trims and joins a row's cells. Where a space may itself be a label, as in
    # the letter pair "e ", it saves the untrimmed cell in `spaced`, by line and column.
    # Empty columns on the left keep the amounts in their column of the file, so that errors name the right cell.
    spaced: Spaced = {}
    margin = [""] * body.columns[amount]
    lines = zip(body.lines, body.column(amount), ends, strict=True)
    rows = [(line, stripped(line, [*margin, cell, *both], spaced)) for line, cell, both in lines]
    header = 0, BETWEEN.join([*margin, "amount", "from", "to"])
    return Cells.of(cells.source, [header, *rows], cells.separator, spaced)


def _columns_of_pairs(cells: Cells) -> tuple[Cells, int, int, bool] | None:
    """Return the cells below any titles, the columns of pairs and of amounts, and whether they are headed."""
    # The table starts at a heading such as "bigram" among the leading rows of text, or else at the first row
    # with two filled cells. `head` has those of the first 30 rows that have two or more.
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
    # Without a heading such as "bigram", the pairs are the first of two columns, unless that is the amount.
    # Without a heading of their own, the amounts are in the first column that is not the pairs'.
    # So int(c == 0) is the first column other than c: 1 if c is 0, and otherwise 0.
    pair = int(named.get("amount") == 0) if pair is None else pair
    amount = named["amount"] if named.get("amount", pair) != pair else int(pair == 0)
    # A heading that recurs as a label in the other column marks a matrix, not a list.
    is_chart = is_text(top[amount]) and top[amount] in table.column(pair)
    if is_chart or len(table.rows) < 2 or is_text(table.cell(len(table.rows) // 2, amount)):
        return None
    return table, pair, amount, is_text(top[amount])


def _is_line_of_a_pair(body: Cells, row: int, pair: int, amount: int) -> bool:
    """Return whether a row holds a pair, rather than totals, units or prose."""
    text, cell = body.as_typed(row, pair), body.cell(row, amount)
    if not text:
        return any(map(str.isdecimal, cell))
    # A text of one or two characters, such as "th", is kept even without an amount.
    return len(text) < 3 or (bool(cell) and not is_total(text))


def _ends(texts: list[str], is_headed: bool) -> list[tuple[str, ...]] | None:
    """Return the two labels in each text. Without a header, some label must both start and end a pair."""
    if not is_headed and (not any(map(is_text, texts)) or all(re.fullmatch(r"\D\d", text) for text in texts)):
        # A line such as "12 5" or "u1 5" is an edge between two nodes, not the pair (u, 1) with the amount 5.
        return None
    for pattern in _PAIRS if is_headed else _PAIRS[:-1]:  # a space may as well be the list's own separator
        matches = (pattern.fullmatch(text) or pattern.fullmatch(text.strip()) for text in texts)
        ends = [match.groups() for match in matches if match]
        if texts and len(ends) == len(texts):
            return ends if is_headed or {one for one, _ in ends} & {other for _, other in ends} else None
    return None

"""Relationship charts, which rate each pair of items with a letter.

The letters are Muther's: A (absolutely necessary), E (especially important), I (important), O (ordinary),
U (unimportant) and X (undesirable). `values` maps each to its flow. A chart is a matrix with rows such as
"Saw,-,A,U", or a list with lines such as "Saw,Paint,A".
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from manychain.instances.cells.cells import BETWEEN, Cells
from manychain.instances.cells.headings import named_columns
from manychain.instances.cells.numbers import CLOSENESS, is_nothing, is_text, number_cell
from manychain.instances.cells.reading import Reading

_MOST_TITLES, _SAMPLE_ROWS = 30, 100
_REASONS = re.compile(r"\s*[/(]?\s*\d[\d,; ]*\)?$")  # as in "A1", "A/1" or "E (2,3)"


def with_letters_as_numbers(cells: Cells, reading: Reading) -> Cells:
    """Return the cells with numbers in place of closeness letters, or the same object if there are none."""
    values = reading.closeness or CLOSENESS
    end = _start_of_key(cells, values)
    chart = cells if end == len(cells.rows) else cells.part(range(end))
    if (block := _rated_block(chart, values)) is None:
        if reading.closeness:
            reading.notice(f"{cells.source}: found no closeness letters, so --closeness plays no part")
        return cells
    if chart is not cells:
        reading.notice(f"{cells.source}: ignored the key to the letters, from {cells.address(end, 0)} on")
    first, columns = block
    # A row is one string of all the file's cells. `cells.columns` has the position there of each column in use.
    rows = list(chart.rows)
    for position in range(first, len(rows)):
        row = rows[position].split(BETWEEN)
        for column in (cells.columns[each] for each in columns):
            if column < len(row) and (letter := _letter(row[column])) in values:
                row[column] = number_cell(values[letter])
        rows[position] = BETWEEN.join(row)
    used = ", ".join(f"{letter}={value}" for letter, value in values.items())
    advice = "" if reading.closeness else "; for other values, give such as --closeness A=16,X=-16"
    reading.notice(f"{cells.source}: read the closeness letters as {used}{advice}")
    return replace(chart, rows=rows)


def _start_of_key(cells: Cells, values: Mapping[str, Any]) -> int:
    """Return the row where a key such as "A, absolutely necessary" starts, or else the number of rows."""
    start = len(cells.rows)
    # Go up to the last row of ratings. The key is the rows of a letter and prose, and any heading above them.
    for row in range(start - 1, max(1, start - _MOST_TITLES), -1):
        first, *rest = cells.filled(row) or [""]
        is_prose = any(len(cell) > 3 and is_text(cell) for cell in rest)
        if rest and (not is_prose or any(_letter(cell) in values for cell in rest)):
            break
        if rest and (first.upper() in values or start < len(cells.rows)):
            start = row
    if start == len(cells.rows):
        return start
    # A blank line or a lone title must set the key apart from the chart.
    is_apart = cells.lines[start] > cells.lines[start - 1] + 1 or len(cells.filled(start - 1)) < 2
    return start if is_apart else len(cells.rows)


def _letter(cell: str) -> str:
    return _REASONS.sub("", cell).upper() if len(cell) < 40 else cell


def _rated_block(cells: Cells, values: Mapping[str, Any]) -> tuple[int, list[int]] | None:
    """Return the first row and the columns of the ratings. Position decides, as items may be called A too."""

    def is_prose(cell: str) -> bool:
        return is_text(cell) and _letter(cell) not in values

    head = range(min(len(cells.rows), _SAMPLE_ROWS))
    # Only letters have two cases, so this dismisses a table of numbers fast. A long row's end is enough.
    if not any(cells.rows[row][-4000:].upper() != cells.rows[row][-4000:].lower() for row in head):
        return None
    sample = [(row, cells.row(row)[:_SAMPLE_ROWS]) for row in head if len(cells.filled(row)) > 1]
    # A block's score is the sum of its cells'. One label or number outweighs three ratings.
    scores = [
        [1 if _letter(cell) in values else 0 if is_nothing(cell) else -3 for cell in row] for _, row in sample
    ]
    # `used` lists the columns that are not blank throughout the sample.
    used = sorted({column for _, row in sample for column, cell in enumerate(row) if cell})
    if len(used) < 3:
        return None
    # In a list headed "from,to,rating", the ratings are the other columns that score above 0.
    for index, (position, row) in enumerate(sample[:_MOST_TITLES]):
        named = named_columns(row)
        if named.keys() >= {"from", "to"} and len(ends := {named["from"], named["to"]}) == 2:
            rated = [c for c in used if c not in ends and sum(each[c] for each in scores[index + 1 :]) > 0]
            # If there are none, go on only if the "to" heading also labels a row, as an item "Target" does.
            if rated or row[named["to"]] not in (later[used[0]] for _, later in sample):
                return (position + 1, rated) if rated else None
    while len(used) > 3 and 2 * sum(is_prose(row[used[-1]]) for _, row in sample) > len(sample):
        used.pop()  # remarks, or labels at the right
    # In any other chart, skip `index` rows of headings and 0 to 2 columns of `labels`. Take the block with the
    # highest score; among equals, the smallest.
    total, index, labels = max(
        (sum(sum(row[used[labels] : used[-1] + 1]) for row in scores[index:]), index, labels)
        for index in range(min(len(sample) // 2 + 1, _MOST_TITLES))
        for labels in range(3)
    )
    # Letters are items if they stand only in the header and the first column, or the first two as in "A,E,5".
    # So are a few stray ones: a chart must score at least 2, and 1 for every four rows.
    has_amounts = any(cell[:1].isdecimal() for _, row in sample[1:] for cell in row[used[2] :])
    is_only_labels = not any(1 in row[used[1 + has_amounts] :] for row in scores[1:])
    if is_only_labels or total < max(2, len(sample) // 4):
        return None
    # Beyond the sample, letters may stand in columns that are blank within it.
    first = used[labels]
    while first and not any(row[first - 1] for row in scores[index:]):
        first -= 1
    return sample[index][0], list(
        range(first, len(cells.columns) if len(cells.columns) >= _SAMPLE_ROWS else used[-1] + 1)
    )

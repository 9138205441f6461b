"""What the first lines of an edge list say: whether it is one, where it begins, and what each column holds."""

import re
from statistics import mode
from typing import NamedTuple

from manychain.instances.graphs.rows import Rows
from manychain.instances.tables.labels import named_columns
from manychain.instances.tables.numbers import is_text
from manychain.problems.labels import quoted

_MOST_TITLES = 30
_NUMBERED_ENDS = re.compile(r"(?:u v|i j|(\D{2,}?)[ _.]?[1a] \1[ _.]?[2b])", re.IGNORECASE)  # node1, node2


class Columns(NamedTuple):
    first_line: int  # of the edges
    source: int
    target: int
    weight: int | None
    width: int  # a line has no more cells
    header: tuple[str, ...] = ()
    names_direction: bool = False  # as from and to do
    kind: int | None = None  # Gephi's column, which says Directed or Undirected


def is_edge_list(rows: Rows) -> bool:
    """Rather than a matrix. Where a few numbers could be either, the reader of tables decides."""
    if not rows.sample or _headed(rows):
        return True
    width, height = _width(rows), len(rows.sample)
    top, last = rows.sample[0][1], rows.sample[-1][1]
    if width > 3 or not all(top):
        return False
    has_labels = any(map(is_text, top)) or top == ["0", "1", "2"][:width]  # as pandas heads a matrix
    if height > width + has_labels or height < width or any(map(is_text, last[1:2])):
        return True
    return width == 2 and not (last[-1] == "0" and rows.sample[-2][1][0] == "0")  # a matrix's diagonal


def is_unweighted(rows: Rows) -> bool:
    return bool(rows.sample) and _width(rows) == 2


def find_columns(rows: Rows) -> Columns:
    if (columns := _headed(rows)) is not None:
        return columns
    (line, top), width = rows.sample[0], _width(rows)
    if width not in (2, 3):
        cause = "expected two nodes and perhaps a weight; head any other columns with from, to and weight"
        raise rows.error(line, cause)
    plain = Columns(line, 0, 1, 2 if width == 3 else None, width)
    for position, (line, top) in enumerate(rows.sample[:_MOST_TITLES]):
        if len(top) == width and _is_header(top, [cells for _, cells in rows.sample[position + 1 :]]):
            if named_columns(top).get("amount") in (0, 1):
                raise rows.error(line, "head the columns of the two nodes with from and to")
            return plain._replace(first_line=line + 1, header=tuple(top))
        if len(top) == width or not is_text(top[0]):
            break
    return plain


def left_out(columns: Columns) -> str:
    """The headings of the columns that play no part."""
    used = columns.source, columns.target, columns.weight, columns.kind
    return ", ".join(
        quoted(name) for column, name in enumerate(columns.header) if name and column not in used
    )


def _width(rows: Rows) -> int:
    return mode(len(cells) for _, cells in rows.sample[::-1])


def _headed(rows: Rows) -> Columns | None:
    for position, (line, cells) in enumerate(rows.sample[:_MOST_TITLES]):
        named = named_columns(cells)
        below = [later for _, later in rows.sample[position + 1 :]]
        if named.keys() >= {"from", "to"}:
            source, target = named["from"], named["to"]
            is_label = any(
                cells[target] in (later[0], *later[source : source + 1], *later[target : target + 1])
                for later in below
            )
            if is_label:  # a node that is called "target", or a matrix with "from/to" in its corner
                return None
            others = [column for column, name in enumerate(cells) if name and column not in (source, target)]
            weight = named.get("amount")
            if (
                weight is None
                and len(others) == 1
                and below
                and not any(map(is_text, below[0][others[0] :][:1]))
            ):
                weight = (
                    None if cells[others[0]].lower() in ("id", "label", "time", "timestamp") else others[0]
                )
            kinds = [
                column
                for column in others
                if below and "".join(below[0][column:][:1]).lower() in ("directed", "undirected")
            ]
            return Columns(
                line + 1, source, target, weight, len(cells), tuple(cells), True, next(iter(kinds), None)
            )
        if len(cells) > 1 and not is_text(cells[0]) and cells[0]:
            break
    return None


def _is_header(top: list[str], below: list[list[str]]) -> bool:
    names = {name for cells in below for name in cells[:2]}
    if not below or not all(map(is_text, top)) or names & set(top[:2]):
        return False
    return (
        len(top) == 3
        or "amount" in named_columns(top)
        or not any(map(is_text, names))
        or bool(_NUMBERED_ENDS.fullmatch(" ".join(top)))
    )

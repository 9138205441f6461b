"""Lines of item, place and cost, or of two graphs' nodes and a score. No matrix is built."""

import numpy as np

from manychain.instances.tables.cells import Cells
from manychain.instances.tables.labels import Reading, keys, notice_unused
from manychain.instances.tables.lists import lists_costs, require_lines
from manychain.instances.tables.numbers import is_text, read_numbers
from manychain.instances.tables.opening import index_at
from manychain.problems.graphs.graph import Graph
from manychain.problems.labels import Labels, absent, listed

HEADINGS = ("item", "place", "cost")


def listed_pairs(cells: Cells, items: Labels, places: Labels, reading: Reading) -> Cells | None:
    """Those three columns, without headings. None if the cells are no such list, and so perhaps a matrix."""
    top = keys(cells.row(0))
    if {*HEADINGS} <= {*top}:
        wanted = [top.index(name) for name in HEADINGS]
        notice_unused(cells, [column for column in range(len(top)) if column not in wanted], reading)
        return cells.part(None, wanted).after(1)
    if len(top) != 3:
        return None
    if {"item", "place"} <= {*top}:
        ends = [top.index("item"), top.index("place")]
        return cells.part(None, [*ends, 3 - sum(ends)]).after(1)
    if not lists_costs(cells) and _may_be_matrix(cells, items, places):
        return None
    if "score" in top:
        return cells.part(None, sorted(range(3), key=lambda column: top[column] == "score")).after(1)
    if all(map(is_text, top)) and not _are_among(cells.row(0)[:1], items):  # else a line with a bad number
        reading.notice(f"{cells.source}: took {listed(cells.row(0))} for headings")
        cells = cells.after(1)
    elif not lists_costs(cells):
        reading.notice(f"{cells.source}: read as a list of pairs, each with its number")
    firsts = cells.column(0)[:100]
    has_places_first = not _are_among(firsts, items) and _are_among(firsts, places)
    return cells.part(None, [1, 0, 2]) if has_places_first and items.texts else cells


def _may_be_matrix(cells: Cells, items: Labels, places: Labels) -> bool:
    """Three columns may be all that there are, or one of labels and two that are headed by theirs."""
    corner, *heads = cells.row(0)
    if not corner or min(items.count, places.count) <= 3:
        return True
    is_headed = _are_among(heads, items) or _are_among(heads, places)
    return is_headed and is_text(corner) and not _are_among([corner], items)


def _are_among(texts: list[str], labels: Labels) -> bool:
    return not absent(texts, labels.texts or ())


def read_pair_costs(cells: Cells, items: Labels, places: Labels, reading: Reading) -> Graph:
    """Edges from items to places."""
    cells = cells.part(row for row in range(len(cells.rows)) if cells.filled(row))
    require_lines(cells)
    values, given = read_numbers(cells.part(None, [2]), reading.decimal)
    for row in np.flatnonzero(~given[:, 0])[:1].tolist():
        raise cells.error(row, 2, "this pair has no number")
    sources, targets = _indices(cells, 0, items), _indices(cells, 1, places)
    for labels in items, places:
        if labels.texts is None:
            reading.notice(f"{cells.source}: its {labels.kind}s count from 0")
    _, firsts, pairs = np.unique(sources * places.count + targets, return_index=True, return_inverse=True)
    for row in np.flatnonzero(values[:, 0] != values[firsts[pairs], 0])[:1].tolist():
        raise cells.error(row, 2, "an earlier line gives this pair another value")
    size = max(items.count, places.count)
    return Graph.from_edges(size, sources[firsts], targets[firsts], values[firsts, 0], name=cells.source)


def _indices(cells: Cells, column: int, labels: Labels) -> np.ndarray:
    found: dict[str, int] = {}
    texts = cells.column(column)
    for row, text in enumerate(texts):
        if text not in found:
            found[text] = index_at(cells, row, column, labels)
    return np.array([found[text] for text in texts])

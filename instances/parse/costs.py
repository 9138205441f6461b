"""Lines of item, place and cost, or of two graphs' nodes and a score. No matrix is built.

The line "Saw,Bay 2,40" says that the item Saw costs 40 at the place Bay 2. The items are one *side* of the
problem, and the places the other. A side without labels takes them from the list, which *lends* them.
"""

from typing import NamedTuple

import numpy as np

from manychain.instances.cells.cells import EXACT
from manychain.instances.cells.headings import MOST_TITLES, keys
from manychain.instances.cells.numbers import is_text
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows, column_of
from manychain.instances.parse.columns import Columns, find_columns
from manychain.instances.parse.header import Header
from manychain.instances.parse.labels import unguarded
from manychain.instances.parse.pairs import Pairs, read_pairs, tell_of_columns
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph
from manychain.problems.labels import Labels, agreement, label_key, spelling


class Linear(NamedTuple):
    """The linear costs in a file, and the labels that it lends to the items and to the places."""

    costs: np.ndarray | Graph | None
    items: list[str] | None
    places: list[str] | None


def costs_header(rows: Rows) -> Header | None:
    """Return the row that has the headings item and place, if there is one."""
    for line, cells in rows.sample[:MOST_TITLES]:
        if {"item", "place"} <= {*(headings := keys(cells))}:
            return Header(line, cells, (headings.index("item"), headings.index("place")))
    return None


def read_costs(rows: Rows, items: Labels, places: Labels, options: ListOptions, reading: Reading) -> Linear:
    """Return the costs as edges from items to places, with the labels of any side that had none."""
    columns = _in_order(rows, find_columns(rows, options, costs_header(rows)), items, places)
    if columns.amount is None:
        raise rows.error(rows.sample[0][0], "a list needs three columns: two labels and a number")
    pairs = read_pairs(rows, columns, reading)
    if not pairs.given.all():
        raise rows.error(int(pairs.lines[~pairs.given][0]), "this pair has no number", columns.amount)
    tell_of_columns(rows, columns, reading, only_if_doubtful=True, roles=(items.kind, places.kind, "number"))
    may_lack = options.role == "scores"  # Scores often cover nodes that have no edge, and so are in no graph.
    (sources, lent_items), (targets, lent_places) = (
        _indices(rows, pairs, side, columns.ends[side], labels, may_lack, reading)
        for side, labels in enumerate((items, places))
    )
    kept = np.flatnonzero((sources >= 0) & (targets >= 0))
    if len(kept) < len(sources):
        reading.notice(
            f"{rows.source}: left out {len(sources) - len(kept):,} lines whose nodes are not in the graphs"
        )
    # With the highest amounts first, `firsts` finds each pair's highest, and `others` any that differ from it.
    kept = kept[np.argsort(-pairs.amounts[kept], kind="stable")]
    _, firsts, which = np.unique(
        sources[kept] * places.count + targets[kept], return_index=True, return_inverse=True
    )
    if len(others := kept[pairs.amounts[kept] != pairs.amounts[kept[firsts[which]]]]):
        if not may_lack:
            line = max(pairs.lines[others[0]], pairs.lines[kept[firsts[which[kept == others[0]][0]]]])
            raise rows.error(int(line), "an earlier line gives this pair another value", columns.amount)
        reading.notice(f"{rows.source}: kept the highest score of each pair that is listed again")
    kept, size = kept[firsts], max(items.count, places.count)
    if not may_lack and len(kept) < items.count * places.count:
        reading.notice(f"{rows.source}: it does not list every pair; what is missing costs 0")
    costs = Graph.from_edges(size, sources[kept], targets[kept], pairs.amounts[kept], name=rows.source)
    return Linear(costs, lent_items, lent_places)


def _in_order(rows: Rows, columns: Columns, items: Labels, places: Labels) -> Columns:
    """Return the columns with the items first, in whichever order matches more of the known labels.

    On a tie, they are exchanged if the headings end as in "node_b,node_a" or "id2,id1".
    """
    first, second = (column_of(rows.below(columns.first_line - 1), column) for column in columns.ends)
    as_given = agreement(items.texts, first) + agreement(places.texts, second)
    exchanged = agreement(items.texts, second) + agreement(places.texts, first)
    endings = "".join(columns.header.names[column][-1:] for column in columns.ends) if columns.header else ""
    is_exchanged = exchanged > as_given or (exchanged == as_given and endings.lower() in ("ba", "21"))
    return columns._replace(ends=(columns.ends[1], columns.ends[0])) if is_exchanged else columns


def _indices(
    rows: Rows, pairs: Pairs, side: int, column: int, labels: Labels, may_lack: bool, reading: Reading
) -> tuple[np.ndarray, list[str] | None]:
    """Return each line's index on one side, and the labels that the list lends it.

    With `may_lack`, an unknown label has the index −1, unless all are unknown.
    """
    used, firsts = np.unique(pairs.ends[:, side], return_index=True)
    used, lines = used[np.argsort(firsts)], pairs.lines[np.sort(firsts)].tolist()
    names = [
        " ".join(name.removeprefix(EXACT).split()) or name for name in map(pairs.names.__getitem__, used)
    ]
    lent = None if labels.texts else _lent(names, labels.count, is_headed=costs_header(rows) is not None)
    if lent:
        labels = Labels(labels.kind, lent, labels.count)
    elif labels.texts is None:
        reading.notice(f"{rows.source}: its {labels.kind}s count from 0")
    indices, errors = np.full(len(pairs.names), -1), list[InputError]()
    for each, name, line in zip(used.tolist(), names, lines, strict=True):
        if may_lack and errors and labels.nodes and name not in labels.nodes:
            continue  # To word an error for each would take long.
        try:
            indices[each] = labels.index(unguarded(name, labels.texts), in_table=True)
        except InputError as error:
            errors.append(rows.error(line, str(error), column))
            if not may_lack:
                break
    if errors and (not may_lack or indices.max() < 0):
        raise errors[0]
    return indices[pairs.ends[:, side]], lent


def _lent(names: list[str], count: int, is_headed: bool) -> list[str] | None:
    """Return the names as the labels of a side that has none, or None if they cannot serve.

    They must not all be indices below `count`, and other numbers need the headings item and place. There must
    be `count` different names, either as spelled or else with letter case ignored.
    """
    if {*names} <= {*map(str, range(count))} or not (is_headed or any(map(is_text, names))):
        return None
    for key in spelling, label_key:
        firsts = {key(name): name for name in reversed(names)}
        if len(firsts) == count:
            return sorted(firsts.values(), key=names.index)
    return None

"""Groups: lines of group and item, as order lines are. Each two items of a group get a flow of 1.

The lines "order1,Nut", "order1,Bolt" and "order2,Nut" give one flow, between Nut and Bolt.
"""

import re
from collections import defaultdict
from itertools import count

import numpy as np

from manychain.instances.cells.cells import FAULT
from manychain.instances.cells.headings import MOST_TITLES, is_total, keys, named_columns
from manychain.instances.cells.numbers import is_text
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows, cell_at, column_of, extent
from manychain.instances.parse.columns import chosen_columns, column_name, is_prose, left_out
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.header import Header, filled_columns
from manychain.instances.parse.naming import as_labels
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Edges
from manychain.problems.labels import label_key, quoted

MAX_PAIRS = 2**24
_ID = r"([ _]?(id|no\.?|number|name|code|#))?"
_GROUP = re.compile(rf"(group|order|party|basket|invoice|transaction|household|family|team){_ID}")
_ITEM = re.compile(rf"(item|product|sku|article|stock|guest|person|member|name){_ID}")


def are_groups(rows: Rows) -> bool:
    return _headed(rows) is not None


def read_groups(rows: Rows, options: ListOptions, reading: Reading) -> EdgeList:
    header, (group_column, item_column) = _columns(rows, options)
    first_line = header.line + 1 if header else 1
    groups: dict[str | int, int] = defaultdict(count().__next__)
    items: dict[str, int] = defaultdict(count().__next__)
    members: list[tuple[str | int, int]] = []
    for line, cells in rows:
        if line < first_line:
            continue
        group, item = cell_at(cells, group_column), cell_at(cells, item_column)
        if not item and (is_total(group) or is_prose(rows, cells)):
            reading.notice(f"{rows.source}: left out the titles, notes or totals around the groups")
            continue
        if not item or item.startswith(FAULT):  # FAULT precedes the reason why a cell has no usable value.
            raise rows.error(line, f"this {item[1:]}" if item else "the item is missing", item_column)
        if rows.separator == " " and extent(cells) > rows.width:
            raise rows.error(
                line, f"this line has {extent(cells)} cells, not {rows.width}; quote a name with a space"
            )
        members.append((label_key(group) or line, items[item]))
    if not members:
        raise InputError(f"{rows.source}: the list has a header, but no lines")
    names_of_groups = _with_blanks_settled([group for group, _ in members], rows.source, reading)
    in_group, item_of = (
        np.array([groups[name] for name in names_of_groups]),
        np.array([item for _, item in members]),
    )
    # `as_labels` merges spellings within pairs, so pair each item with itself.
    each_alone = np.arange(len(items)).repeat(2).reshape(-1, 2)
    names, merged = as_labels(list(items), each_alone, rows.source, reading)
    sources, targets = _pairs(in_group, merged[item_of, 0], list(groups), rows.source)
    used = [group_column, item_column]
    reading.notice(
        f"{rows.source}: read as {len(groups):,} groups in column {column_name(header, group_column)}, of "
        f"{len(names):,} items in column {column_name(header, item_column)}"
        f"{left_out(rows, header, first_line, used)}"
    )
    edges = Edges(len(names), sources, targets, np.ones(len(sources), np.int64), tuple(names))
    return EdgeList(rows.source, edges, is_certain=True, has_labels=True)


def _with_blanks_settled(groups: list[str | int], source: str, reading: Reading) -> list[str | int]:
    """Return each line's group. A line whose cell is blank has its own number there, and so stands alone.

    But where no group is named twice, a blank continues the group above, as merged cells leave it.
    """
    named = [group for group in groups if isinstance(group, str)]
    if len(named) < len(groups) and len({*named}) == len(named):
        reading.notice(f"{source}: no group is named twice, so a blank cell continues the group above")
        filled = groups[:1]
        for group in groups[1:]:
            filled.append(group if isinstance(group, str) else filled[-1])
        return filled
    if len(named) < len(groups):
        reading.notice(f"{source}: an item without a group has no flows")
    return groups


def _columns(rows: Rows, options: ListOptions) -> tuple[Header | None, list[int]]:
    header, columns = _headed(rows) or (_unknown_header(rows), [])
    if options.columns:
        header, columns = chosen_columns(rows, options.columns, header)
    elif not columns:
        body = rows.below(header.line if header else 0)
        columns = filled_columns([cells for cells in body if extent(cells) == rows.width])
        if header and len(columns) > 2:  # The others may hold quantities.
            columns = [
                column for column in columns if column < 2 or any(map(is_text, column_of(body, column)))
            ]
    if len(columns) != 2:
        raise rows.error(rows.sample[0][0], "groups need two columns; name them with --columns GROUP,ITEM")
    return header, columns


def _headed(rows: Rows) -> tuple[Header, list[int]] | None:
    """Return a header such as "order,item", and those two columns.

    A row is no such header if its words also begin later rows, as in a labelled matrix. Nor is it if a name
    stands in both columns, as in a list of edges.
    """
    for line, cells in rows.sample[:MOST_TITLES]:
        if named_columns(cells).keys() >= {"from", "to"}:
            break
        found = [
            [at for at, key in enumerate(keys(cells)) if words.fullmatch(key)] for words in (_GROUP, _ITEM)
        ]
        is_chart = bool({*cells[1:]} - {""} & {later[0] for later in rows.below(line)})
        if all(found) and not is_chart:
            groups, items = ({*column_of(rows.below(line), columns[0])} for columns in found)
            are_nodes = any(map(is_text, groups & items))
            return None if are_nodes else (Header(line, cells), [columns[0] for columns in found])
    return None


def _unknown_header(rows: Rows) -> Header | None:
    """Return the first row as a header, if it has a usual heading or a word above codes such as A17."""
    line, cells = next((row for row in rows.sample if not is_prose(rows, row[1])), rows.sample[0])
    below = rows.below(line)

    def heads_codes(column: int) -> bool:
        has_digits = [any(map(str.isdecimal, cell)) for cell in (cells[column], *column_of(below, column))]
        return not has_digits[0] and len(has_digits) > 1 and all(has_digits[1:])

    has_heading = any(_GROUP.fullmatch(key) or _ITEM.fullmatch(key) for key in keys(cells))
    are_words = all(is_text(cell) for cell in cells if cell)
    return (
        Header(line, cells)
        if are_words and (has_heading or any(map(heads_codes, range(len(cells)))))
        else None
    )


def _pairs(
    groups: np.ndarray, items: np.ndarray, names: list[str | int], source: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair of items in each group once, with the earlier item first."""
    n_items = int(items.max()) + 1
    groups, items = np.divmod(np.unique(groups * n_items + items), n_items)
    sizes = np.bincount(groups)
    later = np.cumsum(sizes)[groups] - 1 - np.arange(len(items))  # items after each one in its group
    if later.sum() > MAX_PAIRS:
        raise InputError(
            f"{source}: the groups make {later.sum():,} pairs, and the limit is {MAX_PAIRS:,}; the largest, "
            f"{quoted(str(names[sizes.argmax()]))}, has {sizes.max():,} items"
        )
    # Pair each item with those 1, 2, ..., `later` positions after it.
    firsts = np.arange(len(items)).repeat(later)
    steps = 1 + np.arange(len(firsts)) - (np.cumsum(later) - later).repeat(later)
    return items[firsts], items[firsts + steps]

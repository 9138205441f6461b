"""A list of pairs as the edges of a graph: its nodes, its size line, and what it says of direction."""

import re

import numpy as np

from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.cells.rows import Rows, SheetRows, TextRows
from manychain.instances.parse.columns import Columns, find_columns
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.header import counts_rows, konect_kind
from manychain.instances.parse.naming import as_labels, as_nodes
from manychain.instances.parse.pairs import Pairs, read_pairs, tell_of_columns
from manychain.instances.parse.routings import ROUTE
from manychain.problems.errors import InputError, Notify
from manychain.problems.graphs.graph import Edges, require_room
from manychain.problems.labels import label_key
from manychain.problems.matrices import MAX_SIZE

_SAYS_UNDIRECTED = re.compile(r"\W*(undirected|sym|bip)\b", re.IGNORECASE)  # as SNAP and KONECT begin
_SAYS_DIRECTED = re.compile(r"\W*(directed|asym)\b", re.IGNORECASE)
_COMMENT = re.compile(r"^[ \t]*(#|%|//)\S", re.MULTILINE)
_UNIX_TIMES = 5e8, 4e9  # in seconds: from 1985 to 2096


def read_edge_list(rows: Rows, options: ListOptions, reading: Reading) -> EdgeList:
    if not rows.sample:
        raise InputError(f"{rows.source}: the file lists no edges")
    columns = find_columns(rows, options)
    stated_size = _stated_size(rows)
    if stated_size is not None:
        columns = columns._replace(first_line=rows.sample[0][0] + 1)
    pairs = read_pairs(rows, columns, reading, options.unweighted)
    names, ends = pairs.names, pairs.ends
    if options.may_be_groups and options.format is None and not options.columns:
        _require_linked_columns(rows, columns, ends)
    # A list that a person typed has labels, whose letter case may vary. A program's has exact names of nodes.
    is_typed = options.is_spreadsheet and columns.amount is not None and len(names) <= MAX_SIZE
    has_labels = isinstance(rows, SheetRows) or is_typed
    roles = (
        "from",
        "to",
        "amount" if options.role == "flow" else "the length of a link, so that less is nearer",
    )
    is_length = options.role != "flow" and columns.header is not None
    told = columns._replace(amount=None) if options.unweighted else columns
    tell_of_columns(rows, told, reading, has_labels and not is_length, roles)
    if not options.columns:
        _tell_of_doubts(rows, columns, pairs, reading.notice)
    if stated_size is not None:
        names += _without_edges(rows, names, stated_size)
        reading.notice(f"{rows.source}: took line {rows.sample[0][0]} for the numbers of nodes and edges")
    if konect_kind(rows) == "bip":
        names, ends = _with_sides_apart(names, ends)
        reading.notice(f"{rows.source}: the graph is bipartite; its nodes are L1, L2, … and R1, R2, …")
    else:
        names, ends = (as_labels if has_labels else as_nodes)(names, ends, rows.source, reading)
    edges = Edges(len(names), ends[:, 0], ends[:, 1], pairs.amounts, tuple(names))
    return EdgeList(rows.source, edges, _stated_direction(rows, columns, options), has_labels=has_labels)


def _require_linked_columns(rows: Rows, columns: Columns, ends: np.ndarray) -> None:
    """Refuse a list whose columns share no name, as in "order1,Nut", unless its headings mark pairs."""
    header = columns.header
    if header is None or header.ends or len(ends) < 3 or np.isin(ends[:, 0], ends[:, 1]).any():
        return
    if (ends == ends[0]).all(axis=0).any():  # One column is constant, so the graph is a star.
        return
    first, second = map(columns.name, columns.ends)
    other = "routings" if ROUTE.fullmatch(label_key(header.names[columns.ends[1]])) else "groups"
    raise rows.error(
        header.line,
        f"no name stands in both of the columns {first} and {second}, so these may be pairs or {other}; "
        f"give --format list or --format {other}",
    )


def _stated_size(rows: Rows) -> int | None:
    """Return the number of nodes, if the first line is "nodes edges" or "rows columns entries"."""
    top = [cell for cell in rows.sample[0][1] if cell]
    is_marked = top[2:] in (["directed"], ["undirected"])
    numbers = top[:2] if is_marked else top
    if len(numbers) not in (2, 3) or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in numbers):
        return None
    nodes, edges = int(numbers[0]), int(numbers[-1])
    if not is_marked:
        # The line must be unlikely as an edge: a loop as in "5 5 8", "5 8" above edges that have weights, or
        # "5 12", where 12 is no node. It must also agree with the nodes and the number of lines below it.
        is_unlikely_edge = (
            numbers[0] == numbers[1] if len(numbers) == 3 else rows.width == 3 or edges > max(nodes, 9)
        )
        ends = [cell for cells in rows.below(rows.sample[0][0]) for cell in cells[:2]]
        if (
            not is_unlikely_edge
            or not ends
            or not all(cell.isdecimal() and float(cell) <= nodes for cell in ends)
        ):
            return None
        if edges != rows.count() - 1:
            return None
    require_room(nodes, rows.source)
    return nodes


def _without_edges(rows: Rows, names: list[str], size: int) -> list[str]:
    """Return the names of the nodes that the size line counts, but that no edge names."""
    listed = set(names)
    is_matrix = len(rows.sample[0][1]) == 3 and rows.sample[0][1][2].isdecimal()  # rows, columns, entries
    # Nodes count from 1 if there is no node 0, and either this is a matrix or there is a node `size`.
    first = int("0" not in listed and (is_matrix or str(size) in listed))
    unlisted = [name for name in map(str, range(first, first + size)) if name not in listed]
    if len(names) + len(unlisted) != size:
        raise rows.error(rows.sample[0][0], f"this gives {size:,} nodes, but the edges name others")
    return unlisted


def _with_sides_apart(names: list[str], ends: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Return the names and ends of a bipartite graph, in which each column numbers its own nodes."""
    sides: list[str] = []
    renumbered = np.empty_like(ends)
    for column, letter in enumerate("LR"):
        used = sorted(np.unique(ends[:, column]).tolist(), key=lambda node: (len(names[node]), names[node]))
        index = np.zeros(len(names), ends.dtype)
        index[used] = len(sides) + np.arange(len(used))
        renumbered[:, column] = index[ends[:, column]]
        sides += [letter + names[node] for node in used]
    return sides, renumbered


def _stated_direction(rows: Rows, columns: Columns, options: ListOptions) -> bool | None:
    """Return whether the file says that its edges are directed, or None if it does not say."""
    # Look in the comments, and in a first line such as "5 8 directed".
    words = [" ".join(comment) for _, comment in rows.comments] + rows.sample[0][1][2:3]
    if columns.header:  # Gephi gives the direction in a column.
        last = enumerate(rows.sample[-1][1])
        words += [
            cell for column, cell in last if column not in columns.ends and cell.lower().endswith("directed")
        ]
    if any(map(_SAYS_UNDIRECTED.match, words)):
        return False
    names_direction = columns.header is not None and columns.header.names_direction and options.role == "flow"
    return True if names_direction or any(map(_SAYS_DIRECTED.match, words)) else None


def _tell_of_doubts(rows: Rows, columns: Columns, pairs: Pairs, notice: Notify) -> None:
    line, top = rows.sample[0]
    # Names are numbered as they appear, so this finds a first line whose two names never come again.
    is_lone = (
        columns.first_line == line and len(top) == 2 and len(pairs.ends) > 2 and pairs.ends[1:].min() > 1
    )
    if is_lone and not top[0].isdecimal():
        notice(f"{rows.source}: took line {line} for an edge; if it is a header, begin it with #")
    if columns.amount is not None and _are_times(pairs.amounts):
        notice(
            f"{rows.source}: column {columns.name(columns.amount)} looks like times, but was taken for weights; "
            "give --unweighted to count each edge 1"
        )
    body = rows.below(columns.first_line - 1)
    has_ends_in_doubt = columns.amount is not None and not (columns.header and columns.header.ends)
    if has_ends_in_doubt and len(body) > 5 and counts_rows(body, columns.ends[0]):
        notice(
            f"{rows.source}: column {columns.name(columns.ends[0])} was taken for nodes; "
            "if it only counts the lines, give --columns 2,3"
        )
    if isinstance(rows, TextRows) and not rows.is_spreadsheet and any(mark in rows.text for mark in "#%/"):
        # A name such as #python looks like a comment. Those that head a file seldom are names.
        start = sum(len(text) + 1 for text in rows.text.split("\n", line)[:line])
        if comment := _COMMENT.search(rows.text, start):
            line = rows.text.count("\n", 0, comment.start()) + 1
            notice(
                f"{rows.source}: took line {line} for a comment; quote a name that begins with {comment[1]}"
            )


def _are_times(amounts: np.ndarray) -> bool:
    """Return whether the amounts look like Unix times, in seconds or milliseconds, or keep rising."""
    if amounts.dtype == object or len(amounts) < 3:
        return False
    earliest, latest = _UNIX_TIMES
    is_dated = any(earliest * unit < amounts.min() and amounts.max() < latest * unit for unit in (1, 1000))
    rises = np.diff(amounts)
    return is_dated or bool(rises.min() >= 0 and np.count_nonzero(rises) > 8)

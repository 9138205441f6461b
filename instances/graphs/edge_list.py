"""A list with two nodes and perhaps a weight on each line."""

import re
from array import array
from dataclasses import dataclass, replace

import numpy as np

from manychain.instances.graphs.columns import Columns, find_columns, left_out
from manychain.instances.graphs.rows import Rows
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.labels import Reading
from manychain.instances.tables.lists import notice_twins
from manychain.instances.tables.numbers import plain_numbers, read_numbers
from manychain.problems.errors import InputError, Notify
from manychain.problems.graphs.graph import MAX_NODES, Graph, require_room
from manychain.problems.labels import quoted

_SAYS_UNDIRECTED = re.compile(
    r"^\W*(undirected|sym)\b", re.IGNORECASE
)  # as SNAP and KONECT begin their files
_SAYS_DIRECTED = re.compile(r"^\W*(directed|asym)\b", re.IGNORECASE)
_MOST_NAMES_COMPARED = 10**5  # a longer list was not typed, so it has no slips
_COMMENT = re.compile(r"^[ \t]*(#|%|//)\S", re.MULTILINE)


@dataclass(frozen=True)
class EdgeList:
    """The edges as they are written, and what the file itself says of their direction."""

    source: str
    written: Graph
    is_directed: bool | None = None

    def seems_directed(self) -> bool:
        """Without a word in the file: if some pairs are listed both ways, but not all alike."""
        graph = self.written
        if graph.is_symmetric:
            return False
        if self.is_directed is not None:
            return self.is_directed
        return bool((graph.between(graph.targets, graph.sources) != 0)[graph.sources != graph.targets].any())

    def graph(self, directed: bool, notice: Notify) -> Graph:
        graph = self.written if directed else self._both_ways()
        edges = len(graph.weights) if directed else graph.n_edges
        kind, other = ("directed", "undirected") if directed else ("undirected", "directed")
        notice(
            f"{self.source}: read as {kind} (nodes: {graph.size:,}, edges: {edges:,}); if not, give --{other}"
        )
        return graph

    def _both_ways(self) -> Graph:
        graph = self.written
        back = graph.between(graph.targets, graph.sources)
        for edge in np.flatnonzero((back != 0) & (back != graph.weights))[:1]:
            ends = (graph.sources[edge], graph.targets[edge])
            one, other = (quoted(str(graph.labels[end] if graph.labels else end)) for end in ends)
            raise InputError(
                f"{self.source}: the edge between {one} and {other} weighs {graph.weights[edge]} one way and "
                f"{back[edge]} the other; give it one weight, or give --directed"
            )
        once = (back == 0) | (graph.sources <= graph.targets)
        edges = graph.sources[once], graph.targets[once], graph.weights[once]
        return Graph.from_edges(graph.size, *edges, graph.labels, both_ways=True, name=self.source)


def read_edge_list(rows: Rows, reading: Reading) -> EdgeList:
    """Nodes are in the order of their numbers if all are numbers, and else of their first appearance."""
    if not rows.sample:
        raise InputError(f"{rows.source}: the file lists no edges")
    columns = find_columns(rows)
    stated_size = _stated_size(rows)
    if stated_size is not None:
        columns = columns._replace(first_line=rows.sample[0][0] + 1)
    names, ends, weights = _edges(rows, columns, reading)
    _tell_of_doubts(rows, columns, ends, reading.notice)
    if len(names) <= _MOST_NAMES_COMPARED:
        notice_twins(names, rows.source, reading)
    if stated_size is not None:
        names += _without_edges(rows, names, stated_size)
        reading.notice(f"{rows.source}: took line {rows.sample[0][0]} for the numbers of nodes and edges")
    if all(name.isascii() and name.isdecimal() and len(name) < 19 for name in names):
        order = np.argsort(np.fromiter(map(int, names), np.int64), kind="stable")
        names, ends = [names[index] for index in order.tolist()], np.argsort(order)[ends]
    graph = Graph.from_edges(len(names), ends[:, 0], ends[:, 1], weights, name=rows.source)
    if (repeats := np.count_nonzero(weights) - len(graph.weights)) > 0:
        reading.notice(f"{rows.source}: edges that are listed again ({repeats:,}) had their weights added")
    return EdgeList(rows.source, replace(graph, labels=tuple(names)), _stated_direction(rows, columns))


def _edges(rows: Rows, columns: Columns, reading: Reading) -> tuple[list[str], np.ndarray, np.ndarray]:
    """The nodes' names, a row of two indices for each edge, and the weights."""
    first_line, source, target, weight, width, *_ = columns
    least = max(source, target, weight or 0) + 1
    nodes: dict[str, int] = {}
    spellings: dict[str, int] = {}  # of weights, each with its first line
    ends, first_lines = array("q"), array("q")
    for line, cells in rows:
        if line < first_line:
            continue
        if not (least <= len(cells) <= width and cells[source] and cells[target]):
            raise rows.error(line, _fault(cells, columns))
        ends.append(nodes.setdefault(cells[source], len(nodes)))
        ends.append(nodes.setdefault(cells[target], len(nodes)))
        if len(nodes) > MAX_NODES:
            raise rows.error(line, f"the list has more than the limit of {MAX_NODES:,} nodes")
        if weight is not None:
            first_lines.append(spellings.setdefault(cells[weight], line))
    if not ends:
        raise InputError(f"{rows.source}: the list has a header, but no edges")
    weights = np.ones(len(ends) // 2, np.int64)
    if weight is not None:
        values = _numbers(rows, spellings, weight, reading)
        weights = values[np.searchsorted(list(spellings.values()), first_lines)]
    return list(nodes), np.array(ends).reshape(-1, 2), weights


def _fault(cells: list[str], columns: Columns) -> str:
    if len(cells) > columns.width:
        return f"this line has {len(cells)} cells, not {columns.width}; quote a name with a separator"
    has_nodes = all(column < len(cells) and cells[column] for column in (columns.source, columns.target))
    return "the weight is missing" if has_nodes else "an edge needs two nodes; begin a comment with #"


def _numbers(rows: Rows, spellings: dict[str, int], column: int, reading: Reading) -> np.ndarray:
    # Only a list with semicolons may well come from where 1.000 is a thousand.
    is_doubtful = reading.decimal == "comma" or rows.separator == ";"
    values = plain_numbers("\0".join(spellings), "comma" if is_doubtful else "point")
    if values is not None and not np.isnan(values).any() and not (is_doubtful and values.dtype.kind == "f"):
        return values
    texts = ["\0" * column + text for text in spellings]
    cells = Cells(rows.source, texts, list(spellings.values()), [column], rows.separator)
    values, given = read_numbers(cells, reading.decimal)
    if not given.all():
        raise cells.error(int(given.argmin()), 0, "the weight is missing")
    return values[:, 0]


def _stated_size(rows: Rows) -> int | None:
    """The number of nodes, where the first line gives it and that of the edges, as in many benchmarks."""
    top, width = rows.sample[0][1], len(rows.sample[-1][1])
    if len(top) < 2 or not all(cell.isascii() and cell.isdecimal() and len(cell) < 10 for cell in top[:2]):
        return None
    if top[2:] not in ([], ["directed"], ["undirected"]):
        return None
    nodes, edges = int(top[0]), int(top[1])
    if len(top) == 2:
        is_unlikely_edge = width == 3 or edges > max(nodes, 9)
        if not is_unlikely_edge or edges > rows.text.count("\n") or edges != sum(1 for _ in rows) - 1:
            return None
        if not all(
            cell.isdecimal() and float(cell) <= nodes for _, cells in rows.sample[1:] for cell in cells[:2]
        ):
            return None
    require_room(nodes, rows.source)
    return nodes


def _without_edges(rows: Rows, names: list[str], size: int) -> list[str]:
    listed = set(names)
    first = int("0" not in listed and str(size) in listed)
    unlisted = [name for name in map(str, range(first, first + size)) if name not in listed]
    if len(names) + len(unlisted) != size:
        raise rows.error(rows.sample[0][0], f"this gives {size:,} nodes, but the edges name others")
    return unlisted


def _stated_direction(rows: Rows, columns: Columns) -> bool | None:
    words = [*rows.comments, *rows.sample[0][1][2:3]]
    if columns.kind is not None:
        words += rows.sample[-1][1][columns.kind :][:1]
    if any(map(_SAYS_UNDIRECTED.match, words)):
        return False
    return True if columns.names_direction or any(map(_SAYS_DIRECTED.match, words)) else None


def _tell_of_doubts(rows: Rows, columns: Columns, ends: np.ndarray, notice: Notify) -> None:
    line, top = rows.sample[0]
    if columns.header and not columns.names_direction:
        notice(f"{rows.source}: took line {columns.first_line - 1} for a header")
    if unused := left_out(columns):
        notice(f"{rows.source}: left out the columns {unused}")
    is_lone = columns.first_line == line and len(top) == 2 and len(ends) > 2 and ends[1:].min() > 1
    if is_lone and not top[0].isdecimal():
        notice(f"{rows.source}: took line {line} for an edge; if it is a header, begin it with #")
    # A name such as #python looks like a comment. Those that head a file seldom are names.
    start = sum(len(text) + 1 for text in rows.text.split("\n", line)[:line])
    if any(mark in rows.text for mark in "#%/") and (comment := _COMMENT.search(rows.text, start)):
        line = rows.text.count("\n", 0, comment.start()) + 1
        notice(f"{rows.source}: took line {line} for a comment; quote a name that begins with {comment[1]}")

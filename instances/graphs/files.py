"""A graph from any file. The suffix chooses the format; without a known one, a file is a list or a matrix."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from manychain.instances.graphs.columns import is_edge_list, is_unweighted
from manychain.instances.graphs.edge_list import EdgeList, read_edge_list
from manychain.instances.graphs.libraries import read_gml, read_graphml, read_matrix_market
from manychain.instances.graphs.metis import read_metis
from manychain.instances.graphs.rows import Rows
from manychain.instances.tables.closeness import with_letters_as_numbers
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.json_text import is_json
from manychain.instances.tables.labels import Reading, Table
from manychain.instances.tables.lists import is_list, read_flow_list, with_pairs_split
from manychain.instances.tables.matrices import read_matrix, square, with_every_item
from manychain.instances.tables.opening import is_text_file, opened, table_among
from manychain.instances.tables.text import cells_of_lines, table_text
from manychain.instances.text import shown
from manychain.problems.errors import InputError, ignore
from manychain.problems.graphs.graph import Graph
from manychain.problems.matrices import MAX_SIZE

FORMATS: dict[str, Callable[[str, Reading], Graph]] = {
    ".mtx": read_matrix_market,
    ".graph": read_metis,
    ".metis": read_metis,
    ".graphml": read_graphml,
    ".gml": read_gml,
}
LIST_SUFFIXES = (".edges", ".edgelist", ".el")
_HEAD = 2**13  # characters, which show what kind of list a file is


def read_two_graphs(paths: list[str], directed: bool | None, reading: Reading) -> list[Graph]:
    """Graphs to be matched. Unless `directed` says otherwise, lists are directed if either graph seems so."""
    found = [read_graph(path, reading) for path in paths]
    graphs = [_as_graph(each) if isinstance(each, Table) else each for each in found]
    is_told = directed is not None
    if directed is None:
        directed = any(
            each.seems_directed() if isinstance(each, EdgeList) else not each.is_symmetric for each in graphs
        )
    results = []
    for path, each in zip(paths, graphs, strict=True):
        if isinstance(each, EdgeList):
            each = each.graph(directed and (is_told or each.is_directed is not False), reading.notice)
        elif is_told and not directed and not each.is_symmetric:
            each = EdgeList(shown(path), each).graph(False, reading.notice)
        results.append(each)
    return results


def read_graph(path: str, reading: Reading) -> Graph | EdgeList | Table:
    if is_graph_file(path):
        return FORMATS[Path(path).suffix.lower()](path, reading)
    if not is_text_file(path):
        return read_table_of_flows(path, reading)
    text = table_text(path, reading)
    if os.path.isfile(path) and _is_for_tables(path, text, reading):
        return read_table_of_flows(path, reading)
    rows = Rows(path, reading, text)
    if rows.text.lstrip("%").startswith("MatrixMarket"):
        raise InputError(f"{rows.source}: this is a Matrix Market file; give it the suffix .mtx")
    # A pipe cannot be read a second time.
    if path.lower().endswith(LIST_SUFFIXES) or is_edge_list(rows) or not os.path.isfile(path):
        return read_edge_list(rows, reading)
    table = read_table_of_flows(path, reading)
    if isinstance(table, Table) and len(table.values) <= 3 and not table.rows:
        reading.notice(f"{table.source}: read as a matrix; if it lists edges, head it from, to and weight")
    return table


def read_table_of_flows(path: str, reading: Reading) -> EdgeList | Table:
    """As spreadsheets hold them: with titles and totals, and labels that match in any letter case."""
    with opened(path, "flow", reading) as found:
        if isinstance(found, Table):
            return square(found)
        frame = table_among(with_pairs_split(with_letters_as_numbers(found, reading), reading), reading)
        if is_list(cells := bare_table(frame, reading), of_places=False):
            return EdgeList(cells.source, read_flow_list(cells, reading), True)
        return square(with_every_item(read_matrix(frame, reading), reading))


def _is_for_tables(path: str, text: str, reading: Reading) -> bool:
    """Whether a list is of a kind that only the reader of tables knows."""
    if path.lower().endswith(LIST_SUFFIXES):
        return False
    if is_json(path, text):
        return True
    lines = text[:_HEAD].split("\n")
    try:
        head = cells_of_lines(shown(path), lines if len(text) <= _HEAD else lines[:-1] or [""])
    except InputError:
        return False
    top = head.filled(0) if head.rows else []
    has_size_line = len(top) == 1 and top[0].isdecimal()
    has_space = any(cell.isspace() and column < 2 for (_, column), cell in head.spaced.items())
    if has_size_line or (has_space and len(head.columns) == 3):
        return True
    quiet = replace(reading, notice=ignore)
    return with_pairs_split(with_letters_as_numbers(head, quiet), quiet) is not head


def is_graph_file(path: str) -> bool:
    return Path(path).suffix.lower() in FORMATS


def list_beyond_tables(path: str, reading: Reading) -> EdgeList | None:
    """The edge list in a file, if it is one that the reader of tables does not take: unweighted, or large."""
    if not is_text_file(path) or not os.path.isfile(path):
        return None
    notices: list[str] = []
    held = replace(reading, notice=notices.append)
    try:
        text = table_text(path, held)
        if _is_for_tables(path, text, reading):
            return None
        rows = Rows(path, held, text)
    except InputError:
        return None
    if not rows.sample or not is_edge_list(rows):
        return None
    if path.lower().endswith(LIST_SUFFIXES) or (is_unweighted(rows) and len(rows.sample) > 3):
        return read_edge_list(Rows(path, reading), reading)
    if 2 * rows.text.count("\n") >= MAX_SIZE:
        try:
            edges = read_edge_list(rows, held)
        except InputError:
            if len({name for _, cells in rows for name in cells[:2]}) > MAX_SIZE:
                raise
            return None
        if edges.written.size > MAX_SIZE:
            for line in notices:
                reading.notice(line)
            return edges
    return None


def holds_edges(path: str, reading: Reading) -> bool:
    """Whether a file reads as an edge list, and is not headed as coordinates."""
    with suppress(InputError):
        if is_text_file(path) and os.path.isfile(path):
            quiet = Reading(reading.decimal, reading.encoding)
            rows = Rows(path, quiet)
            has_axes = any({"x", "y"} <= {cell[:1].lower() for cell in cells} for _, cells in rows.sample[:3])
            return not has_axes and is_edge_list(rows) and bool(read_edge_list(rows, quiet))
    return False


def _as_graph(table: Table) -> Graph:
    return replace(Graph.of(table.values, table.source), labels=tuple(table.rows) if table.rows else None)

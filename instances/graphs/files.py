"""Flows or a graph from any file: the one place that chooses a reader, whatever the places are."""

import csv
from collections.abc import Sequence
from dataclasses import replace

from manychain.instances.graphs.edge_list import EdgeList
from manychain.instances.graphs.formats import FORMATS, format_of
from manychain.instances.graphs.sparse_matrices import read_npz
from manychain.instances.lists import header
from manychain.instances.lists.columns import ListOptions
from manychain.instances.lists.edges import read_edge_list
from manychain.instances.lists.groups import are_groups, read_groups
from manychain.instances.lists.routings import are_routings, read_routings
from manychain.instances.lists.rows import Rows, SheetRows, TextRows
from manychain.instances.tables.cells import JSON, Cells
from manychain.instances.tables.closeness import with_letters_as_numbers
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.json_text import is_json
from manychain.instances.tables.labels import Reading, Table
from manychain.instances.tables.lists import is_list, with_pairs_split
from manychain.instances.tables.matrices import read_matrix, square, with_every_item
from manychain.instances.tables.numbers import is_number
from manychain.instances.tables.opening import is_text_file, opened, table_among
from manychain.instances.tables.text import cells_of_lines, table_text
from manychain.instances.text import shown, suffix_of
from manychain.problems.errors import InputError, ignore
from manychain.problems.graphs.graph import Graph, edges_of
from manychain.problems.graphs.network import Network

FORMAT_NAMES = ("list", "matrix", "routings", "groups", *FORMATS, "npz")
LIST_SUFFIXES = (".edges", ".edgelist", ".el", ".mtx")
_HEAD = 2**13  # characters, which show what kind of list a file is


def list_options(
    format: str | None, columns: str | Sequence[str | int] | None, unweighted: bool, directed: bool | None
) -> ListOptions:
    """What the user has said, checked."""
    if format is not None and format not in FORMAT_NAMES:
        raise InputError(f"--format must be one of {', '.join(FORMAT_NAMES)}, and not {format!r}")
    if columns is not None:
        columns = next(csv.reader([columns]), []) if isinstance(columns, str) else columns
        least = 1 if format == "routings" else 2
        if not isinstance(columns, Sequence) or not least <= len(columns) <= least + 1:
            raise InputError(
                "--columns takes FROM,TO[,AMOUNT]; for routings ROUTE[,QUANTITY]; for groups GROUP,ITEM"
            )
    chosen = None if columns is None else [str(column).strip() for column in columns]
    return ListOptions(format, chosen, bool(unweighted), directed)


def read_graph(path: str, options: ListOptions, reading: Reading) -> EdgeList | Table:
    found = _read(path, options, reading)
    if isinstance(found, EdgeList):
        if not options.unweighted and options.role == "flow":
            found.tell_of_repeats(reading.notice)
        return found
    if options.columns:
        raise InputError(f"{found.source}: --columns is for a list, but this is a matrix; see --format")
    return replace(found, values=(found.values != 0).astype(int)) if options.unweighted else found


def read_two_graphs(paths: list[str], options: ListOptions, reading: Reading) -> list[Graph]:
    """Graphs to be matched. Unless the user says otherwise, lists are directed if either graph seems so."""
    lists = [as_edge_list(read_graph(path, options, reading)) for path in paths]
    is_either_directed = any(each.seems_directed() for each in lists)
    graphs = []
    for each in lists:
        directed = options.directed
        if directed is None:
            directed = is_either_directed and each.is_directed is not False
        graphs.append(each.graph(directed, options.unweighted))
        each.tell_of_direction(graphs[-1], directed, reading.notice)
    return graphs


def read_network(path: str, reading: Reading) -> Network:
    """A link goes both ways, unless the file says otherwise, or gives some pair two lengths."""
    found = as_edge_list(read_graph(path, ListOptions(role="network"), reading))
    edges = edges_of(found.edges, found.source)
    if not found.seems_directed():
        edges = edges.both_ways()
    elif not found.is_certain:
        reading.notice(f"{found.source}: its links differ by direction, so each goes one way only")
    return Network(edges, name=found.source)


def as_edge_list(found: EdgeList | Table) -> EdgeList:
    if isinstance(found, EdgeList):
        return found
    graph = replace(Graph.of(found.values, found.source), labels=tuple(found.rows) if found.rows else None)
    return EdgeList.certain(found.source, graph)


def _read(path: str, options: ListOptions, reading: Reading) -> EdgeList | Table:
    if options.format == "npz" or (options.format is None and suffix_of(path) == ".npz"):
        return read_npz(path, options, reading)
    if not is_text_file(path):
        return _read_sheet(path, None, options, reading)
    text = table_text(path, reading)
    if (name := options.format or format_of(path, text)) in FORMATS:
        return FORMATS[name].read(shown(path), text, options, reading)
    is_named_list = suffix_of(path) in LIST_SUFFIXES and not text.lstrip().startswith(("{", "["))
    if name == "matrix" or (is_json(path, text) and not is_named_list):
        return _read_sheet(path, text, options, reading)
    if is_named_list or options.directed is not None:
        options = options._replace(is_spreadsheet=False)
    rows = TextRows(shown(path), text, options.is_spreadsheet)
    if found := _routings_or_groups(rows, options, reading):
        return found
    is_told = name == "list" or bool(options.columns)
    if is_named_list or (
        (is_told or header.is_list(rows, options.is_spreadsheet)) and not _is_for_tables(path, text, reading)
    ):
        return read_edge_list(rows, options, reading)
    table = _read_sheet(path, text, options, reading)
    if isinstance(table, Table) and len(table.values) <= 3 and not (table.rows or options.is_spreadsheet):
        reading.notice(f"{rows.source}: read as a matrix; if it lists edges, give --format list")
    return table


def _routings_or_groups(rows: Rows, options: ListOptions, reading: Reading) -> EdgeList | None:
    is_open = options.format is None and options.role == "flow" and not options.columns
    if not rows.sample:
        return None
    if options.format == "routings" or (is_open and are_routings(rows)):
        return read_routings(rows, options, reading)
    if options.format == "groups" or (is_open and are_groups(rows)):
        return read_groups(rows, options, reading)
    return None


def _read_sheet(path: str, text: str | None, options: ListOptions, reading: Reading) -> EdgeList | Table:
    """As spreadsheets hold them: among titles and totals, perhaps in letters, perhaps with a pair in a cell."""
    with opened(path, options.role, reading, text) as found:
        if isinstance(found, Table):
            return square(found)
        if options.format in FORMATS:
            raise InputError(f"{found.source}: --format {options.format} is for text, and this is a workbook")
        if listed := _routings_or_groups(SheetRows(found), options, reading):
            return listed
        cells = with_pairs_split(with_letters_as_numbers(found, reading), reading)
        rows, is_open = SheetRows(cells), options.format is None and cells.separator in (None, JSON)
        if (
            options.format == "list"
            or options.columns
            or (is_open and rows.sample and header.is_list(rows, True))
        ):
            return read_edge_list(rows, options, reading)
        frame = table_among(cells, reading)
        if options.format != "matrix" and is_list(cells := bare_table(frame, reading), of_places=False):
            return read_edge_list(SheetRows(cells), options, reading)
        return square(with_every_item(read_matrix(frame, reading), reading))


def _is_for_tables(path: str, text: str, reading: Reading) -> bool:
    """Whether a list is of a kind that the reader of tables must prepare."""
    lines = text[:_HEAD].split("\n")
    try:
        head = cells_of_lines(shown(path), lines if len(text) <= _HEAD else lines[:-1] or [""])
    except InputError:
        return False
    top = head.filled(0) if head.rows else []
    if (len(top) == 1 and top[0].isdecimal()) or _has_spaces_in_names(head):
        return True
    begins_blank = any(not head.cell(row, 0) for row in range(min(len(head.rows), 3)) if head.filled(row))
    if head.separator == "\t" and begins_blank and is_number(head.cell(-1, 0)):
        return True  # a matrix with a blank diagonal, whose tabs would pass for spaces
    quiet = replace(reading, notice=ignore)
    return with_pairs_split(with_letters_as_numbers(head, quiet), quiet) is not head


def _has_spaces_in_names(head: Cells) -> bool:
    """As a symbol by itself, or between words where wider gaps part the columns."""
    if len(head.columns) < 3:
        return False
    if len(head.columns) == 3 and any(cell.isspace() and at < 2 for (_, at), cell in head.spaced.items()):
        return True
    full = [cells for row in range(len(head.rows)) if len(cells := head.filled(row)) >= 3]
    if head.separator == " " and len(head.filled(0)) == 1 and is_number(head.filled(0)[0].rpartition(" ")[2]):
        return True  # a title such as "Flows in 2024" would pass for an edge
    return head.separator == " " and any(" " in cell for cells in full for cell in cells)

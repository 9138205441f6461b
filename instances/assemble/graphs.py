"""Flows, graphs and networks from any file.

A *network* is a graph of places, whose distances are its shortest paths. `options.role` is what a file is read
for, such as "flow". instances/detect/forms.py describes the kinds of table.
"""

from dataclasses import replace

from manychain.instances.cells.cells import JSON
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.detect.forms import TableKind, detected, is_typed_by_hand
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.edges import read_edge_list
from manychain.instances.parse.groups import read_groups
from manychain.instances.parse.labels import Table
from manychain.instances.parse.matrices import read_matrix, square, with_every_item
from manychain.instances.parse.operations import read_operations
from manychain.instances.parse.routings import read_routings
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph, edges_of
from manychain.problems.graphs.network import Network

_PARSERS = {
    TableKind.PAIRS: read_edge_list,
    TableKind.ROUTINGS: read_routings,
    TableKind.OPERATIONS: read_operations,
    TableKind.GROUPS: read_groups,
}


def read_graph(path: str, options: ListOptions, reading: Reading) -> EdgeList | Table:
    """Return a Table for a matrix, and an EdgeList for anything else."""
    found = _read(path, options, reading)
    weights = found.edges.weights if isinstance(found, EdgeList) else found.values
    if options.role == "flow" and not weights.any():
        reading.notice(
            f"{found.source}: it holds no flow at all, so every assignment is as good as any other"
        )
    if isinstance(found, EdgeList):
        if not options.unweighted and options.role == "flow":
            found.tell_of_repeats(reading.notice)
        return found
    if options.columns:
        raise InputError(f"{found.source}: --columns is for a list, but this is a matrix; see --format")
    return replace(found, values=(found.values != 0).astype(int)) if options.unweighted else found


def read_two_graphs(paths: list[str], options: ListOptions, reading: Reading) -> list[Graph]:
    """Return two graphs to be matched. By default, lists are directed if either graph seems so."""
    lists = [as_edge_list(read_graph(path, options, reading)) for path in paths]
    is_either_directed = any(each.seems_directed() for each in lists)
    graphs = []
    for each in lists:
        directed = options.directed
        if directed is None:
            # `is_directed` is the file's own word, or None if it has none.
            directed = is_either_directed and each.is_directed is not False
        graphs.append(each.graph(directed, options.unweighted))
        each.tell_of_direction(graphs[-1], directed, reading.notice)
    return graphs


def read_network(path: str, reading: Reading) -> Network:
    """Return the network in a file. Its links go both ways, unless `EdgeList.seems_directed` says otherwise."""
    found = as_edge_list(read_graph(path, ListOptions(role="network"), reading))
    edges = edges_of(found.edges, found.source)
    if not found.seems_directed():
        edges = edges.both_ways()
    elif not found.is_certain:  # The direction is a guess, and not stated by the file's format.
        reading.notice(f"{found.source}: its links differ by direction, so each goes one way only")
    return Network(edges, name=found.source)


def as_edge_list(found: EdgeList | Table) -> EdgeList:
    if isinstance(found, EdgeList):
        return found
    graph = replace(Graph.of(found.values, found.source), labels=tuple(found.rows) if found.rows else None)
    return EdgeList.certain(found.source, graph)


def _read(path: str, options: ListOptions, reading: Reading) -> EdgeList | Table:
    with detected(path, options, reading) as (kind, found, _):
        # `found` is rows for the kinds in _PARSERS, cells for a MATRIX, an EdgeList for a GRAPH, or a Table.
        if kind in _PARSERS:
            # Only text can be a program's edge list. A workbook or JSON keeps the caller's options.
            is_streamed = found.separator not in (None, JSON)
            customs = (
                options._replace(is_spreadsheet=is_typed_by_hand(path, options)) if is_streamed else options
            )
            return _PARSERS[kind](found, customs, reading)
        if kind != TableKind.MATRIX:
            return found if kind == TableKind.GRAPH else square(found)
        table = with_every_item(read_matrix(found, reading), reading)
        height, width = table.values.shape
        # Four or more columns, and more rows than a line of totals explains, suggest a list.
        if height > width + 1 > 4 and not table.rows and options.format is None:
            raise InputError(
                f"{table.source}: {height} lines of {width} numbers are no matrix; "
                "if they list pairs, give --columns FROM,TO,AMOUNT"
            )
        if (
            # So few lines, such as "0 1" above "1 0", could be edges too.
            height <= 3
            and not (table.rows or options.is_spreadsheet or options.format)
            and found.separator not in (None, JSON)
        ):
            reading.notice(f"{table.source}: read as a matrix; if it lists edges, give --format list")
        return square(table)

"""The two sides of a problem from files: the flows, and the distances."""

import os
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from manychain.instances.graphs.files import as_edge_list, read_graph
from manychain.instances.graphs.formats import FORMATS, format_of
from manychain.instances.graphs.sparse_matrices import read_npz
from manychain.instances.lists import header
from manychain.instances.lists.columns import ListOptions
from manychain.instances.lists.edges import read_edge_list
from manychain.instances.lists.rows import TextRows
from manychain.instances.lists.tabled import read_distance_list
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.floor_plan import WALK, read_floor_plan, walking_distances
from manychain.instances.tables.labels import Reading, Table
from manychain.instances.tables.lists import is_list, lists_pairs
from manychain.instances.tables.matrices import completed, read_matrix, square, with_ends_of_triangle
from manychain.instances.tables.opening import Source, is_text_file, opened, table_among
from manychain.instances.tables.places import (
    distances_between,
    read_capacities,
    read_points,
    without_capacities,
)
from manychain.instances.tables.text import table_text
from manychain.instances.text import shown, suffix_of
from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.network import Network
from manychain.problems.graphs.places import Places, Points
from manychain.problems.labels import Labels
from manychain.problems.matrices import MAX_SIZE

MOST_POINTS_IN_A_MATRIX = 1024  # beside a graph; such a matrix takes 8 MB
_AS_NETWORK = "For the lengths of shortest paths along these links, give the file as --network"
_TO_MATCH = "To match two graphs, where an absent edge is 0, use `manychain match A B` or `match_graphs`"


class Side(NamedTuple):
    source: str
    numbers: np.ndarray | Graph | Places
    labels: list[str] | None = None  # a table's, which match in any letter case; a graph has its own
    coordinates: np.ndarray | None = None
    capacity: list[int | float] | None = None
    plan: FloorPlan | None = None

    @property
    def size(self) -> int:
        return len(self.numbers) if isinstance(self.numbers, np.ndarray) else self.numbers.size

    @property
    def names(self) -> list[str] | None:
        nodes = self.numbers.labels if isinstance(self.numbers, Graph | Network) else None
        return self.labels or (list(map(str, nodes)) if nodes else None)

    def labels_as(self, kind: str) -> Labels:
        return Labels(kind, self.names, self.size, are_nodes=self.labels is None)


def read_flows(source: Source, options: ListOptions, reading: Reading) -> Side:
    """A list is directed unless it, or the user, says otherwise."""
    found = read_graph(os.fspath(source), options, reading)
    if isinstance(found, Table):
        if options.directed is False and (found.values != found.values.T).any():
            return Side(found.source, as_edge_list(found).graph(directed=False), found.rows)
        return Side(found.source, found.values, found.rows)
    directed = found.is_directed is not False if options.directed is None else options.directed
    graph = found.graph(directed, options.unweighted)
    is_table = found.has_labels and options.is_spreadsheet and options.directed is None
    if not (is_table and directed):
        found.tell_of_direction(graph, directed, reading.notice)
    return Side(found.source, graph, list(graph.labels or ()) if found.has_labels else None)


def read_distances(source: Source, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    path = os.fspath(source)
    text = table_text(path, reading) if is_text_file(path) else None
    if metric is None and (graph := _graph_in(path, text, reading)):
        reading.notice(f"{shown(path)}: places that no edge joins are at distance 0. {_AS_NETWORK}")
        return Side(shown(path), graph)
    try:
        with opened(path, "distance", reading, text) as found:
            if isinstance(found, Cells):
                return _places_in(found, metric, reading, beside_graph)
            if len(found.values) != found.values.shape[1] in (2, 3):
                return _points(found, metric, reading, beside_graph)
            return _matrix(found, metric, reading)
    except InputError as error:
        if _AS_NETWORK not in str(error) and metric is None and text and _lists_edges(text):
            raise InputError(f"{error}. {_AS_NETWORK}. {_TO_MATCH}") from None
        raise


def _graph_in(path: str, text: str | None, reading: Reading) -> Graph | None:
    options = ListOptions(role="distance")
    if suffix_of(path) == ".npz":
        return read_npz(path, options, reading).written
    if text is None or (name := format_of(path, text)) in (None, "node-link"):  # whose links list distances
        return None
    found = FORMATS[str(name)].read(shown(path), text, options, reading)
    return found.graph(found.is_directed is not False)


def _lists_edges(text: str) -> bool:
    """Whether a file reads as an edge list, and is not headed as coordinates."""
    with suppress(InputError):
        rows = TextRows("", text)
        has_axes = any({"x", "y"} <= {cell[:1].lower() for cell in cells} for _, cells in rows.sample[:3])
        if not has_axes and header.is_list(rows):
            return bool(read_edge_list(rows, ListOptions(), Reading()))
    return False


def _places_in(found: Cells, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    if (drawn := read_floor_plan(found, reading, metric == WALK)) is not None:
        points, plan = drawn
        if metric == WALK:
            return Side(points.source, walking_distances(points, plan), points.rows, points.values, plan=plan)
        return _points(points, metric, reading, beside_graph)._replace(plan=plan)
    frame = table_among(found, reading)
    cells, capacities = without_capacities(bare_table(frame, reading))
    is_listed = is_list(cells, of_places=True)
    if is_listed and lists_pairs(cells):
        table = read_distance_list(cells, reading)
        try:
            side = _matrix(table, metric, reading)
        except InputError as error:
            raise InputError(f"{error}. {_AS_NETWORK}. {_TO_MATCH}") from None
    elif is_listed or (capacities and len(cells.columns) < 3 and cells.cell(0, 0)):
        table = read_points(cells, reading)
        side = _points(table, metric, reading, beside_graph)
    else:
        table = read_matrix(cells if capacities else frame, reading)
        side = _matrix(with_ends_of_triangle(table), metric, reading)
    if capacities is None:
        return side
    return side._replace(capacity=read_capacities(capacities, table, side.size, reading))


def _matrix(table: Table, metric: str | None, reading: Reading) -> Side:
    if metric is not None:
        raise InputError(
            f"{table.source} holds distances, but --metric is for a list of name, x and y, or a plan"
        )
    table = completed(square(table), table, reading)
    return Side(table.source, table.values, table.rows)


def _points(table: Table, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    if metric == WALK:
        raise InputError(f"{table.source} holds coordinates, but --metric walk is for a drawn floor plan")
    if metric is None:
        reading.notice("distances are Euclidean; for travel along aisles, give --metric manhattan")
    if len(table.values) <= (MOST_POINTS_IN_A_MATRIX if beside_graph else MAX_SIZE):
        return Side(table.source, distances_between(table, metric), table.rows, table.values[:, :2])
    try:
        return Side(table.source, Points(table.values, metric or "euclidean"), table.rows)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None

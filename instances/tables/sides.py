"""The two sides of a problem from files: the flows, and the distances."""

import os
from typing import NamedTuple

import numpy as np

from manychain.instances.graphs.edge_list import EdgeList
from manychain.instances.graphs.files import (
    holds_edges,
    is_graph_file,
    list_beyond_tables,
    read_graph,
    read_table_of_flows,
)
from manychain.instances.tables.cells import Cells
from manychain.instances.tables.finding import bare_table
from manychain.instances.tables.labels import Reading, Table
from manychain.instances.tables.lists import is_list, lists_pairs, read_distance_list
from manychain.instances.tables.matrices import completed, read_matrix, square, with_ends_of_triangle
from manychain.instances.tables.opening import Source, opened, table_among
from manychain.instances.tables.places import (
    distances_between,
    read_capacities,
    read_floor_plan,
    read_points,
    without_capacities,
)
from manychain.instances.text import shown
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.labels import Labels
from manychain.problems.matrices import MAX_SIZE

MOST_POINTS_IN_A_MATRIX = 1024  # beside a graph; such a matrix takes 8 MB
_TO_MATCH = "To match two graphs, where an absent edge is 0, use `manychain match A B` or `match_graphs`"


class Side(NamedTuple):
    source: str
    numbers: np.ndarray | Graph | Places
    labels: list[str] | None = None  # a table's, which match in any letter case; a graph has its own
    coordinates: np.ndarray | None = None
    capacity: list[int | float] | None = None

    @property
    def size(self) -> int:
        return len(self.numbers) if isinstance(self.numbers, np.ndarray) else self.numbers.size

    @property
    def names(self) -> list[str] | None:
        nodes = self.numbers.labels if isinstance(self.numbers, Graph) else None
        return self.labels or (list(nodes) if nodes else None)

    def labels_as(self, kind: str) -> Labels:
        return Labels(kind, self.names, self.size, are_nodes=self.labels is None)


def read_flows(source: Source, directed: bool | None, reading: Reading, as_graph: bool) -> Side:
    """A list is directed unless it, or `directed`, says otherwise. Tables come first, unless `as_graph`."""
    path = os.fspath(source)
    if as_graph or directed is not None or is_graph_file(path):
        flows = read_graph(path, reading)
    elif (edges := list_beyond_tables(path, reading)) is not None:
        flows = edges
    elif isinstance(flows := read_table_of_flows(path, reading), EdgeList):
        return Side(flows.source, flows.written, list(flows.written.labels or ()))
    if isinstance(flows, EdgeList):
        is_directed = flows.is_directed is not False if directed is None else directed
        return Side(flows.source, flows.graph(is_directed, reading.notice))
    side = (
        Side(flows.source, flows.values, flows.rows) if isinstance(flows, Table) else Side(shown(path), flows)
    )
    if directed is False and not (graph := Graph.of(side.numbers, side.source)).is_symmetric:
        return side._replace(numbers=EdgeList(side.source, graph).graph(False, reading.notice))
    return side


def read_distances(source: Source, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    path = os.fspath(source)
    if is_graph_file(path) and metric is None:
        graph = read_graph(path, reading)
        assert isinstance(graph, Graph)
        reading.notice(f"{shown(path)}: places that no edge joins are at distance 0")
        return Side(shown(path), graph)
    try:
        with opened(path, "distance", reading) as found:
            if isinstance(found, Cells):
                return _places_in(found, metric, reading, beside_graph)
            if len(found.values) != found.values.shape[1] in (2, 3):
                return _points(found, metric, reading, beside_graph)
            return _matrix(found, metric, reading)
    except InputError as error:
        if beside_graph and _TO_MATCH not in str(error) and metric is None and holds_edges(path, reading):
            raise InputError(f"{error}. {_TO_MATCH}") from None
        raise


def _places_in(found: Cells, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    if (plan := read_floor_plan(found, reading)) is not None:
        return _points(plan, metric, reading, beside_graph)
    frame = table_among(found, reading)
    cells, capacities = without_capacities(bare_table(frame, reading))
    is_listed = is_list(cells, of_places=True)
    if is_listed and lists_pairs(cells):
        table = read_distance_list(cells, reading)
        try:
            side = _matrix(table, metric, reading)
        except InputError as error:
            raise InputError(f"{error}. {_TO_MATCH}") from None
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
        raise InputError(f"{table.source} holds distances, but --metric is for a list of name, x and y")
    table = completed(square(table), table, reading)
    return Side(table.source, table.values, table.rows)


def _points(table: Table, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    if metric is None:
        reading.notice("distances are Euclidean; for travel along aisles, give --metric manhattan")
    if len(table.values) <= (MOST_POINTS_IN_A_MATRIX if beside_graph else MAX_SIZE):
        return Side(table.source, distances_between(table, metric), table.rows, table.values[:, :2])
    try:
        return Side(table.source, Points(table.values, metric or "euclidean"), table.rows)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None

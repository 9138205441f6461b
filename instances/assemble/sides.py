"""The two sides of a problem from files: the flows, and the distances."""

import os
from typing import NamedTuple

import numpy as np

from manychain.instances.assemble.graphs import as_edge_list, read_graph
from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.detect.forms import TableKind, detected
from manychain.instances.parse.distances import read_distance_list
from manychain.instances.parse.floor_plan import WALK, walking_distances
from manychain.instances.parse.labels import Table
from manychain.instances.parse.matrices import completed, read_matrix, square, with_ends_of_triangle
from manychain.instances.parse.points import (
    distances_between,
    read_capacities,
    read_points,
)
from manychain.problems.errors import InputError
from manychain.problems.graphs.floor_plan import FloorPlan
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.network import Network
from manychain.problems.graphs.places import Places, Points
from manychain.problems.labels import Labels, taken
from manychain.problems.matrices import MAX_SIZE

MOST_POINTS_IN_A_MATRIX = 1024  # the limit where the flows are a graph; such a matrix takes 8 MB
_AS_NETWORK = "For the lengths of shortest paths along these links, give the file as --network"


class Side(NamedTuple):
    """The flows or the distances, with the file's name and whatever else it says of the items or places."""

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
    """Return the flows in a file. A list is directed unless it, or the user, says otherwise."""
    # A matrix comes as a Table, and all else as an EdgeList. `may_be_groups` refuses a list that could as
    # well be lines of group and member.
    found = read_graph(os.fspath(source), options._replace(may_be_groups=True), reading)
    if isinstance(found, Table):
        if options.directed is False and (found.values != found.values.T).any():
            return Side(found.source, as_edge_list(found).graph(directed=False), found.rows)
        return Side(found.source, found.values, found.rows)
    # Both the user's choice and the file's own word are True, False, or None for unsaid.
    directed = found.is_directed is not False if options.directed is None else options.directed
    graph = found.graph(directed, options.unweighted)
    # A typed table of from and to is expected to be directed, so that guess needs no notice.
    is_table = found.has_labels and options.is_spreadsheet and options.directed is None
    if not (is_table and directed):
        found.tell_of_direction(graph, directed, reading.notice)
    return Side(found.source, graph, list(graph.labels or ()) if found.has_labels else None)


def with_idle_items(flows: Side, idle: list[str]) -> Side:
    """Return the flows with further items that send and receive nothing."""
    numbers, names = flows.numbers, [*(flows.names or ()), *idle]
    if not idle:
        return flows
    if isinstance(numbers, Graph):
        numbers = Graph.from_edges(
            len(names), numbers.sources, numbers.targets, numbers.weights, names, name=flows.source
        )
    else:
        # `taken` gives a row and a column of zeros for each −1.
        order = [*range(flows.size), *[-1] * len(idle)]
        numbers = taken(np.asarray(numbers), order, order)
    return Side(flows.source, numbers, flows.labels and names)  # A side without table labels gains none.


def read_distances(source: Source, metric: str | None, reading: Reading, beside_graph: bool) -> Side:
    """Return the places in a file: a matrix or list of distances, points, a floor plan or a graph.

    `beside_graph` says that the flows are sparse, so that many points are better not made into a matrix.
    """
    options = ListOptions(is_spreadsheet=True, is_walked=metric == WALK, role="distance")
    # `found` is an EdgeList (GRAPH), points and a plan (PLAN), Rows (PAIRS), a Table (ARRAY), or else Cells.
    with detected(source, options, reading) as (kind, found, capacities):
        if kind == TableKind.GRAPH:
            reading.notice(f"{found.source}: places that no edge joins are at distance 0. {_AS_NETWORK}")
            return Side(found.source, found.graph(found.is_directed is not False))
        if kind == TableKind.PLAN:
            points, plan = found
            if metric == WALK:
                return Side(
                    points.source, walking_distances(points, plan), points.rows, points.values, plan=plan
                )
            return _points(points, metric, reading, beside_graph)._replace(plan=plan)
        if kind == TableKind.PAIRS:
            return _listed(read_distance_list(found, reading), metric, reading)
        # An array of 2 or 3 columns holds coordinates, unless it is square.
        if kind == TableKind.POINTS or (
            kind == TableKind.ARRAY and len(found.values) != found.values.shape[1] in (2, 3)
        ):
            table = read_points(found, reading) if kind == TableKind.POINTS else found
            side = _points(table, metric, reading, beside_graph)
        else:
            table = read_matrix(found, reading) if kind == TableKind.MATRIX else found
            # A triangle without its diagonal lacks one place's row and another's column, which are added.
            side = _matrix(with_ends_of_triangle(table), metric, reading)
        if capacities is None:
            return side
        return side._replace(capacity=read_capacities(capacities, table, side.size, reading))


def _listed(table: Table, metric: str | None, reading: Reading) -> Side:
    """Return listed distances. If some are missing, advise --network in place of completing the matrix."""
    try:
        return _matrix(table, metric, reading)
    except InputError as error:
        # The advice to complete the matrix starts at "; give every". With a metric, the error is about that.
        raise (
            error if metric else InputError(f"{str(error).partition('; give every')[0]}. {_AS_NETWORK}")
        ) from None


def _matrix(table: Table, metric: str | None, reading: Reading) -> Side:
    if metric is not None:
        raise InputError(
            f"{table.source} holds distances, but --metric is for a list of name, x and y, or a plan"
        )
    table = completed(square(table), table, reading)  # mirrors a lone triangle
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

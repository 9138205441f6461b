"""A problem from tables of flows, distances and linear costs, and rules.

A `Side` is the flows or the distances as read: their `numbers`, their labels, and their `source` for messages.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from manychain.instances.assemble.coordinates import with_coordinates
from manychain.instances.assemble.linear import read_linear
from manychain.instances.assemble.rules.adding import with_costs, with_room_and_rules
from manychain.instances.assemble.rules.layouts import items_without_flows, names_layout_table
from manychain.instances.assemble.sides import Side, read_distances, read_flows, with_idle_items
from manychain.instances.cells.opening import Source
from manychain.instances.cells.reading import Reading, reading_of, require_choice
from manychain.instances.detect.forms import list_options
from manychain.instances.graphs.metis import read_weighted_nodes
from manychain.instances.parse.costs import Linear
from manychain.instances.parse.edge_list import EdgeList
from manychain.instances.parse.floor_plan import WALK
from manychain.instances.text import shown
from manychain.problems.errors import InputError, warnings_to
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import METRICS, Places
from manychain.problems.qap import QAP

NODES = "nodes"  # for `sizes`: the weights of the nodes in the file of flows


def load_tables(
    flow: Source,
    distance: Source | Places | Callable[[int], Places],
    linear: Source | None = None,
    *,
    fixed: Mapping[Any, Any] | None = None,
    maximize: bool = False,
    allowed: Mapping[Any, Any] | None = None,
    forbidden: Mapping[Any, Any] | None = None,
    capacity: Any = None,
    together: Iterable[Any] | None = None,
    apart: Iterable[Any] | None = None,
    extra: Iterable[Any] | None = None,
    current: Any = None,
    move_cost: Any = None,
    sizes: Any = None,
    rules: Source | None = None,
    metric: str | None = None,
    cell_size: float | None = None,
    coordinates: Source | None = None,
    directed: bool | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    unweighted: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    closeness: str | Mapping[str, float] | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> QAP:
    """Return the `QAP` in tables, with their labels and coordinates.

    A table is a CSV, text, JSON, .npy or .xlsx file. `book.xlsx:Sheet!B2:H8` names a sheet and a range.

    Args:
        flow: A matrix of flows, a list of from, to and amount, routings, groups, or a graph's file.
        distance: A matrix or list of distances, coordinates, or a floor plan. It may also be places such as a
            `Grid`, or a function that makes them for a number of items.
        linear: The cost of each item at each place, as a matrix or as lines of item, place and cost.
        fixed: The places that some items must take, such as `{"Receiving": "Dock"}`.
        maximize: Whether to seek the greatest cost.
        allowed, forbidden: For some items, the only places that they may take, or places that they may not.
        capacity: How many items each place holds, or how much of their sizes. It overrides a column of
            capacities in `distance`.
        together, apart: Triples (item, item, distance), for items at most or at least so far apart.
        extra: Further (flow, distance) terms of the cost. Either part may be a file.
        current: Each item's place in today's layout, or a file of them.
        move_cost: The price of moving an item from its current place, or a table of item and cost.
        sizes: How much of a capacity each item takes, or a table of item and size. "nodes" takes the nodes'
            weights from `flow`, which must then be a METIS file.
        rules: A table with a rule in each row.
        metric: "euclidean" (the default) or "manhattan" between coordinates, or also "walk" on a floor plan.
        cell_size: The distance between neighbouring cells of a floor plan; 1 by default.
        coordinates: A table of name, x and y, or a floor plan, for the picture. It changes no cost.
        directed: False makes each flow go both ways. By default flows go one way, unless the file says otherwise.
        format: What `flow` holds, if that is not to be guessed: "matrix", "list", "routings", "groups", or a
            graph's format such as "metis".
        columns: The columns of `flow` to read, by heading or by number from 1, such as "from,to,trips".
        unweighted: Whether each edge or non-zero entry of `flow` counts 1.
        decimal: The decimal mark, "point" or "comma". By default the numbers must show it.
        encoding: The encoding of text files, such as "cp1250". By default it is detected.
        closeness: Other values for the letters of a relationship chart, such as `{"A": 16, "X": -16}`.
        on_notice: A function that is told whatever is guessed, merged or left out. By default each is a warning.

    >>> from pathlib import Path
    >>> _ = Path("flow.csv").write_text("from,to,amount\\nSaw,Paint,12\\n")
    >>> _ = Path("places.csv").write_text("name,x,y\\nNorth,0,4\\nEast,3,0\\n")
    >>> load_tables("flow.csv", "places.csv", metric="manhattan").cost([0, 1])
    84
    """
    require_choice("metric", metric, (*METRICS, WALK))
    reading = reading_of(decimal, encoding, on_notice, closeness, cell_size)
    reading = replace(reading, has_sizes=sizes is not None)
    options = list_options(format, columns, unweighted, directed)
    needs_no_file = isinstance(distance, Places) or callable(distance)
    if needs_no_file and metric is not None:
        raise InputError("--metric applies only to the coordinates in --distance")
    # Read the flows. Beside a file of distances, a list is read as a typed table, not as a program's edge list.
    if isinstance(sizes, str) and sizes == NODES:
        graph, sizes = read_weighted_nodes(os.fspath(flow), encoding)
        # True takes the edges as directed, just as the file lists them.
        flows = Side(shown(flow), EdgeList.certain(shown(flow), graph).graph(True, unweighted))
    else:
        flows = read_flows(flow, options._replace(is_spreadsheet=not needs_no_file), reading)
    # A table of today's layout may name further items, which have no flows.
    if names_layout_table(current) and flows.names:
        flows = with_idle_items(flows, items_without_flows(current, flows.names, reading))
    # Read the distances, and check that the two sides fit each other.
    if isinstance(distance, Places) or callable(distance):
        given = distance if isinstance(distance, Places) else distance(flows.size)
        distances = Side(repr(given), given)
    else:
        distances = read_distances(distance, metric, reading, isinstance(flows.numbers, Graph))
    if cell_size is not None and distances.plan is None and coordinates is None:
        raise InputError(f"--cell-size is for a drawn floor plan, and {distances.source} is none")
    capacity = _capacity(capacity, distances, reading)
    is_shared = capacity is not None or sizes is not None
    if flows.size > distances.size and not is_shared and rules is None:
        raise InputError(
            f"{flows.source} has {flows.size} items, but {distances.source} has only {distances.size} places; "
            "where a place holds several items, say how many in --capacity or in a column headed capacity"
        )
    if (
        isinstance(distance, str | os.PathLike)
        and os.fspath(flow) == os.fspath(distance)
        and flows.source == distances.source
    ):
        reading.notice(f"{flows.source}: the same table serves as both flow and distance")
    # Read the linear costs and build the problem. Then add what refers to its labels.
    costs, items, places = (
        Linear(None, flows.labels, distances.labels)
        if linear is None
        else read_linear(linear, flows, distances, reading)
    )
    with warnings_to(on_notice):
        problem = QAP(
            flows.numbers,
            distances.numbers,
            costs,
            fixed,
            maximize,
            items=items,
            places=places,
            coordinates=distances.coordinates,
            allowed=allowed,
            forbidden=forbidden,
            # Each place holds all items until the true capacities are read, which needs the problem's labels.
            capacity=flows.size if is_shared or flows.size > distances.size else None,
            together=together,
            apart=apart,
        )
        problem.plan = distances.plan
        if coordinates is not None:
            problem = with_coordinates(problem, coordinates, reading)
        problem = with_room_and_rules(problem, capacity, sizes, rules, reading)
        return with_costs(problem, extra, current, move_cost, metric, directed, reading)


def _capacity(given: Any, distances: Side, reading: Reading) -> Any:
    """Return the capacities that were given, or else those in the table of places."""
    if distances.capacity is None:
        return given
    if given is not None:
        reading.notice(f"{distances.source}: left out its capacities, since others were given")
        return given
    if set(distances.capacity) != {1}:
        what = "how much of the sizes" if reading.has_sizes else "how many items"
        reading.notice(f"{distances.source}: took its column of capacities for {what} each place holds")
    return distances.capacity


def with_linear_costs(
    problem: QAP,
    linear: Source,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> QAP:
    """Return a problem's flows and distances with the linear costs in a table, and that table's labels."""
    flows, distances = (Side("the instance", each) for each in (problem.flow, problem.distance))
    costs, items, places = read_linear(linear, flows, distances, reading_of(decimal, encoding, on_notice))
    return QAP(problem.flow, problem.distance, costs, name=problem.name, items=items, places=places)

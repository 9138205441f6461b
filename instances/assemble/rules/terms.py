"""A further flow × distance term, put in the order of a problem's own items and places.

A `Side` is the flows or the distances of one file: their `numbers`, and any `names` of the items or places.
"""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from manychain.instances.assemble.places import names_places, parse_places
from manychain.instances.assemble.sides import Side, read_distances, read_flows
from manychain.instances.cells.reading import ListOptions, Reading
from manychain.instances.parse.labels import require_known
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.labels import Labels, absent, listed, positions, taken
from manychain.problems.qap import QAP
from manychain.problems.terms import matrix_of


def read_term(
    problem: QAP, flow: Any, distance: Any, metric: str | None, directed: bool | None, reading: Reading
) -> tuple[Any, Any]:
    """Return a term's flow and distance, read where they are given as text. `metric` is for coordinates."""
    if isinstance(flow, str | os.PathLike):
        flow = _arranged(
            read_flows(flow, ListOptions(directed=directed, is_spreadsheet=True), reading),
            problem.item_labels,
            reading,
        )
    if isinstance(distance, str) and names_places(distance) and not os.path.exists(distance):
        distance = parse_places(distance, problem.n_places)  # a line, grid, torus or tree
    elif isinstance(distance, str | os.PathLike):
        # With sparse flows and computed distances, many points are better not made into a matrix.
        beside_graph = isinstance(flow, Graph) and isinstance(problem.given_distance, Places)
        try:
            side = read_distances(distance, metric, reading, beside_graph)
        except InputError:  # A matrix refuses the metric, which may be meant for another file.
            side = read_distances(distance, None, reading, beside_graph)
        distance = _arranged(side, problem.place_labels, reading)
    return flow, distance


def _arranged(side: Side, labels: Labels, reading: Reading) -> np.ndarray | Graph | Places:
    """Return a side's numbers in the order of `labels`. Graphs and complete points do not become matrices."""
    numbers = side.numbers
    own, wanted = (
        [str(name) for name in side.names or ()],
        list(labels.texts or map(str, range(labels.count))),
    )
    # Go by position if the file has no names, or if the problem has only numbers that they do not match.
    if not own or (labels.texts is None and absent(own, wanted)):
        if side.size != labels.count:
            raise InputError(
                f"{side.source} has {side.size} {labels.kind}s, but the problem has {labels.count}"
            )
        if own or labels.texts:
            reading.notice(f"{side.source}: taken in the order of the problem's {labels.kind}s")
        return replace(numbers, labels=None) if isinstance(numbers, Graph) else numbers
    require_known(side.source, own, "label", wanted, labels.kind)
    if missing := absent(wanted, own):
        reading.notice(f"{side.source} does not name {listed(missing)}; what is missing counts as 0")
    if isinstance(numbers, Graph):
        indices = np.array(positions(wanted, own))
        return Graph.from_edges(
            labels.count, indices[numbers.sources], indices[numbers.targets], numbers.weights
        )
    order = positions(own, wanted)
    if isinstance(numbers, Points) and not missing:
        return Points(numbers.xy[order], numbers.metric)
    return taken(matrix_of(numbers, side.source), order, order)

"""Order the user's places along a curve that keeps near ones together, and make their distances integers.

`manychain/strategies/sparse/chain/level.py` defines `Geometry`, and `distance` in `costs.py` beside it reads one.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import adjacency, both_ways
from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Grid, Hierarchy, Points
from manychain.problems.scaling import within
from manychain.strategies.sparse.chain.level import (
    EUCLIDEAN,
    GRAPH,
    LINE,
    MANHATTAN,
    TABLE,
    TREE,
    Geometry,
    no_edges,
)
from manychain.strategies.sparse.form.table_order import curve_through, nearest_places

LARGEST_DISTANCE = 2**30  # small enough for a table of 32-bit integers
LARGEST_COORDINATE = 2**24  # small enough for a squared distance to be exact as a float
# A graph of up to this many places gets a table of distances. A larger table would miss the cache more often than
# a search of the edges does.
LARGEST_TABLE = 3000
NO_PERIOD = 2**40  # the period of an axis that does not wrap round


class Placed(NamedTuple):
    """The places of one term as the search sees them, and their relation to the user's places."""

    geometry: Geometry
    order: np.ndarray  # the user's place at each point of the curve
    unit: Fraction  # the user's distance for a distance of 1 here
    is_exact: bool  # whether the user's distances are whole numbers and none was rounded
    longest: int  # an upper bound on the distances
    is_symmetric: bool = True
    # Each place has a code, and the codes rise along the curve. Places whose codes share their leading bits form
    # a compact block. None stands for 0, 1, 2, …
    codes: np.ndarray | None = None


def placed(places: Any) -> Placed:
    """Convert a grid, a hierarchy, points, a graph or a matrix of distances for the search."""
    if isinstance(places, Grid):
        return _grid(places)
    if isinstance(places, Hierarchy):
        return _hierarchy(places)
    if isinstance(places, Points):
        return _points(places)
    return _graph(places) if isinstance(places, Graph) else _table(places)


def _grid(grid: Grid) -> Placed:
    dims = np.array([length for length in grid.dims if length > 1] or [1])
    if len(dims) == 1 and not grid.wrap:
        return Placed(Geometry(LINE, no_edges(grid.size)), np.arange(grid.size), Fraction(1), True, grid.size)
    points = np.stack(np.unravel_index(np.arange(grid.size), dims), axis=1)
    order, codes = _z_order(points)
    points, rank = points[order], np.argsort(order)
    # A cell's nearest places are one step away along each axis, in both directions.
    sources, targets = [], []
    for step in *np.eye(len(dims), dtype=np.int64), *-np.eye(len(dims), dtype=np.int64):
        sources.append(np.arange(grid.size))
        targets.append(rank[np.ravel_multi_index((points + step).T, dims, "wrap" if grid.wrap else "clip")])
    near = adjacency(
        grid.size, np.concatenate(sources), np.concatenate(targets), np.ones(len(sources) * grid.size)
    )
    periods = dims if grid.wrap else np.full(len(dims), NO_PERIOD)
    return Placed(
        Geometry(MANHATTAN, near, points.ravel(), len(dims), periods),
        order,
        Fraction(1),
        True,
        int(dims.sum()),
        codes=codes,
    )


def _hierarchy(tree: Hierarchy) -> Placed:
    """Give each place a code whose bit fields number its groups, with the smallest group in the lowest bits."""
    distances, unit, is_exact = within(np.array(tree.distances), LARGEST_DISTANCE)
    places, codes, by_bits = np.arange(tree.size), np.zeros(tree.size, np.int64), [0]
    for size, distance in zip(tree.sizes, distances.tolist(), strict=True):
        places, digits = np.divmod(places, size)
        codes |= digits << len(by_bits) - 1
        by_bits += [distance] * int(size - 1).bit_length()
    geometry = Geometry(TREE, no_edges(tree.size), codes, by_bits=np.array(by_bits))
    return Placed(geometry, np.arange(tree.size), unit, is_exact, int(abs(distances).max()), codes=codes)


def _points(places: Points) -> Placed:
    xy = np.asarray(places.xy)
    points, unit, is_exact = within(xy - xy.min(axis=0), LARGEST_COORDINATE)
    kind = MANHATTAN if places.metric == "manhattan" else EUCLIDEAN
    if kind == EUCLIDEAN:  # distances are rounded to whole units, so the unit must be small
        finer = LARGEST_COORDINATE // max(1, int(points.max()))
        points, unit, is_exact = points * finer, unit / finer, False
    # Only the top 20 bits of a coordinate are interleaved, so that a code for three axes fits in 64 bits.
    order, axes = _z_order(points >> max(0, int(points.max()).bit_length() - 20))[0], points.shape[1]
    geometry = Geometry(kind, no_edges(len(xy)), points[order].ravel(), axes, np.full(axes, NO_PERIOD))
    return Placed(geometry, order, unit, is_exact, axes * int(points.max()))


def _table(matrix: np.ndarray) -> Placed:
    """Order the places of a distance matrix. Evenly spaced places on a line are recognised, and need no table."""
    table, unit, is_exact = within(matrix, LARGEST_DISTANCE)
    table = table.astype(np.int32)
    order = curve_through(table)
    table, size = table[np.ix_(order, order)], len(order)
    spacing, positions = int(table[0, min(1, size - 1)]), np.arange(size)
    if spacing > 0 and all(np.array_equal(row, spacing * abs(positions - k)) for k, row in enumerate(table)):
        return Placed(Geometry(LINE, no_edges(size)), order, unit * spacing, is_exact, size)
    geometry = Geometry(TABLE, nearest_places(table), table=table.ravel())
    return Placed(geometry, order, unit, is_exact, int(abs(table).max()), np.array_equal(table, table.T))


def _graph(graph: Graph) -> Placed:
    """Convert distances that are a sparse graph, with 0 between unlinked places. The places keep their order."""
    weights, unit, is_exact = within(graph.weights, LARGEST_DISTANCE)
    size, sources, targets = graph.size, graph.sources, graph.targets
    near, back = both_ways(size, sources, targets, weights)
    loops = np.zeros(size if (sources == targets).any() else 0, np.int64)
    loops[sources[sources == targets]] = weights[sources == targets]
    geometry = Geometry(GRAPH, near, loops=loops)
    if size <= LARGEST_TABLE:
        table = np.zeros((size, size), np.int32)
        table[sources, targets] = weights
        geometry = geometry._replace(kind=TABLE, table=table.ravel())
    longest = int(abs(weights).max(initial=0))
    return Placed(geometry, np.arange(size), unit, is_exact, longest, np.array_equal(near.weights, back))


def _z_order(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the points' order along the Z-order curve, and their codes in that order.

    A code interleaves the bits of the coordinates, so each half, quarter, … of the range of codes is a compact
    block.
    """
    codes, shift = np.zeros(len(points), np.int64), 0
    for bit in range(int(points.max()).bit_length()):
        for column in points.T[::-1]:
            if column.max() >> bit:
                codes |= (column >> bit & 1) << shift
                shift += 1
    order = np.argsort(codes, kind="stable")
    return order, codes[order]

"""Find an order, and each place's nearest places, where places are known only by a matrix of distances.

That matrix is the `table`. The order is called the *curve*, since it stands in for a space-filling curve.
"""

import numpy as np

from manychain.problems.graphs.adjacency import Adjacency, adjacency

NEAREST = 6  # the nearest places listed for each place: as many as touch a cell of a 3D grid


def curve_through(table: np.ndarray) -> np.ndarray:
    """Return an order of the places in which each half, quarter, … lies close together.

    A walk to the nearest unvisited place gets lines and hierarchies right. Recursive bisection then breaks the
    walk's long rows into compact blocks.
    """
    order, left = [int(table[0].argmax())], np.ones(len(table), bool)
    for _ in range(len(table) - 1):
        left[order[-1]] = False
        order.append(int(np.where(left, table[order[-1]], np.iinfo(table.dtype).max).argmin()))
    return _bisected(table, np.array(order))


def _bisected(table: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Sort the places from one far end to the other, split them at a power of 2, and order each part likewise."""
    if len(places) <= 2:
        return places
    # `far` is the last of the places farthest from the first, and `start` is the farthest from `far`.
    far = places[len(places) - 1 - table[places[0], places[::-1]].argmax()]
    start = places[table[far, places].argmax()]
    places = places[np.argsort(table[start, places].astype(np.int64) - table[far, places], kind="stable")]
    half = 1 << (len(places) - 1).bit_length() - 1
    return np.concatenate([_bisected(table, places[:half]), _bisected(table, places[half:])])


def nearest_places(table: np.ndarray) -> Adjacency:
    """Return a graph that links each place to its NEAREST nearest. The table is in the curve's order."""
    size, count = len(table), min(NEAREST + 1, len(table))  # one of them is the place itself
    positions = np.arange(size)
    # Equal distances are ranked by nearness on the curve, since a partition breaks ties in each CPU's own way.
    # A key orders by distance, then by the gap between the places' numbers, and then puts the earlier one first.
    keys = (
        (row.astype(np.int64) * size + abs(positions - k)) * 2 + (positions > k)
        for k, row in enumerate(table)
    )
    targets = np.concatenate([np.argpartition(key, count - 1)[:count] for key in keys])
    return adjacency(size, np.repeat(positions, count), targets, np.ones(len(targets), np.int8))

"""Coarsen the places for multilevel search.

Multilevel search joins items in pairs, again and again, and joins neighbouring places to match. It solves the
smallest problem first, and each solution starts the next finer one. This file joins the places and works out
their distances. That does not depend on how items are joined, so all cycles of a style share the result.

A *level* is the problem at one degree of coarsening, and a *map* is its places. A coarse place joins one or two
places of the next finer level, its *parts*. Places are numbered so that near ones are consecutive. They are
*shared* if they have capacities, and those are joined where their `codes` differ only in the last bit.
A *cycle* anneals the levels from the coarsest to the finest, and its *style* says how it coarsens (`tuning.py`).
`Geometry` and its kinds are in manychain/strategies/sparse/chain/level.py.
"""

from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import adjacency
from manychain.strategies.sparse.chain.level import LINE, MANHATTAN, TABLE, TREE, Geometry
from manychain.strategies.sparse.form.form import SparseForm
from manychain.strategies.sparse.form.geometry import LARGEST_DISTANCE, NO_PERIOD

COARSEST = 24  # coarsening stops at this many items, since so few are solved at once
# With shared places coarsening goes further: items at one place hold each other there, and so are harder to put
# in order.
COARSEST_SHARING = 6
FINENESS = 16  # the factor on coarse distances that are means, so that rounding does not blur them


class Map(NamedTuple):
    """The places of one level, and their relation to those of the next finer level."""

    places: Geometry
    parents: np.ndarray  # for each finer place, the place here that it is part of; the numbers never fall
    fineness: int  # how many units of cost here make one unit of the finer level
    items: int  # the number of items at this level

    @property
    def firsts(self) -> np.ndarray:
        """The first part of each place."""
        return ends_of(self.parents)[0]


def ends_of(parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and the last part of each coarse place, which are the same if it has only one."""
    firsts = np.flatnonzero(np.diff(parents, prepend=-1))
    return firsts, np.append(firsts[1:], len(parents)) - 1


def maps_of(form: SparseForm, least_crowd: int) -> list[Map]:
    """Return the map of each level, from the finest to the coarsest. Each has half the items of the one before.

    Shared places are joined only where a level would otherwise have fewer than `least_crowd` items to a place.
    """
    level, codes = form.level, form.codes
    maps = [Map(level.places, np.arange(level.places.size), 1, level.size)]
    coarsest = COARSEST_SHARING if level.shares_places else COARSEST
    while form.has_levels and maps[-1].items > coarsest:
        places, items = maps[-1].places, (maps[-1].items + 1) // 2
        parents = np.arange(places.size)
        if not level.shares_places:
            parents //= 2
        elif items < least_crowd * places.size and places.size > 2:
            codes, parents = np.unique(codes >> 1, return_inverse=True)
        # The first coarsening scales distances by FINENESS if they fit, and later ones inherit that unit.
        # `form.longest` is an upper bound on the distances.
        has_means = places.kind in (MANHATTAN, TABLE) and form.longest * FINENESS <= LARGEST_DISTANCE
        fineness = FINENESS if has_means and len(maps) == 1 else 1
        maps.append(Map(_coarser(places, parents, fineness), parents, fineness, items))
    return maps


def _coarser(places: Geometry, parents: np.ndarray, fineness: int) -> Geometry:
    """Return the geometry of the joined places. Each lies at the mean of its parts, or in a tree at the first."""
    firsts, lasts = ends_of(parents)
    # `near` is the graph that links each place to its nearest ones. Its edges pass to the coarse places.
    ends = parents[places.near.sources], parents[places.near.targets]
    coarse = places._replace(near=adjacency(len(firsts), *ends, places.near.weights))
    if places.kind == LINE:
        # The distance between consecutive places doubles if any were joined, and otherwise stays.
        return coarse._replace(spacing=places.spacing * (1 + (len(firsts) < places.size)))
    if places.kind == TREE:
        return coarse._replace(points=places.points[firsts])
    if places.kind == TABLE:
        # A coarse distance is the mean of 8: from either part of one place to either of the other, and back.
        table = places.table.reshape(places.size, -1)
        rows = table[firsts].astype(np.int64) + table[lasts]
        sums = rows[:, firsts] + rows[:, lasts]
        return coarse._replace(table=(fineness * (sums + sums.T) // 8).astype(np.int32).ravel())
    points = places.points.reshape(places.size, -1)
    centres = fineness * (points[firsts] + points[lasts]) // 2
    # `periods` are the lengths at which the axes wrap round. An axis that does not wrap keeps the huge NO_PERIOD.
    return coarse._replace(points=centres.ravel(), periods=np.minimum(fineness * places.periods, NO_PERIOD))

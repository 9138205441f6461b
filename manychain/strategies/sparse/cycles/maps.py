"""The places of each level. All cycles of a search share them."""

from typing import NamedTuple

import numpy as np

from manychain.problems.graphs.adjacency import adjacency
from manychain.strategies.sparse.chain.level import LINE, MANHATTAN, TABLE, TREE, Geometry
from manychain.strategies.sparse.form.form import SparseForm
from manychain.strategies.sparse.form.geometry import LARGEST_DISTANCE, NO_PERIOD

COARSEST = 24  # items; so few are solved at once
COARSEST_SHARING = 6  # items that share a place hold each other there, so they are harder to put in order
FINENESS = 16  # coarse distances are in so many parts of a unit, where means would else be rounded


class Map(NamedTuple):
    places: Geometry
    parents: np.ndarray  # for each place of the finer level, the one here that it is part of; they rise
    fineness: int  # so many units of cost here make one of the finer level
    items: int

    @property
    def firsts(self) -> np.ndarray:
        return ends_of(self.parents)[0]


def ends_of(parents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last part of each coarse place. It has one or two."""
    firsts = np.flatnonzero(np.diff(parents, prepend=-1))
    return firsts, np.append(firsts[1:], len(parents)) - 1


def maps_of(form: SparseForm, least_crowd: int) -> list[Map]:
    """From the finest on. Each level has half the items of the one before."""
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
        has_means = places.kind in (MANHATTAN, TABLE) and form.longest * FINENESS <= LARGEST_DISTANCE
        fineness = FINENESS if has_means and len(maps) == 1 else 1
        maps.append(Map(_coarser(places, parents, fineness), parents, fineness, items))
    return maps


def _coarser(places: Geometry, parents: np.ndarray, fineness: int) -> Geometry:
    firsts, lasts = ends_of(parents)
    ends = parents[places.near.sources], parents[places.near.targets]
    coarse = places._replace(near=adjacency(len(firsts), *ends, places.near.weights))
    if places.kind == LINE:
        return coarse._replace(spacing=places.spacing * (1 + (len(firsts) < places.size)))
    if places.kind == TREE:
        return coarse._replace(points=places.points[firsts])
    if places.kind == TABLE:
        table = places.table.reshape(places.size, -1)
        rows = table[firsts].astype(np.int64) + table[lasts]
        sums = rows[:, firsts] + rows[:, lasts]
        return coarse._replace(table=(fineness * (sums + sums.T) // 8).astype(np.int32).ravel())
    points = places.points.reshape(places.size, -1)
    centres = fineness * (points[firsts] + points[lasts]) // 2
    return coarse._replace(points=centres.ravel(), periods=np.minimum(fineness * places.periods, NO_PERIOD))

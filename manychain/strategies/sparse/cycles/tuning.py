"""How to anneal on each kind of places. Temperatures are multiples of what an item costs at the time."""

from typing import NamedTuple

import numpy as np

from manychain.chains.program import FOREVER
from manychain.strategies.sparse.chain.level import LINE, TABLE, TREE
from manychain.strategies.sparse.form.form import SparseForm


class Style(NamedTuple):
    """How a cycle coarsens. Only shared places leave a choice."""

    in_pairs: bool = True  # else items are joined in groups
    least_crowd: int = 1  # with fewer coarse items to a shared place, places are joined too
    pressure: float = 0.0  # the price of an overload, in what an item costs


class Tuning(NamedTuple):
    warmth: float  # the first temperature of the finest level
    warming: float  # of each coarser level, on top of its items' higher cost
    cooling: float  # within a coarse level, which need not freeze, since the next one is warm again
    freezing: float  # the most that the finest level cools
    coarser_share: float  # of a level's steps, for the next coarser one
    local: int  # see Level
    shortening: int  # bits by which swaps are shorter than a usual flow
    fresh_sweeps: int  # of a cycle from nothing: enough to tell a good shape from a poor one
    later_cycles: int  # that share the rest of the plan
    later_top: int = 1  # their coarsest level; from higher up, they mostly lose more shape than they mend
    later_heat: int = 1  # of the first of them, as a power of √2; a longer anneal can afford a warmer start
    fresh_share: float = 0.25  # of the plan
    most_sweeps: int = FOREVER  # of a later cycle; with more time, fresh ones take turns with those
    styles: tuple[Style, ...] = (Style(),)  # cycles take them in turn


# An order never melts all at once, so one long, warm anneal does best, mostly by short swaps.
ON_A_LINE = Tuning(0.6, 1.15, 4, 300, 0.5, local=10, shortening=1, fresh_sweeps=400, later_cycles=1)
# A budget pays for few sweeps of a long line, so the coarse levels must do more of the work.
ON_A_LONG_LINE, LONG = (
    ON_A_LINE._replace(warmth=0.2, warming=1.3, coarser_share=0.7, shortening=2, later_top=4),
    30_000,
)
# Only a swap between groups changes much, and mostly a neighbour points to another group.
IN_GROUPS = Tuning(0.7, 0.8, 2, 80, 0.4, local=4, shortening=1, fresh_sweeps=1500, later_cycles=1)
# In a plane or in space a layout melts suddenly, so several cycles feel for that point.
IN_SPACE = Tuning(0.4, 1.0, 3, 20, 0.6, local=8, shortening=2, fresh_sweeps=800, later_cycles=4)
# An item with many flows finds its place at once, so the shape is all, and the coarse levels get the steps.
IN_DENSE_SPACE, MANY_FLOWS = (
    Tuning(0.05, 1.5, 5, 20, 1.2, local=8, shortening=2, fresh_sweeps=150, later_cycles=2)._replace(
        later_top=2, later_heat=0, fresh_share=0.6
    ),
    56,
)
# Without levels, as in matching, an item gains only next to a neighbour's partner.
WITHOUT_LEVELS = Tuning(0.12, 1.0, 4, 10, 1.0, local=0, shortening=15, fresh_sweeps=0, later_cycles=10)
# Flows that push want long swaps, from wherever an item is.
PUSHING = Tuning(0.3, 1.0, 4, 1000, 1.0, local=12, shortening=0, fresh_sweeps=0, later_cycles=2)
# Here an item's cost is the weight of its flows, whatever the places are like: see `with_room`. The first few
# cuts decide the most, and chance decides those, so there are many brief cycles to choose from.
SHARED_GROUPS = Tuning(
    0.1, 1.0, 5, 30, 0.6, local=8, shortening=2, fresh_sweeps=200, later_cycles=3
)._replace(
    later_top=5,
    later_heat=-1,
    fresh_share=0.45,
    most_sweeps=10_000,
    styles=(Style(False, 8, 0.5), Style(False, 16, 0.5)),
)
# Where items have many flows, the fine levels are slow and mend no poor cut. So the quick, coarse levels
# get the steps, and there is time for several cycles even so.
SHARED_DENSE_GROUPS = SHARED_GROUPS._replace(fresh_sweeps=60, fresh_share=0.7, coarser_share=1.2)
# In space, what a place holds must be able to move as a whole, and that takes few and equal items to a place.
# Crowded places, and a graph with narrow waists, want groups all the same.
SHARED_SPACE = SHARED_GROUPS._replace(
    warmth=0.25,
    later_top=2,
    later_cycles=4,
    styles=(Style(True, 1, 2.0), Style(False, 8, 0.5), Style(True, 1, 0.5), Style(False, 4, 0.5)),
)
CROWDED_SPACE, CROWDED = SHARED_SPACE._replace(styles=SHARED_SPACE.styles[::-1]), 16  # items to a place


def tuning_for(form: SparseForm) -> Tuning:
    places = form.level.places
    has_few_distances = (
        places.kind == TABLE and len(np.unique(places.table[: places.size])) <= places.size.bit_length()
    )
    is_in_groups = places.kind == TREE or has_few_distances
    has_many_flows = len(form.level.flow.targets) >= MANY_FLOWS * form.level.turns
    if form.level.shares_places:
        if is_in_groups:
            return SHARED_DENSE_GROUPS if has_many_flows else SHARED_GROUPS
        return CROWDED_SPACE if form.level.size >= CROWDED * places.size else SHARED_SPACE
    if not form.has_levels:
        return PUSHING if form.has_shape else WITHOUT_LEVELS
    if places.kind == LINE:
        return ON_A_LONG_LINE if form.level.turns > LONG else ON_A_LINE
    if is_in_groups:
        return IN_GROUPS
    return IN_DENSE_SPACE if has_many_flows else IN_SPACE

"""How to anneal on each kind of places. Temperatures are multiples of what an item costs at the time."""

from typing import NamedTuple

import numpy as np

from manychain.chains.program import FOREVER
from manychain.strategies.sparse.chain.level import LINE, TABLE, TREE
from manychain.strategies.sparse.form.form import SparseForm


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
    pressure: float = 0.0  # the price of an overload, in what an item costs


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
# Without levels, as in matching, an item gains only next to a neighbour's partner.
WITHOUT_LEVELS = Tuning(0.12, 1.0, 4, 10, 1.0, local=0, shortening=15, fresh_sweeps=0, later_cycles=10)
# Flows that push want long swaps, from wherever an item is.
PUSHING = Tuning(0.3, 1.0, 4, 1000, 1.0, local=12, shortening=0, fresh_sweeps=0, later_cycles=2)
# Here an item's cost is the weight of its flows, whatever the places are like: see `with_room`. The first few
# cuts decide the most, and chance decides those, so there are many brief cycles to choose from.
SHARING = Tuning(0.25, 1.0, 5, 30, 0.6, local=8, shortening=2, fresh_sweeps=200, later_cycles=3)._replace(
    later_top=5, later_heat=-1, fresh_share=0.45, most_sweeps=10_000, pressure=0.5
)


def tuning_for(qap: SparseForm) -> Tuning:
    places = qap.level.places
    if qap.level.shares_places:
        return SHARING
    if not qap.has_levels:
        return PUSHING if qap.has_shape else WITHOUT_LEVELS
    if places.kind == LINE:
        return ON_A_LONG_LINE if qap.size > LONG else ON_A_LINE
    has_few_distances = (
        places.kind == TABLE and len(np.unique(places.table[: qap.size])) <= qap.size.bit_length()
    )
    return IN_GROUPS if places.kind == TREE or has_few_distances else IN_SPACE

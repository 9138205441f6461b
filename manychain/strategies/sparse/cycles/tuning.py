"""The settings of the cycles for each kind of places.

Temperatures are multiples of what an item costs as an anneal begins. A *fresh* cycle starts from a random state,
and a *later* cycle from the chain's best. A layout *melts* when the heat destroys its overall shape.

A *cycle* anneals ever finer *levels*, which are coarsened versions of the problem; see `search.py`. The *plan* is
a chain's budget of steps, and a *sweep* is one step for each item. Places are *shared* if they have capacities.
They are numbered along the *curve*, which keeps near ones together. A level's *depth* is 0 for the finest.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains.program import FOREVER
from manychain.strategies.sparse.chain.level import LINE, TABLE, TREE
from manychain.strategies.sparse.form.form import SparseForm


class Style(NamedTuple):
    """How a cycle coarsens, and what it charges for overloads. Only shared places leave a choice."""

    in_pairs: bool = True  # whether items are joined in pairs, or else in groups of any number
    least_crowd: int = 1  # with fewer coarse items to a shared place, places are joined too
    pressure: float = 0.0  # the price of an overload, as a multiple of what an item costs


class Tuning(NamedTuple):
    """The temperatures, moves and budgets of the cycles on one kind of problem."""

    warmth: float  # the first temperature of the finest level
    warming: float  # the factor on that for each coarser level, on top of its items' higher cost
    # A coarse level's temperature falls by this factor. It need not freeze, since the next level is warm again.
    cooling: float
    freezing: float  # the greatest factor by which the finest level's temperature falls
    coarser_share: float  # the steps of the next coarser level, as a multiple of a level's own
    local: int  # the most proposals in 16 that look near the item itself; see `Level.local`
    shortening: int  # jumps along the curve are shorter than a usual flow by 2 to this power
    fresh_sweeps: int  # the sweeps of a fresh cycle, enough to tell a good shape from a poor one; 0 for none
    later_cycles: int  # the number of later cycles that share the rest of the plan
    # Later cycles begin at this depth. From coarser levels they mostly lose more shape than they mend.
    later_top: int = 1
    # The first later cycle is warmer by √2 to this power, since a longer anneal can afford a warmer start.
    later_heat: int = 1
    fresh_share: float = 0.25  # the share of the plan for fresh cycles
    # A later cycle has at most this many sweeps. With more time, fresh and later cycles take turns.
    most_sweeps: int = FOREVER
    styles: tuple[Style, ...] = (Style(),)  # the styles that successive cycles take in turn


# In each tuning below, the five leading numbers are warmth, warming, cooling, freezing and coarser_share. A style
# is written as (in_pairs, least_crowd, pressure).

# An order along a line never melts all at once, so one long, warm anneal does best, mostly by short swaps.
ON_A_LINE = Tuning(0.6, 1.15, 4, 300, 0.5, local=10, shortening=1, fresh_sweeps=400, later_cycles=1)
# A budget pays for few sweeps of a long line, so the coarse levels must do more of the work.
ON_A_LONG_LINE = ON_A_LINE._replace(warmth=0.2, warming=1.3, coarser_share=0.7, shortening=2, later_top=4)
LONG = 30_000  # the number of items above which a line is long
# Where places form groups, as in a hierarchy, only a swap between two groups changes much. Most proposals
# therefore look near a neighbour, which may be in another group.
IN_GROUPS = Tuning(0.7, 0.8, 2, 80, 0.4, local=4, shortening=1, fresh_sweeps=1500, later_cycles=1)
# In a plane or in space a layout melts suddenly, so several cycles search for that temperature.
IN_SPACE = Tuning(0.4, 1.0, 3, 20, 0.6, local=8, shortening=2, fresh_sweeps=800, later_cycles=4)
# An item with many flows finds its place at once. Only the overall shape is hard, so the coarse levels get most
# of the steps.
IN_DENSE_SPACE = Tuning(
    0.05, 1.5, 5, 20, 1.2, local=8, shortening=2, fresh_sweeps=150, later_cycles=2
)._replace(later_top=2, later_heat=0, fresh_share=0.6)
MANY_FLOWS = 56  # the mean number of neighbours from which items count as having many flows
# Where distances are not lengths, as in matching two graphs, an item gains only next to a neighbour's place.
WITHOUT_LEVELS = Tuning(0.12, 1.0, 4, 10, 1.0, local=0, shortening=15, fresh_sweeps=0, later_cycles=10)
# Flows that push items apart need long swaps, measured from the item's own place.
PUSHING = Tuning(0.3, 1.0, 4, 1000, 1.0, local=12, shortening=0, fresh_sweeps=0, later_cycles=2)
# Where places are shared, an item's cost is the weight of its flows, whatever the distances: see `with_room`.
# The first few cuts of the graph matter most and depend on chance, so many brief cycles are run to choose from.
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
# Crowded places, and graphs with small cuts, still do better with groups. So the styles take turns.
SHARED_SPACE = SHARED_GROUPS._replace(
    warmth=0.25,
    later_top=2,
    later_cycles=4,
    styles=(Style(True, 1, 2.0), Style(False, 8, 0.5), Style(True, 1, 0.5), Style(False, 4, 0.5)),
)
# Where places are crowded, the first cycle joins items in groups.
CROWDED_SPACE = SHARED_SPACE._replace(styles=SHARED_SPACE.styles[::-1])
CROWDED = 16  # the number of items per place from which places are crowded


def tuning_for(form: SparseForm) -> Tuning:
    places = form.level.places
    # A table is taken for a hierarchy if its first row has at most about log₂ n distinct distances.
    has_few_distances = (
        places.kind == TABLE and len(np.unique(places.table[: places.size])) <= places.size.bit_length()
    )
    is_in_groups = places.kind == TREE or has_few_distances
    # `targets` lists each item's neighbours, and `turns` is the number of items.
    has_many_flows = len(form.level.flow.targets) >= MANY_FLOWS * form.level.turns
    if form.level.shares_places:
        if is_in_groups:
            return SHARED_DENSE_GROUPS if has_many_flows else SHARED_GROUPS
        return CROWDED_SPACE if form.level.size >= CROWDED * places.size else SHARED_SPACE
    # A form has shape if its distances are lengths, and levels if enough flows also pull items together.
    if not form.has_levels:
        return PUSHING if form.has_shape else WITHOUT_LEVELS
    if places.kind == LINE:
        return ON_A_LONG_LINE if form.level.turns > LONG else ON_A_LINE
    if is_in_groups:
        return IN_GROUPS
    return IN_DENSE_SPACE if has_many_flows else IN_SPACE

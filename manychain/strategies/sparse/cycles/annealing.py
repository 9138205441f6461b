"""Plan the anneal of one level: its temperatures, and the prices of broken rules and overloads at each stage.

Where places are shared, `with_room` divides a delta by the move's *span*, the distance between its two places.
That makes far moves easier to accept. The greatest such divisor, in least spans, is called the *ease*.

A *level* is the problem at one degree of coarsening, and a *stage* is the steps at one temperature. Places are
*shared* if they have capacities, and are numbered along the *curve*, which keeps near ones together. In
`manychain/strategies/sparse/chain/`, `level.py` defines the fields that are set here, and `rules.py` has
`with_room`.

`level.turns` is the number of items, without the dummies that fill spare places. A state gives each item's place.
The *form* is the whole problem in integers. It `has_levels` if coarsening helps: its distances are lengths, and
enough flows pull items together. A *light* weight is the lower quartile of the weights.
"""

import math

import numpy as np

from manychain.chains import portable
from manychain.chains.program import Schedule
from manychain.methods.cooling import cool
from manychain.strategies.sparse.chain.level import Capacities, Level, Rules
from manychain.strategies.sparse.chain.measures import measure_edges, measure_hops, strain
from manychain.strategies.sparse.chain.rules import HEAVIEST, SPAN_UNITS
from manychain.strategies.sparse.cycles.tuning import Tuning
from manychain.strategies.sparse.form.form import SparseForm

CROWD = 32  # with more items than this to a shared place, only one proposal in 16 looks near the item
STAGES = 32  # the number of temperatures in an anneal
FROZEN = 0.2  # the temperature below which next to nothing moves uphill, as a multiple of a light flow
SAMPLE = 50_000  # about the most edges that are sampled to estimate a usual length or weight
SAMPLED_ITEMS = 63  # about how many items or places are sampled for a median or a quartile
GRAIN_BITS = 4  # an overload counts in about sixteenths of an item
STRICTER = 100  # the factor by which the prices of rules rise during the finest level's anneal
TIGHTER = 10  # the least factor by which the price of overloads rises during that anneal
BINDING_STAGES = 2  # the last stages of the finest level, in which mending a rule is worth any cost
# Between these two fractions of the finest level's anneal, far moves lose their ease. The borders between far
# places then freeze.
FADING = (0.5, 0.8)
# The price of overloads rises by at least this share of the ease, to push them through those frozen borders.
FAR_PRESSURE = 0.2


def usual_cost(level: Level, state: np.ndarray, form: SparseForm) -> int:
    """Estimate what all items together pay beyond the least possible, in the level's units of cost.

    Temperatures are multiples of one item's share of that.
    """
    regret = level.turns * _regret(level, state)
    # With shared places, the estimate is the total flow times a usual distance.
    if level.shares_places:
        return regret + _weight(level, form) * max(
            _span(level, form), _usual_length(level, state) * form.has_levels
        )
    paid, gained = strain(level, state)  # the absolute sums of the edges' positive and negative costs
    return regret + (paid if form.has_levels else paid + gained)


def reach_of(level: Level, state: np.ndarray, tuning: Tuning) -> int:
    """Return `Level.reach` for an anneal from this state: a jump along the curve covers up to 2^reach places.

    That is about the mean gap on the curve between two items with a flow, divided by 2^shortening.
    """
    flow = level.flow
    edges = np.arange(0, len(flow.targets), 1 + len(flow.targets) // SAMPLE)
    lengths = abs(state[np.searchsorted(flow.starts, edges, "right") - 1] - state[flow.targets[edges]])
    usual = int(lengths.sum(dtype=np.int64)) // max(1, len(edges))
    return min(15, max(2 * bool(tuning.local), usual.bit_length() - tuning.shortening))


def local_of(level: Level, tuning: Tuning) -> int:
    """Return how many proposals in 16 look near the item: the tuning's value, or fewer if places are crowded."""
    return min(tuning.local, 1 + CROWD * level.places.size // level.size)


def anneal(
    level: Level, depth: int, first_cost: int, heat: float, steps: int, form: SparseForm, tuning: Tuning
) -> tuple[Schedule, Level]:
    """Return the schedule of one anneal, and the level with its prices for each stage.

    `first_cost` is the `usual_cost` of the first state, and `heat` is a factor on the temperatures. The first of
    the tuning's styles must be that of this cycle. `depth` is 0 on the finest level. The temperature falls
    geometrically from

        first = item_cost · heat · warmth · warming^depth

    to first / cooling. The finest level cools further if need be, until it is FROZEN or at first / freezing.
    """
    light, places = _light(level.flow.weights), level.places
    # A poor matching of two graphs costs next to nothing, yet a swap may gain or lose an edge or two. So there
    # the cost of a light edge puts a floor under the temperatures. Only such a tuning has `local` = 0.
    edge = 0.0 if tuning.local else light * _light(places.table if len(places.table) else places.near.weights)
    item_cost = max(abs(first_cost) / level.turns, 4 * edge, 1.0)
    length = 1.0
    if level.shares_places:
        # `with_room` divides a delta by a distance, so here an item's cost is the weight of its flows.
        # `length` ends as the former cost over that weight, which is a usual distance.
        length = max(1.0, _weight(level, form) / level.turns)
        item_cost, length = length, item_cost / length
    first = item_cost * heat * tuning.warmth * math.prod([tuning.warming] * depth)
    last = first / tuning.cooling
    if level.is_finest:
        last = min(last, max(FROZEN * light, first / tuning.freezing))
    schedule = cool("geometric", first, last, steps, STAGES)

    progress = np.arange(STAGES) / (STAGES - 1) * level.is_finest
    if len(level.rules.limits) or len(level.rules.confined.targets):
        level = level._replace(rules=_priced_rules(level, progress))
    level = level._replace(local=local_of(level, tuning))
    if level.shares_places:
        room = _priced_room(level, progress, tuning.styles[0].pressure * item_cost, length, form)
        level = level._replace(room=room)
        # `with_room` multiplies deltas by SPAN_UNITS, so temperatures must follow.
        schedule = schedule._replace(temperatures=SPAN_UNITS * schedule.temperatures)
    return schedule, level


def _priced_rules(level: Level, progress: np.ndarray) -> Rules:
    """Return the rules with a strictness for each stage. `progress` runs from 0 to 1, or stays 0 if coarse."""
    strictness = level.rules.strictness[0] * portable.geometric(1, STRICTER, progress * progress)
    if level.is_finest:
        strictness[-BINDING_STAGES:] = HEAVIEST
    return level.rules._replace(strictness=strictness, least_breach=_hop(level))


def _priced_room(
    level: Level, progress: np.ndarray, price: float, length: float, form: SparseForm
) -> Capacities:
    """Return the capacities with each stage's price of overloads and its bounds on the span.

    At first, a place that holds one mean item too many pays twice the `price`. `length` is the usual distance
    between two items with a flow.
    """
    mean_size = max(1.0, int(level.room.sizes.sum()) / level.size)
    grain = max(0, int(mean_size).bit_length() - 1 - GRAIN_BITS)
    # An overload counts in units of 2^grain, and `item` is the mean size in those units.
    item, span = mean_size / 2**grain, _span(level, form)
    usual = max(1.0, length / span)
    ease = max(usual, form.longest / span) if level.is_finest else HEAVIEST
    fading = np.clip((progress - FADING[0]) / (FADING[1] - FADING[0]), 0, 1)
    tightening = portable.geometric(1, max(TIGHTER * usual, FAR_PRESSURE * ease), progress * progress)
    return level.room._replace(
        grain=grain,
        threshold=int(item),
        least_span=span * portable.geometric(usual, 1, progress),
        most_span=span * portable.geometric(ease, 1, fading),
        pressure=SPAN_UNITS * price / (item * item) * tightening,
    )


def _weight(level: Level, form: SparseForm) -> int:
    """Return the sum of the positive flows, or without levels of all flows' sizes. Each counts from both ends."""
    flow = level.flow.weights
    return int(flow[flow > 0].sum() if form.has_levels else abs(flow).sum())


def _usual_length(level: Level, state: np.ndarray) -> int:
    """Return the median distance between items with a flow. On a tree a mean would follow the few longest."""
    lengths = np.zeros(min(len(level.flow.targets), SAMPLE // 50), np.int64)
    measure_edges(level, state, lengths)
    return int(np.sort(lengths)[len(lengths) // 2]) if len(lengths) else 0


def _span(level: Level, form: SparseForm) -> int:
    """Return the least span that a move counts as having. In a form without levels, that is the longest."""
    return _hop(level) if form.has_levels else max(1, form.longest)


def _hop(level: Level) -> int:
    """Return a usual distance between consecutive places on the curve: the lower quartile of a sample."""
    lengths = np.zeros(SAMPLED_ITEMS, np.int64)
    measure_hops(level, lengths)
    return int(_light(lengths))


def _regret(level: Level, state: np.ndarray) -> int:
    """Return the median amount by which an item's own cost exceeds its least possible one.

    A mean would follow a few huge penalties.
    """
    listed, table, regrets = level.own.listed, level.own.table, []
    if not (len(listed.targets) or table.size):
        return 0
    for item in range(0, level.turns, 1 + level.turns // SAMPLED_ITEMS):
        row = slice(listed.starts[item], listed.starts[item + 1])
        costs = table[item].copy() if item < len(table) else np.zeros(level.places.size, np.int64)
        costs[listed.targets[row]] += listed.weights[row]
        regrets.append(int(costs[state[item]] - costs.min()))
    return sorted(regrets)[len(regrets) // 2]


def _light(weights: np.ndarray) -> float:
    """Return the lower quartile of the nonzero absolute weights, from a sample, or 1 if that has none."""
    sample = abs(weights[:: 1 + len(weights) // SAMPLE])
    sample = np.sort(sample[sample > 0])
    return float(sample[len(sample) // 4]) if len(sample) else 1.0

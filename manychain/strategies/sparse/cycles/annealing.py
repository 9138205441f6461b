"""The anneal of one level: its temperatures, and how hard rules and capacities press at each."""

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

CROWD = 32  # with fewer items to a shared place, more of their proposals go to near places
STAGES = 32  # temperatures of an anneal
FROZEN = 0.2  # times a light flow: below this temperature nothing moves uphill
SAMPLE = 50_000  # edges that tell how far flows reach
SAMPLED_ITEMS = 63
GRAIN_BITS = 4  # an overload counts in about sixteenths of an item
# In the course of the finest level, the prices of rules and of overloads rise by these factors.
STRICTER, TIGHTER = 100, 10
BINDING_STAGES = 2  # in the last ones, any change of cost is worth mending a rule
FADING = (
    0.5,
    0.8,
)  # the part of the finest level in which far moves lose their ease, and so far borders freeze
FAR_PRESSURE = 0.2  # of a far move's ease; overloads gain that on top, to push through those borders


def usual_cost(level: Level, state: np.ndarray, form: SparseForm) -> int:
    """What the items pay beyond the least, roughly. Temperatures are multiples of that for one item."""
    regret = level.turns * _regret(level, state)
    if level.shares_places:
        return regret + _weight(level, form) * max(
            _span(level, form), _usual_length(level, state) * form.has_levels
        )
    paid, gained = strain(level, state)
    return regret + (paid if form.has_levels else paid + gained)


def reach_of(level: Level, state: np.ndarray, tuning: Tuning) -> int:
    flow = level.flow
    edges = np.arange(0, len(flow.targets), 1 + len(flow.targets) // SAMPLE)
    lengths = abs(state[np.searchsorted(flow.starts, edges, "right") - 1] - state[flow.targets[edges]])
    usual = int(lengths.sum(dtype=np.int64)) // max(1, len(edges))
    return min(15, max(2 * bool(tuning.local), usual.bit_length() - tuning.shortening))


def local_of(level: Level, tuning: Tuning) -> int:
    return min(tuning.local, 1 + CROWD * level.places.size // level.size)


def anneal(
    level: Level, depth: int, first_cost: int, heat: float, steps: int, form: SparseForm, tuning: Tuning
) -> tuple[Schedule, Level]:
    """The level gains the prices of each stage. The tuning has just this cycle's style."""
    light, places = _light(level.flow.weights), level.places
    # A poor matching costs next to nothing, but a swap may still gain or lose an edge or two.
    edge = 0.0 if tuning.local else light * _light(places.table if len(places.table) else places.near.weights)
    item_cost = max(abs(first_cost) / level.turns, 4 * edge, 1.0)
    length = 1.0
    if level.shares_places:  # there a change counts by the span of its move, and so an item by its weight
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
        schedule = schedule._replace(temperatures=SPAN_UNITS * schedule.temperatures)
    return schedule, level


def _priced_rules(level: Level, progress: np.ndarray) -> Rules:
    strictness = level.rules.strictness[0] * portable.geometric(1, STRICTER, progress * progress)
    if level.is_finest:
        strictness[-BINDING_STAGES:] = HEAVIEST
    return level.rules._replace(strictness=strictness, least_breach=_hop(level))


def _priced_room(
    level: Level, progress: np.ndarray, price: float, length: float, form: SparseForm
) -> Capacities:
    """At first, a place that holds one item too many pays twice the `price`."""
    mean_size = max(1.0, int(level.room.sizes.sum()) / level.size)
    grain = max(0, int(mean_size).bit_length() - 1 - GRAIN_BITS)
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
    flow = level.flow.weights
    return int(flow[flow > 0].sum() if form.has_levels else abs(flow).sum())


def _usual_length(level: Level, state: np.ndarray) -> int:
    """The median of the distances that flows cover. On a tree a mean would follow the few longest."""
    lengths = np.zeros(min(len(level.flow.targets), SAMPLE // 50), np.int64)
    measure_edges(level, state, lengths)
    return int(np.sort(lengths)[len(lengths) // 2]) if len(lengths) else 0


def _span(level: Level, form: SparseForm) -> int:
    """The least that a move counts as. Where distances tell no shape, all count alike."""
    return _hop(level) if form.has_levels else max(1, form.longest)


def _hop(level: Level) -> int:
    """A usual distance between places that lie next to each other."""
    lengths = np.zeros(SAMPLED_ITEMS, np.int64)
    measure_hops(level, lengths)
    return int(_light(lengths))


def _regret(level: Level, state: np.ndarray) -> int:
    """The median of what an item's own cost is above its least. A mean would follow a few huge penalties."""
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
    """The lower quartile of those that are not zero."""
    sample = abs(weights[:: 1 + len(weights) // SAMPLE])
    sample = np.sort(sample[sample > 0])
    return float(sample[len(sample) // 4]) if len(sample) else 1.0

"""Basin hopping, which pays where small groups of heavy flows lie among light ones.

A swap must tear such a cluster apart to move it, so an anneal freezes it early. A hop throws one item anywhere,
rebuilds its cluster round it, and descends to a local optimum. Metropolis then keeps or undoes the whole.

A hop is no run of a chain, so it is made on the host, and gives the same bits beside every back end.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import LOG_BITS
from manychain.chains.compiling import inline, kernel, part
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.hop_problem import HopProblem

LARGEST_CLUSTER = 9
MULTIPLIER, INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)  # Knuth's
STEERING = 0.1  # the part of the temperature that an accepted rise takes away


class HopSpace(NamedTuple):
    """A turn's scratch. Arrays but the first have an entry for each item, or for each place."""

    hop_problem: HopProblem
    table: np.ndarray  # what each item would cost at each place, if all others stayed
    p: np.ndarray
    is_stirred: np.ndarray  # it may have a better swap
    own: np.ndarray  # its entry of the table at its own place
    sums: np.ndarray  # zeros, between uses
    is_in_cluster: np.ndarray
    cluster: np.ndarray
    tally: np.ndarray  # one TALLY


TALLY = np.dtype([(name, np.int64) for name in ("cost", "effort", "deltas", "random")], align=True)


def new_ground(hop_problem: HopProblem) -> HopSpace:
    n = len(hop_problem.linear)
    p, is_stirred, own, sums, is_in_cluster, cluster = np.zeros((6, n), np.int64)
    table, tally = np.empty((n, n), np.int64), np.zeros(1, TALLY)
    return HopSpace(hop_problem, table, p, is_stirred, own, sums, is_in_cluster, cluster, tally)


@kernel
def hop(ground: HopSpace, hopper: Any, kept: Any, best: Any, seed: int, effort: int) -> int:
    """Go on from the state `kept` for this effort. Returns the swaps that it has considered."""
    tally = ground.tally[0]
    tally["effort"], tally["deltas"], tally["random"] = 0, 0, seed
    _stand_at(ground, kept)
    kept_cost = NO_COST if hopper["best_cost"] == NO_COST else tally["cost"]
    while tally["effort"] < effort or kept_cost == NO_COST:
        if kept_cost == NO_COST:
            for item in range(len(kept)):
                ground.is_stirred[item] = 1
        else:
            _kick(ground)
        _descend(ground)
        rise = 0 if kept_cost == NO_COST else tally["cost"] - kept_cost
        if rise <= 0 or _accepts(ground, hopper, rise):
            kept_cost = tally["cost"]
            is_best = kept_cost < hopper["best_cost"]
            hopper["best_cost"] = min(hopper["best_cost"], kept_cost)
            for item in range(len(kept)):
                kept[item] = ground.p[item]
                best[item] = kept[item] if is_best else best[item]
        else:
            _return_to(ground, kept)
            tally["cost"] = kept_cost
    return tally["deltas"]


@inline
def _accepts(ground: HopSpace, hopper: Any, rise: int) -> bool:
    """Rises span many scales, so the temperature is steered to the share of them that is now to be accepted."""
    hop_problem, temperature = ground.hop_problem, hopper["temperature"] or rise / 10
    stages = len(hop_problem.shares)
    stage = min(stages - 1, (hopper["age"] + ground.tally[0]["effort"]) * stages // hopper["length"])
    is_accepted = rise <= temperature * hop_problem.neg_log[_below(ground, 2**16)] / 2**LOG_BITS
    hopper["temperature"] = temperature * (1 + STEERING * (hop_problem.shares[stage] - is_accepted))
    return is_accepted


@part
def _stand_at(ground: HopSpace, state: Any) -> None:
    hop_problem, table, n = ground.hop_problem, ground.table, len(state)
    twice = 0
    for item in range(n):
        ground.p[item], ground.is_stirred[item] = state[item], 0
        _price_places(ground, item, table[item], state, False)
        twice += table[item, state[item]] + hop_problem.linear[item, state[item]]
    ground.tally[0]["cost"] = twice >> 1


@part
def _price_places(ground: HopSpace, item: int, prices: Any, p: Any, only_to_cluster: bool) -> None:
    """What the item would cost at each place."""
    hop_problem = ground.hop_problem
    for place in range(len(prices)):
        prices[place] = hop_problem.linear[item, place]
    for edge in range(hop_problem.starts[item], hop_problem.starts[item + 1]):
        other, layer, flow = hop_problem.others[edge], hop_problem.layers[edge], hop_problem.flows[edge]
        if ground.is_in_cluster[other] or not only_to_cluster:
            distances = hop_problem.distance[
                layer ^ (layer < hop_problem.paired), p[other]
            ]  # the transposed layer
            for place in range(len(prices)):
                prices[place] += flow * distances[place]
            ground.tally[0]["effort"] += hop_problem.move_effort


@part
def _kick(ground: HopSpace) -> None:
    """Small clusters are the most frequent."""
    n, cluster = len(ground.p), ground.cluster
    size = 1 + _below(ground, 1 + _below(ground, min(n, LARGEST_CLUSTER)))
    item, partner, count = _below(ground, n), _below(ground, n), 0
    while item >= 0:
        _swap(ground, item, partner)
        cluster[count], ground.is_in_cluster[item] = item, 1
        count += 1
        item = _most_pulled(ground, count) if count < size else -1
        partner = _best_placed_for(ground, item) if item >= 0 else -1
    for member in range(count):
        ground.is_in_cluster[cluster[member]] = 0


@inline
def _most_pulled(ground: HopSpace, count: int) -> int:
    """The outsider with about the strongest flow to the cluster, or −1."""
    hop_problem, strongest, found = ground.hop_problem, 0, -1
    for member in range(count):
        item = ground.cluster[member]
        for edge in range(hop_problem.starts[item], hop_problem.starts[item + 1]):
            if not ground.is_in_cluster[hop_problem.others[edge]]:
                pull = hop_problem.pulls[edge] * (50 + _below(ground, 100))
                if pull > strongest:
                    strongest, found = pull, hop_problem.others[edge]
    return found


@inline
def _best_placed_for(ground: HopSpace, item: int) -> int:
    """The outsider at whose place the item would cost the cluster least. Chance decides between equals."""
    prices, n = ground.own, len(ground.p)
    _price_places(ground, item, prices, ground.p, True)
    least, found, other = NO_COST, -1, _below(ground, n)
    for _ in range(n):
        other = other + 1 if other + 1 < n else 0
        if prices[ground.p[other]] < least and not ground.is_in_cluster[other]:
            least, found = prices[ground.p[other]], other
    ground.tally[0]["effort"] += 2 * n
    return found


@part
def _descend(ground: HopSpace) -> None:
    """Each stirred item takes its best swap, until none is left."""
    n = len(ground.p)
    item, calm, has_moved = _below(ground, n), 0, True
    while calm < n:
        item, calm = item + 1 if item + 1 < n else 0, calm + 1
        if ground.is_stirred[item]:
            ground.is_stirred[item] = 0
            for other in range(n if has_moved else 0):
                ground.own[other] = ground.table[other, np.uint64(ground.p[other])]
            partner = _best_partner(ground, item)
            has_moved = partner != item
            if has_moved:
                _swap(ground, item, partner)
                calm = 0


@inline
def _best_partner(ground: HopSpace, item: int) -> int:
    """The item itself, if no swap lowers the cost."""
    hop_problem, table, p, sums = ground.hop_problem, ground.table, ground.p, ground.sums
    edges = range(hop_problem.starts[item], hop_problem.starts[item + 1])
    for edge in edges:
        sums[hop_problem.others[edge]] += _own_edge(ground, item, edge)
    least, found, here = ground.own[item], item, np.uint64(p[item])
    for other in range(len(p)):
        both = table[item, np.uint64(p[other])] + table[other, here] - ground.own[other] + sums[other]
        if both < least:
            least, found = both, other
    for edge in edges:
        sums[hop_problem.others[edge]] = 0
    ground.tally[0]["effort"] += len(p) + 2 * len(edges)
    ground.tally[0]["deltas"] += len(p) - 1
    return found


@inline
def _own_edge(ground: HopSpace, item: int, edge: int) -> int:
    """What the table gets wrong of the swap of an edge's two items, since it has each land on the other."""
    hop_problem = ground.hop_problem
    layer, here, there = hop_problem.layers[edge], ground.p[item], ground.p[hop_problem.others[edge]]
    return hop_problem.flows[edge] * (
        hop_problem.distance[layer, here, there] + hop_problem.distance[layer, there, here]
    )


@part
def _swap(ground: HopSpace, r: int, s: int) -> None:
    hop_problem, table, here, there = ground.hop_problem, ground.table, ground.p[r], ground.p[s]
    delta = table[r, there] + table[s, here] - table[r, here] - table[s, there]
    for edge in range(hop_problem.starts[r], hop_problem.starts[r + 1]):
        if hop_problem.others[edge] == s:
            delta += _own_edge(ground, r, edge)
    ground.tally[0]["cost"] += delta
    _move(ground, r, there)
    _move(ground, s, here)


@part
def _move(ground: HopSpace, item: int, place: int) -> None:
    hop_problem, old = ground.hop_problem, ground.p[item]
    for edge in range(hop_problem.starts[item], hop_problem.starts[item + 1] if place != old else 0):
        other, layer, flow = hop_problem.others[edge], hop_problem.layers[edge], hop_problem.flows[edge]
        prices, after, before = (
            ground.table[other],
            hop_problem.distance[layer, place],
            hop_problem.distance[layer, old],
        )
        for each in range(len(prices)):
            prices[each] += flow * (after[each] - before[each])
        ground.is_stirred[other] |= hop_problem.stirs[edge]
        ground.tally[0]["effort"] += hop_problem.move_effort
    ground.p[item], ground.is_stirred[item] = place, 1


@inline
def _return_to(ground: HopSpace, state: Any) -> None:
    for item in range(len(state)):
        if ground.p[item] != state[item]:
            _move(ground, item, state[item])
    for item in range(len(state)):
        ground.is_stirred[item] = 0


@inline
def _below(ground: HopSpace, count: int) -> int:
    """From 0 to count − 1, by a linear congruence. Each turn seeds it from the island's own numbers."""
    tally = ground.tally[0]
    tally["random"] = np.uint64(tally["random"]) * MULTIPLIER + INCREMENT
    return ((tally["random"] >> 32 & 0xFFFFFFFF) * count) >> 32

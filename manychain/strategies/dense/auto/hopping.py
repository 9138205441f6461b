"""The kernel of basin hopping, which pays where small groups of heavy flows lie among light ones.

Such a group of items is a *cluster* here. A swap must tear a cluster apart to move it, so an anneal freezes it
early. A *hop* throws one item anywhere, rebuilds its cluster round it, and descends to a local optimum. The
Metropolis rule then keeps or undoes the whole. The *hopper* is the record of the search that makes the hops. An
item is *stirred* if it may have a better swap, since it or a close partner has moved. *Effort* is modelled time,
in steps of a chain that accepts few swaps. A *turn* is one call of `hop`, and a *run* the turns from one start.

The hopper (HOPPER in hoppers.py) has its run's `best_cost`, which is NO_COST at first, and its `temperature`. Its
`age` is the effort that the run has had in earlier turns, and its `length` the effort that the run is to have.

The flows F and distances D come in *layers* (manychain/strategies/dense/integers/form.py). If neither is
symmetric, they give two *paired* layers, (F, D) and (Fᵀ, Dᵀ), so that an item's rows hold its flows both out and
in. An *edge* is a flow that is not 0. The *pull* of an edge is the most by which its cost can change. For the
state p the kernel keeps what item i would cost at place x:

    table[i,x] = linear[i,x] + Σ_layers Σ_j F[i,j]·D[x,p[j]].

Swapping r and s then changes the cost by

    table[r,p[s]] + table[s,p[r]] − table[r,p[r]] − table[s,p[s]]
    + Σ_layers F[r,s]·(D[p[r],p[s]] + D[p[s],p[r]]),

where `_own_edge` gives the second line. Indices are cast to unsigned so that numba omits its test for a sign.

Hops are made on the CPU and not by a chain, so they give the same bits beside every back end.
tests/strategies/dense/test_hopping.py checks that, and compares the kernel's costs with a recount.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.acceptance import LOG_BITS
from manychain.chains.compiling import inline, kernel, part
from manychain.chains.state import NO_COST
from manychain.strategies.dense.auto.hop_problem import HopProblem

LARGEST_CLUSTER = 9
# These are Knuth's constants for a 64-bit linear congruential generator.
MULTIPLIER, INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
STEERING = 0.1  # about the part of the temperature that an accepted uphill hop takes away


class HopSpace(NamedTuple):
    """The problem and the scratch arrays of one turn of hops. Functions here call it the `ground`."""

    hop_problem: HopProblem
    table: np.ndarray  # what each item would cost at each place, if all others stayed
    p: np.ndarray  # the place of each item
    is_stirred: np.ndarray  # 1 for each item that may have a better swap
    own: np.ndarray  # each item's entry of the table at its own place; a kick uses it as scratch
    sums: np.ndarray  # for each other item, a correction to its swap with one item; zeros between uses
    is_in_cluster: np.ndarray
    cluster: np.ndarray  # the items of the cluster that is being rebuilt
    tally: np.ndarray  # one TALLY: the cost of `p`, the turn's effort and swaps, and the generator's state


TALLY = np.dtype([(name, np.int64) for name in ("cost", "effort", "deltas", "random")], align=True)


def new_ground(hop_problem: HopProblem) -> HopSpace:
    n = len(hop_problem.linear)
    p, is_stirred, own, sums, is_in_cluster, cluster = np.zeros((6, n), np.int64)
    table, tally = np.empty((n, n), np.int64), np.zeros(1, TALLY)
    return HopSpace(hop_problem, table, p, is_stirred, own, sums, is_in_cluster, cluster, tally)


@kernel
def hop(ground: HopSpace, hopper: Any, kept: Any, best: Any, seed: int, effort: int) -> int:
    """Hop on from the state `kept` until `effort` is spent, and return the number of swaps considered.

    `kept` is left at the last accepted local optimum, and `best` at the best of the hopper's run. A new run
    begins with a plain descent.
    """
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
    """Return whether a hop that raises the cost by `rise` is kept, and adjust the hopper's temperature.

    Rises span many scales, so the temperature follows no schedule. It is steered to accept the share of them that
    `shares` gives for this point of the run.
    """
    # A new hopper has no temperature yet, and takes a tenth of its first rise.
    hop_problem, temperature = ground.hop_problem, hopper["temperature"] or rise / 10
    stages = len(hop_problem.shares)
    stage = min(stages - 1, (hopper["age"] + ground.tally[0]["effort"]) * stages // hopper["length"])
    # This is rise ≤ T·(−ln u). The update after it is 0 on average when the wanted share is accepted.
    is_accepted = rise <= temperature * hop_problem.neg_log[_below(ground, 2**16)] / 2**LOG_BITS
    hopper["temperature"] = temperature * (1 + STEERING * (hop_problem.shares[stage] - is_accepted))
    return is_accepted


@part
def _stand_at(ground: HopSpace, state: Any) -> None:
    """Make `state` the present solution, and compute its table and its cost."""
    hop_problem, table, n = ground.hop_problem, ground.table, len(state)
    # The table counts each flow at both its ends. So the linear costs are added again, and the sum is halved.
    twice = 0
    for item in range(n):
        ground.p[item], ground.is_stirred[item] = state[item], 0
        _price_places(ground, item, table[item], state, False)
        twice += table[item, state[item]] + hop_problem.linear[item, state[item]]
    ground.tally[0]["cost"] = twice >> 1


@part
def _price_places(ground: HopSpace, item: int, prices: Any, p: Any, only_to_cluster: bool) -> None:
    """Fill `prices` with the item's cost at each place, by all its flows or by only those to the cluster."""
    hop_problem = ground.hop_problem
    for place in range(len(prices)):
        prices[place] = hop_problem.linear[item, place]
    for edge in range(hop_problem.starts[item], hop_problem.starts[item + 1]):
        other, layer, flow = hop_problem.others[edge], hop_problem.layers[edge], hop_problem.flows[edge]
        if ground.is_in_cluster[other] or not only_to_cluster:
            # This needs a column of D, which is a row of its transpose. The first `paired` layers are transposes
            # two by two, so XOR with True (1) gives the other: 0 ↔ 1, 2 ↔ 3, … Later layers are symmetric, and
            # XOR with False (0) leaves them as they are.
            distances = hop_problem.distance[layer ^ (layer < hop_problem.paired), p[other]]
            for place in range(len(prices)):
                prices[place] += flow * distances[place]
            ground.tally[0]["effort"] += hop_problem.move_effort


@part
def _kick(ground: HopSpace) -> None:
    """Swap a random item to a random place, and then bring its cluster after it, item by item.

    The cluster's size is drawn at random, and small ones are the most frequent.
    """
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
    """Return the item outside the cluster that one of its members pulls most, with some noise, or −1 if none."""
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
    """Return the item outside the cluster at whose place `item` would cost least, by its flows to the cluster.

    Linear costs count too, and chance decides between equals.
    """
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
    """Let each stirred item make its best swap if that lowers the cost, until no item is stirred."""
    n = len(ground.p)
    # Go round the items from a random one. `calm` counts those passed since the last swap.
    item, calm, has_moved = _below(ground, n), 0, True
    while calm < n:
        item, calm = item + 1 if item + 1 < n else 0, calm + 1
        if ground.is_stirred[item]:
            ground.is_stirred[item] = 0
            # `own` is out of date only after a swap.
            for other in range(n if has_moved else 0):
                ground.own[other] = ground.table[other, np.uint64(ground.p[other])]
            partner = _best_partner(ground, item)
            has_moved = partner != item
            if has_moved:
                _swap(ground, item, partner)
                calm = 0


@inline
def _best_partner(ground: HopSpace, item: int) -> int:
    """Return the item whose swap with this one lowers the cost most, or this item itself if no swap does."""
    hop_problem, table, p, sums = ground.hop_problem, ground.table, ground.p, ground.sums
    edges = range(hop_problem.starts[item], hop_problem.starts[item + 1])
    for edge in edges:
        sums[hop_problem.others[edge]] += _own_edge(ground, item, edge)
    # `both` is the swap's delta plus own[item], so a swap lowers the cost if `both` is below own[item].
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
    """Return what must be added to the table's delta for a swap of the two items that this edge joins.

    The table prices each item's move as if the other stayed, and so puts the two at distance 0.
    """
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
    """Put the item at a place, update its neighbours' rows of the table, and stir it and its close partners."""
    hop_problem, old = ground.hop_problem, ground.p[item]
    for edge in range(hop_problem.starts[item], hop_problem.starts[item + 1] if place != old else 0):
        other, layer, flow = hop_problem.others[edge], hop_problem.layers[edge], hop_problem.flows[edge]
        # table[other,x] += flow·(D[place,x] − D[old,x]). Summed over the layers, rows of D serve for columns.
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
    """Undo a hop by moving each item back to its place in `state`, a local optimum."""
    for item in range(len(state)):
        if ground.p[item] != state[item]:
            _move(ground, item, state[item])
    for item in range(len(state)):
        ground.is_stirred[item] = 0


@inline
def _below(ground: HopSpace, count: int) -> int:
    """Return a random number from 0 to count − 1, from a linear congruential generator seeded for each turn."""
    tally = ground.tally[0]
    tally["random"] = np.uint64(tally["random"]) * MULTIPLIER + INCREMENT
    # Only the upper 32 bits are used, since the lower bits of such a generator are poor.
    return ((tally["random"] >> 32 & 0xFFFFFFFF) * count) >> 32

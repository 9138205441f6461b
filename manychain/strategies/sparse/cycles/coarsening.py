"""Build a coarser level from a finer one. Its costs are only estimates, which need only point the way.

`parents` has the coarse item of each fine item. The fine items or places of a coarse one are its *parts*. A `Map`
(`maps.py`) holds the coarse places, and its `parents` has the coarse place of each fine one. Its `fineness`
is the number of coarse units of cost in one fine unit.
`manychain/strategies/sparse/chain/level.py` defines a level, with its terms, own costs, rules and open places.
`tests/strategies/sparse/test_sparse_search.py` checks that the kernel keeps the total flow between coarse items.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel
from manychain.problems.graphs.adjacency import Adjacency, entries
from manychain.strategies.sparse.chain.level import (
    NO_TABLE,
    Capacities,
    Level,
    Own,
    Rules,
    SparseTerm,
    new_level,
    no_edges,
)
from manychain.strategies.sparse.cycles.maps import Map, ends_of

MOST_RULES = 8  # the most rules of each kind that a coarse item keeps; a sample stands for the rest


def both_ways_summed(term: SparseTerm) -> Adjacency:
    """Return the term's flows, with the two directions of each edge added together."""
    return term.flow._replace(weights=term.flow.weights + term.back) if len(term.back) else term.flow


def coarsened(fine: Level, parents: np.ndarray, coarse: Map) -> Level:
    """Return the level whose items are joined as `parents` says, on the places of the map `coarse`."""
    extra = (_extra_term(term, parents, coarse) for term in fine.terms[1:])
    level = new_level(
        (SparseTerm(contracted(both_ways_summed(fine.terms[0]), parents), coarse.places), *extra),
        _own(fine.own, parents, coarse),
        _rules(fine.rules, parents, coarse),
        _room(fine.room, parents, coarse) if fine.shares_places else Capacities(),
        turns=int(parents[: fine.turns].max()) + 1,
    )
    return level._replace(is_finest=False)


def contracted(flow: Adjacency, parents: np.ndarray) -> Adjacency:
    """Return the summed flows between the coarse items. A row's edges are not sorted by their targets."""
    size = int(parents.max()) + 1
    joined = Adjacency(np.zeros(size + 1, np.int64), np.empty_like(flow.targets), np.empty_like(flow.weights))
    contract(flow, np.argsort(parents, kind="stable"), parents, joined, np.full(size, -1))
    edges = joined.starts[-1]
    return Adjacency(joined.starts, joined.targets[:edges].copy(), joined.weights[:edges].copy())


@kernel
def contract(flow: Adjacency, by_parent: Any, parents: Any, joined: Adjacency, slots: Any) -> None:
    """Fill `joined` with the flows between coarse items. `slots` notes where each target's latest edge is."""
    edges = 0
    for item in by_parent:
        parent = parents[item]
        for edge in range(flow.starts[item], flow.starts[item + 1]):
            other = parents[flow.targets[edge]]
            if other != parent:
                if slots[other] < joined.starts[parent]:  # This row has no edge to `other` yet.
                    slots[other], joined.targets[edges], joined.weights[edges] = edges, other, 0
                    edges += 1
                joined.weights[slots[other]] += flow.weights[edge]
        joined.starts[parent + 1] = edges


def _extra_term(term: SparseTerm, parents: np.ndarray, coarse: Map) -> SparseTerm:
    """Return an extra term for the coarse level. The first part of each coarse place stands for that place."""
    flow, places = both_ways_summed(term), term.places
    numbers = places.numbers[coarse.firsts] if len(places.numbers) else coarse.firsts
    joined = contracted(flow._replace(weights=coarse.fineness * flow.weights), parents)
    return SparseTerm(joined, places._replace(numbers=numbers))


def _own(own: Own, parents: np.ndarray, coarse: Map) -> Own:
    """Return the coarse own costs, as if each part of an item took the cheaper part of the place."""
    (firsts, lasts), listed, table = ends_of(coarse.parents), no_edges(coarse.items), NO_TABLE
    if len(own.listed.targets):
        items, places = parents[own.listed.sources], coarse.parents[own.listed.targets]
        # Group the entries by fine item and coarse place. A group that lacks a part of the place costs 0 there.
        is_new = (np.diff(own.listed.sources, prepend=-1) != 0) | (np.diff(places, prepend=-1) != 0)
        starts = np.flatnonzero(is_new)
        least = np.minimum.reduceat(own.listed.weights, starts)
        is_whole = np.diff(starts, append=len(items)) > (lasts - firsts)[places[starts]]
        costs = coarse.fineness * np.where(is_whole, least, np.minimum(least, 0))
        listed = entries((coarse.items, len(firsts)), items[starts], places[starts], costs)
    if own.table.size:
        table = np.zeros((parents[: len(own.table)].max() + 1, len(firsts)), np.int64)
        for row, parent in zip(own.table, parents, strict=False):
            table[parent] += coarse.fineness * np.minimum(row[firsts], row[lasts])
    return Own(listed, table)


def _rules(rules: Rules, parents: np.ndarray, coarse: Map) -> Rules:
    """Return the coarse rules, under which a place is open to an item if a part of that place is.

    Rules between the parts of one item are dropped, and so are sets of open places that leave out no place.
    """
    runs = rules.open_places  # Each set of open places is stored as runs of consecutive places.
    runs = runs._replace(firsts=coarse.parents[runs.firsts], lasts=coarse.parents[runs.lasts])
    # A set still closes some place if it has a gap between two runs, or misses the first or the last place.
    # `gaps[k]` counts the gaps between the first k runs.
    gaps = np.concatenate([[0, 0], np.cumsum(runs.firsts[1:] > runs.lasts[:-1] + 1)])
    begins, ends = runs.starts[:-1], runs.starts[1:]
    closes = (gaps[ends] > gaps[begins + 1]) | (runs.firsts[begins] > 0)
    closes |= runs.lasts[ends - 1] < coarse.parents[-1]
    # `confined` lists each item's sets of open places, and `tied` its rules on the distance to other items.
    confined, _ = _sampled(rules.confined, closes[rules.confined.targets], parents, coarse.items)
    others = parents[rules.tied.targets]
    is_between = parents[rules.tied.sources] != others
    tied, kept = _sampled(rules.tied._replace(targets=others), is_between, parents, coarse.items)
    limits = coarse.fineness * rules.limits[kept]
    return rules._replace(confined=confined, tied=tied, limits=limits, open_places=runs)


def _sampled(
    lists: Adjacency, is_wanted: np.ndarray, parents: np.ndarray, size: int
) -> tuple[Adjacency, np.ndarray]:
    """Return the wanted entries, listed under their items' parents, and the indices that they had in `lists`.

    A list of more than MOST_RULES is thinned to every k-th entry, with k times the weight.
    """
    kept = np.flatnonzero(is_wanted)
    owners = parents[lists.sources[kept]]
    order = np.argsort(owners, kind="stable")
    kept, owners = kept[order], owners[order]
    stride = -(-np.bincount(owners)[owners] // MOST_RULES)
    is_taken = (np.arange(len(owners)) - np.searchsorted(owners, owners)) % stride == 0
    kept, starts = kept[is_taken], np.searchsorted(owners[is_taken], np.arange(size + 1))
    return Adjacency(starts, lists.targets[kept], lists.weights[kept] * stride[is_taken]), kept


def _room(room: Capacities, parents: np.ndarray, coarse: Map) -> Capacities:
    """Return the sizes of the coarse items and the capacities of the coarse places, as sums over their parts."""
    sizes = np.zeros(coarse.items, np.int64)
    np.add.at(sizes, parents, room.sizes)
    return Capacities(sizes, np.add.reduceat(room.capacities, coarse.firsts))

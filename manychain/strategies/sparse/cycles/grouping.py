"""Join items in groups of unequal size until half as many are left, to make the items of a coarser level.

A *level* is the problem at one degree of coarsening. Only places with capacities allow unequal groups. The
alternative, to pair all items, must join some across light flows, which is where a good partition cuts.

The kernels are checked through whole searches, in `tests/strategies/sparse/test_sparse_features.py`.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY

LARGEST = 4.0  # the largest size of a group, in mean sizes of an item
LEAST_SIZE = 0.25  # the least size that an item counts as, in mean sizes of an item


class Groups(NamedTuple):
    """The groups while they are formed. Each goes by the number of its first item."""

    heads: np.ndarray  # each item's group
    sizes: np.ndarray  # each group's size, in mean sizes of an item
    is_single: np.ndarray  # for each item, whether it is still alone
    waiting: np.ndarray  # for each group that is full, an item that was turned away
    pulls: np.ndarray  # each group's total flow with the item whose turn it is


def grouped(flow: Adjacency, sizes: np.ndarray, words: np.ndarray, places: np.ndarray | None) -> np.ndarray:
    """Return the coarse item of each item. `words` has a random number for each item.

    If `places` are given, an item joins only a group at its own place. Items that are left alone are paired in
    the order of their places, as far as that is needed to halve the count.
    """
    count = flow.size
    places = np.zeros(count, np.int64) if places is None else places.astype(np.int64)
    shares = np.maximum(LEAST_SIZE, sizes * (count / max(1, int(sizes.sum()))))
    # Small items choose first, with their sizes blurred by a random factor from 1 to 1.5.
    order = np.argsort(shares * (1 + (words & 1023) / 2048), kind="stable")
    groups = Groups(
        np.arange(count), shares, np.ones(count, np.bool_), np.full(count, NOBODY), np.zeros(count, np.int64)
    )
    joins_left = gather(flow, order, words, places, groups, count // 2)
    singles = np.flatnonzero(groups.is_single)
    singles = singles[np.argsort(places[singles], kind="stable")][: 2 * joins_left]
    groups.heads[singles[1::2]] = singles[::2]
    return np.unique(groups.heads, return_inverse=True)[1].astype(np.int32)


@kernel
def gather(flow: Adjacency, order: Any, words: Any, places: Any, groups: Groups, joins: int) -> int:
    """Let each item that is alone join its closest group, up to `joins` times. Return how many joins are left."""
    for item in order:
        if joins == 0 or not groups.is_single[item]:
            continue
        group = closest_group(flow, words, places, groups, item)
        if group != NOBODY and groups.sizes[group] + groups.sizes[item] > LARGEST:
            # Items that a full group turns away join each other, as the leaves of a hub must.
            other, groups.waiting[group] = groups.waiting[group], item
            group = other if other != NOBODY and groups.is_single[other] else NOBODY
        if group != NOBODY:
            groups.heads[item] = group
            groups.sizes[group] += groups.sizes[item]
            groups.is_single[item] = groups.is_single[group] = False
            joins -= 1
    return joins


@part
def closest_group(flow: Adjacency, words: Any, places: Any, groups: Groups, item: int) -> int:
    """Return the group at the item's place that pulls it most for the group's size, or NOBODY."""
    chosen, strongest = NOBODY, 0.0
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        groups.pulls[groups.heads[flow.targets[edge]]] += flow.weights[edge]
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        group = groups.heads[flow.targets[edge]]
        chance = 1 + ((words[item] ^ words[group]) & 1023) / 4096  # a random factor from 1 to 1.25
        strength = groups.pulls[group] * chance / groups.sizes[group]
        groups.pulls[group] = 0
        if strength > strongest and places[group] == places[item]:
            chosen, strongest = group, strength
    return chosen

"""Coarse items in shared places need not be equal. So items join their closest group, until half are left.

Pairs would have to be made across light flows too, and those are where a good division runs.
"""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY

LARGEST = 4.0  # a group's size, in mean sizes of the items
LEAST_SIZE = 0.25  # that an item counts as, in those


class Groups(NamedTuple):
    """Each goes by the number of its first item."""

    heads: np.ndarray  # each item's group
    sizes: np.ndarray
    is_single: np.ndarray
    waiting: np.ndarray  # for each group that is full, an item that was turned away
    pulls: np.ndarray  # of each group, on the item whose turn it is


def grouped(flow: Adjacency, sizes: np.ndarray, words: np.ndarray, places: np.ndarray | None) -> np.ndarray:
    """The coarse item of each. `words` has a random number for each item. Groups keep within the `places`."""
    count = flow.size
    places = np.zeros(count, np.int64) if places is None else places.astype(np.int64)
    shares = np.maximum(LEAST_SIZE, sizes * (count / max(1, int(sizes.sum()))))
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
    """Returns how many joins are left to make."""
    for item in order:
        if joins == 0 or not groups.is_single[item]:
            continue
        group = closest_group(flow, words, places, groups, item)
        if group != NOBODY and groups.sizes[group] + groups.sizes[item] > LARGEST:
            # So the leaves of a hub join each other.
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
    chosen, strongest = NOBODY, 0.0
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        groups.pulls[groups.heads[flow.targets[edge]]] += flow.weights[edge]
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        group = groups.heads[flow.targets[edge]]
        chance = 1 + ((words[item] ^ words[group]) & 1023) / 4096
        strength = groups.pulls[group] * chance / groups.sizes[group]
        groups.pulls[group] = 0
        if strength > strongest and places[group] == places[item]:
            chosen, strongest = group, strength
    return chosen

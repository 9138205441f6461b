"""Join items in pairs along heavy flows, to make the items of a coarser problem in a multilevel search.

Negative flows, which push items apart, are never a reason to pair. A *single* is an item that has no partner yet.
A *state* holds each item's place. Places are numbered along the *curve*, so near numbers mean near places.

`tests/strategies/sparse/test_sparse_search.py` checks that at most one stays single, and that a coarsened mesh
stays as sparse as a planar graph.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY

SEARCHED = 200  # the most items that `nearest_single` visits
SHARES = (0.5, 0.0)  # the values of `share` for `pass_partners_on`: heavy edges first, then any


def paired(flow: Adjacency, words: np.ndarray, state: np.ndarray | None) -> np.ndarray:
    """Return the coarse item of each item. `words` has a random number for each item.

    If a `state` is given, items that lie near each other in it are preferred as partners.
    """
    size, items = flow.size, np.arange(flow.size)
    partners = np.full(size, NOBODY, np.int32)
    places = np.zeros(size, np.int32) if state is None else state.astype(np.int32)
    # Items with few neighbours choose first, since all their possible partners are soon taken.
    # The words, in the low 32 bits of the key, break ties at random.
    order = np.argsort(np.diff(flow.starts) << 32 | words, kind="stable")
    spare = np.full(size, NOBODY, np.int64), np.zeros(size + SEARCHED, np.int32), np.zeros(size, np.int32)
    join(flow, order, words, places, partners, *spare)
    # A pair is numbered at its later item. An item that is left single counts too, since NOBODY is negative.
    return (np.cumsum(partners < items, dtype=np.int32) - 1)[np.maximum(partners, items)]


@kernel
def join(
    flow: Adjacency,
    order: Any,
    words: Any,
    places: Any,
    partners: Any,
    marks: Any,
    queue: Any,
    sources: Any,
) -> None:
    """Fill `partners`, in four passes that each deal with the singles left by those before.

    Items first take their closest neighbour, then a partner by an augmenting path, then the nearest single in the
    graph. The rest are paired by number. `marks`, `queue` and `sources` are scratch space.
    """
    for item in order:
        if partners[item] == NOBODY:
            pair(partners, item, closest_neighbour(flow, words, places, partners, item))
    for share in SHARES:
        for item in order:
            if partners[item] == NOBODY:
                pass_partners_on(flow, partners, marks, queue, sources, item, share)
        for item in order:
            marks[item] = NOBODY
    for item in order:
        if partners[item] == NOBODY:
            pair(partners, item, nearest_single(flow, partners, marks, queue, item))
    single = NOBODY
    for item in range(len(partners)):
        if partners[item] == NOBODY:
            pair(partners, item, single)
            single = item if single == NOBODY else NOBODY


@part
def pair(partners: Any, item: int, other: int) -> None:
    if other != NOBODY:
        partners[item] = other
        partners[other] = item


@part
def closest_neighbour(flow: Adjacency, words: Any, places: Any, partners: Any, item: int) -> int:
    """Return the single neighbour with the heaviest flow, discounted by distance along the curve, or NOBODY."""
    chosen, strongest = NOBODY, 0.0
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        other = flow.targets[edge]
        # A random factor from 1 to 1.25, the same from both ends, lets each coarsening pair in its own way.
        chance = 1 + ((words[item] ^ words[other]) & 1023) / 4096
        strength = flow.weights[edge] * chance / (1 + abs(places[item] - places[other]))
        if partners[other] == NOBODY and strength > strongest:
            chosen, strongest = other, strength
    return chosen


@part
def pass_partners_on(
    flow: Adjacency, partners: Any, marks: Any, queue: Any, sources: Any, item: int, share: float
) -> None:
    """Look for an augmenting path from the item to another single, and pair the items anew along it.

    Pairing the two singles directly would tie distant parts of the graph together. Each new pair's edge weighs at
    least this `share` of the heaviest edge of the item that chose it. A search that fails leaves its marks, so
    that later searches skip those items.
    """
    queue[0] = marks[item] = item
    done, count, last = 0, 1, NOBODY
    while done < count and last == NOBODY:
        seeker, heaviest = queue[done], 0
        done += 1
        for edge in range(flow.starts[seeker], flow.starts[seeker + 1]):
            heaviest = max(heaviest, flow.weights[edge])
        for edge in range(flow.starts[seeker], flow.starts[seeker + 1]):
            other = flow.targets[edge]
            if marks[other] == NOBODY and flow.weights[edge] >= max(1, share * heaviest):
                sources[other] = seeker
                if partners[other] == NOBODY:
                    last = other
                    break
                queue[count] = partners[other]
                marks[other] = marks[partners[other]] = item
                count += 1
    if last != NOBODY:  # a single was found: clear the marks, and then flip the pairs along the path
        marks[item] = NOBODY
        for k in range(1, count):
            marks[queue[k]] = marks[partners[queue[k]]] = NOBODY
    while last != NOBODY:
        former = partners[sources[last]]
        pair(partners, sources[last], last)
        last = former


@part
def nearest_single(flow: Adjacency, partners: Any, marks: Any, queue: Any, item: int) -> int:
    """Return the first single that a short breadth-first search along positive flows meets, or NOBODY."""
    queue[0] = marks[item] = item
    done, count = 0, 1
    while done < count:
        first = flow.starts[queue[done]]
        for edge in range(first, min(flow.starts[queue[done] + 1], first + SEARCHED)):
            other = flow.targets[edge]
            if marks[other] != item and count < SEARCHED and flow.weights[edge] > 0:
                if partners[other] == NOBODY:
                    return other
                queue[count] = other
                marks[other] = item
                count += 1
        done += 1
    return NOBODY

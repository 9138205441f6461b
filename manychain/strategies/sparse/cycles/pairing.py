"""Join items in pairs along heavy flows. Flows that push join none."""

from typing import Any

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import NOBODY

SEARCHED = 200  # items, at most, in looking for a partner beyond an item's neighbours
SHARES = (0.5, 0.0)  # partners are passed on along heavy edges first, then along any


def paired(flow: Adjacency, words: np.ndarray, state: np.ndarray | None) -> np.ndarray:
    """The coarse item of each. `words` has a random number for each item. Those near in the state go first."""
    size, items = flow.size, np.arange(flow.size)
    partners = np.full(size, NOBODY, np.int32)
    places = np.zeros(size, np.int32) if state is None else state.astype(np.int32)
    # Items with few neighbours choose first, since theirs are soon taken.
    order = np.argsort(np.diff(flow.starts) << 32 | words, kind="stable")
    spare = np.full(size, NOBODY, np.int64), np.zeros(size + SEARCHED, np.int32), np.zeros(size, np.int32)
    join(flow, order, words, places, partners, *spare)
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
    chosen, strongest = NOBODY, 0.0
    for edge in range(flow.starts[item], flow.starts[item + 1]):
        other = flow.targets[edge]
        chance = 1 + ((words[item] ^ words[other]) & 1023) / 4096  # so that each search pairs in its own way
        strength = flow.weights[edge] * chance / (1 + abs(places[item] - places[other]))
        if partners[other] == NOBODY and strength > strongest:
            chosen, strongest = other, strength
    return chosen


@part
def pass_partners_on(
    flow: Adjacency, partners: Any, marks: Any, queue: Any, sources: Any, item: int, share: float
) -> None:
    """Find a path to another single on which each item can take its next neighbour for a partner.

    Pairing the two singles instead would tie distant parts of the graph together. An edge on the path has at
    least this `share` of its item's heaviest. The marks of a search in vain stay, and spare later ones.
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
    if last != NOBODY:
        marks[item] = NOBODY
        for k in range(1, count):
            marks[queue[k]] = marks[partners[queue[k]]] = NOBODY
    while last != NOBODY:
        former = partners[sources[last]]
        pair(partners, sources[last], last)
        last = former


@part
def nearest_single(flow: Adjacency, partners: Any, marks: Any, queue: Any, item: int) -> int:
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

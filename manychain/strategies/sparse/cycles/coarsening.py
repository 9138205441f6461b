"""Join items in pairs along heavy flows, and carry a solution between the finer and the coarser problem."""

from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import kernel, part
from manychain.problems.graphs.adjacency import Adjacency

SEARCHED = 200  # items, at most, in looking for a partner beyond an item's neighbours
SHARES = (0.5, 0.0)  # partners are passed on along heavy edges first, then along any
NOBODY = -1


class Pairing(NamedTuple):
    parents: np.ndarray  # the coarse item that each fine one is part of
    flow: Adjacency  # between the coarse items; its rows are in no order


def paired(flow: Adjacency, words: np.ndarray, state: np.ndarray | None) -> Pairing:
    """`words` has a random number for each item. With a state, items that lie near in it are preferred."""
    size, coarse = flow.size, (flow.size + 1) // 2
    partners, parents = np.full(size, NOBODY, np.int32), np.zeros(size, np.int32)
    places = np.zeros(size, np.int32) if state is None else state.astype(np.int32)
    # Items with few neighbours choose first, since theirs are soon taken.
    order = np.argsort(np.diff(flow.starts) << 32 | words, kind="stable")
    joined = Adjacency(
        np.zeros(coarse + 1, np.int64), np.empty_like(flow.targets), np.empty_like(flow.weights)
    )
    spare = np.full(size, NOBODY, np.int64), np.zeros(size + SEARCHED, np.int32), np.zeros(size, np.int32)
    join(flow, order, words, places, partners, parents, joined, *spare)
    edges = joined.starts[-1]
    return Pairing(
        parents, Adjacency(joined.starts, joined.targets[:edges].copy(), joined.weights[:edges].copy())
    )


def restricted(state: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Coarse items in the order of their parts' mean places."""
    return _ranks(2 * np.bincount(parents, state).astype(np.int64) // np.bincount(parents))


def projected(state: np.ndarray, parents: np.ndarray) -> np.ndarray:
    """Fine items in the order of their parents' places."""
    return _ranks(state[parents])


def _ranks(keys: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(keys), np.int32)
    ranks[np.argsort(keys, kind="stable")] = np.arange(len(keys))
    return ranks


@kernel
def join(
    flow: Adjacency,
    order: Any,
    words: Any,
    places: Any,
    partners: Any,
    parents: Any,
    joined: Adjacency,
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
        marks[item] = NOBODY
    contract(flow, partners, parents, joined, marks)


@part
def pair(partners: Any, item: int, other: int) -> None:
    if other != NOBODY:
        partners[item] = other
        partners[other] = item


@part
def closest_neighbour(flow: Adjacency, words: Any, places: Any, partners: Any, item: int) -> int:
    chosen, strongest = NOBODY, -1.0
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
            if marks[other] == NOBODY and flow.weights[edge] >= share * heaviest:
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
            if marks[other] != item and count < SEARCHED:
                if partners[other] == NOBODY:
                    return other
                queue[count] = other
                marks[other] = item
                count += 1
        done += 1
    return NOBODY


@part
def contract(flow: Adjacency, partners: Any, parents: Any, joined: Adjacency, slots: Any) -> None:
    count = 0
    for item in range(len(partners)):
        if partners[item] < item:
            parents[item] = count
            if partners[item] != NOBODY:
                parents[partners[item]] = count
            count += 1
    edges = 0
    for item in range(len(partners)):
        if partners[item] < item:
            parent, first = parents[item], edges
            for side in range(1 if partners[item] == NOBODY else 2):
                member = partners[item] if side else item
                for edge in range(flow.starts[member], flow.starts[member + 1]):
                    other = parents[flow.targets[edge]]
                    if other != parent:
                        if slots[other] < first:
                            slots[other] = edges
                            joined.targets[edges] = other
                            joined.weights[edges] = 0
                            edges += 1
                        joined.weights[slots[other]] += flow.weights[edge]
            joined.starts[parent + 1] = edges

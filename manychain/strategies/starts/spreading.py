"""Match two graphs outwards from known pairs, in memory O(edges), as a start for the search of a QAP.

Graph `a` stands for the flows and graph `b` for the distances, so a node of a is an item, and its *partner* in b
is its place. This suits a QAP that is maximised, or has one side negated, so that a good solution lays many edges
of a on edges of b. Such an edge is *kept*. Weights play no part here.

A matched neighbour of a node votes for the free neighbours of its own partner. The nodes whose favourite has the
clearest lead are matched first, and leads are rounded to a few *grades* for that. A *pass* matches all nodes. The
next pass starts again from the pairs that kept most of their edges.

*Seeds* are pairs that are fixed beforehand, and *anchors* are guessed pairs that the first pass also starts from.
A *hint* is a pair's linear cost as a gain from −1 to 1; see `scores.py`. A graph's `Sides` are its outgoing and
its incoming edges; the second is empty if neither graph is directed. A `Budget` counts modelled nanoseconds.

numba compiles a `@kernel` for Python to call, and a `@part` or `@inline` for kernels to call. `+ 0` and
`np.int64` widen an index, so that numba compiles a function for one type only.
`tests/strategies/starts/test_starts.py` checks the method on noisy copies of large graphs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel, part
from manychain.strategies.starts.common import FREE, SLICE, Budget, Sides, degrees, edges, images, visit_cost
from manychain.strategies.starts.copies import mix
from manychain.strategies.starts.scores import Hints, Scores, hint

GRADES = 8  # the number of grades of lead; the highest, a lead of over two votes, is as good as certain
GRADES_PER_VOTE = 3
HUB_VOTES = 128  # the most nodes that one neighbour votes for; a star would else cost its degree squared
HINT_VOTES = 1.0  # the number of votes that a full hint counts as
ANCHORS = 32  # the number of pairs to start from: enough for some to be right, and more would be less sure
# The next pass trusts a pair that keeps at least this many edges, since a wrong pair keeps the one or two that
# voted for it.
LEAST_KEPT = 3
KEPT_SHARE = 0.6  # the least share of its busier node's edges that a trusted pair must also keep


class Frontier(NamedTuple):
    """The state of one pass: the matching so far, and the nodes that wait for a partner."""

    partners: np.ndarray  # for each node of a, its node of b, or FREE
    owners: np.ndarray  # for each node of b, its node of a, or FREE
    known: np.ndarray  # a count of each node's matched neighbours: row 0 for a, and row 1 for b
    # Each grade of lead has a ring buffer of nodes. The highest also gets nodes with a newly matched neighbour.
    queues: np.ndarray
    ends: np.ndarray  # for each ring, how many nodes have left it and how many have entered
    queued: np.ndarray  # for each node and grade, whether the node is in that ring
    skipped: np.ndarray  # by side, how many first neighbours of a node of b are known to be taken
    votes: np.ndarray  # scratch space for the votes that each node of b gets
    candidates: np.ndarray  # scratch space for the nodes of b that got votes
    hints: Hints


def by_degree(a: Sides, b: Sides, known: np.ndarray) -> np.ndarray:
    """Complete the partial matching `known` by pairing the remaining nodes in order of degree."""
    nodes, places = (np.argsort(-degrees(sides), kind="stable") for sides in (a, b))
    partners, taken = known.copy(), np.zeros(len(known), bool)
    taken[known[known != FREE]] = True
    partners[nodes[known[nodes] == FREE]] = places[~taken[places]]
    return partners


def spread_matchings(
    a: Sides, b: Sides, seeds: np.ndarray, budget: Budget, scores: Scores | None = None
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield (partners, False) for each pass that the budget pays for.

    The flag tells the caller whether a method is so sure of its matching that further tries are needless. A pass
    never is. `seeds` and `known`, the pairs that a pass starts from, hold a partner or FREE for each node of a.
    """
    n, cost = len(seeds), visit_cost(len(seeds))  # the nanoseconds to follow one edge
    hints = Hints.none(n) if scores is None else scores.hints
    known = seeds if scores is None else scores.anchors(a[0], b[0], seeds)
    known = known if (known != FREE).sum() >= ANCHORS else _with_anchors(a, b, known)
    budget.spend(cost * 10 * n)  # a rough charge for finding the anchors
    while budget.left > 0:
        front = Frontier(
            partners=np.full(n, FREE),
            owners=np.full(n, FREE, np.int32),
            known=np.zeros((2, n), np.int32),
            queues=np.empty((GRADES, n), np.int32),
            ends=np.zeros((GRADES, 2), np.int64),
            queued=np.zeros((n, GRADES), bool),
            skipped=np.zeros((2, n), np.int32),
            votes=np.zeros(n, np.int32),
            candidates=np.empty(n, np.int32),
            hints=hints,
        )
        given = known
        # Make one pass. The kernel returns after each SLICE of nanoseconds, so that Ctrl-C is seen.
        while budget.left > 0 and (visits := _spread(a, b, front, given, SLICE // cost)):
            budget.spend(visits * cost)
            given = known[:0]  # only the first call matches the known pairs
        # Pair off the nodes that no vote reached.
        partners = by_degree(a, b, front.partners)
        yield partners, False
        if budget.left <= 0:
            return
        # Count the edges that each node kept, and choose the pairs that the next pass trusts. `images`
        # gives, for each edge of a, the weight of the edge of b that it lies on, or 0.
        hits = images(a[0], b[0], partners) > 0
        kept = np.bincount(a[0].sources[hits], minlength=n)
        if len(a[1].targets):  # in a directed graph, incoming edges count too
            kept += np.bincount(a[0].targets[hits], minlength=n)
        needed = np.maximum(LEAST_KEPT, KEPT_SHARE * np.maximum(degrees(a), degrees(b)[partners]))
        known = np.where(kept >= needed, partners, seeds)
        budget.spend(cost * (len(hits) + 5 * n))


def _with_anchors(a: Sides, b: Sides, seeds: np.ndarray) -> np.ndarray:
    """Return the seeds with up to ANCHORS more pairs to start from, those of the highest degree first.

    Two nodes are paired if their neighbours have the same degrees, and those of no other node in either graph do.
    If that leaves no pair at all, the two nodes of the highest degree are paired.
    """
    marks = []
    for sides in a, b:
        # A node's mark is the sum of the hashes of its neighbours' degrees.
        words = mix(degrees(sides) + 1)
        sums = sum(np.diff(np.r_[0, np.cumsum(words[side.targets])][side.starts]) for side in sides)
        values, nodes, counts = np.unique(sums, return_index=True, return_counts=True)
        marks.append((values[counts == 1], nodes[counts == 1]))
    _, in_a, in_b = np.intersect1d(marks[0][0], marks[1][0], assume_unique=True, return_indices=True)
    nodes, places = marks[0][1][in_a], marks[1][1][in_b]
    usable = np.flatnonzero((seeds[nodes] == FREE) & ~np.isin(places, seeds))
    chosen = usable[np.argsort(-degrees(a)[nodes[usable]], kind="stable")[:ANCHORS]]
    known = seeds.copy()
    known[nodes[chosen]] = places[chosen]
    if (known == FREE).all():
        known[np.argmax(degrees(a))] = np.argmax(degrees(b))
    return known


@kernel
def _spread(a: Sides, b: Sides, front: Frontier, given: np.ndarray, allowed: int) -> int:
    """Match the `given` pairs, and then queued nodes for about `allowed` visits of edges.

    Return the visits made, which are 0 once nothing is left to do. Each turn takes a node from the highest ring
    that has any. The node is matched if its lead reaches that grade, and else moves to the ring of its lead.
    """
    visits = 0
    for node in range(len(given)):
        if given[node] != FREE:
            visits += _match(a, b, front, node, given[node])
    grade = GRADES - 1
    while grade >= 0 and visits < allowed:
        if front.ends[grade, 0] == front.ends[grade, 1]:
            grade -= 1
            continue
        node = front.queues[grade, front.ends[grade, 0] % len(front.partners)] + 0
        front.ends[grade, 0] += 1
        front.queued[node, grade] = False
        if front.partners[node] == FREE:
            favourite, lead, made = _favourite(a, b, front, node)
            visits += made
            if favourite != FREE and lead >= grade:
                visits += _match(a, b, front, node, favourite)
                grade = GRADES - 1
            elif favourite != FREE:
                _enqueue(front, node, lead)
    return visits


@inline
def _enqueue(front: Frontier, node: int, grade: int) -> None:
    if not front.queued[node, grade]:
        front.queued[node, grade] = True
        front.queues[grade, front.ends[grade, 1] % len(front.partners)] = node
        front.ends[grade, 1] += 1


@part
def _match(a: Sides, b: Sides, front: Frontier, node: int, partner: int) -> int:
    """Record a pair, queue the node's unmatched neighbours, and return the visits made."""
    front.partners[node], front.owners[partner] = partner, node
    visits = 1
    for side in range(2):
        for edge in edges(b[side], partner):
            front.known[1, b[side].targets[edge]] += 1
        for edge in edges(a[side], node):
            neighbour = np.int64(a[side].targets[edge])
            front.known[0, neighbour] += 1
            known, visits = front.known[0, neighbour], visits + 2
            # Here `known` is the number of the neighbour's own matched neighbours. From 8 on, it is queued
            # again only at powers of two, so that a hub is seldom looked at.
            if front.partners[neighbour] == FREE and (known < 8 or known & (known - 1) == 0):
                _enqueue(front, neighbour, np.int64(GRADES - 1))
    return visits


@part
def _favourite(a: Sides, b: Sides, front: Frontier, node: int) -> tuple[int, int, int]:
    """Return the best partner for a node (or FREE), the grade of its lead, and the visits made.

    The lead is the favourite's merit less that of the runner-up, which counts as at least 0. A candidate has

        merit = votes − (its matched neighbours − votes) / 4 − 2·|d − d′| / (d + d′) + HINT_VOTES·hint,

    where d is the node's degree and d′ the candidate's.
    """
    # Collect the votes. A `voter` is the partner in b of one of the node's neighbours.
    count, visits = 0, 1
    for side in range(2):
        # An edge from the node to a neighbour needs an edge into that neighbour's partner, and the reverse.
        graph, back = a[side], 1 - side if len(a[1].targets) + len(b[1].targets) else 0
        other = b[back]
        for edge in edges(graph, node):
            voter, visits = front.partners[graph.targets[edge]], visits + 1
            if voter == FREE:
                continue
            first = other.starts[voter] + front.skipped[back, voter]
            for at in range(first, min(first + HUB_VOTES, other.starts[voter + 1])):
                candidate, visits = other.targets[at], visits + 1
                if front.owners[candidate] != FREE:  # later visits skip it if all before it are taken too
                    front.skipped[back, voter] += at == other.starts[voter] + front.skipped[back, voter]
                    continue
                if front.votes[candidate] == 0:
                    front.candidates[count] = candidate
                    count += 1
                front.votes[candidate] += 1
    # Find the two highest merits, and clear the votes for the next call.
    favourite, best, second, degree = FREE, -np.inf, -np.inf, _degree(a, node)
    for candidate in front.candidates[:count]:
        votes, its_degree = front.votes[candidate], _degree(b, np.int64(candidate))
        merit = (
            votes
            - (front.known[1, candidate] - votes) / 4
            - 2 * abs(degree - its_degree) / (degree + its_degree)
            + HINT_VOTES * hint(front.hints, node, np.int64(candidate))
        )
        front.votes[candidate] = 0
        second = max(second, min(best, merit))
        if merit > best:
            favourite, best = candidate, merit
    return favourite, max(0, int(GRADES_PER_VOTE * (best - max(second, 0.0)))) if count else 0, visits + count


@inline
def _degree(sides: Sides, node: int) -> int:
    return len(edges(sides[0], node)) + len(edges(sides[1], node))

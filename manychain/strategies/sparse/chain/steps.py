"""The steps of a chain whose swaps a sparse graph guides. A delta costs the two items' degrees.

Items take turns. Each looks for a new place near its own, or near that of a neighbour in the flow, and proposes
to trade with the item there. Such a chain notes its best only at the end of each temperature: a copy takes O(n).
"""

import math
from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.program import Program
from manychain.chains.swaps import shuffle
from manychain.problems.graphs.adjacency import Adjacency
from manychain.strategies.sparse.chain.level import EUCLIDEAN, GRAPH, LINE, TABLE, TREE, Geometry, Level

ANYWHERE = (
    15  # of a draw's lowest four bits: one proposal in 16 is uniform, so that every solution can be reached
)


@portable_part
def find_edge(graph: Adjacency, source: int, target: int) -> int:
    """Its index, or −1."""
    low, high = graph.starts[source], graph.starts[source + 1]
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if graph.targets[middle] <= target else (low, middle)
    return low if low < high and graph.targets[low] == target else -1


@portable_part
def distance(places: Geometry, a: int, b: int) -> int:
    kind = places.kind
    if kind == LINE:
        return abs(a - b)
    if kind == TABLE:
        return places.table[a * (len(places.near.starts) - 1) + b]
    total = 0
    if kind == TREE:
        while (places.points[a] ^ places.points[b]) >> total:
            total += 1
        return places.by_bits[total]
    if kind == GRAPH:
        edge = find_edge(places.near, a, b)
        return places.near.weights[edge] if edge >= 0 else 0
    for axis in range(places.axes):
        apart = abs(places.points[a * places.axes + axis] - places.points[b * places.axes + axis])
        total += apart * apart if kind == EUCLIDEAN else min(apart, places.periods[axis] - apart)
    return int(math.sqrt(float(total)) + 0.5) if kind == EUCLIDEAN else total


@portable_part
def new_place(level: Level, p: Any, item: int, word: int) -> int:
    """From 32 random bits: 4 for the way, 12 for the neighbour, 1 for the kind of hop and 15 for its length."""
    flow, near, size, way = level.flow, level.places.near, len(level.is_pinned), word & 15
    if way == ANYWHERE:
        return (word >> 4) * size >> 28
    first, degree = flow.starts[item], flow.starts[item + 1] - flow.starts[item]
    neighbour = flow.targets[first + ((word >> 4 & 4095) * degree >> 12)] + 0 if degree else item
    is_local = way < level.local  # in arithmetic, since no processor could predict a branch here
    place, hop = p[neighbour + is_local * (item - neighbour)] + 0, word >> 17
    nearby = near.starts[place + 1] - near.starts[place]
    if nearby and (word >> 16 & 1 or level.reach == 0):
        return near.targets[near.starts[place] + (hop * nearby >> 15)]
    bits = (hop >> 1 & 15) * (level.reach + 1) >> 4  # each scale is as likely as the next
    length = 1 + ((hop >> 5 << bits) >> 10)
    other = place + length * (2 * (hop & 1) - 1)
    return other if 0 <= other < size else place


@portable_part
def edge_cost(level: Level, edge: int, place: int, other_place: int) -> int:
    places = level.places
    total = level.flow.weights[edge] * distance(places, place, other_place)
    if len(level.back):
        total += level.back[edge] * distance(places, other_place, place)
    return total


@portable_part
def cost(level: Level, p: Any) -> int:
    total = 0
    for item in range(len(level.is_pinned)):
        if len(level.loops):
            total += level.loops[item] * level.places.loops[p[item]]
        for edge in range(level.flow.starts[item], level.flow.starts[item + 1]):
            if level.flow.targets[edge] < item:
                total += edge_cost(level, edge, p[item], p[level.flow.targets[edge]])
    return total


@portable_part
def delta(level: Level, p: Any, r: int, s: int) -> int:
    change = 0
    if len(level.loops):
        change = (level.loops[r] - level.loops[s]) * (level.places.loops[p[s]] - level.places.loops[p[r]])
    for edge in range(level.flow.starts[r], level.flow.starts[r + 1]):
        other = level.flow.targets[edge]
        change += edge_cost(level, edge, p[s], p[r] if other == s else p[other]) - edge_cost(
            level, edge, p[r], p[other]
        )
    for edge in range(level.flow.starts[s], level.flow.starts[s + 1]):
        other = level.flow.targets[edge]
        if other != r:
            change += edge_cost(level, edge, p[r], p[other]) - edge_cost(level, edge, p[s], p[other])
    return change


@portable_part
def may_take(level: Level, item: int, place: int) -> bool:
    if len(level.is_confined) == 0:
        return True
    return (find_edge(level.listed, item, place) >= 0) == level.is_confined[item]


@portable_part
def may_swap(level: Level, p: Any, r: int, s: int) -> bool:
    if r == s or level.is_pinned[r] or level.is_pinned[s]:
        return False
    return may_take(level, r, p[s]) and may_take(level, s, p[r])


@portable_part
def find_holders(level: Level, p: Any, holders: Any) -> None:
    for item in range(len(level.is_pinned)):
        holders[p[item]] = item


@portable_part
def restart(level: Level, program: Program, chain: Any, p: Any, holders: Any) -> None:
    if not chain["given"]:
        shuffle(p[: len(level.is_pinned)], program.seed, chain["index"], chain["step"])
        find_holders(level, p, holders)
    chain["given"] = 0
    chain["cost"] = cost(level, p)


@portable_part
def apply_swap(p: Any, holders: Any, r: int, s: int) -> None:
    p[r], p[s] = p[s], p[r]
    holders[p[r]], holders[p[s]] = r, s


@portable_part
def is_looked_at(chain: Any) -> bool:
    """Whether the chain now compares itself with its best."""
    return chain["segment_left"] == 0 or chain["run_left"] == 0 or chain["step"] == chain["goal"]

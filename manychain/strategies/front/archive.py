"""The archive of non-dominated states: a k-d tree whose nodes know the least costs beneath them.

A state enters unless some entry is as good in every objective. Entries that it dominates stay until the archive
is full, since they keep out no state that it would let in. Of states with equal costs, the first in lexicographic
order is kept. So the front depends on which states were offered, and never on their order.

tests/strategies/front/test_pareto.py checks the archive against the front of all states that were visited.
"""

from typing import NamedTuple

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import host_words

LEAST_ROOM = 1024  # the fewest free entries with which a chain's archive begins or is rebuilt
NONE = -1


class FrontPoints(NamedTuple):
    costs: np.ndarray  # int64, with a row for each point and a column for each objective
    states: np.ndarray  # int32, with a row for each point


class Archive(NamedTuple):
    costs: np.ndarray
    states: np.ndarray
    least: np.ndarray  # the least cost in each objective, over an entry and all beneath it
    children: np.ndarray  # the two children of each entry, or NONE
    pending: np.ndarray  # the stack of a search through the tree
    filled: np.ndarray  # the number of entries, in an array of one cell
    # This array of one cell holds the entry found last, which usually keeps out the chain's next state too.
    last_found: np.ndarray

    def points(self) -> FrontPoints:
        return FrontPoints(self.costs[: self.filled[0]], self.states[: self.filled[0]])


def no_points(objectives: int, size: int) -> FrontPoints:
    return FrontPoints(np.zeros((0, objectives), np.int64), np.zeros((0, size), np.int32))


def archive_of(points: FrontPoints, room: int) -> Archive:
    """Return an archive that has been offered these points, and can hold at least `room` more."""
    capacity, objectives = len(points.costs) + room, points.costs.shape[1]
    # The two counters lie in the middle of this array, so that no other thread's data share their cache line.
    counters = np.zeros(32, np.int64)
    archive = Archive(
        costs=np.zeros((capacity, objectives), np.int64),
        states=np.zeros((capacity, points.states.shape[1]), np.int32),
        least=np.zeros((capacity, objectives), np.int64),
        children=np.zeros((capacity, 2), np.int32),
        pending=np.zeros(capacity + 2, np.int32),
        filled=counters[15:16],
        last_found=counters[16:17],
    )
    order = np.argsort(host_words(0, 0, len(points.costs)))  # A random order keeps the tree shallow.
    _offer_all(archive, FrontPoints(*(np.ascontiguousarray(each[order]) for each in points)))
    return archive


def survivors(archive: Archive) -> FrontPoints:
    """Return the entries that no other entry dominates."""
    beaten = np.zeros(archive.filled[0], np.bool_)
    _mark_beaten(archive, beaten)
    return FrontPoints(*(each[~beaten] for each in archive.points()))


def with_room(archive: Archive) -> Archive:
    """Return a new archive with only the non-dominated entries, and room for at least as many again."""
    front = survivors(archive)
    return archive_of(front, max(LEAST_ROOM, len(front.costs)))


def front_of(parts: list[FrontPoints]) -> FrontPoints:
    """Return the non-dominated points among all the parts, in lexicographic order of their costs."""
    joined = FrontPoints(*(np.concatenate(each) for each in zip(*parts, strict=True)))
    front = survivors(archive_of(joined, 0))
    order = np.lexsort(front.costs.T[::-1])
    return FrontPoints(front.costs[order], front.states[order])


@inline
def has_room(archive: Archive) -> bool:
    """Return whether two more states fit: that of a restart, and that of the move after it."""
    return archive.filled[0] + 2 <= len(archive.costs)


@inline
def offer(archive: Archive, costs: np.ndarray, state: np.ndarray) -> None:
    """Add a state unless an entry is as good in every objective. The archive must have room for one more."""
    entry = archive.last_found[0]
    if entry >= archive.filled[0] or not _is_within(archive.costs, entry, costs):
        entry = _find_as_good(archive, costs, NONE)
    if entry == NONE:
        entry = _insert(archive, costs)
        _keep_state(archive, entry, state)
    elif _is_equal(archive.costs, entry, costs) and _comes_before(state, archive.states[entry]):
        _keep_state(archive, entry, state)
    archive.last_found[0] = entry


@kernel
def _offer_all(archive: Archive, points: FrontPoints) -> None:
    for index in range(len(points.costs)):
        offer(archive, points.costs[index], points.states[index])


@kernel
def _mark_beaten(archive: Archive, beaten: np.ndarray) -> None:
    for entry in range(len(beaten)):  # No two entries are equal, so one that is as good is better.
        beaten[entry] = _find_as_good(archive, archive.costs[entry], entry) != NONE


@inline
def _find_as_good(archive: Archive, costs: np.ndarray, other_than: int) -> int:
    """Return an entry, apart from `other_than`, that is as good as `costs` in every objective, or else NONE."""
    archive.pending[0], waiting = 0, min(1, archive.filled[0])
    while waiting:
        waiting -= 1
        entry = archive.pending[waiting]
        if _is_within(archive.least, entry, costs):
            if entry != other_than and _is_within(archive.costs, entry, costs):
                return entry
            for side in range(2):
                archive.pending[waiting] = archive.children[entry, side]
                waiting += archive.children[entry, side] != NONE
    return NONE


@inline
def _insert(archive: Archive, costs: np.ndarray) -> int:
    """Add a leaf with these costs to the tree, and return its entry. The caller writes its state."""
    new = archive.filled[0]
    archive.filled[0] += 1
    archive.children[new, 0] = archive.children[new, 1] = NONE
    for k in range(len(costs)):
        archive.costs[new, k] = archive.least[new, k] = costs[k]
    entry = axis = 0
    while entry != new:
        for k in range(len(costs)):
            archive.least[entry, k] = min(archive.least[entry, k], costs[k])
        side = 1 if costs[axis] > archive.costs[entry, axis] else 0
        if costs[axis] == archive.costs[entry, axis]:
            # A bit of the new entry's number breaks the tie, so a constant objective adds no depth.
            side = (new >> (entry & 7)) & 1
        if archive.children[entry, side] == NONE:
            archive.children[entry, side] = new
        entry, axis = archive.children[entry, side], axis + 1 if axis + 1 < len(costs) else 0
    return new


@inline
def _is_within(rows: np.ndarray, entry: int, costs: np.ndarray) -> bool:
    """Return whether row `entry` is at most `costs` in every objective."""
    within = True
    for k in range(len(costs)):
        within &= rows[entry, k] <= costs[k]
    return within


@inline
def _is_equal(rows: np.ndarray, entry: int, costs: np.ndarray) -> bool:
    equal = True
    for k in range(len(costs)):
        equal &= rows[entry, k] == costs[k]
    return equal


@inline
def _comes_before(state: np.ndarray, other: np.ndarray) -> bool:
    for i in range(len(state)):
        if state[i] != other[i]:
            return state[i] < other[i]
    return False


@inline
def _keep_state(archive: Archive, entry: int, state: np.ndarray) -> None:
    for i in range(len(state)):
        archive.states[entry, i] = state[i]

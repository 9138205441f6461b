"""The moves of a floor's chain. Each edits the draft, which begins as a copy of the state.

A layout is a tree in prefix order, whose inner nodes are *cuts* and whose leaves are the departments' *cells*. A
*part* is a subtree, and `ends[node]` is the position after it. In a cell with *spare* floor, the room is
*squeezed* along one axis and lies as near as it can to a point, its *aim*.

A state holds the nodes, and then each department's spare floor, squeeze and aim, which `field` indexes. A node
below CUTS is a cut, and any other is CUTS plus a department. Arguments name a node by its position. The geometry
of the state is `scratch.kept`. `at` casts an index to unsigned, which spares numba a test of its sign. See
tables.py and manychain/problems/floors/slicing.py.

A move returns the first node of the part that it changes, or NO_MOVE. Arguments named `word` or `dice` hold 32
random bits. tests/problems/floors/test_floor.py checks the costs and shapes against the rectangles, and
`manychain verify` compares the back ends.
"""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.problems.floors.slicing import (
    AIM_STEPS,
    AIM_X,
    AXIS,
    CUTS,
    REVERSED,
    SPARE,
    SQUEEZE,
    TRANSFER_SIZES,
)
from manychain.strategies.floor.geometry import at
from manychain.strategies.floor.tables import CENTRE_SHIFT, FloorTables, Scratch, field

NO_MOVE = -1
# Where there is spare floor, these percentages of all moves transfer some of it, or aim a room.
TRANSFERRING, AIMING = 15, 5
# Of the other moves, these percentages swap two parts, insert a part or change a cut. The rest turn a part.
SWAPPING, INSERTING, RECUTTING = 45, 45, 3
NEAR = 25  # the percentage of swaps and insertions whose second part is nearby
PARTNERED = 50  # the percentage of insertions that put a department beside one that it has flow with

Words = tuple[int, int, int, int]  # four words of 32 random bits


@portable_part
def roll(word: int, sides: int) -> tuple[int, int]:
    """Return a random number below `sides`, and a word with the randomness that is left."""
    return (word * sides) >> 32, (word * sides) & 0xFFFFFFFF


@portable_part
def edit(tables: FloorTables, state: Any, scratch: Scratch, words: Words) -> int:
    """Make a random move on the draft, and return the first node of the part that it changes, or NO_MOVE."""
    n = len(tables.least_sides)
    # First come the moves of spare floor, which leave the tree as it is.
    kind, dice = roll(words[0], 100)
    if tables.largest_transfer > 0 and kind < TRANSFERRING + AIMING:
        giver = _with_spare(state, n, words[1])
        if kind < TRANSFERRING:
            return _transfer(tables, scratch, giver, roll(words[2], n)[0], dice)
        return _aim(tables, scratch, giver, words, dice)
    if n == 1:
        return NO_MOVE
    # The other moves edit the tree. `kind` chooses the move, and `reach` how its second part is drawn.
    kind, dice = roll(dice, 100)
    reach, dice = roll(dice, 100)
    node = roll(words[1], 2 * n - 1)[0]
    if kind < SWAPPING:
        other = (
            _near(scratch, node, words[2]) if reach < NEAR else _of_like_area(scratch, node, words[2], dice)
        )
        return _swap(state, scratch, min(node, other), max(node, other), words[3])
    if kind < SWAPPING + INSERTING:
        if reach < NEAR:
            other = _near(scratch, node, words[2])
        elif reach < NEAR + PARTNERED and tables.inner_pairs > 0:
            node, other = _partners(tables, scratch, words[2])
        else:
            other = roll(words[2], 2 * n - 1)[0]
        return _insert(state, scratch, node, other, words[3])
    cut = node if state[at(node)] < CUTS else scratch.parents[at(node)]
    if kind < SWAPPING + INSERTING + RECUTTING:
        # Flip the cut's AXIS bit, its REVERSED bit, or both.
        scratch.draft[at(cut)] ^= 1 + roll(dice, 3)[0]
    else:
        # Turn the part in place, in one of the seven ways that mirror or rotate it.
        _copy(state, scratch.draft, cut, scratch.kept.ends[at(cut)], cut, 1 + roll(dice, 7)[0])
    return cut


@portable_part
def _near(scratch: Scratch, node: int, word: int) -> int:
    """Return a random node of the part that lies one to four cuts above this node."""
    climbs, word = roll(word, 4)
    for _ in range(1 + climbs):
        node = scratch.parents[at(node)]
    return node + roll(word, scratch.kept.ends[at(node)] - node)[0]


@portable_part
def _of_like_area(scratch: Scratch, node: int, word: int, dice: int) -> int:
    """Return the one of four random nodes whose area is nearest to this node's.

    A swap of like areas leaves the rest of the floor much as it is.
    """
    areas, nodes = scratch.kept.areas, len(scratch.parents) - 1
    likest, dice = roll(dice, nodes)
    for _ in range(3):
        other, word = roll(word, nodes)
        gap, least = abs(areas[at(other)] - areas[at(node)]), abs(areas[at(likest)] - areas[at(node)])
        likest = other if gap < least and other != node else likest
    return likest


@portable_part
def _partners(tables: FloorTables, scratch: Scratch, word: int) -> tuple[int, int]:
    """Return the nodes of two random departments with a flow, or half of the time the cut above the second."""
    pair, word = roll(word, tables.inner_pairs)
    choice = roll(word, 4)[0]
    node = scratch.positions[at(tables.pairs[pair, choice & 1])]
    other = scratch.positions[at(tables.pairs[pair, 1 - (choice & 1)])]
    return node, scratch.parents[at(other)] if choice & 2 else other


@portable_part
def _around(scratch: Scratch, one: int, other: int) -> int:
    """Return the first node of the smallest part that contains both nodes."""
    node = min(one, other)
    while scratch.kept.ends[at(node)] <= max(one, other):
        node = scratch.parents[at(node)]
    return node


@portable_part
def _copy(state: Any, draft: Any, first: int, end: int, to: int, turn: int) -> int:
    """Copy the nodes from `first` up to `end` into the draft at `to`, and return where the copy ends.

    The three bits of `turn`, from the lowest, mirror x, mirror y, and exchange the two axes.
    """
    for node in range(first, end):
        kind = state[at(node)]
        # A mirror along the cut's own axis flips its REVERSED bit. An exchange of axes flips its AXIS bit.
        turned = kind ^ ((turn >> (kind & AXIS)) & 1) * REVERSED ^ (turn >> 2)
        draft[at(to + node - first)] = turned if kind < CUTS else kind
    return to + end - first


@portable_part
def _seldom_turn(word: int) -> tuple[int, int]:
    """Return a `turn` for `_copy`, which is mostly 0, and a word with the randomness that is left."""
    turn, word = roll(word, 32)
    return turn if turn < 8 else 0, word


@portable_part
def _swap(state: Any, scratch: Scratch, one: int, other: int, word: int) -> int:
    """Swap two parts, of which `one` comes first, and perhaps turn them. Neither may contain the other."""
    ends, draft = scratch.kept.ends, scratch.draft
    if other < ends[at(one)]:
        return NO_MOVE
    turn, word = _seldom_turn(word)
    to = _copy(state, draft, other, ends[at(other)], one, turn)
    to = _copy(state, draft, ends[at(one)], other, to, 0)
    _copy(state, draft, one, ends[at(one)], to, _seldom_turn(word)[0])
    return _around(scratch, one, other)


@portable_part
def _insert(state: Any, scratch: Scratch, node: int, beside: int, word: int) -> int:
    """Remove the part at `node` with the cut above it, and join it to the part at `beside` by a random cut."""
    draft, end, parent = scratch.draft, scratch.kept.ends[at(node)], scratch.parents[at(node)]
    if node <= beside < end:
        return NO_MOVE
    cut, word = roll(word, CUTS)
    # Copy the nodes from `old` to `to`, without the part and its parent. The new cut and the part go in just
    # before `beside`. Nodes after `last` keep their positions.
    to, old, last = min(parent, beside), min(parent, beside), max(end - 1, beside)
    while old <= last:
        if old == beside:
            draft[at(to)] = cut
            to = _copy(state, draft, node, end, to + 1, _seldom_turn(word)[0])
        if old != parent and not node <= old < end:
            draft[at(to)] = state[at(old)]
            to += 1
        old += 1
    return _around(scratch, parent, beside)


@portable_part
def _with_spare(state: Any, n: int, word: int) -> int:
    """Return the first department with spare floor, counting on from a random one. There must be one."""
    department = roll(word, n)[0]
    while state[at(field(n, SPARE, department))] == 0:
        department = department + 1 if department + 1 < n else 0
    return department


@portable_part
def _transfer(tables: FloorTables, scratch: Scratch, giver: int, taker: int, word: int) -> int:
    """Move a random amount of spare floor from the giver's cell to the taker's."""
    n, draft = len(tables.least_sides), scratch.draft
    if giver == taker:
        return NO_MOVE
    halvings, word = roll(word, TRANSFER_SIZES)
    amount = min(draft[at(field(n, SPARE, giver))], tables.largest_transfer >> halvings)
    if draft[at(field(n, SPARE, taker))] == 0:
        draft[at(field(n, SQUEEZE, taker))] = roll(word, 2)[0]
    draft[at(field(n, SPARE, giver))] -= amount
    draft[at(field(n, SPARE, taker))] += amount
    return _around(scratch, scratch.positions[at(giver)], scratch.positions[at(taker)])


@portable_part
def _aim(tables: FloorTables, scratch: Scratch, department: int, words: Words, dice: int) -> int:
    """Draw a room's squeeze anew, and mostly its aim too: at a partner, at the floor's middle, or anywhere."""
    n, draft = len(tables.least_sides), scratch.draft
    squeeze, dice = roll(dice, 2)
    draft[at(field(n, SQUEEZE, department))] = squeeze
    # Of eight cases, three aim at a partner, two at the middle, one anywhere, and two keep the aim.
    kind = roll(dice, 8)[0]
    for axis in range(2):
        word, cell = words[2] if axis == 0 else words[3], at(field(n, AIM_X + axis, department))
        if kind < 3:
            centres, side = (scratch.kept.ys, tables.height) if axis else (scratch.kept.xs, tables.width)
            # Turn the partner's centre into a length, and then into AIM_STEPS of the floor's side.
            aim = (centres[at(_partner(tables, department, word))] << CENTRE_SHIFT) // max(
                1, side // AIM_STEPS
            )
            draft[cell] = min(max(aim, 0), AIM_STEPS)
        elif kind < 5:
            draft[cell] = AIM_STEPS // 2
        elif kind == 5:
            # The range is three times too wide, so each edge of the floor gets a third of the draws.
            draft[cell] = min(max(roll(word, 3 * AIM_STEPS)[0] - AIM_STEPS, 0), AIM_STEPS)
    return scratch.positions[at(department)]


@portable_part
def _partner(tables: FloorTables, department: int, word: int) -> int:
    """Return an item drawn by its positive weight with the department, or the department if it has none."""
    weights, total = tables.weights[at(department)], 0
    for other in range(len(weights)):
        total += max(0, weights[other])
    left = roll(word, total)[0]
    for other in range(len(weights)):
        left -= max(0, weights[other])
        if left < 0:
            return other
    return department

"""Find the first accepted proposal of a stretch.

Each scan returns how many steps it decided, whether the last of them was accepted, and that step's pair.
"""

from typing import Any

from manychain.chains.acceptance import threshold
from manychain.chains.compiling import inline
from manychain.chains.program import Program
from manychain.chains.swaps import random_pair
from manychain.cpu.blocks import may_accept
from manychain.cpu.direct import slot, write_delta, write_eight_deltas
from manychain.cpu.vectors import at, load, lowest_bit, nonzero_lanes
from manychain.cpu.workspace import LANES, Workspace

Found = tuple[int, bool, int, int]


@inline
def accepts(space: Workspace, program: Program, segment: Any, r: int, s: int, draw: int) -> bool:
    neg_log = at(program.neg_log, at(space.draws, LANES + draw))
    return at(space.table, slot(space, r, s)) <= threshold(segment, neg_log)


@inline
def scan_cyclic(
    space: Workspace,
    program: Program,
    segment: Any,
    slope: Any,
    tabled: bool,
    first: int,
    count: int,
    r: int,
    s: int,
) -> Found:
    """Decide the pairs after (r, s) by the block's draws from `first` on, a vector at a time."""
    draw, stop = first, first + count
    s += 1
    while draw < stop:
        if s == r:
            r, s = r + 1 if r + 1 < space.n else 1, 0
        if tabled:
            base, end = s & -LANES, (s & -LANES) + LANES
            deltas = load(space.table, slot(space, r, base), LANES)
            hopeful = may_accept(deltas, load(space.draws, LANES + draw + base - s, LANES), slope)
            hopeful &= nonzero_lanes(load(space.kinds, base, LANES) ^ at(space.kinds, r))
        else:
            base, end = s & -8, (s & -8) + 8
            hopeful = nonzero_lanes(load(space.kinds, base, 8) ^ at(space.kinds, r))
            if hopeful:
                draws = load(space.draws, LANES + draw + base - s, 8)
                hopeful &= may_accept(write_eight_deltas(space, r, base), draws, slope)
        lanes = min(min(end, r) - s, stop - draw)
        hopeful = (hopeful >> (s - base)) & ((1 << lanes) - 1)
        while hopeful:
            lane = lowest_bit(hopeful)
            if accepts(space, program, segment, r, s + lane, draw + lane):
                return draw + lane + 1 - first, True, r, s + lane
            hopeful &= hopeful - 1
        draw += lanes
        s += lanes
    return count, False, r, s - 1


@inline
def scan_random(
    space: Workspace, program: Program, segment: Any, tabled: bool, first: int, count: int
) -> Found:
    for draw in range(first, first + count):
        r, s = random_pair(at(space.moves, draw) + 0, space.n)
        if at(space.kinds, r) != at(space.kinds, s):
            if not tabled:
                write_delta(space, r, s)
            if accepts(space, program, segment, r, s, draw):
                return draw + 1 - first, True, r, s
    return count, False, 0, 0

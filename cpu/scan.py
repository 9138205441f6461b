"""Find the first accepted proposal of a stretch.

A stretch is the block's draws from `first` to `stop`; (r, s) is the pair of the step before it. The scan
returns the draw after the last that it decided, that step's pair, and its delta without ties, or REJECTED.
The chain must keep the rules of all ties.
"""

from typing import Any

from manychain.chains.acceptance import threshold
from manychain.chains.compiling import inline
from manychain.chains.program import Program
from manychain.cpu.blocks import may_accept
from manychain.cpu.ties import penalty_change
from manychain.cpu.vectors import at, load, lowest_bit, nonzero_lanes, store
from manychain.cpu.ways.by_kind import has_kind_costs, strip_of_deltas_by_kind
from manychain.cpu.ways.placed import band_of_deltas
from manychain.cpu.ways.table import strip_of_deltas
from manychain.cpu.workspace import BAND, LANES, Workspace

REJECTED = 2**63 - 1
Found = tuple[int, int, int, int]


@inline
def accepts(space: Workspace, program: Program, segment: Any, delta: int, draw: int) -> bool:
    return delta <= threshold(segment, at(program.neg_log, at(space.draws, LANES + draw)))


@inline
def scan_rows(
    space: Workspace,
    program: Program,
    segment: Any,
    slope: Any,
    tabled: bool,
    first: int,
    stop: int,
    r: int,
    s: int,
) -> Found:
    """Cyclic order, a vector at a time. Call it with a constant for `tabled`, which then costs no test."""
    lanes = LANES if tabled else BAND
    while first < stop:
        r, s = next_pair(space, r, s)
        end, row_draws = min(r, s + stop - first), first - s
        wanted = -1 << (s & (lanes - 1))
        base = s & -lanes
        while base < end:
            if tabled:
                strip = (
                    strip_of_deltas_by_kind(space, r, base)
                    if has_kind_costs(space)
                    else strip_of_deltas(space, r, base)
                )
                store(space.wide, 0, strip)
                wanted &= may_accept(strip, load(space.draws, LANES + row_draws + base, LANES), slope)
            elif nonzero_lanes(load(space.kinds, base, BAND) ^ at(space.kinds, r)):
                band = band_of_deltas(space, r, base)
                store(space.wide, 0, band)
                wanted &= may_accept(band, load(space.draws, LANES + row_draws + base, BAND), slope)
            else:
                wanted = 0
            wanted &= (1 << min(LANES, end - base)) - 1
            if wanted:
                wanted &= nonzero_lanes(load(space.kinds, base, LANES) ^ at(space.kinds, r))
            while wanted:
                s = base + lowest_bit(wanted)
                delta = at(space.wide, s - base)
                whole = delta + penalty_change(space.ties, space.p, r, s)
                if accepts(space, program, segment, whole, row_draws + s):
                    return row_draws + s + 1, r, s, delta
                wanted &= wanted - 1
            base, wanted = base + lanes, -1
        first, s = row_draws + end, end - 1
    return stop, r, s, REJECTED


@inline
def next_pair(space: Workspace, r: int, s: int) -> tuple[int, int]:
    if s + 1 < r:
        return r, s + 1
    return r + 1 if r + 1 < space.n else 1, 0

"""Find the first accepted proposal of a stretch, a vector of deltas at a time.

Swaps are proposed in cyclic order: (1,0), (2,0), (2,1), (3,0), … Row r is the swaps (r, s) with s < r. A stretch
is a series of steps at one temperature, given as the draws from `first` to `stop` in a block of random numbers.
`slope` is that temperature as cpu/blocks.py takes it, and (r, s) is the pair of the step before the stretch.

`scan_table` reads LANES deltas at a time from the table of deltas, and `scan_bands` computes BAND at a time. A
scan returns the draw after the last that it decided, that step's pair, and its delta without ties, or REJECTED.
Ties are rules on pairs of items (cpu/ties.py), and the chain must be keeping them all.
The table suits a `cold` chain, which accepts few swaps, and bands suit a `hot` one: see cpu/workspace.py.

tests/cpu/test_cpu_equals_reference.py checks the scans as parts of cpu/chain.py.
"""

from typing import Any

from manychain.chains.acceptance import threshold
from manychain.chains.compiling import inline
from manychain.chains.packing import chosen_by
from manychain.chains.program import Program
from manychain.cpu.blocks import may_accept
from manychain.cpu.ties import penalty_change
from manychain.cpu.vectors import at, load, lowest_bit, nonzero_lanes, store
from manychain.cpu.ways import cold, hot
from manychain.cpu.workspace import BAND, LANES, Workspace

REJECTED = 2**63 - 1  # the delta that a scan returns if it accepted nothing
Found = tuple[int, int, int, int]


@inline
def accepts(space: Workspace, program: Program, segment: Any, delta: int, draw: int) -> bool:
    """Return whether draw number `draw` of the block accepts this delta, by the exact test in integers.

    `space.draws` begins with LANES spare entries, since a vector may start before the block does.
    """
    return delta <= threshold(segment, at(program.neg_log, at(space.draws, LANES + draw)))


def _scan(lanes: int, candidates: Any) -> Any:
    """Return a scan that takes `lanes` proposals at a time.

    `candidates` returns a bit for each of them that might be accepted. It leaves their deltas in
    `space.wide`.
    """

    def scan(
        space: Workspace, program: Program, segment: Any, slope: Any, first: int, stop: int, r: int, s: int
    ) -> Found:
        while first < stop:
            r, s = next_pair(space, r, s)
            # Take the swaps (r, s) to (r, end − 1). The swap (r, k) has the draw row_draws + k.
            end, row_draws = min(r, s + stop - first), first - s
            # A vector starts at `base`, a multiple of `lanes`. Bit i of `wanted` stands for (r, base + i).
            wanted = -1 << (s & (lanes - 1))  # without the swaps before s
            base = s & -lanes
            while base < end:
                wanted &= candidates(space, r, base, LANES + row_draws + base, slope)
                wanted &= (1 << min(LANES, end - base)) - 1  # without the swaps from `end` on
                if wanted:
                    # Drop the items of r's own kind, which are interchangeable with it.
                    wanted &= nonzero_lanes(load(space.kinds, base, LANES) ^ at(space.kinds, r))
                # Put the candidates to the exact test, in order.
                while wanted:
                    s = base + lowest_bit(wanted)
                    delta = at(space.wide, s - base)
                    whole = delta + penalty_change(space.ties, space.p, r, s)
                    if accepts(space, program, segment, whole, row_draws + s):
                        return row_draws + s + 1, r, s, delta
                    wanted &= wanted - 1  # clear the lowest bit
                base, wanted = base + lanes, -1
            first, s = row_draws + end, end - 1
        return stop, r, s, REJECTED

    return scan


@inline
def _in_strip(space: Workspace, r: int, s: int, draw: int, slope: Any) -> int:
    """Return the candidates among r's swaps with the LANES items from s on, with deltas from the table."""
    strip = cold.strip_of_deltas(space, r, s)
    store(space.wide, 0, strip)
    return may_accept(strip, load(space.draws, draw, LANES), slope)


@inline
def _in_band(space: Workspace, r: int, s: int, draw: int, slope: Any) -> int:
    """Return the candidates among r's swaps with the BAND items from s on, with deltas computed afresh."""
    if not nonzero_lanes(load(space.kinds, s, BAND) ^ at(space.kinds, r)):
        return 0
    band = hot.band_of_deltas(space, r, s)
    store(space.wide, 0, band)
    return may_accept(band, load(space.draws, draw, BAND), slope)


def _never(space: Workspace, *_: Any) -> Found:
    """Stand in for a scan that this compiled kernel never calls."""
    return 0, 0, 0, 0


scan_table = chosen_by("has_table", {True: _scan(LANES, _in_strip), False: _never})
scan_bands = chosen_by("has_bands", {True: _scan(BAND, _in_band), False: _never})


@inline
def next_pair(space: Workspace, r: int, s: int) -> tuple[int, int]:
    """Return the pair that follows (r, s) in cyclic order."""
    if s + 1 < r:
        return r, s + 1
    return r + 1 if r + 1 < space.n else 1, 0

"""The tuned kernel that anneals one chain at a time, and decides a stretch of its proposals at once.

A stretch is a series of steps in which nothing else is due, such as a new temperature. A hot chain accepts many
proposals, and computes each delta directly: that is the hot way. A cold chain accepts few, and reads its deltas
from a table that it updates after each swap: the cold way. Its regret is what the other way would have saved.
Both give the same bits, so the chain changes over once its regret exceeds the price of building a table.

Ties are rules on pairs of items (cpu/ties.py), and the breach is by how much their penalties exceed the least
possible. A slope is a temperature times a negative constant (cpu/blocks.py). `space` is defined in
cpu/workspace.py, and the fields of `chain` in manychain/chains/state.py.

The kernel must give the bits of cpu_ref/chain.py, which tests/cpu/test_cpu_equals_reference.py and `manychain
verify` check.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import inline, plain_kernel
from manychain.chains.draws import ACCEPT_STREAM, MOVE_STREAM
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import (
    count_acceptance,
    count_steps,
    follow_program,
    is_running,
    keep_best,
    stretch,
)
from manychain.chains.swaps import cyclic_pair, random_pair, shuffle
from manychain.cpu.blocks import fill_block, filter_slope, heat_of
from manychain.cpu.scan import REJECTED, accepts, next_pair, scan_bands, scan_table
from manychain.cpu.ties import penalties, penalty_change
from manychain.cpu.vectors import at, put
from manychain.cpu.ways import cold, hot
from manychain.cpu.workspace import BLOCK, LANES, Workspace

# With fewer steps than this between acceptances, deltas are best computed one by one.
HOT_STRETCH = 5


@plain_kernel
def run_singly(
    space: Workspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int, hand_over: float
) -> None:
    """Advance each chain of the group for as long as it is no hotter than `hand_over`, a result of `heat_of`.

    Hotter chains are left to cpu/lockstep.py, which runs several side by side.
    """
    for member in group:
        # Neighbouring chains share cache lines, so a thread works on its own copy.
        space.record[0] = chains.records[member]
        if is_running(space.record[0], work_limit) and heat_of(program, space.record[0]) <= hand_over:
            # If the permutation is the one that this workspace ran last, its table or its distances still hold.
            if copy(chains.current[member], space.p):
                keep(space, False, False, 0)  # it is another: neither way is ready, and there is no regret
            best, samples = chains.best[member], chains.samples[member]
            run_chain(space, program, space.record[0], best, samples, work_limit, hand_over)
            chains.records[member] = space.record[0]
            copy(space.p, chains.current[member])


@inline
def run_chain(
    space: Workspace,
    program: Program,
    chain: Any,
    best: np.ndarray,
    samples: np.ndarray,
    work_limit: int,
    hand_over: Any,
) -> None:
    """Advance the chain whose permutation is in `space.p`, until it must stop or is hotter than `hand_over`."""
    pairs = space.n * (space.n - 1) // 2
    # (r, s) is always the pair of the step before.
    r, s = cyclic_pair(chain["step"] + pairs - 1, space.n)
    kept, change_price = space.kept[0], space.change_price
    # `tabled` says that the table matches `space.p`, and `prepared` that the hot way is ready for it.
    tabled, prepared, regret = space.has_table and kept["tabled"], kept["prepared"], kept["regret"]
    kept["breach"] = penalties(space.ties, space.p) - space.ties.least if chain["run_left"] else 0
    block = sloped = -1  # the first step that `space.draws` serves, and the segment that `slope` is for
    heat = 0  # a score that is positive while acceptances come less than HOT_STRETCH steps apart
    slope = np.float32(0)
    while is_running(chain, work_limit) and -slope <= hand_over:
        # 1. Follow the program, and restart if that is due.
        take_sample(chain, program, samples)
        restarts = follow_program(chain, program)
        if restarts:
            if not chain["given"]:  # a start that was given is in `space.p` already
                shuffle(space.p[: space.n], program.seed, chain["index"], chain["step"])
            tabled, prepared, regret, chain["given"] = False, False, 0, 0
        if not (tabled or prepared):
            hot.prepare(space)
            prepared = True
        if restarts:
            chain["cost"] = hot.cost(space)
            kept["breach"] = penalties(space.ties, space.p) - space.ties.least
            chain["cost"] += kept["breach"] + space.ties.least
            keep_best(chain, space.p, best)

        # 2. Bring the random numbers and the temperature up to date. `first` is this step's draw in its block.
        first = chain["step"] & (BLOCK - 1)
        if block != chain["step"] - first:
            block = chain["step"] - first
            draw_block(space, program, chain["index"], block)
        segment = program.segments[chain["segment"]]
        if sloped != chain["segment"]:
            sloped, slope = chain["segment"], filter_slope(segment)
            ahead = min(chain["run_left"], chain["goal"] - chain["step"], work_limit - chain["work"])
            if not tabled and -slope <= kept["cold"] and ahead > change_price:
                # `kept["cold"]` is the temperature up to which the table has lately paid, so favour it at once.
                regret = change_price
        # 3. Decide a stretch. A scan takes vectors of proposals, and ends at the first that it accepts.
        stop = min(first + stretch(chain, program, work_limit), BLOCK)
        before = chain["accepted"]
        if program.random_order or not space.has_bands or kept["breach"] > 0 or (heat > 0 and not tabled):
            stop, r, s = step_singly(space, program, chain, best, tabled, first, stop, r, s, work_limit)
        else:
            if tabled:
                stop, r, s, delta = scan_table(space, program, segment, slope, first, stop, r, s)
            else:
                stop, r, s, delta = scan_bands(space, program, segment, slope, first, stop, r, s)
            count_steps(chain, stop - first)
            if delta != REJECTED:
                follow_swap(space, tabled, r, s, delta)
                make_swap(space, program, chain, best, r, s, delta)

        # 4. Weigh the two ways. A table saves one direct delta at each step, and costs an update at each swap.
        steps, accepted = stop - first, chain["accepted"] - before
        heat = min(max(heat + HOT_STRETCH * accepted - steps, -64), 64)  # clipped, to forget the past
        table_saves = steps - accepted * space.update_price
        regret = max(0, regret - table_saves if tabled else regret + table_saves)
        if regret > change_price and space.has_table:
            if not tabled:
                cold.build(space)
            # Record a slightly lower temperature, since at this very one the two ways may cost the same.
            colder = -0.95 * slope
            kept["cold"] = min(kept["cold"], colder) if tabled else max(kept["cold"], colder)
            tabled, prepared, regret = not tabled, False, 0
    keep(space, tabled, prepared, regret)


@inline
def keep(space: Workspace, tabled: bool, prepared: bool, regret: int) -> None:
    """Record which way is ready for `space.p`, and the regret, for the next call on this workspace."""
    kept = space.kept[0]
    kept["tabled"], kept["prepared"], kept["regret"] = tabled, prepared, regret


@inline
def step_singly(
    space: Workspace,
    program: Program,
    chain: Any,
    best: np.ndarray,
    tabled: bool,
    first: int,
    stop: int,
    r: int,
    s: int,
    work_limit: int,
) -> tuple[int, int, int]:
    """Decide the block's draws from `first` to `stop` one by one, and make each swap that is accepted.

    (r, s) is the pair of the step before. Return the draw after the last that was decided, and that step's pair.
    This serves random order, sparse flows, broken rules, and chains so hot that most of a vector would be
    wasted.
    """
    segment = program.segments[chain["segment"]]
    draw, stale = first, False
    # Row r is the proposals (r, 0) to (r, r − 1). While they last, the hot way may put off part of a swap's
    # update. `stale` says that it has, and `end_row` catches up.
    stays_in_row = not (tabled or program.random_order)
    while draw < stop:
        if program.random_order:
            r, s = random_pair(at(space.moves, draw) + 0, space.n)  # `+ 0` widens the draw to int64
        else:
            if stale and s + 1 == r:
                hot.end_row(space, r)
                stale = False
            r, s = next_pair(space, r, s)
        draw += 1
        # Items of one kind are interchangeable, and are never swapped.
        if at(space.kinds, r) != at(space.kinds, s):
            delta = cold.one_delta(space, r, s) if tabled else hot.one_delta(space, r, s)
            if accepts(space, program, segment, delta + penalty_change(space.ties, space.p, r, s), draw - 1):
                count_steps(chain, draw - first)
                if stays_in_row:
                    hot.follow_swap_in_row(space, r, s)
                    stale = True
                else:
                    follow_swap(space, tabled, r, s, delta)
                make_swap(space, program, chain, best, r, s, delta)
                # An acceptance counts as work, and so brings the limit nearer.
                first, stop = draw, min(stop, draw + work_limit - chain["work"])
    if stale:
        hot.end_row(space, r)
    count_steps(chain, draw - first)
    return draw, r, s


@inline
def follow_swap(space: Workspace, tabled: bool, r: int, s: int, delta: int) -> None:
    """Update the table, or else the hot way's distances, for a swap. Call this before `space.p` changes."""
    if tabled:
        cold.follow_swap(space, r, s, delta)
    else:
        hot.follow_swap(space, r, s)


@inline
def make_swap(
    space: Workspace, program: Program, chain: Any, best: np.ndarray, r: int, s: int, delta: int
) -> None:
    """Swap r and s in `space.p`, and record the acceptance. `delta` leaves out the ties' penalties."""
    penalty = penalty_change(space.ties, space.p, r, s)
    space.kept[0]["breach"] += penalty
    place_of_r = at(space.p, r)
    put(space.p, r, at(space.p, s))
    put(space.p, s, place_of_r)
    count_acceptance(chain, program, delta + penalty)
    keep_best(chain, space.p, best)


@inline
def draw_block(space: Workspace, program: Program, chain: int, step: int) -> None:
    """Make the random numbers for the BLOCK steps that begin at `step`.

    One of Philox's blocks holds the acceptance draws of eight steps, or the move draws of four: hence the shifts.
    """
    fill_block(
        space.draws, LANES, LANES + BLOCK, space.counting, program.seed, chain, ACCEPT_STREAM, step >> 3
    )
    if program.random_order:
        fill_block(space.moves, 0, BLOCK, space.counting, program.seed, chain, MOVE_STREAM, step >> 2)


@inline
def copy(source: np.ndarray, target: np.ndarray) -> bool:
    """Copy as many entries as both arrays hold. Return whether that changed the target."""
    differs = False
    for i in range(min(len(source), len(target))):
        differs |= at(source, i) != at(target, i)
        put(target, i, at(source, i))
    return differs

"""The tuned chain: the reference's steps, decided a stretch at a time.

Enough hot chains run in lockstep. By itself, a chain computes deltas directly while it is hot and keeps a
table of them, or of costs by kind, while it is cold. All ways give the same bits, so it changes over
whenever the other would by now have paid for the change.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import ACCEPT_STREAM, MOVE_STREAM
from manychain.chains.program import Program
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
from manychain.cpu.blocks import fill_block, filter_slope
from manychain.cpu.lockstep import FEWEST, is_hot, run_in_lockstep
from manychain.cpu.scan import REJECTED, accepts, next_pair, scan_rows
from manychain.cpu.ties import penalties, penalty_change
from manychain.cpu.vectors import at, put
from manychain.cpu.ways.by_kind import build_kind_costs, delta_by_kind, has_kind_costs, update_kind_costs
from manychain.cpu.ways.edge_lists import cost_by_edges, delta_by_edges, has_edge_lists
from manychain.cpu.ways.placed import (
    cost,
    mirror_row,
    one_delta,
    place_distances,
    swap_but_column_r,
    swap_distances,
)
from manychain.cpu.ways.table import build_table, tabled_delta, update_table
from manychain.cpu.workspace import BLOCK, LANES, NEVER, Lanes, Workspace

FORGETTING = 0.995  # of the temperature that was too cold for lanes, in each call
HOT_STRETCH = 5  # with fewer steps than this between acceptances, deltas are best computed one by one


@kernel
def advance(
    scratch: tuple[Workspace, Lanes], program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    """Hot chains go in lockstep and the others singly, in turns, until too few are hot."""
    space, lanes = scratch
    p = space.p[: space.n]
    shares = is_first = lanes.stride > 0 and not program.random_order and len(group) >= FEWEST
    lanes.too_cold[0] *= FORGETTING
    while True:
        shares = shares and (run_in_lockstep(space, lanes, program, chains, group, work_limit) or is_first)
        hand_over = lanes.too_cold[0] if shares else np.float32(np.inf)
        for member in group:
            # Neighbouring chains share cache lines, so a thread works on its own copy.
            space.record[0] = chains.records[member]
            if is_running(space.record[0], work_limit) and not (
                shares and is_hot(lanes, program, space.record[0])
            ):
                if not equal(chains.current[member], p):  # else the last round's table still holds
                    copy(chains.current[member], p)
                    keep(space, False, False, 0)
                run_chain(space, program, space.record[0], chains.best[member], work_limit, hand_over)
                chains.records[member] = space.record[0]
                copy(p, chains.current[member])
        if not shares:
            return
        is_first = False


@inline
def run_chain(
    space: Workspace, program: Program, chain: Any, best: np.ndarray, work_limit: int, hand_over: Any
) -> None:
    """It also stops once it is hotter than `hand_over`."""
    pairs = space.n * (space.n - 1) // 2
    r, s = cyclic_pair(chain["step"] + pairs - 1, space.n)
    change_price = space.n * space.update_price if has_kind_costs(space) else 2 * pairs
    kept = space.kept[0]
    tabled, placed, regret = kept["tabled"], kept["placed"], kept["regret"]
    kept["breach"] = penalties(space.ties, space.p) - space.ties.least if chain["run_left"] else 0
    block = sloped = -1
    heat = 0
    slope = np.float32(0)
    while is_running(chain, work_limit) and -slope <= hand_over:
        restarts = follow_program(chain, program)
        if restarts:
            if not chain["given"]:
                shuffle(space.p[: space.n], program.seed, chain["index"], chain["step"])
            tabled, placed, regret, chain["given"] = False, False, 0, 0
        if not (tabled or placed or has_edge_lists(space)):
            place_distances(space)
            placed = True
        if restarts:
            chain["cost"] = cost_by_edges(space) if has_edge_lists(space) else cost(space)
            kept["breach"] = penalties(space.ties, space.p) - space.ties.least
            chain["cost"] += kept["breach"] + space.ties.least
            keep_best(chain, space.p, best)

        first = chain["step"] & (BLOCK - 1)
        if block != chain["step"] - first:
            block = chain["step"] - first
            draw_block(space, program, chain["index"], block)
        segment = program.segments[chain["segment"]]
        if sloped != chain["segment"]:
            sloped, slope = chain["segment"], filter_slope(segment)
            ahead = min(chain["run_left"], chain["goal"] - chain["step"], work_limit - chain["work"])
            if not tabled and -slope <= kept["cold"] and ahead > change_price:
                regret = change_price  # no need to learn again what earlier chains have
        stop = min(first + stretch(chain, program, work_limit), BLOCK)
        before = chain["accepted"]
        if program.random_order or has_edge_lists(space) or kept["breach"] > 0 or (heat > 0 and not tabled):
            stop, r, s = step_singly(space, program, chain, best, tabled, first, stop, r, s, work_limit)
        else:
            if tabled:
                stop, r, s, delta = scan_rows(space, program, segment, slope, True, first, stop, r, s)
            else:
                stop, r, s, delta = scan_rows(space, program, segment, slope, False, first, stop, r, s)
            count_steps(chain, stop - first)
            if delta != REJECTED:
                follow_swap(space, tabled, r, s, delta)
                make_swap(space, program, chain, best, r, s, delta)

        steps, accepted = stop - first, chain["accepted"] - before
        heat = min(max(heat + HOT_STRETCH * accepted - steps, -64), 64)
        table_saves = steps - accepted * space.update_price
        regret = max(0, regret - table_saves if tabled else regret + table_saves)
        if regret > change_price and space.update_price < NEVER:
            if not tabled and has_kind_costs(space):
                build_kind_costs(space)
            elif not tabled:
                build_table(space)
            colder = -0.95 * slope  # at this very temperature the two ways may be level
            kept["cold"] = min(kept["cold"], colder) if tabled else max(kept["cold"], colder)
            tabled, placed, regret = not tabled, False, 0
    keep(space, tabled, placed, regret)


@inline
def keep(space: Workspace, tabled: bool, placed: bool, regret: int) -> None:
    kept = space.kept[0]
    kept["tabled"], kept["placed"], kept["regret"] = tabled, placed, regret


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
    """For random order, sparse flows, broken rules, and chains so hot that most of a vector would be wasted."""
    segment = program.segments[chain["segment"]]
    draw, stale = first, False
    is_lazy = not (tabled or program.random_order or has_edge_lists(space)) and space.length == space.width
    while draw < stop:
        if program.random_order:
            r, s = random_pair(at(space.moves, draw) + 0, space.n)
        else:
            if stale and s + 1 == r:
                mirror_row(space, r)
                stale = False
            r, s = next_pair(space, r, s)
        draw += 1
        if at(space.kinds, r) != at(space.kinds, s):
            if tabled:
                delta = delta_by_kind(space, r, s) if has_kind_costs(space) else tabled_delta(space, r, s)
            else:
                delta = delta_by_edges(space, r, s) if has_edge_lists(space) else one_delta(space, r, s)
            if accepts(space, program, segment, delta + penalty_change(space.ties, space.p, r, s), draw - 1):
                count_steps(chain, draw - first)
                if is_lazy:
                    swap_but_column_r(space, r, s)
                    stale = True
                else:
                    follow_swap(space, tabled, r, s, delta)
                make_swap(space, program, chain, best, r, s, delta)
                first, stop = draw, min(stop, draw + work_limit - chain["work"])
    if stale:
        mirror_row(space, r)
    count_steps(chain, draw - first)
    return draw, r, s


@inline
def follow_swap(space: Workspace, tabled: bool, r: int, s: int, delta: int) -> None:
    if tabled and has_kind_costs(space):
        update_kind_costs(space, r, s)
    elif tabled:
        update_table(space, r, s, delta)
    elif not has_edge_lists(space):
        swap_distances(space, r, s)


@inline
def make_swap(
    space: Workspace, program: Program, chain: Any, best: np.ndarray, r: int, s: int, delta: int
) -> None:
    penalty = penalty_change(space.ties, space.p, r, s)
    space.kept[0]["breach"] += penalty
    place_of_r = at(space.p, r)
    put(space.p, r, at(space.p, s))
    put(space.p, s, place_of_r)
    count_acceptance(chain, program, delta + penalty)
    keep_best(chain, space.p, best)


@inline
def draw_block(space: Workspace, program: Program, chain: int, step: int) -> None:
    fill_block(
        space.draws, LANES, LANES + BLOCK, space.counting, program.seed, chain, ACCEPT_STREAM, step >> 3
    )
    if program.random_order:
        fill_block(space.moves, 0, BLOCK, space.counting, program.seed, chain, MOVE_STREAM, step >> 2)


@inline
def equal(first: np.ndarray, second: np.ndarray) -> bool:
    differences = 0
    for i in range(len(first)):
        differences += first[i] != second[i]
    return differences == 0


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]

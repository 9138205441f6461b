"""The tuned chain: the reference's steps, decided a stretch at a time.

A chain computes deltas directly while it is hot and keeps a table of them while it is cold. Both ways give
the same bits, so it changes over whenever the other would by now have paid for the change.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import inline, kernel
from manychain.chains.draws import ACCEPT_STREAM, MOVE_STREAM
from manychain.chains.program import Program
from manychain.chains.rules import (
    count_acceptance,
    count_steps,
    follow_program,
    is_running,
    keep_best,
    stretch,
)
from manychain.chains.state import Chains
from manychain.chains.swaps import cyclic_pair, shuffle
from manychain.cpu.blocks import fill_block, filter_slope
from manychain.cpu.direct import cost, place_distances, slot, swap_distances
from manychain.cpu.scan import scan_cyclic, scan_random
from manychain.cpu.table import build_table, update_table
from manychain.cpu.vectors import at, put
from manychain.cpu.workspace import BLOCK, LANES, NEVER, Workspace


@kernel
def advance(space: Workspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    p = space.p[: space.n]
    for member in group:
        # Neighbouring chains share cache lines, so a thread works on its own copy.
        space.record[0] = chains.records[member]
        copy(chains.current[member], p)
        run_chain(space, program, space.record[0], chains.best[member], work_limit)
        chains.records[member] = space.record[0]
        copy(p, chains.current[member])


@inline
def run_chain(space: Workspace, program: Program, chain: Any, best: np.ndarray, work_limit: int) -> None:
    pairs = space.n * (space.n - 1) // 2
    r, s = cyclic_pair(chain["step"] + pairs - 1, space.n)
    tabled, placed, regret = False, False, 0
    block = sloped = -1
    slope = np.float32(0)
    while is_running(chain, work_limit):
        restarts = follow_program(chain, program)
        if restarts:
            if not chain["given"]:
                shuffle(space.p[: space.n], program.seed, chain["index"], chain["step"])
            tabled, placed, regret, chain["given"] = False, False, 0, 0
        if not (tabled or placed):
            place_distances(space)
            placed = True
        if restarts:
            chain["cost"] = cost(space)
            keep_best(chain, space.p, best)

        first = chain["step"] & (BLOCK - 1)
        if block != chain["step"] - first:
            block = chain["step"] - first
            draw_block(space, program, chain["index"], block)
        segment = program.segments[chain["segment"]]
        if sloped != chain["segment"]:
            sloped, slope = chain["segment"], filter_slope(segment)
        count = min(stretch(chain, program, work_limit), BLOCK - first)
        if program.random_order:
            steps, accepted, r, s = scan_random(space, program, segment, tabled, first, count)
        else:
            steps, accepted, r, s = scan_cyclic(space, program, segment, slope, tabled, first, count, r, s)
        count_steps(chain, steps)
        if accepted:
            count_acceptance(chain, program, apply_swap(space, tabled, r, s))
            keep_best(chain, space.p, best)

        table_saves = steps - (space.update_price if accepted else 0)
        regret = max(0, regret - table_saves if tabled else regret + table_saves)
        if regret > 2 * pairs and space.update_price < NEVER:
            if not tabled:
                build_table(space)
            tabled, placed, regret = not tabled, False, 0


@inline
def apply_swap(space: Workspace, tabled: bool, r: int, s: int) -> int:
    delta = np.int64(at(space.table, slot(space, r, s)))
    if tabled:
        update_table(space, r, s, delta)
    else:
        swap_distances(space, r, s)
    place_of_r = at(space.p, r)
    put(space.p, r, at(space.p, s))
    put(space.p, s, place_of_r)
    return delta  # type: ignore[return-value]


@inline
def draw_block(space: Workspace, program: Program, chain: int, step: int) -> None:
    fill_block(
        space.draws, LANES, LANES + BLOCK, space.counting, program.seed, chain, ACCEPT_STREAM, step >> 3
    )
    if program.random_order:
        fill_block(space.moves, 0, BLOCK, space.counting, program.seed, chain, MOVE_STREAM, step >> 2)


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]

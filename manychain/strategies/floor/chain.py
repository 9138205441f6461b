"""One chain. Its state is a layout, and then the price that it puts on rooms that are too narrow.

A chain may pass through such layouts, and judges a move at that price. In its cost they rank behind all others.
"""

from typing import Any

import numpy as np

from manychain.chains.compiling import portable_part
from manychain.chains.draws import move_words, start_draw
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.problems.floors.slicing import CUTS
from manychain.strategies.floor.geometry import at, cut_up, drafted_cost
from manychain.strategies.floor.moves import NO_MOVE, edit, roll
from manychain.strategies.floor.tables import CELLS, COST, SHORTFALL, VERDICT, FloorTables, Scratch, views

COST_BITS = 52  # those above tell how far the shapes are from being kept
PRICE_SHIFT = 6  # a state's price has so many bits fewer than a weight
REFUSED = 2**62
PRICING_STEPS = 16
RISES, QUICKEST, SLOWEST = (
    256,
    16,
    8192,
)  # a rise is one part in a run's steps over the first, within the others
FIRM_RUN, LONGEST_SOFTENING = 100_000, 700_000  # steps
LOWEST_PRICE, HIGHEST_PRICE = 256, 64  # times less and times more than the usual one


@portable_part
def start(tables: FloorTables, state: Any, cells: Any, seed: Any, chain: int, step: int) -> None:
    for cell in range(len(state)):
        state[cell] = tables.first[cell]
    positions, count = views(tables, cells).positions, 0
    for node in range(2 * len(positions) - 1):
        if state[node] >= CUTS:
            positions[count] = node
            other = positions[roll(start_draw(seed, chain, step, count), count + 1)[0]]
            state[node], state[other] = state[other], state[node]
            count += 1


@portable_part
def prepare(tables: FloorTables, state: Any, cells: Any) -> None:
    scratch = views(tables, cells)
    n, kept = len(tables.least_sides), scratch.kept
    for cell in range(len(cells)):
        cells[cell] = 0
    kept.boxes[2], kept.boxes[3] = tables.width, tables.height
    for point in range(len(tables.points)):
        kept.xs[n + point], kept.ys[n + point] = tables.points[point, 0], tables.points[point, 1]
    _copy(state, scratch.draft)
    scratch.drafted.totals[SHORTFALL] = cut_up(tables, scratch, 0, 2 * n - 1)
    scratch.drafted.totals[COST] = drafted_cost(tables, scratch, 0, True)
    _keep(scratch, 0, 2 * n - 1)


@portable_part
def cost(tables: FloorTables, state: Any, cells: Any) -> int:
    prepare(tables, state, cells)
    return _ranked(views(tables, cells).kept.totals)


@portable_part
def propose(tables: FloorTables, state: Any, cells: Any, program: Program, chain: int, step: int) -> int:
    scratch = views(tables, cells)
    if step % PRICING_STEPS == 0:
        is_kept, last = scratch.kept.totals[SHORTFALL] == 0, len(state) - 1
        price = _adapted(tables, state[last], is_kept, program.runs[0]["steps"])
        state[last] = scratch.draft[last] = price
    changing = (
        len(state) if tables.largest_transfer > 0 else len(scratch.parents) - 1
    )  # else only the nodes do
    _copy(state[:changing], scratch.draft)
    return edit(tables, state, scratch, move_words(program.seed, chain, step))


@portable_part
def allows(tables: FloorTables, state: Any, top: int) -> bool:
    return top != NO_MOVE


@portable_part
def delta(tables: FloorTables, state: Any, cells: Any, top: int) -> int:
    scratch = views(tables, cells)
    kept, drafted = scratch.kept.totals, scratch.drafted.totals
    rise = cut_up(tables, scratch, top, scratch.kept.ends[at(top)])
    penalty = rise * (np.int64(state[len(state) - 1]) << PRICE_SHIFT)
    if penalty > tables.hopeless:
        drafted[VERDICT] = REFUSED
        return 0
    drafted[SHORTFALL], drafted[COST] = (
        kept[SHORTFALL] + rise,
        drafted_cost(tables, scratch, kept[COST], False),
    )
    drafted[VERDICT] = drafted[COST] - kept[COST] + penalty
    return _ranked(drafted) - _ranked(kept)


@portable_part
def judged(tables: FloorTables, state: Any, cells: Any, top: int, change: int, segment: int) -> int:
    return views(tables, cells).drafted.totals[VERDICT]


@portable_part
def apply(tables: FloorTables, state: Any, cells: Any, top: int) -> None:
    scratch = views(tables, cells)
    _copy(scratch.draft, state)
    _keep(scratch, top, scratch.kept.ends[at(top)])


@portable_part
def _adapted(tables: FloorTables, price: int, is_kept: bool, run_steps: int) -> int:
    """The price rises while a shape is broken, and else falls.

    In a short run the two balance, so that shapes are kept half of the time. A long one can afford to keep them
    only now and then, which leaves the cuts free to move.
    """
    rise = price // min(max(run_steps // RISES, QUICKEST), SLOWEST) + 1
    length = min(max(run_steps, FIRM_RUN), LONGEST_SOFTENING)
    price += -(rise * length * length // FIRM_RUN**2) if is_kept else rise
    return min(max(price, tables.usual_penalty // LOWEST_PRICE), tables.usual_penalty * HIGHEST_PRICE)


@portable_part
def _ranked(totals: Any) -> int:
    rank = min((totals[SHORTFALL] + 0x3FFF) >> 14, 1000)
    return totals[COST] + (rank << COST_BITS)


@portable_part
def _keep(scratch: Scratch, top: int, end: int) -> None:
    kept, drafted = scratch.kept, scratch.drafted
    _copy(drafted.ends[top:end], kept.ends[top:end])
    _copy(drafted.boxes[4 * top : 4 * end], kept.boxes[4 * top : 4 * end])
    _copy(drafted.areas[top:end], kept.areas[top:end])
    _copy(drafted.xs, kept.xs)
    _copy(drafted.ys, kept.ys)
    kept.totals[COST], kept.totals[SHORTFALL] = drafted.totals[COST], drafted.totals[SHORTFALL]
    for index in range(drafted.totals[CELLS] - 1):
        cut = scratch.cuts[at(index)]
        scratch.parents[at(cut + 1)] = scratch.parents[at(kept.ends[at(cut + 1)])] = cut
    for index in range(drafted.totals[CELLS]):
        node = scratch.cells[at(index)]
        department = at(scratch.draft[at(node)] - CUTS)
        scratch.positions[department], kept.shortfalls[department] = node, drafted.shortfalls[department]


@portable_part
def _copy(source: Any, target: Any) -> None:
    for cell in range(len(source)):
        target[cell] = source[cell]


FLOOR = Mechanics(start, cost, propose, delta, apply, allows, prepare, judged=judged)

"""The chain of a floor, as a model of the chain loop in manychain/chains/models/loop.py.

A state is a layout, followed by the *price* that the chain puts on a unit of shortfall. A chain may pass through
layouts with rooms that are too narrow. It judges a move by the change in cost plus the *penalty*, which is the
price times the change in shortfall. In the cost that it records, such layouts rank behind all others.

A layout is a tree of cuts with a department at each leaf. A *part* is a subtree, and a move is named by `top`,
the first node of the part that it changes. The *draft* is the proposed state. A *shortfall* is the length by
which a department's rectangle, its *cell*, is too narrow.

An argument named `cells` is something else: the chain's scratch as a flat array. `views` divides it into named
arrays, with the geometry of the state in `kept`, and that of the draft in `drafted`. See tables.py.
`at` casts an index to unsigned, which spares numba a test of its sign.

tests/problems/floors/test_floor.py checks the costs and shapes against the rectangles, and `manychain verify`
compares the back ends.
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

COST_BITS = 52  # The bits of a recorded cost above these rank the layout's shortfall.
PRICE_SHIFT = 6  # A state holds its price shifted right by so many bits.
REFUSED = 2**62  # a verdict that no temperature accepts
PRICING_STEPS = 16  # the steps between two changes of the price
# The price rises by one part in (a run's steps / RISES). That divisor is kept between QUICKEST and SLOWEST.
RISES, QUICKEST, SLOWEST = 256, 16, 8192
FIRM_RUN = 100_000  # In a run of up to so many steps, the price falls as fast as it rises.
LONGEST_SOFTENING = 700_000  # In longer runs it falls ever faster, up to runs of so many steps.
LOWEST_PRICE = 256  # The price is at least the usual one divided by this.
HIGHEST_PRICE = 64  # The price is at most the usual one times this.


@portable_part
def start(tables: FloorTables, state: Any, cells: Any, seed: Any, chain: int, step: int) -> None:
    """Fill the state with the cuts of `tables.first`, and its departments in a random order."""
    for cell in range(len(state)):
        state[cell] = tables.first[cell]
    # A Fisher–Yates shuffle of the leaves, whose positions are collected on the way.
    positions, count = views(tables, cells).positions, 0
    for node in range(2 * len(positions) - 1):
        if state[node] >= CUTS:
            positions[count] = node
            other = positions[roll(start_draw(seed, chain, step, count), count + 1)[0]]
            state[node], state[other] = state[other], state[node]
            count += 1


@portable_part
def prepare(tables: FloorTables, state: Any, cells: Any) -> None:
    """Rebuild the whole scratch from the state."""
    scratch = views(tables, cells)
    n, kept = len(tables.least_sides), scratch.kept
    for cell in range(len(cells)):
        cells[cell] = 0
    kept.boxes[2], kept.boxes[3] = tables.width, tables.height
    for point in range(len(tables.points)):
        kept.xs[n + point], kept.ys[n + point] = tables.points[point, 0], tables.points[point, 1]
    _copy(state, scratch.draft)
    # `cut_up` lays out these nodes of the draft, and returns the rise in shortfall, here from 0.
    scratch.drafted.totals[SHORTFALL] = cut_up(tables, scratch, 0, 2 * n - 1)
    # True counts the cost afresh, so the 0 for the old cost is not read.
    scratch.drafted.totals[COST] = drafted_cost(tables, scratch, 0, True)
    _keep(scratch, 0, 2 * n - 1)


@portable_part
def cost(tables: FloorTables, state: Any, cells: Any) -> int:
    prepare(tables, state, cells)
    return _ranked(views(tables, cells).kept.totals)


@portable_part
def propose(tables: FloorTables, state: Any, cells: Any, program: Program, chain: int, step: int) -> int:
    """Adapt the price if that is due, and draft a random move. Return its `top`, or NO_MOVE."""
    scratch = views(tables, cells)
    if step % PRICING_STEPS == 0:
        is_kept, last = scratch.kept.totals[SHORTFALL] == 0, len(state) - 1
        price = _adapted(tables, state[last], is_kept, program.runs[0]["steps"])
        state[last] = scratch.draft[last] = price
    # Without spare floor, a move changes only the nodes.
    changing = len(state) if tables.largest_transfer > 0 else len(scratch.parents) - 1
    _copy(state[:changing], scratch.draft)
    return edit(tables, state, scratch, move_words(program.seed, chain, step))


@portable_part
def allows(tables: FloorTables, state: Any, top: int) -> bool:
    return top != NO_MOVE


@portable_part
def delta(tables: FloorTables, state: Any, cells: Any, top: int) -> int:
    """Lay the draft out, and return the change of the recorded cost. Leave the move's verdict for `judged`.

    A hopeless move gets the verdict REFUSED, and its cost is not counted.
    """
    scratch = views(tables, cells)
    kept, drafted = scratch.kept.totals, scratch.drafted.totals
    rise = cut_up(tables, scratch, top, scratch.kept.ends[at(top)])
    penalty = rise * (np.int64(state[len(state) - 1]) << PRICE_SHIFT)
    if penalty > tables.hopeless:
        drafted[VERDICT] = REFUSED
        return 0
    # False lets `drafted_cost` update the state's cost, where that is quicker than counting afresh.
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
    """Return the next price, which falls if no cell is too narrow (`is_kept`), and rises otherwise.

    In a short run the two changes balance, so that all rooms fit half of the time. In a long run they need fit
    only occasionally, which leaves the cuts free to move.
    """
    rise = price // min(max(run_steps // RISES, QUICKEST), SLOWEST) + 1
    length = min(max(run_steps, FIRM_RUN), LONGEST_SOFTENING)
    price += -(rise * length * length // FIRM_RUN**2) if is_kept else rise
    return min(max(price, tables.usual_penalty // LOWEST_PRICE), tables.usual_penalty * HIGHEST_PRICE)


@portable_part
def _ranked(totals: Any) -> int:
    """Return the cost that a chain records: that of the flows, with the rank of the shortfall above COST_BITS."""
    # The rank is the shortfall over 2¹⁴, rounded up. Its cap keeps the result below 2⁶².
    rank = min((totals[SHORTFALL] + 0x3FFF) >> 14, 1000)
    return totals[COST] + (rank << COST_BITS)


@portable_part
def _keep(scratch: Scratch, top: int, end: int) -> None:
    """Make the draft's geometry that of the state, for the nodes from `top` up to `end`."""
    kept, drafted = scratch.kept, scratch.drafted
    _copy(drafted.ends[top:end], kept.ends[top:end])
    _copy(drafted.boxes[4 * top : 4 * end], kept.boxes[4 * top : 4 * end])
    _copy(drafted.areas[top:end], kept.areas[top:end])
    _copy(drafted.xs, kept.xs)
    _copy(drafted.ys, kept.ys)
    kept.totals[COST], kept.totals[SHORTFALL] = drafted.totals[COST], drafted.totals[SHORTFALL]
    # A part has one cut fewer than cells. A cut's two children are the next node, and the one after its part.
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

"""The kernel that anneals LANES chains in lockstep, one in each vector lane, without a table of deltas.

It suits hot chains, which accept many swaps. All lanes propose the same pair of items (r, s), in the cyclic order
(1,0), (2,0), (2,1), (3,0), … A tick is one such step of all lanes. A chain that takes a lane sleeps until its own
next pair comes round. It leaves when it must stop, or has cooled so far that it is faster by itself.

- `taken`, `awake` and `chosen` have a bit for each lane that holds a chain, is stepping, or accepts the swap.
- A stretch is a lane's ticks until it is due for attention, such as a new temperature, a restart or fresh random
  numbers. During a stretch its counts are kept in vectors, and `settle` then enters them in the chain's record.
- A lane's books say which chain it holds, its temperature, and when its stretch began and is due.
- Ties are rules on pairs of items, enforced by penalties that the vectors of deltas leave out: see cpu/ties.py.
  A chain's breach is by how much its penalties exceed their least.
- A slope is a temperature times a negative constant, and `heat_of` gives its absolute value: see cpu/blocks.py.
- Work is a chain's budget: 1 for a step, and fixed amounts more for an acceptance and a restart.

`space.wide` is a scratch row for a tick's deltas. cpu/workspace.py describes it and the fields of `lanes`, and
manychain/chains/state.py those of a chain's record.

The kernel must give the bits of cpu_ref/chain.py, which tests/cpu/test_cpu_equals_reference.py checks.
"""

from typing import Any

import numpy as np

from manychain.chains.acceptance import threshold
from manychain.chains.compiling import inline, part, plain_kernel
from manychain.chains.draws import ACCEPT_STREAM
from manychain.chains.packing import only_if
from manychain.chains.program import FOREVER, Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import (
    count_steps,
    follow_program,
    is_running,
    keep_best,
    stretch,
)
from manychain.chains.swaps import shuffle
from manychain.cpu.blocks import fill_block, filter_slope, heat_of, sure_and_possible
from manychain.cpu.scan import next_pair
from manychain.cpu.ties import are_tied, penalties, penalty_change
from manychain.cpu.vectors import (
    at,
    blend,
    count_bits,
    lanes_at_most,
    load,
    lowest_bit,
    nonzero_lanes,
    put,
    store,
    widen,
)
from manychain.cpu.ways import hot
from manychain.cpu.workspace import LANE_DRAWS, LANES, Lanes, Workspace

FEWEST = 7  # the fewest chains in lockstep; fewer are faster one after the other
WINDOW = 4096  # the steps over which a chain's rate of acceptance is judged
TICKS = 2**15 - 1  # a mask for the bits of a tick that fit a lane's int16; a stretch is far shorter
# Chains stay out of lockstep until their temperature is this many times that of one that left as too cold.
MARGIN = 1.1


@part
def is_waiting(lanes: Lanes, program: Program, chain: Any, work_limit: int) -> bool:
    """Return whether the chain has steps to make, and is hot enough for a lane."""
    return is_running(chain, work_limit) and heat_of(program, chain) > lanes.too_cold[0]


@plain_kernel
def run_in_lockstep(
    space: Workspace, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> bool:
    """Advance the group's hot chains for as long as they fill enough lanes. Return False if they never did."""
    lanes, waiting = space.lanes, 0
    for member in group:
        waiting += is_waiting(lanes, program, chains.records[member], work_limit)
    if waiting < FEWEST:
        return False
    # `turn` is the position in `group` of the next chain to be offered a lane.
    pairs, tick, turn, taken, awake, r, s = space.n * (space.n - 1) // 2, 0, 0, 0, 0, 1, 0
    while True:
        # 1. Settle the stretches that end now, release the chains that are done or cold, and refill free lanes.
        for lane in range(LANES):
            books, bit = lanes.books[lane], 1 << lane
            if awake & bit and books["due"] == tick:
                settle(lanes, program, lane, tick)
                if not is_running(lanes.records[lane], work_limit) or has_cooled(lanes, lane):
                    leave(lanes, lane, chains)
                    taken, awake = taken ^ bit, awake ^ bit
            while not taken & bit and turn < len(group):
                chain = chains.records[group[turn]]
                if is_waiting(lanes, program, chain, work_limit):
                    enter(lanes, lane, chains, group[turn])
                    # A chain's next pair is number step % pairs, so sleep until the ticks reach that pair.
                    books["due"], taken = tick + (chain["step"] - tick) % pairs, taken | bit
                turn += 1
        if count_bits(taken) < FEWEST:
            break
        # 2. Begin a stretch in each lane that is due, which wakes a sleeper. Find the next tick that is due.
        due = FOREVER
        for lane in range(LANES):
            if taken >> lane & 1:
                if lanes.books[lane]["due"] == tick:
                    begin_stretch(
                        space, lanes, program, chains, lane, tick, r, not awake >> lane & 1, work_limit
                    )
                    awake |= 1 << lane
                due = min(due, lanes.books[lane]["due"])
        # 3. Step all lanes that are awake until then.
        r, s = run_ticks(space, lanes, program, chains, awake, tick, due, r, s)
        tick = due
    # Too few chains are left, so hand them back. A sleeper has not changed, and needs no copying.
    for lane in range(LANES):
        if awake >> lane & 1:
            settle(lanes, program, lane, tick)
            leave(lanes, lane, chains)
    return tick > 0


@inline
def run_ticks(
    space: Workspace,
    lanes: Lanes,
    program: Program,
    chains: Chains,
    awake: int,
    tick: int,
    due: int,
    r: int,
    s: int,
) -> tuple[int, int]:
    """Step the lanes that are awake from `tick` until `due`, when some lane needs attention.

    (r, s) is the pair of the first tick. Return the pair of the tick `due`.
    """
    is_left = False  # whether the last swap has left this tick's deltas in `wide`
    while tick < due:
        # The draws lie in a ring of LANE_DRAWS ticks, with one for each lane in a row.
        row = (tick & (LANE_DRAWS - 1)) * LANES
        tick += 1
        has_deltas, is_left = is_left, False
        # Two items of one kind are interchangeable, and are never swapped.
        if awake and at(space.kinds, r) != at(space.kinds, s):
            deltas = load(space.wide, 0, LANES) if has_deltas else hot.deltas_of_lanes(space, lanes, r, s)
            chosen = accepting(space, lanes, program, deltas, row, awake)
            if are_tied(space.ties, r, s):
                chosen = with_ties(space, lanes, program, r, s, row, chosen, awake)
                deltas = load(space.wide, 0, LANES)
            if chosen:
                swap_places(lanes, r, s, chosen)
                is_left = hot.swap_in_lanes(space, lanes, r, s, chosen)
                keep_bests(lanes, chains, tally(lanes, deltas, chosen, tick), tick)
        following, s = next_pair(space, r, s)
        if s == 0:
            hot.change_row(space, lanes, r, following)
        r = following
    return r, s


@inline
def accepting(space: Workspace, lanes: Lanes, program: Program, deltas: Any, row: int, awake: int) -> int:
    """Return a bit for each lane that accepts its delta, ties aside, and leave the deltas in `wide`.

    A lane accepts if delta ≤ T·(−ln u), for its temperature T and uniform draw u. Two bounds in floats decide
    most lanes, and the exact test in integers the rest. `row` is where the tick's draws start.
    """
    draws, slopes = load(lanes.draws, row, LANES), load(lanes.slopes, 0, LANES)
    sure, possible = sure_and_possible(deltas, draws, slopes)
    chosen, doubtful = awake & sure, awake & (possible ^ sure)
    store(space.wide, 0, deltas)
    while doubtful:
        lane = lowest_bit(doubtful)
        doubtful &= doubtful - 1
        most = threshold(lanes.books[lane], at(program.neg_log, at(lanes.draws, row + lane)))
        chosen |= np.int64(at(space.wide, lane) <= most) << lane
    return chosen


@only_if("has_ties")
def with_ties(
    space: Workspace, lanes: Lanes, program: Program, r: int, s: int, row: int, chosen: int, awake: int
) -> int:
    """Return a bit for each lane that accepts once the ties' penalties count.

    The deltas come from `wide`. A lane that accepts a change of penalty is left there with only the sign of its
    whole delta, and the rest goes straight into its cost.
    """
    # Without a breach the penalties cannot fall, so a swap that is rejected already stays rejected.
    doubtful = chosen | (awake & nonzero_lanes(load(lanes.breaches, 0, LANES)))
    while doubtful:
        lane = lowest_bit(doubtful)
        doubtful &= doubtful - 1
        penalty = penalty_change(space.ties, lanes.p[:, lane], r, s)
        if penalty == 0:
            continue
        whole = at(space.wide, lane) + penalty
        chosen &= ~(1 << lane)
        if whole <= threshold(lanes.books[lane], at(program.neg_log, at(lanes.draws, row + lane))):
            chosen |= 1 << lane
            # A penalty may not fit the type of deltas, and `tally` needs only the sign.
            sign = max(-1, min(whole, 1))
            put(space.wide, lane, sign)
            lanes.costs[lane] += whole - sign
            lanes.breaches[lane] += penalty
    return chosen


@inline
def swap_places(lanes: Lanes, r: int, s: int, chosen: int) -> None:
    of_r, of_s = load(lanes.p, r * LANES, LANES), load(lanes.p, s * LANES, LANES)
    store(lanes.p, r * LANES, blend(of_r, of_s, chosen))
    store(lanes.p, s * LANES, blend(of_s, of_r, chosen))


@inline
def keep_bests(lanes: Lanes, chains: Chains, improved: int, tick: int) -> None:
    """Keep the permutation of each lane whose bit is set in `improved` as its chain's best."""
    while improved:
        lane = lowest_bit(improved)
        improved &= improved - 1
        lanes.records[lane]["cost"] = lanes.best_costs[lane] = lanes.costs[lane]
        books = lanes.books[lane]
        keep_best(lanes.records[lane], lanes.p[:, lane], chains.best[books["member"]], tick - books["begun"])


@inline
def tally(lanes: Lanes, deltas: Any, chosen: int, tick: int) -> int:
    """Count an acceptance in each chosen lane, and return a bit for each that has a new best.

    This is `count_acceptance` of manychain/chains/stepping.py in vectors. `blend(a, b, bits)` takes b in the
    lanes whose bits are set, and `x & 0` is a vector of zeros of x's type.
    """
    accepted, uphill = load(lanes.accepted, 0, LANES), load(lanes.uphill, 0, LANES)
    store(lanes.accepted, 0, blend(accepted, accepted + 1, chosen))
    changes = blend(deltas & 0, deltas, chosen)
    store(lanes.uphill, 0, blend(uphill + 1, uphill, lanes_at_most(changes, changes & 0)))
    changed = load(lanes.changed, 0, LANES)
    store(lanes.changed, 0, blend(changed, (changed & 0) + (tick & TICKS), nonzero_lanes(changes)))
    costs = load(lanes.costs, 0, LANES) + widen(changes, lanes.costs)
    store(lanes.costs, 0, costs)
    return chosen & ~lanes_at_most(load(lanes.best_costs, 0, LANES), costs)


@inline
def begin_stretch(
    space: Workspace,
    lanes: Lanes,
    program: Program,
    chains: Chains,
    lane: int,
    tick: int,
    r: int,
    wakes: bool,
    work_limit: int,
) -> None:
    """Set up a lane's next stretch: any restart, its temperature, its draws, and the tick at which it is due.

    `wakes` is true for the first stretch after the chain took the lane.
    """
    chain, books = lanes.records[lane], lanes.books[lane]
    take_sample(chain, program, chains.samples[books["member"]])
    restarts = follow_program(chain, program)
    # A restart draws a random permutation, unless the chain has been given one to start from.
    if restarts and not chain["given"]:
        shuffle(lanes.p[:, lane], program.seed, chain["index"], chain["step"])
    if restarts or wakes:
        cost = hot.load_lane(space, lanes, lane, r, restarts)
        penalty = penalties(space.ties, lanes.p[:, lane])
        lanes.breaches[lane] = penalty - space.ties.least
        if restarts:
            chain["cost"], chain["given"] = cost + penalty, 0
            keep_best(chain, lanes.p[:, lane], chains.best[books["member"]])
    segment = program.segments[chain["segment"]]
    books["mantissa"], books["shift"] = segment["mantissa"], segment["shift"]
    lanes.slopes[lane] = filter_slope(segment)
    # End the stretch no later than the chain's present block of LANE_DRAWS draws, in which it stands at `first`.
    first = chain["step"] & (LANE_DRAWS - 1)
    # This many steps all begin below the work limit, even if all are accepted.
    affordable = 1 + max(0, work_limit - chain["work"] - 1) // (1 + program.accept_work)
    steps = min(stretch(chain, program, work_limit), LANE_DRAWS - first, affordable)
    # Make that block, and copy the stretch's draws into the ring. One Philox counter gives 8 draws, hence `>> 3`.
    block = (chain["step"] - first) >> 3
    fill_block(space.draws, 0, LANE_DRAWS, space.counting, program.seed, chain["index"], ACCEPT_STREAM, block)
    for step in range(steps):
        put(lanes.draws, ((tick + step) & (LANE_DRAWS - 1)) * LANES + lane, at(space.draws, first + step))
    books["begun"], books["due"] = tick, tick + steps
    lanes.costs[lane], lanes.best_costs[lane] = chain["cost"], chain["best_cost"]
    lanes.changed[lane] = -1


@part
def settle(lanes: Lanes, program: Program, lane: int, tick: int) -> None:
    """Bring the record of a lane's chain up to date with the steps and acceptances before `tick`."""
    chain = lanes.records[lane]
    count_steps(chain, tick - lanes.books[lane]["begun"])
    chain["cost"] = lanes.costs[lane]
    chain["accepted"] += lanes.accepted[lane]
    chain["uphill"] += lanes.uphill[lane]
    chain["work"] += lanes.accepted[lane] * program.accept_work
    lanes.books[lane]["begun"], lanes.accepted[lane], lanes.uphill[lane] = tick, 0, 0
    # `quiet` counts the steps since the cost last changed. Too many of them cause a restart.
    if lanes.changed[lane] >= 0:
        chain["quiet"] = (tick - lanes.changed[lane]) & TICKS


@inline
def has_cooled(lanes: Lanes, lane: int) -> bool:
    """Return whether the lane's chain has accepted too seldom over its last window to stay in lockstep.

    That is less than once in `lanes.coldest` steps. If so, raise `too_cold`, so that chains at its temperature
    stay out. Slopes are negative, hence the minus sign.
    """
    chain, books = lanes.records[lane], lanes.books[lane]
    if chain["step"] - books["step"] < WINDOW:
        return False
    if (chain["accepted"] - books["accepted"]) * lanes.coldest < WINDOW:
        lanes.too_cold[0] = max(lanes.too_cold[0], -MARGIN * lanes.slopes[lane])
        return True
    books["step"], books["accepted"] = chain["step"], chain["accepted"]
    return False


@part
def enter(lanes: Lanes, lane: int, chains: Chains, member: int) -> None:
    """Copy a chain's record and permutation into a lane."""
    lanes.records[lane] = chains.records[member]
    chain, books = lanes.records[lane], lanes.books[lane]
    books["member"], books["step"], books["accepted"] = member, chain["step"], chain["accepted"]
    for item in range(len(lanes.p)):
        lanes.p[item, lane] = chains.current[member, item]


@part
def leave(lanes: Lanes, lane: int, chains: Chains) -> None:
    """Copy a lane's record and permutation back to its chain."""
    member = lanes.books[lane]["member"]
    chains.records[member] = lanes.records[lane]
    for item in range(len(lanes.p)):
        chains.current[member, item] = lanes.p[item, lane]

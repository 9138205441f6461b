"""Start, change and record the state of a chain of guided moves.

A state `p` holds the place of each item. Where places are shared, it goes on with the item that last came to each
place. If that item is still there, it is the one to trade with. `held` is what each place holds: its item, or its
load where places are shared.

Items take turns. Each proposes to trade with the item at another place, or to join the items there. A chain notes
its best only at the end of a stage, since a copy takes O(n). `manychain verify` checks that every back end
reaches the same states as `cpu_ref/sparse.py`.

A *stage*, or segment, is the steps at one temperature, and a *run* the steps from one restart to the next. Places
are *shared* if they have capacities. `level.py` defines `Level` and `Move`, and `manychain/chains/state.py` the
record `chain`. `len(level.is_special)` is the number of items. `level.room.sizes` and `level.room.capacities`
are empty unless places are shared.
"""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.program import Program
from manychain.chains.stepping import keep_best
from manychain.chains.swaps import shuffle
from manychain.strategies.sparse.chain.costs import cost
from manychain.strategies.sparse.chain.level import NOBODY, Level, Move
from manychain.strategies.sparse.chain.rules import may_be_best, moved_load


@portable_part
def start(level: Level, p: Any, held: Any, seed: Any, chain: int, step: int) -> None:
    """Fill `p` with a random state. Shared places get equal numbers of items, whatever their capacities."""
    shuffle(p[: len(level.is_special)], seed, chain, step)
    for item in range(len(level.room.sizes)):
        p[item] %= len(level.room.capacities)
    for place in range(len(level.room.capacities)):
        p[len(level.is_special) + place] = 0


@portable_part
def find_held(level: Level, p: Any, held: Any) -> None:
    """Fill `held` with each place's item, or with its load where places are shared."""
    for place in range(len(level.room.capacities)):
        held[place] = 0
    for item in range(len(level.is_special)):
        if len(level.room.sizes):
            held[p[item]] += level.room.sizes[item]
        else:
            held[p[item]] = item


@portable_part
def restart(level: Level, program: Program, chain: Any, p: Any, held: Any) -> None:
    """Begin a run from the state that the chain was given, or else from a random one, and count its cost."""
    if not chain["given"]:
        start(level, p, held, program.seed, chain["index"], chain["step"])
        find_held(level, p, held)
    chain["given"] = 0
    chain["cost"] = cost(level, p)


@portable_part
def apply(level: Level, p: Any, held: Any, move: Move) -> None:
    """Put item r at `place`. Item s, unless it is NOBODY, takes the old place of r."""
    r, place, s = move
    old = p[r]
    p[r] = place
    if s != NOBODY:
        p[s] = old
    if len(level.room.sizes):
        held[place] += moved_load(level.room, move)
        held[old] -= moved_load(level.room, move)
        p[len(level.is_special) + place] = r
        if s != NOBODY:
            p[len(level.is_special) + old] = s
    else:
        held[place], held[old] = r, s


@portable_part
def is_looked_at(chain: Any) -> bool:
    """Return whether the chain is due to compare itself with its best, as a stage, a run or its budget ends."""
    return chain["segment_left"] == 0 or chain["run_left"] == 0 or chain["step"] == chain["goal"]


@portable_part
def keep_if_best(level: Level, chain: Any, p: Any, best: Any, held: Any) -> None:
    if chain["cost"] < chain["best_cost"] and may_be_best(level, p, held):
        keep_best(chain, p, best)

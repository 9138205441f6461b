"""Guided swaps as a model of the chain loop. Its data is the program's level, and its scratch the holders."""

from typing import Any

from numba.extending import register_jitable

from manychain.chains.draws import move_draw
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.chains.swaps import shuffle
from manychain.strategies.sparse.chain import steps as sparse_steps
from manychain.strategies.sparse.chain.level import Level

Swap = tuple[int, int]


@register_jitable
def start(level: Level, p: Any, holders: Any, seed: Any, chain: int, step: int) -> None:
    shuffle(p[: len(level.is_pinned)], seed, chain, step)


@register_jitable
def propose(level: Level, p: Any, holders: Any, program: Program, chain: int, step: int) -> Swap:
    r = step % len(level.is_pinned)
    return r, holders[sparse_steps.new_place(level, p, r, move_draw(program.seed, chain, step))] + 0


@register_jitable
def allows(level: Level, p: Any, swap: Swap) -> bool:
    return sparse_steps.may_swap(level, p, swap[0], swap[1])


@register_jitable
def delta(level: Level, p: Any, holders: Any, swap: Swap) -> int:
    return sparse_steps.delta(level, p, swap[0], swap[1])


@register_jitable
def apply(level: Level, p: Any, holders: Any, swap: Swap) -> None:
    sparse_steps.apply_swap(p, holders, swap[0], swap[1])


SPARSE = Mechanics(
    start,
    sparse_steps.cost,
    propose,
    delta,
    apply,
    allows,
    sparse_steps.find_holders,
    sparse_steps.is_looked_at,
)

"""Guided swaps as a model of the chain loop. Its data is the program's level, and its scratch the holders."""

from typing import Any

from numba.extending import register_jitable

from manychain.chains import guided
from manychain.chains.draws import move_draw
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.chains.swaps import shuffle
from manychain.problems.guided.level import Level

Swap = tuple[int, int]


@register_jitable
def start(level: Level, p: Any, holders: Any, seed: Any, chain: int, step: int) -> None:
    shuffle(p[: len(level.is_pinned)], seed, chain, step)


@register_jitable
def propose(level: Level, p: Any, holders: Any, program: Program, chain: int, step: int) -> Swap:
    r = step % len(level.is_pinned)
    return r, holders[guided.new_place(level, p, r, move_draw(program.seed, chain, step))] + 0


@register_jitable
def allows(level: Level, p: Any, swap: Swap) -> bool:
    return guided.may_swap(level, swap[0], swap[1])


@register_jitable
def delta(level: Level, p: Any, holders: Any, swap: Swap) -> int:
    return guided.delta(level, p, swap[0], swap[1])


@register_jitable
def apply(level: Level, p: Any, holders: Any, swap: Swap) -> None:
    guided.apply_swap(p, holders, swap[0], swap[1])


GUIDED = Mechanics(
    start, guided.cost, propose, delta, apply, allows, guided.find_holders, guided.is_looked_at
)

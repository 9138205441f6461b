"""Walkers keep to the edge of freezing, where unstructured instances give up their best solutions.

After each long hold, a walker that has stayed near its start is warmed a little, and one that has
lost it is cooled.
"""

from typing import Any

from manychain.chains.compiling import part
from manychain.methods.auto.menu import HOLDS
from manychain.methods.auto.records import Walkers, World, copy, keeps_over, note_kinds

STUCK_PERCENT = 35  # of the places, beyond chance, that still have the same item


@part
def end_hold(world: World, walkers: Walkers, walker: int, end: Any, kind_before: Any) -> None:
    start = walkers.states[walker]
    note_kinds(world, start, kind_before)
    is_stuck = keeps_over(world, kind_before, end, STUCK_PERCENT)
    walkers.holds[walker] = min(max(walkers.holds[walker] + (1 if is_stuck else -1), 0), HOLDS - 1)
    copy(end, start)

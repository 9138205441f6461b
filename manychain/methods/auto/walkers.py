"""Walkers keep to the edge of freezing, where unstructured instances give up their best solutions.

After each long hold, a walker that has stayed near its start is warmed a little, and one that has
lost it is cooled.
"""

from typing import Any

from manychain.chains.compiling import part
from manychain.methods.auto.menu import HOLDS
from manychain.methods.auto.records import Walkers, World, copy

STUCK_PERCENT = 35  # of the places, beyond chance, that still have the same item


@part
def end_hold(world: World, walkers: Walkers, walker: int, end: Any, kind_before: Any) -> None:
    start, n = walkers.states[walker], len(end)
    for item in range(n):
        kind_before[start[item]] = world.kinds[item]
    kept = 0
    for item in range(n):
        kept += 1 if kind_before[end[item]] == world.kinds[item] else 0
    is_stuck = 100 * (n * kept - world.kept_by_chance) > STUCK_PERCENT * (n * n - world.kept_by_chance)
    walkers.holds[walker] = min(max(walkers.holds[walker] + (1 if is_stuck else -1), 0), HOLDS - 1)
    copy(end, start)

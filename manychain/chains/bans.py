"""The short memory of a tabu walk: an item may not return to the place that it left, for a few moves.

A chain's row of `memory` is a ring with two entries for each of its last moves, one for each item that moved.
An entry holds the item, the place that it left, and its tenure: for how many moves the ban lasts. 0 is no ban.
Its bits are item | place << 10 | tenure << 20. The ring's length is a power of two, so a mask wraps an index
round. A walk accepts every move, so chain["accepted"] is its number of moves.
"""

from typing import Any

from manychain.chains.compiling import portable_part
from manychain.chains.program import Program

FIELD_BITS = 10  # the bits of an entry's item, and of its place; this limits a walk to 1024 items
SPAN_UNIT = 256  # the units of a program's `span` in one move; the span is the longest tenure
SHORTEST_RING = 16  # the fewest moves that a ring holds, and the most that a GPU's kernel takes


def memory_cells(span: int) -> int:
    """Return the length of a row of `memory` for a program with this span, or 0 if it makes no tabu walk."""
    return 2 * max(SHORTEST_RING, 1 << (longest_tenure(span) - 1).bit_length()) if span else 0


@portable_part
def longest_tenure(span: int) -> int:
    """Return the most moves for which a ban can last."""
    return _tenure(255, span)


@portable_part
def remember(memory: Any, chain: Any, program: Program, draw: int, r: int, s: int, p: Any) -> None:
    """Ban the return of r and s, which are about to trade places. Each of `draw`'s two bytes sets one tenure."""
    slot = 2 * chain["accepted"] & (len(memory) - 1)
    memory[slot] = r | p[r] << FIELD_BITS | _tenure(draw & 255, program.span) << 2 * FIELD_BITS
    memory[slot + 1] = s | p[s] << FIELD_BITS | _tenure(draw >> 8, program.span) << 2 * FIELD_BITS


@portable_part
def recall(memory: Any, chain: Any, number: int) -> tuple[int, int, bool]:
    """Return the item and place of an entry, counted back from the newest, and whether its ban still holds."""
    entry, mask = memory[(2 * chain["accepted"] - 1 - number) & (len(memory) - 1)], (1 << FIELD_BITS) - 1
    # The entry is number >> 1 moves old, and its ban holds while its tenure is greater.
    return entry & mask, entry >> FIELD_BITS & mask, entry >> 2 * FIELD_BITS > number >> 1


@portable_part
def forget(memory: Any) -> None:
    """Lift all bans."""
    for slot in range(len(memory)):
        memory[slot] = 0


@portable_part
def steps_of_a_move(chain: Any, program: Program) -> int:
    """Return how many steps the walk's next move counts as. It never carries the chain past its goal."""
    return min(program.move_steps, chain["goal"] - chain["step"])


@portable_part
def _tenure(byte: int, span: int) -> int:
    """Return a tenure in moves, spread evenly by a random byte from 1 to span / SPAN_UNIT."""
    return 1 + (byte * span >> 16)  # 2¹⁶ is the 256 values of a byte times SPAN_UNIT

"""One pass from coarse to fine: its levels, and the anneal of each."""

import math
from typing import Any

import numpy as np

from manychain.chains import guided
from manychain.chains.compiling import kernel
from manychain.chains.program import Schedule
from manychain.methods.cooling import cool
from manychain.methods.levels.coarsening import paired, restricted
from manychain.methods.levels.habits import Habit
from manychain.problems.guided.level import LINE, Geometry, Level, no_edges

STAGES = 32  # temperatures of an anneal
FROZEN = 0.2  # times a light flow: below this temperature nothing moves uphill
SAMPLE = 50_000  # edges that tell how far flows reach


class Cycle:
    """A pure function of its arguments, so it is never saved."""

    def __init__(
        self, finest: Level, geometries: list[Geometry], words: np.ndarray, best: np.ndarray | None
    ) -> None:
        """Given the `best` state so far, the coarsest level starts from that."""
        self.levels, self.parents, state = [finest], [], best
        for places in geometries[1:]:
            fine = self.levels[-1]
            parents, flow = paired(fine.flow, words[: fine.flow.size], state)
            state = None if state is None else restricted(state, parents)
            self.parents.append(parents)
            self.levels.append(
                Level(flow, places._replace(loops=places.loops[:0]), np.zeros(flow.size, np.bool_))
            )
        self.start = np.arange(self.levels[-1].flow.size) if state is None else state


@kernel
def cost(level: Level, state: Any) -> int:
    return guided.cost(level, state)


def compile_cycles() -> None:
    level = Level(no_edges(2), Geometry(LINE, no_edges(2)), np.zeros(2, np.bool_))
    paired(level.flow, np.arange(2), None)
    cost(level, np.arange(2, dtype=np.int32))


def reach_of(level: Level, state: np.ndarray, habit: Habit) -> int:
    flow = level.flow
    edges = np.arange(0, len(flow.targets), 1 + len(flow.targets) // SAMPLE)
    lengths = abs(state[np.searchsorted(flow.starts, edges, "right") - 1] - state[flow.targets[edges]])
    usual = int(lengths.sum(dtype=np.int64)) // max(1, len(edges))
    return min(15, max(2 * bool(habit.local), usual.bit_length() - habit.shortening))


def anneal(level: Level, depth: int, first_cost: int, heat: float, steps: int, habit: Habit) -> Schedule:
    light, places = _light(level.flow.weights), level.places
    # A poor matching costs next to nothing, but a swap may still gain or lose an edge or two.
    edge = 0.0 if habit.local else light * _light(places.table if len(places.table) else places.near.weights)
    item_cost = max(abs(first_cost) / level.flow.size, 4 * edge, 1.0)
    first = item_cost * heat * habit.warmth * math.prod([habit.warming] * depth)
    last = first / habit.cooling
    if depth == 0:
        last = min(last, max(FROZEN * light, first / habit.freezing))
    return cool("geometric", first, last, steps, STAGES)


def _light(weights: np.ndarray) -> float:
    """The lower quartile of those that are not zero."""
    sample = abs(weights[:: 1 + len(weights) // SAMPLE])
    sample = np.sort(sample[sample > 0])
    return float(sample[len(sample) // 4]) if len(sample) else 1.0


def with_pins(level: Level, state: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """The state with each pinned item at its place. Those that were there take the places left free."""
    pinned, state = np.flatnonzero(level.is_pinned), state.copy()
    displaced = np.isin(state, plain[pinned]) & ~level.is_pinned
    state[displaced] = np.setdiff1d(state[pinned], plain[pinned])
    state[pinned] = plain[pinned]
    return state

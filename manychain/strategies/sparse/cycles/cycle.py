"""One pass from coarse to fine: its levels, and the anneal of each."""

import math
from typing import Any

import numpy as np

from manychain.chains.compiling import kernel
from manychain.chains.program import Schedule
from manychain.methods.cooling import cool
from manychain.strategies.sparse.chain import steps as sparse_steps
from manychain.strategies.sparse.chain.level import LINE, Geometry, Level, no_edges
from manychain.strategies.sparse.cycles.coarsening import paired, restricted
from manychain.strategies.sparse.cycles.tuning import Tuning

STAGES = 32  # temperatures of an anneal
FROZEN = 0.2  # times a light flow: below this temperature nothing moves uphill
SAMPLE = 50_000  # edges that tell how far flows reach


class Cycle:
    """A pure function of its arguments, so it is never saved."""

    def __init__(
        self, finest: Level, geometries: list[Geometry], words: np.ndarray, best: np.ndarray | None
    ) -> None:
        """Given the `best` state so far, the coarsest level starts from that."""
        self._geometries, self._words, self._state = geometries, words, best
        self.levels, self.parents = [finest], list[np.ndarray]()

    def level(self, depth: int) -> Level:
        """Levels are built when they are first asked for, each from the one before."""
        while len(self.levels) <= depth:
            fine, places = self.levels[-1], self._geometries[len(self.levels)]
            parents, flow = paired(fine.flow, self._words[: fine.flow.size], self._state)
            self._state = None if self._state is None else restricted(self._state, parents)
            self.parents.append(parents)
            self.levels.append(
                Level(flow, places._replace(loops=places.loops[:0]), np.zeros(flow.size, np.bool_))
            )
        return self.levels[depth]

    def start(self) -> np.ndarray:
        """Of the coarsest level."""
        coarsest = self.level(len(self._geometries) - 1)
        return np.arange(coarsest.flow.size) if self._state is None else self._state


@kernel
def cost(level: Level, state: Any) -> int:
    return sparse_steps.cost(level, state)


def compile_cycles() -> None:
    level = Level(no_edges(2), Geometry(LINE, no_edges(2)), np.zeros(2, np.bool_))
    paired(level.flow, np.arange(2), None)
    cost(level, np.arange(2, dtype=np.int32))


def reach_of(level: Level, state: np.ndarray, tuning: Tuning) -> int:
    flow = level.flow
    edges = np.arange(0, len(flow.targets), 1 + len(flow.targets) // SAMPLE)
    lengths = abs(state[np.searchsorted(flow.starts, edges, "right") - 1] - state[flow.targets[edges]])
    usual = int(lengths.sum(dtype=np.int64)) // max(1, len(edges))
    return min(15, max(2 * bool(tuning.local), usual.bit_length() - tuning.shortening))


def anneal(level: Level, depth: int, first_cost: int, heat: float, steps: int, tuning: Tuning) -> Schedule:
    light, places = _light(level.flow.weights), level.places
    # A poor matching costs next to nothing, but a swap may still gain or lose an edge or two.
    edge = 0.0 if tuning.local else light * _light(places.table if len(places.table) else places.near.weights)
    item_cost = max(abs(first_cost) / level.flow.size, 4 * edge, 1.0)
    first = item_cost * heat * tuning.warmth * math.prod([tuning.warming] * depth)
    last = first / tuning.cooling
    if depth == 0:
        last = min(last, max(FROZEN * light, first / tuning.freezing))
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

"""The default method for a dense QAP. No one kind of run is best on all, and which is cannot be told beforehand.

So each island has breeders, walkers and a hopper, and the most successful gets most of the work.
"""

from dataclasses import dataclass, replace

import numpy as np

from manychain.chains.program import Schedule, assemble
from manychain.methods.annealers import Auto
from manychain.methods.cooling import cool
from manychain.methods.method import Setting
from manychain.methods.search import Search
from manychain.problems.landscape import Landscape
from manychain.strategies.dense.auto.islands import Islands, idle_steering
from manychain.strategies.dense.auto.menu import one_anneal
from manychain.strategies.dense.auto.records import MEMBERS
from manychain.strategies.dense.auto.terrain import survey
from manychain.strategies.dense.integers.form import DenseForm

REVISION = 4  # raise it whenever a change gives `auto` other bits, to a number that no strategy has had
PILOT_RUNG = 1  # its steps cost about the mean of the walkers' and the breeders'
SWEEPS_PER_ITEM = 30  # with fewer in all, plain anneals do better
LEAST_SWEEPS = 2000  # of a plan that means islands, unless the problem is large; checkpoints rely on this


@dataclass(frozen=True, kw_only=True)
class DenseAuto(Auto):
    """A small budget goes to whole anneals."""

    only_polishes: bool = False  # a start, since its shape is better than an anneal would find

    @property
    def revision(self) -> int:
        return REVISION

    def default_chains(self, width: int, crowd: int, landscape: Landscape) -> int:
        """An island for each core. On a GPU, enough that the narrow islands of a run by steps fill it."""
        return MEMBERS * width if crowd == width else max(MEMBERS, 2 * crowd)

    def plan(self, landscape: Landscape, in_all: int, width: int, chains: int) -> int:
        """Islands are planned by the steps of all chains together."""
        if in_all >= _worthwhile_steps(landscape):
            return in_all
        return max(1, min(in_all // width, _least_steps(landscape) - 1))

    def forgives_a_rough_plan(self, landscape: Landscape) -> bool:
        return not landscape.is_large

    def has_islands(self, landscape: Landscape, plan: int) -> bool:
        return plan >= _least_steps(landscape)

    def begin(self, setting: Setting) -> Search:
        if not self.has_islands(setting.landscape, setting.plan):
            return super().begin(setting)
        assert isinstance(setting.landscape, DenseForm)
        return Islands(setting.landscape, setting)

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """Islands spend nearly all their steps cold, where a step is far cheaper than in a brief anneal."""
        landscape = setting.landscape
        if landscape.is_large or expected < _worthwhile_steps(landscape):
            return super().begin(setting)
        schedule = one_anneal(setting, setting.plan, PILOT_RUNG)
        program = assemble([schedule], [setting.plan], size=landscape.size, seed=setting.seed)
        return replace(setting, start=settled).independent(program)

    def compile(self, landscape: Landscape) -> None:
        assert isinstance(landscape, DenseForm)
        for kernel, *arguments in idle_steering(with_hops=survey(landscape) is not None):
            kernel(*arguments)

    def schedule(self, setting: Setting, length: int) -> Schedule:
        if self.only_polishes and setting.start is not None:
            return _polish(setting, length)
        if setting.landscape.is_large:
            return super().schedule(setting, length)
        return one_anneal(setting, length)


def _polish(setting: Setting, steps: int) -> Schedule:
    """From a quarter of the temperature at which a large anneal begins to freeze."""
    thermometer, landscape = setting.thermometer(), setting.landscape
    first, frozen = (thermometer.temperature(share) for share in (3 / landscape.size, 8 / landscape.moves))
    return cool("geometric", first / 4, min(frozen, first / 40), steps)


def _worthwhile_steps(landscape: Landscape) -> int:
    return max(_least_steps(landscape), landscape.moves * SWEEPS_PER_ITEM * landscape.size)


def _least_steps(landscape: Landscape) -> int:
    return landscape.moves * (SWEEPS_PER_ITEM * landscape.size if landscape.is_large else LEAST_SWEEPS)

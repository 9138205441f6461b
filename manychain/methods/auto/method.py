"""The default method. No one kind of run is best on all instances, and which is cannot be told beforehand.

So each island has breeders and walkers, and whichever side has found the better solutions gets most of the work.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from manychain.chains.program import Schedule, assemble
from manychain.methods.annealers import SA, is_large
from manychain.methods.auto.islands import Islands
from manychain.methods.auto.menu import one_anneal
from manychain.methods.auto.records import MEMBERS
from manychain.methods.auto.steering import idle_arguments, steer
from manychain.methods.method import Setting
from manychain.methods.search import Search
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.landscape import Landscape

REVISION = 2  # raise it whenever a change gives `auto` other bits
PILOT_RUNG = 1  # its steps cost about the mean of the walkers' and the breeders'
SWEEPS_PER_ITEM = 30  # with fewer in all, plain anneals do better
LEAST_SWEEPS = 2000  # of a plan that means islands, unless the problem is large; checkpoints rely on this


@dataclass(frozen=True, kw_only=True)
class Auto(SA):
    """A small budget goes to whole anneals. With any of SA's parameters, or for no QAP, this is SA."""

    name: ClassVar[str] = "auto"

    def revision(self, landscape: Landscape) -> int | None:
        return REVISION if self._may_steer(landscape) else None

    def default_chains(self, width: int, crowd: int, landscape: Landscape) -> int:
        """An island for each core. On a GPU, enough that the walkers alone, half of the chains, fill it."""
        if not self._may_steer(landscape):
            return width
        return MEMBERS * width if crowd == width else max(MEMBERS, 2 * crowd)

    def plan(self, landscape: Landscape, in_all: int, width: int, chains: int) -> int:
        """Islands are planned by the steps of all chains together."""
        if not self._may_steer(landscape):
            return super().plan(landscape, in_all, width, chains)
        if in_all >= _worthwhile_steps(landscape):
            return in_all
        return max(1, min(in_all // width, _least_steps(landscape) - 1))

    def begin(self, setting: Setting) -> Search:
        qap = setting.landscape
        if isinstance(qap, IntegerQAP) and self._may_steer(qap) and setting.plan >= _least_steps(qap):
            return Islands(qap, setting)
        return super().begin(setting)

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """Islands spend nearly all their steps cold, where a step is far cheaper than in a brief anneal."""
        landscape = setting.landscape
        if not self._may_steer(landscape) or is_large(landscape) or expected < _worthwhile_steps(landscape):
            return super().begin(setting)
        schedule = one_anneal(setting, setting.plan, PILOT_RUNG)
        program = assemble([schedule], [setting.plan], size=landscape.size, seed=setting.seed)
        return replace(setting, start=settled).independent(program)

    def compile(self, landscape: Landscape) -> None:
        if self._may_steer(landscape):
            steer(*idle_arguments())

    def schedule(self, setting: Setting, length: int) -> Schedule:
        if self._may_steer(setting.landscape) and not is_large(setting.landscape):
            return one_anneal(setting, length)
        return super().schedule(setting, length)

    def _may_steer(self, landscape: Landscape) -> bool:
        return isinstance(landscape, IntegerQAP) and self == Auto()


def _worthwhile_steps(landscape: Landscape) -> int:
    return max(_least_steps(landscape), landscape.moves * SWEEPS_PER_ITEM * landscape.size)


def _least_steps(landscape: Landscape) -> int:
    return landscape.moves * (SWEEPS_PER_ITEM * landscape.size if is_large(landscape) else LEAST_SWEEPS)

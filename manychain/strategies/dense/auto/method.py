"""The default method for a dense QAP. No one kind of run is best on all, and which is cannot be told beforehand.

So each island has breeders, walkers and a hopper, and the most successful gets most of the work.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from manychain.chains.program import Schedule, assemble
from manychain.methods.annealers import Auto
from manychain.methods.cooling import cool
from manychain.methods.method import Setting, full_anneal
from manychain.methods.restarts import LUBY_LENGTHS
from manychain.methods.search import Search
from manychain.problems.form import Form
from manychain.strategies.dense.auto.anneals import one_anneal
from manychain.strategies.dense.auto.clusters import Cluster, find_clusters
from manychain.strategies.dense.auto.hop_problem import survey
from manychain.strategies.dense.auto.islands import Islands, idle_steering
from manychain.strategies.dense.auto.records import MEMBERS
from manychain.strategies.dense.integers.form import DenseForm

REVISION = 9  # raise it whenever a change gives `auto` other bits, to a number that no strategy has had
PILOT_RUNG = 1  # its steps cost about the mean of the breeders'
SWEEPS_PER_ITEM = 30  # with fewer in all, plain anneals do better
CLUSTERED_SWEEPS = 100  # with clusters, islands pay far sooner: no anneal can move what sits on one
LEAST_SWEEPS = 2000  # of a plan that means islands, unless the problem is large; checkpoints rely on this


@dataclass(frozen=True, kw_only=True)
class DenseAuto(Auto):
    """A small budget goes to whole anneals."""

    has_independent_chains: ClassVar[bool] = False
    polishes: bool = False  # half of the chains only polish the start, whose shape an anneal would melt
    clusters: tuple[Cluster, ...] | None = None  # of places; None if islands are to look for them
    breeds_early: bool = False  # on a large problem with clusters; earlier revisions did not

    @property
    def revision(self) -> int:
        return REVISION

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """An island for each core. On a GPU, enough that the narrow islands of a run by steps fill it."""
        return MEMBERS * width if crowd == width else max(MEMBERS, 2 * crowd)

    def plan(self, form: Form, in_all: int, width: int, chains: int) -> int:
        """Islands are planned by the steps of all chains together."""
        if in_all >= self._worthwhile_steps(form):
            return in_all
        return max(1, min(in_all // width, self._least_steps(form) - 1))

    def forgives_a_rough_plan(self, form: Form) -> bool:
        return not form.is_large

    def has_islands(self, form: Form, plan: int) -> bool:
        return plan >= self._least_steps(form)

    def begin(self, setting: Setting) -> Search:
        if not self.has_islands(setting.form, setting.plan):
            return self._anneals(setting)
        assert isinstance(setting.form, DenseForm)
        clusters = find_clusters(setting.form) if self.clusters is None else list(self.clusters)
        return Islands(setting.form, setting, clusters)

    def pilot(self, setting: Setting, expected: float, settled: np.ndarray | None) -> Search:
        """Islands spend nearly all their steps cold, where a step is far cheaper than in a brief anneal."""
        form = setting.form
        if form.is_large or expected < self._worthwhile_steps(form):
            return super().begin(setting)
        schedule = one_anneal(setting, setting.plan, PILOT_RUNG)
        program = assemble([schedule], [setting.plan], size=form.size, seed=setting.seed)
        return replace(setting, start=settled).independent(program)

    def compile(self, form: Form) -> None:
        assert isinstance(form, DenseForm)
        for kernel, *arguments in idle_steering(with_hops=survey(form) is not None):
            kernel(*arguments)

    def schedule(self, setting: Setting, length: int) -> Schedule:
        if setting.form.is_large:
            return super().schedule(setting, length)
        return one_anneal(setting, length)

    def _anneals(self, setting: Setting) -> Search:
        """Every second chain ignores a start that is to be polished, so that a poor one does little harm."""
        if not self.polishes or setting.start is None:
            return super().begin(setting)
        length = min(setting.plan, full_anneal(setting.form))
        schedules = [_polish(setting, length), self.schedule(setting, length)]
        runs = np.minimum(np.arange(2**LUBY_LENGTHS), 1)  # only the first is from the start
        program = assemble(schedules, [length] * 2, sequence=runs, size=setting.form.size, seed=setting.seed)
        search = setting.independent(program)
        search.chains.records["run"][1::2], search.chains.records["given"][1::2] = 1, 0
        return search

    def _worthwhile_steps(self, form: Form) -> int:
        usual = form.moves * SWEEPS_PER_ITEM * form.size
        return max(self._least_steps(form), 0 if self.breeds_early else usual)

    def _least_steps(self, form: Form) -> int:
        sweeps = SWEEPS_PER_ITEM * form.size if form.is_large else LEAST_SWEEPS
        return form.moves * (CLUSTERED_SWEEPS if self.breeds_early else sweeps)


def _polish(setting: Setting, steps: int) -> Schedule:
    """From a quarter of the temperature at which a large anneal begins to freeze."""
    thermometer, form = setting.thermometer(), setting.form
    first, frozen = (thermometer.temperature(share) for share in (3 / form.size, 8 / form.moves))
    return cool("geometric", first / 4, min(frozen, first / 40), steps)

"""The default method for a dense QAP, which chooses between islands and plain anneals.

No one kind of search is best on all problems, and the best cannot be told beforehand. So the chains are divided
into *islands*, groups that share nothing with each other. Each island runs up to three searches, and the most
successful gets most of the work:

- *breeders*, a population whose children are annealed (breeding.py);
- *walkers*, a population whose children make tabu walks (walkers.py);
- a *hopper*, which moves small groups of items from one local optimum to another (hoppers.py).

A *rung* is one of the temperatures from which an anneal may start (anneals.py). A *cluster* is a group of places
that lie alike to all others (clusters.py). The *plan* is the number of steps that a search is sized for, and a
*pilot* is a short search that measures the machine's speed. A *sweep* is `form.moves` steps, one for each pair of
items. manychain/methods/method.py explains the functions that are overridden here.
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

REVISION = 9  # the version of `auto`; if its results change, raise this to a number that no strategy has had
PILOT_RUNG = 1  # the rung of a pilot's anneal, whose steps take about as long as the breeders' do
SWEEPS_PER_ITEM = 30  # the least budget for islands, in sweeps for each item; below, anneals do better
CLUSTERED_SWEEPS = 100  # the least budget under `breeds_early`, in sweeps; anneals cannot move a cluster
# Unless the problem is large, a plan of at least so many sweeps means islands. Checkpoints rely on this number.
LEAST_SWEEPS = 2000


@dataclass(frozen=True, kw_only=True)
class DenseAuto(Auto):
    """`auto` under the dense strategy: islands if the budget is large enough, and else independent anneals."""

    has_independent_chains: ClassVar[bool] = False
    polishes: bool = False  # whether half of the anneals start cold, to keep the start's overall shape
    clusters: tuple[Cluster, ...] | None = None  # the places' clusters; None if `begin` is to find them
    breeds_early: bool = False  # whether a far smaller budget gets islands, as suits large clustered problems

    @property
    def revision(self) -> int:
        return REVISION

    def default_chains(self, width: int, crowd: int, form: Form) -> int:
        """Return the chains of one island for each core. On a GPU, return enough that a run by steps fills it.

        The back end runs `width` chains at once, and needs `crowd` to stay full. On a CPU the two are equal.
        """
        return MEMBERS * width if crowd == width else max(MEMBERS, 2 * crowd)

    def plan(self, form: Form, in_all: int, width: int, chains: int) -> int:
        """Return the steps of all chains together if they are enough for islands, and else those of one chain.

        One chain's steps are kept below the least plan for islands, so that the plan alone tells which it is.
        """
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
        """Return a short search whose steps take as long as those of the real search will.

        Islands spend nearly all their steps cold, where a step is far faster than in a brief anneal. So their
        pilot is an anneal from a low rung, which starts from the state `settled`.
        """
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
        """Return the search by independent anneals, for a budget that is too small for islands.

        If the start is to be polished, every second chain ignores it, so that a poor start does little harm.
        """
        if not self.polishes or setting.start is None:
            return super().begin(setting)
        length = min(setting.plan, full_anneal(setting.form))
        schedules = [_polish(setting, length), self.schedule(setting, length)]
        runs = np.minimum(np.arange(2**LUBY_LENGTHS), 1)  # only the first run polishes
        program = assemble(schedules, [length] * 2, sequence=runs, size=setting.form.size, seed=setting.seed)
        search = setting.independent(program)
        # Every second chain skips the polishing run, and starts from a random solution.
        search.chains.records["run"][1::2], search.chains.records["given"][1::2] = 1, 0
        return search

    def _worthwhile_steps(self, form: Form) -> int:
        """Return the least budget of all chains together on which islands do better than plain anneals."""
        usual = form.moves * SWEEPS_PER_ITEM * form.size
        return max(self._least_steps(form), 0 if self.breeds_early else usual)

    def _least_steps(self, form: Form) -> int:
        """Return the least plan that stands for islands."""
        sweeps = SWEEPS_PER_ITEM * form.size if form.is_large else LEAST_SWEEPS
        return form.moves * (CLUSTERED_SWEEPS if self.breeds_early else sweeps)


def _polish(setting: Setting, steps: int) -> Schedule:
    """Return a cold anneal, from a quarter of the temperature at which a large problem begins to freeze.

    `temperature(share)` is the temperature at which that share of uphill swaps is accepted.
    """
    thermometer, form = setting.thermometer(), setting.form
    first, frozen = (thermometer.temperature(share) for share in (3 / form.size, 8 / form.moves))
    return cool("geometric", first / 4, min(frozen, first / 40), steps)

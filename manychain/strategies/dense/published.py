"""SA and HSA with the settings that Shahrin and Hussin published.

Their temperatures are multiples of *Q*, the upper quartile of the sizes of 100 random deltas. They cool down to a
temperature of 1 in the user's units.

A *delta* is what a swap would add to the cost. The *user's units* are those of the reported cost. The *search's
units* are those of the *form*, the problem in integers (integers/form.py).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from manychain.chains.draws import host_words
from manychain.chains.program import Schedule, assemble
from manychain.chains.swaps import random_pair
from manychain.methods.annealers import cycle
from manychain.methods.method import Setting
from manychain.methods.restarts import Restarting, Restarts
from manychain.methods.search import Search
from manychain.strategies.dense.integers.form import DenseForm

ALPHA = 0.95  # the cooling factor of a stage, for which the paper gives no value
SAMPLED_SWAPS = 100
SAMPLE_TOPIC = 0x5A << 32  # the address of the random numbers that choose those swaps


def sampled_deltas(form: DenseForm, seed: int) -> list[int]:
    """Return what each of 100 random swaps would add to the cost of one random state."""
    words = host_words(seed, SAMPLE_TOPIC, SAMPLED_SWAPS + form.size)
    state = np.argsort(words[SAMPLED_SWAPS:], kind="stable")
    return [_delta(form, state, *random_pair(word, form.size)) for word in words[:SAMPLED_SWAPS].tolist()]


def _delta(form: DenseForm, p: np.ndarray, r: int, s: int) -> int:
    """Return what swapping r and s would add to the cost of the state p.

    With a the flows and b the distances, each layer (see integers/form.py) adds

        Σ_{k≠r,s} (a[r,k] − a[s,k])·(b[p[s],p[k]] − b[p[r],p[k]]) + a[r,s]·(b[p[s],p[r]] − b[p[r],p[s]]).

    `terms` holds the summands for all layers and all k, and a_r is row r of a in every layer.
    """
    (a_r, a_s), (b_r, b_s) = (
        rows.astype(np.int64).swapaxes(0, 1) for rows in (form.flow[:, [r, s]], form.distance[:, p[[r, s]]])
    )
    terms = (a_r - a_s) * (b_s - b_r)[:, p]
    terms[:, [r, s]] = 0
    change = int(terms.sum() + a_r[:, s] @ (b_s[:, p[r]] - b_r[:, p[s]]))
    if form.linear.size:
        (r_here, r_there), (s_there, s_here) = form.linear[[r, s]][:, p[[r, s]]].tolist()
        change += r_there + s_there - r_here - s_here
    return change


def quartile(form: DenseForm, seed: int) -> float:
    """Return the paper's Q, in the search's units: the 75th smallest of the 100 deltas' absolute values."""
    return float(sorted(map(abs, sampled_deltas(form, seed)))[3 * SAMPLED_SWAPS // 4 - 1])


def anneal(first: float, last: float, one: float, stage_steps: int) -> Schedule:
    """Return a schedule of the temperatures (first − last + 1)·αᵏ + last − 1, which begins again after `last`.

    All temperatures are in the search's units, and `one` is the user's 1 in those units.
    """
    temperatures, excess = [first], (first - last + one) * ALPHA
    while excess >= one:
        temperatures.append(excess + (last - one))
        excess *= ALPHA
    return Schedule(np.array(temperatures), np.full(len(temperatures), stage_steps), loop=0)


@dataclass(frozen=True, kw_only=True)
class Published(Restarting):
    """The base class of the published methods: swaps in cyclic order, under a repeating cycle of temperatures.

    A chain keeps its solution when the cycle reheats. A restart cuts the cycle off and begins it afresh. By
    default, the unit of Luby's sequence of restarts is at most one cycle.
    """

    share: ClassVar[float]  # the paper's p: the first temperature is p·Q
    hold: ClassVar[int]  # the paper's c: each temperature holds for c·n steps
    restarts: Restarts = "none"
    luby_unit: int | None = None

    def ample_unit(self, setting: Setting) -> int:
        """Return the steps of one cycle, which is Luby's unit if the budget is large enough."""
        return int(self._cycle(setting).steps.sum())

    def begin(self, setting: Setting) -> Search:
        runs, size = self.runs(setting), setting.form.size
        schedules = [self._cycle(setting)] * len(runs.lengths)
        program = assemble(schedules, runs.lengths, sequence=runs.sequence, size=size, seed=setting.seed)
        return setting.independent(program)

    def _cycle(self, setting: Setting) -> Schedule:
        form = setting.form
        assert isinstance(form, DenseForm)
        return self.schedule(quartile(form, setting.seed), 1 / form.unit, form.size)

    def schedule(self, q: float, one: float, size: int) -> Schedule:
        """Return one cycle of temperatures. `q` is Q and `one` is the user's 1, both in the search's units."""
        return anneal(self.share * q, one, one, self.hold * size)


@dataclass(frozen=True, kw_only=True)
class FastSA(Published):
    """The paper's fast SA, which cools from 0.1·Q to 1 with 10·n steps at each temperature."""

    name: ClassVar[str] = "sa-fast"
    share: ClassVar[float] = 0.1
    hold: ClassVar[int] = 10


@dataclass(frozen=True, kw_only=True)
class MediumSA(Published):
    """The paper's medium SA, which cools from 0.5·Q to 1 with 50·n steps at each temperature."""

    name: ClassVar[str] = "sa-medium"
    share: ClassVar[float] = 0.5
    hold: ClassVar[int] = 50


@dataclass(frozen=True, kw_only=True)
class SlowSA(Published):
    """The paper's slow SA, which cools from Q to 1 with 100·n steps at each temperature."""

    name: ClassVar[str] = "sa-slow"
    share: ClassVar[float] = 1.0
    hold: ClassVar[int] = 100


@dataclass(frozen=True, kw_only=True)
class PaperHSA(Published):
    """The paper's HSA: a slow anneal from Q to 0.1·Q, then 0.3·n fast ones from there to 1."""

    name: ClassVar[str] = "hsa-paper"

    def schedule(self, q: float, one: float, size: int) -> Schedule:
        outer = anneal(SlowSA.share * q, FastSA.share * q, one, SlowSA.hold * size)
        return cycle(outer, FastSA().schedule(q, one, size), max(1, 3 * size // 10))

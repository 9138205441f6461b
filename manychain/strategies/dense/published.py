"""SA and HSA with the settings that Shahrin and Hussin published."""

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

ALPHA = 0.95  # the paper gives none
SAMPLED_SWAPS = 100
SAMPLE_TOPIC = 0x5A << 32


def sampled_deltas(form: DenseForm, seed: int) -> list[int]:
    """What each of 100 random swaps would add to the cost of one random state."""
    words = host_words(seed, SAMPLE_TOPIC, SAMPLED_SWAPS + form.size)
    state = np.argsort(words[SAMPLED_SWAPS:], kind="stable")
    return [_delta(form, state, *random_pair(word, form.size)) for word in words[:SAMPLED_SWAPS].tolist()]


def _delta(form: DenseForm, p: np.ndarray, r: int, s: int) -> int:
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
    """The paper's Q, in the search's units: the 75th smallest of the 100 deltas' sizes."""
    return float(sorted(map(abs, sampled_deltas(form, seed)))[3 * SAMPLED_SWAPS // 4 - 1])


def anneal(first: float, last: float, one: float, stage_steps: int) -> Schedule:
    """(first − last + 1)·αᵏ + last − 1, until that falls below `last`. `one` is 1 in the user's units."""
    temperatures, excess = [first], (first - last + one) * ALPHA
    while excess >= one:
        temperatures.append(excess + (last - one))
        excess *= ALPHA
    return Schedule(np.array(temperatures), np.full(len(temperatures), stage_steps), loop=0)


@dataclass(frozen=True, kw_only=True)
class Published(Restarting):
    """Cyclic proposals, and a cycle of temperatures that reheats without leaving the permutation.

    A restart cuts the cycle off and begins it afresh. Luby's unit is at most one cycle by default.
    """

    share: ClassVar[float]  # p: the first temperature is p·Q
    hold: ClassVar[int]  # c: each temperature holds for c·n steps
    restarts: Restarts = "none"
    luby_unit: int | None = None

    def ample_unit(self, setting: Setting) -> int:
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
        return anneal(self.share * q, one, one, self.hold * size)


@dataclass(frozen=True, kw_only=True)
class FastSA(Published):
    """From 0.1·Q to 1, with 10·n steps at each temperature."""

    name: ClassVar[str] = "sa-fast"
    share: ClassVar[float] = 0.1
    hold: ClassVar[int] = 10


@dataclass(frozen=True, kw_only=True)
class MediumSA(Published):
    """From 0.5·Q to 1, with 50·n steps at each temperature."""

    name: ClassVar[str] = "sa-medium"
    share: ClassVar[float] = 0.5
    hold: ClassVar[int] = 50


@dataclass(frozen=True, kw_only=True)
class SlowSA(Published):
    """From Q to 1, with 100·n steps at each temperature."""

    name: ClassVar[str] = "sa-slow"
    share: ClassVar[float] = 1.0
    hold: ClassVar[int] = 100


@dataclass(frozen=True, kw_only=True)
class PaperHSA(Published):
    """A slow anneal from Q to 0.1·Q, then 0.3·n fast ones from there to 1."""

    name: ClassVar[str] = "hsa-paper"

    def schedule(self, q: float, one: float, size: int) -> Schedule:
        outer = anneal(SlowSA.share * q, FastSA.share * q, one, SlowSA.hold * size)
        return cycle(outer, FastSA().schedule(q, one, size), max(1, 3 * size // 10))

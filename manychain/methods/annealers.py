"""SA, HSA and RSA: independent chains under one program."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.program import FOREVER, Schedule, assemble
from manychain.methods.calibration import melting_all
from manychain.methods.cooling import BY_AGE, LAWS, STAGES, cool
from manychain.methods.method import Method, Setting, full_anneal
from manychain.methods.restarts import checked_restarts, plan_runs
from manychain.methods.search import Search
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import InputError

REVISION = 1  # of the temperatures that come from the instance; raise it whenever they change


@dataclass(frozen=True, kw_only=True)
class Annealer(Method):
    """Temperatures are in units of the reported cost. What is None comes from the instance."""

    last_uphill_moves: ClassVar[int] = 8  # in a sweep
    order: str = "cyclic"
    restarts: str | int = "luby"
    luby_unit: int | None = None
    cooling: str = "geometric"
    t_start: float | None = None
    t_end: float | None = None

    def __post_init__(self) -> None:
        one_of(self.order, "order", ["cyclic", "random"])
        one_of(self.cooling, "cooling", LAWS)
        restarts, luby_unit = checked_restarts(self.restarts, self.luby_unit)
        object.__setattr__(self, "restarts", restarts)
        object.__setattr__(self, "luby_unit", luby_unit)
        for name, temperature in ("first", self.t_start), ("last", self.t_end):
            if temperature is not None and finite_number(temperature, f"the {name} temperature") < 0:
                raise InputError(f"the {name} temperature must not be negative, but is {temperature}")
        if self.t_start is not None and self.t_end is not None and self.t_start < self.t_end:
            raise InputError(f"the first temperature, {self.t_start}, is below the last, {self.t_end}")

    @property
    def revision(self) -> int | None:
        """With both temperatures given, a chain keeps its bits in every release."""
        return REVISION if self.t_start is None or self.t_end is None else None

    def begin(self, setting: Setting) -> Search:
        landscape = setting.landscape
        unit = self.luby_unit or min(setting.plan, full_anneal(landscape))
        runs = plan_runs(self.restarts, unit)
        program = assemble(
            [self.schedule(setting, length) for length in runs.lengths],
            runs.lengths,
            sequence=runs.sequence,
            size=landscape.size,
            seed=setting.seed,
            random_order=self.order == "random",
            patience=self.steps_until_restart(setting),
        )
        return setting.independent(program)

    def schedule(self, setting: Setting, length: int) -> Schedule:
        """The temperatures of one run. Its length is FOREVER where there are no restarts."""
        length = setting.plan if length == FOREVER else length
        first, last = self.band(setting, length)
        by_default = self.t_start is None and self.t_end is None and self.cooling == "geometric"
        if by_default and setting.landscape.is_large and length >= 10:
            return _large_anneal(setting, last, length)
        return cool(self.cooling, first, last, length)

    def steps_until_restart(self, setting: Setting) -> int:
        return FOREVER

    def band(self, setting: Setting, length: int) -> tuple[float, float]:
        """The first and last temperature of an anneal, in the search's units."""
        landscape = setting.landscape
        first, last = (
            None if given is None else min(max(float(given) / landscape.unit, COLDEST), HOTTEST)
            for given in (self.t_start, self.t_end)
        )
        if first is not None and self.cooling in BY_AGE:
            return first, last or COLDEST
        if last is None:  # frozen: a few uphill moves a sweep
            last = setting.thermometer().temperature(min(0.01, self.last_uphill_moves / landscape.moves))
            last = min(last, first or last)
        if first is None and self.cooling in BY_AGE:
            first = last * float(BY_AGE[self.cooling](np.array(float(length))))
        if first is None:  # molten: each item moves uphill a few times a sweep
            first = setting.thermometer().temperature(min(0.4, 5 / landscape.size))
            first = melting_all(landscape, first)
        return max(first, last), last


def _large_anneal(setting: Setting, frozen: float, steps: int) -> Schedule:
    """Nine tenths of the steps where order sets in, and the rest to freeze.

    A hastily cooled chain accepts too much, so the shares here are higher than those that an anneal sees.
    The fewer flows an item has, the more swaps are accepted at the temperature where order sets in.
    """
    qap, thermometer = setting.landscape, setting.thermometer()
    middle = thermometer.temperature(3 / qap.size)
    first = max(middle, thermometer.temperature(0.4 / float(np.sqrt(qap.mean_degree))))
    quench = cool("geometric", middle, min(frozen, middle / 4), steps // 10)
    both = cool("geometric", first, middle, steps - steps // 10).then(quench)
    return Schedule(both.temperatures, both.steps)  # its end is held, not repeated


@dataclass(frozen=True, kw_only=True)
class SA(Annealer):
    """Simulated annealing: each run is one anneal."""

    name: ClassVar[str] = "sa"


@dataclass(frozen=True, kw_only=True)
class Auto(SA):
    """The default, for which a strategy may put a method of its own. With any of SA's parameters, this is SA."""

    name: ClassVar[str] = "auto"


@dataclass(frozen=True, kw_only=True)
class HSA(Annealer):
    """Hierarchical simulated annealing (Shahrin and Hussin).

    A slow outer anneal cools halfway; then `inner_anneals` (default 0.3·n) ten times faster ones cool from
    there to the end, each going on from the last one's permutation.
    """

    name: ClassVar[str] = "hsa"
    last_uphill_moves: ClassVar[int] = 3  # an inner anneal is too brief to settle while it is any warmer
    inner_anneals: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.inner_anneals is not None:
            object.__setattr__(
                self, "inner_anneals", whole_number(self.inner_anneals, "inner anneals", 1, 10**4)
            )

    def schedule(self, setting: Setting, length: int) -> Schedule:
        size = setting.landscape.size
        count = self.inner_anneals or max(1, 3 * size // 10)
        steps = min(setting.plan, (10 + count) * 10 * size * STAGES) if length == FOREVER else length
        inner_steps = max(1, steps // (10 + count))
        outer_steps = max(1, steps - count * inner_steps)
        first, last = self.band(setting, outer_steps)
        middle = float(np.sqrt(first * last))
        outer, inner = (
            cool(self.cooling, first, middle, outer_steps),
            cool(self.cooling, middle, last, inner_steps),
        )
        return cycle(outer, inner, count) if length == FOREVER else outer.then(inner)


def cycle(outer: Schedule, inner: Schedule, count: int) -> Schedule:
    """The outer anneal and `count` inner ones, again and again."""
    inner_anneals = Schedule(np.tile(inner.temperatures, count), np.tile(inner.steps, count))
    return outer.then(inner_anneals)._replace(loop=0)


@dataclass(frozen=True, kw_only=True)
class RSA(Annealer):
    """Restarted simulated annealing (Mendivil, Shonkwiler and Spruill).

    The temperature is t_start / age. After `patience` steps without a change in cost, the chain starts again
    from a random state, at age 1.
    """

    name: ClassVar[str] = "rsa"
    order: str = "random"
    cooling: str = "c-over-age"
    patience: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.patience is not None:
            object.__setattr__(self, "patience", whole_number(self.patience, "patience"))

    def schedule(self, setting: Setting, length: int) -> Schedule:
        # By default a chain freezes well within its run, and so has time to notice and to restart.
        landscape = setting.landscape
        anneal = max(1, min(length, setting.plan, 20 * landscape.size * landscape.moves) // 2)
        first, last = self.band(setting, anneal)
        if self.cooling in BY_AGE:
            return cool(self.cooling, first, last if self.t_end is not None else COLDEST, length)
        return cool(self.cooling, first, last, anneal)

    def steps_until_restart(self, setting: Setting) -> int:
        # r ≈ ln β / ln(1 − p): a lone downhill neighbour, p = 1 / moves, is missed with a risk β of 5%.
        return self.patience or 3 * setting.landscape.moves

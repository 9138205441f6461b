"""SA, HSA and RSA: independent chains under one program."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.program import FOREVER, Schedule, assemble
from manychain.methods.calibration import melting_all
from manychain.methods.cooling import BY_AGE, LAWS, STAGES, cool, in_equal_stages
from manychain.methods.method import Setting, full_anneal
from manychain.methods.restarts import Restarting, Restarts
from manychain.methods.search import Search
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import InputError
from manychain.problems.form import Form

MOST_STAGES = 10**5  # that a user may list
FEWEST_STAGES, SHORTEST_STAGE = 3, 256  # of HSA's anneals; the second in steps
ORDERING_STAGES, FREEZING_STAGES = 54, 6  # of the default anneal of a large problem


@dataclass(frozen=True, kw_only=True)
class Annealer(Restarting):
    """A method with temperatures, in units of the reported cost. What is None comes from the problem."""

    order: str = "cyclic"
    restarts: Restarts = "luby"
    luby_unit: int | None = None
    cooling: str | Sequence[float] = "geometric"
    t_start: float | None = None
    t_end: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of(self.order, "order", ["cyclic", "random"])
        if isinstance(self.cooling, str):
            one_of(self.cooling, "cooling", LAWS)
        else:
            object.__setattr__(self, "cooling", _checked_stages(self.cooling))
            if self.t_start is not None or self.t_end is not None:
                raise InputError(
                    "give the temperatures as a list in cooling, or the first and last, not both"
                )
        for name, temperature in ("first", self.t_start), ("last", self.t_end):
            if temperature is not None and finite_number(temperature, f"the {name} temperature") < 0:
                raise InputError(f"the {name} temperature must not be negative, but is {temperature}")
        if self.t_start is not None and self.t_end is not None and self.t_start < self.t_end:
            raise InputError(f"the first temperature, {self.t_start}, is below the last, {self.t_end}")

    @property
    def has_given_temperatures(self) -> bool:
        return not isinstance(self.cooling, str) or None not in (self.t_start, self.t_end)

    def ample_unit(self, setting: Setting) -> int:
        return full_anneal(setting.form)

    def begin(self, setting: Setting) -> Search:
        runs = self.runs(setting)
        program = assemble(
            [self.schedule(setting, length) for length in runs.lengths],
            runs.lengths,
            sequence=runs.sequence,
            size=setting.form.size,
            seed=setting.seed,
            random_order=self.order == "random",
            patience=self.steps_until_restart(setting),
        )
        return setting.independent(program)

    def settings(self, setting: Setting) -> dict[str, Any]:
        if stages := self._stages(setting):
            return super().settings(setting) | {"cooling": list(stages)}
        first, last = self._temperatures(setting)
        return super().settings(setting) | {"t_start": first} | ({} if last is None else {"t_end": last})

    def schedule(self, setting: Setting, length: int) -> Schedule:
        """Return the temperatures of one run. Its length is FOREVER where there are no restarts."""
        length = setting.plan if length == FOREVER else length
        if stages := self._stages(setting):
            return in_equal_stages([_in_search_units(each, setting.form) for each in stages], length)
        return self._cooled(*self.band(setting), length)

    def steps_until_restart(self, setting: Setting) -> int:
        """Return after how many steps without a change in cost a chain restarts by itself."""
        return FOREVER

    def band(self, setting: Setting, length: int | None = None) -> tuple[float, float]:
        """Return the first and last temperature in the search's units. Runs of every `length` share them."""
        first, last = (_in_search_units(each or 0, setting.form) for each in self._temperatures(setting))
        return first, last

    def freezing_age(self, setting: Setting) -> int:
        """Return the age at which a law of age should reach the last temperature."""
        return min(setting.plan, self.runs(setting).lengths[0])

    def _cooled(self, first: float, last: float, steps: int, stages: int = STAGES) -> Schedule:
        assert isinstance(self.cooling, str)
        return cool(self.cooling, first, last, steps, stages)

    def _temperatures(self, setting: Setting) -> tuple[float, float | None]:
        """Return the first and last temperature in the user's units. A law of age may go without the last."""
        first, last, form = self.t_start, self.t_end, setting.form
        if first is not None and (last is not None or self.cooling in BY_AGE):
            return first, last
        molten, frozen = setting.thermometer().band(form.moves)
        if last is None:
            last = _in_user_units(frozen, form)
        if first is not None:
            return first, min(first, last)
        if isinstance(self.cooling, str) and self.cooling in BY_AGE:
            fall = float(BY_AGE[self.cooling](np.array(float(self.freezing_age(setting)))))
            molten = fall * _in_search_units(last, form)
        else:
            molten = melting_all(form, molten)
        return max(_in_user_units(molten, form), last), last

    def _stages(self, setting: Setting) -> Sequence[float]:
        """Return the temperatures of equal stages in the user's units, where no law gives them."""
        return () if isinstance(self.cooling, str) else self.cooling


def _checked_stages(temperatures: Any) -> tuple[float, ...]:
    if not isinstance(temperatures, Sequence) and np.ndim(temperatures) != 1:
        raise InputError(f"cooling must be a law's name or a list of temperatures, not {temperatures!r:.40}")
    stages = tuple(float(finite_number(each, "a temperature")) for each in temperatures)
    if not 1 <= len(stages) <= MOST_STAGES or min(stages) < 0:
        raise InputError(f"cooling takes from 1 to {MOST_STAGES} temperatures, of which none is negative")
    return stages


def _in_search_units(temperature: float, form: Form) -> float:
    return min(max(float(temperature) / form.unit, COLDEST), HOTTEST)


def _in_user_units(temperature: float, form: Form) -> float:
    """Round to three digits, so that a user who types the reported number gets the very same chain."""
    return float(f"{min(float(temperature) * form.unit, 1e308):.3g}")


@dataclass(frozen=True, kw_only=True)
class SA(Annealer):
    """Simulated annealing: each run is one anneal."""

    name: ClassVar[str] = "sa"

    def _stages(self, setting: Setting) -> Sequence[float]:
        is_default = self.t_start is None and self.t_end is None and self.cooling == "geometric"
        return _large_anneal(setting) if is_default and setting.form.is_large else super()._stages(setting)


def _large_anneal(setting: Setting) -> list[float]:
    """Return stages of which nine tenths lie where order sets in, and the rest freeze the chain.

    A hastily cooled probe accepts too much, so the shares here are higher than those that an anneal sees.
    The fewer flows an item has, the more swaps are accepted at the temperature where order sets in.
    """
    form, thermometer = setting.form, setting.thermometer()
    middle = thermometer.temperature(3 / form.size)
    first = max(middle, thermometer.temperature(0.4 / float(np.sqrt(form.mean_degree))))
    last = min(thermometer.temperature(8 / form.moves), middle / 4)
    ordering = cool("geometric", first, middle, ORDERING_STAGES).temperatures
    freezing = cool("geometric", middle, last, FREEZING_STAGES + 1).temperatures[1:]
    return [_in_user_units(each, form) for each in (*ordering, *freezing)]


@dataclass(frozen=True, kw_only=True)
class Auto(SA):
    """The default, for which a strategy may put a method of its own. Else it is SA with few, long runs."""

    name: ClassVar[str] = "auto"
    shares_time_evenly: ClassVar[bool] = False

    def least_plan(self, form: Form) -> int:
        return full_anneal(form)

    def unit(self, setting: Setting) -> int:
        return self.luby_unit or min(setting.plan, self.ample_unit(setting))

    def settings(self, setting: Setting) -> dict[str, Any]:
        if not self.has_independent_chains:  # it steers its chains, and has no settings to tell
            return {"algorithm": self.name}
        return super().settings(setting) | {"algorithm": SA.name}

    def repeat_flags(self) -> list[str]:
        return ["--algorithm", self.name] if self == Auto() else self.flags()


@dataclass(frozen=True, kw_only=True)
class HSA(Annealer):
    """Hierarchical simulated annealing (Shahrin and Hussin).

    A slow outer anneal cools halfway; then `inner_anneals` (default 0.3·n) ten times faster ones cool from
    there to the end, each going on from the last one's permutation.
    """

    name: ClassVar[str] = "hsa"
    inner_anneals: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.cooling, str):
            raise InputError("hsa shapes its own anneals by a law; a list of temperatures is for sa and rsa")
        if self.inner_anneals is not None:
            object.__setattr__(
                self, "inner_anneals", whole_number(self.inner_anneals, "inner anneals", 1, 10**4)
            )

    def settings(self, setting: Setting) -> dict[str, Any]:
        return super().settings(setting) | {"inner_anneals": self._inner_count(setting)}

    def schedule(self, setting: Setting, length: int) -> Schedule:
        size, count = setting.form.size, self._inner_count(setting)
        steps = min(setting.plan, (10 + count) * 10 * size * STAGES) if length == FOREVER else length
        inner_steps = max(1, steps // (10 + count))
        first, last = self.band(setting)
        middle = float(np.sqrt(first * last))
        outer_steps = max(1, steps - count * inner_steps)
        outer = self._cooled(first, middle, outer_steps, self._stage_count(outer_steps))
        inner = self._cooled(middle, last, inner_steps, self._stage_count(inner_steps))
        return cycle(outer, inner, count) if length == FOREVER else outer.then(inner)

    def freezing_age(self, setting: Setting) -> int:
        return max(1, 10 * super().freezing_age(setting) // (10 + self._inner_count(setting)))

    def _stage_count(self, steps: int) -> int:
        """Stages of a few steps are slow. Only a chain that must keep its bits has them."""
        return STAGES if self.revision is None else max(FEWEST_STAGES, min(steps // SHORTEST_STAGE, STAGES))

    def _inner_count(self, setting: Setting) -> int:
        return self.inner_anneals or max(1, min(3 * setting.form.size // 10, 10**4))


def cycle(outer: Schedule, inner: Schedule, count: int) -> Schedule:
    """Return the outer anneal and `count` inner ones, again and again."""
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
    cooling: str | Sequence[float] = "c-over-age"
    patience: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.patience is not None:
            object.__setattr__(self, "patience", whole_number(self.patience, "patience"))

    def settings(self, setting: Setting) -> dict[str, Any]:
        return super().settings(setting) | {"patience": self.steps_until_restart(setting)}

    def schedule(self, setting: Setting, length: int) -> Schedule:
        if not isinstance(self.cooling, str):
            return super().schedule(setting, length)
        if self.cooling in BY_AGE:
            return self._cooled(*self.band(setting), length)
        # The chain freezes within the first half of its run, and so has time to notice and to restart.
        longest = 20 * setting.form.size * setting.form.moves
        return self._cooled(*self.band(setting), max(1, min(length, setting.plan, longest) // 2))

    def freezing_age(self, setting: Setting) -> int:
        return min(super().freezing_age(setting), full_anneal(setting.form))

    def steps_until_restart(self, setting: Setting) -> int:
        # r ≈ ln β / ln(1 − p): a lone downhill neighbour, p = 1 / moves, is missed with a risk β of 5%.
        return self.patience or 3 * setting.form.moves

    def _temperatures(self, setting: Setting) -> tuple[float, float | None]:
        """A law of age has no floor unless one is given, since the chain must freeze to restart."""
        first, last = super()._temperatures(setting)
        return first, self.t_end if self.cooling in BY_AGE else last

"""The annealers SA, HSA and RSA, whose chains are independent and follow one program.

A *law of age* divides the first temperature by a function of the steps that the run has taken. The *user's units*
are those of the reported cost, and the *search's units* those of the *form*, the problem in integers.

A *program* is a method written as data for the kernels, and a *stage* is its steps at one temperature. The *plan*
is the steps that a chain is expected to take, and a *sweep* is `form.moves` steps. A *run* lasts from one restart
to the next. The *thermometer* holds the rates of acceptance that calibration.py has measured. restarts.py and
method.py have the base classes, and the `Setting`: all that a method is told about a search.
"""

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

MOST_STAGES = 10**5  # the most temperatures that a user may list
FEWEST_STAGES = 3  # the fewest stages in one of HSA's anneals
SHORTEST_STAGE = 256  # the fewest steps in a stage of HSA, as long as FEWEST_STAGES remain
ORDERING_STAGES = 54  # the stages of a large problem's default anneal in which order sets in
FREEZING_STAGES = 6  # the stages after those, which freeze the chain


@dataclass(frozen=True, kw_only=True)
class Annealer(Restarting):
    """The base class of the annealers. Temperatures are in the user's units; None means to measure them."""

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
        # Calibration gives a temperature at which most items move, and one at which the chain has settled.
        molten, frozen = setting.thermometer().band(form.moves)
        if last is None:
            last = _in_user_units(frozen, form)
        if first is not None:
            return first, min(first, last)
        if isinstance(self.cooling, str) and self.cooling in BY_AGE:
            # Start so hot that the law reaches `last` at the freezing age.
            fall = float(BY_AGE[self.cooling](np.array(float(self.freezing_age(setting)))))
            molten = fall * _in_search_units(last, form)
        else:
            molten = melting_all(form, molten)  # hot enough for the items with the heaviest flows too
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
    """Convert a temperature and round it to three digits, so that the reported one gives the same chain."""
    return float(f"{min(float(temperature) * form.unit, 1e308):.3g}")


@dataclass(frozen=True, kw_only=True)
class SA(Annealer):
    """Simulated annealing, in which each run of a chain is one anneal. Pass it to `solve` as `algorithm`.

    Args:
        order: "cyclic" proposes the pairs of items in a fixed order, and "random" draws them.
        restarts: The lengths of runs. "luby" is Luby's sequence 1, 1, 2, 1, 1, 2, 4, … times `luby_unit`. A
            number or a list gives steps, which runs take in turn. "none" is one anneal over the whole budget.
        luby_unit: The steps of the shortest run under "luby". By default it is 20·n sweeps, but at most a quarter
            of a chain's budget.
        cooling: The law by which the temperature falls: "geometric", "modified-geometric", "lundy-mees",
            "linear", "logarithmic" or "c-over-age". A list gives the temperatures themselves, which hold for
            equal parts of each run; it excludes `t_start` and `t_end`.
        t_start, t_end: The first and last temperature, in units of the reported cost. Equal ones hold it fixed.
            By default they are measured on the problem.

    >>> from manychain import QAP, SA, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=SA(t_start=10, t_end=1), steps=100, seed=1).cost
    26
    """

    name: ClassVar[str] = "sa"

    def _stages(self, setting: Setting) -> Sequence[float]:
        is_default = self.t_start is None and self.t_end is None and self.cooling == "geometric"
        return _large_anneal(setting) if is_default and setting.form.is_large else super()._stages(setting)


def _large_anneal(setting: Setting) -> list[float]:
    """Return the default temperatures for a large problem, in the user's units.

    Nine tenths of them lie in the band where order sets in, and the rest freeze the chain. Each is named by the
    share of uphill swaps that it accepts in calibration. Calibration cools in haste and so accepts too much,
    which makes these shares higher than those that an anneal sees. The fewer flows an item has, the more swaps
    are accepted at the temperature where order sets in.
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
    """The default method. It is SA with few, long runs, unless the strategy puts its own method in its place."""

    name: ClassVar[str] = "auto"
    shares_time_evenly: ClassVar[bool] = False

    def least_plan(self, form: Form) -> int:
        return full_anneal(form)

    def unit(self, setting: Setting) -> int:
        return self.luby_unit or min(setting.plan, self.ample_unit(setting))

    def settings(self, setting: Setting) -> dict[str, Any]:
        if not self.has_independent_chains:  # a subclass that steers its chains has no settings to report
            return {"algorithm": self.name}
        return super().settings(setting) | {"algorithm": SA.name}

    def repeat_flags(self) -> list[str]:
        return ["--algorithm", self.name] if self == Auto() else self.flags()


@dataclass(frozen=True, kw_only=True)
class HSA(Annealer):
    """Hierarchical simulated annealing (Shahrin and Hussin). Pass it to `solve` as `algorithm`.

    In each run a slow outer anneal cools to the geometric mean of the first and last temperature. Then inner
    anneals, each a tenth as long, cool from there to the end. Each goes on from the solution that the last one
    left.

    Args:
        order: "cyclic" proposes the pairs of items in a fixed order, and "random" draws them.
        restarts: The lengths of runs. "luby" is Luby's sequence 1, 1, 2, 1, 1, 2, 4, … times `luby_unit`. A
            number or a list gives steps, which runs take in turn. "none" repeats the outer and inner anneals
            without leaving the solution.
        luby_unit: The steps of the shortest run under "luby". By default it is 20·n sweeps, but at most a quarter
            of a chain's budget.
        cooling: The law by which the temperature falls in each anneal: "geometric", "modified-geometric",
            "lundy-mees", "linear", "logarithmic" or "c-over-age". A list of temperatures is refused.
        t_start, t_end: The first temperature of the outer anneal and the last of the inner ones, in units of the
            reported cost. By default they are measured on the problem.
        inner_anneals: The number of inner anneals after each outer one, from 1 to 10000. By default it is 0.3·n.

    >>> from manychain import HSA, QAP, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=HSA(inner_anneals=5), steps=100, seed=1).cost
    26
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
        # The outer anneal takes 10 parts of the steps, and each of the `count` inner ones takes one part.
        # Without restarts, a part is at most 10·n steps for each stage.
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
        """Return the number of stages for an anneal of so many steps.

        Very short stages are slow. They remain only where `revision`, the method's version number, is None,
        since those results must never change.
        """
        return STAGES if self.revision is None else max(FEWEST_STAGES, min(steps // SHORTEST_STAGE, STAGES))

    def _inner_count(self, setting: Setting) -> int:
        return self.inner_anneals or max(1, min(3 * setting.form.size // 10, 10**4))


def cycle(outer: Schedule, inner: Schedule, count: int) -> Schedule:
    """Return a schedule that repeats for ever the outer anneal followed by `count` inner ones."""
    inner_anneals = Schedule(np.tile(inner.temperatures, count), np.tile(inner.steps, count))
    return outer.then(inner_anneals)._replace(loop=0)


@dataclass(frozen=True, kw_only=True)
class RSA(Annealer):
    """Restarted simulated annealing (Mendivil, Shonkwiler and Spruill). Pass it to `solve` as `algorithm`.

    By default the temperature is t_start / age, where the age counts the steps since the last restart. A chain
    whose cost has stopped changing restarts from a random solution.

    Args:
        order: "random" draws the pairs of items to propose, and "cyclic" takes them in a fixed order.
        restarts: The lengths at which runs are cut off. "luby" is Luby's sequence 1, 1, 2, 1, 1, 2, 4, … times
            `luby_unit`. A number or a list gives steps, which runs take in turn. With "none", only `patience`
            restarts a chain.
        luby_unit: The steps of the shortest run under "luby". By default it is 20·n sweeps, but at most a quarter
            of a chain's budget.
        cooling: The law by which the temperature falls: "c-over-age", "logarithmic", "geometric",
            "modified-geometric", "lundy-mees" or "linear". A list gives the temperatures themselves, which hold
            for equal parts of each run; it excludes `t_start` and `t_end`.
        t_start: The first temperature, in units of the reported cost. By default it is measured on the problem.
        t_end: The lowest temperature. By default "c-over-age" and "logarithmic" have none, and for the other laws
            it is measured on the problem.
        patience: The number of steps without a change in cost after which a chain restarts. By default it is 3
            sweeps.

    >>> from manychain import QAP, RSA, solve
    >>> problem = QAP([[0, 5, 1], [5, 0, 2], [1, 2, 0]], [[0, 1, 2], [1, 0, 4], [2, 4, 0]])
    >>> solve(problem, algorithm=RSA(patience=20), steps=100, seed=1).cost
    26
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
        longest = 20 * setting.form.size * setting.form.moves  # 20·n sweeps, an unhurried anneal
        return self._cooled(*self.band(setting), max(1, min(length, setting.plan, longest) // 2))

    def freezing_age(self, setting: Setting) -> int:
        return min(super().freezing_age(setting), full_anneal(setting.form))

    def steps_until_restart(self, setting: Setting) -> int:
        # The patience is ln β / ln(1 − p), so a lone downhill swap (p = 1 / moves) is missed with a risk β of 5%.
        return self.patience or 3 * setting.form.moves

    def _temperatures(self, setting: Setting) -> tuple[float, float | None]:
        """Return the first and last temperature. A law of age has no last unless one is given.

        With a lowest temperature the chain might never freeze, and so never restart.
        """
        first, last = super()._temperatures(setting)
        return first, self.t_end if self.cooling in BY_AGE else last

"""Make the plan of a search, and set up its chains by that plan.

The *plan* is all that the request left open, such as the number of chains and the steps that the schedule is
sized for (plan.py). A *route* is the form, the method and the kernels that were chosen for a problem
(manychain/strategies/strategy.py). A method's *revision* is its version number, which rises whenever its
results for a given seed change.

Planning has up to four phases. *Calibration* gives the *thermometer*, which tells the temperatures that suit
the problem. An *opening* is a shorter search that gives a start. *Pilots* are timed trial runs that turn
seconds into steps. A *computed start* is a first solution from a heuristic. A request that has a `plan`
repeats an earlier run, and brings that run's choices with it. Its `stop_at` says where that run stopped.

*Alternatives* are further good solutions, which some routes seek by anneals after the search. An *island* is a
group of chains that breed together under `auto`. The executor's `width` is how many chains it runs at once.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from manychain.backends.choice import announcing_compilation
from manychain.backends.first_start import usual_speed
from manychain.chains.backend import Parallelism
from manychain.chains.state import NO_COST, NO_TARGET
from manychain.display.terminal import rounded
from manychain.methods.annealers import Annealer
from manychain.methods.calibration import Thermometer
from manychain.methods.independent import Independent
from manychain.methods.method import Setting, full_anneal
from manychain.methods.restarts import Restarting
from manychain.methods.search import Search
from manychain.problems.errors import InputError
from manychain.problems.form import Form
from manychain.problems.problem import Problem
from manychain.search.clock import Clock, Deadlines
from manychain.search.context import Context
from manychain.search.executor import Threads
from manychain.search.pilots import lazy_thermometer, no_thermometer, steps_in
from manychain.search.planning.machine import Machine
from manychain.search.planning.opening import Opening
from manychain.search.planning.plan import Plan
from manychain.search.planning.preview import Preview
from manychain.search.position import Position
from manychain.search.run import Limits
from manychain.strategies.dense.integers.form import LARGE
from manychain.strategies.request import Request
from manychain.strategies.starts.choose import choose_start
from manychain.strategies.starts.matching import compile_starts
from manychain.strategies.strategy import Route

MOST_STEPS = 2**56  # the largest budget, which also stands for no limit
# With time for this many runs on each thread, it matters little that the last batch of chains is cut short.
AMPLE_RUNS = 30
# Where chains share the time evenly, only this share of it is planned, since all would suffer from anneals that
# are cut short.
PLANNED_SHARE = 0.92
# A chain whose steps are fewer than a full anneal's by this factor would clearly gain from more.
HASTY_ANNEAL = 8
ALTERNATIVES_SHARE = 0.12  # the share of the time that is kept for the anneals that find alternatives
ALTERNATIVES_REVISION = 1  # the revision of those anneals, for a method that has none of its own
CALIBRATION_SHARE = 0.4  # the share of the time after which calibration must hurry
START_SHARE = 0.8  # the share of the time after which a computed start must hurry
OPENING_SHARE = 0.85  # the share of the time after which an opening must hurry
EARLIEST_DEADLINE = 0.1  # seconds; to hurry before would spoil a short search and save next to nothing


class Planner:
    """The maker of a search's plan, and the only place where the clock or the machine affects its result.

    Making a planner opens the machine, compiles the kernels and then starts the clock.
    """

    def __init__(self, problem: Any, route: Route, request: Request, context: Context) -> None:
        self._route, self._context = route, context
        self._request = request = _fitted_to_method(request, route, context)
        self._start = None
        if route.start_effort:
            self._start = context.interrupts.wait_for(
                lambda: choose_start(problem, request, context.notify), problem.is_small_and_plain
            )
        self.machine = Machine(route, request, context)
        gauge = self.machine.gauge() if route.method.calibrates or self._anneals_alternatives else None
        if self._start is not None:
            with announcing_compilation(context.notify):
                context.interrupts.wait_for(compile_starts)
            context.interrupts.wait_for(self._start.prepare)
        self._opening = (
            None if route.opening is None else Opening(route.opening, route.opening_share, request, context)
        )

        self.clock = Clock(self.machine.pace)
        # A small problem is planned in a moment, and a Pareto front has no single cost to show.
        has_preview = isinstance(problem, Problem) and problem.size > LARGE
        self.preview = Preview(problem, request.time if has_preview else None, self.clock, context)
        self._deadlines = Deadlines(self.clock, self._look_up, request.cut_short)
        is_late = self._deadline("calibration", CALIBRATION_SHARE)
        self.thermometer: Callable[[], Thermometer] = no_thermometer
        if gauge is not None:
            budget = (request.steps or MOST_STEPS) if route.method.has_independent_chains else 0
            self.thermometer = lazy_thermometer(route.form, gauge, is_late, budget)
        self._steps_in_time = MOST_STEPS

    @property
    def limits(self) -> Limits:
        """The limits of the run, whose time leaves room for any search for alternatives afterwards."""
        request = self._request
        seconds = request.time
        if seconds is not None and self._anneals_alternatives:
            seconds *= 1 - ALTERNATIVES_SHARE
        return Limits(seconds, request.steps, None if request.until_all else request.target, request.stop_at)

    def plan(self, stored: Plan | None = None) -> Plan:
        """Return a new plan, or the `stored` plan of a checkpoint.

        A checkpoint of an early format lacks the computed start, which is then computed again.
        """
        request = self._request
        if request.plan is not None and request.revision != self._revision:
            name = request.method.name
            self._context.notify(
                f"these options are from another version of {name}, so the result may differ from theirs"
            )
        if stored is not None:
            start = stored.start or self._computed_start(stored.steps, stored.start_steps)
            return replace(stored, strategy=self._route.strategy, start=start)

        chains = request.chains or self.machine.default_chains()
        start_steps, opened = self._opened()
        steps = request.plan or self._planned_steps(chains, opened)
        # Calibrate here, since alternatives are sought after the search, when the plan is frozen.
        if self._anneals_alternatives:
            self.thermometer()
        start_steps = start_steps or self._steps_for_start()
        start = self._computed_start(steps, start_steps) or opened
        plan = Plan(
            strategy=self._route.strategy,
            revision=self._revision,
            chains=chains,
            steps=steps,
            parallelism=self._parallelism(chains),
            start=start,
            start_steps=start_steps,
        )
        # Working out the settings may calibrate, so `cut_short` is read afterwards.
        settings = self._route.method.settings(self._setting(replace(plan, start=None)))
        return replace(plan, settings=settings, cut_short=self._deadlines.cut_short)

    def begin(self, plan: Plan) -> Search:
        """Return the search that the plan describes, with its chains ready for the first round."""
        request, method, executor = self._request, self._route.method, self.machine.executor
        search = method.begin(self._setting(plan))
        if isinstance(executor, Threads) and executor.device and not search.wide_teams:
            self._context.notify(
                "leaving the GPU unused: this search has too little time or too few chains for it"
            )
        if not isinstance(search, Independent):
            return search
        is_ample = self._steps_in_time >= AMPLE_RUNS * executor.width * search.first_run
        search.may_batch = method.shares_time_evenly or is_ample
        if method.shares_time_evenly and (request.time is not None or request.target is not None):
            search.planned_work = int(search.plan * executor.work_per_step)
        if request.record:
            search.keep_samples()
        if request.target is not None:
            search.aim_at(_highest_cost_within(request.target, self._route.form), request.until_all)
        return search

    @property
    def _anneals_alternatives(self) -> bool:
        return self._request.wants_alternatives and self._route.anneals_alternatives

    @property
    def _revision(self) -> int | None:
        of_alternatives = ALTERNATIVES_REVISION if self._anneals_alternatives else None
        return self._route.method.revision or of_alternatives

    def _look_up(self) -> None:
        """Raise KeyboardInterrupt after Ctrl-C, and else show progress."""
        self._context.interrupts.check()
        self.preview.show()

    def _deadline(self, phase: str, share: float) -> Callable[[], bool]:
        """Return a function that tells whether a phase has run past this share of the time.

        A run that is repeated ignores the clock: it hurries where it did before, and nowhere else.
        """
        seconds = self.limits.seconds
        if seconds is None or self._request.plan is not None:
            return self._deadlines.of(phase, math.inf)
        return self._deadlines.of(phase, max(share * seconds, EARLIEST_DEADLINE))

    def _setting(self, plan: Plan) -> Setting:
        """Return what the method is told under this plan, with any start encoded as a state."""
        request, form = self._request, self._route.form
        solution = plan.start or request.start
        start = None if solution is None else form.encode(solution)
        # A pilot, whose plan has no steps yet, has other chains and so cannot take a row for each.
        if request.starts is not None and plan.steps is not None:
            start = np.array([form.encode(row) for row in request.starts])
        steps = plan.steps or 1
        return Setting(
            form,
            request.seed,
            plan.chains,
            request.steps,
            steps,
            start,
            self.thermometer,
            plan.parallelism,
        )

    def _opened(self) -> tuple[int | None, tuple[int, ...] | None]:
        """Run the route's opening, if any. Return the steps of each of its chains, and their best solution."""
        if self._opening is None:
            return None, None
        self.thermometer()  # Calibrate first, since calibration would be late after the opening.
        seconds = self.limits.seconds and max(
            self.limits.seconds - self.clock.read(), self.limits.seconds / 2
        )
        steps = self._request.start_steps or self._opening.planned_steps(seconds)
        solution = self._opening.find(steps, self._deadline("opening", OPENING_SHARE), self.preview)
        return steps, None if solution is None else tuple(solution)

    def _planned_steps(self, chains: int, opened: tuple[int, ...] | None) -> int | None:
        """Return the steps to size the schedule for: the fewer of what `steps` and the time allow.

        `opened` is the opening's solution, from which the pilots start. A method that reads no plan gets None.
        """
        method, form, seconds = self._route.method, self._route.form, self.limits.seconds
        if not method.is_planned:
            return None
        in_all = min(MOST_STEPS, (self._request.steps or MOST_STEPS) * chains)
        by_steps = method.plan(form, in_all, chains, chains)
        if seconds is None:
            return by_steps
        if self._opening is not None:
            seconds = max(seconds - self.clock.read(), (1 - OPENING_SHARE) * seconds)
        executor, setting = self.machine.executor, self._setting(Plan(chains=chains, start=opened))
        if self.clock.pace() < 1:  # The tuned kernel is still compiling, so a pilot would mislead.
            self._steps_in_time = int(seconds * executor.width * usual_speed(form.size))
        elif isinstance(executor, Threads):
            self._steps_in_time = steps_in(seconds, method, setting, executor, self._look_up)
        else:
            self._steps_in_time = executor.steps_in(seconds, method, setting)
        if method.shares_time_evenly:
            self._steps_in_time = int(PLANNED_SHARE * self._steps_in_time)
        by_time = method.plan(form, self._steps_in_time, min(executor.width, chains), chains)
        # Warn if so many chains share the time that each anneal is far too short.
        is_hasty = by_time < by_steps and HASTY_ANNEAL * by_time < full_anneal(form)
        if (
            method.shares_time_evenly
            and method.kernel == "anneal"
            and is_hasty
            and chains > 2 * executor.width
        ):
            self._context.notify(
                f"each of the {chains} chains gets only about {rounded(by_time)} steps; "
                "fewer chains would probably find a better solution in this time"
            )
        return min(by_steps, by_time)

    def _steps_for_start(self) -> int | None:
        """Return the steps that a computed start's share of the time is worth, or None to go by the plan.

        They follow from the route's `start_effort`, since a pilot of the chains would say little about a start.
        """
        request, seconds = self._request, self.limits.seconds
        if request.plan is not None or request.start_steps is not None:
            return request.start_steps
        if self._start is None or seconds is None or request.steps is not None:
            return None
        # `start_effort` is in modelled nanoseconds for each step, hence the 1e9.
        return min(MOST_STEPS, int(self._start.time_share * seconds * 1e9 / self._route.start_effort)) or None

    def _computed_start(self, steps: int | None, start_steps: int | None) -> tuple[int, ...] | None:
        """Return the computed start, if there is one, found with an effort in proportion to the steps."""
        was_never_planned = self._request.plan is None and self._request.stop_at is not None
        if self._start is None or steps is None or was_never_planned:
            return None
        if start_steps is not None and self._opening is None:
            steps = start_steps
        effort = self._request.start_effort or steps * self._route.start_effort
        solution = self._start.find(effort, self._deadline("start", START_SHARE))
        return None if solution is None else tuple(solution)

    def _parallelism(self, chains: int) -> Parallelism | None:
        """Return the parallelism to size islands for; None in a run by steps, where no machine has a say."""
        if self._request.stop_at is not None:
            return Position.parse(self._request.stop_at).parallelism
        if self._request.steps is not None:
            return None
        parallelism = self.machine.executor.parallelism
        return parallelism._replace(searches=min(parallelism.searches, chains))


def in_todays_terms(request: Request, route: Route) -> Request:
    """Return the request, translated if it repeats a run of the first revision of `auto`.

    That revision's `stop_at` is a position of single chains, which does not fit islands. The translated request
    asks for a search of the same length, by steps.
    """
    if request.stop_at is None or request.plan is None:
        return request
    position = Position.parse(request.stop_at)
    is_outdated = position.parallelism is None and route.method.has_islands(route.form, request.plan)
    if not is_outdated or not any(position.work):
        return request
    chains = sum(position.counts)
    return replace(
        request, chains=chains, stop_at=None, steps=request.steps or max(1, request.plan // chains)
    )


def _fitted_to_method(request: Request, route: Route, context: Context) -> Request:
    """Return the request, after refusing or dropping what only independent chains can do."""
    if route.method.has_independent_chains:
        return request
    if request.record or request.until_all:
        option = "record" if request.record else "until-all"
        raise InputError(
            f"{option} needs independent chains, and auto steers them; use algorithm sa, hsa or rsa"
        )
    if request.starts is not None:
        context.notify(
            "auto sets out from the best row of the start; sa, hsa and rsa give each chain its own"
        )
    return replace(request, starts=None)


def _highest_cost_within(target: int | float, form: Form) -> int:
    """Return the highest cost of the search that is as good as the user's `target`, by bisection."""
    within, beyond = NO_TARGET // 2, NO_COST // 2
    # The sign is −1 where the user maximises. 2⁴⁰ is just a cost far enough from 0 to tell.
    sign = 1 if form.user_cost(0) < form.user_cost(2**40) else -1
    while beyond - within > 1:
        middle = (within + beyond) // 2
        try:
            is_within = sign * form.user_cost(middle) <= sign * target
        except OverflowError:  # The cost is so far from 0 that no float holds it in the user's units.
            is_within = middle < 0
        within, beyond = (middle, beyond) if is_within else (within, middle)
    return int(within)


def with_first_unit(request: Request, route: Route) -> Route:
    """Return the route, with Luby's unit as it was in the first revision if the request repeats such a run.

    Such a `repeat` has a plan and given temperatures, but no revision. Its unit could be the whole budget.

    The *unit* is the steps of the shortest run, by which Luby's sequence 1, 1, 2, 1, 1, 2, 4, ... is
    multiplied.
    """
    method = route.method
    if request.plan is None or request.revision is not None or not isinstance(method, Restarting):
        return route
    if method.revision is None or method.restarts != "luby" or not method.has_given_temperatures:
        return route
    unit = method.ample_unit(Setting(route.form, request.seed, 1, None, request.plan, None, no_thermometer))
    unit = min(unit, request.plan) if isinstance(method, Annealer) else unit
    return replace(route, method=replace(method, luby_unit=unit))  # type: ignore[call-arg]

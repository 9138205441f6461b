"""Find good solutions that really differ.

A search ends with copies of its best solution, so short anneals from that look further.

Two solutions really differ if their *profiles* do, which symmetries leave unchanged
(manychain/problems/likeness.py). The *form* is the problem as chains see it: in integers, and minimised. A
*state* is a solution of the form. A *rung* is one of the RUNGS temperatures from which an anneal may start,
and the *thermometer* gives the temperatures that suit the problem.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice
from operator import attrgetter
from time import perf_counter

import numpy as np

from manychain.chains.program import FOREVER, assemble
from manychain.chains.state import new_chains
from manychain.findings import Alternative, gap_percent
from manychain.methods.calibration import Thermometer
from manychain.methods.method import Setting
from manychain.methods.search import Search
from manychain.problems.likeness import Likeness
from manychain.problems.qap import QAP
from manychain.search.clock import Clock
from manychain.search.context import Context
from manychain.search.executor import Threads
from manychain.search.outcome.checker import Checker
from manychain.search.outcome.result import Result
from manychain.search.outcome.standings import Standings
from manychain.search.pilots import lazy_thermometer
from manychain.search.planning.machine import open_cpu
from manychain.search.run import Limits, Run
from manychain.strategies.dense.auto.anneals import RUNGS, one_anneal
from manychain.strategies.request import Request
from manychain.strategies.strategy import Route

ANNEALS_EACH = 12  # the number of anneals for each alternative that is asked for
# The anneals take this share of the search's proposals. They are warmer, so their steps are dearer.
STEP_SHARE = 0.06
MOST_STEPS = 3 * 10**8  # the limit for all anneals together, since a CPU runs them even after a GPU's search
LEAST_STEPS = 2000  # the fewest steps of one anneal
# A problem of up to this size may have just one local optimum, whose neighbours are then the next best.
SMALL = 16


@dataclass(frozen=True)
class Alternatives:
    """The search for the alternatives that a request asks for."""

    checker: Checker
    route: Route
    request: Request
    context: Context

    def added_to(
        self,
        result: Result,
        states: Iterable[np.ndarray] = (),
        thermometer: Callable[[], Thermometer] | None = None,
    ) -> Result:
        """Return the result with its alternatives, if any are asked for.

        `states` are the best states of the search's chains, best first. An alternative that turns out better
        than the result takes its place.
        """
        if (count := self.request.alternatives) is None:
            return result
        began, form = perf_counter(), self.route.form
        pool = [result.permutation, *map(form.decode, islice(states, ANNEALS_EACH * (count - 1)))]
        if count > 1 and self.route.anneals_alternatives and form.moves and result.stopped_by != "interrupt":
            with suppress(KeyboardInterrupt):
                pool += map(form.decode, self._annealed(result, thermometer))
            if form.size <= SMALL:
                pool += [each for near in self._distinct(pool) for each in self._neighbours(near.permutation)]
        result = self._among(result, pool)
        if len(result.alternatives) < count:
            advice = "" if self.route.anneals_alternatives else "; more chains may find more"
            found = len(result.alternatives)
            self.context.notify(f"found only {found} of {count} alternatives that really differ{advice}")
        return replace(result, search_seconds=result.search_seconds + perf_counter() - began)

    def led_by(self, solution: list[int], result: Result) -> Result:
        """Return the result with the better `solution` in place of its own."""
        led = self._among(result, [solution, *(each.permutation for each in result.alternatives)])
        return led if result.alternatives else replace(led, alternatives=[])

    def _among(self, result: Result, pool: list[list[int]]) -> Result:
        """Return the result with the best of `pool` as its solution, and the distinct ones as alternatives."""
        found = self._distinct(pool)
        cost, gap = found[0].cost, gap_percent(found[0].cost, result.best_known)
        if cost != result.cost:
            result = replace(result, found_seconds=result.search_seconds, searches_at_best=0)
        return replace(
            result, cost=cost, permutation=found[0].permutation, gap_percent=gap, alternatives=found
        )

    def _annealed(self, result: Result, thermometer: Callable[[], Thermometer] | None) -> np.ndarray:
        """Return the final states of short anneals from the best solution.

        Their first temperatures span the whole range: a cool anneal ends near that solution, and a hot one
        anywhere.
        """
        form, request = self.route.form, self.request
        # Flipping a bit of the seed gives these chains other random numbers than the search's own.
        count, seed = ANNEALS_EACH * (request.alternatives or 1), request.seed ^ 1
        steps = max(LEAST_STEPS, min(int(STEP_SHARE * result.proposals), MOST_STEPS) // count)
        backend = open_cpu(self.route, request.threads, self.context)
        thermometer = thermometer or lazy_thermometer(form, backend)
        setting = Setting(form, seed, count, steps, steps, None, thermometer)
        schedules = [one_anneal(setting, steps, rung) for rung in range(RUNGS)]
        program = assemble(schedules, [FOREVER] * RUNGS, size=form.size, seed=seed)
        search = Search(program, new_chains(count, form.size, steps, form.encode(result.permutation)))
        # The program has one run for each rung, so chain k anneals from rung k mod RUNGS.
        search.chains.records["run"], search.may_batch = np.arange(count) % RUNGS, True
        standings, quietly = Standings(self.checker, form, search), replace(self.context, on_progress=None)
        with closing(Threads(backend, form.effort)) as threads:
            Run(standings, threads, Limits(), Clock(), quietly).until_stopped()
        return search.chains.current

    def _neighbours(self, solution: list[int]) -> Iterator[list[int]]:
        """Yield every solution that is one swap away."""
        form = self.route.form
        for r, s in combinations(range(form.size), 2):
            state = form.encode(solution)
            state[[r, s]] = state[[s, r]]
            yield form.decode(state)

    def _distinct(self, pool: list[list[int]]) -> list[Alternative]:
        """Return the best solutions of `pool` that keep the rules and are unlike each other, best first."""
        problem = self.checker.problem
        kept = [list(each) for each in dict.fromkeys(map(tuple, pool)) if not self.checker.broken(list(each))]
        ranked = sorted(
            (Alternative(problem.cost(each), each) for each in kept),
            key=attrgetter("cost"),
            reverse=problem.maximize,
        )
        likeness = Likeness(problem, ranked[0].permutation)
        found: list[Alternative] = []
        profiles: list[np.ndarray] = []
        for candidate in ranked:
            profile = likeness.profile(candidate.permutation)
            # A model's symmetries are unknown, and an equal cost most often shows one.
            is_tied = not isinstance(problem, QAP) and any(candidate.cost == each.cost for each in found)
            if not is_tied and not any(likeness.are_alike(profile, other) for other in profiles):
                found.append(candidate)
                profiles.append(profile)
            if len(found) == (self.request.alternatives or 1):
                break
        return found

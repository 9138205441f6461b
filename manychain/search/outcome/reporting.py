"""Make the Result of a search.

The `Checker` recounts solutions from the user's numbers, and holds those that are *at hand*, which means
known without a search. The `Standings` hold the best that the chains found. The *form* is the problem as
chains see it: in integers, and minimised. It is *exact* if nothing was rounded. A *team* is a single chain or
a cooperating group of chains, and counts as one independent search.

A problem's `linear_optimum` is its best solution if it has only linear costs, and otherwise None. Its *legend* is
the labels and coordinates that present a solution. `stop_at` is a `Position` as text: the work that each team has
done, at which a repeat of the search must stop.
"""

from dataclasses import dataclass, replace
from typing import Any

from manychain.findings import gap_percent
from manychain.instances.known import best_known, has_proven_optimum
from manychain.methods.independent import Independent
from manychain.problems.errors import Notify
from manychain.problems.form import Form
from manychain.problems.problem import Problem
from manychain.search.outcome.checker import Checker
from manychain.search.outcome.records import chain_records, trace
from manychain.search.outcome.result import Result
from manychain.search.outcome.standings import Standings
from manychain.search.planning.plan import Plan, repeat_flags
from manychain.search.position import Position
from manychain.search.run import Run
from manychain.strategies.registry import METHODS
from manychain.strategies.request import Request


@dataclass(frozen=True)
class Reporter:
    """The maker of a request's `Result`, whether or not any chain ran."""

    checker: Checker
    request: Request
    best_known: int | None
    notify: Notify

    def after_search(self, run: Run, standings: Standings, plan: Plan, stopped_by: str) -> Result:
        """Return the result of a run: the best of the chains' solution, the starts and those at hand."""
        if not standings.has_begun:
            return self.without_search(plan, stopped_by)
        run.note_history()
        seconds, checker, proposals = run.clock.read(), self.checker, run.search.total("step")
        cost, found, chain_costs = standings.final()
        # A start can be better only where the search saw rounded numbers.
        rivals = self.request.start, list(plan.start or ()), checker.problem.linear_optimum
        cost, solution = checker.best((cost, found), *rivals)
        if checker.broken(found):
            self.notify("no chain kept all the rules, so this layout was hardly searched; give it more time")
        if caveat := run.search.caveat():
            self.notify(caveat)
        if len(chain_costs) < plan.chains and self.request.chains is not None:
            self.notify(f"{len(chain_costs)} of {plan.chains} chains had begun when the search stopped")
        is_independent, is_recorded = isinstance(run.search, Independent), self.request.record
        by_team, is_by_chains = standings.by_team(), solution == found
        return Result(
            **self._common(cost, solution, plan, run.stop_at),
            found_seconds=run.found_seconds if is_by_chains else 0.0,
            searches=len(by_team),
            searches_at_best=int((by_team == by_team.min()).sum()) if is_by_chains else 0,
            chain_costs=chain_costs,
            backend=run.executor.name,
            chains=len(chain_costs),
            steps=proposals // len(chain_costs),
            proposals=proposals,
            accepted=run.search.total("accepted"),
            search_seconds=seconds,
            stopped_by=stopped_by,
            details=run.search.details(solution),
            history=run.history,
            restarts=run.search.total("starts") - len(chain_costs) if is_independent else 0,
            chain_records=chain_records(run.search, standings.form, chain_costs) if is_recorded else None,
            trace=trace(run.search, standings.form) if is_recorded else None,
        )

    def with_nothing_to_search(self, form: Form) -> Result:
        """Return the result where no swap changes the cost that chains see, or where the problem is linear."""
        result = self.without_search(Plan.without_search(self.request), "finished")
        # `is_sure` decides the notice, and `is_exact` the claim of optimality. A form without moves has only
        # one solution.
        is_sure = form.is_exact or form.moves == 0 or self.checker.problem.linear_optimum is not None
        if not is_sure and not self.checker.is_optimal(result.permutation):
            self.notify(
                "all layouts cost the same within the search's precision; this one is not proved the best"
            )
        # With linear costs that are floats, rounding may have hidden the optimum.
        is_exact = form.is_exact or (
            self.checker.problem.linear_optimum is not None and isinstance(result.cost, int)
        )
        return replace(result, optimal=is_exact or form.moves == 0)

    def without_search(
        self, plan: Plan, stopped_by: str, solution: list[int] | None = None, seconds: float = 0.0
    ) -> Result:
        """Return the best solution at hand, where no search is needed or planning was interrupted.

        Raise KeyboardInterrupt if an interrupt came before there was a solution that keeps the rules.
        """
        checker, problem = self.checker, self.checker.problem
        solution = solution or list(plan.start or ()) or self.request.start or problem.plain_solution()
        if solution is None:  # A model has no solution until its functions are compiled.
            raise KeyboardInterrupt
        if stopped_by == "interrupt" and all(map(checker.broken, [solution, *checker.at_hand])):
            raise KeyboardInterrupt
        if self.request.record:
            self.notify("no chain ran, so there is no record")
        is_finished = stopped_by == "finished"
        optimum = checker.problem.linear_optimum if is_finished else None
        cost, solution = checker.best((problem.cost(solution), solution), optimum)
        chains = plan.chains if is_finished else 0
        # The position says that every chain has done the work 0.
        return Result(
            **self._common(cost, solution, plan, str(Position([plan.chains], [0]))),
            chain_costs=[cost] * chains,
            backend="cpu" if self.request.backend == "auto" else self.request.backend,
            chains=chains,
            steps=0,
            proposals=0,
            accepted=0,
            search_seconds=seconds,
            found_seconds=seconds,
            stopped_by=stopped_by,
        )

    def _common(
        self, cost: int | float, solution: list[int], plan: Plan, stop_at: str | None
    ) -> dict[str, Any]:
        """Return the fields that a result has whether or not any chain ran."""
        problem = self.checker.problem
        is_proven = self.best_known is not None and has_proven_optimum(problem)
        method = self.request.method
        settings = plan.settings or {"algorithm": method.name}
        if not method.is_built_in and method.name in METHODS:  # A subclass must not pass for its parent.
            settings = settings | {"algorithm": type(method).__name__}
        flags = repeat_flags(self.request, plan, stop_at)
        return {
            "cost": cost,
            "permutation": solution,
            "best_known": self.best_known,
            "gap_percent": gap_percent(cost, self.best_known),
            "algorithm": settings["algorithm"],
            "settings": settings,
            "seed": self.request.seed,
            "legend": replace(problem.legend(), has_proven_optimum=is_proven),
            "repeat": flags and flags + problem.flags(),
        }


def as_given(problem: Problem, solution: list[int]) -> Result:
    """Return a `Result` for a solution that no search found, so that it can be saved and drawn like any other."""
    cost, known = problem.cost(solution), best_known(problem)
    return Result(
        cost=cost,
        permutation=[int(place) for place in solution],
        chain_costs=[],
        best_known=known,
        gap_percent=gap_percent(cost, known),
        algorithm="none",
        backend="none",
        seed=0,
        chains=0,
        steps=0,
        proposals=0,
        accepted=0,
        search_seconds=0.0,
        stopped_by="finished",
        repeat=[],
        legend=problem.legend(),
    )

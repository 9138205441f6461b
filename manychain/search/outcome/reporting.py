"""Make the Result of a search."""

from typing import Any

from manychain.problems.errors import Notify
from manychain.problems.landscape import Problem
from manychain.problems.legend import Legend
from manychain.problems.qap import QAP
from manychain.search.options import Options
from manychain.search.outcome.referee import Referee
from manychain.search.position import Position
from manychain.search.result import Result, gap_percent
from manychain.search.run import Run


def report(run: Run, best_known: int | None, stopped_by: str, notify: Notify) -> Result:
    options, standings, problem = run.options, run.standings, run.standings.problem
    if not standings.has_begun:
        return report_without_search(standings.referee, options, best_known, stopped_by)
    run.note_history()
    seconds = run.clock.read()
    cost, solution, chain_costs = standings.final()
    # A start can be better only where the search saw rounded numbers.
    cost, solution = standings.referee.best((cost, solution), options.start, _linear_optimum(problem))
    if len(chain_costs) < len(standings.costs):
        notify(f"{len(chain_costs)} of {len(standings.costs)} chains had begun when the search stopped")
    return Result(
        **_outcome(problem, options, cost, solution, best_known),
        chain_costs=chain_costs,
        backend=run.crew.name,
        chains=len(chain_costs),
        steps=run.search.total("step") // len(chain_costs),
        proposals=run.search.total("step"),
        accepted=run.search.total("accepted"),
        search_seconds=seconds,
        stopped_by=stopped_by,
        details=run.search.details(solution),
        history=run.history,
    )


def report_without_search(
    referee: Referee,
    options: Options,
    best_known: int | None,
    stopped_by: str,
    solution: list[int] | None = None,
) -> Result:
    """Where there is nothing to search for, or set-up was interrupted: the best solution at hand."""
    problem = referee.problem
    solution = solution or options.start or problem.plain_solution()
    if solution is None:  # a model has no solution until its functions are compiled
        raise KeyboardInterrupt
    if stopped_by == "interrupt" and all(map(referee.broken, [solution, *referee.at_hand])):
        raise KeyboardInterrupt
    optimum = _linear_optimum(problem) if stopped_by == "finished" else None
    cost, solution = referee.best((problem.cost(solution), solution), optimum)
    options.chains = options.chains or 1
    options.stop_at = str(Position([options.chains], [0]))
    chains = options.chains if stopped_by == "finished" else 0
    return Result(
        **_outcome(problem, options, cost, solution, best_known),
        chain_costs=[cost] * chains,
        backend="cpu" if options.backend == "auto" else options.backend,
        chains=chains,
        steps=0,
        proposals=0,
        accepted=0,
        search_seconds=0.0,
        stopped_by=stopped_by,
    )


def _linear_optimum(problem: Problem) -> list[int] | None:
    return problem.linear_optimum if isinstance(problem, QAP) else None


def _outcome(
    problem: Problem, options: Options, cost: int | float, solution: list[int], best_known: int | None
) -> dict[str, Any]:
    return {
        "cost": cost,
        "permutation": solution,
        "best_known": best_known,
        "gap_percent": gap_percent(cost, best_known),
        "algorithm": options.method.name,
        "seed": options.seed,
        "legend": Legend.of(problem),
        "repeat": options.flags() + problem.flags(),
    }

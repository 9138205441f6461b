"""solve(): choose a strategy, plan, run and report."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from manychain.backends.table import kinds_run_by
from manychain.display.progress import listeners
from manychain.findings import Progress
from manychain.instances import best_known
from manychain.methods.method import Method
from manychain.problems.errors import InputError, Notify
from manychain.problems.problem import Problem
from manychain.search.checkpoints.saving import NoCheckpoint, open_checkpoint
from manychain.search.context import Context, open_context
from manychain.search.outcome.alternatives import Alternatives
from manychain.search.outcome.checker import Checker
from manychain.search.outcome.proving import Proving
from manychain.search.outcome.reporting import Reporter
from manychain.search.outcome.result import Result
from manychain.search.outcome.standings import Standings
from manychain.search.planning.plan import Plan
from manychain.search.planning.planner import Planner, in_todays_terms, with_first_unit
from manychain.search.run import Run
from manychain.strategies.choose import choose
from manychain.strategies.registry import choose_method
from manychain.strategies.request import Request
from manychain.strategies.strategy import Route

NO_CHECKPOINT = NoCheckpoint()


def solve(
    problem: Problem,
    *,
    time: float | None = None,
    steps: int | None = None,
    target: int | float | str | None = None,
    algorithm: str | Method = "auto",
    chains: int | None = None,
    seed: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    start: Any = None,
    record: bool = False,
    until_all: bool = False,
    alternatives: int | None = None,
    max_moves: int | None = None,
    prove: bool | None = None,
    plan: int | None = None,
    revision: int | None = None,
    start_steps: int | None = None,
    cut_short: str | None = None,
    stop_at: str | None = None,
    incumbent: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
    progress: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    on_notice: Notify | None = None,
    **settings: Any,
) -> Result:
    """Search for the best solution of `problem`. Ctrl-C returns the best so far.

    The search ends after `time` seconds (10, unless `steps` is given), after `steps` steps of each chain, or on
    reaching the cost `target` ("best" for the best known), whichever comes first. With `until_all`, each chain
    stops at the target, and the others go on. `algorithm` is a name or a parameter object such as
    `HSA(inner_anneals=30)`; `settings` are that method's parameters. The result is never worse than `start`: a
    solution, a `Result`, or a solution for each chain. `record` keeps `chain_records` and `trace` in the result.
    `alternatives` asks for up to so many good solutions that really differ.
    With `max_moves`, at most so many items leave their `current` places.
    `prove=True` gives up to half of the time to a proof that the result is optimal, or else to a bound. By
    default only small problems get a try, and with `prove=False` none does. A proof ends a search by time.
    `plan`, `revision`, `start_steps`, `cut_short`, `stop_at` and `incumbent`, from a `repeat`, give a run again.
    The search is saved to the file `checkpoint` as it goes, and resumed from it. `client` is a Dask client, or
    the address of a scheduler, whose workers then run the chains. `progress` shows a live bar, and notices.
    `on_progress` is called as the search goes, and ends it by raising StopIteration.

    >>> from manychain import QAP
    >>> solve(QAP([[0, 3], [1, 0]], [[0, 2], [5, 0]]), steps=100, seed=1).permutation
    [0, 1]
    """
    if not isinstance(problem, Problem):
        raise InputError(
            "the problem must come from manychain.QAP, manychain.Floor, manychain.TSP, manychain.Model or "
            f"manychain.load, not be a {type(problem).__name__}"
        )
    if max_moves is not None:
        problem = problem.with_max_moves(max_moves)
    start, starts = _checked_starts(problem, start)
    request = Request(
        method=choose_method(algorithm, settings, is_repeated=plan is not None or stop_at is not None),
        time=time,
        steps=steps,
        target=target,
        chains=chains,
        seed=seed,
        backend=backend,
        threads=threads,
        start=start,
        starts=starts,
        record=record,
        until_all=until_all,
        alternatives=alternatives,
        prove=prove,
        incumbent=_checked_incumbent(problem, incumbent),
        cluster=client,
        plan=plan,
        revision=revision,
        start_steps=start_steps,
        cut_short=cut_short,
        stop_at=stop_at,
    )
    request.require_room(problem.size)
    known = best_known(problem)
    if request.targets_best_known:
        if known is None:
            raise InputError("the target is the best known cost, but this problem has none")
        request = replace(request, target=known)
    with listeners(progress, on_progress, on_notice) as (on_progress, notify):
        saved = open_checkpoint(checkpoint, problem, notify)
        if saved.is_of_auto:
            request = replace(request, method=choose_method(algorithm, settings, is_repeated=True))
        request = saved.resumed(request, seed_was_given=seed is not None)
        with open_context(on_progress, notify, also_sigterm=checkpoint is not None) as context:
            result = search(problem, request, context, saved, known)
    is_by_callback = context.interrupts.is_by_callback and result.stopped_by == "interrupt"
    return replace(result, stopped_by="callback") if is_by_callback else result


def search(
    problem: Problem,
    request: Request,
    context: Context,
    checkpoint: NoCheckpoint = NO_CHECKPOINT,
    known: int | None = None,
) -> Result:
    """`solve`, once its request is checked."""
    checker = Checker(problem)
    wait_for = partial(context.interrupts.wait_for, is_brief=problem.is_small_and_plain)
    reporter = Reporter(checker, request, known, context.notify)
    proving, planner = Proving(checker, request, context), None
    try:
        # Choose.
        wait_for(checker.prepare)
        strategy = wait_for(lambda: choose(problem, request, context.notify, kinds_run_by(request.backend)))
        route = wait_for(lambda: strategy.route(problem, request))
        if route.caveat:
            context.notify(route.caveat)
        request, route = in_todays_terms(request, route), with_first_unit(request, route)
        reporter = replace(reporter, request=request)
        alternatives = Alternatives(checker, route, request, context)
        if _needs_no_search(route, request):
            result = alternatives.added_to(reporter.with_nothing_to_search(route.form))
            return proving.judged(result, alternatives)

        # Plan.
        planner = Planner(problem, route, request, context)
        plan = _with_checked_start(planner.plan(checkpoint.plan), checker, context.notify)
        if _may_end_early(request) and plan.start and checker.is_optimal(list(plan.start)):
            result = reporter.without_search(plan, "finished", seconds=planner.clock.read())
            result = alternatives.added_to(replace(result, optimal=True), thermometer=planner.thermometer)
            return proving.judged(result, alternatives)
        standings = Standings(checker, route.form, planner.begin(plan), known)
    except KeyboardInterrupt:
        checker.at_hand += filter(None, [checkpoint.reported, planner.preview.solution if planner else None])
        return reporter.without_search(Plan.without_search(request), "interrupt", checkpoint.leader)

    # Run.
    run = Run(standings, planner.machine.executor, planner.limits, planner.clock, context)
    checkpoint.restore(run, request, plan)
    stopped_by = run.until_stopped(checkpoint.save_if_due, proving.try_if_due)
    proving.stand_in_for(standings)

    # Report.
    reported = None
    try:
        result = reporter.after_search(run, standings, plan, stopped_by)
        result = alternatives.added_to(result, standings.ranked(), planner.thermometer)
        if checkpoint.reported and checker.is_better(checkpoint.reported, result.cost):
            result, checkpoint.is_unique = alternatives.led_by(checkpoint.reported, result), True
        result = proving.judged(result, alternatives)
        reported = result.permutation
    finally:  # also where no layout keeps the rules yet
        checkpoint.finish(run, reported)
    return replace(result, repeat=result.repeat and result.repeat + checkpoint.flags())


def _checked_starts(problem: Problem, start: Any) -> tuple[list[int] | None, np.ndarray | None]:
    """Return the best solution in `start`, and its rows if it has one for each chain."""
    if start is None:
        return None, None
    if isinstance(start, Result):
        start = start.permutation
    is_list_of_rows = isinstance(start, list | tuple) and any(
        np.iterable(row) and not isinstance(row, str) for row in start[:1]
    )
    if not is_list_of_rows and not (isinstance(start, np.ndarray) and start.ndim == 2 and len(start)):
        return problem.checked_permutation(start).tolist(), None
    rows = []
    for number, row in enumerate(start):
        try:
            rows.append(problem.checked_permutation(row))
        except InputError as error:
            raise InputError(f"row {number} of the start: {error}") from None
    return (max if problem.maximize else min)(rows, key=problem.cost).tolist(), np.array(rows)


def _checked_incumbent(problem: Problem, incumbent: Any) -> list[int] | None:
    if isinstance(incumbent, str):
        if not re.fullmatch(r"\d{1,9}(,\d{1,9})*", incumbent, re.ASCII):
            raise InputError(f"the incumbent {incumbent!r:.40} is no list of places; copy it from a `repeat`")
        incumbent = [int(place) for place in incumbent.split(",")]
    return None if incumbent is None else problem.checked_permutation(incumbent).tolist()


def _needs_no_search(route: Route, request: Request) -> bool:
    return route.form.moves == 0 or (route.form.is_solved and request.steps is None)


def _may_end_early(request: Request) -> bool:
    """A user who counts steps gets them all. A caller that sets the start's effort has set the steps too."""
    return request.steps is None or request.start_effort is not None


def _with_checked_start(plan: Plan, checker: Checker, notify: Notify) -> Plan:
    if plan.start is None or checker.is_start(plan.start):
        return plan
    notify("the computed start is no solution, so the search goes without it; please report this")
    return replace(plan, start=None)

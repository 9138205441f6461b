"""`solve`, and its four steps: choose a strategy, plan, run and report.

A *strategy* is a solver for one kind of problem. It gives a *route*: the method, the kernels, and the *form*,
which is the problem as chains see it. The *request* is what the user asked for, and the *plan* settles what
that left open. A *chain* is one of the many searches that run side by side. docs/how-it-works.md has the
overview.
"""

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

    The search ends at the first of `time`, `steps` and `target` that it reaches. A search by time may also end
    once its result is proved optimal.

    Args:
        problem: A `QAP`, `Floor`, `TSP` or `Model`, such as `load` returns.
        time: The seconds to search, without compilation. The default is 10, unless `steps` or `stop_at` is
            given.
        steps: The most proposals that each chain makes; under "tabu" and "greedy", the most moves.
        target: A cost at which to stop, or "best" for the best known cost of a known instance.
        algorithm: The method, as a name such as "auto", "sa" or "tabu", or as a parameter object such as
            `HSA(inner_anneals=30)`.
        chains: The number of chains. The default suits the hardware, the problem and the method.
        seed: The seed of all random numbers. By default one is drawn, and the result reports it.
        backend: "auto", "cupy", "numba-cuda", "cpu" or "reference". "auto" uses a GPU where one works and
            helps.
        threads: The number of CPU threads. The default is the cores that this process may use.
        start: A solution to start from, as a list of places or a `Result`; or a row of places for each chain,
            of which "auto" takes the best. The result is never worse.
        record: Whether to keep the tables `chain_records` and `trace` in the result. The chains must be
            independent, as under "sa".
        until_all: Whether a chain that reaches `target` stops alone, while the others go on. The chains must be
            independent.
        alternatives: The most good solutions that really differ to list in the result's `alternatives`.
        max_moves: The most items that may leave their places in the problem's `current` layout.
        prove: True gives up to half of the time to a proof that the result is optimal, or else to a bound.
            False tries no proof. By default only small problems get a try.
        plan: The steps that an earlier run's schedule was sized for. This and the next five arguments serve only
            to repeat that run. Copy them from its `repeat`, with the other options there.
        revision: The version of the method that the earlier run used.
        start_steps: The effort, in steps, that the earlier run gave to finding a start.
        cut_short: The phases of planning in which the earlier run had to hurry.
        stop_at: The position at which the earlier run stopped.
        incumbent: The earlier run's solution, if a proof found it and the chains did not.
        checkpoint: A file in which the search is saved as it goes, and from which it resumes.
        client: A Dask client, or the address of a scheduler, whose workers then run the chains.
        progress: Whether to show notices and a live bar, in a terminal or a notebook.
        on_progress: A function that is called at most 50 times a second, with an object that has `seconds`,
            `fraction`, `cost`, `permutation`, `gap_percent`, `proposals` and `is_compiling`. It may raise
            StopIteration to end the search.
        on_notice: A function that is called with each notice, a line of text such as why the CPU was chosen.
        **settings: The method's parameters, such as `restarts="none"` or `t_start=4500`. With any of them,
            "auto" becomes "sa".

    Returns:
        A `Result`, with the best `cost` found, its `permutation`, and what ran to find it.

    Raises:
        InputError: The input is bad, or no layout was found that keeps the problem's rules.
        BackendError: The back end or the cluster cannot run the search.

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
    """Do the work of `solve` for a request that is already checked. `known` is the best known cost."""
    checker = Checker(problem)  # judges solutions by the user's own numbers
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
        # These two translate options that repeat a run of an earlier release, and change nothing else.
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
        # `at_hand` lists solutions that the result may not be worse than.
        checker.at_hand += filter(None, [checkpoint.reported, planner.preview.solution if planner else None])
        return reporter.without_search(Plan.without_search(request), "interrupt", checkpoint.leader)

    # Run.
    run = Run(standings, planner.machine.executor, planner.limits, planner.clock, context)
    checkpoint.restore(run, request, plan)
    stopped_by = run.until_stopped(checkpoint.save_if_due, proving.try_if_due)
    proving.stand_in_for(standings)  # offers a proof's solution, in case no chain has kept the rules

    # Report.
    reported = None
    try:
        result = reporter.after_search(run, standings, plan, stopped_by)
        result = alternatives.added_to(result, standings.ranked(), planner.thermometer)
        if checkpoint.reported and checker.is_better(checkpoint.reported, result.cost):
            result, checkpoint.is_unique = alternatives.led_by(checkpoint.reported, result), True
        result = proving.judged(result, alternatives)
        reported = result.permutation
    finally:  # The search is saved even if no layout keeps the rules yet, which raises.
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
    """Return the incumbent as a checked list of places. It may be given as text, such as "2,0,1"."""
    if isinstance(incumbent, str):
        if not re.fullmatch(r"\d{1,9}(,\d{1,9})*", incumbent, re.ASCII):
            raise InputError(f"the incumbent {incumbent!r:.40} is no list of places; copy it from a `repeat`")
        incumbent = [int(place) for place in incumbent.split(",")]
    return None if incumbent is None else problem.checked_permutation(incumbent).tolist()


def _needs_no_search(route: Route, request: Request) -> bool:
    """Return whether there is no move to make, or an optimum is known and no steps were asked for."""
    return route.form.moves == 0 or (route.form.is_solved and request.steps is None)


def _may_end_early(request: Request) -> bool:
    """Return whether a computed start that is optimal may end the search before any chain runs.

    A user who asks for a number of steps gets them all. A caller that sets the start's effort, as
    `quadratic_assignment` does, has chosen the steps itself.
    """
    return request.steps is None or request.start_effort is not None


def _with_checked_start(plan: Plan, checker: Checker, notify: Notify) -> Plan:
    """Return the plan, without its computed start if the checker refuses that."""
    if plan.start is None or checker.is_start(plan.start):
        return plan
    notify("the computed start is no solution, so the search goes without it; please report this")
    return replace(plan, start=None)

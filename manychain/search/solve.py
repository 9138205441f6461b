"""solve(): set a search up, run it, and report."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from time import perf_counter
from typing import Any

from manychain.display.progress import listeners
from manychain.instances import best_known
from manychain.methods.method import Method
from manychain.methods.registry import choose_method
from manychain.problems.errors import InputError, Notify, ignore
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.checkpoints.saving import Checkpoint
from manychain.search.forms import landscape_of
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.outcome.alternatives import with_alternatives
from manychain.search.outcome.referee import Referee
from manychain.search.outcome.reporting import report, report_without_search
from manychain.search.result import Progress, Result
from manychain.search.set_up import Solved, set_up

PROGRESS_SECONDS = 0.02


def solve(
    problem: QAP | Model,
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
    alternatives: int | None = None,
    plan: int | None = None,
    revision: int | None = None,
    stop_at: str | None = None,
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
    progress: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    on_notice: Notify | None = None,
    **settings: Any,
) -> Result:
    """Search for the best solution of `problem`. Ctrl-C returns the best so far.

    The search ends after `time` seconds (10, unless `steps` is given), after `steps` steps of each chain, or on
    reaching the cost `target` ("best" for the best known), whichever comes first. `algorithm` is a name or a
    parameter object such as `HSA(inner_anneals=30)`; `settings` are that method's parameters. The result is never
    worse than the solution `start`. `alternatives` asks for up to so many good solutions that really differ.
    `plan`, `revision` and `stop_at`, from a result's `repeat`, give a run again.
    The search is saved to the file `checkpoint` as it goes, and resumed from it. `client` is a Dask client, or
    the address of a scheduler, whose workers then run the chains. `progress` shows a live bar, and notices.

    >>> solve(QAP([[0, 3], [1, 0]], [[0, 2], [5, 0]]), steps=100, seed=1).permutation
    [0, 1]
    """
    if not isinstance(problem, QAP | Model):
        raise InputError(
            "the problem must come from manychain.QAP, manychain.TSP, manychain.Model or manychain.load, "
            f"not be a {type(problem).__name__}"
        )
    start = None if start is None else problem.checked_permutation(start).tolist()
    method = choose_method(algorithm, settings)
    options = Options(
        method,
        time,
        steps,
        target,
        chains,
        seed,
        backend,
        threads,
        start,
        plan,
        stop_at,
        client,
        revision,
        alternatives=alternatives,
    )
    options.require_room(problem.size)
    known = best_known(problem)
    if options.target == "best":
        if known is None:
            raise InputError("the target is the best known cost, but this problem has none")
        options.target = known
    with listeners(progress, on_progress, on_notice) as (on_progress, notify):
        saver = None if checkpoint is None else Checkpoint(checkpoint, problem, notify)
        if saver is not None:
            saver.settle(options, seed_was_given=seed is not None)
        return search(
            problem, options, known, saver, on_progress, notify, tell_of_idle_chains=chains is not None
        )


def search(
    problem: QAP | Model,
    options: Options,
    known: int | None = None,
    saver: Checkpoint | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    notify: Notify = ignore,
    tell_of_idle_chains: bool = False,
) -> Result:
    """`solve`, once its options are checked."""
    referee = Referee(problem)
    with Interrupts(also_sigterm=saver is not None) as interrupts, ExitStack() as stack:
        try:
            interrupts.wait_for(referee.prepare)
            landscape = interrupts.wait_for(lambda: landscape_of(problem, options))
            if landscape.moves == 0 or (landscape.is_solved and options.steps is None):
                result = report_without_search(referee, options, known, "finished")
                return with_alternatives(result, referee, landscape, options, [], interrupts)
            run = set_up(referee, landscape, options, interrupts, notify, stack)
        except KeyboardInterrupt:
            if saver is not None and saver.saved is not None:
                options.start = saver.saved.facts["solution"]
            return report_without_search(referee, options, known, "interrupt")
        if isinstance(run, Solved):
            result = report_without_search(referee, options, known, "finished", run.solution)
            result = with_alternatives(result, referee, landscape, options, [], interrupts)
            return replace(result, search_seconds=run.seconds)
        if saver is not None:
            saver.restore(run)
        reported = -math.inf

        def after_round() -> None:
            nonlocal reported
            if saver is not None:
                saver.save_if_due(run)
            if on_progress is not None and perf_counter() > reported + PROGRESS_SECONDS:
                reported = perf_counter()
                on_progress(run.progress(known))

        stopped_by = run.until_stopped(interrupts, after_round, notify)
        try:
            result = report(run, known, stopped_by, notify if tell_of_idle_chains else ignore)
        finally:  # also where no layout keeps the rules yet
            flags = [] if saver is None else saver.finish(run)
        result = with_alternatives(result, referee, landscape, options, run.standings.ranked(), interrupts)
        return replace(result, repeat=result.repeat + flags)

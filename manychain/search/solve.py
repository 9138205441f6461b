"""solve(): set a search up, run it, and report."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from typing import Any

from manychain.display.progress import listeners
from manychain.instances import best_known
from manychain.methods.method import Method
from manychain.methods.registry import choose_method
from manychain.problems.errors import BackendError, InputError, Notify, ignore
from manychain.problems.integer.form import integer_form
from manychain.problems.landscape import Landscape
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.checkpoints.saving import Checkpoint
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.reporting import report, report_without_search
from manychain.search.result import Progress, Result
from manychain.search.rounds import Pacer
from manychain.search.run import Run
from manychain.search.set_up import set_up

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
    plan: int | None = None,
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
    worse than the solution `start`. `plan` and `stop_at`, from a result's `repeat`, give a timed run again.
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
    open_ended: tuple[Any, str, Any] = seed, backend, threads  # Options settles those that are None
    options = Options(method, time, steps, target, chains, *open_ended, start, plan, stop_at, client)
    options.require_room(problem.size)
    known = best_known(problem)
    if options.target == "best":
        if known is None:
            raise InputError("the target is the best known cost, but this problem has none")
        options.target = known
    with listeners(progress, on_progress, on_notice) as (on_progress, notify):
        return _solve(problem, options, known, seed is not None, checkpoint, on_progress, notify)


def _solve(
    problem: QAP | Model,
    options: Options,
    known: int | None,
    seed_was_given: bool,
    checkpoint: str | PathLike[str] | None,
    on_progress: Callable[[Progress], None] | None,
    notify: Notify,
) -> Result:
    chains = options.chains
    saver = None if checkpoint is None else Checkpoint(checkpoint, problem, notify)
    if saver is not None:
        saver.settle(options, seed_was_given)

    with Interrupts(also_sigterm=saver is not None) as interrupts, ExitStack() as closing:
        try:
            landscape = interrupts.wait_for(lambda: _landscape(problem))
            if landscape.moves == 0 or (landscape.is_solved and options.steps is None):
                return report_without_search(problem, options, known, "finished")
            run, pacer = set_up(problem, landscape, options, interrupts, notify, closing)
        except KeyboardInterrupt:
            if saver is not None and saver.saved is not None:
                options.start = saver.saved.facts["solution"]
            return report_without_search(problem, options, known, "interrupt")
        if saver is not None:
            saver.restore(run)
        stopped_by = _search(run, pacer, interrupts, _observer(on_progress, known, saver), notify)
        result = report(run, pacer.backend.name, known, stopped_by, notify if chains else ignore)
        return result if saver is None else saver.finish(run, result)


def _search(
    run: Run, pacer: Pacer, interrupts: Interrupts, after_round: Callable[[Run], None], notify: Notify
) -> str:
    try:
        return run.until_stopped(pacer, interrupts, after_round)
    except KeyboardInterrupt:  # from a handler of the program's own, and so perhaps within a round
        run.is_whole = False
        return run.stop_early("interrupt")
    except BackendError as fault:
        if not run.standings.has_begun:
            raise
        notify(f"the search ended early: {fault}")
        run.is_whole = False
        return run.stop_early("fault")


def _landscape(problem: QAP | Model) -> Landscape:
    return integer_form(problem) if isinstance(problem, QAP) else problem


def _observer(
    on_progress: Callable[[Progress], None] | None, known: int | None, saver: Checkpoint | None
) -> Callable[[Run], None]:
    reported = -math.inf

    def after_round(run: Run) -> None:
        nonlocal reported
        if saver is not None:
            saver.save_if_due(run)
        if on_progress is not None and run.seconds > reported + PROGRESS_SECONDS:
            reported = run.seconds
            on_progress(run.progress(known))

    return after_round

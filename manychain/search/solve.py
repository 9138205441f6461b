"""solve(): set a search up, run it, and report."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

from manychain.chains.threads import usable_cores
from manychain.instances import best_known
from manychain.methods.method import Method, Setting
from manychain.methods.registry import choose_method
from manychain.problems.errors import BackendError, InputError
from manychain.problems.integer_qap import integer_form
from manychain.problems.landscape import Landscape, Problem
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.backends import Notify, open_backend
from manychain.search.interrupts import Interrupts
from manychain.search.options import MAX_CHAINS, MAX_STATE_ENTRIES, Options
from manychain.search.planning import lazy_thermometer, plan_steps
from manychain.search.reporting import report, report_without_search
from manychain.search.result import Progress, Result
from manychain.search.rounds import Pacer
from manychain.search.run import Run
from manychain.search.standings import Standings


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
    on_progress: Callable[[Progress], None] | None = None,
    on_notice: Notify | None = None,
    **settings: Any,
) -> Result:
    """Search for the best solution of `problem`. Ctrl-C returns the best so far.

    The search ends after `time` seconds (10, unless `steps` is given), after `steps` steps of each chain, or on
    reaching the cost `target` ("best" for the best known), whichever comes first. `algorithm` is a name or a
    parameter object such as `HSA(inner_anneals=30)`; `settings` are that method's parameters. The result is never
    worse than the solution `start`. `plan` and `stop_at`, from a result's `repeat`, give a timed run again.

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
    options = Options(method, time, steps, target, chains, seed, backend, threads, start, plan, stop_at)  # type: ignore[arg-type]
    options.require_room(problem.size)
    known = best_known(problem)
    if options.target == "best":
        if known is None:
            raise InputError("the target is the best known cost, but this problem has none")
        options.target = known
    notify = on_notice or _ignore

    with Interrupts() as interrupts:
        try:
            landscape = interrupts.wait_for(lambda: _landscape(problem))
            if landscape.moves == 0 or (landscape.is_flat and options.steps is None):
                return report_without_search(problem, options, known, "finished")
            run, pacer = _set_up(problem, landscape, options, interrupts, notify)
        except KeyboardInterrupt:
            return report_without_search(problem, options, known, "interrupt")
        try:
            stopped_by = run.until_stopped(pacer, interrupts, known, on_progress or _ignore)
        except KeyboardInterrupt:
            stopped_by = run.stop_early("interrupt")
        except BackendError as fault:
            if not run.standings.has_begun:
                raise
            notify(f"the search ended early: {fault}")
            stopped_by = run.stop_early("fault")
        return report(run, pacer.backend.name, known, stopped_by, notify if chains else _ignore)


def _landscape(problem: QAP | Model) -> Landscape:
    return integer_form(problem) if isinstance(problem, QAP) else problem


def _set_up(
    problem: Problem, landscape: Landscape, options: Options, interrupts: Interrupts, notify: Notify
) -> tuple[Run, Pacer]:
    """Open the back end, settle the options that were left open, and lay out the chains."""
    method, size = options.method, landscape.size
    start = None if options.start is None else landscape.encode(options.start)
    backend = interrupts.wait_for(
        lambda: open_backend(options.backend, landscape, options.threads, notify, method.rule)
    )
    on_host = backend.name in ("cpu", "reference")
    # Calibration is one short chain, which a CPU runs best.
    gauge = backend
    if method.calibrates and not (on_host and method.rule == "anneal"):
        gauge = interrupts.wait_for(lambda: open_backend("cpu", landscape, 1, notify))

    began, pacer = perf_counter(), Pacer(backend, size)
    if options.chains is None:  # not by --threads, which must change no bit
        width = usable_cores() if on_host else backend.width
        options.chains = min(method.default_chains(width, landscape), MAX_STATE_ENTRIES // size, MAX_CHAINS)
    thermometer = lazy_thermometer(landscape, options.seed, Pacer(gauge, size), interrupts)
    setting = Setting(landscape, options.seed, options.chains, options.steps, 1, start, thermometer)
    by_steps = method.plan(
        landscape, min(2**56, (options.steps or 2**56) * options.chains), options.chains, options.chains
    )
    if options.plan is None and options.time is not None:
        options.plan = min(by_steps, plan_steps(method, setting, options.time, pacer, interrupts))
    search = method.begin(replace(setting, plan=options.plan or by_steps))
    return Run(search, Standings(problem, landscape, options.chains), options, began), pacer


def _ignore(_: Any) -> None:
    pass

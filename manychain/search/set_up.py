"""Before the first round: open the back end, settle the options that were left open, and lay out the chains."""

from contextlib import ExitStack
from dataclasses import replace
from time import perf_counter

from manychain.backends.choice import open_backend
from manychain.chains.backend import Backend
from manychain.chains.threads import usable_cores
from manychain.methods.method import Setting
from manychain.problems.errors import Notify
from manychain.problems.landscape import Landscape, Problem
from manychain.search.cluster.client import open_cluster
from manychain.search.interrupts import Interrupts
from manychain.search.options import MAX_CHAINS, MAX_STATE_ENTRIES, Options
from manychain.search.planning import lazy_thermometer, plan_steps
from manychain.search.rounds import Pacer
from manychain.search.run import Run
from manychain.search.standings import Standings

MOST_STEPS = 2**56


def set_up(
    problem: Problem,
    landscape: Landscape,
    options: Options,
    interrupts: Interrupts,
    notify: Notify,
    closing: ExitStack,
) -> tuple[Run, Pacer]:
    method, size = options.method, landscape.size
    start = None if options.start is None else landscape.encode(options.start)
    if options.cluster is None:
        backend = interrupts.wait_for(
            lambda: open_backend(options.backend, landscape, options.threads, notify, method.rule)
        )
    else:
        backend = closing.enter_context(open_cluster(landscape, options, notify, interrupts))
    on_host = options.cluster is None and backend.name in ("cpu", "reference")
    gauge = backend  # calibration is one short chain, which this machine's CPU runs best
    if method.calibrates and not (on_host and method.rule == "anneal"):
        gauge = interrupts.wait_for(lambda: open_backend("cpu", landscape, 1, notify))

    began, pacer = perf_counter(), Pacer(backend, size)
    if options.chains is None:  # not by --threads, which must change no bit
        width = usable_cores() if on_host else backend.width
        # With steps alone, more chains would be more work than was asked for.
        wanted = method.default_chains(width, (backend if options.time else Backend).short_runs, landscape)
        options.chains = min(wanted, MAX_STATE_ENTRIES // size, MAX_CHAINS)
    thermometer = lazy_thermometer(landscape, options.seed, Pacer(gauge, size), interrupts)
    setting = Setting(landscape, options.seed, options.chains, options.steps, 1, start, thermometer)
    if options.plan is None:
        in_all = min(MOST_STEPS, (options.steps or MOST_STEPS) * options.chains)
        plan = method.plan(landscape, in_all, options.chains, options.chains)
        if options.time is not None:
            plan = min(plan, plan_steps(method, setting, options.time, pacer, interrupts))
        options.plan = plan
    search = method.begin(replace(setting, plan=options.plan))
    return Run(search, Standings(problem, landscape, options.chains), options, began), pacer

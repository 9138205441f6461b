"""Before the first round: find a crew, settle the options that were left open, and lay out the chains."""

from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from manychain.backends.choice import announcing_compilation, open_backend
from manychain.backends.first_start import LARGEST_SMALL, WORTH, Hurry
from manychain.chains.backend import Backend
from manychain.chains.threads import usable_cores
from manychain.methods.annealers import is_large
from manychain.methods.matching.problem import may_have_start, start_of
from manychain.methods.matching.starts import compile_starts
from manychain.methods.method import Setting
from manychain.methods.search import Independent, Search
from manychain.problems.errors import InputError, Notify
from manychain.problems.guided.form import GuidedQAP
from manychain.problems.landscape import Landscape, Problem
from manychain.problems.qap import QAP
from manychain.search.clock import Clock
from manychain.search.cluster.client import open_cluster
from manychain.search.crew import Threads
from manychain.search.interrupts import Interrupts
from manychain.search.options import MAX_CHAINS, MAX_STATE_ENTRIES, Options
from manychain.search.outcome.referee import Referee
from manychain.search.planning import lazy_thermometer, steps_in
from manychain.search.position import Position
from manychain.search.run import Run
from manychain.search.standings import Standings

MOST_STEPS = 2**56
AMPLE_RUNS = 30  # for each thread; with time for so many, it matters little that the last batch is cut short
LONG_JOB = 10**9  # steps times n, which take the reference over a second


class Solved(NamedTuple):
    """The start was provably optimal."""

    solution: list[int]
    seconds: float


def set_up(
    referee: Referee,
    landscape: Landscape,
    options: Options,
    interrupts: Interrupts,
    notify: Notify,
    stack: ExitStack,
) -> Run | Solved:
    problem = referee.problem
    method, size, notify = options.method, landscape.size, cache(notify)  # each notice once
    start = None if options.start is None else landscape.encode(options.start)
    local = None
    if options.cluster is None:
        local = interrupts.wait_for(lambda: _open_here(landscape, options, notify, stack))
    crew = (
        open_cluster(landscape, options, notify, interrupts, stack) if local is None else Threads(local, size)
    )
    stack.callback(crew.close)
    gauge = local  # calibration is one short chain, which this machine's CPU runs best
    if gauge is None or (method.calibrates and not (gauge.on_host and method.rule == "anneal")):
        gauge = interrupts.wait_for(
            lambda: open_backend("auto", landscape, 1, notify, hurry=Hurry.SHORT, gpus=False, stack=stack)
        )

    if needs_start := _needs_start(problem, landscape, options):
        with announcing_compilation(notify):
            interrupts.wait_for(compile_starts)

    is_discounted = options.time is not None and size > LARGEST_SMALL
    clock = Clock(lambda: WORTH if is_discounted and local is not None and local.is_provisional else 1.0)
    if options.chains is None:  # not by --threads, which must change no bit
        width, crowd = (usable_cores(),) * 2 if local and local.on_host else (crew.width, crew.crowd)
        options.chains = min(
            method.default_chains(width, crowd, landscape), MAX_STATE_ENTRIES // size, MAX_CHAINS
        )
    thermometer = lazy_thermometer(landscape, options.seed, gauge, interrupts.check)
    setting = Setting(landscape, options.seed, options.chains, options.steps, 1, start, thermometer)
    is_repeated, in_time = options.plan is not None, MOST_STEPS
    if options.plan is None:
        in_all = min(MOST_STEPS, (options.steps or MOST_STEPS) * options.chains)
        options.plan = method.plan(landscape, in_all, options.chains, options.chains)
        if (seconds := options.search_time) is not None:
            if isinstance(crew, Threads):
                in_all = int(steps_in(seconds, method, setting, crew, interrupts.check) / clock.pace())
            else:
                in_all = crew.steps_in(seconds, method, setting)
            timed = method.plan(landscape, in_all, min(crew.width, options.chains), options.chains)
            options.plan = min(options.plan, timed)
            in_time = in_all

    revision = method.revision(landscape)
    if needs_start and (not is_repeated or options.revision == revision):
        assert isinstance(problem, QAP)
        effort = options.matching_effort or _effort(landscape, options.plan)
        if (found := start_of(problem, effort, interrupts.check)) is not None:
            if found.is_optimal and (options.steps is None or options.matching_effort):
                options.revision = revision
                return Solved(found.solution, clock.read())
            setting = replace(setting, start=landscape.encode(found.solution))

    position = None if options.stop_at is None else Position.parse(options.stop_at)
    if options.width is None:
        options.width = (
            position.width if position else None if options.steps else min(crew.crowd, options.chains)
        )
    search = method.begin(replace(setting, plan=options.plan, width=options.width))
    if search.width is not None:
        search = _reconciled(search, setting, options, position, notify if is_repeated else None)
    options.width, options.revision = search.width, revision
    search.may_batch = (
        isinstance(search, Independent) and in_time >= AMPLE_RUNS * crew.width * search.first_run
    )
    return Run(Standings(referee, landscape, search), crew, options, clock)


def _needs_start(problem: Problem, landscape: Landscape, options: Options) -> bool:
    is_new = options.start is None and not options.is_resumed
    return is_new and options.method.revision(landscape) is not None and may_have_start(problem)


def _open_here(landscape: Landscape, options: Options, notify: Notify, stack: ExitStack) -> Backend:
    method = options.method
    arguments = options.backend, landscape, options.threads, notify, method.rule
    backend = open_backend(
        *arguments, gpus=options.may_use_gpu, hurry=_hurry(landscape, options), stack=stack
    )
    if not backend.is_provisional:
        with announcing_compilation(notify):
            method.compile(landscape)
    return backend


def _effort(landscape: Landscape, plan: int) -> int:
    """For a matching's start: about half of the nanoseconds that the plan's steps would take."""
    if isinstance(landscape, GuidedQAP):
        return plan * (15 + 2 * len(landscape.level.flow.targets) // landscape.size)
    return plan * max(1, landscape.size // 50)


def _hurry(landscape: Landscape, options: Options) -> Hurry | None:
    """Whether the search may begin on the reference, should the tuned kernel not be compiled yet."""
    if options.time is None:
        steps = (options.steps or options.plan or 1) * (options.chains or 1)
        return Hurry.LONG if steps * landscape.size > LONG_JOB else Hurry.SHORT
    if landscape.size <= LARGEST_SMALL:
        return Hurry.SHORT
    # The plan is then a guess, which does not suit an anneal that must end on time.
    return Hurry.LONG if options.method.revision(landscape) and not is_large(landscape) else None


def _reconciled(
    search: Search, setting: Setting, options: Options, position: Position | None, notify: Notify | None
) -> Search:
    """Options from a `repeat` of another revision give a search of the same size, and a notice."""
    method = options.method
    if notify is not None and options.revision != method.revision(setting.landscape):
        notify(
            f"these options are from another version of {method.name}, so the result may differ from theirs"
        )
    if position is None or position.width is not None:
        return search
    if not position.for_each(setting.chains).any():
        options.stop_at = str(Position([len(search.levels)], [0], search.width))
        return search
    if notify is None:
        raise InputError(f"the position {position} needs the --plan that came with it")
    assert options.plan is not None
    options.stop_at, options.steps = None, options.steps or max(1, options.plan // setting.chains)
    return method.begin(replace(setting, steps=options.steps, plan=options.plan))

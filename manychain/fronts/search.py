"""pareto(): the front of a multi-objective QAP."""

from collections.abc import Callable
from os import PathLike
from time import perf_counter
from typing import Any

import numpy as np

from manychain.backends.choice import announcing_compilation
from manychain.chains.program import FOREVER
from manychain.chains.state import new_chains
from manychain.chains.threads import usable_cores
from manychain.cpu.pareto.backend import ParetoBackend
from manychain.cpu.workspace import LARGEST_TABLE
from manychain.display.progress import listeners
from manychain.fronts.front import Front
from manychain.fronts.indicators import non_dominated
from manychain.fronts.weights import Strategy, weighting
from manychain.instances.formats.mqap import load_mqap
from manychain.methods.method import Method
from manychain.methods.search import Search
from manychain.problems.errors import BackendError, InputError, Notify
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.multi_qap import MultiQAP, integer_forms
from manychain.search.interrupts import Interrupts
from manychain.search.options import Options
from manychain.search.position import Position
from manychain.search.result import Progress
from manychain.search.rounds import Pacer


def pareto(
    flows: Any,
    distance: Any = None,
    *,
    time: float | None = None,
    steps: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    strategy: str = "lr",
    run_steps: int | None = None,
    epsilon: float | None = None,
    noise: float | None = None,
    backend: str = "auto",
    stop_at: str | None = None,
    progress: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    on_notice: Notify | None = None,
) -> Front:
    """Search for the solutions that no other beats in every objective. Ctrl-C returns the front so far.

    Give a flow matrix for each objective and a distance matrix, or only the path or name of a Knowles–Corne
    file. The search ends after `time` seconds (10, unless `steps` is given) or `steps` moves of each chain.
    Each run is greedy search on a weighted sum, with a share `noise` of random moves (Legriel, Cotton and
    Maler). `strategy` is "lr", "ld" with a net of spacing `epsilon`, or "constant". `run_steps` is Luby's unit
    or the constant length. `stop_at`, from a front's `repeat`, gives a timed run again.

    >>> pareto([[[0, 3], [1, 0]], [[0, 1], [3, 0]]], [[0, 2], [5, 0]], steps=10).costs
    [(11, 17), (17, 11)]
    """
    rule = Strategy(strategy, run_steps, epsilon, noise)
    options = Options(Method(), time, steps, None, chains, seed, backend, threads, stop_at=stop_at)
    if backend not in ("auto", "cpu"):
        raise BackendError(f"pareto does not run on {backend}; use --backend cpu")
    problem = _problem(flows, distance)
    options.require_room(problem.n_places)
    options.chains = options.chains or usable_cores()  # not by `threads`, which must change no bit
    end = None if stop_at is None else Position.parse(stop_at).for_each(options.chains)
    program = rule.program(problem.n_places, len(problem.objectives), options.seed)
    search = _TakingTurns(program, new_chains(options.chains, problem.n_places, options.steps or FOREVER))

    with listeners(progress, on_progress, on_notice) as (on_progress, notify), Interrupts() as interrupts:
        states, seconds, stopped_by = np.arange(problem.n_places)[None], 0.0, "finished"
        try:
            forms = interrupts.wait_for(lambda: integer_forms(problem))
            if not forms[0].is_flat:
                engine = interrupts.wait_for(lambda: _open(forms, rule, search, options, notify))
                began = perf_counter()
                stopped_by = _run(engine, search, forms, options, end, interrupts, on_progress)
                states = engine.front().states if search.chains.records["step"].any() else states
                seconds = perf_counter() - began
        except KeyboardInterrupt:
            stopped_by = "interrupt"
        permutations = states[:, : problem.n_items]
        costs = problem.costs(permutations)
        # Where the search saw other numbers than the user's, one recounted point may dominate another.
        is_exact = len(costs) == 1 or all(form.is_exact for form in forms)
        kept = range(len(costs)) if is_exact else non_dominated(costs)
        return Front(
            costs=[costs[index] for index in kept],
            permutations=permutations[kept].tolist(),
            strategy=rule.name,
            backend="cpu",
            seed=options.seed,
            chains=options.chains,
            moves=int(search.chains.records["step"].sum()),
            search_seconds=seconds,
            stopped_by=stopped_by,
            repeat=rule.flags() + _flags(options),
            name=problem.name,
        )


class _TakingTurns(Search):
    def turn(self, level: int) -> int:
        return 16 * self.program.restart_work  # a turn begins by rebuilding the chain's tables


def _problem(flows: Any, distance: Any) -> MultiQAP:
    if isinstance(flows, str | PathLike | MultiQAP) != (distance is None):
        raise InputError("give either a file or name, or a list of flow matrices and a distance matrix")
    if distance is not None:
        problem = MultiQAP(flows, distance)
    else:
        problem = flows if isinstance(flows, MultiQAP) else load_mqap(flows)
    if problem.n_places > LARGEST_TABLE:
        raise InputError(f"pareto takes at most {LARGEST_TABLE} places, not {problem.n_places}")
    return problem


def _open(
    forms: list[IntegerQAP], rule: Strategy, search: Search, options: Options, notify: Notify
) -> ParetoBackend:
    """Compiled and ready, so that the clock counts only the search."""
    engine = ParetoBackend(forms, weighting(rule, forms), options.threads)
    engine.least_work = 2 * search.program.restart_work
    with announcing_compilation(notify):
        engine.advance(search.program, search.chains, np.arange(1), 0)
        engine.front()
    return engine


def _run(
    engine: ParetoBackend,
    search: Search,
    forms: list[IntegerQAP],
    options: Options,
    end: np.ndarray | None,
    interrupts: Interrupts,
    on_progress: Callable[[Progress], None] | None,
) -> str:
    """Run, and return why it stopped. Where that was early, `options.stop_at` names the place."""
    began, records = perf_counter(), search.chains.records
    for _ in Pacer(engine, forms[0].size).rounds(search, ceilings=end):
        seconds = perf_counter() - began
        if on_progress is not None and (moves := int(records["step"].sum())):
            share = max(seconds / (options.time or np.inf), moves / len(records) / (options.steps or np.inf))
            least: Any = tuple(map(IntegerQAP.user_cost, forms, engine.least_costs()))
            on_progress(Progress(seconds, min(1.0, share), least, moves, None))
        if interrupts.requested or seconds >= (options.time or np.inf):
            options.stop_at = str(Position.of(search.levels))
            return "interrupt" if interrupts.requested else "time"
    return "steps"


def _flags(options: Options) -> list[str]:
    given = {name: getattr(options, name) for name in ("seed", "chains", "steps", "stop_at")}
    pairs = (
        (f"--{name.replace('_', '-')}", str(value)) for name, value in given.items() if value is not None
    )
    return [word for pair in pairs for word in pair]

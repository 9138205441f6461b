"""`pareto`, which searches for the Pareto front of a QAP with several objectives.

A *chain* is one of many independent searches, and a *run* is its moves from one restart to the next. Luby's
lengths are 1, 1, 2, 1, 1, 2, 4, ... times that of the shortest run. The *form* is the problem as chains see
it: in integers, and minimised. A *net* is an even grid of weight vectors that each sum to 1. The class `Run` is
not a chain's run: it drives the whole search.
"""

from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from typing import Any

import numpy as np

from manychain.display.progress import listeners
from manychain.findings import Progress
from manychain.fronts.front import Front
from manychain.instances.formats.mqap import load_mqap
from manychain.problems.errors import InputError, Notify
from manychain.problems.multi_qap import MultiQAP
from manychain.search.checkpoints.saving import NoCheckpoint, open_checkpoint
from manychain.search.context import Context, open_context
from manychain.search.planning.plan import Plan, repeat_flags
from manychain.search.planning.planner import Planner
from manychain.search.position import Position
from manychain.search.run import Run
from manychain.strategies.choose import choose
from manychain.strategies.front.form import FrontForm
from manychain.strategies.front.indicators import non_dominated
from manychain.strategies.front.method import FrontMethod, FrontSearch
from manychain.strategies.front.weights import Scheme
from manychain.strategies.request import Request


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
    checkpoint: str | PathLike[str] | None = None,
    client: Any = None,
    progress: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    on_notice: Notify | None = None,
) -> Front:
    """Search for the solutions that no other beats in every objective. Ctrl-C returns the front so far.

    Each run of a chain is a greedy search on a weighted sum of the objectives, with some random moves (Legriel,
    Cotton and Maler).

    Args:
        flows: A list with a flow matrix for each objective; or the path or name of a Knowles–Corne file.
        distance: The distance matrix. Leave it out where `flows` is a file or a name.
        time: The seconds to search. The default is 10, unless `steps` or `stop_at` is given.
        steps: The most moves that each chain makes.
        chains: The number of chains. The default is one for each core.
        seed: The seed of all random numbers. By default one is drawn, and the front reports it.
        threads: The number of CPU threads. The default is the cores that this process may use.
        strategy: How runs get their lengths and weights. "lr" takes Luby's lengths and random weights, "ld"
            gives each of Luby's lengths to every weight of a net, and "constant" takes one length and random
            weights.
        run_steps: The moves of the shortest run (default n), or under "constant" of every run (default 10 n).
        epsilon: The spacing of the weights in the net of "ld". The default is 0.1.
        noise: The share of moves that are random. The default is 0.35.
        backend: "auto", "cpu" or "reference".
        stop_at: Where an earlier run stopped, from its `repeat`. It gives a timed run again exactly.
        checkpoint: A file in which the search is saved as it goes, and from which it resumes.
        client: A Dask client, or the address of a scheduler, whose workers then run the chains.
        progress: Whether to show notices and a live bar.
        on_progress: A function that is called as the search goes, as in `solve`. The `cost` that it sees is a
            tuple with the least cost of each objective.
        on_notice: A function that is called with each notice, a line of text.

    Returns:
        A `Front`, whose `permutations` are the solutions and whose `costs` are their costs in each objective.

    >>> pareto([[[0, 3], [1, 0]], [[0, 1], [3, 0]]], [[0, 2], [5, 0]], steps=10).costs
    [(11, 17), (17, 11)]
    """
    request = Request(
        method=FrontMethod(Scheme(strategy, run_steps, epsilon, noise)),
        time=time,
        steps=steps,
        chains=chains,
        seed=seed,
        backend=backend,
        threads=threads,
        cluster=client,
        stop_at=stop_at,
    )
    problem = _problem(flows, distance)
    request.require_room(problem.size)
    with listeners(progress, on_progress, on_notice) as (on_progress, notify):
        saved = open_checkpoint(checkpoint, problem, notify)
        request = saved.resumed(request, seed_was_given=seed is not None)
        with open_context(on_progress, notify, also_sigterm=checkpoint is not None) as context:
            return _search(problem, request, context, saved)


def _problem(flows: Any, distance: Any) -> MultiQAP:
    if isinstance(flows, str | PathLike | MultiQAP) != (distance is None):
        raise InputError("give either a file or name, or a list of flow matrices and a distance matrix")
    if distance is not None:
        return MultiQAP(flows, distance)
    return flows if isinstance(flows, MultiQAP) else load_mqap(flows)


def _search(problem: MultiQAP, request: Request, context: Context, checkpoint: NoCheckpoint) -> Front:
    """Choose, plan, run and report, as `solve` does, but with a front for the result.

    `NoCheckpoint`, which saves nothing, is the base class of `Checkpoint`, so either may be given.
    """
    try:
        strategy = choose(problem, request, context.notify)
        route = context.interrupts.wait_for(lambda: strategy.route(problem, request))
        form: FrontForm = route.kernels.form
        # Flat means that all solutions cost the same. The first objective's flag speaks for all objectives.
        if form.objectives[0].is_flat:
            return _without_search(problem, request, "finished")
        planner = Planner(problem, route, request, context)
        plan = planner.plan(checkpoint.plan)
        search = planner.begin(plan)
    except KeyboardInterrupt:
        return _without_search(problem, request, "interrupt")

    assert isinstance(search, FrontSearch)
    run = Run(_Scores(search, form), planner.machine.executor, planner.limits, planner.clock, context)
    checkpoint.restore(run, request, plan)
    stopped_by = run.until_stopped(checkpoint.save_if_due)
    checkpoint.finish(run)

    states = search.front().states if run.scores.has_begun else np.arange(problem.n_places)[None]
    seconds, permutations = run.clock.read(), states[:, : problem.n_items]
    costs = problem.costs(permutations)
    # Where the search saw other numbers than the user's, one recounted point may dominate another.
    is_exact = all(objective.is_exact for objective in form.objectives)
    kept = range(len(costs)) if is_exact else non_dominated(costs)
    return Front(
        costs=[costs[index] for index in kept],
        permutations=permutations[kept].tolist(),
        backend=run.executor.name,
        moves=search.total("step"),
        search_seconds=seconds,
        stopped_by=stopped_by,
        repeat=repeat_flags(request, plan, run.stop_at) + checkpoint.flags(),
        **_what_ran(problem, request, plan),
    )


def _without_search(problem: MultiQAP, request: Request, stopped_by: str) -> Front:
    """Return a front that holds only the identity permutation, for a search in which no chain ran."""
    # The `Position` for --stop-at says that every chain has done no work.
    permutations, plan = [list(range(problem.n_items))], Plan.without_search(request)
    return Front(
        costs=problem.costs(permutations),
        permutations=permutations,
        backend="cpu",
        moves=0,
        search_seconds=0.0,
        stopped_by=stopped_by,
        repeat=repeat_flags(request, plan, str(Position([plan.chains], [0]))),
        **_what_ran(problem, request, plan),
    )


def _what_ran(problem: MultiQAP, request: Request, plan: Plan) -> dict[str, Any]:
    """Return the fields of a `Front` that do not depend on how the search went."""
    assert isinstance(request.method, FrontMethod)
    return {
        "strategy": request.method.scheme.name,
        "seed": request.seed,
        "chains": plan.chains,
        "name": problem.name,
    }


@dataclass
class _Scores:
    """What a `Run` must know of the results so far: the `Scoreboard` of manychain/search/run.py.

    A front has no best solution to decode, and no target. The cost that it shows is the least of each objective.
    """

    search: FrontSearch
    form: FrontForm
    best_known: int | None = None
    solution: list[int] | None = None
    has_begun: bool = False

    @property
    def cost(self) -> tuple[int | float, ...]:
        least = zip(self.form.objectives, self.search.least_costs(), strict=True)
        return tuple(objective.user_cost(cost) for objective, cost in least)

    def decoder(self) -> Callable[[], None]:
        return lambda: None

    def update(self, teams: np.ndarray | None = None) -> None:
        self.has_begun = self.has_begun or self.search.total("step") > 0

    def reaches(self, target: int | float) -> bool:
        return False

    def history_row(self) -> tuple[float, ...]:
        return self.cost

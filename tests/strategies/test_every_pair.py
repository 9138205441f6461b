"""Each strategy with each feature: the pair works, gets a notice, or is refused in one line."""

import functools
import itertools
import pkgutil
import random
import signal

import networkx as nx
import numpy as np
import pytest
from cases import bits, random_floor, random_problem, repeated, ruled_problem
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import manychain
from manychain import QAP, Grid
from manychain.chains.threads import ThreadedBackend
from manychain.methods.annealers import SA
from manychain.search.checkpoints.saving import Checkpoint
from manychain.strategies import choose
from manychain.strategies.dense.strategy import Dense
from manychain.strategies.strategy import Route, Strategy

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def renumbered(graph, seed=0):
    order = np.random.default_rng(seed).permutation(len(graph))
    return nx.to_scipy_sparse_array(graph, dtype=np.int64)[order][:, order]


RANDOM_GRAPH = nx.gnm_random_graph(300, 1500, seed=1)
DAMAGED = nx.restricted_view(RANDOM_GRAPH, [], list(RANDOM_GRAPH.edges)[::50])
TOUR = manychain.load("tai20a").flow
# Flows, distances, keywords, and the steps in which the plain problem is solved well.
QAPS = {
    "dense": (random_problem(12).flow, Grid(3, 4).rows(0, 12), {}, 100_000),
    "sparse": (renumbered(nx.grid_2d_graph(10, 27)), Grid(270), {}, 2_000_000),
    "matching": (renumbered(RANDOM_GRAPH), renumbered(DAMAGED, 1), {"maximize": True}, 1_000_000),
    "embedding": (renumbered(nx.grid_2d_graph(9, 11)), Grid(9, 11), {}, 1_000_000),
}
# Keywords of the QAP under which a good solution stays as good.
OF_THE_PROBLEM = {
    "fixed": lambda qap, p: {"fixed": {0: p[0]}},
    "linear": lambda qap, p: {"linear": np.zeros((len(p), len(p)), int)},
    "allowed": lambda qap, p: {"allowed": {0: [place for place in p if place != p[1]]}},
    "forbidden": lambda qap, p: {"forbidden": {0: [p[1]]}},
    "together": lambda qap, p: {"together": [(0, 1, int(qap.distance[p[0], p[1]]))]},
    "apart": lambda qap, p: {"apart": [(0, 1, int(qap.distance[p[0], p[1]]))]},
    "capacity": lambda qap, p: {"capacity": 1},
    "extra": lambda qap, p: {"extra": [(np.zeros((len(p), len(p)), int),) * 2]},
    "move cost": lambda qap, p: {"current": sorted(p), "move_cost": 0},
}
OF_THE_SEARCH = [
    "start",
    "alternatives",
    "maximise",
    "checkpoint",
    "cluster",
    "cpu",
    "reference",
    "numba-cuda",
    "cupy",
]
MOST_LOSS = 0.25  # of the plain cost; a lost strategy or start costs far more, and luck far less
WARNING = "much worse"


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed", reason='needs Dask: pip install ".[cluster]"')
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **loopback) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def option_for(request, tmp_path, monkeypatch):
    """The GPUs' own kernels have their tests. Here the CPU's answer to their names."""
    for module, function, kernel in (
        ("cupy.backend", "cupy_backend", "backend.cpu_backend"),
        ("numba_cuda.backend", "numba_cuda_backend", "backend.cpu_backend"),
        ("numba_cuda.backend", "sparse_backend", "sparse.sparse_backend"),
        ("numba_cuda.backend", "model_backend", "model.model_backend"),
    ):
        monkeypatch.setattr(
            f"manychain.gpu.{module}.{function}", pkgutil.resolve_name(f"manychain.cpu.{kernel}")
        )

    def option(feature, solution):
        if feature == "cluster":
            return {"client": request.getfixturevalue("client")}
        others = {
            "start": {"start": solution},
            "alternatives": {"alternatives": 2},
            "checkpoint": {"checkpoint": tmp_path / "run"},
            "maximise": {},
        }
        return others.get(feature, {"backend": feature})

    return option


def solved(problem, steps, **options):
    notices = []
    options = {"steps": steps, "chains": 2, "seed": 1, "on_notice": notices.append, **options}
    return manychain.solve(problem, **options), notices


@functools.cache
def plain(kind):
    flow, distance, keywords, steps = QAPS[kind]
    problem = QAP(flow, distance, **keywords)
    result, notices = solved(problem, steps)
    assert not any(WARNING in each for each in notices)
    return problem, result


def assert_no_silent_loss(cost, plain_result, problem, notices):
    loss = (plain_result.cost - cost if problem.maximize else cost - plain_result.cost) / plain_result.cost
    assert loss <= MOST_LOSS or any(WARNING in each for each in notices)


@pytest.mark.parametrize("feature", OF_THE_PROBLEM)
@pytest.mark.parametrize("kind", QAPS)
def test_a_feature_of_the_problem(kind, feature):
    (flow, distance, keywords, steps), (problem, expected) = QAPS[kind], plain(kind)
    varied = QAP(flow, distance, **keywords, **OF_THE_PROBLEM[feature](problem, expected.permutation))
    result, notices = solved(varied, steps)
    assert result.cost == problem.cost(result.permutation) and not varied.broken_rules(result.permutation)
    assert_no_silent_loss(result.cost, expected, problem, notices)


@pytest.mark.parametrize("feature", OF_THE_SEARCH)
@pytest.mark.parametrize("kind", QAPS)
def test_a_feature_of_the_search(kind, feature, option_for):
    (flow, distance, _, steps), (problem, expected) = QAPS[kind], plain(kind)
    varied = QAP(-flow, distance, maximize=not problem.maximize) if feature == "maximise" else problem
    result, notices = solved(varied, steps, **option_for(feature, expected.permutation))
    assert result.cost == varied.cost(result.permutation)
    assert_no_silent_loss(problem.cost(result.permutation), expected, problem, notices)
    if feature not in ("start", "alternatives", "maximise") and not any(WARNING in each for each in notices):
        assert bits(result) == bits(expected)


@pytest.mark.parametrize("feature", OF_THE_SEARCH)
def test_a_model(feature, option_for):
    expected = solved(manychain.TSP(TOUR), 20_000)[0]
    tour = manychain.TSP(-TOUR, maximize=True) if feature == "maximise" else manychain.TSP(TOUR)
    options = option_for(feature, expected.permutation)
    if feature == "cupy":
        with pytest.raises(manychain.BackendError, match=r"^[^\n]* does not run on cupy; use [^\n]*$"):
            solved(tour, 20_000, **options)
    else:
        assert abs(solved(tour, 20_000, **options)[0].cost) <= (1 + MOST_LOSS) * expected.cost


@pytest.mark.parametrize("feature", [each for each in OF_THE_SEARCH if each != "maximise"])
@pytest.mark.parametrize("kind", ["floor", "few moves"])
def test_a_floor_and_a_limit_on_moves(kind, feature, option_for):
    problem = any_problem(kind, 5)
    expected = solved(problem, 20_000)[0]
    options = option_for(feature, expected.permutation)
    if feature == "cupy":
        with pytest.raises(manychain.BackendError, match=r"^[^\n]* does not run on cupy; use [^\n]*$"):
            solved(problem, 20_000, **options)
        return
    result = solved(problem, 20_000, **options)[0]
    assert result.cost <= expected.cost and not problem.broken_rules(result.permutation)
    assert feature == "start" or bits(result) == bits(expected)


@pytest.mark.parametrize("feature", OF_THE_SEARCH[3:])
def test_a_front(feature, option_for):
    *flows, distance = np.random.default_rng(1).integers(50, size=(3, 9, 9))
    usual, options = {"steps": 3000, "chains": 3, "seed": 1}, option_for(feature, None)
    if feature in ("cupy", "numba-cuda"):
        with pytest.raises(manychain.BackendError, match=rf"^pareto does not run on {feature}; use [^\n]*$"):
            manychain.pareto(flows, distance, **usual, **options)
    else:
        found, expected = (manychain.pareto(flows, distance, **usual, **each) for each in (options, {}))
        assert (found.costs, found.permutations, found.moves) == (expected.costs, expected.permutations, 9000)


def test_the_user_hears_what_cost_the_better_strategy():
    notices = solved(QAP(*QAPS["sparse"][:2]), 100, algorithm="hsa")[1]
    wanted = "using the dense search, which may do much worse on this problem: the sparse search runs only "
    assert any(each.startswith(wanted) for each in notices)


def test_the_user_hears_of_many_layers():
    flow, distance, _, _ = QAPS["dense"]
    for count in 2, 4:
        terms = [(flow + flow.T, distance + distance.T)] * (count + 1)
        notices = solved(QAP(*terms[0], extra=terms[1:]), 100)[1]
        assert any("5 layers" in each and WARNING in each for each in notices) == (count == 4)


def test_a_new_strategy_is_one_class_and_one_line(monkeypatch):
    class Quenching(Strategy):
        name, kernel = "quenching", "anneal"

        def takes(self, problem):
            return isinstance(problem, QAP)

        def unfit(self, problem, request):
            return "quenching takes no fixed items" if problem.fixed else None

        def route(self, problem, request):
            return Route(self.name, SA(t_start=0, t_end=0), Dense().route(problem, request).kernels)

    expected = solved(random_problem(9), 500, algorithm="sa", t_start=0, t_end=0)[0]
    monkeypatch.setattr(choose, "STRATEGIES", [Quenching(), *choose.STRATEGIES])
    assert bits(solved(random_problem(9), 500)[0]) == bits(expected)
    assert any(
        "quenching takes no fixed items" in each for each in solved(random_problem(9, fixed={0: 0}), 9)[1]
    )


def any_problem(kind, seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(16, 60))
    graph = nx.gnm_random_graph(size, 3 * size, seed=seed)
    large = nx.gnm_random_graph(260 + size, 700, seed=seed)
    return {
        "dense": lambda: random_problem(size // 3, 4, seed=seed, linear=seed % 2),
        "rules": lambda: QAP(**ruled_problem(seed)),
        "sparse": lambda: QAP(
            large, Grid(18, 18), fixed={0: size}, forbidden={1: range(size)} if seed % 2 else {}
        ),
        "matching": lambda: QAP(
            graph, renumbered(nx.restricted_view(graph, [], [(0, 1), (2, 3)])), maximize=True
        ),
        "sparse matching": lambda: QAP(large, renumbered(large), maximize=True),
        "embedding": lambda: QAP(renumbered(nx.grid_2d_graph(size // 4, 8), seed), Grid(size // 4, 8)),
        "floor": lambda: manychain.Floor(**random_floor(seed)),
        "few moves": lambda: (
            random_problem(size // 3, seed=seed)
            .with_rules([], current=list(range(size // 3)))
            .with_max_moves(4)
        ),
        "tour": lambda: manychain.TSP(TOUR[: size // 3, : size // 3]),
    }[kind]()


def stopped_and_resumed(search, path, seed):
    """By Ctrl-C, after a few rounds each time, until it gets to its end."""
    dice = random.Random(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ThreadedBackend, "round_seconds", 1e-5)
        for stops in itertools.count():
            rounds = iter(range(dice.randrange(2**stops)))

            def perhaps_stop(*_, rounds=rounds):
                if next(rounds, None) is None:
                    signal.raise_signal(signal.SIGINT)

            patch.setattr(Checkpoint, "save_if_due", perhaps_stop)
            if (result := search(checkpoint=path)).stopped_by != "interrupt":
                return result


BUDGETS = st.integers(0, 55).map(lambda power: round(1.2**power))
KINDS = ["dense", "rules", "sparse", "matching", "sparse matching", "embedding", "tour", "floor", "few moves"]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12, suppress_health_check=list(HealthCheck))
@given(seed=st.integers(0, 10**6), steps=BUDGETS, chains=st.sampled_from([1, 3, 40]))
def test_any_budget_gives_a_solution_and_the_same_one_after_any_stops(
    kind, seed, steps, chains, tmp_path_factory
):
    try:
        problem = any_problem(kind, seed)
        expected = manychain.solve(problem, steps=steps, chains=chains, seed=seed)
    except manychain.InputError as error:
        assume(not str(error).startswith("no layout keeps"))
        raise
    assert expected.cost == problem.cost(expected.permutation)
    assert kind == "tour" or not problem.broken_rules(expected.permutation)
    search = functools.partial(manychain.solve, problem, steps=steps, chains=chains, seed=seed)
    result = stopped_and_resumed(search, tmp_path_factory.mktemp("stops") / "run", seed)
    assert bits(result) == bits(expected) == bits(repeated(problem, result))


@settings(max_examples=12)
@given(seed=st.integers(0, 10**6), steps=BUDGETS, chains=st.sampled_from([1, 3]))
def test_a_front_is_the_same_after_any_stops(seed, steps, chains, tmp_path_factory):
    *flows, distance = np.random.default_rng(seed).integers(50, size=(3, 8, 8))
    search = functools.partial(manychain.pareto, flows, distance, steps=steps, chains=chains, seed=seed)
    expected, found = search(), stopped_and_resumed(search, tmp_path_factory.mktemp("stops") / "run", seed)
    assert (found.costs, found.permutations, found.moves) == (
        expected.costs,
        expected.permutations,
        expected.moves,
    )

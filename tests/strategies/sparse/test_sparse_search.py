"""The search by guided moves, which small problems get here too."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from cases import bits, brute_force, exact_cost, repeated
from scipy import sparse

import manychain
from manychain import QAP, Grid, Hierarchy, Points
from manychain.backends.table import build_backend
from manychain.chains.threads import ThreadedBackend
from manychain.checks.verification import compare_sparse, sparse_problems
from manychain.search.checkpoints.saving import Checkpoint
from manychain.strategies.sparse.chain.measures import cost
from manychain.strategies.sparse.cycles.coarsening import contracted
from manychain.strategies.sparse.cycles.mending import mended
from manychain.strategies.sparse.cycles.pairing import paired
from manychain.strategies.sparse.form import geometry, numbering
from manychain.strategies.sparse.form.form import sparse_form
from manychain.strategies.sparse.method import SPARSE_REVISION
from manychain.strategies.sparse.strategy import Sparse, sparse_kernels

RNG = np.random.default_rng(3)
XYZ = RNG.integers(-9, 9, (6, 3))
TABLE = RNG.integers(0, 9, (6, 6))
SIGNED = RNG.integers(-3, 4, (6, 6)) * (RNG.random((6, 6)) < 0.5)
FLOW = RNG.integers(1, 9, (5, 5)) * (RNG.random((5, 5)) < 0.6)
PLACES = {
    "line": Grid(6),
    "grid": Grid(2, 3),
    "ring": Grid(6, wrap=True),
    "torus": Grid(2, 3, wrap=True),
    "tree": Hierarchy([2, 3], [1, 7]),
    "plane": Points(XYZ[:, :2] / 7),
    "space": Points(XYZ, "manhattan"),
    "table": TABLE,
    "symmetric table": TABLE + TABLE.T,
    "graph": sparse.csr_array(SIGNED),
    "searched graph": sparse.csr_array(SIGNED),
}


def shuffled(graph, seed=0):
    order = np.random.default_rng(seed).permutation(len(graph))
    return nx.to_scipy_sparse_array(graph, dtype=np.int64)[order][:, order]


MESH = QAP(shuffled(nx.grid_2d_graph(12, 25)), Grid(300))


def difference(form):
    kernels = sparse_kernels(form)
    comparisons = list(
        compare_sparse(form, build_backend(kernels, "reference", 2), build_backend(kernels, "cpu", 2))
    )
    assert comparisons
    return next((mismatch for _, mismatch in comparisons if mismatch), None)


@pytest.fixture
def always_renumbered(monkeypatch):
    monkeypatch.setattr(numbering, "CACHED", 0)


@pytest.mark.parametrize("kind", PLACES)
@pytest.mark.parametrize(
    ("flow", "options"),
    [(FLOW, {}), (FLOW / 8, {"fixed": {1: 4}}), (SIGNED, {"maximize": True})],
    ids=["spare place", "floats, fixed", "signs, maximised"],
)
def test_each_kind_of_places_equals_brute_force(kind, flow, options, always_renumbered, monkeypatch):
    if kind == "searched graph":
        monkeypatch.setattr(geometry, "LARGEST_TABLE", 0)
    problem = QAP(sparse.csr_array(flow), PLACES[kind], **options)
    qap = sparse_form(problem)
    for solution in itertools.islice(itertools.permutations(range(6), len(flow)), 0, None, 7):
        if all(solution[item] == place for item, place in problem.fixed.items()):
            state = qap.encode(solution).astype(np.int32)
            assert qap.decode(state) == list(solution)
            seen = qap.user_cost(cost(qap.level, state))
            assert seen == pytest.approx(float(exact_cost(problem, solution)), rel=1e-6)
    result = manychain.solve(problem, steps=20_000, chains=4, seed=1, revision=SPARSE_REVISION)
    assert str(SPARSE_REVISION) == result.repeat[result.repeat.index("--revision") + 1]
    assert result.cost == pytest.approx(float(brute_force(problem)))
    assert difference(qap) is None


@pytest.mark.parametrize("kind", dict(sparse_problems()))
def test_the_cpu_equals_the_reference(kind):
    assert difference(sparse_form(dict(sparse_problems())[kind])) is None


def test_structure_chooses_the_search_whatever_the_container():
    dense, exchanged = QAP(MESH.flow, MESH.distance), QAP(MESH.distance, MESH.flow)
    assert Sparse().suits(dense) and sparse_form(exchanged).exchanged
    assert not Sparse().suits(QAP(MESH.distance, MESH.distance))
    by_rows = 2 * (24 * 12 * 12 + 25 * 11)
    for problem in MESH, dense, exchanged:
        result = manychain.solve(problem, steps=3_000_000, chains=1, seed=1)
        assert result.cost == problem.cost(result.permutation) < by_rows


def test_cliques_find_their_own_groups():
    cliques = nx.disjoint_union_all([nx.complete_graph(4)] * 96)
    result = manychain.solve(QAP(shuffled(cliques), Hierarchy([4, 96], [1, 10])), steps=10**6, seed=1)
    assert result.cost == 96 * 12


def test_coarsening_keeps_a_mesh_local():
    flow = sparse_form(QAP(shuffled(nx.grid_2d_graph(100, 120)), Grid(12_000))).level.flow
    while flow.size > 24:
        parents = paired(flow, np.random.default_rng(1).integers(0, 2**31, flow.size), None)
        coarse = contracted(flow, parents)
        assert sorted(np.bincount(parents))[1:] == [2] * (coarse.size - 1)
        assert coarse.weights.sum() == flow.weights[parents[flow.sources] != parents[flow.targets]].sum()
        assert len(coarse.targets) < 6.1 * coarse.size  # as in a planar graph
        flow = coarse


def test_bits_depend_on_neither_back_end_nor_threads():
    options = {"steps": 100_000, "chains": 3, "seed": 5}
    runs = {"threads": 1}, {"threads": 2}, {"backend": "reference"}
    first, *others = (bits(manychain.solve(MESH, **options, **run)) for run in runs)
    assert others == [first, first]


def test_a_timed_run_repeats():
    result = manychain.solve(MESH, time=0.3, chains=2, seed=2)
    assert bits(repeated(MESH, result)) == bits(result)


def test_a_start_is_kept_or_improved():
    good = manychain.solve(MESH, steps=10**6, chains=1, seed=1)
    assert manychain.solve(MESH, steps=50, start=good.permutation, seed=2).cost <= good.cost
    plain = MESH.plain_solution()
    assert manychain.solve(MESH, steps=10**5, start=plain, seed=2).cost < MESH.cost(plain) / 3


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(_):
        raise KeyboardInterrupt

    result = manychain.solve(MESH, time=60, seed=1, on_progress=interrupt)
    assert result.stopped_by == "interrupt" and result.cost == MESH.cost(result.permutation)


def test_a_run_that_dies_again_and_again_ends_with_the_same_bits(tmp_path, monkeypatch):
    options = {"steps": 400_000, "chains": 2, "seed": 1}
    expected = manychain.solve(MESH, **options)
    moments = sorted(random.Random(1).sample(range(expected.proposals), 10))

    def save_and_die(self, run):
        if moments and run.search.total("step") >= moments[0]:
            moments.pop(0)
            run.settle()
            self.save(run)
            raise TimeoutError

    monkeypatch.setattr(ThreadedBackend, "round_seconds", 1e-4)
    monkeypatch.setattr(Checkpoint, "save_if_due", save_and_die)
    result, deaths = None, 0
    while result is None:
        try:
            result = manychain.solve(MESH, checkpoint=tmp_path / "run", **options)
        except TimeoutError:
            deaths += 1
    assert deaths > 3 and bits(result) == bits(expected)


def test_a_shuffled_random_graph_is_matched_in_full_through_scipys_interface():
    graph = nx.gnp_random_graph(200, 0.1, seed=4)
    a, b = shuffled(graph, 1).toarray(), shuffled(graph, 2).toarray()
    result = manychain.quadratic_assignment(a, b, options={"maximize": True})
    assert result.fun == 2 * graph.number_of_edges()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("is_exchanged", [False, True])
def test_allowed_and_forbidden_places_equal_brute_force(seed, is_exchanged, always_renumbered):
    rng = np.random.default_rng(seed)
    kept, ring = rng.permutation(6), np.zeros((6, 6), int)
    ring[0, 1:4] = 1, 2, 3
    rules = {
        "allowed": {item: [kept[item], rng.integers(6)] for item in (0, 2)},
        "forbidden": {item: np.setdiff1d(rng.integers(6, size=3), kept[item]) for item in (1, 2, 3)},
        "fixed": {4: int(kept[4])} if seed % 2 else {},
    }
    problem = QAP(TABLE, ring, **rules) if is_exchanged else QAP(sparse.csr_array(FLOW), Grid(2, 3), **rules)
    assert sparse_form(problem).exchanged == is_exchanged
    layouts = itertools.permutations(range(6), problem.n_items)
    least = min(exact_cost(problem, each) for each in layouts if not problem.broken_rules(each))
    result = manychain.solve(problem, steps=200_000, chains=4, seed=1, revision=SPARSE_REVISION)
    assert result.cost == min(result.chain_costs) == least and not problem.broken_rules(result.permutation)


def test_mending_moves_a_whole_row_of_items_if_it_must():
    """Each may be at its own place or the next, but the first must leave its own."""
    allowed = {item: [item, (item + 1) % 300] for item in range(1, 300)} | {0: [1]}
    form = sparse_form(QAP(MESH.given_flow, Grid(300), allowed=allowed))
    assert form.decode(mended(form.level, form.encode(range(300)))) == [*range(1, 300), 0]

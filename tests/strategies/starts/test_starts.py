import hashlib
import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import quadratic_assignment

from manychain.chains.draws import host_words
from manychain.problems.graphs.adjacency import adjacency
from manychain.strategies.starts import common, copies, matrices, relaxation, spreading
from manychain.strategies.starts.matching import compile_starts, matching_start, upper_bound

SECOND = 10**9


def graph(matrix):
    entries = sparse.coo_array(matrix)
    return adjacency(matrix.shape[0], entries.row, entries.col, entries.data)


def match(a, b, fixed=None, effort=SECOND):
    partners = matching_start(graph(a), graph(b), fixed or {}, effort, lambda: None)
    assert sorted(partners) == list(range(a.shape[0]))
    assert all(partners[node] == place for node, place in (fixed or {}).items())
    return partners


def score(a, b, partners):
    return (a * b[partners][:, partners]).sum()


def shuffled(matrix):
    """A renumbered copy, and each node's partner in it."""
    order = np.argsort(host_words(0, 9, matrix.shape[0]), kind="stable")
    return matrix[order][:, order], np.argsort(order)


def planted(n, density, noise, heaviest=1, directed=False, seed=0):
    """A random graph and a copy in which a share of the pairs is drawn anew."""
    present, weights, redrawn = (host_words(seed, topic, 2, n, n) for topic in range(3))
    a, other = (present < density * 2**32) * (1 + weights % heaviest) * (1 - np.eye(n, dtype=int))
    b = np.where(redrawn[0] < noise * 2**32, other, a)
    if not directed:
        a, b = (np.triu(matrix) + np.triu(matrix).T for matrix in (a, b))
    return a, *shuffled(b)


def undirected(n, sources, targets):
    edges = sparse.csr_array((np.ones(len(sources), int), (sources, targets)), shape=(n, n))
    return ((edges + edges.T) > 0).astype(int)


def torus(side):
    nodes = np.arange(side * side).reshape(side, side)
    steps = [np.roll(nodes, 1, axis).ravel() for axis in (0, 1)]
    return undirected(side * side, np.tile(nodes.ravel(), 2), np.concatenate(steps))


def regular(n):
    """Two cycles through all nodes, with no edge in common, so that all degrees are 4."""
    for topic in itertools.count():
        cycles = np.argsort(host_words(1, topic, 2, n), kind="stable")
        matrix = undirected(n, cycles.ravel(), np.roll(cycles, 1, axis=1).ravel())
        if matrix.nnz == 4 * n:
            return matrix


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seeds", [0, 10])
@pytest.mark.parametrize(("density", "heaviest"), [(0.06, 1), (0.4, 1), (0.2, 50), (1, 2**30)])
def test_a_noisy_copy_is_found(density, heaviest, seeds, directed):
    a, b, truth = planted(150, density, 0.08, heaviest, directed)
    partners = match(a, b, dict(enumerate(truth[:seeds])))
    assert np.mean(partners == truth) > 0.97


@pytest.mark.parametrize(
    "a",
    [
        torus(70),
        regular(600),
        undirected(8191, np.arange(1, 8191), np.arange(8190) // 2),
        undirected(6000, np.arange(6000), np.arange(6000) // 3 * 3 + (np.arange(6000) + 1) % 3),
        sparse.csr_array(planted(300, 0.01, 0, 3, directed=True)[0]),
    ],
    ids=["torus", "regular", "tree", "triangles", "directed"],
)
def test_an_exact_copy_is_found_despite_symmetries(a):
    b, truth = shuffled(a)
    for fixed in {}, {5: truth[5], 77: truth[77]}:
        assert (
            score(a, b, match(a, b, fixed, SECOND // 10)) == (a * a).sum() == upper_bound(graph(a), graph(b))
        )


@pytest.mark.parametrize("seeds", [0, 40])
@pytest.mark.parametrize("directed", [False, True])
def test_a_graph_too_large_to_relax_is_matched_by_spreading(seeds, directed):
    n = 2 * relaxation.LARGEST
    sources, targets = host_words(2, 0, 2, 6 * n) % n
    a, b = (undirected(n, sources[kept], targets[kept]) for kept in (slice(n // 10, None), slice(-n // 10)))
    if directed:
        a, b = (sparse.triu(matrix, format="csr") for matrix in (a, b))
    b, truth = shuffled(b)
    assert np.mean(match(a, b, dict(enumerate(truth[:seeds]))) == truth) > 0.99


@pytest.mark.parametrize("seed", range(12))
def test_small_graphs_against_brute_force(seed):
    a, b, _ = planted(6, 0.5, seed % 3 / 2, 1 + seed % 4, directed=seed % 2, seed=seed)
    fixed = {1: 4} if seed > 7 else {}
    orders = [list(p) for p in itertools.permutations(range(6)) if not fixed or p[1] == 4]
    best = max(score(a, b, p) for p in orders)
    assert 0.9 * best <= score(a, b, match(a, b, fixed)) <= best <= upper_bound(graph(a), graph(b))


@pytest.mark.parametrize("directed", [False, True])
def test_unrelated_graphs_match_as_well_as_in_scipy_and_no_swap_gains(directed):
    a, b, _ = planted(40, 0.3, 1, 9, directed)
    partners = match(a, b, {0: 0})
    reached = score(a, b, partners)
    assert reached >= quadratic_assignment(a, b, options={"maximize": True, "partial_match": [[0, 0]]}).fun
    for i, j in itertools.combinations(range(1, 40), 2):
        swapped = partners.copy()
        swapped[[i, j]] = partners[[j, i]]
        assert score(a, b, swapped) <= reached


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("effort", [0, 10**5, SECOND])
@pytest.mark.parametrize("n", [1, 2, 3, 9])
def test_degenerate_graphs_and_wrong_seeds(n, effort):
    empty, complete, path = np.zeros((n, n), int), 1 - np.eye(n, dtype=int), np.eye(n, k=1, dtype=int)
    for a, b in itertools.product([empty, complete, path, path + path.T], repeat=2):
        for seeds in 0, 1, n // 2, n - 1, n:
            match(a, b, {node: (node + 1) % n for node in range(seeds)}, effort)


def test_the_bound_is_exact_beyond_64_bits():
    a = planted(30, 1, 0, 2**31)[0]
    assert upper_bound(graph(a), graph(a)) == (a.astype(object) ** 2).sum() > 2**64


def test_a_check_that_raises_ends_the_search():
    calls = itertools.count()

    def check():
        if next(calls) == 20:
            raise KeyboardInterrupt

    a, b, _ = planted(100, 0.1, 1)
    with pytest.raises(KeyboardInterrupt):
        matching_start(graph(a), graph(b), {}, 100 * SECOND, check)


def test_nothing_is_compiled_after_compile_starts():
    compile_starts()
    a, b, _ = planted(50, 0.2, 0.3, 5, directed=True)
    for copy, effort in (a, SECOND), (b, SECOND), (b, 3 * 10**5):
        match(a, copy, {3: 3}, effort)
    for module in common, copies, matrices, relaxation, spreading:
        assert all(len(each.signatures) == 1 for each in vars(module).values() if hasattr(each, "signatures"))


@pytest.mark.parametrize(
    ("density", "effort", "digest"),
    [(0.1, SECOND, "5fffc99e886d"), (0.6, SECOND, "dcf93d34c7d2"), (0.1, 10**6, "56e7fd96c2bb")],
)
def test_the_result_is_the_same_on_every_machine(density, effort, digest):
    a, b, _ = planted(131, density, 1, 20, directed=True)  # unrelated, so that any other rounding would show
    assert hashlib.sha256(str(match(a, b, {7: 9}, effort).tolist()).encode()).hexdigest()[:12] == digest

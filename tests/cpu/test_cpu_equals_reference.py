import numba
import numpy as np
import pytest
from cases import SHAPES, TOPS, random_problem, ruled_problem

import manychain
from manychain.chains.acceptance import fixed_point, neg_log_table, threshold
from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, SEGMENT, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks.verification import first_difference, programs
from manychain.cpu import variant
from manychain.cpu.backend import cpu_backend, variant_of
from manychain.cpu.blocks import filter_slope, may_accept, sure_and_possible
from manychain.cpu.variant import LARGEST_PERMUTED, LARGEST_TABLE, NEVER, SPARSE
from manychain.cpu.vectors import count_bits, has_features, load
from manychain.cpu_ref.backend import reference_backend
from manychain.strategies.dense.integers.form import dense_form

# Always the table, never the table, often changing over, and the default.
UPDATE_PRICES = [0, NEVER, 6, None]


@pytest.fixture(params=["placed", "permuted"])
def hot_way(request, monkeypatch):
    """For entries of 16 bits."""
    if request.param == "placed":
        monkeypatch.setattr(variant, "has_features", lambda *_: False)
    elif has_features("avx512vbmi", "avx512vnni"):  # also where it would not be the faster
        monkeypatch.setattr(variant, "_is_permuted_faster", lambda qap: qap.flow.dtype == np.int16)
    else:
        pytest.skip("this CPU cannot permute bytes")
    return request.param


def scratch_of(backend):
    return backend._workspaces[0].fields


def assert_equal_to_reference(problem, steps=12_000):
    qap = dense_form(problem)
    reference = reference_backend(qap, 1)
    for name, program in programs(qap, 7, reference, steps):
        for price in UPDATE_PRICES:
            mismatch = first_difference(reference, cpu_backend(qap, 1, price), program, qap.size, 2, steps)
            assert mismatch is None, f"{name}, update price {price}"


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("types", TOPS)
def test_each_type_and_symmetry(types, shape, hot_way):
    assert_equal_to_reference(random_problem(19, TOPS[types], shape, diagonals=False))
    assert_equal_to_reference(
        random_problem(18, TOPS[types], shape, linear=True, negative=True, maximize=True)
    )


@pytest.mark.parametrize("n", [2, 3, 4, 5, 7, 8, 9, 15, 16, 17, 31, 32, 33, 47, 48, 49, 65])
@pytest.mark.parametrize("shape", ["symmetric", "asymmetric"])
def test_sizes_around_whole_vectors(n, shape, hot_way):
    assert_equal_to_reference(random_problem(n, 300, shape, linear=n % 2), steps=max(3000, 15 * n * n))


@pytest.mark.parametrize("shape", ["distance-symmetric", "asymmetric"])
@pytest.mark.parametrize("beyond", [0, 1])
def test_each_side_of_sparse_flows(shape, beyond, monkeypatch):
    monkeypatch.setattr(variant, "has_features", lambda *_: False)
    n, full = 64, random_problem(64, 300, shape, linear=True, negative=True)
    edges = n * n // SPARSE // (1 if shape == "asymmetric" else 2) + beyond
    flow = np.zeros((n, n), np.int64)
    flow[tuple(index[:edges] for index in np.tril_indices(n, -1))] = np.arange(edges) * 6 - 101
    problem = manychain.QAP(flow, full.distance, full.linear)
    assert (variant_of(dense_form(problem)).hot_way != "edges") == beyond
    assert_equal_to_reference(problem, steps=30_000)


@pytest.mark.parametrize(
    ("n", "tops", "shape"),
    [
        (64, (127, 63), "asymmetric"),
        (129, (8000, 3), "symmetric"),
        (LARGEST_PERMUTED, (9, 16000), "symmetric"),
        (40, (9, 32767), "symmetric"),
    ],
)
@pytest.mark.parametrize("hot_way", ["permuted"], indirect=True)
def test_each_number_of_registers_and_digits(n, tops, shape, hot_way):
    qap = dense_form(random_problem(n, tops, shape, diagonals=False, negative=n == 129))
    reference, in_lanes, on_table = reference_backend(qap, 1), cpu_backend(qap, 1), cpu_backend(qap, 1, 0)
    for name, program in programs(qap, 7, reference, 20 * n * n):
        assert first_difference(reference, in_lanes, program, n, 8, 2 * n * n) is None, name
        assert first_difference(reference, on_table, program, n, 1, 8 * n * n) is None, name
    assert scratch_of(in_lanes).hot_way == hot_way
    assert scratch_of(in_lanes).lanes.p.any() and scratch_of(on_table).table.any()


def test_twins_and_spare_places(hot_way):
    full = random_problem(30, 300)
    assert_equal_to_reference(manychain.QAP(full.flow[:11, :11], full.distance, fixed={3: 20}))
    assert_equal_to_reference(manychain.load("tai64c"), steps=60_000)


@pytest.mark.parametrize("shape", ["symmetric", "asymmetric"])
@pytest.mark.parametrize(("types", "n"), [("16/16", 128), ("16/32", 131), ("32/64", 145)])
def test_few_kinds(types, n, shape):
    """Among them are a kind of one item, and twins with a flow between them."""
    rng, top = np.random.default_rng(n), TOPS[types] // 2
    full = random_problem(n, top, shape, diagonals=False, linear=n % 2, negative=n % 2)
    kinds = rng.permutation([7, *rng.integers(0, 7, n - 1)])
    between = full.flow[:8, :8] + np.diag(rng.integers(0, top, 8))
    linear = None if full.linear is None else full.linear[kinds]
    flow = between[np.ix_(kinds, kinds)] * (1 - np.eye(n, dtype=int))
    qap = dense_form(manychain.QAP(flow, full.distance, linear))
    reference, backend = reference_backend(qap, 1), cpu_backend(qap, 1)
    for name, program in programs(qap, 7, reference, 100_000):
        assert first_difference(reference, backend, program, n, 2, 100_000) is None, name
    space = scratch_of(backend)
    assert len(space.by_kind.firsts) == 8 and space.table.any()


@pytest.mark.parametrize("limit", [2**15 - 1, 2**31 - 1])
@pytest.mark.parametrize("beyond", [0, 1])
def test_deltas_and_entries_at_the_very_limit_of_their_type(limit, beyond):
    linear = np.zeros((6, 6), np.int64)
    linear[0, 1], linear[1, 0] = (
        1000,
        limit + beyond - 1000,
    )  # swapping items 0 and 1 can cost exactly the bound
    by_delta = manychain.QAP(np.zeros((6, 6)), np.zeros((6, 6)), linear + np.eye(6, k=-3, dtype=int))
    flow = random_problem(6, 3).flow.copy()
    flow[0, 1], flow[1, 0] = limit + beyond - 9, -9
    by_entry = manychain.QAP(flow, random_problem(6, 3).distance)
    assert (np.iinfo(dense_form(by_delta).linear.dtype).max > limit) == beyond
    assert (np.iinfo(dense_form(by_entry).flow.dtype).max > limit) == beyond
    assert_equal_to_reference(by_delta, steps=3000)
    assert_equal_to_reference(by_entry, steps=3000)


@pytest.mark.parametrize("n", [LARGEST_TABLE, LARGEST_TABLE + 1])
def test_each_side_of_the_largest_table(n):
    qap = dense_form(random_problem(n, 99, "symmetric", diagonals=False))
    program = assemble([hold(10_000.0)], [FOREVER], size=n, seed=1)
    assert first_difference(reference_backend(qap, 1), cpu_backend(qap, 1), program, n, 1, 20_000) is None


def test_steps_beyond_32_bits_and_the_largest_seed():
    qap = dense_form(random_problem(12, 300))
    for random_order in False, True:
        program = assemble([hold(20_000.0)], [FOREVER], size=12, seed=2**64 - 1, random_order=random_order)
        ends = []
        for backend in reference_backend(qap, 1), cpu_backend(qap, 1):
            chains = new_chains(1, 12, 2**35 + 3000)
            chains.records["step"] = 2**35 - 3000
            backend.advance(program, chains, np.arange(1), FOREVER)
            ends.append(chains.records.tobytes())
        assert ends[0] == ends[1]


def test_a_wrong_back_end_is_caught_at_its_first_wrong_step():
    qap = dense_form(random_problem(12, 300))
    reference = reference_backend(qap, 1)

    class Faulty(Backend):
        def advance(self, program, chains, group, work_limit):
            reference.advance(program, chains, group, work_limit)
            chains.records["accepted"][1] += chains.records["step"][1] > 77

    program = assemble([hold(100.0)], [FOREVER], size=12, seed=1)
    assert first_difference(reference, Faulty(), program, 12, 3, 500).startswith(
        "chain 1 differs first at step 77"
    )


def test_the_vector_filter_passes_the_largest_accepted_delta_of_every_draw():
    @numba.njit
    def passes_all(deltas, draws, segment):
        masks = [
            may_accept(load(deltas, i, 16), load(draws, i, 16), filter_slope(segment))
            for i in range(0, 65536, 16)
        ]
        return min(masks) == 0xFFFF

    segment, draws = np.zeros(1, SEGMENT)[0], np.arange(65536, dtype=np.uint16)
    for temperature in np.geomspace(0.01, 1e17, 200):
        segment["mantissa"], segment["shift"] = fixed_point(np.array(temperature))
        assert passes_all(threshold(segment, neg_log_table()), draws, segment)
    assert not passes_all(threshold(segment, neg_log_table()) * 2, draws, segment)


def test_the_lanes_filter_is_never_wrong_and_seldom_in_doubt():
    @numba.njit
    def shares(deltas, draws, segment):
        """Of the proposals that it is sure of, and that it thinks possible."""
        sure = possible = 0
        for i in range(0, 65536, 16):
            bits = sure_and_possible(load(deltas, i, 16), load(draws, i, 16), filter_slope(segment))
            sure, possible = sure + count_bits(bits[0]), possible + count_bits(bits[1])
        return sure / 65536, possible / 65536

    segment, draws = np.zeros(1, SEGMENT)[0], np.arange(65536, dtype=np.uint16)
    for temperature in np.geomspace(0.01, 1e17, 200):
        segment["mantissa"], segment["shift"] = fixed_point(np.array(temperature))
        largest = threshold(segment, neg_log_table())
        assert shares(largest, draws, segment)[1] == 1 and shares(largest + 1, draws, segment)[0] == 0
    sure, possible = shares(np.full(65536, int(temperature)), draws, segment)
    assert 0.36 < sure < 1 / np.e < possible < 0.375


@pytest.mark.parametrize("seed", [1, 2, 5, 6])
def test_rules_and_extra_terms(seed):
    assert_equal_to_reference(manychain.QAP(**ruled_problem(seed, 21) | {"fixed": {}}))


@pytest.mark.parametrize(
    ("n", "types", "options"),
    [(2, "16/16", {}), (7, "16/32", {"linear": True}), (17, "16/16", {}), (32, "16/32", {"negative": True})],
)
def test_chains_in_lockstep(n, types, options, hot_way):
    """Through restarts, cooling out of the lanes and back, and rounds that leave the chains out of phase."""
    full = random_problem(n + 2, TOPS[types], "symmetric", diagonals=False, **options)
    linear = None if full.linear is None else full.linear[:n]
    qap = dense_form(manychain.QAP(full.flow[:n, :n], full.distance, linear))  # the spare places are twins
    reference, backend = reference_backend(qap, 1), cpu_backend(qap, 1)
    for name, program in programs(qap, 7, reference, 60_000):
        program = program._replace(random_order=False)
        assert first_difference(reference, backend, program, qap.size, 37, 60_000) is None, name
    assert scratch_of(backend).lanes.p.any() and scratch_of(backend).hot_way == hot_way


@pytest.mark.parametrize("shape", ["symmetric", "asymmetric"])
@pytest.mark.parametrize("can_be_kept", [True, False])
def test_pair_rules_as_ties_in_each_way_and_in_lanes(shape, can_be_kept, hot_way):
    full, rng = random_problem(23, 300, shape, diagonals=False), np.random.default_rng(1)
    pairs = rng.permutation(22).reshape(11, 2).tolist()
    together = [(*pair, 200 + 5 * index) for index, pair in enumerate([*pairs[:5], (0, 22), (1, 22)])]
    apart = [(*pair, 20 + 9 * index) for index, pair in enumerate(pairs[4:])] + [(0, 22, 290)] * (
        not can_be_kept
    )
    qap = dense_form(
        manychain.QAP(
            full.flow * (1 - np.eye(23, k=3, dtype=int)), full.distance, together=together, apart=apart
        )
    )
    assert qap.tied_layers > 8
    assert_equal_to_reference(qap.problem, steps=6000)
    reference, backend = reference_backend(qap, 1), cpu_backend(qap, 1)
    scalding = "scalding", assemble([hold(1e9)], [FOREVER], size=23, seed=1)  # so that rules get broken too
    for name, program in *programs(qap, 7, reference, 8000), scalding:
        program = program._replace(random_order=False)
        assert first_difference(reference, backend, program, qap.size, 18, 8000) is None, name
    assert scratch_of(backend).lanes.p.any() == (shape == "symmetric" or hot_way == "permuted")

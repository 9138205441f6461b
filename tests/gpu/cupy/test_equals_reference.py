"""Each test runs on the emulator (-m emulated) and on a real device (-m gpu)."""

import numpy as np
import pytest
from cases import TOPS, assert_same_tables, bits, exact_cost, random_problem, run_chains

import manychain
from manychain.chains.program import FOREVER, Schedule, assemble, hold
from manychain.chains.state import new_chains
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy.backend import CupyBackend, cupy_backend
from manychain.gpu.cupy.layouts import Way, all_layouts, entry_type
from manychain.strategies.dense.integers.form import dense_form
from tests.gpu.cupy.comparing import assert_equal_to_reference, assert_same, layout_named, typed_qap

# Asymmetric and linear. Most tests share it, and so its kernels.
PROBLEM = random_problem(19, 300, linear=True, negative=True)
QAP = dense_form(PROBLEM)
WARM = assemble([hold(100_000.0)], [700], size=19, seed=3)


@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa", "auto"])
@pytest.mark.parametrize("start", [None, list(range(19))[::-1]], ids=["cold", "warm"])
def test_solve_gives_the_same_result(any_gpu, algorithm, start):
    options = {"algorithm": algorithm, "steps": 4000, "chains": 5, "seed": 11, "start": start}
    result = manychain.solve(PROBLEM, backend="cupy", **options)
    assert (result.backend, result.stopped_by) == ("cupy", "steps")
    assert result.cost == exact_cost(PROBLEM, result.permutation)
    assert bits(result) == bits(manychain.solve(PROBLEM, backend="reference", **options))


@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa"])
def test_the_record_is_the_references(any_gpu, algorithm):
    options = {"algorithm": algorithm, "steps": 3001, "chains": 5, "seed": 11, "record": True}
    options |= {"target": manychain.solve(PROBLEM, **options).trace["cost_q1"][-1].item(), "until_all": True}
    assert_same_tables(*(manychain.solve(PROBLEM, backend=name, **options) for name in ("cupy", "reference")))


def test_each_layout(any_gpu):
    layouts = all_layouts(QAP, any_gpu.limits())
    assert {layout.way for layout in layouts} == set(Way) - {Way.WALK}
    assert_equal_to_reference(QAP, layouts)


@pytest.mark.parametrize("types", TOPS)
def test_each_type(any_gpu, types):
    """In each way: one layer and no linear costs, then two layers, linear costs and signs."""
    plain = typed_qap(19, types)
    mixed = typed_qap(18, types, "asymmetric", linear=True, negative=True, maximize=True)
    assert_equal_to_reference(plain, steps=1500)
    layouts = [layout_named(name, mixed, any_gpu) for name in ("bands", "global", "sums-64")]
    assert_equal_to_reference(mixed, layouts, steps=1500)


@pytest.mark.parametrize(
    ("least", "most", "entry"),
    [(-128, 127, "int8"), (0, 128, "int16"), (-100, 127 * 257, "int16"), (0, 127 * 257 + 1, "int16")],
)
def test_entries_at_the_very_limits_of_their_type(any_gpu, least, most, entry):
    flow, distance = np.tril(np.random.default_rng(1).choice([least, most, 1], (2, 9, 9)), -1)
    distance = np.clip(distance, -128, 127)
    qap = dense_form(manychain.QAP(flow, distance + distance.T))
    assert entry_type(qap) == entry
    assert_equal_to_reference(qap, [layout_named("bands", qap, any_gpu)], steps=1000)


@pytest.mark.parametrize(
    ("n", "top", "name"),
    [
        (2, 300, "bands"),
        (2, 300, "shared"),
        (3, 300, "sums"),
        (31, 4, "shared"),
        (32, 300, "bands"),
        (33, 4, "bands"),
        (33, 4, "shared"),
        (33, 300, "sums"),
        (63, 300, "global"),
        (64, 4, "shared"),
        (65, 300, "bands"),
        (65, 10**6, "shared"),
        (97, 4, "global"),
        (129, 50, "bands"),
        (129, 300, "shared"),
        (129, 300, "sums-256"),
    ],
)
def test_sizes_around_whole_warps(any_gpu, n, top, name):
    qap = dense_form(random_problem(n, top, "asymmetric" if n % 3 else "symmetric", linear=n % 2))
    layouts = [layout_named(name, qap, any_gpu)]
    assert_equal_to_reference(qap, layouts, chains=1, steps=2000)
    # A few degrees above frozen, long enough to propose every pair and to cross many windows.
    program = assemble([hold(top**2 / 8)], [FOREVER], size=n, seed=5)
    backends = cupy_backend(qap, 1, layouts), reference_backend(qap, 1)
    assert_same(*(run_chains(backend, program, n, 1, 2 * qap.moves + 50) for backend in backends))


def test_twins_spare_places_and_a_fixed_item(any_gpu):
    full = random_problem(30, 300)
    qap = dense_form(manychain.QAP(full.flow[:11, :11], full.distance, fixed={3: 20}))
    assert len(np.unique(qap.kinds)) < qap.size
    assert_equal_to_reference(qap)


@pytest.mark.parametrize("limit", [2**15 - 1, 2**31 - 1])
def test_a_delta_at_the_very_limit_of_its_type(any_gpu, limit):
    linear = np.eye(6, k=-3, dtype=np.int64)
    linear[0, 1], linear[1, 0] = 1000, limit - 1000
    qap = dense_form(manychain.QAP(np.zeros((6, 6)), np.zeros((6, 6)), linear))
    assert np.iinfo(qap.linear.dtype).max == limit
    assert_equal_to_reference(qap, steps=1000)


@pytest.mark.parametrize("random_order", [False, True])
def test_steps_beyond_32_bits_and_the_largest_seed(any_gpu, random_order):
    program = assemble([hold(100_000.0)], [FOREVER], size=19, seed=2**64 - 1, random_order=random_order)
    ends = [new_chains(2, 19, 2**35 + 1000) for _ in range(2)]
    for backend, chains in zip((cupy_backend(QAP, 1), reference_backend(QAP, 1)), ends, strict=True):
        chains.records["step"] = 2**35 - 1001
        backend.advance(program, chains, np.arange(2), FOREVER)
    assert_same(*ends)


def test_each_of_many_rounds_ends_where_the_reference_does(any_gpu):
    ours, theirs = new_chains(5, 19, 2000), new_chains(5, 19, 2000)
    backend, reference = cupy_backend(QAP, 1), reference_backend(QAP, 1)
    for turn, level in enumerate([1, 2, 305, 306, *range(400, 9000, 211), FOREVER]):
        group = np.array([[4, 0, 2], [1, 2, 3, 4]][turn % 2])
        backend.advance(WARM, ours, group, level)
        reference.advance(WARM, theirs, group, level)
        assert_same(ours, theirs)


def test_launches_that_the_kernel_cuts_short(any_gpu, monkeypatch):
    monkeypatch.setattr("manychain.gpu.cupy.cost_model.LONGEST_LAUNCH", 1)
    backends = cupy_backend(QAP, 1), reference_backend(QAP, 1)
    assert_same(*(run_chains(backend, WARM, 19, backends[0].width + 3, 150) for backend in backends))


def test_more_chains_than_crews(any_gpu):
    for layout in all_layouts(QAP, any_gpu.limits()):
        backends = cupy_backend(QAP, 1, [layout]), reference_backend(QAP, 1)
        count = 2 * layout.width + 3
        assert_same(*(run_chains(backend, WARM, 19, count, 200) for backend in backends))


def test_sums_in_random_order_beside_bands(any_gpu):
    program = assemble([hold(100_000.0)], [700], size=19, seed=3, random_order=True)
    backends = cupy_backend(QAP, 1, [layout_named("bands", QAP, any_gpu)]), reference_backend(QAP, 1)
    assert_same(*(run_chains(backend, program, 19, 3, 1000) for backend in backends))


def test_chains_change_over_as_they_cool_and_as_they_restart(any_gpu, monkeypatch):
    monkeypatch.setattr("manychain.gpu.cupy.cost_model.HAND_OVER", 0)
    schedule = Schedule(np.array([1e9, 1.0]), np.array([1000, FOREVER]))
    program = assemble([schedule], [40_000], size=19, seed=3, random_order=True)
    backend, turns = cupy_backend(QAP, 1), []
    launch = backend._launch
    monkeypatch.setattr(backend, "_launch", lambda turn, *rest: turns.append(turn) or launch(turn, *rest))
    assert_same(*(run_chains(each, program, 19, 3, 80_000) for each in (backend, reference_backend(QAP, 1))))
    assert [str(backend.kernels[turn].layout) for turn in turns] == ["bands-32", "shared-table-32"] * 2


@pytest.mark.parametrize("shapes", [["symmetric"] * 2, ["symmetric", "asymmetric"], ["asymmetric"] * 3])
def test_several_terms(any_gpu, shapes):
    first, *others = (random_problem(18, 9, shape, seed=seed) for seed, shape in enumerate(shapes))
    extra = [(each.flow, each.distance) for each in others]
    qap = dense_form(manychain.QAP(first.flow, first.distance, extra=extra))
    layouts = [layout_named(name, qap, any_gpu) for name in ("bands", "shared", "global")]
    assert_equal_to_reference(qap, layouts, steps=1000)


def test_the_tensor_cores_of_sm_75(new_emulator):
    device = new_emulator(arch=75)
    backends = CupyBackend(device, QAP, [layout_named("bands", QAP, device)]), reference_backend(QAP, 1)
    assert_same(*(run_chains(backend, WARM, 19, 2, 1500) for backend in backends))

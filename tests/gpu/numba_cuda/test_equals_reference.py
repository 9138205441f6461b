import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cases import TOPS, assert_same_tables, bits, random_problem, ruled_problem, run_chains

import manychain
from manychain.backends.table import build_backend
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks.verification import (
    chain_problems,
    compare_annealers,
    compare_sparse,
    first_difference,
    programs,
    sparse_problems,
)
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.numba_cuda import device as numba_device
from manychain.gpu.numba_cuda import launches as numba_launches
from manychain.gpu.numba_cuda.backend import numba_cuda_backend
from manychain.gpu.numba_cuda.qap import DIRECT, TABLED
from manychain.problems.errors import BackendError
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.sparse.form.form import sparse_form
from manychain.strategies.sparse.strategy import sparse_kernels
from tests.gpu.fixtures import need_numba_cuda
from tests.gpu.numba_cuda.doubles import CompiledDevice

both_models = pytest.mark.parametrize("table", [True, False], ids=["table", "direct"])


@pytest.fixture
def double(monkeypatch):
    device = CompiledDevice()
    monkeypatch.setattr(numba_device, "open_device", lambda: device)
    return device


@pytest.fixture(
    params=[pytest.param("double", marks=pytest.mark.emulated), pytest.param("real", marks=pytest.mark.gpu)]
)
def device(request):
    if request.param == "double":
        return request.getfixturevalue("double")
    request.getfixturevalue("real_gpu")
    return numba_device.open_device()


def assert_equal_to_reference(problem, table, steps=4000):
    qap = dense_form(problem)
    reference, backend = reference_backend(qap, 1), numba_cuda_backend(qap, 1, table)
    for name, program in programs(qap, 7, reference, steps):
        assert first_difference(reference, backend, program, qap.size, 3, steps) is None, name


def assert_same(first, second):
    for a, b in zip(first, second, strict=True):
        assert a.tobytes() == b.tobytes()


def warm(n, **options):
    return assemble([hold(20_000.0)], [300], size=n, seed=2**64 - 1, **options)


@both_models
@pytest.mark.parametrize("types", TOPS)
def test_each_type_and_symmetry(device, types, table):
    for shape in "symmetric", "asymmetric":
        assert_equal_to_reference(random_problem(19, TOPS[types], shape, diagonals=False), table)
        assert_equal_to_reference(random_problem(18, TOPS[types], shape, linear=True, negative=True), table)


@both_models
@pytest.mark.parametrize("n", [2, 3, 31, 32, 33, 64, 65])
def test_sizes(device, n, table):
    assert_equal_to_reference(random_problem(n, 300, linear=True), table)


@both_models
def test_twins_and_spare_places(device, table):
    full = random_problem(30, 300)
    assert_equal_to_reference(manychain.QAP(full.flow[:11, :11], full.distance, fixed={3: 20}), table)


@both_models
@pytest.mark.parametrize("operations", [1, 3000])
def test_many_launches(device, operations, table, monkeypatch):
    monkeypatch.setattr(numba_launches, "LAUNCH_OPERATIONS", operations)
    assert_equal_to_reference(random_problem(9, 300), table, steps=300)


@both_models
@pytest.mark.parametrize("random_order", [False, True])
def test_given_starts_late_steps_and_a_scattered_group_in_batches(device, random_order, table):
    qap = dense_form(random_problem(12, 300))
    backend = numba_cuda_backend(qap, 1, table)
    backend.width, ends = 64, []
    for each in reference_backend(qap, 1), backend:
        chains = new_chains(300, 12, 2**35 + 400, start=np.arange(12)[::-1])
        chains.records["step"] = 2**35 - np.arange(300)
        for level in 1, 700, FOREVER:
            each.advance(
                warm(12, random_order=random_order, patience=20), chains, np.arange(299, 0, -2), level
            )
        ends.append(chains)
    assert_same(*ends)


@pytest.mark.parametrize("algorithm", ["sa", "hsa", "rsa"])
def test_the_record_is_the_references(device, algorithm):
    options = {"algorithm": algorithm, "steps": 3001, "chains": 5, "seed": 11, "record": True}
    options |= {
        "target": manychain.solve(random_problem(14, 300), **options).trace["cost_q1"][-1].item(),
        "until_all": True,
    }
    assert_same_tables(
        *(
            manychain.solve(random_problem(14, 300), backend=name, **options)
            for name in ("numba-cuda", "reference")
        )
    )


@pytest.mark.parametrize("n", [14, 102], ids=["table", "direct"])
@pytest.mark.parametrize("method", ["sa", "hsa", "rsa"])
def test_solve(device, method, n):
    options = {"algorithm": method, "steps": 2000, "chains": 67, "seed": 3}
    found, wanted = (
        manychain.solve(random_problem(n, 300), backend=name, **options)
        for name in ("numba-cuda", "reference")
    )
    assert found.backend == "numba-cuda"
    assert bits(found) == bits(wanted)


@pytest.mark.emulated
def test_memory_and_size_decide_the_table_and_the_width(double):
    def opened(n):
        return numba_cuda_backend(dense_form(random_problem(n, 300, "symmetric")), 1)

    assert [opened(n).model for n in (101, 102)] == [TABLED, DIRECT]
    double.memory = 200_000
    backend = opened(60)
    assert (backend.model, backend.width) == (DIRECT, 128)
    run_chains(backend, warm(60), 60, 300, 10)
    assert double.launches == [128, 128, 64]


@pytest.mark.emulated
def test_a_problem_too_large_for_a_launch_is_refused(double, monkeypatch):
    monkeypatch.setattr(numba_launches, "DEAREST_RESTART", 100)
    with pytest.raises(BackendError, match="too large"):
        numba_cuda_backend(dense_form(random_problem(12, 300)), 1)


@pytest.mark.emulated
def test_a_long_round_is_cut_into_launches_and_a_fault_leaves_the_chains_whole(double):
    def fail_in_the_third(*arguments):
        if len(double.launches) == 3:
            raise BackendError("the device failed")
        CompiledDevice.run(double, *arguments)

    double.run = fail_in_the_third
    backend, chains = numba_cuda_backend(dense_form(random_problem(12, 300)), 1), new_chains(2, 12, 10**7)
    with pytest.raises(BackendError):
        backend.advance(warm(12), chains, np.arange(2), FOREVER)
    assert_same(chains, new_chains(2, 12, 10**7))


@pytest.mark.emulated
def test_the_double_catches_a_table_one_cell_short(double):
    backend = numba_cuda_backend(dense_form(random_problem(12, 300)), 1, True)
    backend.needs = backend.needs._replace(scratch_cells=backend.needs.scratch_cells - 1)
    with pytest.raises(IndexError):
        run_chains(backend, warm(12), 12, 1, 10)


SIMULATED = """
import manychain
from cases import bits, random_problem
from manychain.gpu.numba_cuda import backend as numba_backend

for method, numba_backend.DEAREST_TABLE in ("hsa", 10**6), ("rsa", 0):
    problem = random_problem(5, 30, linear=True)
    found, wanted = (
        manychain.solve(problem, algorithm=method, steps=150, chains=2, seed=1, backend=name)
        for name in ("numba-cuda", "reference")
    )
    assert bits(found) == bits(wanted), method
    print(found.backend)
"""


@pytest.mark.emulated
def test_solve_through_the_real_seam_in_numbas_simulator():
    need_numba_cuda()
    tests = Path(__file__).parents[2]
    settings = {"NUMBA_ENABLE_CUDASIM": "1", "PYTHONPATH": os.pathsep.join([str(tests.parent), str(tests)])}
    done = subprocess.run(
        [sys.executable, "-c", SIMULATED],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert (done.stderr, done.stdout.split()) == ("", ["numba-cuda"] * 2)


@pytest.mark.parametrize("kind", dict(sparse_problems()))
def test_guided_moves(device, kind):
    form = sparse_form(dict(sparse_problems())[kind])
    backends = (build_backend(sparse_kernels(form), name, 1) for name in ("reference", "numba-cuda"))
    assert {mismatch for _, mismatch in compare_sparse(form, *backends)} == {None}


@both_models
def test_rules_and_extra_terms(device, table):
    assert_equal_to_reference(manychain.QAP(**ruled_problem(2, 12) | {"fixed": {}}), table)


@pytest.mark.parametrize("kind", dict(chain_problems()))
def test_floors_and_few_moves(device, kind):
    kernels = dict(chain_problems())[kind]
    backends = (build_backend(kernels, name, 1) for name in ("reference", "numba-cuda"))
    assert {mismatch for _, mismatch in compare_annealers(1, kernels.form, *backends)} == {None}

"""What only an emulated device can be made to do: be small, or fail."""

import threading

import numpy as np
import pytest
from cases import bits, exact_cost, random_problem, run_chains

import manychain
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import CHAIN, new_chains
from manychain.checks import verification
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu.cupy.backend import CupyBackend, cupy_backend, kernel_source
from manychain.problems.errors import BackendError
from manychain.strategies.dense.auto.method import REVISION
from manychain.strategies.dense.integers.form import dense_form
from tests.gpu.cupy.comparing import assert_equal_to_reference, assert_same

pytestmark = pytest.mark.emulated

PROBLEM = random_problem(19, 300, linear=True, negative=True)


def shrink(device, **limits):
    device.hardware = device.hardware._replace(**limits)


def test_more_chains_than_fit_the_memory(emulated_gpu):
    """A chain takes 272 bytes, and the table of logarithms 128 KiB."""
    shrink(emulated_gpu, free_memory=400_000)
    qap, program = dense_form(PROBLEM), assemble([hold(100_000.0)], [FOREVER], size=19, seed=1)
    backends = cupy_backend(qap, 1), reference_backend(qap, 1)
    assert_same(*(run_chains(backend, program, 19, 1600, 10) for backend in backends))


def test_a_kernel_that_gives_wrong_bits_is_left_out_and_the_other_goes_on(emulated_gpu, monkeypatch):
    def planted(way, honest=kernel_source):
        return honest(way).replace("offers[swap.s] -= Offer(gain)", "offers[swap.s] += Offer(gain)")

    monkeypatch.setattr("manychain.gpu.cupy.backend.kernel_source", planted)
    options, notices = {"algorithm": "sa", "steps": 2000, "chains": 3, "seed": 1}, []
    result = manychain.solve(PROBLEM, backend="cupy", on_notice=notices.append, **options)
    assert any(each.startswith("leaving out the GPU kernel bands-32, which gives wrong") for each in notices)
    assert result.backend == "cupy" and bits(result) == bits(
        manychain.solve(PROBLEM, backend="cpu", **options)
    )


def test_islands_that_the_kernel_pauses_have_the_same_bits(emulated_gpu, monkeypatch):
    """Four callers, each with more chains than the device runs at once."""
    shrink(emulated_gpu, multiprocessors=1)
    left_short, advance = [], CupyBackend.advance

    def watched(self, program, chains, group, work_limit, in_full=True):
        advance(self, program, chains, group, work_limit, in_full)
        records = chains.records[group]
        if not in_full and ((records["step"] < records["goal"]) & (records["work"] < work_limit)).any():
            left_short.append(threading.get_ident())

    monkeypatch.setattr(CupyBackend, "advance", watched)
    options = {"seed": 1, "chains": 128, "plan": 10**7, "revision": REVISION, "stop_at": "w48:8x300000"}
    result = manychain.solve(PROBLEM, backend="cupy", **options)
    assert len(set(left_short)) == 4
    assert bits(result) == bits(manychain.solve(PROBLEM, backend="reference", **options))


def test_only_the_chains_that_run_travel_to_the_device(emulated_gpu, monkeypatch):
    qap, program = dense_form(PROBLEM), assemble([hold(100_000.0)], [FOREVER], size=19, seed=1)
    backend, chains, download, read = (
        cupy_backend(qap, 1),
        new_chains(60_000, 19, 50),
        emulated_gpu.download,
        [],
    )
    monkeypatch.setattr(
        emulated_gpu, "download", lambda *call: read.append(len(call[0].content)) or download(*call)
    )
    backend.advance(program, chains, np.array([59_998, 59_999, 0, 1]), FOREVER)
    assert chains.records["step"].sum() == 200 and max(read) == 4 * CHAIN.itemsize


def test_verify_reaches_the_queue_and_the_pause(emulated_gpu, monkeypatch):
    """A device that loses count of the chains that it pauses passes every other check."""
    advance = CupyBackend.advance

    def forgetful(self, program, chains, group, work_limit, in_full=True):
        advance(self, program, chains, group, work_limit, in_full)
        records = chains.records
        if program.seed == 0 and records["goal"].max() > 1000:  # not in the opening trial
            records["uphill"] += (records["step"] < records["goal"]) & (records["work"] < work_limit)

    shrink(emulated_gpu, multiprocessors=1)
    monkeypatch.setattr(CupyBackend, "advance", forgetful)
    for name, value in ("PROBLEMS", [(12, 5, True, False)]), ("CROWDED_SIZE", 12), ("STEPS", 2000):
        monkeypatch.setattr(verification, name, value)
    first = next(verification.cases())
    monkeypatch.setattr(verification, "cases", lambda: [first])
    (failed,) = [check for check in verification.verify(["cupy"]) if check.mismatch]
    assert "more chains than run at once" in failed.case


def test_too_little_memory_is_an_error_and_no_fallback(emulated_gpu):
    shrink(emulated_gpu, free_memory=1000)
    with pytest.raises(BackendError, match="out of memory"):
        manychain.solve(PROBLEM, backend="cupy", steps=10)


def test_a_table_too_large_for_shared_memory_goes_to_global_memory(emulated_gpu):
    shrink(emulated_gpu, shared_per_block=6000)
    qap = dense_form(random_problem(33, 300))
    assert [str(each.layout) for each in cupy_backend(qap, 1).kernels] == ["global-table-64"]
    assert_equal_to_reference(qap, steps=1000)


def test_a_fault_in_mid_run_returns_the_best_so_far(emulated_gpu):
    def fail_soon(progress):
        seen.append(progress.cost)
        if emulated_gpu.fault_after is None:
            emulated_gpu.fault_after = len(emulated_gpu.launches) + 1

    seen, notices = [], []
    options = {"algorithm": "sa", "steps": 10**7, "chains": 3, "seed": 1}
    result = manychain.solve(
        PROBLEM, backend="cupy", on_progress=fail_soon, on_notice=notices.append, **options
    )
    assert result.stopped_by == "fault"
    assert any("the emulated GPU has failed" in notice for notice in notices)
    assert result.cost == exact_cost(PROBLEM, result.permutation) <= min(seen)
    stop_at = result.repeat[result.repeat.index("--stop-at") + 1]
    assert bits(result) == bits(manychain.solve(PROBLEM, backend="reference", stop_at=stop_at, **options))


def test_a_fault_before_any_result_is_an_error(emulated_gpu):
    emulated_gpu.fault_after = 0
    with pytest.raises(BackendError, match="has failed"):
        manychain.solve(PROBLEM, backend="cupy", steps=1000)

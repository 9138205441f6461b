"""Each case of `manychain verify`, on a real device, and some of them on its stand-ins."""

import subprocess
import sys
import threading

import pytest

from manychain.chains.backend import GPU_BACKENDS
from manychain.checks import verification
from manychain.gpu import driver
from manychain.gpu.cupy import backend as cupy_backend
from manychain.gpu.numba_cuda import backend as numba_backend
from manychain.problems.errors import BackendError, NotInstalled, ignore
from tests.docs.manual import ROOT
from tests.optional import bare_environment

CASES = {
    (name, case.kind): case for case in verification.cases() for name in GPU_BACKENDS if name in case.backends
}


def mismatches(name, kind):
    return [mismatch for _, mismatch in CASES[name, kind].compare(name, ignore)]


@pytest.mark.gpu
@pytest.mark.parametrize(("name", "kind"), CASES)
def test_a_case_on_a_real_device(real_gpu, name, kind):
    assert not any(mismatches(name, kind))


@pytest.mark.emulated
def test_the_islands_come_from_four_threads(emulated_gpu, monkeypatch):
    emulated_gpu.hardware = emulated_gpu.hardware._replace(multiprocessors=1)
    callers, advance = set(), cupy_backend.CupyBackend.advance

    def watched(self, program, chains, group, work_limit, in_full=True):
        if not in_full and program.seed:
            callers.add(threading.get_ident())
        advance(self, program, chains, group, work_limit, in_full)

    monkeypatch.setattr(cupy_backend.CupyBackend, "advance", watched)
    assert mismatches("cupy", "in islands") == [None] and len(callers) == 4


@pytest.mark.emulated
@pytest.mark.parametrize("layout", ["bands-32", "shared-table-256"])
def test_the_largest_blocks_of_an_h100(new_emulator, layout, monkeypatch):
    limits = {"shared_per_block": 227 * 1024, "shared_per_multiprocessor": 228 * 1024}
    device = new_emulator(arch=90, multiprocessors=1, **limits)
    monkeypatch.setattr("manychain.gpu.cupy.device.open_device", lambda: device)
    assert mismatches("cupy", f"the largest problem of {layout}") == [None, None]
    assert max(launch.shared_bytes for launch in device.launches) > 210 * 1024


@pytest.mark.parametrize(
    ("version", "error", "failed"),
    [((13, 0), BackendError, GPU_BACKENDS), ((13, 0), NotInstalled, []), (None, BackendError, [])],
)
def test_with_a_driver_a_back_end_that_does_not_start_fails(version, error, failed, monkeypatch):
    def refuse(*_):
        raise error("it does not start")

    monkeypatch.setattr(driver, "cuda_version", lambda: version)
    monkeypatch.setattr(cupy_backend, "cupy_backend", refuse)
    monkeypatch.setattr(numba_backend, "numba_cuda_backend", refuse)
    monkeypatch.setattr(verification, "cases", list)
    assert [check.backend for check in verification.verify() if check.mismatch] == failed


def test_on_a_bare_machine_with_a_broken_cuda_the_gpu_tests_are_found_and_fail(tmp_path):
    prelude = (
        f"sys.path.insert(0, {str(ROOT)!r})\n"
        "from manychain.gpu import driver\n"
        "driver.cuda_version = lambda: (13, 0)\n"
    )
    env = bare_environment(tmp_path, prelude=prelude)
    env |= {"CUDA_VISIBLE_DEVICES": "-1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    env.pop("PYTEST_XDIST_WORKER", None)
    command = [sys.executable, "-m", "pytest", "-m", "gpu", "-k", "twins_and_spare or each_layout"]
    done = subprocess.run(
        [*command, "-p", "no:cacheprovider"], cwd=ROOT, env=env, capture_output=True, text=True
    )
    assert done.returncode == pytest.ExitCode.TESTS_FAILED and " 3 errors" in done.stdout.splitlines()[-1], (
        done.stdout[-3000:]
    )
    assert "needs openpyxl" in done.stdout and "ERROR collecting" not in done.stdout

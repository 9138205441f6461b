import json
import subprocess
import sys
from types import SimpleNamespace

import pytest
from cases import random_problem

import manychain
from manychain.backends import choice as backends
from manychain.commands.main import main
from manychain.cpu_ref.backend import reference_backend
from manychain.gpu import driver
from manychain.gpu.cupy import backend as cupy_backend
from manychain.gpu.numba_cuda import backend as numba_backend

PROBLEM = random_problem(8, 300)
OPTIONS = {"algorithm": "sa", "steps": 300, "chains": 16, "threads": 1, "seed": 1}
without_gpu = pytest.mark.skipif(
    driver.cuda_version() is not None, reason="this machine has an NVIDIA driver"
)


@pytest.fixture
def with_driver(monkeypatch):
    monkeypatch.setattr(driver, "cuda_version", lambda: (13, 0))


def test_a_few_chains_are_left_to_the_cpu(with_driver):
    notices = []
    assert manychain.solve(PROBLEM, on_notice=notices.append, **OPTIONS | {"chains": 3}).backend == "cpu"
    assert notices[0].startswith("leaving the GPU unused: so few chains")


def test_a_method_without_a_gpu_kernel_says_so(with_driver):
    notices = []
    manychain.solve(PROBLEM, algorithm="greedy", steps=10, on_notice=notices.append)
    assert "leaving the GPU unused: greedy runs only on the CPU" in notices


def test_a_driver_without_the_extra_does_not_cost_the_quick_first_start(with_driver, monkeypatch):
    monkeypatch.setattr("manychain.gpu.installation.find_spec", lambda _: None)
    monkeypatch.setattr("manychain.gpu.installation._packages", dict)
    monkeypatch.setattr(backends, "would_wait", lambda _: True)
    notices = []
    manychain.solve(PROBLEM, on_notice=notices.append, **OPTIONS)
    assert "CuPy is not installed" in notices[0] and "numba-cuda is not installed" in notices[1]
    assert notices[2].startswith("starting on the plain kernel")


def test_doctor_names_each_gpu(monkeypatch, capsys):
    def count(pointer):
        pointer._obj.value = 2
        return 0

    def device(pointer, number):
        pointer._obj.value = 7 + number
        return 0

    def name(text, _, device):
        text.value = b"Test GPU %d" % device.value
        return 0

    library = SimpleNamespace(cuInit=int, cuDeviceGetCount=count, cuDeviceGet=device, cuDeviceGetName=name)
    monkeypatch.setattr(driver, "_library", lambda: library)
    monkeypatch.setattr(backends, "why_unusable", lambda *_: None)
    assert main(["doctor"]) == 0
    assert "Test GPU 7, Test GPU 8" in capsys.readouterr().out


def test_a_gpu_that_gives_other_bits_is_not_used(with_driver, monkeypatch):
    def miscounting(qap, threads):
        backend = reference_backend(qap, threads)
        honest = backend.advance

        def advance(program, chains, group, work_limit):
            honest(program, chains, group, work_limit)
            chains.records["cost"] += chains.records["step"] > 100

        backend.advance = advance
        return backend

    monkeypatch.setattr(cupy_backend, "cupy_backend", miscounting)
    monkeypatch.setattr(numba_backend, "numba_cuda_backend", miscounting)
    notices = []
    assert manychain.solve(PROBLEM, on_notice=notices.append, **OPTIONS).backend == "cpu"
    assert sum("in place of cupy: cupy gives wrong results" in notice for notice in notices) == 1
    with pytest.raises(manychain.BackendError, match="chain 0 differs first at step"):
        manychain.solve(PROBLEM, backend="cupy", **OPTIONS)


@without_gpu
@pytest.mark.parametrize("name", backends.GPU_BACKENDS)
def test_a_back_end_asked_for_by_name_never_falls_back(name, capsys):
    assert main(["tai10a", "--backend", name, "--steps", "10"]) == 1
    output = capsys.readouterr()
    assert output.out == "" and output.err.count("\n") == 1
    assert "driver" in output.err or "pip install" in output.err


@without_gpu
def test_the_cpu_mode_says_why_and_imports_no_gpu_package():
    script = (
        "import sys, manychain; manychain.solve(manychain.load('tai10a'), steps=10, on_notice=print);"
        "print([name for name in sys.modules if name.split('.')[0] == 'cupy' or name == 'numba.cuda'])"
    )
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert "running on the CPU: no NVIDIA driver was found" in lines and lines[-1] == "[]"


@without_gpu
def test_doctor_gives_the_cause_for_each_back_end(capsys):
    assert main(["doctor", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["driver"] is None and report["versions"]["manychain"] == manychain.__version__
    assert list(report["backends"]) == ["cupy", "numba-cuda"] and all(report["backends"].values())

import json
import re
import subprocess
import sys
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest

from manychain.commands.main import main
from manychain.gpu import driver, installation
from manychain.problems.errors import BackendError
from tests.gpu.fixtures import need_numba_cuda

ROOT = Path(__file__).resolve().parents[2]
COLAB = {"cupy-cuda12x": "14.0.1", "numba-cuda": "0.22.2", "cuda-bindings": "12.9.4"}
WITH_A_NEWER_NUMPY = """
import numpy, numba.np.arraymath, numba.np.arrayobj  # numba itself goes by NumPy's version
for name in "row_stack", "trapz":
    vars(numpy).pop(name, None)
from manychain.gpu.numba_cuda.device import import_cuda
import_cuda()
import numba.cuda.np.arraymath, numba.cuda.np.arrayobj
assert not hasattr(numpy, "row_stack")
"""


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Has these packages, as pip records them, and a driver for this CUDA."""

    def set_up(packages, cuda=(13, 0), origin="__init__.py"):
        for name, version in packages.items():
            folder = tmp_path / f"{name.replace('-', '_')}-{version}.dist-info"
            folder.mkdir()
            (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        found = list(metadata.distributions(path=[str(tmp_path)]))
        monkeypatch.setattr(metadata, "distributions", lambda: found)
        spec = SimpleNamespace(origin=origin) if packages else None
        monkeypatch.setattr(installation, "find_spec", lambda name: spec)
        monkeypatch.setattr(driver, "cuda_version", lambda: cuda)

    return set_up


def complaint(require):
    with pytest.raises(BackendError) as caught:
        require()
    return str(caught.value)


def test_colab_is_in_order_and_a_mend_keeps_its_cuda(machine):
    machine(COLAB)
    installation.require_cupy()
    installation.require_numba_cuda()
    assert installation.install().startswith('run `pip install "cupy-cuda12x')


def test_doctor_names_a_clash_and_removes_both_builds(machine, capsys):
    machine({"cupy-cuda12x": "14.0.1", "cupy-cuda13x": "14.2.0", "numba-cuda": "0.9.0"})
    assert main(["doctor", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["versions"]["cupy-cuda13x"] == "14.2.0"
    cupy, numba_cuda = report["backends"].values()
    assert cupy.startswith("cupy-cuda12x and cupy-cuda13x clash")
    assert '`pip uninstall -y cupy-cuda12x cupy-cuda13x`, then `pip install "cupy-cuda12x' in cupy
    assert numba_cuda.startswith("numba-cuda 0.9.0 is too old")


@pytest.mark.parametrize(
    ("packages", "surroundings", "pattern"),
    [
        ({}, {}, 'not installed; run `pip install "cupy-cuda13x'),
        ({}, {"cuda": (12, 4)}, 'not installed; run `pip install "cupy-cuda12x'),
        ({"cupy-cuda12x": "13.6.0"}, {}, '13.6.0 is too old.*-y cupy-cuda12x`.*"cupy-cuda12x>=14"'),
        ({"cupy-cuda11x": "13.6.0"}, {}, 'too old.*-y cupy-cuda11x`.*"cupy-cuda13x'),
        ({"cupy-cuda13x": "14.2.0"}, {"cuda": (12, 4)}, 'only CUDA 12.4.*-y cupy-cuda13x`.*"cupy-cuda12x'),
        (COLAB, {"cuda": (11, 8)}, "only CUDA 11.8; update the driver$"),
        (COLAB, {"origin": None}, 'lost its files.*-y cupy-cuda12x`.*"cupy-cuda12x'),
    ],
)
def test_what_ails_cupy(packages, surroundings, pattern, machine):
    machine(packages, **surroundings)
    assert re.search(pattern, complaint(installation.require_cupy))


def test_numba_cuda_for_a_newer_driver(machine):
    machine({"numba-cuda": "0.30.4", "cuda-bindings": "13.0.1", "nvidia-nvvm": "13.0.88"}, cuda=(12, 4))
    assert re.search(
        r"is for CUDA 13.*-y nvidia-nvvm`.*numba-cuda\[cu12\]", complaint(installation.require_numba_cuda)
    )


@pytest.mark.parametrize("cuda", installation.CUDAS)
def test_a_mend_installs_what_the_extra_does(cuda):
    extra = f"cuda{cuda} = {json.dumps(installation.requirements(cuda))}"
    assert extra in (ROOT / "pyproject.toml").read_text().splitlines()


def test_numba_cuda_imports_without_the_names_that_numpy_removed():
    need_numba_cuda()
    subprocess.run([sys.executable, "-c", WITH_A_NEWER_NUMPY], cwd=ROOT, check=True)

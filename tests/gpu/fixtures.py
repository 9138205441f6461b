import os
from importlib.util import find_spec

import pytest

from manychain.gpu import driver
from manychain.gpu.cupy.device import open_device
from manychain.gpu.numba_cuda.device import import_cuda
from tests.gpu.cupy.emulator import SMALL_GPU, EmulatedDevice, why_unusable


@pytest.fixture(scope="session")
def lacking():
    """Call it with the reason why a tool is missing. CI installs every tool, so there that is a failure."""
    return pytest.fail if os.environ.get("CI") == "true" else pytest.skip


@pytest.fixture
def new_emulator(lacking):
    """Makes an EmulatedDevice in a mode, with any of its limits changed."""

    def make(mode="plain", **limits):
        if reason := why_unusable(mode):
            lacking(reason)
        return EmulatedDevice(SMALL_GPU._replace(**limits), mode)

    return make


@pytest.fixture
def emulated_gpu(new_emulator, monkeypatch):
    """The device that `--backend cupy` finds."""
    device = new_emulator()
    monkeypatch.setattr("manychain.gpu.cupy.device.open_device", lambda: device)
    return device


@pytest.fixture(scope="session")
def real_gpu():
    """Only a machine without a driver skips. With one, a back end that does not start is a failure."""
    if driver.cuda_version() is None:
        pytest.skip("needs an NVIDIA GPU: no driver was found")


@pytest.fixture(
    params=[pytest.param("emulated", marks=pytest.mark.emulated), pytest.param("real", marks=pytest.mark.gpu)]
)
def any_gpu(request):
    """Runs a test twice: on the emulator, and on a real device if there is one."""
    if request.param == "emulated":
        return request.getfixturevalue("emulated_gpu")
    request.getfixturevalue("real_gpu")
    return open_device()


def need_numba_cuda():
    if find_spec("numba_cuda") is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop('needs numba-cuda: pip install ".[cuda13]"')
    import_cuda()

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from manychain.gpu import installation
from manychain.gpu.numba_cuda import device as numba_device
from manychain.problems.errors import BackendError
from tests.gpu.fixtures import need_numba_cuda

OPEN = """
import sys
from manychain.gpu.numba_cuda import backend as numba_backend
from manychain.gpu.numba_cuda import device as numba_device
assert "numba.cuda" not in sys.modules
try:
    numba_device.open_device()
except numba_device.BackendError as error:
    print(error)
"""


def test_without_the_package(monkeypatch):
    monkeypatch.setattr(installation, "find_spec", lambda name: None)
    with pytest.raises(BackendError, match=r"not installed.*pip install.*numba-cuda\[cu"):
        numba_device.open_device()


def test_numba_cuda_is_imported_late_and_no_device_gives_one_line():
    need_numba_cuda()
    hidden, root = os.environ | {"CUDA_VISIBLE_DEVICES": "-1"}, Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", OPEN], env=hidden, cwd=root, capture_output=True, text=True)
    assert done.stderr == ""
    (line,) = done.stdout.splitlines()
    assert line.startswith(("no NVIDIA driver", "no CUDA device"))


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("NO_DEVICE", "no CUDA device"),
        ("OUT_OF_MEMORY", "out of memory"),
        ("UNSUPPORTED_PTX_VERSION", "the NVIDIA driver is too old"),
        ("INVALID_IMAGE", "the NVIDIA driver is too old"),
        ("ILLEGAL_ADDRESS", "the device failed"),
        ("LAUNCH_TIMEOUT", "the device failed"),
    ],
)
def test_the_drivers_errors(code, cause):
    need_numba_cuda()
    driver = import_module("numba.cuda.cudadrv.driver")
    result = getattr(driver.binding.CUresult, f"CUDA_ERROR_{code}")
    error = driver.CudaAPIError(result, f"Call to cuLaunchKernel results in {result.name}")
    assert str(numba_device.explain(error)).startswith(cause)


@pytest.mark.parametrize("kind", ["NvvmSupportError", "NvrtcSupportError"])
def test_a_missing_compiler(kind):
    need_numba_cuda()
    error = getattr(import_module("numba.cuda.cudadrv.error"), kind)("not\navailable")
    message = str(numba_device.explain(error))
    assert "is missing" in message and "pip install" in message and "\n" not in message

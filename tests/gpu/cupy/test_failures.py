"""CuPy's own exceptions, raised where a device is opened, each become a cause and a mend."""

import pytest

from manychain.gpu.cupy.device import open_device
from manychain.problems.errors import BackendError


@pytest.fixture
def cupy(lacking):
    try:
        import cupy
    except ImportError as error:
        lacking(f'needs CuPy, from `pip install ".[cuda13]"`: {error}')
    return cupy


@pytest.fixture
def message_for(cupy, monkeypatch):
    def message(error):
        def fail():
            raise error

        monkeypatch.setattr(cupy.cuda.runtime, "driverGetVersion", lambda: 13000)
        monkeypatch.setattr(cupy.cuda.runtime, "getDeviceCount", fail)
        with pytest.raises(BackendError) as caught:
            open_device()
        return str(caught.value)

    return message


@pytest.mark.parametrize(
    ("status", "words"),
    [
        (2, "close other programs"),
        (3, "after a fork"),
        (34, "stubs folder"),
        (35, "driver is too old"),
        (36, "driver is too old"),
        (46, "another program holds"),
        (100, "no CUDA device is visible"),
        (222, "driver is too old"),
        (700, "(cudaErrorIllegalAddress"),
        (702, "watchdog"),
        (803, "reboot"),
        (804, "reboot"),
    ],
)
def test_an_error_of_the_runtime(cupy, message_for, status, words):
    assert words in message_for(cupy.cuda.runtime.CUDARuntimeError(status))


def test_a_full_memory_pool(cupy, message_for):
    assert "close other programs" in message_for(cupy.cuda.memory.OutOfMemoryError(2**30, 2**33))


def test_no_driver(cupy, monkeypatch):
    monkeypatch.setattr(cupy.cuda.runtime, "driverGetVersion", lambda: 0)
    with pytest.raises(BackendError, match="no NVIDIA driver"):
        open_device()

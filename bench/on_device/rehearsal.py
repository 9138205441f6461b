"""Put the tests' stand-ins where a worker would find a GPU. They need g++, and no CUDA."""

from manychain.gpu import driver
from manychain.gpu.cupy import device as cupy_device
from manychain.gpu.numba_cuda import device as numba_device
from tests.gpu.cupy.emulator import SMALL_GPU, EmulatedDevice
from tests.gpu.numba_cuda.doubles import CompiledDevice


def emulate_the_device() -> None:
    emulator = EmulatedDevice(SMALL_GPU._replace(multiprocessors=1))
    driver.cuda_version = lambda: (13, 0)
    driver.device_names = lambda: [SMALL_GPU.name]
    cupy_device.open_device = lambda: emulator
    numba_device.open_device = CompiledDevice

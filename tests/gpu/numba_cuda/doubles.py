"""Stand-ins for a device under numba.cuda."""

from functools import cache
from unittest import mock

import numba
import numpy as np

from manychain.gpu.numba_cuda.device import BLOCK


@cache
def _grid(body):
    @numba.njit(boundscheck=True)
    def run_threads(threads, argument):
        for thread in range(threads - 1, -1, -1):
            body(thread, argument)

    return run_threads


class OnDevice:
    """An array that the host cannot read by mistake."""

    def __init__(self, array):
        assert array.flags.c_contiguous
        self.hidden = array


def as_kernel_sees(value):
    assert not isinstance(value, np.ndarray), "a host array in a launch would be copied there and back"
    if isinstance(value, tuple):
        return getattr(value, "_make", tuple)(map(as_kernel_sees, value))
    return value.hidden if isinstance(value, OnDevice) else value


class CompiledDevice:
    """Runs each thread's body as numba compiles it for the CPU, with every index checked."""

    name = "compiled for the CPU"

    def __init__(self, multiprocessors=1, memory=2**30):
        self.multiprocessors, self.memory = multiprocessors, memory
        self.launches = []

    def free_memory(self):
        return self.memory

    def allocate(self, shape, dtype):
        return OnDevice(np.random.default_rng(0).integers(-30_000, 30_000, shape, dtype))

    def upload(self, array):
        return OnDevice(array.copy())

    def download(self, array):
        return array.hidden.copy()

    def launch(self, body, threads, argument):
        assert threads > 0 and threads % BLOCK == 0
        self.launches.append(threads)
        self.run(body, threads, as_kernel_sees(argument))

    def run(self, body, threads, argument):
        with mock.patch.object(numba.config, "BOUNDSCHECK", 1):  # the option does not reach called functions
            _grid(body)(threads, argument)

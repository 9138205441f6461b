"""A device that refuses what CuPy would pass on in silence, and whose fresh memory is rubbish."""

import threading
import weakref
from typing import NamedTuple

import numpy as np

from manychain.gpu.cupy.seam import DeviceLimits
from manychain.problems.errors import BackendError

from .building import Executable, KernelError, build, run

# An RTX 3060's multiprocessor, but only two of them: a few chains fill it.
SMALL_GPU = DeviceLimits("emulated GPU", 86, 2, 99 * 1024, 100 * 1024, 1536, 2**28)
SHARED_WITHOUT_OPT_IN = 48 * 1024


class Buffer:
    def __init__(self, content):
        self.content = content


class Kernel(NamedTuple):
    executable: Executable
    shared_bytes: int


class Launch(NamedTuple):
    blocks: int
    threads: int
    shared_bytes: int


class EmulatedDevice:
    """`mode` is one of building.MODES. After `fault_after` launches it is lost, as after a CUDA fault."""

    def __init__(self, limits=SMALL_GPU, mode="plain"):
        self.hardware, self.mode = limits, mode
        self.fault_after = None
        self.launches = []
        self._lock = threading.Lock()
        self._lost = False
        self._buffers = weakref.WeakSet()
        self._noise = np.random.default_rng(0)

    def limits(self):
        self._require_alive()
        with self._lock:
            used = sum(len(buffer.content) for buffer in self._buffers)
        return self.hardware._replace(free_memory=self.hardware.free_memory - used)

    def allocate(self, size):
        self._require_room(size)
        return self._keep(self._noise.bytes(size))

    def upload(self, array):
        self._require_room(array.nbytes)
        return self._keep(array.tobytes())

    def download(self, buffer, dtype):
        self._require_alive()
        return np.frombuffer(buffer.content, dtype).copy()

    def compile(self, source, entry, defines, shared_bytes):
        self._require_alive()
        _require_within("shared bytes", shared_bytes, 0, self.hardware.shared_per_block)
        return Kernel(build(source, entry, tuple(defines.items()), self.mode), shared_bytes)

    def launch(self, kernel, blocks, threads, shared_bytes, arguments):
        self._require_alive()
        allowed = min(self.hardware.shared_per_block, max(kernel.shared_bytes, SHARED_WITHOUT_OPT_IN))
        _require_within("blocks", blocks, 1, 2**31 - 1)
        _require_within("threads", threads, 1, min(1024, kernel.executable.most_threads))
        _require_within("shared bytes", shared_bytes, 0, allowed)
        self._require_signature(kernel.executable.parameters, arguments)
        if self.fault_after is not None and len(self.launches) >= self.fault_after:
            self._lost = True  # launches are asynchronous: the next call is the one that fails
            return
        self.launches.append(Launch(blocks, threads, shared_bytes))

        buffers = list(dict.fromkeys(each for each in arguments if isinstance(each, Buffer)))
        request = [_words(blocks, threads, shared_bytes, len(buffers), len(arguments), len(self.launches))]
        for buffer in buffers:
            request += [_words(len(buffer.content)), buffer.content]
        for each in arguments:
            request.append(_words(1, buffers.index(each)) if isinstance(each, Buffer) else _words(0, each))
        reply, start = run(kernel.executable.command, b"".join(request)), 0
        for buffer in buffers:
            buffer.content = reply[start : start + len(buffer.content)]
            start += len(buffer.content)

    def _require_signature(self, parameters, arguments):
        if len(arguments) != len(parameters):
            raise KernelError(f"the kernel takes {len(parameters)} arguments, not {len(arguments)}")
        for place, (parameter, argument) in enumerate(zip(parameters, arguments, strict=True)):
            if parameter.startswith("p"):
                wanted, fits = (
                    "a buffer of this device",
                    isinstance(argument, Buffer) and argument in self._buffers,
                )
            else:
                wanted = np.dtype(parameter)
                fits = isinstance(argument, np.generic) and argument.dtype == wanted
            if not fits:
                raise KernelError(f"argument {place} must be {wanted}, not {type(argument).__name__}")

    def _require_alive(self):
        if self._lost:
            raise BackendError("the emulated GPU has failed")

    def _require_room(self, size):
        if size > self.limits().free_memory:
            raise BackendError(f"the emulated GPU is out of memory: it has no room for {size} bytes")

    def _keep(self, content):
        with self._lock:
            self._buffers.add(buffer := Buffer(content))
        return buffer


def _require_within(what, value, least, most):
    if not (isinstance(value, int | np.integer) and least <= value <= most):
        raise KernelError(f"{what} must be a whole number from {least} to {most}, not {value!r}")


def _words(*values):
    return np.array([int(value) % 2**64 for value in values], np.uint64).tobytes()

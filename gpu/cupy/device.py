"""A CUDA device through CuPy. This is the only file of the back end that imports CuPy."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from manychain.gpu import installation
from manychain.gpu.cupy.seam import Buffer, Device, DeviceLimits, Kernel
from manychain.problems.errors import BackendError

OWN_OPTIONS = ("--std=c++17",)
# NVRTC gets these options in all, since CuPy adds two of its own.
NVRTC_OPTIONS = (*OWN_OPTIONS, "-ftz=true", "--device-as-default-execution-space")
OLDEST_ARCH = 75

# Each entry has words to look for in an error's type or text, and what to tell the user. The first match counts.
_CAUSES = (
    (("OutOfMemory", "OUT_OF_MEMORY", "MemoryAllocation"),
     "the GPU is out of memory; close other programs that use it, or use --backend cpu"),
    (("NoDevice", "NO_DEVICE"), "no CUDA device is visible; check nvidia-smi and CUDA_VISIBLE_DEVICES"),
    (("InsufficientDriver", "NewerDriver", "UNSUPPORTED_PTX", "UnsupportedPtx", "INVALID_IMAGE", "NO_BINARY"),
     "the NVIDIA driver is too old for the installed CUDA libraries; update it, or {cuda12}"),
    (("DriverMismatch", "DRIVER_MISMATCH", "CompatNotSupported", "COMPAT_NOT_SUPPORTED"),
     "the NVIDIA driver's library and its kernel module differ; reboot, or reinstall the driver"),
    (("StubLibrary", "STUB_LIBRARY"),
     "a stub was loaded in place of the NVIDIA driver; take CUDA's stubs folder out of LD_LIBRARY_PATH"),
    (("InitializationError",),
     "CUDA does not start, as happens after a fork; start processes by spawn, or check nvidia-smi"),
    (("LaunchTimeout", "LAUNCH_TIMEOUT"),
     "the display's watchdog ended a launch; use a GPU that drives no display, or --backend cpu"),
    (("DevicesUnavailable", "DEVICE_UNAVAILABLE"), "another program holds the GPU; wait for it to end"),
    (("libnvrtc", "nvrtc64", "nvrtc-builtins", '"nvrtc"'), "NVRTC, CUDA's compiler, is missing; {install}"),
    (("DynamicLibNotFound", "CUDA headers"), "a part of CUDA is missing; {install}"),
)  # fmt: skip


def open_device() -> Device:
    """Return the calling thread's current device. In a new thread, that is the first of CUDA_VISIBLE_DEVICES."""
    installation.require_cupy()
    try:
        import cupy
    except Exception as error:
        raise BackendError(f"CuPy does not load ({_gist(error)}); {installation.reinstall()}") from error
    with _explained("CUDA does not start"):
        if cupy.cuda.runtime.driverGetVersion() == 0:
            raise BackendError("no NVIDIA driver was found; install one, or use --backend cpu")
        cupy.cuda.runtime.getDeviceCount()  # This raises where there is no device.
        device = CupyDevice(cupy)
    limits = device.limits()
    if limits.arch < OLDEST_ARCH:
        raise BackendError(
            f"{limits.name} is sm_{limits.arch}, older than sm_{OLDEST_ARCH}; use --backend cpu"
        )
    return device


class CupyDevice:
    """A `Device` whose buffers are arrays of bytes. They are only copied, so CuPy compiles no kernel itself."""

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        self._id = cupy.cuda.runtime.getDevice()

    def limits(self) -> DeviceLimits:
        runtime = self._cupy.cuda.runtime
        with self._current("the GPU does not answer"):
            properties = runtime.getDeviceProperties(self._id)
            return DeviceLimits(
                name=properties["name"].decode(errors="replace"),
                arch=10 * properties["major"] + properties["minor"],
                multiprocessors=properties["multiProcessorCount"],
                shared_per_block=properties["sharedMemPerBlockOptin"],
                shared_per_multiprocessor=properties["sharedMemPerMultiprocessor"],
                threads_per_multiprocessor=properties["maxThreadsPerMultiProcessor"],
                free_memory=runtime.memGetInfo()[0] + self._cupy.get_default_memory_pool().free_bytes(),
            )

    def allocate(self, size: int) -> Buffer:
        with self._current():
            return self._cupy.empty(size, np.uint8)

    def upload(self, array: np.ndarray) -> Buffer:
        buffer = self.allocate(array.nbytes)
        with self._current():
            buffer.set(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            # `set` only queues the copy, on this thread's stream. The launch may come from another thread.
            self._cupy.cuda.get_current_stream().synchronize()
        return buffer

    def download(self, buffer: Buffer, dtype: np.dtype) -> np.ndarray:
        with self._current():
            return buffer.get().view(dtype)

    def compile(self, source: str, entry: str, defines: Mapping[str, int | str], shared_bytes: int) -> Kernel:
        options = (*OWN_OPTIONS, *(f"-D{name}={value}" for name, value in defines.items()))
        with self._current("the GPU kernel does not compile"):
            kernel = self._cupy.RawKernel(source, entry, options=options)
            kernel.compile()
            kernel.max_dynamic_shared_size_bytes = shared_bytes
            return kernel

    def launch(
        self, kernel: Kernel, blocks: int, threads: int, shared_bytes: int, arguments: Sequence[Any]
    ) -> None:
        with self._current():
            kernel((blocks,), (threads,), tuple(arguments), shared_mem=shared_bytes)
            # The thread sleeps on this event until the kernel ends. Waiting for a stream would keep a core busy.
            ended = self._cupy.cuda.Event(block=True, disable_timing=True)
            ended.record()
            ended.synchronize()

    @contextmanager
    def _current(self, failure: str = "the GPU failed") -> Iterator[None]:
        """Make this device and the thread's own stream current, and turn any error into a BackendError."""
        with _explained(failure), self._cupy.cuda.Device(self._id), self._cupy.cuda.Stream.ptds:
            yield


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    """Turn any error into a BackendError that names its cause, or that begins with `failure` if none is known."""
    try:
        yield
    except BackendError:
        raise
    except Exception as error:  # CuPy's errors share no base class.
        text = f"{type(error).__name__} {error}"
        for words, cause in _CAUSES:
            if any(word in text for word in words):
                raise BackendError(installation.with_mends(cause)) from error
        raise BackendError(
            f"{failure} ({_gist(error)}); run `manychain doctor`, or use --backend cpu"
        ) from error


def _gist(error: Exception) -> str:
    """Return the most telling line of an error's text, cut to 200 characters."""
    lines = [line.strip() for line in str(error).splitlines() if any(map(str.isalpha, line))]
    return next((line for line in lines if "error" in line.lower()), lines[0] if lines else repr(error))[:200]

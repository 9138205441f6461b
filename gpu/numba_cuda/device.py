"""A CUDA device through numba.cuda, which no other file of the back end touches.

Every failure leaves this file as a BackendError that names the cause and the mend.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from manychain.chains.kernel_cache import keep_on_disk
from manychain.chains.models.random import teach_methods
from manychain.gpu import installation
from manychain.problems.errors import BackendError

BLOCK = 64  # the threads of a block; few, so that a few chains still spread over the multiprocessors

# This becomes numba.cuda once that is needed. Its simulator requires it to be a global.
cuda: Any = None

# numba-cuda overloads these as it is imported, though NumPy 2.4 and 2.5 have removed them.
REMOVED_FROM_NUMPY = ("row_stack", "trapz")

# The first pattern that an error's class or text matches names its cause and mend.
_CAUSES = {
    "OUT_OF_MEMORY|^MemoryError": "out of memory; close other programs on the GPU, or use fewer --chains",
    "NO_DEVICE|CUDA is disabled": (
        "no CUDA device is visible; check nvidia-smi, CUDA_VISIBLE_DEVICES and NUMBA_DISABLE_CUDA"
    ),
    "INSUFFICIENT_DRIVER|UNSUPPORTED_PTX|INVALID_IMAGE|NO_BINARY_FOR_GPU|DRIVER_MISMATCH": (
        "the NVIDIA driver is too old for the CUDA packages; update it, or {cuda12}"
    ),
    "driver library cannot be found|STUB_LIBRARY|libcuda|nvcuda": (
        "no NVIDIA driver was found; install one, or use --backend cpu"
    ),
    "CCSupportError|compute capability": (
        "the GPU is too old for the CUDA packages; use --backend cpu, or {cuda12}"
    ),
    "Nv(vm|rtc)SupportError|DynamicLibNotFound|ModuleNotFoundError|bindings not found": (
        "NVVM, NVRTC or another part of CUDA is missing; {install}"
    ),
    "TypingError|LoweringError|NvvmError|LinkerError|nvJitLinkError": (
        "the kernel did not compile; upgrade numba and numba-cuda, or use --backend cpu"
    ),
}
_FAULT = "the device failed; check nvidia-smi and start again, or use --backend cpu"


class NumbaDevice:
    """The current CUDA device. Any thread may call it, as numba gives one without a context the primary one."""

    def __init__(self) -> None:
        with _explained():
            device = cuda.current_context().device
            # The simulator's device has neither of these attributes.
            self.name: str = getattr(device, "name", "simulator")
            self.multiprocessors: int = getattr(device, "MULTIPROCESSOR_COUNT", 1)

    def free_memory(self) -> int:
        with _explained():
            return int(min(cuda.current_context().get_memory_info().free, 2**62))

    def allocate(self, shape: tuple[int, ...], dtype: np.dtype) -> Any:
        with _explained():
            return cuda.device_array(shape, dtype)

    def upload(self, array: np.ndarray) -> Any:
        with _explained():
            return cuda.to_device(np.ascontiguousarray(array))

    def download(self, array: Any) -> np.ndarray:
        with _explained():
            return array.copy_to_host()

    def launch(self, body: Callable[..., None], threads: int, argument: Any) -> None:
        """Call `body(thread, argument)` in so many threads, a multiple of BLOCK, and wait for them."""
        with _explained():
            cuda.current_context()
            configured(body, threads)(argument)
            cuda.synchronize()


def open_device() -> NumbaDevice:
    """Return the current device after a tiny trial kernel, which reveals most faults of an installation."""
    import_cuda()
    device = NumbaDevice()
    numbers = device.upload(np.zeros(BLOCK, np.int64))
    device.launch(write_own_number, BLOCK, numbers)
    if not np.array_equal(device.download(numbers), np.arange(BLOCK)):
        raise BackendError(f"{_FAULT} (a trial kernel gave wrong numbers)")
    return device


def import_cuda() -> Any:
    """Import numba.cuda, prepare it for compiling the kernels, and return it."""
    global cuda
    installation.require_numba_cuda()
    with _explained(), _removed_names_lent():
        cuda = import_module("numba.cuda")
        if not numba.config.ENABLE_CUDASIM:  # The simulator compiles nothing.
            # The first compilation would import this, by which time NumPy's stand-ins are gone.
            import_module("numba.cuda.np.arraymath")
            teach_methods(import_module("numba.cuda.extending").overload_method)
    return cuda


@contextmanager
def _removed_names_lent() -> Iterator[None]:
    """Give NumPy stand-ins for REMOVED_FROM_NUMPY while the context lasts. No kernel calls them."""
    missing = [name for name in REMOVED_FROM_NUMPY if name not in dir(np)]
    for name in missing:
        setattr(np, name, lambda *_: None)
    try:
        yield
    finally:
        for name in missing:
            delattr(np, name)


@cache
def kernel(body: Callable[..., None]) -> Any:
    """Return a kernel that calls `body` in every thread. Only those of BUILT_IN are cached on disk."""

    def run_threads(argument: Any) -> None:
        body(cuda.grid(1), argument)

    if body not in BUILT_IN or numba.config.ENABLE_CUDASIM:
        return cuda.jit(run_threads)
    return keep_on_disk(cuda.jit(run_threads), *BUILT_IN[body])


def configured(body: Callable[..., None], threads: int) -> Any:
    """Return the kernel for `body`, set up to launch with this many threads."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Grid size")  # Few chains make a small grid, which is no fault.
        return kernel(body)[threads // BLOCK, BLOCK]


@register_jitable
def write_own_number(thread: int, numbers: Any) -> None:
    numbers[thread] = thread


# These bodies may be cached on disk, and each has the module that defines it and a name. A user's model may not
# be cached, since a change in its code would go unnoticed.
BUILT_IN: dict[Callable[..., None], tuple[str, str]] = {write_own_number: (__name__, "trial")}


def explain(error: Exception) -> BackendError:
    """Return a BackendError that gives the likely cause of this error, its mend, and the start of its text."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    cause = next((cause for pattern, cause in _CAUSES.items() if re.search(pattern, text)), _FAULT)
    return BackendError(f"{installation.with_mends(cause)} ({text.split('. ')[0][:120]})")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The errors of numba, cuda.core and cuda.bindings share no narrower class.
        raise explain(error) from error

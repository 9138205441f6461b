"""The seam to numba.cuda: the only file that touches it. Every failure leaves as a BackendError."""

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

BLOCK = 64  # threads; small, so that a few chains still spread over the multiprocessors

cuda: Any = None  # numba.cuda once it is needed; a global, as its simulator requires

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
    """Any thread may call: numba makes the device's primary context current in a thread that has none."""

    def __init__(self) -> None:
        with _explained():
            device = cuda.current_context().device
            self.name: str = getattr(device, "name", "simulator")
            self.multiprocessors: int = getattr(
                device, "MULTIPROCESSOR_COUNT", 1
            )  # the simulator has neither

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
    """The current device, once a tiny kernel has run on it: most faults of an installation show only then."""
    import_cuda()
    device = NumbaDevice()
    numbers = device.upload(np.zeros(BLOCK, np.int64))
    device.launch(write_own_number, BLOCK, numbers)
    if not np.array_equal(device.download(numbers), np.arange(BLOCK)):
        raise BackendError(f"{_FAULT} (a trial kernel gave wrong numbers)")
    return device


def import_cuda() -> Any:
    global cuda
    installation.require_numba_cuda()
    with _explained(), _removed_names_lent():
        cuda = import_module("numba.cuda")
        if not numba.config.ENABLE_CUDASIM:  # the simulator compiles nothing
            import_module("numba.cuda.np.arraymath")  # now, and not in the first compilation
            teach_methods(import_module("numba.cuda.extending").overload_method)
    return cuda


@contextmanager
def _removed_names_lent() -> Iterator[None]:
    """No kernel of ours calls them, so stand-ins will do."""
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
    def run_threads(argument: Any) -> None:
        body(cuda.grid(1), argument)

    if body not in BUILT_IN or numba.config.ENABLE_CUDASIM:
        return cuda.jit(run_threads)
    return keep_on_disk(cuda.jit(run_threads), *BUILT_IN[body])


def configured(body: Callable[..., None], threads: int) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Grid size")  # the chains decide it
        return kernel(body)[threads // BLOCK, BLOCK]


@register_jitable
def write_own_number(thread: int, numbers: Any) -> None:
    numbers[thread] = thread


# The threads' bodies that may be cached, each with the module that defines it and a name. A user's model may
# not: nobody would notice a change in its code.
BUILT_IN: dict[Callable[..., None], tuple[str, str]] = {write_own_number: (__name__, "trial")}


def explain(error: Exception) -> BackendError:
    text = " ".join(f"{type(error).__name__}: {error}".split())
    cause = next((cause for pattern, cause in _CAUSES.items() if re.search(pattern, text)), _FAULT)
    return BackendError(f"{installation.with_mends(cause)} ({text.split('. ')[0][:120]})")


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # numba, cuda.core and cuda.bindings share no narrower class
        raise explain(error) from error

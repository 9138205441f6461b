"""The interface between the host code and CUDA, which CuPy implements in device.py and an emulator in tests."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

Buffer = Any  # a block of bytes on the device
Kernel = Any  # a compiled kernel


class DeviceLimits(NamedTuple):
    name: str
    arch: int  # the compute capability, such as 86 for sm_86
    multiprocessors: int
    shared_per_block: int  # the most bytes of shared memory that a kernel may ask for
    shared_per_multiprocessor: int  # in bytes
    threads_per_multiprocessor: int
    free_memory: int  # in bytes


class Device(Protocol):
    """A CUDA device. Where CUDA fails, every method raises BackendError with the cause and the mend.

    Each host thread has a stream of its own, so one thread's launch can queue behind another's.
    """

    def limits(self) -> DeviceLimits: ...

    def allocate(self, size: int) -> Buffer:
        """Return a buffer of `size` bytes with undefined content. It is freed when it is dropped."""

    def upload(self, array: np.ndarray) -> Buffer:
        """Return a new buffer with the array's bytes, in C order."""

    def download(self, buffer: Buffer, dtype: np.dtype) -> np.ndarray:
        """Return all of a buffer as a flat array."""

    def compile(self, source: str, entry: str, defines: Mapping[str, int | str], shared_bytes: int) -> Kernel:
        """Compile the extern "C" kernel `entry`, and allow it `shared_bytes` of dynamic shared memory."""

    def launch(
        self, kernel: Kernel, blocks: int, threads: int, shared_bytes: int, arguments: Sequence[Any]
    ) -> None:
        """Run the kernel to its end. An argument is a buffer, or a NumPy scalar of its parameter's exact type."""

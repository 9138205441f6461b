"""The seam between our host code and CUDA: the little that we ask of a device."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

Buffer = Any  # bytes on the device
Kernel = Any


class DeviceLimits(NamedTuple):
    name: str
    arch: int  # 86 for sm_86
    multiprocessors: int
    shared_per_block: int  # bytes, with the opt-in
    shared_per_multiprocessor: int
    threads_per_multiprocessor: int
    free_memory: int


class Device(Protocol):
    """Every method raises BackendError, with the cause and the mend, where CUDA fails.

    Each host thread has a stream of its own, so one's launch can queue behind another's.
    """

    def limits(self) -> DeviceLimits: ...

    def allocate(self, size: int) -> Buffer:
        """`size` bytes of undefined content. They are freed when the buffer is dropped."""

    def upload(self, array: np.ndarray) -> Buffer:
        """A new buffer with the array's bytes, in C order."""

    def download(self, buffer: Buffer, dtype: np.dtype) -> np.ndarray:
        """Return all of a buffer as a flat array."""

    def compile(self, source: str, entry: str, defines: Mapping[str, int | str], shared_bytes: int) -> Kernel:
        """The extern "C" kernel `entry`, allowed this much dynamic shared memory."""

    def launch(
        self, kernel: Kernel, blocks: int, threads: int, shared_bytes: int, arguments: Sequence[Any]
    ) -> None:
        """Run the kernel to its end. An argument is a buffer, or a NumPy scalar of the parameter's very type."""

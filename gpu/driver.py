"""Ask NVIDIA's driver about CUDA and its devices. Importing a GPU package for that takes most of a second."""

import ctypes
import sys
from typing import Any


def cuda_version() -> tuple[int, int] | None:
    """Return the newest CUDA version that the driver runs, as (major, minor), or None without a driver."""
    version = ctypes.c_int()
    try:
        failed = _library().cuDriverGetVersion(ctypes.byref(version))
    except (OSError, AttributeError):
        return None
    return None if failed or not version.value else (version.value // 1000, version.value % 1000 // 10)


def device_names() -> list[str]:
    """Return the names of the visible GPUs, of which a search takes the first.

    This initialises CUDA, so a process that is forked afterwards cannot use it.
    """
    count, device, name = ctypes.c_int(), ctypes.c_int(), ctypes.create_string_buffer(256)
    names = []
    try:
        driver = _library()
        if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)):
            return []
        for number in range(count.value):
            failed = driver.cuDeviceGet(ctypes.byref(device), number)
            failed = failed or driver.cuDeviceGetName(name, len(name), device)
            names.append("unknown" if failed else name.value.decode(errors="replace"))
    except (OSError, AttributeError):
        return []
    return names


def _library() -> Any:
    return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")

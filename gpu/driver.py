"""Look for NVIDIA's driver without importing a GPU package, which takes most of a second."""

import ctypes
import sys


def cuda_version() -> tuple[int, int] | None:
    """The newest CUDA that the driver runs, or None where there is no driver."""
    version = ctypes.c_int()
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        failed = driver.cuDriverGetVersion(ctypes.byref(version))
    except (OSError, AttributeError):
        return None
    return None if failed or not version.value else (version.value // 1000, version.value % 1000 // 10)

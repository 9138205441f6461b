"""Compile kernels with numba, and cache them where the user can write."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba

from manychain.folders import cache_folder, source_folders


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point that Python calls. It releases the GIL and allocates nothing."""
    compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_kernel_folder() / source_digest())
    try:
        with contextlib.suppress(RuntimeError):  # nowhere to write: compile on each start
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy", "_nrt": False}
    return numba.njit(forceinline=True, **options)(function)


@cache
def source_digest() -> str:
    """Of the whole package. numba itself watches only a kernel's own file, and not the files that it calls."""
    paths = sorted(path for folder in source_folders() for path in folder.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


@cache
def _kernel_folder() -> Path:
    for folder in _candidates():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return cache_folder()  # numba then tries the package's own folder


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "manychain"
    yield cache_folder() / "kernels"

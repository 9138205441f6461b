"""Compile kernels with numba, and cache them where the user can write."""

import contextlib
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba

from manychain.folders import cache_folder

_IMPORT = re.compile(r"^from (manychain[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point that Python calls. It releases the GIL and allocates nothing."""
    compiled = numba.njit(nogil=True, error_model="numpy", _nrt=False)(function)
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_kernel_folder() / source_digest(function.__module__))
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
def source_digest(module: str) -> str:
    """Of the module and of all that it imports from manychain. numba watches only a kernel's own file."""
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            for home, names in _IMPORT.findall(sources[name]):
                waiting += [home, *(f"{home}.{each}" for each in re.findall(r"\w+", names))]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str:
    """Empty for a name that is no module."""
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""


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

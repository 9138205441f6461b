"""The cache of compiled kernels on disk. Each variant is one file, which appears whole or not at all.

A kernel is a function that numba compiles, and a variant is its machine code for one set of argument types.
"""

import contextlib
import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.serialize import dumps

from manychain.folders import cache_folder

# This matches an import from manychain, and captures the module and the names, with or without brackets.
_IMPORT = re.compile(r"^from (manychain[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


class KernelFiles:
    """The cached variants of one kernel, each in a file that starts with its checksum.

    This replaces numba's index and numbered files, which two first starts at once can pair up wrongly.
    """

    def __init__(self, module: str, name: str) -> None:
        self._name = f"{module}.{name}"
        self._version = source_digest(module), numba.__version__, sys.version

    def path(self, key: Any) -> Path | None:
        """Return the file for the variant that numba's `key` names, or None if there is no cache folder."""
        # numba's own digests add nothing to ours, and that of a closure differs from start to start.
        variant = re.sub(r"[0-9a-f]{64}", "", repr(key))
        digest = hashlib.sha256(repr((self._version, variant)).encode()).hexdigest()[:24]
        return None if (folder := kernel_folder()) is None else folder / f"{self._name}-{digest}"

    def load(self, key: Any) -> Any:
        """Return the compiled variant, or None if its file is missing or damaged."""
        if (path := self.path(key)) is None:
            return None
        try:
            content = path.read_bytes()
        except OSError:
            return None
        checksum, body = content[:32], content[32:]
        return pickle.loads(body) if hashlib.sha256(body).digest() == checksum else None

    def save(self, key: Any, compiled: Any) -> None:
        if (path := self.path(key)) is None:
            return
        body, draft = dumps(compiled), path.with_name(f"{path.name}.{os.getpid()}.part")
        try:
            # A full disk is no error: the next start compiles again.
            with contextlib.suppress(OSError):
                draft.write_bytes(hashlib.sha256(body).digest() + body)
                os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        """Do nothing. numba calls this to drop outdated entries, but an outdated file is never read."""


def keep_on_disk(dispatcher: Any, module: str, name: str) -> Any:
    """Make a numba dispatcher cache its variants in `KernelFiles`, and return it.

    `module` must import, directly or not, all that the kernel calls. Otherwise an edit would go unnoticed.
    """
    # If there is nowhere to write, the kernel is compiled at each start.
    with contextlib.suppress(RuntimeError), _numba_folder():
        dispatcher.enable_caching()
        dispatcher._cache._cache_file = KernelFiles(module, name)
    return dispatcher


def is_ready(dispatcher: Any, *arguments: Any) -> bool:
    """Return whether a call with these arguments would need no compilation."""
    signature = tuple(map(numba.typeof, arguments))
    if signature in dispatcher.overloads:
        return True
    files = getattr(dispatcher._cache, "_cache_file", None)
    path = files and files.path(dispatcher._cache._index_key(signature, dispatcher.targetctx.codegen()))
    return path is not None and path.exists()


@contextlib.contextmanager
def _numba_folder() -> Iterator[None]:
    """Point numba's cache folder at ours for a while. numba would otherwise make one beside the source."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder() or cache_folder())
    try:
        yield
    finally:
        numba.config.CACHE_DIR = usual


@cache
def kernel_folder() -> Path | None:
    """Return the first folder for kernels that can be written to, or None if there is none."""
    numba_cache = os.environ.get("NUMBA_CACHE_DIR")
    chosen = [Path(numba_cache) / "manychain"] if numba_cache else []
    for folder in *chosen, cache_folder() / "kernels", Path(__file__).parent / "__pycache__":
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


@cache
def source_digest(module: str) -> str:
    """Return a digest of the module's source and of all that it imports from manychain, directly or not.

    numba itself watches only a kernel's own file.
    """
    sources, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in sources:
            sources[name] = _source(name)
            for home, names in _IMPORT.findall(sources[name]):
                waiting += [home, *(f"{home}.{each}" for each in re.findall(r"\w+", names))]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str:
    """Return the source of an imported module, or an empty string for a name that is none."""
    path = getattr(sys.modules.get(module), "__file__", None)
    return Path(path).read_text(encoding="utf-8") if path else ""

"""Search on the reference while another process compiles the tuned kernel, and then change over.

Both give the same bits. The reference compiles once for all problems, and several times faster. A process, unlike
a thread, can be ended at once when the search ends first.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from enum import Enum
from time import perf_counter
from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.kernel_cache import is_ready, kernel_folder
from manychain.chains.program import FOREVER, Program, assemble, hold
from manychain.chains.state import Chains, new_chains
from manychain.cpu.backend import cpu_backend
from manychain.cpu.chain import advance
from manychain.cpu.ties import split
from manychain.cpu.workspace import new_lanes, new_workspace
from manychain.cpu_ref.backend import reference_backend
from manychain.cpu_ref.chain import Matrices
from manychain.strategies.dense.auto.steering import idle_arguments, steer
from manychain.strategies.dense.integers.form import DenseForm

LARGEST_SMALL = 20  # up to this size the reference too finds the optimum at once
WORTH = 1 / 20  # of a second on the reference, in seconds of the tuned kernel
SHORT_SECONDS = 0.25  # a job that ends within this time never starts the compiler
PATIENCE = (
    10.0  # seconds, about one compilation; once jobs have spent so many on the reference, the next waits
)
Hurry = Enum("Hurry", ["SHORT", "LONG"])  # what the job is expected to be
Types = tuple[str, str]  # of entries and of deltas; each pair has a kernel of its own


def would_wait(qap: DenseForm) -> bool:
    """Whether the tuned kernel needs compiling, and it is still worth doing without it."""
    types = _types(qap)
    if kernel_folder() is None or not sys.executable or is_ready(advance, *_idle_arguments(types)):
        return False
    return _seconds_without(types) < PATIENCE


def cold_gain(size: int) -> float:
    """About how many times as fast as the reference the tuned kernel runs a cold chain."""
    return min(0.7 * size, 150)


class ChangingOver(Backend):
    def __init__(self, qap: DenseForm, threads: int, hurry: Hurry) -> None:
        self._qap, self._threads = qap, threads
        spare = max(1, threads - 1)  # a core is left to the compiler
        self._backend, self._cores = reference_backend(qap, spare), threading.Semaphore(spare)
        self.take_after(self._backend)
        self.name, self.width, self.is_provisional = "cpu", threads, True
        self._lock, self._seconds, self._is_closed = threading.Lock(), 0.0, False
        self._compiler: subprocess.Popen[bytes] | None = None
        self._hurry, self._types = hurry, _types(qap)

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        if self.is_provisional:
            self._tend_compiler()
        if not self.is_provisional:
            return self._backend.advance(program, chains, group, work_limit)
        with self._cores:
            began = perf_counter()
            self._backend.advance(program, chains, group, work_limit)
            self._seconds += (
                perf_counter() - began if work_limit else 0
            )  # an empty call compiles the reference

    def close(self) -> None:
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
        folder = kernel_folder()
        assert folder is not None
        if self._compiler is not None:
            self._compiler.kill()
            self._compiler.communicate()
            for draft in folder.glob(f"*.{self._compiler.pid}.part"):
                draft.unlink(missing_ok=True)
        if self.is_provisional:
            _seconds_without(self._types, self._seconds)

    def _tend_compiler(self) -> None:
        with self._lock:
            if self._is_closed or not self.is_provisional:
                return
            if self._compiler is None and (self._hurry == Hurry.LONG or self._seconds > SHORT_SECONDS):
                with suppress(OSError):
                    self._compiler = _start_compiler(self._types)
                    return
            elif self._compiler is None or self._compiler.poll() is None:
                return
            _compile(self._types)  # this only loads, unless the other process has failed
            self._backend, self.is_provisional = cpu_backend(self._qap, self._threads), False


def _start_compiler(types: Types) -> subprocess.Popen[bytes]:
    code = (
        f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; import {__name__} as m; m.serve({types!r})"
    )
    quiet = subprocess.DEVNULL
    # In a group of its own, since Ctrl-C is for this process to handle.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, **apart
    )


def serve(types: Types) -> None:
    """The other process. It ends with the first, whose end closes the pipe."""

    def follow_parent() -> None:
        os.read(0, 1)
        for draft in folder.glob(f"*.{os.getpid()}.part") if (folder := kernel_folder()) else ():
            draft.unlink(missing_ok=True)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    _compile(types)
    os._exit(0)


def _compile(types: Types) -> None:
    advance(*_idle_arguments(types))
    steer(*idle_arguments())


def _types(qap: DenseForm) -> Types:
    plain, _ = split(qap)
    return plain.flow.dtype.name, plain.linear.dtype.name


def _idle_arguments(types: Types) -> tuple[object, ...]:
    """For the tuned kernel, with no chain to run."""
    entries, deltas = np.ones((1, 2, 2), types[0]), np.zeros((0, 0), types[1])
    space = new_workspace(Matrices(entries, entries, deltas, np.zeros(2, np.int16)))
    return (
        (space, new_lanes(space)),
        assemble([hold(1)], [FOREVER], size=2, seed=0),
        new_chains(0, 2, 0),
        np.arange(0),
        0,
    )


def _seconds_without(types: Types, more: float = 0.0) -> float:
    """The time that jobs have spent on the reference for want of this kernel, after adding `more`."""
    folder, seconds = kernel_folder(), 0.0
    assert folder is not None
    ledger = folder / f"seconds-without-{'-'.join(types)}"
    with suppress(OSError, ValueError):
        seconds = float(ledger.read_text())
    with suppress(OSError):
        if more:
            ledger.write_text(str(seconds + more))
    return seconds + more

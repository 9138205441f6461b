"""Search on the reference while other processes compile the tuned kernels, and then change over.

The *reference* is the plain back end. It gives the same bits as the tuned kernels, but compiles once for all
problems, and several times faster. A process, unlike a thread, can be ended at once when the search ends
first.

The tuned kernels are compiled for each *variant*: the integer types and the code paths that a problem needs
(cpu/variant.py). An *idle call* runs no chain, and serves only to compile its kernel. One kernel runs single
chains, and another runs several in *lockstep*, one in each vector lane. Islands, walks and hops are parts of
the default search (manychain/strategies/dense/auto/method.py). A *job* here is one whole search.
"""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from enum import Enum
from functools import cache, partial
from pathlib import Path
from time import perf_counter, sleep
from types import SimpleNamespace
from typing import Any

import numpy as np
from numba import typeof

from manychain.backends.with_walks import WithWalks
from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.kernel_cache import is_ready, kernel_folder
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.cpu.backend import cpu_backend, idle_calls, variant_of
from manychain.cpu.variant import Variant, walk_variant
from manychain.cpu.walk import idle_walk, walk_backend
from manychain.cpu_ref.backend import reference_backend
from manychain.cpu_ref.walk import walk_backend as plain_walk_backend
from manychain.strategies.dense.auto.hop_problem import survey
from manychain.strategies.dense.auto.islands import idle_steering
from manychain.strategies.dense.integers.form import DenseForm

LARGEST_SMALL = 20  # the largest size at which the reference too finds the optimum at once
WORTH = 1 / 20  # what a second on the reference is worth, in seconds of the tuned kernel
SHORT_SECONDS = 0.25  # the time for which a short job runs before it starts the compilers
# Once jobs have spent this many seconds on the reference, about one compilation, the next job waits.
PATIENCE = 10.0
COMPILERS = 3  # the number of processes: one each for the kernels of anneals, of islands and of walks
# Where the compilers leave a timed search no core of its own, it gives way to them.
EAGER_SECONDS = 0.25  # the time for which it first runs at full speed
DUTY = 0.05  # the share of the time for which it runs after that
# This is the kind of job that begins on the reference. A SHORT one starts the compilers after SHORT_SECONDS, and
# the others at once. A TIMED one may also give way to them, since its clock slows down to match.
Hurry = Enum("Hurry", ["SHORT", "LONG", "TIMED"])
Call = tuple[Any, ...]  # a kernel, and its arguments


def would_wait(form: DenseForm) -> bool:
    """Return whether the tuned kernel of single chains is not compiled yet, and is worth doing without."""
    variant = variant_of(form)
    if kernel_folder() is None or not _runs_in_python() or is_ready(*_idle_call(variant)):
        return False
    return _seconds_without(variant) < PATIENCE


def is_loaded(form: DenseForm) -> bool:
    """Return whether this process already holds the problem's tuned kernel, so that opening it is brief."""
    kernel, *arguments = _idle_call(variant_of(form))
    return any(signature[0] == arguments[0]._numba_type_ for signature in kernel.overloads)


@cache
def _idle_call(variant: Variant) -> Call:
    """Return the kernel of single chains, with stand-ins that only tell numba the types of its arguments."""
    kernel, *arguments = idle_calls(variant)[0]
    return kernel, *(SimpleNamespace(_numba_type_=typeof(each)) for each in arguments)


def usual_speed(size: int) -> float:
    """Return about how many steps a second one core takes on the tuned kernel, where few are accepted."""
    return 4e10 / max(size, 50)


class ChangingOver(Backend):
    """The CPU back end at a first start, which runs on the reference until the tuned kernels are compiled."""

    def __init__(self, form: DenseForm, threads: int, hurry: Hurry, with_walks: bool = False) -> None:
        self._form, self._threads = form, threads
        # The reference gets the cores that the compilers leave.
        spare = max(1, threads - COMPILERS)
        self._backend = WithWalks(reference_backend(form, spare), plain_walk_backend(form, spare))
        self._cores = threading.Semaphore(spare)
        self._walk_variant = walk_variant(form) if with_walks else None
        self.take_after(self._backend)
        self.name, self.width, self.is_provisional = "cpu", threads, True
        self._lock, self._seconds, self._is_closed = threading.Lock(), 0.0, False
        self._compilers: list[subprocess.Popen[bytes]] = []
        self._hurry, self._variant = hurry, variant_of(form)
        # `survey` gives None where the search will make no hops.
        self._with_hops = survey(form) is not None
        singly, *self._in_lockstep = idle_calls(self._variant)
        self._first_needed = [singly, *idle_steering(self._with_hops), *_idle_walks(self._walk_variant)]
        self._is_complete = False

    @property
    def worth(self) -> float:
        return WORTH * self._duty if self.is_provisional else 1.0

    @property
    def _duty(self) -> float:
        """The share of the time for which the reference runs. It sleeps for the rest."""
        gives_way = self._hurry == Hurry.TIMED and usable_cores() <= COMPILERS
        return DUTY if gives_way and self._seconds > EAGER_SECONDS else 1.0

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        self._tend_compilers()
        if not self.is_provisional:
            return self._backend.advance(program, chains, group, work_limit)
        with self._cores:
            self._backend.advance(program, chains, group[:1], 0)  # An empty call compiles the reference.
            began = perf_counter()
            self._backend.advance(program, chains, group, work_limit)
            # A run of t seconds and a sleep of t·(1/duty − 1) make the run the share `duty` of both.
            sleep((perf_counter() - began) * (1 / self._duty - 1))
            self._seconds += perf_counter() - began

    def close(self) -> None:
        """End the compilers, and note the time spent on the reference if the tuned kernel never took over."""
        with self._lock:
            if self._is_closed:
                return
            self._is_closed = True
        for compiler in self._compilers:
            compiler.kill()
            compiler.communicate()
            _remove_drafts(compiler.pid)
        if self.is_provisional:
            _seconds_without(self._variant, self._seconds)

    def _tend_compilers(self) -> None:
        """Start the compilers when they are due, and change over to the kernels that they have finished.

        Single chains change over as soon as they can. None runs in lockstep until the last kernel is ready.
        """
        with self._lock:
            if self._is_closed or self._is_complete:
                return
            if not self._compilers and (self._hurry != Hurry.SHORT or self._seconds > SHORT_SECONDS):
                with suppress(OSError):
                    for number in range(COMPILERS):
                        self._compilers.append(
                            _start_compiler((self._variant, self._with_hops, self._walk_variant, number))
                        )
            elif not self._compilers:
                return
            self._is_complete = all(each.poll() is not None for each in self._compilers)
            if self._is_complete:
                self._change_over([*self._first_needed, *self._in_lockstep])
            elif self.is_provisional and all(is_ready(*call) for call in self._first_needed):
                self._change_over(self._first_needed)

    def _change_over(self, calls: list[Call]) -> None:
        _compile(calls)  # This only loads from the cache, unless a compiler has failed.
        anneals = cpu_backend(self._form, self._threads, in_lockstep=self._is_complete)
        self._backend = WithWalks(anneals, walk_backend(self._form, self._threads))
        self.is_provisional = False


def _runs_in_python() -> bool:
    """Return whether `sys.executable` is an interpreter, as it is not where Python is embedded or frozen."""
    return Path(sys.executable or "").name.lower().startswith("python") and not getattr(sys, "frozen", False)


def _start_compiler(task: tuple[Variant, bool, Variant | None, int]) -> subprocess.Popen[bytes]:
    """Start a process that calls `serve` with the arguments in `task`."""
    path = list(map(str, sys.path))
    code = f"import gc, sys; gc.disable(); sys.path[:] = {path!a}; from {__name__} import *; serve{task!r}"
    quiet = subprocess.DEVNULL
    # The compiler gets a process group of its own, since Ctrl-C is for this process to handle.
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, **apart
    )


def serve(variant: Variant, with_hops: bool, of_walks: Variant | None, number: int) -> None:
    """Compile the kernels of anneals, islands or walks (`number` 0, 1 or 2) into the cache, and exit.

    This is the body of a compiler's process. It also exits when the search's process ends and so closes its
    standard input.
    """

    def follow_parent() -> None:
        # Nothing is ever written to standard input, so this blocks until the pipe closes.
        os.read(0, 1)
        _remove_drafts(os.getpid())
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    # numba would take a while to import SciPy, for linear algebra that no kernel uses.
    sys.modules["scipy"] = None  # type: ignore[assignment]
    tasks = partial(idle_calls, variant), partial(idle_steering, with_hops), partial(_idle_walks, of_walks)
    _compile(tasks[number]())
    os._exit(0)


def _idle_walks(variant: Variant | None) -> list[Call]:
    return [] if variant is None else [idle_walk(variant)]


def _compile(calls: list[Call]) -> None:
    for kernel, *arguments in calls:
        kernel(*arguments)


def _remove_drafts(process: int) -> None:
    """Delete the half-written cache files of the process with this id."""
    if folder := kernel_folder():
        for draft in folder.glob(f"*.{process}.part"):
            draft.unlink(missing_ok=True)


def _seconds_without(variant: Variant, more: float = 0.0) -> float:
    """Add `more` to the seconds that jobs have spent on the reference for want of this kernel, and return them.

    The total is kept in a file in the cache, so that it adds up over processes.
    """
    folder, seconds = kernel_folder(), 0.0
    assert folder is not None
    ledger = folder / f"seconds-without-{'-'.join(map(str, variant))}"
    with suppress(OSError, ValueError):
        seconds = float(ledger.read_text())
    with suppress(OSError):
        if more:
            ledger.write_text(str(seconds + more))
    return seconds + more

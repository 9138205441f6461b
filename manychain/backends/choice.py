"""Choose a back end, and have it ready to run.

A *back end* runs chains on one kind of hardware (manychain/chains/backend.py). The *reference* is the plain
back end that defines a chain, and that all others must equal bit for bit. `Kernels` names what is to run: a
problem in integers, its *form*, and the kind of chain. The *host* is the CPU, and a *device* is a GPU.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from numba.core import event

from manychain.backends.comparison import crowd_for, first_difference
from manychain.backends.falling_back import FallingBack
from manychain.backends.first_start import ChangingOver, Hurry, would_wait
from manychain.backends.model_checks import Recounting, try_out
from manychain.backends.side_by_side import CHAINS_FOR_A_CORE, SideBySide
from manychain.backends.spot_checks import SpotChecking
from manychain.backends.table import backends_for, build_backend
from manychain.backends.with_walks import WithWalks
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.backend import BACKENDS, GPU_BACKENDS, Backend
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.chains.state import new_chains
from manychain.findings import COMPILING
from manychain.gpu import driver
from manychain.methods.restarts import Runs
from manychain.problems.errors import BackendError, Notify, WrongResults, ignore
from manychain.problems.qap import QAP
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.dense.walks import walk_program
from manychain.strategies.strategy import Kernels


def open_backend(
    name: str,
    kernels: Kernels,
    threads: int,
    notify: Notify,
    *,
    spot_checks: bool = True,
    gpus: bool = True,
    chains: int | None = None,
    hurry: Hurry | None = None,
    stack: ExitStack | None = None,
) -> Backend:
    """Return the back end of this name, ready to run.

    "auto" is the CPU together with any useful GPU; a notice says why a GPU is not used. Given a `hurry`, which
    is the kind of job (first_start.py), "auto" begins on the reference if the CPU's tuned kernel is not compiled
    yet. Closing `stack` then ends the compilers. `spot_checks` has a GPU's best costs recounted. `gpus=False`
    keeps "auto" on the CPU, and `chains` is the number that the user asked for, if any.
    """
    open_one = partial(
        _open_with_walks, kernels=kernels, threads=threads, spot_checks=spot_checks, notify=notify
    )
    with announcing_compilation(notify):
        if kernels.users_model is not None:
            try_out(kernels.users_model)
        if name in GPU_BACKENDS:
            gpu = FallingBack([name], open_one, notify)
            gpu.open()
            if gpu.on_host and kernels.is_tabu:
                notify(f"walking on the CPU: {name} has no kernel for tabu walks on this problem")
            return gpu
        if name != "auto":
            return open_one(name)
        if gpus and (device := _gpu_if_useful(kernels, open_one, chains, threads, notify)):
            return SideBySide(device, open_one("cpu"))
        if hurry and stack and kernels.has_stand_in and would_wait(kernels.form):
            notify("starting on the plain kernel, since the tuned one is not compiled yet")
            backend = stack.enter_context(
                closing(ChangingOver(kernels.form, threads, hurry, kernels.walks is not None))
            )
            _compile(backend, kernels)
            return backend
        return open_one("cpu")


def _gpu_if_useful(
    kernels: Kernels, open_one: Callable[[str], Backend], chains: int | None, threads: int, notify: Notify
) -> Backend | None:
    """Return the first GPU back end that works, or None if there is none or the CPU would do better."""
    names = [name for name in GPU_BACKENDS if name in backends_for(kernels)]
    objection = kernels.why_not_on_a_gpu if names else f"{kernels.purpose} runs only on the CPU"
    if driver.cuda_version() is None:
        if objection is None:
            notify("running on the CPU: no NVIDIA driver was found")
        return None
    if objection is None and chains is not None and chains < CHAINS_FOR_A_CORE * threads:
        objection = f"so few chains are faster on the CPU; --backend {names[0]} insists on it"
    if objection is None and chains is None and "cupy" not in names:
        objection = f"{kernels.purpose} gains from it only with thousands of chains; --chains asks for them"
    if objection is not None:
        notify(f"leaving the GPU unused: {objection}")
        return None
    gpu = FallingBack([*names, "cpu"], open_one, notify)
    return gpu if gpu.open() and not gpu.on_host else None


def why_unusable(name: str, notify: Notify) -> BackendError | None:
    """Return the error that keeps this back end from running a tiny problem correctly, or None."""
    try:
        # The problem is two random 8 × 8 matrices. Opening a GPU's back end includes its trial.
        open_backend(name, dense_kernels(dense_form(QAP(*host_words(0, 0, 2, 8, 8) % 100))), 1, notify)
    except BackendError as error:
        return error
    return None


def available_backends(notify: Notify) -> list[str]:
    """Return the names of the back ends that work here, with a notice for each that does not."""
    names = list(BACKENDS)
    for name in GPU_BACKENDS:
        if (error := why_unusable(name, notify)) is not None:
            notify(f"leaving out {name}: {error}")
            names.remove(name)
    return names


def _open_with_walks(name: str, kernels: Kernels, threads: int, spot_checks: bool, notify: Notify) -> Backend:
    """Open a back end for anneals, joined with one for tabu walks if the search has those too.

    Where a device's kernel for walks fails, the host takes the walks over, and the device goes on annealing.
    """
    anneals = _open(name, kernels, threads, spot_checks, notify)
    if kernels.walks is None:
        return anneals
    open_walks = partial(_open, kernels=kernels.walks, threads=threads, spot_checks=spot_checks)
    if name not in GPU_BACKENDS:
        return WithWalks(anneals, open_walks(name))
    walks = FallingBack([name, "cpu"], open_walks, lambda line: notify(f"for tabu walks, {line}"))
    walks.open_any()
    return WithWalks(anneals, walks)


def _open(
    name: str, kernels: Kernels, threads: int, spot_checks: bool = False, notify: Notify = ignore
) -> Backend:
    """Build and compile one back end. One on a GPU must first equal the reference in a short trial.

    If just one of a GPU's kernels passes the trial, it is used alone. Any other mismatch raises WrongResults.
    """
    backend = build_backend(kernels, name, threads)
    if kernels.users_model is not None:
        backend = Recounting(backend, kernels.users_model)
    if name not in GPU_BACKENDS or (kernels.is_tabu and backend.on_host):
        _compile(backend, kernels)
        return backend
    if mismatch := _mismatch(backend, kernels):
        parts = backend.parts()
        sound = [kernel for kernel, part in parts.items() if not _mismatch(part, kernels)]
        if len(sound) != 1:
            raise WrongResults(name, mismatch)
        backend = parts.pop(sound[0])
        notify(f"leaving out the GPU kernel {', '.join(parts)}, which gives wrong results: {mismatch}")
    if spot_checks and kernels.recount is not None:
        return SpotChecking(backend, kernels.recount)
    return backend


def _mismatch(device: Backend, kernels: Kernels) -> str | None:
    """Run a short trial on a GPU's back end, and describe its first difference from the reference."""
    # A device that queues chains gets more than it runs at once. 248 steps are the three stages of `_trial`.
    count, steps = crowd_for(device) if device.has_queue else 2, 248
    if kernels.is_tabu:  # The reference walks slowly.
        count, steps = 2, 24
    reference = _open("reference", kernels, 1)
    return first_difference(reference, device, _trial(kernels), kernels.form.size, count, steps)


def _compile(backend: Backend, kernels: Kernels) -> None:
    """Compile a back end's kernels, by a call that takes no step."""
    backend.advance(_trial(kernels), new_chains(1, kernels.form.size, goal=0), np.arange(1), 0)


def _trial(kernels: Kernels) -> Program:
    """Return the program of a trial: hot, warm and frozen, so that it meets acceptances and rejections.

    A tabu walk has no temperature, so its program sets only the span of its memory.
    """
    if kernels.is_tabu:
        return walk_program(Runs([FOREVER], np.zeros(1, np.int64)), kernels.form.size, 0, span=5)
    schedule = Schedule(np.array([HOTTEST, 1000.0, COLDEST]), np.array([8, 40, 200]))
    return assemble([schedule], [FOREVER], size=kernels.form.size, seed=0)._replace(level=kernels.level)


@contextmanager
def announcing_compilation(notify: Notify) -> Iterator[None]:
    """Give one notice if numba starts to compile inside this context."""

    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                notify(COMPILING)

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield

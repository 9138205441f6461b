"""Choose a back end, and have it ready to run."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from numba.core import event

from manychain.backends.comparison import crowd_for, first_difference
from manychain.backends.falling_back import FallingBack
from manychain.backends.first_start import ChangingOver, Hurry, cold_gain, would_wait
from manychain.backends.model_checks import Recounting, try_out
from manychain.backends.spot_checks import SpotChecking
from manychain.backends.table import backends_for, build_backend
from manychain.backends.timing import Trial
from manychain.backends.with_walks import WithWalks
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.backend import BACKENDS, GPU_BACKENDS, Backend
from manychain.chains.cores import usable_cores
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.chains.state import new_chains
from manychain.findings import COMPILING
from manychain.gpu import driver
from manychain.methods.restarts import Runs
from manychain.problems.errors import BackendError, Notify, WrongResults
from manychain.problems.qap import QAP
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.dense.walks import walk_program
from manychain.strategies.strategy import Kernels

WALKS_FOR_A_CORE = 4  # by estimate, so many on a GPU make as many moves as one core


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
    """The back end of this name, ready to run. Only "auto" falls back or leaves a GPU unused, and it says why.

    In a `hurry`, "auto" does not wait for the CPU's tuned kernel; `stack` then ends its compiler.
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
        if gpus and (chosen := _gpu_if_better(kernels, open_one, chains, notify)):
            return chosen
        if hurry and stack and kernels.has_stand_in and would_wait(kernels.landscape):
            notify("starting on the plain kernel, since the tuned one is not compiled yet")
            backend = stack.enter_context(
                closing(ChangingOver(kernels.landscape, threads, hurry, kernels.walks is not None))
            )
            _compile(backend, kernels)
            return backend
        return open_one("cpu")


def _gpu_if_better(
    kernels: Kernels, open_one: Callable[[str], Backend], chains: int | None, notify: Notify
) -> Backend | None:
    names = [name for name in GPU_BACKENDS if name in backends_for(kernels)]
    objection = kernels.why_not_on_a_gpu if names else f"{kernels.purpose} runs only on the CPU"
    if driver.cuda_version() is None:
        if objection is None:
            notify("running on the CPU: no NVIDIA driver was found")
        return None
    if objection is not None:
        notify(f"leaving the GPU unused: {objection}")
        return None
    gpu = FallingBack([*names, "cpu"], open_one, notify)
    if not gpu.open():
        return None
    if reason := why_cpu_is_better(gpu, kernels, open_one, chains):
        notify(f"leaving the GPU unused: {reason}; --backend {gpu.name} insists on it")
        return None
    return gpu


def why_cpu_is_better(
    gpu: Backend, kernels: Kernels, open_one: Callable[[str], Backend], chains: int | None
) -> str | None:
    if kernels.is_tabu and not gpu.on_host:
        is_few = chains is not None and chains < WALKS_FOR_A_CORE * usable_cores()
        return "so few walks are faster on the CPU" if is_few else None
    if gpu.tables == 0:
        return "it has no table of deltas for a problem of this size and kind"
    if gpu.on_host:  # there is no device to time
        return None
    landscape = kernels.landscape
    is_estimate = kernels.has_stand_in and would_wait(landscape)
    cpu = open_one("reference" if is_estimate else "cpu")
    trial = Trial(landscape, cpu, chains)
    on_cpu = trial.speeds(cpu).times(cold_gain(landscape.size) if is_estimate else 1)
    on_gpu = trial.speeds(gpu)
    if on_gpu.merit > on_cpu.merit or gpu.on_host:  # the CPU may have taken over during the trial
        return None
    return f"it makes {on_gpu}, and the CPU {'an estimated ' * is_estimate}{on_cpu}"


def why_unusable(name: str, notify: Notify) -> BackendError | None:
    """None if this back end solves a tiny problem as the reference does."""
    try:
        open_backend(name, dense_kernels(dense_form(QAP(*host_words(0, 0, 2, 8, 8) % 100))), 1, notify)
    except BackendError as error:
        return error
    return None


def available_backends(notify: Notify) -> list[str]:
    """Says why each of the others is left out."""
    names = list(BACKENDS)
    for name in GPU_BACKENDS:
        if (error := why_unusable(name, notify)) is not None:
            notify(f"leaving out {name}: {error}")
            names.remove(name)
    return names


def _open_with_walks(name: str, kernels: Kernels, threads: int, spot_checks: bool, notify: Notify) -> Backend:
    """Where a device's kernel for walks fails, the host takes them over, and the device goes on annealing."""
    anneals = _open(name, kernels, threads, spot_checks)
    if kernels.walks is None:
        return anneals
    open_walks = partial(_open, kernels=kernels.walks, threads=threads, spot_checks=spot_checks)
    if name not in GPU_BACKENDS:
        return WithWalks(anneals, open_walks(name))
    walks = FallingBack([name, "cpu"], open_walks, lambda line: notify(f"for tabu walks, {line}"))
    walks.open_any()
    return WithWalks(anneals, walks)


def _open(name: str, kernels: Kernels, threads: int, spot_checks: bool = False) -> Backend:
    backend = build_backend(kernels, name, threads)
    if kernels.users_model is not None:
        backend = Recounting(backend, kernels.users_model)
    if name not in GPU_BACKENDS or (kernels.is_tabu and backend.on_host):
        _compile(backend, kernels)
        return backend
    reference, count = _open("reference", kernels, 1), crowd_for(backend) if backend.has_queue else 2
    count, steps = (2, 24) if kernels.is_tabu else (count, 248)  # the reference walks slowly
    if mismatch := first_difference(
        reference, backend, _trial(kernels), kernels.landscape.size, count, steps
    ):
        raise WrongResults(name, mismatch)
    if spot_checks and kernels.recount is not None:
        return SpotChecking(backend, kernels.recount)
    return backend


def _compile(backend: Backend, kernels: Kernels) -> None:
    backend.advance(_trial(kernels), new_chains(1, kernels.landscape.size, goal=0), np.arange(1), 0)


def _trial(kernels: Kernels) -> Program:
    """Hot, warm and frozen, so that it meets acceptances and rejections. A walk has only its span."""
    if kernels.is_tabu:
        return walk_program(Runs([FOREVER], np.zeros(1, np.int64)), kernels.landscape.size, 0, span=5)
    schedule = Schedule(np.array([HOTTEST, 1000.0, COLDEST]), np.array([8, 40, 200]))
    return assemble([schedule], [FOREVER], size=kernels.landscape.size, seed=0)._replace(level=kernels.level)


@contextmanager
def announcing_compilation(notify: Notify) -> Iterator[None]:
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

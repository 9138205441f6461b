"""Choose a back end, and have it ready to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numba.core import event

from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.backend import Backend
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Schedule, assemble
from manychain.chains.state import new_chains
from manychain.gpu import driver
from manychain.problems.errors import BackendError, InputError
from manychain.problems.integer_qap import integer_form
from manychain.problems.landscape import Landscape
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.comparison import first_difference
from manychain.search.model_checks import Recounting, try_out

Notify = Callable[[str], None]

# For each rule of a step, the back ends that run it: "module:function", called with (landscape, threads).
FACTORIES = {
    "anneal": {
        "cupy": "gpu.cupy_backend:cupy_backend",
        "numba-cuda": "gpu.numba_backend:numba_cuda_backend",
        "cpu": "cpu.backend:cpu_backend",
        "reference": "cpu_ref.backend:reference_backend",
    },
    "greedy": {"cpu": "cpu.greedy:greedy_backend", "reference": "cpu_ref.greedy:greedy_backend"},
    "redinv": {"cpu": "cpu_ref.redinv:cpu_backend", "reference": "cpu_ref.redinv:reference_backend"},
}
MODEL_FACTORIES = {
    "numba-cuda": "gpu.numba_backend:model_backend",
    "cpu": "cpu_ref.model:cpu_backend",
    "reference": "cpu_ref.model:reference_backend",
}
BACKENDS = list(FACTORIES["anneal"])
GPU_BACKENDS = ["cupy", "numba-cuda"]  # the faster first
NO_DRIVER = "no NVIDIA driver was found"


def open_backend(
    name: str, landscape: Landscape, threads: int, notify: Notify, rule: str = "anneal"
) -> Backend:
    """The back end of this name, compiled and ready. Only "auto" falls back, and it says why."""
    with announcing_compilation(notify):
        if name != "auto":
            return _open(name, landscape, threads, rule)
        reasons = []
        for candidate in (each for each in GPU_BACKENDS if each in _factories(landscape, rule)):
            try:
                if driver.cuda_version() is None:
                    raise BackendError(NO_DRIVER)
                return _open(candidate, landscape, threads, rule)
            except BackendError as error:
                reasons.append(error)
        if reasons:
            notify(f"running on the CPU: {reasons[0]}")
        return _open("cpu", landscape, threads, rule)


def why_unusable(name: str, notify: Notify) -> str | None:
    """None if this back end solves a tiny problem as the reference does."""
    try:
        open_backend(name, integer_form(QAP(*host_words(0, 0, 2, 8, 8) % 100)), 1, notify)
    except BackendError as error:
        return str(error)
    return None


def available_backends(notify: Notify) -> list[str]:
    """Says why each of the others is left out."""
    reasons = {name: why_unusable(name, notify) for name in GPU_BACKENDS}
    for name, reason in reasons.items():
        if reason is not None:
            notify(f"leaving out {name}: {reason}")
    return [name for name in BACKENDS if reasons.get(name) is None]


def _factories(landscape: Landscape, rule: str) -> dict[str, str]:
    if not isinstance(landscape, Model):
        return FACTORIES[rule]
    if rule != "anneal":
        raise InputError(f"{rule} solves only QAP; for this problem use auto, sa, hsa or rsa")
    return MODEL_FACTORIES


def _build(name: str, landscape: Landscape, threads: int, rule: str) -> Backend:
    factories = _factories(landscape, rule)
    if name not in factories:
        cause = f"{name} runs only QAP" if name in FACTORIES[rule] else f"{rule} does not run on {name}"
        raise BackendError(f"{cause}; use --backend {' or '.join(factories)}")
    module, function = factories[name].split(":")
    factory: Callable[..., Backend] = getattr(import_module(f"manychain.{module}"), function)
    if isinstance(landscape, Model) and not landscape.is_built_in:
        try_out(landscape)
        return Recounting(factory(landscape, threads), landscape)
    return factory(landscape, threads)


def _open(name: str, landscape: Landscape, threads: int, rule: str) -> Backend:
    backend = _build(name, landscape, threads, rule)
    # Hot, warm and frozen, so that the trial meets acceptances and rejections.
    schedule = Schedule(np.array([HOTTEST, 1000.0, COLDEST]), np.array([8, 40, 200]))
    program = assemble([schedule], [FOREVER], size=landscape.size, seed=0)
    if name not in GPU_BACKENDS:
        backend.advance(program, new_chains(1, landscape.size, goal=0), np.arange(1), 0)
    elif mismatch := first_difference(
        _open("reference", landscape, 1, rule), backend, program, landscape.size, 2, 248
    ):
        raise BackendError(f"{name} gives wrong results on this device ({mismatch}); use --backend cpu")
    return backend


@contextmanager
def announcing_compilation(notify: Notify) -> Iterator[None]:
    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                notify("compiling the kernels for this kind of problem")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield

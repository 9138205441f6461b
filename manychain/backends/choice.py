"""Choose a back end, and have it ready to run."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import numpy as np
from numba.core import event

from manychain.backends.comparison import first_difference
from manychain.backends.factories import BACKENDS, FOR_QAP, GPU_BACKENDS, factories
from manychain.backends.falling_back import FallingBack
from manychain.backends.first_start import ChangingOver, Hurry, would_wait
from manychain.backends.model_checks import Recounting, try_out
from manychain.backends.spot_checks import LARGEST_CHECKED, SpotChecking
from manychain.chains.acceptance import COLDEST, HOTTEST
from manychain.chains.backend import Backend
from manychain.chains.draws import host_words
from manychain.chains.program import FOREVER, Program, Schedule, assemble
from manychain.chains.state import new_chains
from manychain.gpu import driver
from manychain.problems.errors import BackendError, Notify, WrongResults
from manychain.problems.guided.form import GuidedQAP
from manychain.problems.integer.form import IntegerQAP, integer_form
from manychain.problems.landscape import Landscape
from manychain.problems.model import Model
from manychain.problems.qap import QAP


def open_backend(
    name: str,
    landscape: Landscape,
    threads: int,
    notify: Notify,
    rule: str = "anneal",
    spot_checks: bool = True,
    *,
    gpus: bool = True,
    hurry: Hurry | None = None,
    stack: ExitStack | None = None,
) -> Backend:
    """The back end of this name, ready to run. Only "auto" falls back, and it says why.

    In a `hurry`, "auto" does not wait for the CPU's tuned kernel; `stack` then ends its compiler.
    """
    on_gpu = [each for each in GPU_BACKENDS if gpus and each in factories(landscape, rule)]
    open_one = partial(_open, landscape=landscape, threads=threads, rule=rule, spot_checks=spot_checks)
    with announcing_compilation(notify):
        if isinstance(landscape, Model) and not landscape.is_built_in:
            try_out(landscape)
        if name != "auto":
            return FallingBack([name], open_one, notify) if name in on_gpu else open_one(name)
        if isinstance(landscape, GuidedQAP):  # its few long chains suit a CPU
            return open_one("cpu")
        if on_gpu and driver.cuda_version() is not None:
            return FallingBack([*on_gpu, "cpu"], open_one, notify)
        if on_gpu:
            notify("running on the CPU: no NVIDIA driver was found")
        if (
            hurry
            and stack
            and rule == "anneal"
            and isinstance(landscape, IntegerQAP)
            and would_wait(landscape)
        ):
            notify("starting on the plain kernel, since the tuned one is not compiled yet")
            backend = stack.enter_context(closing(ChangingOver(landscape, threads, hurry)))
            _compile(backend, landscape)
            return backend
        return open_one("cpu")


def why_unusable(name: str, notify: Notify) -> BackendError | None:
    """None if this back end solves a tiny problem as the reference does."""
    try:
        open_backend(name, integer_form(QAP(*host_words(0, 0, 2, 8, 8) % 100)), 1, notify)
    except BackendError as error:
        return error
    return None


def available_backends(notify: Notify, even_if_wrong: bool = False) -> list[str]:
    """Says why each of the others is left out."""
    names = list(BACKENDS)
    for name in GPU_BACKENDS:
        error = why_unusable(name, notify)
        if error is not None and not (even_if_wrong and isinstance(error, WrongResults)):
            notify(f"leaving out {name}: {error}")
            names.remove(name)
    return names


def _build(name: str, landscape: Landscape, threads: int, rule: str) -> Backend:
    able = factories(landscape, rule)
    if name not in able:
        kind = "the dense search" if isinstance(landscape, GuidedQAP) else "QAP"
        cause = f"{name} runs only {kind}" if name in FOR_QAP[rule] else f"{rule} does not run on {name}"
        raise BackendError(f"{cause}; use --backend {' or '.join(able)}")
    backend = able[name](landscape, threads)
    if isinstance(landscape, Model) and not landscape.is_built_in:
        return Recounting(backend, landscape)
    return backend


def _open(name: str, landscape: Landscape, threads: int, rule: str, spot_checks: bool = False) -> Backend:
    backend = _build(name, landscape, threads, rule)
    if name not in GPU_BACKENDS:
        _compile(backend, landscape)
    elif mismatch := first_difference(
        _open("reference", landscape, 1, rule), backend, _trial(landscape), landscape.size, 2, 248
    ):
        raise WrongResults(name, mismatch)
    elif spot_checks and isinstance(landscape, IntegerQAP) and landscape.size <= LARGEST_CHECKED:
        return SpotChecking(backend, landscape)
    return backend


def _compile(backend: Backend, landscape: Landscape) -> None:
    backend.advance(_trial(landscape), new_chains(1, landscape.size, goal=0), np.arange(1), 0)


def _trial(landscape: Landscape) -> Program:
    """Hot, warm and frozen, so that it meets acceptances and rejections."""
    schedule = Schedule(np.array([HOTTEST, 1000.0, COLDEST]), np.array([8, 40, 200]))
    program = assemble([schedule], [FOREVER], size=landscape.size, seed=0)
    return program._replace(level=landscape.level) if isinstance(landscape, GuidedQAP) else program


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

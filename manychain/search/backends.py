"""Choose a back end, and have it ready to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np
from numba.core import event

from manychain.chains.backend import Backend
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.problems.landscape import Landscape

Notify = Callable[[str], None]

# For each rule of a step, the back ends that run it: "module:function", called with (landscape, threads).
FACTORIES = {
    "anneal": {
        "cpu": "cpu.backend:cpu_backend",
        "reference": "cpu_ref.backend:reference_backend",
    },
}
BACKENDS = list(FACTORIES["anneal"])


def available_backends() -> list[str]:
    return BACKENDS


def open_backend(
    name: str, landscape: Landscape, threads: int, notify: Notify, rule: str = "anneal"
) -> Backend:
    """The back end of this name, or the best there is for "auto", with its kernels compiled."""
    module, function = FACTORIES[rule]["cpu" if name == "auto" else name].split(":")
    with _announcing_compilation(notify):
        backend: Backend = getattr(import_module(f"manychain.{module}"), function)(landscape, threads)
        program = assemble([hold(1.0)], [FOREVER], size=landscape.size, seed=0)
        backend.advance(program, new_chains(1, landscape.size, goal=0), np.arange(1), 0)
    return backend


@contextmanager
def _announcing_compilation(notify: Notify) -> Iterator[None]:
    class Announcer(event.Listener):
        announced = False

        def on_start(self, _: Any) -> None:
            if not self.announced:
                self.announced = True
                notify("compiling kernels for this kind of problem; later starts take them from the cache")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield

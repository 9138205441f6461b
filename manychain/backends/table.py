"""Which back end runs which kernels.

A *back end* runs chains on one kind of hardware. `Kernels` holds a kind of chain, which is a key of
FACTORIES, and a *form*, which is the problem as chains see it (manychain/strategies/strategy.py).
"""

from importlib import import_module

from manychain.chains.backend import BACKENDS, Backend
from manychain.problems.errors import BackendError
from manychain.strategies.strategy import Kernels

# Each kind of kernel has a "module:function" for each back end, which is called with a form and a number of
# threads. The module is imported only then, so that no fault in a GPU's code can stop a run on the CPU.
FACTORIES = {
    "anneal": {
        "cupy": "gpu.cupy.backend:cupy_backend",
        "numba-cuda": "gpu.numba_cuda.backend:numba_cuda_backend",
        "cpu": "cpu.backend:cpu_backend",
        "reference": "cpu_ref.backend:reference_backend",
    },
    "greedy": {"cpu": "cpu.walk:walk_backend", "reference": "cpu_ref.walk:walk_backend"},
    # Where a GPU's back end has no kernel for tabu walks, they run on the CPU.
    "tabu": {
        "cupy": "gpu.cupy.backend:walk_backend",
        "numba-cuda": "cpu.walk:walk_backend",
        "cpu": "cpu.walk:walk_backend",
        "reference": "cpu_ref.walk:walk_backend",
    },
    "long tabu": dict.fromkeys(["cupy", "numba-cuda", "cpu"], "cpu.walk:walk_backend")
    | {"reference": "cpu_ref.walk:walk_backend"},
    "redinv": {"cpu": "cpu_ref.redinv:untuned_cpu_backend", "reference": "cpu_ref.redinv:redinv_backend"},
    "sparse": {
        "numba-cuda": "gpu.numba_cuda.backend:sparse_backend",
        "cpu": "cpu.sparse:sparse_backend",
        "reference": "cpu_ref.sparse:sparse_backend",
    },
    "model": {
        "numba-cuda": "gpu.numba_cuda.backend:model_backend",
        "cpu": "cpu.model:model_backend",
        "reference": "cpu_ref.model:model_backend",
    },
    "front": {"cpu": "cpu.front:front_backend", "reference": "cpu_ref.front:front_backend"},
}


def backends_for(kernels: Kernels) -> list[str]:
    """Return the names of the back ends that run these kernels, the fastest first."""
    return [name for name in BACKENDS if name in FACTORIES[kernels.kind]]


def kinds_run_by(backend: str) -> set[str]:
    """Return the kinds of kernel that a back end runs. "auto" finds a back end for all."""
    return {kind for kind, factories in FACTORIES.items() if backend in ("auto", *factories)}


def build_backend(kernels: Kernels, name: str, threads: int) -> Backend:
    """Return the named back end for these kernels, without the trial or the wrappers of `open_backend`."""
    if name not in backends_for(kernels):
        others = " or ".join(backends_for(kernels))
        raise BackendError(f"{kernels.purpose} does not run on {name}; use --backend {others}")
    module, function = FACTORIES[kernels.kind][name].split(":")
    return getattr(import_module(f"manychain.{module}"), function)(kernels.form, threads)

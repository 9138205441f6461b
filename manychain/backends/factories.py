"""Which back ends run what. A factory is called with the landscape and a number of threads."""

from collections.abc import Callable
from functools import partial
from typing import Any

from manychain.chains.backend import Backend
from manychain.cpu import greedy as cpu_greedy
from manychain.cpu import guided as cpu_guided
from manychain.cpu import model as cpu_model
from manychain.cpu.backend import cpu_backend
from manychain.cpu_ref import greedy as reference_greedy
from manychain.cpu_ref import guided as reference_guided
from manychain.cpu_ref import model as reference_model
from manychain.cpu_ref.backend import reference_backend
from manychain.cpu_ref.redinv import redinv_backend
from manychain.problems.errors import InputError
from manychain.problems.guided.form import GuidedQAP
from manychain.problems.landscape import Landscape
from manychain.problems.model import Model

Factory = Callable[[Any, int], Backend]


# These import when they are called, so that no fault of a GPU's code can stop a run on the CPU.
def _cupy(qap: Any, threads: int) -> Backend:
    from manychain.gpu.cupy.backend import cupy_backend

    return cupy_backend(qap, threads)


def _numba_cuda(landscape: Any, threads: int) -> Backend:
    from manychain.gpu.numba_cuda.backend import guided_backend, model_backend, numba_cuda_backend

    if isinstance(landscape, GuidedQAP):
        return guided_backend(landscape, threads)
    return (model_backend if isinstance(landscape, Model) else numba_cuda_backend)(landscape, threads)


FOR_QAP: dict[str, dict[str, Factory]] = {  # by the method's `rule`
    "anneal": {"cupy": _cupy, "numba-cuda": _numba_cuda, "cpu": cpu_backend, "reference": reference_backend},
    "greedy": {"cpu": cpu_greedy.greedy_backend, "reference": reference_greedy.greedy_backend},
    "redinv": {
        "cpu": partial(redinv_backend, name="cpu"),
        "reference": redinv_backend,
    },  # it has no tuned kernel
}
FOR_MODELS: dict[str, Factory] = {
    "numba-cuda": _numba_cuda,
    "cpu": cpu_model.model_backend,
    "reference": reference_model.model_backend,
}
FOR_GUIDED: dict[str, Factory] = {
    "numba-cuda": _numba_cuda,
    "cpu": cpu_guided.guided_backend,
    "reference": reference_guided.guided_backend,
}
BACKENDS = list(FOR_QAP["anneal"])
GPU_BACKENDS = ["cupy", "numba-cuda"]  # the faster first


def factories(landscape: Landscape, rule: str) -> dict[str, Factory]:
    if isinstance(landscape, GuidedQAP):
        return FOR_GUIDED
    if not isinstance(landscape, Model):
        return FOR_QAP[rule]
    if rule != "anneal":
        raise InputError(f"{rule} solves only QAP; for this problem use auto, sa, hsa or rsa")
    return FOR_MODELS

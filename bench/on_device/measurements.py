"""The timed steps. Each has the machine to itself."""

import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

import manychain
from bench.on_device.instances import instance
from bench.on_device.kernel_speed import kernel_speed
from bench.on_device.steps import Failure, Figures
from manychain.backends.choice import open_backend
from manychain.chains.backend import Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks.throughput import settle
from manychain.gpu.cupy import device as cupy_device
from manychain.gpu.cupy.backend import cupy_backend
from manychain.gpu.cupy.layouts import choose_layouts
from manychain.instances import best_known
from manychain.problems.errors import ignore
from manychain.strategies.dense.integers.form import DenseForm, dense_form
from manychain.strategies.dense.strategy import dense_kernels

ACCEPTED_SHARES = {"cold": 0.003, "warm": 0.02, "hot": 0.3}


def kernel_speeds(name: str, backend: str, seconds: float) -> Figures:
    """Return each kernel's millions of proposals a second at each temperature, with the back end full."""
    form, figures = dense_form(instance(name)), {}
    for kernel, each in _kernels(form, backend).items():
        figures[kernel] = {}
        for heat, (temperature, state) in _equilibria(name).items():
            program = assemble([hold(temperature)], [FOREVER], size=form.size, seed=0)
            chains = new_chains(each.width * each.batch, form.size, FOREVER, state)
            figures[kernel][heat] = kernel_speed(each, program, chains, seconds) / 1e6
    return figures


def walk_speeds(name: str, backends: Sequence[str], seconds: float) -> Figures:
    """Return each back end's millions of tabu moves a second, under the name of the one that made them."""
    results = (_solve(name, backend, algorithm="tabu", time=seconds, seed=1) for backend in backends)
    return {result.backend: _speed(result) for result in results}


def default_choice(name: str) -> Figures:
    notices: list[str] = []
    chosen = manychain.solve(instance(name), time=0.1, seed=1, prove=False, on_notice=notices.append).backend
    return {
        "takes": "; ".join([chosen, *(each for each in notices if "GPU" in each or "in place of" in each)])
    }


def idle_share(name: str, algorithm: str, chains: int | None, seconds: float) -> Figures:
    """Return the share of a search during which no launch was under way, as the host sees it."""
    with _launches_timed() as spans:
        result = _solve(name, "cupy", algorithm=algorithm, chains=chains, time=seconds, seed=1)
    end = max(last for _, last in spans)
    reached, busy = end - result.search_seconds, 0.0
    for first, last in sorted(spans):
        busy += max(0.0, last - max(first, reached))
        reached = max(reached, last)
    return {"idle, %": 100 * (1 - busy / result.search_seconds), "M proposals/s": _speed(result)}


def gaps(name: str, backends: Sequence[str], seconds: float, seeds: int) -> Figures:
    """Return mean gaps in percent: to the best known cost, or for a drawn instance to the best of these runs."""
    costs = {
        backend: [_solve(name, backend, time=seconds, seed=seed).cost for seed in range(1, seeds + 1)]
        for backend in backends
    }
    best = best_known(instance(name)) or min(map(min, costs.values()))
    return {backend: 100 * (statistics.mean(each) - best) / best for backend, each in costs.items()}


def cpu_scaling(name: str, seconds: float) -> Figures:
    """Return the default search's millions of proposals a second, on 1, 2, 4, … and all cores."""
    cores = usable_cores()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    return {
        f"{count} of {cores}": _speed(_solve(name, "cpu", threads=count, time=seconds, seed=1))
        for count in counts
    }


def _solve(name: str, backend: str, **options: Any) -> manychain.Result:
    notices: list[str] = []
    result = manychain.solve(
        instance(name), backend=backend, prove=False, on_notice=notices.append, **options
    )
    if result.stopped_by == "fault":
        raise Failure(notices[-1])
    return result


def _speed(result: manychain.Result) -> float:
    return result.proposals / result.search_seconds / 1e6


def _kernels(form: DenseForm, backend: str) -> dict[str, Backend]:
    if backend != "cupy":
        return {
            backend: open_backend(backend, dense_kernels(form), usable_cores(), ignore, spot_checks=False)
        }
    layouts = choose_layouts(form, cupy_device.open_device().limits())
    return {str(layout): cupy_backend(form, 1, [layout]) for layout in layouts}


@cache
def _equilibria(name: str) -> dict[str, tuple[float, np.ndarray]]:
    """For each share of accepted proposals, its temperature and a state typical of it."""
    form = dense_form(instance(name))
    cpu = open_backend("cpu", dense_kernels(form), 1, ignore)
    return {heat: settle(cpu, form, share, rounds=40) for heat, share in ACCEPTED_SHARES.items()}


@contextmanager
def _launches_timed() -> Iterator[list[tuple[float, float]]]:
    """Note when each launch is made and when it has ended. The back end waits for each at once anyway."""
    device, spans = cupy_device.open_device(), []
    launch, marker = device.launch, device.upload(np.zeros(1, np.uint8))

    def timed(*arguments: Any) -> None:
        began = perf_counter()
        launch(*arguments)
        device.download(marker, np.dtype(np.uint8))
        spans.append((began, perf_counter()))

    with patch.object(device, "launch", timed), patch.object(cupy_device, "open_device", lambda: device):
        yield spans

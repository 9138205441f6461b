"""Proposals a second, at a temperature that accepts a given share of them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from manychain.backends.choice import available_backends, open_backend
from manychain.chains.backend import BACKENDS, GPU_BACKENDS, Backend
from manychain.chains.cores import usable_cores
from manychain.chains.program import FOREVER, assemble, hold
from manychain.chains.state import new_chains
from manychain.checks.verification import random_qap
from manychain.methods.search import Search
from manychain.problems.checks import finite_number, one_of, whole_number
from manychain.problems.errors import BackendError, InputError, Notify, ignore
from manychain.problems.matrices import MAX_SIZE
from manychain.search.rounds import Pacer
from manychain.strategies.dense.integers.form import DenseForm, dense_form
from manychain.strategies.dense.strategy import dense_kernels
from manychain.strategies.request import MAX_CHAINS, MAX_STATE_ENTRIES, MAX_THREADS

ACCEPTED_SHARE = 0.005  # about where an anneal does its useful work
GPU_CHAINS = [256, 4096, 16384]


@dataclass(frozen=True)
class Throughput:
    backend: str
    size: int
    chains: int
    accepted_percent: float
    proposals_per_second: float
    ratio_to_cpu: float


def measure(
    backends: list[str] | None = None,
    sizes: Sequence[int] = (30, 50, 100),
    chains: Sequence[int] | None = None,
    seconds: float = 0.5,
    threads: int | None = None,
    on_notice: Notify | None = None,
) -> Iterator[Throughput]:
    """The CPU path and each other back end, on dense random problems with entries below 100."""
    notify = on_notice or ignore
    names = backends or available_backends(notify)
    others = [one_of(name, "back end", BACKENDS) for name in names if name != "cpu"]
    threads = usable_cores() if threads is None else whole_number(threads, "threads", 1, MAX_THREADS)
    sizes = [whole_number(size, "a size", 5, MAX_SIZE) for size in sizes]
    most = min(MAX_CHAINS, MAX_STATE_ENTRIES // max(sizes))
    counts = [whole_number(count, "chains", 1, most) for count in chains or []]
    if finite_number(seconds, "time") <= 0:
        raise InputError(f"time must be more than 0 seconds, not {seconds}")

    @contextmanager
    def unless_it_fails(name: str) -> Iterator[None]:
        try:
            yield
        except BackendError as error:
            if backends:  # it was asked for
                raise
            notify(f"leaving out {name}: {error}")

    for size in sizes:
        qap = dense_form(random_qap(size, 99, size))
        cpu = open_backend("cpu", dense_kernels(qap), threads, notify)
        opened = {"cpu": cpu}
        for name in others:
            with unless_it_fails(name):
                opened[name] = open_backend(name, dense_kernels(qap), threads, notify)
        temperature, state = settle(cpu, qap, ACCEPTED_SHARE)
        on_gpu = any(name in GPU_BACKENDS for name in opened)
        for count in counts or (GPU_CHAINS if on_gpu else [threads]):
            rates = []
            for name, backend in opened.items():
                with unless_it_fails(name):
                    rate, share = speed(backend, qap, temperature, state, count, seconds)
                    rates.append(rate)
                    yield Throughput(name, size, count, 100 * share, rate, rate / rates[0])


def settle(backend: Backend, qap: DenseForm, share: float, rounds: int = 120) -> tuple[float, np.ndarray]:
    """A temperature at which about this share of cyclic proposals is accepted, and a state typical of it."""
    steps = min(max(50_000, 40 * qap.moves), 10**8 // qap.size)
    temperature, state = float(np.abs(qap.flow).max()) * float(np.abs(qap.distance).max()), None
    for turn in range(rounds):
        search = _held(qap, temperature, state, 1, steps, seed=turn)
        backend.advance(search.program, search.chains, np.arange(1), FOREVER)
        state = search.chains.current[0]
        error = math.log(share * steps / (search.chains.records["accepted"][0] + 1))
        temperature *= math.exp(max(-1, min(1, error)) * max(0.02, 0.9**turn))
    assert state is not None
    return temperature, state


def speed(
    backend: Backend, qap: DenseForm, temperature: float, state: np.ndarray, chains: int, seconds: float
) -> tuple[float, float]:
    """Proposals a second, and the share accepted. The first part of the time warms up and is not counted."""
    search = _held(qap, temperature, state, chains, FOREVER, seed=0)
    records, marks = search.chains.records, []
    due = perf_counter() + seconds / 4
    for _ in Pacer(backend, qap.effort).rounds(search):
        if (now := perf_counter()) >= due:
            marks.append((now, int(records["step"].sum()), int(records["accepted"].sum())))
            due = now + seconds
            if len(marks) == 2:
                break
    took, proposals, accepted = (last - first for first, last in zip(*marks, strict=True))
    return proposals / took, accepted / proposals


class _InTurns(Search):
    may_batch = True

    def turn(self, done: int) -> int:
        return 1000 * self.chains.current.shape[1] ** 2


def _held(
    qap: DenseForm, temperature: float, state: np.ndarray | None, chains: int, goal: int, seed: int
) -> Search:
    program = assemble([hold(temperature)], [FOREVER], size=qap.size, seed=seed)
    return _InTurns(program, new_chains(chains, qap.size, goal, state))

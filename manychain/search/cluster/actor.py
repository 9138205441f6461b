"""What a Dask worker does: keep a share of the search, run it without pause, and answer when it is asked.

Arguments come pickled, so that the scheduler needs no manychain.

A *share* is some of the search's *teams*: single chains, or islands of chains, that need nothing from each
other. A team's *ceiling* is the work at which it must stop (manychain/methods/search.py defines work). The
*lease* is the time until which the worker runs on without a further call. `width`, `crowd` and `parallelism`
tell how many chains fill a back end (manychain/chains/backend.py). A `Route` has the method, the kernels and
the *form*, which is the problem as chains see it.
"""

import pickle
import threading
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np

from manychain.backends.choice import open_backend
from manychain.backends.side_by_side import SideBySide
from manychain.chains.backend import Parallelism
from manychain.methods.search import ALL, Search, State
from manychain.search.executor import Threads
from manychain.search.pilots import steps_in
from manychain.strategies.strategy import Route

LEASE_SECONDS = 120.0  # the time without a call after which the client is taken to be gone


class Order(NamedTuple):
    """What every worker is told once, when it joins. Each worker has its own number of threads."""

    backend: str
    route: Route


class Question(NamedTuple):
    """A call from the client to a worker."""

    share: tuple[Search, np.ndarray | None] | None = None  # new teams, and their ceilings
    best: int = -ALL  # the best cost that the client knows; a worker that has beaten it sends its state
    wants_state: bool = False
    releases: bool = False  # whether the worker must send its state and give its teams up


class Summary(NamedTuple):
    """A worker's answer to a `Question`: the facts of its back end, and how far its share has come."""

    name: str
    width: int
    crowd: int
    parallelism: Parallelism
    notices: list[str]
    steps: int = 0  # the total steps of the share's chains
    speed: float = 0.0  # steps a second
    is_idle: bool = True
    state: State | None = None  # the share's arrays, if they were asked for or hold news


class WorkerActor:
    """The Dask actor that runs one worker's share. Calls to an actor skip the scheduler, and never overlap."""

    def __init__(self, order: bytes, threads: int) -> None:
        name, route = pickle.loads(order)
        self._form, self._method = route.form, route.method
        self._notices: list[str] = []
        backend = open_backend(name, route.kernels, threads, self._notices.append)
        # Any worker may get any team, so a worker with a GPU runs all of its teams there, and none on its CPU.
        if isinstance(backend, SideBySide):
            backend = backend.device
        self._method.compile(self._form)
        self._executor = Threads(backend, self._form.effort)
        self._search: Search | None = None
        self._runner: threading.Thread | None = None
        self._until, self._is_done = 0.0, True
        self._fault: Exception | None = None

    def pilot(self, job: bytes) -> bytes:
        """Return how many steps this worker would take in the job's seconds."""
        # The worker uses its own form, and the client's calibration of temperatures.
        seconds, setting, thermometer = pickle.loads(job)
        setting = replace(setting, form=self._form, thermometer=lambda: thermometer)
        return pickle.dumps(steps_in(seconds, self._method, setting, self._executor, lambda: None))

    def answer(self, question: bytes) -> bytes:
        """Return the `Summary` for a `Question`. The search pauses only to change its share or send its state."""
        asked, executor = pickle.loads(question), self._executor
        if asked.share is not None:
            self._pause()
            self._search, self._is_done = asked.share[0], False
            self._began = perf_counter(), self._search.total("step")
            executor.begin(*asked.share)
        summary = Summary(
            executor.name,
            executor.backend.width,
            executor.backend.crowd,
            executor.backend.parallelism,
            self._notices,
        )
        if (search := self._search) is None:
            return pickle.dumps(summary)

        # `bests[0]` holds each chain's best cost. The state may be read only while the share is at rest.
        has_news = self._is_done or self._fault is not None or search.bests[0].min() < asked.best
        if sends_state := asked.wants_state or asked.releases or has_news:
            self._pause()
            executor.settle()
        steps, is_idle = search.total("step"), sends_state and (self._is_done or asked.releases)
        speed = (steps - self._began[1]) / (perf_counter() - self._began[0])
        state = search.state() if sends_state else None
        answer = pickle.dumps(
            summary._replace(name=executor.name, steps=steps, speed=speed, is_idle=is_idle, state=state)
        )
        if is_idle:
            self._search = None
        else:
            self._go_on()
        return answer

    def stop(self, _: bytes) -> bytes:
        """Drop the share, and let the thread that runs it end."""
        self._until, self._search = 0.0, None
        return pickle.dumps(None)

    def _go_on(self) -> None:
        """Renew the lease, and start the thread that runs the share unless it is running."""
        self._until = perf_counter() + LEASE_SECONDS
        if self._runner is None or not self._runner.is_alive():
            self._runner = threading.Thread(target=self._run, name="manychain actor", daemon=True)
            self._runner.start()

    def _pause(self) -> None:
        """Stop running the share, and raise any error that it met."""
        self._until = 0.0
        if self._runner is not None:
            self._runner.join()
        if self._fault is not None:
            raise self._fault
        self._executor.halt()

    def _run(self) -> None:
        try:
            while not self._is_done and perf_counter() < self._until:
                self._is_done = self._executor.round() is None
        except Exception as error:
            self._fault = error

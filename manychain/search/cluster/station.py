"""What a Dask worker does: keep a share of the search, run it without pause, and answer when it is asked.

Arguments come pickled, so that the scheduler needs no manychain.
"""

import pickle
import threading
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from manychain.backends.choice import open_backend
from manychain.methods.method import Method
from manychain.methods.search import ALL, Search, State
from manychain.search.crew import Threads
from manychain.search.planning import steps_in

LEASE_SECONDS = 120.0  # without a call, after which the client is taken to be gone


class Order(NamedTuple):
    """What all workers are told once. Each brings its own threads."""

    backend: str
    landscape: Any
    method: Method


class Request(NamedTuple):
    share: tuple[Search, np.ndarray | None] | None = None  # new teams, and their ceilings
    best: int = -ALL  # a worker that has beaten this cost sends its state
    wants_state: bool = False
    releases: bool = False  # the worker sends its state, and gives its teams up


class Summary(NamedTuple):
    name: str
    width: int
    crowd: int
    notices: list[str]
    steps: int = 0  # of the share's chains
    speed: float = 0.0  # steps a second
    is_idle: bool = True
    state: State | None = None


class Station:
    """A Dask actor: a call skips the scheduler's queues, and calls never overlap."""

    def __init__(self, order: bytes, threads: int) -> None:
        name, self._landscape, self._method = pickle.loads(order)
        self._notices: list[str] = []
        backend = open_backend(name, self._landscape, threads, self._notices.append, self._method.rule)
        self._method.compile(self._landscape)
        self._crew = Threads(backend, self._landscape.size)
        self._search: Search | None = None
        self._runner: threading.Thread | None = None
        self._until, self._is_done = 0.0, True
        self._fault: Exception | None = None

    def pilot(self, job: bytes) -> bytes:
        """How many steps this worker would take in some seconds."""
        seconds, setting, thermometer = pickle.loads(job)
        setting = replace(setting, landscape=self._landscape, thermometer=lambda: thermometer)
        return pickle.dumps(steps_in(seconds, self._method, setting, self._crew, lambda: None))

    def answer(self, question: bytes) -> bytes:
        """At once, while the search runs on."""
        request, crew = pickle.loads(question), self._crew
        if request.share is not None:
            self._pause()
            self._search, self._is_done = request.share[0], False
            self._began = perf_counter(), self._search.total("step")
            crew.begin(*request.share)
        summary = Summary(crew.name, crew.backend.width, crew.backend.crowd, self._notices)
        if (search := self._search) is None:
            return pickle.dumps(summary)

        has_news = self._is_done or self._fault is not None or search.bests[0].min() < request.best
        if sends_state := request.wants_state or request.releases or has_news:
            self._pause()
            crew.settle()
        steps, is_idle = search.total("step"), sends_state and (self._is_done or request.releases)
        speed = (steps - self._began[1]) / (perf_counter() - self._began[0])
        state = search.state() if sends_state else None
        answer = pickle.dumps(
            summary._replace(name=crew.name, steps=steps, speed=speed, is_idle=is_idle, state=state)
        )
        if is_idle:
            self._search = None
        else:
            self._go_on()
        return answer

    def stop(self, _: bytes) -> bytes:
        self._until, self._search = 0.0, None
        return pickle.dumps(None)

    def _go_on(self) -> None:
        self._until = perf_counter() + LEASE_SECONDS
        if self._runner is None or not self._runner.is_alive():
            self._runner = threading.Thread(target=self._run, name="manychain station", daemon=True)
            self._runner.start()

    def _pause(self) -> None:
        self._until = 0.0
        if self._runner is not None:
            self._runner.join()
        if self._fault is not None:
            raise self._fault
        self._crew.halt()

    def _run(self) -> None:
        try:
            while not self._is_done and perf_counter() < self._until:
                self._is_done = self._crew.round() is None
        except Exception as error:
            self._fault = error

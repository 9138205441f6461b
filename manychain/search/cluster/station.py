"""What a Dask worker does. Arguments come pickled, so that the scheduler needs no manychain."""

import pickle
from typing import Any, NamedTuple

import numpy as np

from manychain.backends.choice import open_backend


class Order(NamedTuple):
    """The arguments of `open_backend`, but for the threads, which each worker brings."""

    backend: str
    landscape: Any
    rule: str


class Station:
    """One search's back end, as a Dask actor: a call skips the scheduler's queues, and calls never overlap."""

    def __init__(self, order: bytes, threads: int) -> None:
        name, landscape, rule = pickle.loads(order)
        self._notices: list[str] = []
        self._backend = open_backend(name, landscape, threads, self._notices.append, rule)

    def describe(self) -> bytes:
        backend = self._backend
        return pickle.dumps((backend.name, backend.width, backend.least_work, self._notices))

    def advance(self, job: bytes) -> bytes:
        """A job without a program goes on with the last one. The back end may change on the way."""
        program, chains, work_limit = pickle.loads(job)
        if program is not None:
            self._program = program
        self._backend.advance(self._program, chains, np.arange(len(chains.records)), work_limit)
        return pickle.dumps((chains, self.describe()))

"""What a Dask worker does. Arguments come pickled, so that the scheduler needs no manychain."""

import pickle
import threading
from typing import Any, NamedTuple

import numpy as np

from manychain.search.backends import open_backend


class Order(NamedTuple):
    """The arguments of `open_backend`, but for the threads, which each worker brings."""

    backend: str
    landscape: Any
    rule: str


class Station:
    """One search's back end. Dask keeps it on the worker for as long as the client holds its future."""

    def __init__(self, order: bytes, threads: int) -> None:
        name, landscape, rule = pickle.loads(order)
        self.notices: list[str] = []
        self.backend = open_backend(name, landscape, threads, self.notices.append, rule)
        self.lock = threading.Lock()  # a worker has several threads, and an abandoned task may still run

    def __reduce__(self) -> tuple[Any, ...]:
        """A retiring worker hands its data to others. A back end cannot move, and nobody will ask for it."""
        return tuple, ()


def describe(station: Station) -> bytes:
    backend = station.backend
    return pickle.dumps((backend.name, backend.width, backend.least_work, station.notices))


def advance(station: Station, program: bytes, job: bytes) -> bytes:
    chains, work_limit = pickle.loads(job)
    with station.lock:
        station.backend.advance(pickle.loads(program), chains, np.arange(len(chains.records)), work_limit)
    return pickle.dumps(chains)

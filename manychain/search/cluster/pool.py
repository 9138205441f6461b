"""The workers of a Dask cluster: which are present, and calls to them that never block.

An *actor* is Dask's object that lives on one worker, and here runs that worker's *share* of the search.
A share is some *teams*: single chains, or groups of chains, that need nothing from each other.
actor.py defines the actor, the `Order` that sets it up, the `Question` that it is asked and its `Summary`.
"""

import asyncio
import pickle
from concurrent.futures import CancelledError, Future
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import cloudpickle
import distributed
import numpy as np

import manychain
from manychain.problems.errors import BackendError, InputError, Notify
from manychain.search.cluster.actor import Order, Question, Summary, WorkerActor

ROLL_CALL_SECONDS = 0.5  # the time between two looks at the scheduler's list of workers
SILENT_SECONDS = 30.0  # the wait for an answer after which a worker's share goes to the others


@dataclass(eq=False)
class Worker:
    """What the client knows of one worker."""

    address: str
    actor: Any
    call: Future[bytes] | None = None  # the call whose answer has not been read yet
    called_at: float = 0.0
    summary: Summary | None = None  # its last answer; None until it is ready, and once it has failed
    teams: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))
    speed: float = 0.0  # steps a second, once known
    unreported_steps: int = 0  # the steps that it has taken beyond the state that it last sent
    saved_at: float = 0.0  # when it last sent its state


class WorkerPool:
    """The workers that a scheduler has at present, each with an actor for this search."""

    def __init__(self, client: Any, order: Order, notify: Notify) -> None:
        self._client, self._notify = client, notify
        self.workers: dict[str, Worker] = {}
        # Until the search begins, a worker that cannot run it is an error. Later it is only left out.
        self.is_strict = True
        self._called_at, self._said = -np.inf, set[str]()
        # The order is a task and not scattered data, so the scheduler can make it again if its worker is lost.
        self._order = client.submit(bytes, cloudpickle.dumps(order), pure=False)

    @property
    def ready(self) -> list[Worker]:
        return [worker for worker in self.workers.values() if worker.summary is not None]

    def roll_call(self) -> None:
        """Forget workers that have gone or are silent, and set up new ones, unless that was done a moment ago."""
        if perf_counter() < self._called_at + ROLL_CALL_SECONDS and self.workers:
            return
        try:
            present = self._client.nthreads()
        except Exception:  # Dask reports a lost connection by many kinds of exception.
            raise BackendError("the connection to the scheduler is lost") from None
        self._called_at = perf_counter()
        for worker in list(self.workers.values()):
            is_awaited = worker.summary is not None and worker.call is not None and not worker.call.done()
            if worker.address not in present or (
                is_awaited and self._called_at > worker.called_at + SILENT_SECONDS
            ):
                self._forget(worker)  # A silent worker joins anew, should it wake up.
        for address, threads in present.items():
            if address not in self.workers:
                self.workers[address] = self._hire(address, threads)

    def ask(self, worker: Worker, method: str, argument: Any, after: Any = None) -> None:
        """Call a method of the worker's actor in the background, once the future `after` is done.

        The call must not block, since a worker that has gone may be waited for without end.
        """
        question = cloudpickle.dumps(argument)

        async def ask() -> bytes:
            if after is not None:
                await after
            return bytes(await getattr(worker.actor, method)(question))

        worker.called_at = perf_counter()
        worker.call = asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

    def answer(self, worker: Worker) -> Any:
        """Return the answer to the worker's last call; None if there is none yet, or if the worker is lost."""
        if (call := worker.call) is None or not call.done():
            return None
        worker.call = None
        try:
            return pickle.loads(call.result())
        except (CancelledError, OSError, distributed.KilledWorker):
            self._forget(worker)
        except InputError:
            raise
        except Exception as error:
            if self.is_strict:
                raise BackendError(f"the worker {worker.address} cannot run this search: {error}") from None
            self._notify(f"going on without the worker {worker.address}: {error}")
            worker.summary = None
        return None

    def say(self, notice: str) -> None:
        """Pass a notice on, unless it has been given before."""
        if notice not in self._said:
            self._said.add(notice)
            self._notify(notice)

    def close(self) -> None:
        for worker in list(self.workers.values()):
            self._forget(worker)
        self._order = None

    def _forget(self, worker: Worker) -> None:
        if worker.call is not None:
            worker.call.cancel()
        self.workers.pop(worker.address, None)
        worker.summary = None

    def _hire(self, address: str, threads: int) -> Worker:
        """Start an actor on the worker at `address`, and ask it for its first summary."""
        version = manychain.__version__

        # A local function is pickled whole, so it runs even on a worker that lacks manychain, and can say so.
        def manychain_actor(order: bytes) -> Any:
            from importlib import import_module

            try:
                found = import_module("manychain").__version__
            except ImportError:
                raise RuntimeError(f"it has no manychain; install {version} there") from None
            if found != version:
                raise RuntimeError(
                    f"it has manychain {found}, but this is {version}; install the same on both"
                )
            return import_module("manychain.search.cluster.actor").WorkerActor(order, threads)

        opened = self._client.submit(manychain_actor, self._order, workers=[address], pure=False, actor=True)
        with self._client.as_current():  # Dask's own handle would look for a default client.
            actor = distributed.Actor(WorkerActor, address, opened.key)
        worker = Worker(address, actor)
        self.ask(worker, "answer", Question(), after=opened)
        return worker

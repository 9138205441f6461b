"""A Dask cluster as one back end. A worker that is lost costs only its part of a round, which others redo."""

import asyncio
import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from time import perf_counter, sleep
from typing import Any

import cloudpickle
import distributed
import numpy as np

import manychain
from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.problems.errors import BackendError, Notify
from manychain.search.cluster.station import Order, Station

ROUND_TRIPS = 25  # a round lasts at least as long as so many empty calls
ROLL_CALL_SECONDS = 0.25
FIRST_WORKER_SECONDS = 10.0
SILENT_SECONDS = 30.0  # after which a worker's part goes to the others
DESERTED_SECONDS = 120.0  # without any worker, after which the search ends


@dataclass
class Worker:
    """The handle of a worker's station, and what it has said of its back end."""

    station: Any
    description: Future[bytes]
    name: str = ""
    width: int = 0  # until it is ready, and once it has failed
    has_failed: bool = False
    program: Program | None = None


class Cluster(Backend):
    round_seconds = 0.3
    short_runs = 128

    def __init__(
        self, client: Any, order: Order, notify: Notify, check_interrupt: Callable[[], None]
    ) -> None:
        self._client, self._notify, self._check_interrupt = client, notify, check_interrupt
        self._workers: dict[str, Worker] = {}
        self._called, self._has_begun, self._said = 0.0, False, set[str]()
        # A task, and not scattered data: the scheduler can make it again if its worker is lost.
        self._order = client.submit(bytes, cloudpickle.dumps(order), pure=False)

    def muster(self) -> None:
        """Return once all present workers are ready. Those that come later join when they are."""
        began = perf_counter()
        while not self._roll_call() or not all(worker.width for worker in self._workers.values()):
            self._check_interrupt()
            if not self._workers and perf_counter() > began + FIRST_WORKER_SECONDS:
                raise BackendError("the scheduler has no workers; start some with `dask worker ADDRESS`")
            sleep(0.02)
        self._has_begun = True
        self.round_trip = min(self._time_an_empty_call() for _ in range(3))
        self.round_seconds = max(self.round_seconds, ROUND_TRIPS * self.round_trip)

    def advance(self, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        """The chains change only once all parts are back, so a round that fails leaves no trace."""
        advanced, waiting = chains.take(group), np.arange(len(group))
        while len(waiting):
            parts = deal(waiting, self._ready_widths())
            asked = {
                address: self._send(address, program, advanced.take(part), work_limit)
                for address, part in parts.items()
            }
            for address, answer in self._answers(asked).items():
                part, description = pickle.loads(answer)
                advanced.put(parts[address], part)
                self._take_note(self._workers[address], description)
                waiting = np.setdiff1d(waiting, parts[address], assume_unique=True)
        chains.put(group, advanced)
        self._sum_up()

    def close(self) -> None:
        for worker in self._workers.values():
            worker.description.cancel()
        self._workers.clear()
        self._order = None

    def _time_an_empty_call(self) -> float:
        began = perf_counter()
        self._answers(
            {address: self._ask(each.station, "describe") for address, each in self._workers.items()}
        )
        return perf_counter() - began

    def _hire(self, address: str, threads: int) -> Worker:
        version = manychain.__version__

        def manychain_station(order: bytes) -> Any:  # a local function travels whole, and needs no manychain
            from importlib import import_module

            try:
                found = import_module("manychain").__version__
            except ImportError:
                raise RuntimeError(f"it has no manychain; install {version} there") from None
            if found != version:
                raise RuntimeError(
                    f"it has manychain {found}, but this is {version}; install the same on both"
                )
            return import_module("manychain.search.cluster.station").Station(order, threads)

        opened = self._client.submit(
            manychain_station, self._order, workers=[address], pure=False, actor=True
        )
        with self._client.as_current():  # Dask's own handle would look for a default client
            station = distributed.Actor(Station, address, opened.key)
        return Worker(station, self._ask(station, "describe", after=opened))

    def _send(self, address: str, program: Program, chains: Chains, work_limit: int) -> Future[bytes]:
        worker = self._workers[address]
        job = None if worker.program is program else program, chains, work_limit
        worker.program = program
        return self._ask(worker.station, "advance", pickle.dumps(job))

    def _ask(self, station: Any, method: str, *arguments: bytes, after: Any = None) -> Future[bytes]:
        """In the background: a worker that has gone may be waited for without end."""

        async def ask() -> bytes:
            if after is not None:
                await after
            return bytes(await getattr(station, method)(*arguments))

        return asyncio.run_coroutine_threadsafe(ask(), self._client.loop.asyncio_loop)

    def _answers(self, asked: dict[str, Future[bytes]]) -> dict[str, bytes]:
        """Of the workers that are still there."""
        began = perf_counter()
        try:
            while wait([asked[each] for each in asked if each in self._workers], ROLL_CALL_SECONDS).not_done:
                self._check_interrupt()
                self._roll_call()
                if perf_counter() > began + SILENT_SECONDS:
                    for address in (each for each in asked if not asked[each].done()):
                        self._workers.pop(address, None)  # it joins anew, should it wake up
                    break
        finally:
            for answer in asked.values():
                answer.cancel()
        answers = {each: self._result(each, asked[each]) for each in asked if each in self._workers}
        return {address: answer for address, answer in answers.items() if answer is not None}

    def _result(self, address: str, answer: Future[bytes]) -> bytes | None:
        try:
            return answer.result()
        except (CancelledError, OSError, distributed.KilledWorker):
            del self._workers[address]
        except manychain.InputError:
            raise
        except Exception as error:
            if not self._has_begun:
                raise BackendError(f"the worker {address} cannot run this search: {error}") from None
            self._notify(f"going on without the worker {address}: {error}")
            self._workers[address].width, self._workers[address].has_failed = 0, True
        return None

    def _ready_widths(self) -> dict[str, int]:
        began = perf_counter()
        if began > self._called + ROLL_CALL_SECONDS:
            self._roll_call()
        while not (widths := {address: each.width for address, each in self._workers.items() if each.width}):
            self._say("no worker is left; waiting for one to join")
            self._check_interrupt()
            if perf_counter() > began + DESERTED_SECONDS:
                raise BackendError("the cluster has no usable worker left")
            sleep(0.1)
            self._roll_call()
        return widths

    def _roll_call(self) -> bool:
        """Forget workers that have gone, and set up those that have come. True if there are any."""
        try:
            present = self._client.nthreads()
        except Exception:  # Dask has many ways to say so
            raise BackendError("the connection to the scheduler is lost") from None
        self._called = perf_counter()
        self._workers = {address: each for address, each in self._workers.items() if address in present}
        for address, threads in present.items():
            if (worker := self._workers.get(address)) is None:
                self._workers[address] = self._hire(address, threads)
            elif not (worker.width or worker.has_failed) and worker.description.done():
                self._admit(address, worker)
        self._sum_up()
        return bool(self._workers)

    def _sum_up(self) -> None:
        ready = [worker for worker in self._workers.values() if worker.width]
        if ready:
            self.name = "+".join(sorted({worker.name for worker in ready}))
            self.width = sum(worker.width for worker in ready)

    def _admit(self, address: str, worker: Worker) -> None:
        if (description := self._result(address, worker.description)) is not None:
            self._take_note(worker, description)

    def _take_note(self, worker: Worker, description: bytes) -> None:
        worker.name, worker.width, least_work, notices = pickle.loads(description)
        self.least_work = max(self.least_work, least_work)
        for notice in notices:
            self._say(f"workers are {notice}")

    def _say(self, notice: str) -> None:
        if notice not in self._said:
            self._said.add(notice)
            self._notify(notice)


def deal(chains: np.ndarray, widths: dict[str, int]) -> dict[str, np.ndarray]:
    """In proportion to the widths, and card by card, since neighbouring chains have runs of like length."""
    turns = np.concatenate([(np.arange(width) + 0.5) / width for width in widths.values()])
    owners = np.repeat(np.arange(len(widths)), list(widths.values()))[np.argsort(turns, kind="stable")]
    owners = np.resize(owners, len(chains))
    return {address: chains[owners == k] for k, address in enumerate(widths) if (owners == k).any()}

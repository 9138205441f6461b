"""Run steps in worker processes, so that one which crashes or hangs costs only itself.

This process never starts CUDA. A worker is replaced after any failure, since a fault of CUDA outlasts its cause.
"""

import multiprocessing
import os
import signal
import threading
import traceback
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from time import monotonic

from bench.on_device.steps import Failure, Mode, Row, Step
from manychain.problems.errors import BackendError

CLOSING_SECONDS = 2  # kept back for ending the workers and writing the table


class Worker:
    def __init__(self, mode: Mode) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, other_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(other_end, mode))
        self._process.start()
        other_end.close()

    def begin(self, step: Step) -> None:
        self.step, self._began = step, monotonic()
        self.due = self._began + step.limit
        with suppress(OSError):  # a worker that has died shows when its answer is read
            self.pipe.send(step.action)

    def outcome(self, deadline: float) -> Row | None:
        """Return the row of its step, or None while that may go on."""
        now, step = monotonic(), self.step
        figures, status, reason = {}, "failed", ""
        if self.pipe.poll():
            try:
                figures, reason = self.pipe.recv()
                status = "failed" if reason else "ok"
            except (EOFError, OSError):
                self._process.join(1)
                reason = f"its process died, with exit status {self._process.exitcode}"
        elif now >= self.due:
            reason = f"it did not return within {step.limit:.0f} s"
        elif now >= deadline:
            status, reason = "not run", "the time ran out before it ended"
        else:
            return None
        return Row(step.group, step.subject, status, round(now - self._began, 1), figures, reason)

    def kill(self) -> None:
        _kill_with_children(self._process.pid)
        self._process.kill()
        self._process.join(1)


def run_steps(steps: Iterable[Step], mode: Mode, deadline: float, cores: int) -> Iterator[Row]:
    """Begin the steps in their order, a core for each, and yield a row for every one as soon as it is known."""
    waiting, busy, idle = deque(steps), list[Worker](), list[Worker]()
    deadline -= CLOSING_SECONDS

    def has_room_for(step: Step) -> bool:
        return not busy or (len(busy) < cores and not step.is_timed and not busy[0].step.is_timed)

    try:
        while busy or (waiting and monotonic() < deadline):
            while waiting and has_room_for(waiting[0]) and monotonic() < deadline:
                busy.append(idle.pop() if idle else Worker(mode))
                busy[-1].begin(waiting.popleft())
            wait([each.pipe for each in busy], min([deadline, *(each.due for each in busy)]) - monotonic())
            for worker in list(busy):
                if row := worker.outcome(deadline):
                    busy.remove(worker)
                    if row.status == "ok":
                        idle.append(worker)
                    else:
                        worker.kill()
                    yield row
    finally:
        for worker in busy + idle:
            worker.kill()
    for step in waiting:
        yield Row(step.group, step.subject, "not run", reason="the time ran out")


def _serve(pipe: Connection, mode: Mode) -> None:
    """A worker's process. It answers each action with its figures, and with the reason if it failed."""
    if hasattr(os, "setsid"):
        os.setsid()
    threading.Thread(target=_end_with_supervisor, daemon=True).start()
    if mode == Mode.REHEARSAL:
        from bench.on_device.rehearsal import emulate_the_device

        emulate_the_device()
    while True:
        action = pipe.recv()
        try:
            pipe.send((action(), ""))
        except (Failure, BackendError) as error:
            pipe.send(({}, str(error)))
        except Exception as error:
            traceback.print_exc()
            pipe.send(({}, f"{type(error).__name__}: {error}"))


def _end_with_supervisor() -> None:
    """A supervisor that is killed must not leave a hung kernel on the device."""
    multiprocessing.parent_process().join()
    _kill_with_children(os.getpid())
    os._exit(1)


def _kill_with_children(worker: int) -> None:
    with suppress(OSError, AttributeError):  # it has ended, or the system has no process groups
        os.killpg(worker, signal.SIGKILL)

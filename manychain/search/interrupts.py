"""Ctrl-C as a request to stop, so that no chain is ever left half-way through a round."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Interrupts:
    """While this is entered, Ctrl-C only sets `requested`. A handler of the program's own is left alone."""

    def __init__(self, also_sigterm: bool = False) -> None:
        self._also_sigterm = also_sigterm
        self.requested = False
        self.is_by_callback = False  # `on_progress` made the request
        self._replaced: dict[int, Any] = {}

    def __enter__(self) -> "Interrupts":
        self._catch(signal.SIGINT, signal.default_int_handler)
        if self._also_sigterm:
            self._catch(signal.SIGTERM, signal.SIG_DFL)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    def _catch(self, number: int, default: Any) -> None:
        if threading.current_thread() is threading.main_thread() and signal.getsignal(number) is default:
            self._replaced[number] = signal.signal(number, self._request)

    def check(self) -> None:
        if self.requested:
            raise KeyboardInterrupt

    def wait_for(self, function: Callable[[], T], is_brief: bool = False) -> T:
        """Call a function that cannot be stopped, such as a compiler. On Ctrl-C it is left to end by itself.

        That takes a thread, which a function that `is_brief` can do without.
        """
        if is_brief:
            self.check()
            return function()
        outcome: Future[T] = Future()

        def call() -> None:
            try:
                outcome.set_result(function())
            except BaseException as error:
                outcome.set_exception(error)

        thread = threading.Thread(target=call, name="manychain set-up")
        thread.start()
        while not outcome.done():
            self.check()
            thread.join(0.02)
        return outcome.result()

    def _request(self, *_: object) -> None:
        self.requested = True

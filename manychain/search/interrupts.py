"""Ctrl-C as a request to stop, so that no chain is ever left half-way through a round."""

import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


class Interrupts:
    """A context manager in which Ctrl-C only sets `requested`.

    A signal handler that the calling program has installed is left alone.
    """

    def __init__(self, also_sigterm: bool = False) -> None:
        self._also_sigterm = also_sigterm
        self.requested = False
        self.is_by_callback = False  # whether `on_progress` made the request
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
        """Raise KeyboardInterrupt if a stop has been requested."""
        if self.requested:
            raise KeyboardInterrupt

    def wait_for(self, function: Callable[[], T], is_brief: bool = False) -> T:
        """Return the result of a function that cannot be stopped, such as a compiler, but heed Ctrl-C.

        The function runs in another thread. On Ctrl-C this raises KeyboardInterrupt, and leaves that thread to
        end by itself. A function that `is_brief` is simply called.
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

"""The errors that manychain raises on purpose, and its notices, which are lines of text for the user."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Notify = Callable[[str], None]
_listener: ContextVar[Notify | None] = ContextVar("listener", default=None)


def ignore(_: str) -> None:
    """Discard a notice. This is the `Notify` of a caller who wants none."""


def warn(text: str) -> None:
    """Report what was guessed, merged or left out of the input: to the listener if any, or else as a warning."""
    if (listener := _listener.get()) is not None:
        listener(text)
        return
    # Skip the package's own frames, so that the warning points at the user's line.
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").startswith(
        ("manychain.", "contextlib")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, stacklevel=level)


@contextmanager
def warnings_to(listener: Notify | None) -> Iterator[None]:
    """Send what `warn` reports within the block to `listener`. With None, nothing changes."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


class InputError(ValueError):
    """A problem, file or option that cannot be used. The message names the cause and the place."""


class BackendError(RuntimeError):
    """A back end that cannot run. The message names the cause and the remedy."""


class NotInstalled(BackendError):
    """A GPU back end whose package is absent, as it is in an installation without a CUDA extra."""


class WrongResults(BackendError):
    """A back end whose results differ from the reference's. The arguments are its name and the difference."""

    def __str__(self) -> str:
        return "{} gives wrong results on this device ({}); use --backend cpu".format(*self.args)

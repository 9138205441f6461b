"""The errors that manychain raises on purpose, and its notices."""

from collections.abc import Callable

Notify = Callable[[str], None]


def ignore(_: str) -> None:
    """The `Notify` of a caller who does not listen."""


class InputError(ValueError):
    """A problem, file or option that cannot be used. The message names the cause and the place."""


class BackendError(RuntimeError):
    """A back end that cannot run. The message names the cause and the mend."""


class WrongResults(BackendError):
    """A back end that runs, but not as the reference does."""

    def __str__(self) -> str:
        return "{} gives wrong results on this device ({}); use --backend cpu".format(*self.args)

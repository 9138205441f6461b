"""The two errors that manychain raises on purpose."""


class InputError(ValueError):
    """A problem, file or option that cannot be used. The message names the cause and the place."""


class BackendError(RuntimeError):
    """A back end that cannot run. The message names the cause and the mend."""

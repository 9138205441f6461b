"""Several back ends as one: when one fails, in opening or in mid-run, the next takes over."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.problems.errors import BackendError, InputError


class FallingBack(Backend):
    """A back end that passes its calls to the first of `names` that works.

    All back ends give the same bits, so a change of back end shows only in the speed and the name.
    """

    def __init__(
        self, names: Sequence[str], open_one: Callable[[str], Backend], notify: Callable[[str], None]
    ) -> None:
        self._left, self._open_one, self._notify = list(names), open_one, notify
        self._changing = threading.Lock()

    def open(self) -> bool:
        """Open the first GPU back end that works. Return False, and open nothing, if only the CPU is left."""
        while self._left[0] != "cpu":
            if self._try_to_open():
                return True
        return False

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        while True:
            with self._changing:
                backend = self._backend
            try:
                return backend.advance(program, chains, group, work_limit, in_full)
            except Exception as error:
                with self._changing:
                    if backend is self._backend:  # Otherwise another thread has dealt with this fault.
                        self._pass_over(error)
                        self.open_any()

    def parts(self) -> dict[str, Backend]:
        return self._backend.parts()

    def open_any(self) -> None:
        """Open the first back end that works, even if that is the CPU."""
        while not self._try_to_open():
            pass

    def _try_to_open(self) -> bool:
        try:
            self._backend = self._open_one(self._left[0])
        except Exception as error:
            self._pass_over(error)
            return False
        self.take_after(self._backend)
        return True

    def _pass_over(self, error: Exception) -> None:
        """Drop the back end that failed with `error`, with a notice; or raise, if it was the last.

        A GPU's unexpected exception is reworded as a BackendError. The CPU's is not, since it would be a bug in
        manychain.
        """
        name = self._left[0]
        is_worded = isinstance(error, BackendError | InputError)
        reason = str(error) if is_worded else _reason(name, error)
        if len(self._left) > 1:
            del self._left[0]
            self._notify(f"trying {self._left[0]} in place of {name}: {reason}")
        elif is_worded or name == "cpu":
            raise error
        else:
            raise BackendError(reason) from error


def _reason(name: str, error: Exception) -> str:
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return f"{name} failed ({text[:300]}); reinstall manychain, or use --backend cpu"

"""The seconds of a search."""

from collections.abc import Callable
from time import perf_counter


class Clock:
    """`pace` says what a second counts for now: less than 1 while a slow stand-in does the work."""

    def __init__(self, pace: Callable[[], float]) -> None:
        self.pace = pace
        self.set(0.0)

    def set(self, seconds: float) -> None:
        self._seconds, self._read_at = seconds, perf_counter()

    def read(self) -> float:
        now = perf_counter()
        self._seconds, self._read_at = self._seconds + (now - self._read_at) * self.pace(), now
        return self._seconds

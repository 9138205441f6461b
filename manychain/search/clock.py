"""The clock of a search, and the deadlines of the phases that come before its first round.

*Calibration* measures the temperatures that suit the problem. A *computed start* is a first solution from a
heuristic, and an *opening* is a shorter search that gives one. The *reference* is the plain, slow back end.
"""

import re
from collections.abc import Callable
from time import perf_counter

from manychain.problems.errors import InputError

_CUT = r"([a-z]+):([1-9]\d{0,17})"  # a phase and the number of a question, such as "start:12"


class Clock:
    """The seconds that count against a search's time limit.

    `pace` returns what a real second counts for at present. That is less than 1 while the reference stands in
    for a tuned kernel that is being compiled.
    """

    def __init__(self, pace: Callable[[], float] = lambda: 1.0) -> None:
        self.pace = pace
        self.set(0.0)

    def set(self, seconds: float) -> None:
        self._seconds, self._read_at = seconds, perf_counter()

    def read(self) -> float:
        now = perf_counter()
        self._seconds, self._read_at = self._seconds + (now - self._read_at) * self.pace(), now
        return self._seconds


class Deadlines:
    """The deadlines of the phases of planning: calibration, a computed start and an opening.

    A phase asks from time to time whether it is late, and hurries from the first yes on. Its questions are
    counted, so a run that is repeated hurries from the same question on, whatever its clock says.
    """

    def __init__(self, clock: Clock, check_interrupt: Callable[[], None], cut_short: str | None) -> None:
        self._clock, self._check_interrupt = clock, check_interrupt
        if cut_short is not None and not re.fullmatch(rf"{_CUT}(,{_CUT})*", str(cut_short), re.ASCII):
            raise InputError(f"{cut_short!r} names no phase to cut short; copy it from a result's `repeat`")
        self._cuts = {phase: int(question) for phase, question in re.findall(_CUT, cut_short or "")}

    @property
    def cut_short(self) -> str | None:
        """The text of `--cut-short`: each phase that was late, with the first question at which it was."""
        return ",".join(f"{phase}:{question}" for phase, question in self._cuts.items()) or None

    def of(self, phase: str, seconds: float) -> Callable[[], bool]:
        """Return a function that tells whether a phase is late, given that it should end at `seconds`.

        The function raises KeyboardInterrupt after Ctrl-C.
        """
        asked = 0

        def is_late() -> bool:
            nonlocal asked
            self._check_interrupt()
            asked += 1
            if self._clock.read() >= seconds:
                self._cuts.setdefault(phase, asked)
            return phase in self._cuts and asked >= self._cuts[phase]

        return is_late

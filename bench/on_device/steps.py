"""What a step is, and the row that it leaves."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

Figures = dict[str, Any]  # plain data, by the heading under which the table shows it


class Mode(Enum):
    GPU = "gpu"
    CPU_ONLY = "no gpu"
    REHEARSAL = "rehearsal"


class Failure(Exception):
    """A step has found a wrong result."""


@dataclass(frozen=True)
class Step:
    group: str  # the part of the table that it belongs to
    subject: str
    action: Callable[[], Figures]  # it is sent to another process, and raises where the step fails
    limit: float  # seconds, after which it counts as hung
    is_timed: bool = False  # then nothing else runs beside it

    @property
    def name(self) -> str:
        return f"{self.group}: {self.subject}"


@dataclass(frozen=True)
class Row:
    group: str
    subject: str
    status: str  # "ok", "failed", or "not run" where the time ran out
    seconds: float = 0.0
    figures: Figures = field(default_factory=dict)
    reason: str = ""  # for any status but "ok"

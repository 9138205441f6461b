"""The default method."""

from dataclasses import dataclass
from typing import ClassVar

from manychain.methods.annealers import SA


@dataclass(frozen=True, kw_only=True)
class Auto(SA):
    """Calibrated simulated annealing under Luby restarts."""

    name: ClassVar[str] = "auto"

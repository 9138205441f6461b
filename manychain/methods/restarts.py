"""How long the runs of a chain are: Luby's sequence, one fixed length, or one run without end."""

from typing import NamedTuple

import numpy as np

from manychain.chains.program import FOREVER
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError

LUBY_LENGTHS = 14  # after a run of 8192 units, the sequence begins again


class Runs(NamedTuple):
    lengths: list[int]  # the different ones
    sequence: np.ndarray  # which of them each run has


def luby_exponents(count: int) -> np.ndarray:
    """log₂ of 1, 1, 2, 1, 1, 2, 4, … (Luby, Sinclair and Zuckerman, 1993)."""
    sequence = np.zeros(1, np.int64)
    for exponent in range(1, count):
        sequence = np.concatenate([sequence, sequence, [exponent]])
    return sequence


def plan_runs(restarts: str | int, unit: int) -> Runs:
    if restarts == "luby":
        count = min(LUBY_LENGTHS, (FOREVER // unit).bit_length())
        return Runs([unit << exponent for exponent in range(count)], luby_exponents(count))
    return Runs([FOREVER if restarts == "none" else int(restarts)], np.zeros(1, np.int64))


def checked_restarts(restarts: str | int, luby_unit: int | None) -> tuple[str | int, int | None]:
    if not isinstance(restarts, str):
        restarts = whole_number(restarts, "restarts")
    elif restarts not in ("luby", "none"):
        raise InputError(f"restarts must be luby, none or a number of steps, not {restarts!r}")
    if luby_unit is not None and restarts != "luby":
        raise InputError(f"a Luby unit makes no sense with restarts {restarts}")
    return restarts, None if luby_unit is None else whole_number(luby_unit, "the Luby unit")

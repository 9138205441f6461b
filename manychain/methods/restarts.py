"""The lengths of a chain's runs: Luby's sequence, given lengths, or one run without end.

Luby's sequence is 1, 1, 2, 1, 1, 2, 4, … times a number of steps, its *unit*. A *run* is a chain's steps from one
restart to the next. The *plan* is the steps that a chain is expected to take. A *revision* is a version number of
the defaults, which a result records so that it can be repeated.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.program import FOREVER
from manychain.methods.method import Method, Setting
from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError

LUBY_LENGTHS = 14  # different lengths; after a run of 8192 units, the sequence begins again
LEAST_UNITS = 4  # the fewest default units in a chain's budget, which then holds the runs 1, 1, 2
MOST_LENGTHS = 1000  # the most lengths that a user may list
REVISION = 2  # the version of the default temperatures and unit; raise it whenever they change

Restarts = str | int | Sequence[int]  # "luby", "none", or the lengths of runs in steps


class Runs(NamedTuple):
    """The lengths of a chain's runs, in the order in which it takes them."""

    lengths: list[int]  # the different lengths, in steps
    sequence: np.ndarray  # for each run, its index into `lengths`


class Restarting(Method):
    """A method whose chains start afresh after runs of set lengths. Each subclass declares these two fields."""

    restarts: Restarts
    luby_unit: int | None

    def __post_init__(self) -> None:
        object.__setattr__(self, "restarts", _checked_restarts(self.restarts))
        if self.luby_unit is not None:
            if self.restarts != "luby":
                raise InputError(f"a Luby unit makes no sense with restarts {self.restarts}")
            object.__setattr__(self, "luby_unit", whole_number(self.luby_unit, "the Luby unit"))

    @property
    def has_given_temperatures(self) -> bool:
        """Whether the parameters fix all temperatures, so that none is a default that a release may change."""
        return True

    @property
    def revision(self) -> int | None:
        """The version of the defaults, or None if given temperatures and lengths fix the bits for good."""
        has_given_lengths = self.restarts != "luby" or self.luby_unit is not None
        return None if self.has_given_temperatures and has_given_lengths else REVISION

    def ample_unit(self, setting: Setting) -> int:
        """Return the default Luby unit in steps, for a budget that is too large to shorten it."""
        raise NotImplementedError

    def unit(self, setting: Setting) -> int:
        """Return Luby's unit in steps. By default it is short enough that every chain restarts."""
        return self.luby_unit or max(1, min(self.ample_unit(setting), setting.plan // LEAST_UNITS))

    def runs(self, setting: Setting) -> Runs:
        if self.restarts == "luby":
            return luby_runs(self.unit(setting), setting.steps or FOREVER)
        given = [FOREVER] if self.restarts == "none" else np.atleast_1d(self.restarts).tolist()
        lengths = list(dict.fromkeys(given))
        return Runs(lengths, np.array([lengths.index(each) for each in given]))

    def settings(self, setting: Setting) -> dict[str, Any]:
        unit = {"luby_unit": self.unit(setting)} if self.restarts == "luby" else {}
        return super().settings(setting) | unit


def luby_exponents(count: int) -> np.ndarray:
    """Return log₂ of 1, 1, 2, 1, 1, 2, 4, … (Luby, Sinclair and Zuckerman, 1993), up to `count` − 1."""
    sequence = np.zeros(1, np.int64)
    for exponent in range(1, count):
        sequence = np.concatenate([sequence, sequence, [exponent]])
    return sequence


def luby_runs(unit: int, steps: int = FOREVER) -> Runs:
    """Return as much of Luby's sequence as is needed to fill `steps` steps.

    The part of the sequence that has k different lengths takes k·2ᵏ⁻¹ units.
    """
    count, most = 1, min(LUBY_LENGTHS, (FOREVER // unit).bit_length())
    while count < most and count * (unit << count - 1) < steps:
        count += 1
    return Runs([unit << exponent for exponent in range(count)], luby_exponents(count))


def _checked_restarts(restarts: Any) -> str | int | tuple[int, ...]:
    if isinstance(restarts, str):
        if restarts not in ("luby", "none"):
            raise InputError(f"restarts must be luby, none or numbers of steps, not {restarts!r}")
        return restarts
    if not isinstance(restarts, Sequence) and np.ndim(restarts) == 0:
        return whole_number(restarts, "restarts")
    if not 1 <= len(restarts) <= MOST_LENGTHS:
        raise InputError(f"restarts takes from 1 to {MOST_LENGTHS} lengths of runs, not {len(restarts)}")
    lengths = tuple(whole_number(each, "the length of a run") for each in restarts)
    return lengths if len(lengths) > 1 else lengths[0]

"""What the user has said about how files are to be read.

A *notice* tells the user what was guessed, merged or left out. A file's *role* is what it is read for.
*Closeness* letters rate how near two items should be, in the order A (essential), E, I, O, U, X (undesirable).
"""

import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

from manychain.instances.cells.numbers import CLOSENESS, DECIMALS
from manychain.problems.checks import finite_number
from manychain.problems.errors import InputError, Notify, warn
from manychain.problems.labels import quoted

_FORM = "--closeness takes letters and their values, such as A=16,E=8,X=-16"


@dataclass(frozen=True)
class Reading:
    """The user's choices for reading tables."""

    decimal: str | None = None
    encoding: str | None = None
    notice: Callable[[str], None] = field(default_factory=lambda: lambda _: None)
    closeness: Mapping[str, int | float] | None = None  # the values of letters, where not the usual ones
    has_sizes: bool = False  # Items have sizes, so a capacity need not be whole.
    cell_size: float | None = None  # the distance between neighbouring cells of a floor plan


class ListOptions(NamedTuple):
    """The user's choices for one file, and what its role implies."""

    format: str | None = None
    columns: Sequence[str] | None = None  # headings, or numbers from 1
    unweighted: bool = False
    directed: bool | None = None
    is_spreadsheet: bool = False  # A list is read as a typed table, not as a program's edge list.
    # Whether to refuse a list that could as well be lines of group and item, such as "order1,Nut". Flows set it.
    may_be_groups: bool = False
    is_walked: bool = False  # The metric is "walk", which needs a floor plan.
    # The other roles are "network", "distance", "coordinates", "linear" and "scores". No flag applies to them.
    role: str = "flow"


def reading_of(
    decimal: str | None,
    encoding: str | None,
    on_notice: Notify | None,
    closeness: str | Mapping[str, Any] | None = None,
    cell_size: float | None = None,
) -> Reading:
    """Check the user's choices and return them. Each notice is given once, however often a file is read."""
    require_choice("decimal", decimal, DECIMALS)
    values = None if closeness is None else closeness_values(closeness)
    if cell_size is not None and not 1e-12 <= finite_number(cell_size, "the cell size") <= 1e12:
        raise InputError(f"the cell size must lie between 1e-12 and 1e12, and is {cell_size}")
    told: set[str] = set()

    def notice(text: str) -> None:
        if text not in told:
            told.add(text)
            (on_notice or warn)(text)

    return Reading(decimal, encoding, notice, values, cell_size=cell_size)


def require_choice(flag: str, value: str | None, choices: Collection[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"--{flag} must be {' or '.join(choices)}, not {value!r}")


def closeness_values(given: str | Mapping[str, Any]) -> dict[str, int | float]:
    """Return the value of each closeness letter, where those given replace the usual ones.

    >>> closeness_values("a=16, X=-0.5")
    {'A': 16, 'E': 3, 'I': 2, 'O': 1, 'U': 0, 'X': -0.5}
    """
    if isinstance(given, str):
        pairs = [_letter_and_value(part) for part in given.replace("−", "-").split(",")]
    elif isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        raise InputError(_FORM)
    values: dict[str, int | float] = {}
    for letter, value in pairs:
        if not isinstance(letter, str) or not re.fullmatch(r"[^\W\d_]+[+-]?", letter):
            raise InputError(f"{_FORM}, but {letter!r:.40} is no letter")
        if not isinstance(value, Real) or not (isinstance(value, Integral) or math.isfinite(value)):
            raise InputError(f"{_FORM}, but {quoted(letter)} has the value {value!r:.40}")
        if letter.upper() in values:
            raise InputError(f"--closeness gives {quoted(letter)} twice")
        values[letter.upper()] = int(value) if isinstance(value, Integral) else float(value)
    return {**CLOSENESS, **values}


def _letter_and_value(text: str) -> tuple[str, Any]:
    letter, _, value = (part.strip() for part in text.partition("="))
    try:
        return letter, int(value) if re.fullmatch(r"[+-]?\d+", value) else float(value)
    except ValueError:
        raise InputError(f"{_FORM}, not {quoted(text)}") from None

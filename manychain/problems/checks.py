"""Checks of single options, each with one clear message."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from manychain.problems.errors import InputError


def whole_number(value: Any, name: str, least: int = 1, most: int = 2**60) -> int:
    """Return `value` as an int from `least` to `most`, or raise InputError. A float such as 1e6 is accepted."""
    is_whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not is_whole:
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    if value > most:
        raise InputError(f"{name} must be at most {most}, not {value}")
    return int(value)


def finite_number(value: Any, name: str) -> Any:
    """Return `value` unchanged if it is a finite real number and no bool, or raise InputError."""
    if isinstance(value, bool) or not isinstance(value, Real) or not -math.inf < value < math.inf:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return value


def one_of(value: Any, name: str, choices: Iterable[str]) -> str:
    """Return `value` if it is among the choices, or raise an InputError that suggests the nearest."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    near = difflib.get_close_matches(str(value).lower(), choices, n=1)
    hint = f"did you mean {near[0]}? " if near else ""
    raise InputError(f"unknown {name} {value!r}: {hint}choose from {', '.join(choices)}")

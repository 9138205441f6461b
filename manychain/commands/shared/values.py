"""Readers that turn an option's text into its value. Whether that makes sense is for the search to check."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

MAX_DIGITS = 1000  # Without a limit, int() of 1e999999999 would never finish.


def number(text: str) -> int | float:
    """Read a whole number as an exact int, even if it is written as 1e30, and any other number as a float."""
    try:
        value = Decimal(text)
    except InvalidOperation:
        raise ArgumentTypeError(f"{text!r} is not a number") from None
    if not value.is_finite():
        raise ArgumentTypeError(f"{text!r} is not a finite number")
    if value.adjusted() >= MAX_DIGITS:
        raise ArgumentTypeError(f"{text!r} is too large")
    return int(value) if value == value.to_integral_value() else real(text)


def real(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a number") from None
    if not math.isfinite(value):
        raise ArgumentTypeError(f"{text!r} is not a finite number")
    return value


def whole(text: str) -> int:
    value = number(text)
    if not isinstance(value, int):
        raise ArgumentTypeError(f"{text!r} is not a whole number")
    return value


def whole_list(text: str) -> list[int]:
    return [whole(part) for part in text.split(",")]


def whole_or_list(text: str) -> int | list[int]:
    return whole_list(text) if "," in text else whole(text)


def real_list(text: str) -> list[float]:
    return [real(part) for part in text.split(",")]


def law_or_temperatures(text: str) -> str | list[float]:
    """Read the value of --cooling: the name of a law, or temperatures parted by commas."""
    return text if text[:1].isalpha() else real_list(text)


def word_or(read: Callable[[str], Any], *words: str) -> Callable[[str], Any]:
    """Return a reader that passes any of `words` through unchanged, and reads anything else with `read`."""

    def read_either(text: str) -> Any:
        try:
            return text if text in words else read(text)
        except ArgumentTypeError as error:
            raise ArgumentTypeError(f"{error}, nor {' or '.join(map(repr, words))}") from None

    return read_either


def item_and_place(text: str) -> tuple[int, int]:
    item, _, place = text.partition("=")
    try:
        return whole(item), whole(place)
    except ArgumentTypeError:
        raise ArgumentTypeError(f"{text!r} is not ITEM=PLACE with indices from 0, such as 5=0") from None

"""The methods that `algorithm` can name, and how the user's settings are applied to them."""

from dataclasses import fields, replace
from typing import Any

from manychain.methods.annealers import HSA, RSA, SA, Auto
from manychain.methods.method import Method
from manychain.problems.checks import one_of
from manychain.problems.errors import InputError
from manychain.strategies.dense.published import FastSA, MediumSA, PaperHSA, SlowSA
from manychain.strategies.dense.redinv import RedInv
from manychain.strategies.dense.walks import Greedy, Tabu

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (Auto, SA, HSA, RSA, Tabu, Greedy, RedInv, FastSA, MediumSA, SlowSA, PaperHSA)
}


def choose_method(algorithm: str | Method, settings: dict[str, Any], is_repeated: bool = False) -> Method:
    """Return the method that `algorithm` names or is, with `settings` in place of its own.

    `auto` with any setting becomes SA. In a run that `is_repeated` it stays `auto`, since the command line that a
    result stores for repeating it may list settings beside it.
    """
    method = (
        algorithm if isinstance(algorithm, Method) else METHODS[one_of(algorithm, "algorithm", METHODS)]()
    )
    settings = {name: value for name, value in settings.items() if value is not None}
    for name in settings:
        if name not in _parameters(method):
            takers = [other for other, kind in METHODS.items() if name in _parameters(kind)]
            hint = f"; it belongs to {', '.join(takers)}" if takers else ""
            raise InputError(f"algorithm {method.name} has no option {name.replace('_', '-')}{hint}")
    if settings and type(method) is Auto and not is_repeated:
        method = SA()
    return replace(method, **settings) if settings else method


def _parameters(method: Method | type[Method]) -> list[str]:
    return [each.name for each in fields(method)]

"""Solutions as files: QAPLIB's .sln, TSPLIB's .tour, the mappings of KaHIP and Scotch, and our own JSON.

A .sln file holds n, the cost, and then n places, usually counted from 1. A *reading* is one way to understand a
file. `NumberText` holds the numbers of a text, and its `error` names the line of the number at an index.
"""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from manychain.instances.formats.number_text import NumberText
from manychain.instances.formats.tsplib import is_tsplib, parse_tour
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError
from manychain.problems.floors.floor import Floor
from manychain.problems.qap import QAP
from manychain.problems.tsp import TSP

_JSON_FORMAT = 1
_FROM_ZERO = "the file counts places from 0"
_INVERSE = "the file lists the item of each place; its inverse has the stated cost, and is used"


@dataclass(frozen=True)
class Solution:
    """A solution from a file, with notes on how it was read. permutation[i] is item i's place, from 0."""

    permutation: list[int]
    stated_cost: int | float | None = None
    notes: list[str] = field(default_factory=list)


def read_solution(path: str | PathLike[str], problem: QAP | Floor | TSP) -> Solution:
    """Return the solution in a .sln, .tour, .json or mapping file. A wrong stated cost gets a note."""
    text = read_text(path)
    if Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{"):
        readings = [_json_reading(text, path, problem)]
    elif isinstance(problem, Floor):
        raise InputError(
            f"{shown(path)}: the layout of a floor is read only from the .json that --output wrote"
        )
    elif is_tsplib(text):
        readings = [Solution(parse_tour(text, path, problem.n_items))]
    else:
        numbers = NumberText(re.sub(r"[,\[\]()]", " ", text), path)
        mapping = _mapping(numbers, problem)
        readings = _sln_readings(numbers, problem) if mapping is None else [mapping]
    for reading in readings:
        if reading.stated_cost is None or _agree(reading.stated_cost, problem.cost(reading.permutation)):
            return reading
    plain = readings[0]
    cost = problem.cost(plain.permutation)
    note = f"the file states a cost of {plain.stated_cost}, but its permutation costs {cost}"
    return Solution(plain.permutation, plain.stated_cost, [*plain.notes, note])


def format_sln(cost: int | float, permutation: Iterable[int]) -> str:
    """Return the text of a .sln file, for a permutation from 0.

    >>> format_sln(17, [1, 0])
    '2 17\\n2 1\\n'
    """
    places = [str(place + 1) for place in permutation]
    return f"{len(places)} {cost}\n{' '.join(places)}\n"


def _mapping(numbers: NumberText, problem: QAP | TSP) -> Solution | None:
    """Return the solution in a mapping file, or None if the numbers are not one.

    KaHIP and METIS write a place on each line. Scotch writes a count, then each item and its place.
    """
    n, values = problem.n_items, numbers.values
    lines = sum(bool(line.strip()) for line in numbers.text.split("\n"))
    if values.dtype.kind == "f" and len(values) == n and (values == values.round()).all():
        values = values.astype(np.int64)
    if isinstance(problem, TSP) or values.dtype.kind != "i" or len(values) == n + 2:  # n + 2 is a .sln
        return None
    if len(values) == n and (lines == n or lines == 1 or len({*values.tolist()}) == n):
        places, form = values, "a place on each line" if lines == n else "the place of each item"
    elif len(values) == 2 * n + 1 and values[0] == n == lines - 1:
        places, form = values[2::2][_rows_of_items(numbers, problem)], "Scotch's lines of item and place"
    elif len(values) == lines > 2 and values[0] != n:
        raise numbers.error(
            0, f"there is a place on each of {lines:,} lines, but the problem has {n:,} items"
        )
    else:
        return None
    # Places count from 1 only if none is 0 and the highest would otherwise be out of range.
    first = int(places.min() > 0 and places.max() == problem.n_places)
    try:
        permutation = problem.checked_permutation(places - first).tolist()
    except InputError as error:
        raise InputError(f"{shown(numbers.path)}: {error}") from None
    return Solution(permutation, None, [f"{shown(numbers.path)}: read as {form}, with places from {first}"])


def _rows_of_items(numbers: NumberText, problem: QAP) -> np.ndarray:
    """Return each item's row in a Scotch mapping, by its label or else by its number from 0 or 1."""
    listed, n = numbers.values[1::2], problem.n_items
    row_of = {str(item): row for row, item in enumerate(listed.tolist())}
    if problem.items and row_of.keys() == {*problem.items}:
        return np.array([row_of[item] for item in problem.items])
    if len(row_of) < n or listed.min() not in (0, 1) or listed.max() != listed.min() + n - 1:
        raise numbers.error(1, f"a mapping of Scotch must list each of the {n:,} items once")
    return np.argsort(listed)


def _sln_readings(numbers: NumberText, problem: QAP | TSP) -> list[Solution]:
    """Return what a .sln file may mean, the plainest first. Only the stated cost can favour a later one."""
    places = _listed_places(numbers, problem)
    cost = numbers[1]
    if 0 in places:
        plain = Solution(places, cost, [_FROM_ZERO])
    else:
        plain = Solution([place - 1 for place in places], cost)
    if problem.n_items == problem.n_places and not _shares_places(problem):
        return [plain, Solution(np.argsort(places).tolist(), cost, [*plain.notes, _INVERSE])]
    if 0 not in places and problem.n_places not in places:
        return [plain, Solution(places, cost, [_FROM_ZERO])]
    return [plain]


def _listed_places(numbers: NumberText, problem: QAP | TSP) -> list[int]:
    n = problem.n_items
    if numbers[0] != n:
        raise numbers.error(0, f"the solution is for n = {numbers[0]!s:.30}, but the problem has {n} items")
    if len(numbers) != n + 2:
        raise numbers.error(
            min(len(numbers) - 1, n + 2),
            f"expected n, the cost and {n} places, which is {n + 2} numbers, but there are {len(numbers)}",
        )
    first = 0 if (numbers.values[2:] == 0).any() else 1
    last = first + problem.n_places - 1
    places: list[int] = []
    taken: set[int] = set()
    for index in range(2, n + 2):
        place = numbers[index]
        if not isinstance(place, int) or not first <= place <= last:
            raise numbers.error(index, f"{place!s:.30} is not a place from {first} to {last}")
        if place in taken and not _shares_places(problem):
            raise numbers.error(index, f"place {place} is taken twice")
        places.append(place)
        taken.add(place)
    return places


def _shares_places(problem: QAP | TSP) -> bool:
    return isinstance(problem, QAP) and problem.capacity is not None


def _json_reading(text: str, path: str | PathLike[str], problem: QAP | Floor | TSP) -> Solution:
    try:
        return _from_result(json.loads(text), problem)
    except json.JSONDecodeError as error:
        raise InputError(f"{shown(path)}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{shown(path)}: the JSON is nested too deeply or has too long a number") from None


def _from_result(result: object, problem: QAP | Floor | TSP) -> Solution:
    if not isinstance(result, dict) or "permutation" not in result:
        raise InputError('expected a JSON object with the key "permutation"')
    if result.get("format", _JSON_FORMAT) != _JSON_FORMAT:
        raise InputError(f"the result has format {result['format']!r:.30}; this version reads {_JSON_FORMAT}")
    places, cost = result["permutation"], result.get("cost")
    if not isinstance(places, list) or any(type(place) is not int for place in places):
        raise InputError('"permutation" must be a list of whole numbers, from 0')
    if not (cost is None or type(cost) is int or (type(cost) is float and math.isfinite(cost))):
        raise InputError(f'"cost" is {cost!r:.30}, not a finite number')
    problem.checked_permutation(places)
    if isinstance(problem, Floor) and problem.items and (departments := _departments(result)):
        places = problem.relabelled(places, departments)
    return Solution(places, cost)


def _departments(result: dict[str, Any]) -> list[str]:
    """Return the departments' labels in a floor's result, in its own order and without fixed points."""
    try:
        rooms = zip(result.get("items", ()), result.get("rectangles", ()), strict=True)
        return [str(item) for item, (_, _, width, _) in rooms if width]
    except (TypeError, ValueError):
        raise InputError('"items" and "rectangles" must be lists, with an entry for each item') from None


def _agree(stated: int | float, cost: int | float) -> bool:
    if isinstance(cost, int):
        return stated == cost
    margin = 1e-12 * abs(cost)  # another program sums decimals in another order
    return cost - margin <= stated <= cost + margin

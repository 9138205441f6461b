"""TSPLIB's formats (Reinelt, 1991): symmetric instances, and tours."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np

from manychain.instances.formats.number_text import NumberText
from manychain.instances.formats.tsplib_distances import METRICS, TRIANGLES, from_coordinates, from_triangle
from manychain.instances.text import shown
from manychain.problems.errors import InputError, warn
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.tsp import TSP

_FIELDS = "NAME TYPE COMMENT DIMENSION EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT NODE_COORD_TYPE DISPLAY_DATA_TYPE"
_SECTIONS = "NODE_COORD_SECTION EDGE_WEIGHT_SECTION DISPLAY_DATA_SECTION TOUR_SECTION"
_KEYWORD = re.compile(r"^[^\S\n]*([A-Za-z_]+)[^\S\n]*:?", re.MULTILINE)
_FARTHEST = 1e14  # the largest coordinate, so that floats still hold a distance's units
FEWEST_UNITS = 10  # the mean distance below which rounding changes the problem much


def is_tsplib(text: str) -> bool:
    first = _KEYWORD.match(text[:4096].lstrip())
    return first is not None and first[1].upper() in f"{_FIELDS} {_SECTIONS}".split()


def parse_tsp(text: str, path: Path) -> TSP:
    file = _Keywords(text, path)
    if "TYPE" in file:
        file.choice("TYPE", ["TSP"])
    n = file.dimension()
    metric = file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *METRICS])
    if metric == "EXPLICIT":
        distance = _listed_distances(file, n)
    elif "EDGE_WEIGHT_SECTION" in file:
        raise file.error("EDGE_WEIGHT_SECTION", f"distances are listed, but EDGE_WEIGHT_TYPE is {metric}")
    else:
        distance = from_coordinates(coordinates := _coordinates(file, n), metric)
        if (coordinates % 1).any() and distance.sum() < FEWEST_UNITS * n * (n - 1):
            warn(
                f"{shown(path)}: {metric} rounds distances to whole numbers, which hides these; "
                "scale the coordinates up"
            )
    try:
        return TSP(distance, name=path.stem)
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None


def parse_tour(text: str, path: str | PathLike[str], n: int) -> list[int]:
    """Return the cities of a tour, numbered from 0."""
    file = _Keywords(text, path)
    if "DIMENSION" in file and file.dimension() != n:
        raise file.error("DIMENSION", f"the tour is of {file.dimension()} cities, but the problem has {n}")
    numbers = file.numbers("TOUR_SECTION")
    count = len(numbers)
    while count and numbers[count - 1] == -1:  # one ends the tour, and another may end the section
        count -= 1
    if count != n:
        raise file.error("TOUR_SECTION", f"expected one tour of {n} cities, but there are {count} numbers")
    return _cities(numbers, range(n))


def format_tour(length: int | float, tour: Iterable[int]) -> str:
    """Return the text of a .tour file, for cities numbered from 0."""
    cities = [str(city + 1) for city in tour]
    header = [f"COMMENT : length {length}", "TYPE : TOUR", f"DIMENSION : {len(cities)}", "TOUR_SECTION"]
    return "\n".join([*header, *cities, "-1", "EOF", ""])


class _Keywords:
    """The keywords of a TSPLIB file, each with its line and all the text up to the next keyword."""

    def __init__(self, text: str, path: str | PathLike[str]) -> None:
        self.path = path
        self.lines: dict[str, int] = {}
        self.texts: dict[str, str] = {}
        before, *parts = _KEYWORD.split(text)
        if re.sub("#.*", "", before).strip() or not parts:
            raise InputError(f"{shown(path)}: a TSPLIB file must begin with a keyword such as NAME or TYPE")
        line = 1 + before.count("\n")
        for word, rest in zip(parts[::2], parts[1::2], strict=True):
            key = word.upper()
            if key == "EOF":
                break
            self.lines[key] = line
            if key not in f"{_FIELDS} {_SECTIONS}".split():
                if "TYPE" in self:  # a problem of another type is the better explanation
                    self.choice("TYPE", ["TSP", "TOUR"])
                raise self.error(key, f"{word!r:.40} is neither a number nor a keyword that manychain reads")
            if key in self and key != "COMMENT":
                raise self.error(key, f"{key} is given twice")
            self.texts[key] = rest
            line += rest.count("\n")

    def __contains__(self, key: str) -> bool:
        return key in self.texts

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{shown(self.path)}, line {self.lines[key]}: {cause}")

    def text(self, key: str) -> str:
        if key not in self:
            raise InputError(f"{shown(self.path)}: {key} is missing")
        return self.texts[key]

    def choice(self, key: str, choices: list[str]) -> str:
        word = next(iter(self.text(key).upper().split()), "")  # a remark may follow
        if word not in choices:
            raise self.error(key, f"{key} is {word!r:.40}, but manychain reads only {', '.join(choices)}")
        return word

    def dimension(self) -> int:
        text = self.text("DIMENSION").strip()
        if not re.fullmatch("[0-9]{1,9}", text) or not 1 <= int(text) <= MAX_SIZE:
            raise self.error("DIMENSION", f"DIMENSION must be from 1 to {MAX_SIZE}, but is {text!r:.40}")
        return int(text)

    def numbers(self, key: str, count: int | None = None) -> NumberText:
        if not self.text(key).strip():
            raise self.error(key, f"{key} is empty")
        # The leading newlines keep the file's line numbers in errors.
        numbers = NumberText("\n" * (self.lines[key] - 1) + self.text(key), self.path)
        if count is not None and len(numbers) != count:
            raise numbers.error(
                min(count, len(numbers) - 1),
                f"with DIMENSION {self.dimension()}, {key} needs {count} numbers, but has {len(numbers)}",
            )
        return numbers


def _listed_distances(file: _Keywords, n: int) -> np.ndarray:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *TRIANGLES])
    count = n * n if layout == "FULL_MATRIX" else n * (n - 1) // 2 + n * ("DIAG" in layout)
    numbers = file.numbers("EDGE_WEIGHT_SECTION", count)
    if len(broken := np.flatnonzero(numbers.values % 1)):
        raise numbers.error(int(broken[0]), f"the distance {numbers[int(broken[0])]} is not a whole number")
    if layout == "FULL_MATRIX":
        return numbers.values.reshape(n, n)
    return from_triangle(numbers.values, n, layout)


def _coordinates(file: _Keywords, n: int) -> np.ndarray:
    numbers = file.numbers("NODE_COORD_SECTION", 3 * n)
    if len(far := np.flatnonzero(abs(numbers.values) > _FARTHEST)):
        raise numbers.error(int(far[0]), f"coordinates must lie within ±{_FARTHEST:g}")
    points = np.zeros((n, 2))
    points[_cities(numbers, range(0, 3 * n, 3))] = numbers.values.reshape(n, 3)[:, 1:]
    return points


def _cities(numbers: NumberText, indices: range) -> list[int]:
    """Return the cities at these indices, numbered from 0. Each city must stand there once."""
    cities: dict[int, None] = {}  # a set that keeps its order
    for index in indices:
        city = numbers[index]
        if not isinstance(city, int) or not 1 <= city <= len(indices):
            raise numbers.error(index, f"{city!s:.30} is not a city from 1 to {len(indices)}")
        if city - 1 in cities:
            raise numbers.error(index, f"city {city} is listed twice")
        cities[city - 1] = None
    return list(cities)

"""Knowles and Corne's multi-objective instances, and their .PO files of exact fronts."""

import re
from os import PathLike
from pathlib import Path

from manychain.instances.formats.number_text import NumberText
from manychain.instances.locating import locate
from manychain.instances.text import read_text, shown
from manychain.problems.errors import InputError
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.multi_qap import MultiQAP

_HEADER = re.compile(r"^[^#\n]*?\bfacilities\s*[:=].*", re.IGNORECASE | re.MULTILINE)


def load_mqap(source: str | PathLike[str]) -> MultiQAP:
    """Return the problem at a path or of a known name. Its file has a header, distances, and then flows."""
    path = locate(source, (".dat",))
    text = read_text(path)
    header = _HEADER.search(text)
    if header is None:
        raise InputError(
            f"{shown(path)}: a multi-objective instance begins with a line such as "
            "'facilities = 10 objectives = 2', and this file has none; the distances follow it, and then each "
            "matrix of flows"
        )
    lines_above = text.count("\n", 0, header.start())
    place = f"{shown(path)}, line {lines_above + 1}"
    n, count = (_stated(key, header[0], place) for key in ("facilities", "objectives"))
    numbers = NumberText("\n" * lines_above + text[header.end() :], path)  # keeps the line numbers
    _require_matrices(numbers, n, count)
    distance, *flows = numbers.values.reshape(count + 1, n, n)
    try:
        return MultiQAP(flows, distance, name=path.stem)
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None


def load_front(source: str | PathLike[str], problem: MultiQAP) -> dict[tuple[int | float, ...], list[int]]:
    """Return the solutions in a .PO file by their costs. Each row has the places, from 1, then the costs."""
    path: Path = locate(source, (".PO",))
    numbers = NumberText(read_text(path), path)
    n, width = problem.n_items, problem.n_items + len(problem.objectives)
    _require_rows(numbers, width, f"{n} places and {width - n} costs")
    front = {}
    for first in range(0, len(numbers), width):
        row = [numbers[first + column] for column in range(width)]
        if sorted(row[:n]) != list(range(1, n + 1)):
            raise numbers.error(first, f"the row must begin with the numbers 1 to {n}, each once")
        places, stated = [int(place) - 1 for place in row[:n]], tuple(row[n:])
        if (costs := problem.costs([places])[0]) != stated:
            raise numbers.error(first, f"the row states the costs {stated}, but its permutation has {costs}")
        front[stated] = places
    return front


def _stated(key: str, header: str, place: str) -> int:
    found = re.search(rf"\b{key}\s*[:=]\s*(\S*)", header, re.IGNORECASE)
    if found is None:
        raise InputError(f"{place}: the header must state the number of {key}, as in '{key} = 2'")
    word = found[1].rstrip(",;")
    if not re.fullmatch(r"[0-9]{1,9}", word) or not 1 <= int(word) <= MAX_SIZE:
        raise InputError(f"{place}: {key} must be a whole number from 1 to {MAX_SIZE}, not {word!r:.30}")
    return int(word)


def _require_matrices(numbers: NumberText, n: int, count: int) -> None:
    needed, lengths = (count + 1) * n * n, [*_line_lengths(numbers).values()]
    # Rows are checked one by one, unless they wrap or share lines.
    if 2 * lengths.count(n) > len(lengths) and not any(length > n and length % n == 0 for length in lengths):
        _require_rows(numbers, n, f"the header states {n} facilities")
    if len(numbers) != needed:
        cause = "the file ends too soon" if len(numbers) < needed else "numbers are left over"
        raise numbers.error(
            min(len(numbers) - 1, needed),
            f"{cause}: the header's {n} facilities and {count} objectives need a distance matrix and "
            f"{count} flow matrices, {needed} numbers in all, but there are {len(numbers)}",
        )


def _require_rows(numbers: NumberText, width: int, reason: str) -> None:
    for line, length in _line_lengths(numbers).items():
        if length != width:
            raise InputError(
                f"{shown(numbers.path)}, line {line}: the row has {length} numbers, but needs {width} ({reason})"
            )


def _line_lengths(numbers: NumberText) -> dict[int, int]:
    lines = enumerate(numbers.text.split("\n"), 1)
    return {number: len(line.split()) for number, line in lines if line.strip()}

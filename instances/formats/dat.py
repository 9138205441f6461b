"""QAPLIB's .dat format: n, the flow matrix, the distance matrix, and the extras that other sets add."""

import re
from pathlib import Path

from manychain.instances.formats.number_text import NumberText
from manychain.instances.text import shown
from manychain.problems.errors import InputError, warn
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.qap import QAP

_LONGEST_HEADER = 3  # n, then perhaps an optimum and a bound
SINGLE_ROW = (
    "this seems to hold n, the lengths of n machines, and their flows. Items of unequal length in a row are "
    "no QAP; in a clone of manychain, `python -m examples.single_row FILE` solves such a file"
)


def parse_dat(text: str, path: Path) -> QAP:
    """Return the problem in a .dat file. Memory grows with the file's size, whatever its header claims."""
    try:
        return _parsed(NumberText(text, path), path)
    except InputError as error:
        if _is_single_row(text):
            raise InputError(f"{shown(path)}: {SINGLE_ROW}") from None
        if re.search(r"\bfacilities\s*[:=]", text[:4096], re.IGNORECASE):
            raise InputError(
                f"{shown(path)}: this instance has several objectives; give it to pareto"
            ) from None
        # A count and then a word on a line of its own suggest a benchmark of unequal areas.
        if re.match(r"\s*\d+\s*\n\s*[a-z]+\s*\n", text, re.IGNORECASE):
            raise InputError(
                f"{error}. An INSTANCE holds n and two matrices; rooms of unequal area go in --flow and --areas"
            ) from None
        raise


def _is_single_row(text: str) -> bool:
    """Return whether the text is a single-row layout: n, n lengths, and a matrix with a zero diagonal."""
    words = re.findall(r"[^\s,;]+", re.sub("#.*", "", text)) if len(text) < 2**24 else []
    try:
        n, *numbers = map(float, words)
    except ValueError:
        return False
    if not 1 < n <= MAX_SIZE or len(numbers) != n + n * n:
        return False
    return min(numbers[: int(n)]) > 0 and not any(numbers[int(n) :: int(n) + 1])


def _parsed(numbers: NumberText, path: Path) -> QAP:
    n = numbers[0]
    if not isinstance(n, int) or not 1 <= n <= MAX_SIZE:
        raise numbers.error(0, f"the first number must be the size n, from 1 to {MAX_SIZE}, but is {n!s:.30}")
    start = _header_length(numbers)
    count = _matrix_count(numbers, start, n)
    flow, distance, *linear = numbers.values[start : start + count * n * n].reshape(count, n, n)
    if linear:
        warn(f"{shown(path)}: took its three matrices for flows, distances and linear costs, in this order")
    try:
        return QAP(flow, distance, linear[0] if linear else None, name=path.stem)
    except InputError as error:
        raise InputError(f"{shown(path)}: {error}") from None


def _header_length(numbers: NumberText) -> int:
    """Return the header's length from the first line alone, since the total count misleads in a cut file."""
    first_line = numbers.line_of(0)
    for index in range(1, min(len(numbers), _LONGEST_HEADER + 1)):
        if numbers.line_of(index) != first_line:
            return index
    return 1  # the matrices begin on the first line


def _matrix_count(numbers: NumberText, start: int, n: int) -> int:
    """Return 2, or 3 if linear costs follow. Refuse a count of numbers that fits neither."""
    held = len(numbers) - start
    if held < 2 * n * n:
        advice = "; a single matrix is given as --flow or --distance" if held == n * n else ""
        raise numbers.error(
            len(numbers) - 1,
            f"the file ends too soon: n = {n} needs {2 * n * n} numbers after the header, but has {held}{advice}",
        )
    if n == 1 and held == 3 and numbers[start + 2] == numbers[start] * numbers[start + 1] != 0:
        raise numbers.error(
            start + 2, "the last number may be a linear cost or the optimum; remove it, or add the optimum"
        )
    count = 3 if held >= 3 * n * n else 2
    left_over = held - count * n * n
    if left_over > 1 or (left_over == 1 and not _ends_with_optimum(numbers, n)):
        raise numbers.error(
            start + count * n * n,
            f"{left_over} {'number is' if left_over == 1 else 'numbers are'} left over after "
            f"{count} matrices of {n} x {n}; check n and the length of each row",
        )
    return count


def _ends_with_optimum(numbers: NumberText, n: int) -> bool:
    """Return whether the last number stands apart, as it would not if a stray number had shifted the rows."""
    last = len(numbers) - 1
    lines_apart = numbers.line_of(last) - numbers.line_of(last - 1)
    last_row_starts_a_line = numbers.line_of(last - n) > numbers.line_of(last - n - 1)
    return lines_apart > 1 or (lines_apart == 1 and last_row_starts_a_line)

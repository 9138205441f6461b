"""Check users' numbers, and hold them as matrices of one of three types: int64, Python's integers or float64."""

import operator
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import Any

import numpy as np

from manychain.problems.errors import InputError, warn
from manychain.problems.frames import squared

# No dense matrix may have more rows or columns than this.
MAX_SIZE = 8192
INT64_MAX = 2**63 - 1
# A block of rows has about this many entries, so that it fits into the cache.
BLOCK_ENTRIES = 2**15


def as_matrix(values: Any, name: str, most: int = MAX_SIZE) -> np.ndarray:
    """Return a checked, read-only copy of `values`, with whole numbers as integers of any size.

    Raise InputError if a side exceeds `most`. `name` is what messages call the matrix.
    """
    _require_room(values, name, most)
    if hasattr(values, "toarray"):  # SciPy's sparse matrices
        values = values.toarray()
    try:
        matrix = np.array(values)
    except ValueError:
        raise InputError(f"the rows of {name} differ in length") from None
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {matrix.shape}")
    _require_room(matrix, name, most)
    if matrix.dtype.kind == "f" and isinstance(values, list | tuple) and largest(matrix) >= 2**53:
        matrix = np.array(values, dtype=object)  # NumPy rounds a list that mixes huge and negative integers
    matrix = np.ascontiguousarray(narrowed(matrix, lambda index: f"{name}{list(index)}"))
    matrix.flags.writeable = False
    return matrix


def as_square(values: Any, name: str) -> np.ndarray:
    """Return `as_matrix` of a table that must be square and not empty. A frame's columns are matched by label."""
    _require_room(values, name)
    matrix = as_matrix(squared(values, name), name)
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(f"{name} must be square, but has {rows} rows and {columns} columns")
    if rows == 0:
        raise InputError(f"{name} is empty")
    return matrix


def notice_same_table(flow: np.ndarray, distance: np.ndarray) -> None:
    """Warn if flow and distance are the same asymmetric table.

    Some collections keep distances in one triangle of a table, and flows in the other.
    """
    if np.array_equal(flow[0], distance[0]) and np.array_equal(flow, distance) and (flow != flow.T).any():
        warn(
            "flow and distance are the same table, which is not symmetric; if one triangle holds flows and "
            "the other distances, split it into two tables"
        )


def largest(matrix: np.ndarray) -> Any:
    """Return the largest absolute entry as a Python number, or 0 for an empty array."""
    if matrix.size == 0:
        return 0
    low, high = np.array([matrix.min(), matrix.max()], dtype=matrix.dtype).tolist()
    return max(-low, high)


def blocks(matrix: np.ndarray) -> Iterator[np.ndarray]:
    """Yield views of a few rows at a time, so that temporary arrays made from them stay in the cache."""
    rows = max(1, BLOCK_ENTRIES * len(matrix) // max(1, matrix.size))
    return (matrix[start : start + rows] for start in range(0, len(matrix), rows))


def by_blocks(function: Callable[[np.ndarray], np.ndarray], matrix: np.ndarray) -> np.ndarray:
    """Apply an elementwise function to a matrix, block by block, and return the result as int64."""
    result = np.empty(matrix.shape, np.int64)
    for given, made in zip(blocks(matrix), blocks(result), strict=True):
        made[...] = function(given)
    return result


def is_whole(matrix: np.ndarray) -> bool:
    """Return whether an array's type holds integers."""
    return matrix.dtype.kind != "f"


def row_costs(flow: np.ndarray, distance: np.ndarray) -> list[Any]:
    """Return the sum of flow × distance for each row. It is exact for integers of any size."""
    if not (is_whole(flow) and is_whole(distance)):
        return (flow.astype(float) * distance.astype(float)).sum(axis=1, dtype=np.longdouble).tolist()
    if flow.shape[1] * max(1, largest(flow)) * max(1, largest(distance)) <= INT64_MAX:
        return np.einsum("ij,ij->i", flow, distance).tolist()
    return [a.astype(object) @ b.astype(object) for a, b in zip(flow, distance, strict=True)]


def added(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return a + b without overflow. It is exact for integers of any size."""
    if not (is_whole(a) and is_whole(b)):
        return a.astype(float) + b.astype(float)
    kind = np.int64 if largest(a) + largest(b) <= INT64_MAX else object
    return a.astype(kind) + b.astype(kind)


def _require_room(values: Any, name: str, most: int = MAX_SIZE) -> None:
    """Raise InputError if a side exceeds `most`. This needs no copy of `values`."""
    shape = getattr(values, "shape", ())
    if isinstance(values, list | tuple) and values:
        shape = (len(values), operator.length_hint(values[0]))
    if max(shape, default=0) > most:
        raise InputError(f"{name} has shape {shape}, and the limit is {most} a side")


def narrowed(matrix: np.ndarray, name: Callable[[tuple[int, ...]], str]) -> np.ndarray:
    """Return an array of any shape as int64, Python's integers or float64; whole floats up to 2⁵³ become int64.

    Raise InputError for an entry that is not a finite number. `name(index)` is what the message calls that entry.
    """
    kind = matrix.dtype.kind
    if kind == "O" and all(isinstance(entry, Integral) for entry in matrix.flat):
        matrix, kind = np.frompyfunc(int, 1, 1)(matrix), "i"
    if kind == "b":
        return matrix.astype(np.int64)
    if kind in "iu":
        return matrix.astype(np.int64 if largest(matrix) <= INT64_MAX else object, copy=False)
    if kind != "f":
        _require_numbers(matrix, name)
    matrix = matrix.astype(np.float64, copy=False)
    if not np.isfinite(matrix).all():
        index = tuple(np.argwhere(~np.isfinite(matrix))[0].tolist())
        raise InputError(f"{name(index)} is {matrix[index]}; entries must be finite numbers")
    if largest(matrix) <= 2**53 and all((part == np.rint(part)).all() for part in blocks(matrix)):
        return matrix.astype(np.int64)
    return matrix


def _require_numbers(matrix: np.ndarray, name: Callable[[tuple[int, ...]], str]) -> None:
    for index, entry in np.ndenumerate(matrix.astype(object)):
        try:
            if isinstance(entry, str | bytes):
                raise TypeError
            float(entry)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"{name(index)} is {entry!r:.40}, not a real number") from None

"""The fifteen QAPLIB instances that follow from a formula, and so need no file."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from manychain.problems.qap import QAP


def _uniform(n: int) -> QAP:
    """Return Taillard's tai*a: two symmetric matrices of uniform entries from 0 to 99."""
    entries = _uniform_entries()
    first, second = _symmetric(n, entries), _symmetric(n, entries)
    flow, distance = (first, second) if n in (50, 100) else (second, first)  # as QAPLIB's files order them
    return QAP(flow, distance, name=f"tai{n}a")


def _uniform_entries() -> Iterator[int]:
    """Yield entries from Park and Miller's minimal standard generator, with Taillard's seed."""
    modulus, state = 2**31 - 1, 123456789
    while True:
        state = 16807 * state % modulus
        yield 100 * state // modulus


def _symmetric(n: int, entries: Iterator[int]) -> np.ndarray:
    upper = np.zeros((n, n), np.int64)
    upper[np.triu_indices(n, 1)] = list(islice(entries, n * (n - 1) // 2))
    return upper + upper.T


def _grey_pattern(side: int, black_cells: int) -> QAP:
    """Return Taillard's tai*c: black cells on a torus repel by the inverse square of their distance."""
    n = side * side
    flow = np.zeros((n, n), np.int64)
    flow[:black_cells, :black_cells] = 1
    squared_distance = np.zeros((n, n))
    for coordinate in np.divmod(np.arange(n), side):
        apart = abs(coordinate[:, None] - coordinate)
        squared_distance += np.minimum(apart, side - apart) ** 2
    np.fill_diagonal(squared_distance, np.inf)
    return QAP(flow, np.rint(100_000 / squared_distance), name=f"tai{n}c")


BUILT_IN: dict[str, Callable[[], QAP]] = {
    **{f"tai{n}a": partial(_uniform, n) for n in (10, 12, 15, 17, 20, 25, 30, 35, 40, 50, 60, 80, 100)},
    "tai64c": partial(_grey_pattern, side=8, black_cells=13),
    "tai256c": partial(_grey_pattern, side=16, black_cells=92),
}

"""A hash of a problem, by which a checkpoint of another problem is refused."""

import hashlib
from typing import Any

import numpy as np

from manychain.problems.graphs.graph import Graph
from manychain.problems.graphs.places import Places, Points
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.terms import BLOCK_ROWS


def fingerprint(problem: Any) -> str:
    """Return the SHA-256 of the numbers that make the problem."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, tuple):
            for each in part:
                add(each)
        elif isinstance(part, Graph) and part.size > MAX_SIZE:
            add((part.size, part.sources, part.targets, part.weights))
        elif isinstance(part, Graph) and part.weights.dtype == object:
            add(part.rows(0, part.size))
        elif isinstance(part, Graph | Points) and part.size <= MAX_SIZE:
            # Hash it as its dense matrix, so that a checkpoint resumes whichever way the problem is given.
            digest.update(repr((part.size, part.size)).encode())
            for start in range(0, part.size, BLOCK_ROWS):
                digest.update(_little_endian(part.rows(start, start + BLOCK_ROWS)))
        elif isinstance(part, Places):
            add((part.metric, part.xy) if isinstance(part, Points) else repr(part))
        elif isinstance(part, np.ndarray) and part.dtype != object:
            digest.update(repr(part.shape).encode())
            digest.update(_little_endian(part))
        else:
            digest.update(str(part.tolist() if isinstance(part, np.ndarray) else part).encode())

    add(problem.fingerprint_parts())
    return digest.hexdigest()


def _little_endian(array: np.ndarray) -> memoryview:
    return np.ascontiguousarray(array, array.dtype.newbyteorder("<")).data

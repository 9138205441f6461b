"""Graphs as compressed sparse rows, which is how kernels read them."""

from typing import NamedTuple

import numpy as np


class Adjacency(NamedTuple):
    """Compressed rows: node i has the edges starts[i] to starts[i + 1] − 1, in the order of their targets."""

    starts: np.ndarray  # int64
    targets: np.ndarray  # int32
    weights: np.ndarray  # int64

    @property
    def size(self) -> int:
        return len(self.starts) - 1

    @property
    def sources(self) -> np.ndarray:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.starts))


def adjacency(size: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Adjacency:
    """Return compressed rows for edges in any order. Repeats are summed; loops and weights of 0 are left out."""
    return entries((size, size), sources, targets, np.where(sources != targets, weights, 0))


def entries(shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, weights: np.ndarray) -> Adjacency:
    """Return compressed rows for the entries of a matrix of any shape. Repeats are summed, and zeros left out."""
    height, width = shape
    # An entry's key is its position in the dense matrix. `firsts` marks where each run of equal keys begins.
    keys = rows.astype(np.int64) * width + columns
    order = np.argsort(keys)
    keys = keys[order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    sums = np.add.reduceat(weights[order].astype(np.int64), firsts) if len(keys) else keys
    keys, sums = keys[firsts][sums != 0], sums[sums != 0]
    return Adjacency(
        np.searchsorted(keys, np.arange(height + 1) * width), (keys % width).astype(np.int32), sums
    )


def both_ways(
    size: int, sources: np.ndarray, targets: np.ndarray, weights: np.ndarray
) -> tuple[Adjacency, np.ndarray]:
    """Return compressed rows that list each joined pair from both ends, and the reverse weight of each entry.

    The rows hold the outgoing weights, which are 0 where an edge only comes in. Loops are left out. The given
    edges must be distinct, and sorted by source and target.
    """
    pairs = np.concatenate([sources, targets]), np.concatenate([targets, sources])
    union = adjacency(size, *pairs, np.ones(2 * len(sources), np.int8))
    # The extra key −1 is read by a search that runs off the end, and matches nothing.
    keys, weights = np.append(sources.astype(np.int64) * size + targets, -1), np.append(weights, 0)

    def weight(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        wanted = first.astype(np.int64) * size + second
        found = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[found] == wanted, weights[found], 0)

    return union._replace(weights=weight(union.sources, union.targets)), weight(union.targets, union.sources)

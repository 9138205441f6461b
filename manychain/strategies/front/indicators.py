"""Dominance, and the distance between fronts. All objectives are minimised."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from manychain.strategies.front.archive import FrontPoints, front_of


def non_dominated(costs: Sequence[Sequence[Any]]) -> list[int]:
    """Return the indices of the points that no other dominates, in order of their costs.

    Of equal points, only the first is listed. Only the order of each objective's values counts, so they may be
    floats or integers of any size.

    >>> non_dominated([(3, 1), (2, 2), (3, 3), (2, 2)])
    [1, 0]
    """
    if len(costs) == 0:
        return []
    ranks = np.stack([_ranks(column) for column in zip(*costs, strict=True)], axis=1)
    return (
        front_of([FrontPoints(ranks, np.arange(len(costs), dtype=np.int32)[:, None])]).states[:, 0].tolist()
    )


def additive_epsilon(front: Any, reference: Any, ranges: Any = 1) -> float:
    """Return the least ε such that `front`, lowered by ε·ranges, weakly dominates every point of `reference`.

    >>> additive_epsilon([(1, 4), (4, 1)], [(1, 4), (2, 2), (4, 1)], ranges=4)
    0.5
    """
    points, units = np.asarray(front, float), np.where(np.equal(ranges, 0), 1, ranges)
    return max(float(((points - goal) / units).max(axis=1).min()) for goal in np.asarray(reference, float))


def _ranks(values: Sequence[Any]) -> np.ndarray:
    rank = {value: index for index, value in enumerate(sorted(set(values)))}
    return np.array([rank[value] for value in values], np.int64)

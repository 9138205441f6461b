"""Places whose distances follow from a rule, and so need no matrix."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from manychain.problems.checks import one_of, whole_number
from manychain.problems.errors import InputError
from manychain.problems.graphs.graph import require_room
from manychain.problems.matrices import is_whole, largest, narrowed

METRICS = ("euclidean", "manhattan")


class Places:
    size: int
    is_whole: bool  # whether every distance is an integer
    largest: int | float  # no distance is greater in size

    def between(self, a: Any, b: Any) -> np.ndarray:
        """The distances from the places `a` to the places `b`, which broadcast."""
        raise NotImplementedError

    def rows(self, start: int, stop: int) -> np.ndarray:
        """These rows of the dense matrix."""
        everywhere = np.arange(self.size)
        return self.between(everywhere[start:stop, None], everywhere)


class Grid(Places):
    """A line, a mesh or, with `wrap`, a torus. Places are numbered in C order, and distances are Manhattan.

    >>> int(Grid(3, 4).between(0, 11)), int(Grid(3, 4, wrap=True).between(0, 11))
    (5, 2)
    """

    def __init__(self, *dims: int, wrap: bool = False) -> None:
        self.dims, self.wrap = _counts(dims, "the grid", "side"), bool(wrap)
        self.size, self.is_whole = math.prod(self.dims), True
        self.largest = sum(side // 2 if wrap else side - 1 for side in self.dims)

    def __repr__(self) -> str:
        return f"Grid({', '.join(map(str, self.dims))}{', wrap=True' * self.wrap})"

    def between(self, a: Any, b: Any) -> np.ndarray:
        a, b = np.asarray(a, np.int64), np.asarray(b, np.int64)
        total = np.zeros(np.broadcast_shapes(a.shape, b.shape), np.int64)
        for side in reversed(self.dims):
            (a, here), (b, there) = np.divmod(a, side), np.divmod(b, side)
            gap = abs(here - there)
            total += np.minimum(gap, side - gap) if self.wrap else gap
        return total


class Hierarchy(Places):
    """Nested groups, innermost first. Two places are as far apart as the smallest group that holds both says.

    >>> Hierarchy([4, 16], [1, 10]).between(0, [0, 3, 4]).tolist()
    [0, 1, 10]
    """

    def __init__(self, sizes: Iterable[int], distances: Iterable[float]) -> None:
        if not isinstance(sizes, Iterable) or not isinstance(distances, Iterable):
            raise InputError("a hierarchy takes two lists, such as Hierarchy([4, 16], [1, 10])")
        self.sizes = _counts(tuple(sizes), "the hierarchy", "level")
        given = np.fromiter(distances, object)
        if len(given) != len(self.sizes):
            raise InputError(f"the hierarchy has {len(self.sizes)} levels, but {len(given)} distances")
        numbers = narrowed(given, lambda index: f"the hierarchy's distances{list(index)}")
        self.distances: tuple[int | float, ...] = tuple(numbers.tolist())
        self.size, self.is_whole, self.largest = math.prod(self.sizes), is_whole(numbers), largest(numbers)
        self._by_level = np.concatenate([np.zeros(1, numbers.dtype), numbers])

    def __repr__(self) -> str:
        return f"Hierarchy({list(self.sizes)}, {list(self.distances)})"

    def between(self, a: Any, b: Any) -> np.ndarray:
        a, b = np.asarray(a, np.int64), np.asarray(b, np.int64)
        level = np.zeros(np.broadcast_shapes(a.shape, b.shape), np.int64)
        for size in self.sizes:
            level += a != b
            a, b = a // size, b // size
        return self._by_level[level]


class Points(Places):
    """Places with two or three coordinates each. `metric` is "euclidean" or "manhattan".

    >>> float(Points([[0, 0], [3, 4]]).between(0, 1))
    5.0
    """

    def __init__(self, xy: Any, metric: str = "euclidean") -> None:
        one_of(metric, "metric", METRICS)
        try:
            given = np.array(xy)
        except ValueError:
            raise InputError("the points differ in their number of coordinates") from None
        if given.ndim != 2 or given.shape[1] not in (2, 3):
            raise InputError(f"points need a row of 2 or 3 coordinates each, but have shape {given.shape}")
        require_room(len(given), "the list of points", "places")
        self.xy = np.ascontiguousarray(narrowed(given, lambda index: f"xy{list(index)}"))
        if largest(self.xy) >= 2**51:
            raise InputError("coordinates must stay below 2^51; use larger units")
        self.xy.flags.writeable = False
        self.metric, self.size = metric, len(given)
        self.is_whole = metric == "manhattan" and is_whole(self.xy)
        self.largest = np.ptp(self.xy, axis=0).sum().item()

    def __repr__(self) -> str:
        return f"<Points, {self.size} {self.metric}>"

    def between(self, a: Any, b: Any) -> np.ndarray:
        gaps = (axis[a] - axis[b] for axis in self.xy.T)
        if self.metric == "manhattan":
            return np.asarray(sum(map(abs, gaps)))
        # Unlike hypot, these operations round alike on every platform.
        return np.sqrt(sum(np.square(gap.astype(float)) for gap in gaps))


def _counts(given: tuple[Any, ...], name: str, part: str) -> tuple[int, ...]:
    if not given:
        raise InputError(f"{name} needs at least one {part}")
    counts = tuple(whole_number(count, f"a {part} of {name}", 1, 2**63) for count in given)
    require_room(math.prod(counts), name, "places")
    return counts

"""Places whose distances follow from a formula, and so need no matrix."""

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
    """The base class of `size` places, numbered from 0, that answer for the distances between them."""

    size: int
    is_whole: bool  # whether every distance is an integer
    largest: int | float  # an upper bound on the absolute value of any distance

    def between(self, a: Any, b: Any) -> np.ndarray:
        """Return the distances from the places `a` to the places `b`: indices, or arrays that broadcast."""
        raise NotImplementedError

    def rows(self, start: int, stop: int) -> np.ndarray:
        """Return the rows from `start` up to `stop` of the dense matrix of distances."""
        everywhere = np.arange(self.size)
        return self.between(everywhere[start:stop, None], everywhere)


class Grid(Places):
    """Places on a line, a mesh or a torus, at Manhattan distances. Give it to a `QAP` as `distance`.

    Places are numbered in C order: the last dimension changes fastest. There may be 2²⁰ of them.

    Args:
        *dims: The number of places along each dimension, such as 8, 8 for a square mesh.
        wrap: Whether each dimension wraps round at its ends, which makes a ring or a torus.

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
    """Places in nested groups, such as cores in processors in racks. Give it to a `QAP` as `distance`.

    The smallest group that holds two different places decides their distance. Each group is a range of
    consecutive places, and there may be 2²⁰ places in all.

    Args:
        sizes: How many members a group has at each level, innermost first. [4, 16] means 16 groups of 4 places.
        distances: For each level, the distance between two places that first share a group at that level.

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
    """Places at given coordinates, in a plane or in space. Give it to a `QAP` as `distance`.

    Args:
        xy: A row of two or three coordinates for each place. There may be 2²⁰ rows.
        metric: How distances are measured: "euclidean" or "manhattan".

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
    """Return the sides of a grid or the sizes of a hierarchy's levels, checked.

    Their product counts the places.
    """
    if not given:
        raise InputError(f"{name} needs at least one {part}")
    counts = tuple(whole_number(count, f"a {part} of {name}", 1, 2**63) for count in given)
    require_room(math.prod(counts), name, "places")
    return counts

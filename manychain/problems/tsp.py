"""The symmetric travelling salesman problem with 2-opt moves, as a model.

`start`, `cost`, `prepare`, `propose`, `delta` and `apply` are the model's functions, which numba compiles. A
*place* is a position in the tour, and the scratch `place_of` holds each city's place. tests/problems/test_tsp.py
checks them against brute force, and `manychain verify` compares a back end with the reference on a tour.
"""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from manychain.problems.checks import whole_number
from manychain.problems.errors import InputError
from manychain.problems.legend import Legend
from manychain.problems.matrices import as_matrix, is_whole, largest
from manychain.problems.model import Model

# No tour may be longer than this, so that costs and deltas fit 64 bits.
LONGEST_TOUR = 2**60
Move = tuple[int, int]  # the places in the tour after which an edge is cut, the earlier first


class Cities(NamedTuple):
    """The data that all chains of a TSP share."""

    distance: np.ndarray
    near: np.ndarray  # for each city, a row of the other cities that are nearest to it
    nearest: int  # how many of those the moves favour; 0 for none


class TSP(Model):
    """A travelling salesman problem: visit every city once and return, by the shortest (or longest) tour.

    A solution lists the cities, numbered from 0, in the order of the tour. A move reverses a stretch of the tour.

    Args:
        distance: A symmetric matrix of integers, with a row for each city. Its diagonal is ignored.
        maximize: Whether to seek the longest tour.
        nearest: How many of a city's nearest others the moves favour. A move joins a city to one of those or,
            once in `nearest` + 1 times, to any. With 0, and always when maximising, all moves are equally likely.
        name: A title for summaries and plots.

    >>> TSP([[0, 1, 5, 2], [1, 0, 3, 9], [5, 3, 0, 4], [2, 9, 4, 0]]).cost([0, 1, 2, 3])
    10
    """

    is_built_in: ClassVar[bool] = True
    unfit_formats: ClassVar = {
        ".csv": "a .csv holds items and their places; save a tour as .tour, .sln or .json"
    }

    def __init__(
        self, distance: Any, maximize: bool = False, *, nearest: int = 7, name: str | None = None
    ) -> None:
        distance = _checked_distance(distance)
        n = self.n_items = self.n_places = len(distance)
        nearest = min(whole_number(nearest, "nearest", 0), 0 if maximize else n - 1)
        super().__init__(
            n,
            start=start,
            cost=cost,
            propose=propose,
            delta=delta,
            apply=apply,
            data=Cities(distance, _nearest_others(distance, max(1, nearest)), nearest),
            moves=2 * n * (nearest + 1) if nearest else max(1, n * (n - 1) // 2),
            scratch=n,
            prepare=prepare,
            maximize=maximize,
            name=name,
        )
        self.distance = distance
        if n <= 3:  # there is only one tour
            self.moves = 0

    def cost(self, solution: Any) -> int:
        """Return the length of a tour, including the way back to its first city. O(n)."""
        tour = self.checked_permutation(solution)
        return int(self.distance[tour, np.roll(tour, 1)].sum())

    def checked_permutation(self, solution: Any) -> np.ndarray:
        """Return a tour as an array. Raise InputError unless it visits each city once."""
        tour = super().checked_permutation(solution)
        if len(missed := np.setdiff1d(np.arange(self.size), tour)):
            raise InputError(f"the tour leaves out city {missed[0]}; cities run from 0 to {self.size - 1}")
        return tour

    def plain_solution(self) -> list[int]:
        return list(range(self.size))

    def legend(self) -> Legend:
        return replace(super().legend(), is_tour=True)

    def facts(self) -> list[str]:
        return [f"{self.size} {'city' if self.size == 1 else 'cities'}"]


def start(cities: Cities, tour: Any, random: Any) -> None:
    for place in range(len(tour)):
        tour[place] = place
    random.shuffle(tour)


def cost(cities: Cities, tour: Any) -> int:
    length = 0
    for place in range(len(tour)):
        length += cities.distance[tour[place - 1], tour[place]]
    return length


def prepare(cities: Cities, tour: Any, place_of: Any) -> None:
    for place in range(len(tour)):
        place_of[tour[place]] = place


def propose(cities: Cities, tour: Any, random: Any, place_of: Any) -> Move:
    """Return a 2-opt move that joins a random city to one of its nearest others or, at times, any 2-opt move."""
    n = len(tour)
    choice = random.below(2 * n * (cities.nearest + 1))  # one draw, since draws are most of a step's time
    # The draw holds a place, a rank among that city's nearest others, and in its lowest bit a direction.
    rank, place = divmod(choice >> 1, n)
    if rank == cities.nearest:
        first, second = random.pair(n)
    else:  # cut after both cities, or before both
        back = choice & 1
        first, second = place - back, place_of[cities.near[tour[place], rank]] - back
        first, second = n - 1 if first < 0 else first, n - 1 if second < 0 else second
    return min(first, second), max(first, second)


def delta(cities: Cities, tour: Any, move: Move, place_of: Any) -> int:
    first, second = move
    # The edges a–b and c–d become a–c and b–d. The negative index of d wraps round the end of the tour.
    a, b, c, d = tour[first], tour[first + 1], tour[second], tour[second + 1 - len(tour)]
    return cities.distance[a, c] + cities.distance[b, d] - cities.distance[a, b] - cities.distance[c, d]


def apply(cities: Cities, tour: Any, move: Move, place_of: Any) -> None:
    """Reverse the shorter of the two stretches between the cuts. Negative places count from the end."""
    n, (first, second) = len(tour), move
    left, right = (first + 1, second) if 2 * (second - first) <= n else (second + 1 - n, first)
    while left < right:
        tour[left], tour[right] = tour[right], tour[left]
        place_of[tour[left]] = left + n if left < 0 else left
        place_of[tour[right]] = right + n if right < 0 else right
        left, right = left + 1, right - 1


def _checked_distance(values: Any) -> np.ndarray:
    """Return the distances as a symmetric int64 matrix with a zero diagonal, or raise InputError."""
    distance = as_matrix(values, "distance")
    rows, columns = distance.shape
    if rows != columns or not rows:
        raise InputError(f"distance must be square and not empty, but has {rows} rows and {columns} columns")
    if not is_whole(distance):
        raise InputError("the distances of a TSP must be whole numbers; scale and round them")
    if rows * largest(distance) > LONGEST_TOUR:
        raise InputError("tours of this length overflow 64 bits; state the distances in larger units")
    if (distance != distance.T).any():
        i, j = np.argwhere(distance != distance.T)[0]
        raise InputError(
            f"2-opt needs symmetric distances, but from city {i} to {j} (counted from 0) "
            f"is {distance[i, j]}, and back is {distance[j, i]}"
        )
    distance = distance.astype(np.int64)
    np.fill_diagonal(distance, 0)
    return distance


def _nearest_others(distance: np.ndarray, count: int) -> np.ndarray:
    near = np.zeros((len(distance), count), np.int32)
    for city, row in enumerate(distance):
        order = np.argsort(row, kind="stable")
        near[city, : len(row) - 1] = order[order != city][:count]
    return near

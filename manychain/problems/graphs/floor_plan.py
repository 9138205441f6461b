"""A drawn floor: cells, walls, and the walks between its places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manychain.problems.graphs.graph import Edges
from manychain.problems.graphs.paths import shortest_paths

MOST_CELLS = 2**20
MOST_WALKING = 2**29  # the limit on cells × places, which bounds the work of finding all walks
_STEPS = (1, 0), (0, 1), (-1, 0), (0, -1)


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """A grid of square cells, of which some are places and some are walls.

    A cell is an x and a y from 0, and y runs upwards. A walk goes from cell to adjacent cell, never diagonally.
    """

    shape: tuple[int, int]
    places: np.ndarray  # the cell of each place
    walls: np.ndarray  # the cells that are walls
    cell_size: float = 1
    is_walked: bool = False  # whether distances go round the walls

    def walks(self) -> np.ndarray:
        """Return the matrix of the fewest steps between places, with UNREACHED where walls cut one off."""
        return shortest_paths(self._aisles, self._number(self.places), self._number(self.places))

    def way(self, start: int, end: int) -> np.ndarray:
        """Return the cells of a shortest walk between two places.

        Where it has the choice, the walk avoids other places, and otherwise goes straight on.
        """
        steps_left = shortest_paths(self._aisles, self._number(self.places[[end]]))[0].reshape(self.shape)
        taken = set(map(tuple, self.places.tolist()))
        way, heading = [tuple(self.places[start].tolist())], _STEPS[0]
        while (left := steps_left[way[-1]]) > 0:
            x, y = way[-1]
            near = [(x + dx, y + dy) for dx, dy in (heading, *_STEPS)]
            nearer = [cell for cell in near if self._has(cell) and steps_left[cell] == left - 1]
            way.append(min(nearer, key=taken.__contains__))
            heading = way[-1][0] - x, way[-1][1] - y
        return np.array(way)

    @cached_property
    def _aisles(self) -> Edges:
        """The edges of length 1 between adjacent cells that are not walls."""
        is_open = np.ones(self.shape, bool)
        is_open[tuple(self.walls.T)] = False
        cells = np.arange(is_open.size).reshape(self.shape)
        along, across = is_open[:-1] & is_open[1:], is_open[:, :-1] & is_open[:, 1:]
        sources = np.concatenate([cells[:-1][along], cells[:, :-1][across]])
        targets = np.concatenate([cells[1:][along], cells[:, 1:][across]])
        return Edges(is_open.size, sources, targets, np.ones(len(sources), np.int64), None).both_ways()

    def _number(self, cells: np.ndarray) -> np.ndarray:
        """Return the node of each cell in `_aisles`."""
        return cells[:, 0] * self.shape[1] + cells[:, 1]

    def _has(self, cell: tuple[int, int]) -> bool:
        return 0 <= cell[0] < self.shape[0] and 0 <= cell[1] < self.shape[1]

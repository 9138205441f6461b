"""The form of a Floor: its lengths, areas and flows in integers.

A *form* is a problem as chains see it; manychain/problems/form.py explains its attributes. A *window* is the part
of a roomy floor that is searched. A *shortfall* is the length by which a room's cell is too narrow, and a chain
pays a *price* for each unit of it. A state is a layout without its window, followed by that price.
manychain/problems/floors/slicing.py defines layouts, cells and grains, and tables.py the fields of FloorTables.
"""

import math
from typing import Any

import numpy as np

from manychain.chains.models.chain_model import ChainModel
from manychain.problems.floors.floor import Floor
from manychain.problems.floors.packing import plain_layout
from manychain.problems.floors.slicing import CUTS, TOLERANCE
from manychain.problems.form import Effort
from manychain.strategies.floor.chain import COST_BITS, FLOOR, PRICE_SHIFT
from manychain.strategies.floor.tables import (
    AREA_SHIFT,
    CENTRE_SHIFT,
    LENGTH_BITS,
    FloorTables,
    scratch_cells,
)

ALL_WEIGHTS = 2**26  # Flows are scaled so that the weights of all pairs sum to about this.
USUAL_PENALTY = 6  # the usual price of a unit of shortfall, as a multiple of ALL_WEIGHTS / n
HOPELESS = 2  # A move is refused if it raises the penalty by more than so many times `usual_change`.
NODE_OPERATIONS = 400  # the operations of a step for each department, as vector code counts them
PAIR_OPERATIONS = 4  # the operations of a step for each pair of items with a flow


class FloorForm:
    is_exact = is_solved = is_large = False
    mean_degree, widest_variation = 1.0, 0.0

    def __init__(self, floor: Floor, window: tuple[int, ...] = ()) -> None:
        """Bring a floor into integers. If there is a `window`, chains lay the rooms out within it."""
        self._floor, self.window, n = floor, window, len(floor.departments)
        ground, corner = floor.ground.within(window)
        points = np.array(list(floor.points.values())).reshape(-1, 2) - corner
        pins = np.array([(x, y, x + width, y + height) for x, y, width, height in ground.pins.values()])
        span = np.ptp(np.vstack([points, (0, 0), ground.sides]), axis=0).max()
        # The unit is the least power of two in which `span` is below 2^LENGTH_BITS.
        length = math.ldexp(1, math.frexp(span)[1] - LENGTH_BITS)  # one unit of length, in the user's units
        weights, weight = _weights(floor)
        self.size, self.moves = floor.size, max(10, n * n // 3)
        # The search's cost is Σ weight·distance, with distances in units of length·2^CENTRE_SHIFT.
        self.unit = weight * math.ldexp(length, CENTRE_SHIFT)
        # `usual_change` is about how much a department's cost changes when it moves by its own size. It is the
        # side of a square of the mean area, times the mean Euclidean norm of a department's weights.
        side = math.sqrt(math.fsum(floor.areas) / n) / math.ldexp(length, CENTRE_SHIFT)
        self.usual_change = side * (
            math.fsum(np.sqrt(np.square(weights[:n], dtype=np.int64).sum(axis=1))) / n or 1
        )
        self._usual_penalty = USUAL_PENALTY * ALL_WEIGHTS // n >> PRICE_SHIFT
        ones, others = np.nonzero(np.tril(weights))
        self._tables = FloorTables(
            first=self.encode([*plain_layout(ground), *window]),
            areas=np.r_[[0] * CUTS, np.rint(np.ldexp(floor.areas / ground.grain, AREA_SHIFT))].astype(
                np.int64
            ),
            true_areas=floor.areas / length / length,
            least_sides=(floor.least_sides * (1 - TOLERANCE / 2) / length).astype(np.int64),
            pins=np.c_[CUTS + np.array(list(ground.pins)), _narrowed(pins.reshape(-1, 4) / length)].astype(
                np.int64
            ),
            width=int(ground.sides[0] / length),
            height=int(ground.sides[1] / length),
            points=(points / length).astype(np.int64) >> CENTRE_SHIFT,
            weights=weights,
            pairs=np.ascontiguousarray(np.transpose([ones, others, weights[ones, others]]), np.int32),
            inner_pairs=int((ones < n).sum()),
            is_euclidean=floor.metric == "euclidean",
            largest_transfer=ground.largest_transfer if ground.spare else 0,
            usual_penalty=self._usual_penalty,
            hopeless=int(HOPELESS * self.usual_change),
        )
        self._operations = NODE_OPERATIONS * n + PAIR_OPERATIONS * len(ones)
        self.effort = Effort(step=self._operations, load=64)

    @property
    def chain_model(self) -> ChainModel:
        n, items = len(self._floor.departments), self._floor.n_items
        # This is about the most operations of a proposal, by which a GPU's launches are sized.
        passes = 8 * n + len(self._tables.pairs)
        return ChainModel(FLOOR, self._tables, scratch_cells(n, items), proposal=passes, restart=2 * passes)

    def user_cost(self, cost: int) -> float:
        """Return a chain's cost in the user's units, with a large surcharge if a room's shape is broken."""
        # A chain records the flows' cost + rank·2^COST_BITS, where the rank grows with the shortfall and is 0
        # without one (`_ranked` in chain.py). Round to the nearest rank, as the flows' cost may be negative.
        rank = (cost + 2 ** (COST_BITS - 1)) >> COST_BITS
        surcharge = self.usual_change * len(self._floor.departments) ** 1.5 if rank else 0
        return (cost - (rank << COST_BITS) + surcharge) * self.unit

    def unseen_cost(self, state: np.ndarray) -> int:
        return 0

    def encode(self, solution: Any) -> np.ndarray:
        return np.append(
            self._floor.checked_permutation(solution)[: self.size - 1], self._usual_penalty
        ).astype(np.int32)

    def decode(self, state: np.ndarray) -> list[int]:
        return [*state[:-1].tolist(), *self.window]


def _narrowed(corners: np.ndarray) -> np.ndarray:
    """Return the corners of pinned rooms moved slightly inwards, so that rounding cannot make two overlap."""
    return corners + np.array([1, 1, -1, -1]) * 2**10


def _weights(floor: Floor) -> tuple[np.ndarray, float]:
    """Return the weights between all items, departments first, and the flow that a weight of 1 stands for."""
    order = [*floor.departments, *floor.points]
    flow = (floor.flow + floor.flow.T)[np.ix_(order, order)]
    np.fill_diagonal(flow, 0)
    weight = (math.fsum(abs(flow).ravel()) or 1) / 2 / ALL_WEIGHTS
    return np.rint(flow / weight).astype(np.int32), weight

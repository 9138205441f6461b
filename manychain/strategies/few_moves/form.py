"""The form of a QAP under `max_moves`, the limit on how many items may leave their current places.

A *form* is a problem as chains see it; manychain/problems/form.py explains its attributes. This one wraps the
dense form of manychain/strategies/dense/integers/form.py. A *move* is an item that is away from its current
place. chain.py explains the price that a chain puts on a move. A *sweep* is one step for each possible swap.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from manychain.chains.models.chain_model import ChainModel
from manychain.problems.errors import InputError
from manychain.problems.form import Effort
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rules.moves import count_moves, nearest_layout
from manychain.strategies.dense.integers.form import dense_form
from manychain.strategies.few_moves.chain import FEW_MOVES, MoveTables

NOTCHES_A_SWEEP = 256  # the most small changes to the price of a move in one sweep: see chain.py


class FewMovesForm:
    """The dense form, with two more entries in a state: the moves that are left, and the price of a move.

    `limits` are values of `max_moves`, which the chains take in turn. The first must be the highest.
    """

    is_solved = False

    def __init__(self, problem: QAP, limits: Sequence[int]) -> None:
        self.problem, self._limit = problem, limits[0]
        self._dense = dense = dense_form(problem)
        self.size, self.moves = dense.size + 2, dense.moves
        # A step of this chain passes through every layer of matrices, even those that hold rules.
        self.effort = Effort.of_passes(dense.size, len(dense.flow))
        self.unit, self.is_exact, self.is_large = dense.unit, dense.is_exact, dense.is_large
        self.mean_degree, self.widest_variation = dense.mean_degree, dense.widest_variation
        nearest = nearest_layout(problem)
        self._tables = MoveTables(
            dense.flow.astype(np.int64),
            dense.distance.astype(np.int64),
            dense.linear.astype(np.int64) if dense.linear.size else np.zeros((dense.size,) * 2, np.int64),
            self._which_are_moves(),
            dense.encode(nearest).astype(np.int64),
            # the steps between two changes of the price, as a power of two
            1 << max(2, (dense.moves // NOTCHES_A_SWEEP).bit_length()),
            # the moves that each limit leaves, beyond those that no solution avoids
            np.array(limits, np.int64) - count_moves(problem, nearest),
        )

    @property
    def chain_model(self) -> ChainModel:
        flow = self._tables.flow
        return ChainModel(FEW_MOVES, self._tables, 2 * self.size, self.effort.step, restart=flow.size // 2)

    def user_cost(self, cost: int) -> int | float:
        return self._dense.user_cost(cost)

    def unseen_cost(self, state: np.ndarray) -> int | float:
        return self._dense.unseen_cost(state[:-2])

    def encode(self, solution: Any) -> np.ndarray:
        if (moves := count_moves(self.problem, solution)) > self._limit:
            raise InputError(f"the start moves {moves} items, but at most {self._limit} may move")
        return np.append(self._dense.encode(solution), [self._limit - moves, 0])

    def decode(self, state: np.ndarray) -> list[int]:
        return self._dense.decode(state[:-2])

    def _which_are_moves(self) -> np.ndarray:
        """Return a matrix with 1 where a row of the dense form, put at a column, takes an item from its place."""
        dense = self._dense
        current = np.array(self.problem.current)[dense.items, None]
        is_move = np.zeros((dense.size, dense.size), np.int8)
        is_move[: len(current)] = (current != dense.places) & (current != NOWHERE)
        return np.ascontiguousarray(is_move.T) if dense.exchanged else is_move

"""Catch the mistakes in a user's model: in a short trial before the search, and by recounting during it.

A *model* is a problem given as the functions start, cost, propose, delta and apply, and perhaps prepare
(manychain/problems/model.py). For every move, delta must be the cost after apply minus the cost before.
"""

from typing import Any

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.draws import MOVE_STREAM, START_STREAM
from manychain.chains.models.random import Random
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.problems.errors import InputError
from manychain.problems.model import Model

TRIAL_WALKS = 4  # the number of random walks in a trial
TRIAL_STEPS = 50  # the steps of each walk
LARGEST_COST = 2**62


def try_out(model: Model) -> None:
    """Compile each function by itself, and walk at random with every index and every delta checked."""
    for walk in range(TRIAL_WALKS):
        state, scratch = np.zeros(model.size, np.int32), np.zeros(model.scratch, np.int64)
        last = [scratch] if model.scratch else []
        model.call("start", state, _random(walk, START_STREAM, 0))
        cost = _integer(model, "cost", state)
        if model.scratch:
            _reading(model, "prepare", state, scratch)
        for step in range(TRIAL_STEPS):
            before = state.tolist()
            move = _reading(model, "propose", state, _random(walk, MOVE_STREAM, step), *last)
            if move is None:
                raise InputError("the model's propose must return a move, but returns None")
            delta = _integer(model, "delta", state, move, *last)
            model.call("apply", state, move, *last)
            previous, cost = cost, _integer(model, "cost", state)
            if cost - previous != delta:
                raise InputError(
                    f"the model's delta disagrees with its cost: delta gives {delta} for the move {move} from "
                    f"the state {_brief(before)}, but after apply the cost has gone from {previous} to {cost}"
                )


class Recounting(Backend):
    """A wrapper that recounts each new best cost before the search sees it.

    The trial alone is not enough, since it can miss a delta that is only rarely wrong.
    """

    def __init__(self, backend: Backend, model: Model) -> None:
        self.backend, self.model = backend, model
        self.take_after(backend)

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        # The chains advance as a copy, so that they stay whole if a GPU miscounts and another back end takes
        # over.
        part = chains.take(group)
        self.backend.advance(program, part, np.arange(len(group)), work_limit, in_full)
        costs = part.records["best_cost"]
        for chain in np.flatnonzero(costs < chains.records["best_cost"][group]):
            summed, counted = (
                self.model.user_cost(int(costs[chain])),
                self.model.call("cost", part.best[chain]),
            )
            if summed != counted:
                raise InputError(
                    f"the model's delta disagrees with its cost: the deltas add up to {summed} at the state "
                    f"{_brief(part.best[chain].tolist())}, but cost gives {counted}"
                )
        chains.put(group, part)


def _random(chain: int, stream: int, step: int) -> Random:
    return Random(np.uint64(0), chain, stream, step, np.zeros(1, np.int64))


def _reading(model: Model, role: str, state: np.ndarray, *others: Any) -> Any:
    """Call the model's function named `role`, and raise InputError if it changes the state."""
    before = state.tobytes()
    value = model.call(role, state, *others)
    if state.tobytes() != before:
        raise InputError(f"the model's {role} changes the state, which only start and apply may do")
    return value


def _integer(model: Model, role: str, state: np.ndarray, *others: Any) -> int:
    """Call the model's function named `role`, which must leave the state alone and return an integer."""
    value = _reading(model, role, state, *others)
    if not isinstance(value, int) or abs(value) > LARGEST_COST:
        raise InputError(f"the model's {role} must return an integer within ±2^62, but returns {value!r:.40}")
    return value


def _brief(state: list[int]) -> str:
    return str(state) if len(state) <= 16 else f"{str(state[:16])[:-1]}, ...]"

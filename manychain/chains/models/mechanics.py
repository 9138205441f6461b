"""Wrap the functions of a user's model as `Mechanics`, the functions that the annealing loop of loop.py calls.

A chain's scratch is memory that can be rebuilt from its state. The first cell of the loop's scratch counts the
random draws of one call. The rest is the user's scratch.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numba.extending import register_jitable

from manychain.chains.draws import MOVE_STREAM, START_STREAM
from manychain.chains.models.loop import Mechanics, prepare_nothing
from manychain.chains.models.random import Random
from manychain.chains.program import Program
from manychain.problems.model import Functions, Model

_inline = register_jitable(forceinline=True)


def scratch_cells(model: Model) -> int:
    return 1 + model.scratch


@cache
def mechanics(functions: Functions) -> Mechanics:
    """Wrap a user's functions as the loop's mechanics. Costs are negated if the model maximises."""
    sign = -1 if functions.maximize else 1
    own_start, own_cost, own_prepare = functions.start, functions.cost, functions.prepare or prepare_nothing
    own_propose, own_delta, own_apply = (
        function if functions.prepare else _ignoring_scratch(function)
        for function in (functions.propose, functions.delta, functions.apply)
    )

    @_inline
    def start(data: Any, state: Any, scratch: Any, seed: Any, chain: int, step: int) -> None:
        scratch[0] = 0
        # A cell that the user's function leaves out must not depend on the chain's past.
        state[:] = 0
        own_start(data, state, Random(seed, chain, START_STREAM, step, scratch))

    @_inline
    def cost(data: Any, state: Any, scratch: Any) -> Any:
        return sign * np.int64(own_cost(data, state))

    @_inline
    def propose(data: Any, state: Any, scratch: Any, program: Program, chain: int, step: int) -> Any:
        scratch[0] = 0
        return own_propose(data, state, Random(program.seed, chain, MOVE_STREAM, step, scratch), scratch[1:])

    @_inline
    def delta(data: Any, state: Any, scratch: Any, move: Any) -> Any:
        return sign * np.int64(own_delta(data, state, move, scratch[1:]))  # type: ignore[arg-type]

    @_inline
    def apply(data: Any, state: Any, scratch: Any, move: Any) -> None:
        own_apply(data, state, move, scratch[1:])

    @_inline
    def prepare(data: Any, state: Any, scratch: Any) -> None:
        # The scratch may still hold another chain's numbers.
        scratch[:] = 0
        own_prepare(data, state, scratch[1:])

    return Mechanics(start, cost, propose, delta, apply, prepare=prepare)


def _ignoring_scratch(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function of a model without `prepare`, so that it takes the scratch and ignores it.

    `third` is the `Random` of `propose`, or the move of `delta` and `apply`.
    """

    @_inline
    def call(data: Any, state: Any, third: Any, scratch: Any) -> Any:
        return function(data, state, third)

    return call

"""Models on the CPU, by the chain loop that numba.cuda runs too."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from manychain.chains.backend import Backend
from manychain.chains.compiling import kernel
from manychain.chains.models.loop import Ration, chain_loop
from manychain.chains.models.mechanics import mechanics, scratch_cells
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.threads import ThreadedBackend
from manychain.problems.model import Functions, Model
from manychain.problems.tsp import TSP

PADDING = 16  # cells, so that no two threads count their draws in one cache line


class Workspace(NamedTuple):
    data: Any
    scratch: np.ndarray
    ration: Ration


def model_backend(model: Model, threads: int) -> Backend:
    def workspace() -> Workspace:
        return Workspace(model.data, np.zeros(scratch_cells(model) + PADDING, np.int64)[:-PADDING], Ration())

    advance = _tour_kernel() if model.functions == _SHORTEST_TOUR else _kernel(model.functions)
    return ThreadedBackend("cpu", advance, workspace, threads)


@cache
def _group_loop(functions: Functions) -> Callable[..., None]:
    advance_chain = chain_loop(mechanics(functions))

    def advance(space: Workspace, program: Program, chains: Chains, group: np.ndarray, limit: int) -> None:
        for member in group:
            chain, state, best = chains.records[member], chains.current[member], chains.best[member]
            advance_chain(space.data, program, chain, state, best, space.scratch, False, limit, space.ration)

    return advance


@cache
def _kernel(functions: Functions) -> Any:
    """Never cached on disk: numba would not notice a change in the user's code."""
    return numba.njit(nogil=True, _nrt=False)(_group_loop(functions))


_SHORTEST_TOUR = TSP([[0]]).functions
_advance_tours = register_jitable(_group_loop(_SHORTEST_TOUR))


@cache
def _tour_kernel() -> Any:
    def advance(space: Workspace, program: Program, chains: Chains, group: np.ndarray, limit: int) -> None:
        _advance_tours(space, program, chains, group, limit)

    return kernel(advance)

"""Models on the CPU, by the chain loop that numba.cuda runs too."""

from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import kernel
from manychain.chains.models.chain_model import chain_model
from manychain.chains.models.loop import Mechanics, Ration, chain_loop
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.threads import ThreadedBackend
from manychain.strategies.built_in import BUILT_IN

PADDING = 16  # cells, so that no two threads count their draws in one cache line


class ModelWorkspace(NamedTuple):
    data: Any
    scratch: np.ndarray
    ration: Ration


def model_backend(form: Any, threads: int) -> Backend:
    model = chain_model(form)

    def workspace() -> ModelWorkspace:
        return ModelWorkspace(
            model.data, np.zeros(model.scratch_cells + PADDING, np.int64)[:-PADDING], Ration()
        )

    return ThreadedBackend("cpu", _kernel(model.mechanics), workspace, threads)


@cache
def _kernel(mechanics: Mechanics) -> Any:
    advance_chain = chain_loop(mechanics)

    def advance(
        space: ModelWorkspace, program: Program, chains: Chains, group: np.ndarray, limit: int
    ) -> None:
        for member in group:
            chain, state, best = chains.records[member], chains.current[member], chains.best[member]
            samples = chains.samples[member]
            advance_chain(
                space.data, program, chain, state, best, samples, space.scratch, False, limit, space.ration
            )

    if mechanics not in BUILT_IN:  # never kept on disk: nobody would notice a change in a user's code
        return numba.njit(nogil=True, _nrt=False)(advance)
    advance.__name__ = advance.__qualname__ = BUILT_IN[mechanics]
    return kernel(advance)

"""The CPU kernel for problems that are given as functions. It runs the loop of manychain/chains/models/loop.py.

There are three such problems. A model is a user's own. A floor plan divides an area among departments. "Few
moves" is a QAP in which only so many items may leave their places. Each brings its mechanics: the functions that
start a state, and that propose, price and apply a move. Its scratch is memory that follows from the state.

It must give the bits of cpu_ref/model.py, which tests/problems/test_model.py and `manychain verify` check.
"""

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

# This many spare cells follow a thread's scratch, so that no two threads write to one cache line.
PADDING = 16


class ModelWorkspace(NamedTuple):
    """What one thread needs to run the loop."""

    data: Any  # the problem's numbers, which all threads share
    scratch: np.ndarray
    ration: Ration  # a limit on one call, which only a GPU needs; `Ration()` sets none


def model_backend(form: Any, threads: int) -> Backend:
    model = chain_model(form)

    def workspace() -> ModelWorkspace:
        return ModelWorkspace(
            model.data, np.zeros(model.scratch_cells + PADDING, np.int64)[:-PADDING], Ration()
        )

    return ThreadedBackend("cpu", _kernel(model.mechanics), workspace, threads)


@cache
def _kernel(mechanics: Mechanics) -> Any:
    """Return the kernel for these mechanics. Only the package's own are cached on disk."""
    advance_chain = chain_loop(mechanics)

    def advance(
        space: ModelWorkspace, program: Program, chains: Chains, group: np.ndarray, limit: int
    ) -> None:
        for member in group:
            chain, state, best = chains.records[member], chains.current[member], chains.best[member]
            samples = chains.samples[member]
            # False says that the scratch does not match this chain's state yet, so the loop rebuilds it.
            advance_chain(
                space.data, program, chain, state, best, samples, space.scratch, False, limit, space.ration
            )

    # A user's kernel is never kept on disk, since the cache would not notice a change in their code.
    if mechanics not in BUILT_IN:
        return numba.njit(nogil=True, _nrt=False)(advance)
    advance.__name__ = advance.__qualname__ = BUILT_IN[mechanics]
    return kernel(advance)

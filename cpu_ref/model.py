"""What a chain of a model is: cpu_ref/chain.py, with the model's own functions."""

from functools import cache
from typing import Any

import numba
import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.models.mechanics import mechanics, scratch_cells
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import accepts
from manychain.problems.model import Functions, Model


def model_backend(model: Model, threads: int) -> Backend:
    def workspace() -> tuple[Any, np.ndarray]:
        return model.data, np.zeros(scratch_cells(model), np.int64)

    return ThreadedBackend("reference", _kernel(model.functions), workspace, threads)


@cache
def _kernel(functions: Functions) -> Any:
    start, cost, propose, delta, apply, _, prepare, *_ = mechanics(functions)

    @numba.njit(nogil=True, _nrt=False)
    def advance(space: Any, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        data, scratch = space
        for member in group:
            chain, state, best = chains.records[member], chains.current[member], chains.best[member]
            is_prepared = False
            while is_running(chain, work_limit):
                if follow_program(chain, program):
                    if not chain["given"]:
                        start(data, state, scratch, program.seed, chain["index"], chain["step"])
                    chain["given"], chain["cost"], is_prepared = 0, cost(data, state), False
                    keep_best(chain, state, best)
                if not is_prepared:
                    prepare(data, state, scratch)
                    is_prepared = True
                move = propose(data, state, scratch, program, chain["index"], chain["step"])
                change = delta(data, state, scratch, move)
                accepted = accepts(program, chain, change)
                count_steps(chain, 1)
                if accepted:
                    apply(data, state, scratch, move)
                    count_acceptance(chain, program, change)
                    keep_best(chain, state, best)

    return advance

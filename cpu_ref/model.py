"""The plain reference kernel for a problem that is given as functions. Its loop is that of cpu_ref/chain.py.

Such a problem is a user's model, a floor plan, or a QAP in which only a few items may move. Its functions are its
`Mechanics`, which manychain/chains/models/loop.py describes. `data` is the problem's numbers, and `scratch` is
memory that `prepare` rebuilds from the state. manychain/chains/state.py describes the fields of `chain`.

tests/problems/test_model.py and `manychain verify` compare the other back ends with this kernel.
"""

from functools import cache
from typing import Any

import numba
import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.models.chain_model import chain_model
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.chains.samples import take_sample
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import accepts


def model_backend(form: Any, threads: int) -> Backend:
    model = chain_model(form)

    def workspace() -> tuple[Any, np.ndarray]:
        return model.data, np.zeros(model.scratch_cells, np.int64)

    return ThreadedBackend("reference", _kernel(model.mechanics), workspace, threads)


@cache
def _kernel(mechanics: Mechanics) -> Any:
    """Return the kernel for these mechanics. It ignores `looks` and `may_be_best`, and notes every new best."""
    start, cost, propose, delta, apply, allows, prepare, _, judged, _ = mechanics

    @numba.njit(nogil=True, _nrt=False)
    def advance(space: Any, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
        data, scratch = space
        for member in group:
            chain, state, best = chains.records[member], chains.current[member], chains.best[member]
            is_prepared = False
            while is_running(chain, work_limit):
                take_sample(chain, program, chains.samples[member])
                # If a restart is due, draw a random state, unless the chain has been `given` one.
                if follow_program(chain, program):
                    if not chain["given"]:
                        start(data, state, scratch, program.seed, chain["index"], chain["step"])
                    chain["given"], chain["cost"], is_prepared = 0, cost(data, state, scratch), False
                    keep_best(chain, state, best)
                if not is_prepared:
                    prepare(data, state, scratch)
                    is_prepared = True
                move = propose(data, state, scratch, program, chain["index"], chain["step"])
                change, accepted = 0, allows(data, state, move)
                if accepted:
                    change = delta(data, state, scratch, move)
                    # Acceptance goes by this number, which may add penalties to the true delta.
                    number = judged(data, state, scratch, move, change, chain["segment"])
                    accepted = accepts(program, chain, number)
                count_steps(chain, 1)
                if accepted:
                    apply(data, state, scratch, move)
                    count_acceptance(chain, program, change)
                    keep_best(chain, state, best)

    return advance

"""What a chain of guided swaps is: one proposal at a time."""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import kernel
from manychain.chains.draws import move_draw
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running, keep_best
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import accepts
from manychain.strategies.sparse.chain.steps import (
    apply_swap,
    delta,
    find_holders,
    is_looked_at,
    may_swap,
    new_place,
    restart,
)
from manychain.strategies.sparse.form.form import SparseForm


def sparse_backend(qap: SparseForm, threads: int) -> Backend:
    return ThreadedBackend("reference", advance, lambda: np.zeros(qap.size, np.int32), threads)


@kernel
def advance(
    holders: np.ndarray, program: Program, chains: Chains, group: np.ndarray, work_limit: int
) -> None:
    level = program.level
    for member in group:
        chain, p, best = chains.records[member], chains.current[member], chains.best[member]
        find_holders(level, p, holders)
        while is_running(chain, work_limit):
            if follow_program(chain, program):
                restart(level, program, chain, p, holders)
                keep_best(chain, p, best)
            r = chain["step"] % len(level.is_pinned)
            s = holders[new_place(level, p, r, move_draw(program.seed, chain["index"], chain["step"]))]
            change = delta(level, p, r, s)
            accepted = may_swap(level, p, r, s) and accepts(program, chain, change)
            count_steps(chain, 1)
            if accepted:
                apply_swap(p, holders, r, s)
                count_acceptance(chain, program, change)
            if is_looked_at(chain):
                keep_best(chain, p, best)

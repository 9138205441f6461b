"""The definition of a chain on a sparse problem: guided moves, one proposal at a time.

A guided move takes the items in turn, and mostly proposes a place near the item or near one of its neighbours in
the flow graph. A large problem is solved from coarse to fine, with items merged into groups at first. A level is
the problem at one such degree of coarsening. The parts of a step are in manychain/strategies/sparse/chain/.

tests/strategies/sparse/test_sparse_search.py and `manychain verify` compare the tuned kernel with this one.
"""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.compiling import kernel
from manychain.chains.draws import move_draw
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.chains.stepping import count_acceptance, count_steps, follow_program, is_running
from manychain.chains.threads import ThreadedBackend
from manychain.cpu_ref.chain import accepts
from manychain.strategies.sparse.chain.costs import delta
from manychain.strategies.sparse.chain.proposals import proposal
from manychain.strategies.sparse.chain.rules import allows, judged
from manychain.strategies.sparse.chain.steps import apply, find_held, is_looked_at, keep_if_best, restart
from manychain.strategies.sparse.form.form import SparseForm


def sparse_backend(form: SparseForm, threads: int) -> Backend:
    return ThreadedBackend("reference", advance, lambda: np.zeros(len(form.places), np.int64), threads)


@kernel
def advance(held: np.ndarray, program: Program, chains: Chains, group: np.ndarray, work_limit: int) -> None:
    """Step each chain of `group` on the program's level, until it reaches its goal or `work_limit`.

    `held` is scratch memory for what each place holds: its item, or its load where items have sizes.
    """
    level = program.level
    for member in group:
        chain, p, best = chains.records[member], chains.current[member], chains.best[member]
        find_held(level, p, held)
        while is_running(chain, work_limit):
            if follow_program(chain, program):
                restart(level, program, chain, p, held)
                keep_if_best(level, chain, p, best, held)
            # The first `level.turns` items take turns to propose. Any others only fill spare places.
            word = move_draw(program.seed, chain["index"], chain["step"])
            move = proposal(level, p, held, chain["step"] % level.turns, word)
            change = delta(level, p, move)
            # Acceptance goes by the delta with broken rules and overloaded places priced in. The cost does not.
            number = judged(level, p, held, move, change, chain["segment"])
            accepted = allows(level, p, move) and accepts(program, chain, number)
            count_steps(chain, 1)
            if accepted:
                apply(level, p, held, move)
                count_acceptance(chain, program, change)
            # Copying a best takes O(n), so it waits for the end of a temperature or a run, or for the goal.
            if is_looked_at(chain):
                keep_if_best(level, chain, p, best, held)

"""The guided moves of a sparse problem as a model of the chain loop.

The chain loop is manychain/chains/models/loop.py, whose `Mechanics` explains each function's role. The moves are
defined in manychain/strategies/sparse/chain/. The first `level.turns` items take turns to propose one.

The model's data is a *level*: the sparse problem at one degree of coarsening. `p[i]` is the place of item i.
The scratch `held` has the item at each place, or the sum of their sizes where items have sizes.
tests/gpu/numba_cuda/test_equals_reference.py compares it with the reference.
"""

from typing import Any

from numba.extending import register_jitable

from manychain.chains.draws import move_draw
from manychain.chains.models.loop import Mechanics
from manychain.chains.program import Program
from manychain.strategies.sparse.chain import costs, rules, steps
from manychain.strategies.sparse.chain.level import Level, Move
from manychain.strategies.sparse.chain.proposals import proposal


@register_jitable
def cost(level: Level, p: Any, held: Any) -> int:
    return costs.cost(level, p)


@register_jitable
def propose(level: Level, p: Any, held: Any, program: Program, chain: int, step: int) -> Move:
    return proposal(level, p, held, step % level.turns, move_draw(program.seed, chain, step))


@register_jitable
def delta(level: Level, p: Any, held: Any, move: Move) -> int:
    return costs.delta(level, p, move)


SPARSE = Mechanics(
    steps.start,
    cost,
    propose,
    delta,
    steps.apply,
    rules.allows,
    steps.find_held,
    steps.is_looked_at,
    rules.judged,
    rules.may_be_best,
)

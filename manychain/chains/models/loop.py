"""The annealing loop for any problem that is given as functions, its `Mechanics`.

A user's model, a floor plan and a QAP in which only a few items may move are such problems. The program sets the
temperatures and restarts (manychain/chains/program.py), and `chain` is a record of counters
(manychain/chains/state.py). A stretch is a series of steps in which nothing else is due, such as a new
temperature. A warp is 32 threads of a GPU, here one for each chain, which are fastest if they all branch alike.

numba compiles the loop unchanged for the CPU and for CUDA. It must give the same bits as cpu_ref/model.py, which
tests/problems/test_model.py and `manychain verify` check.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba.extending import register_jitable

from manychain.chains.acceptance import threshold
from manychain.chains.draws import acceptance_draw
from manychain.chains.program import FOREVER, Program
from manychain.chains.samples import take_sample
from manychain.chains.stepping import (
    count_acceptance,
    count_steps,
    follow_program,
    is_running,
    keep_best,
    stretch,
)


@register_jitable
def allow_all(data: Any, state: Any, move: Any) -> bool:
    return True


@register_jitable
def prepare_nothing(data: Any, state: Any, scratch: Any) -> None:
    pass


@register_jitable
def judge_by_cost(data: Any, state: Any, scratch: Any, move: Any, change: int, segment: int) -> int:
    return change


@register_jitable
def count_all(data: Any, state: Any, scratch: Any) -> bool:
    return True


class Mechanics(NamedTuple):
    """A problem as `register_jitable` functions that allocate nothing.

    `data` is what all chains share, and `state` is one chain's row of int32. `scratch` holds only what
    `prepare` can rebuild from the state. A move is any value. Costs are 64-bit integers.
    """

    start: Callable[..., None]  # (data, state, scratch, seed, chain, step): fill the state at random
    cost: Callable[..., int]  # (data, state, scratch): return the cost; the scratch may be overwritten
    propose: Callable[..., Any]  # (data, state, scratch, program, chain, step) -> move
    delta: Callable[..., int]  # (data, state, scratch, move): return what the move adds to the cost
    apply: Callable[..., None]  # (data, state, scratch, move): change the state and the scratch
    # allows(data, state, move) returns whether the move may be made. A refused move still counts as a step.
    allows: Callable[..., bool] = allow_all
    # prepare(data, state, scratch) rebuilds the scratch from the state.
    prepare: Callable[..., None] = prepare_nothing
    # looks(chain) returns whether to check for a new best at this step. With None, each accepted move does.
    looks: Callable[..., bool] | None = None
    # judged(data, state, scratch, move, change, segment) returns the number that must not exceed the threshold
    # of acceptance. By default that is the delta, `change`.
    judged: Callable[..., int] = judge_by_cost
    # may_be_best(data, state, scratch) returns whether the state may be kept as the chain's best.
    may_be_best: Callable[..., bool] = count_all


class Ration(NamedTuple):
    """How much one call of the loop may do, which keeps a GPU's launches short and changes no bit.

    A turn is some proposals and at most one acceptance.
    """

    turns: int = FOREVER  # the most turns in a call
    proposals: int = FOREVER  # the most proposals in a turn
    restart_turns: int = 0  # the turns that a restart, or any rebuilding of the scratch, counts as


@cache
def chain_loop(model: Mechanics) -> Callable[..., None]:
    """Return the function that advances one chain of this model, for a kernel to call.

    Its argument `prepared` says whether the scratch already matches the state.
    """
    start, cost, propose, delta, apply, allows, prepare, _, judged, may_be_best = model
    looks, notes_each_best = model.looks or _never, model.looks is None

    @register_jitable
    def advance_chain(
        data: Any,
        program: Program,
        chain: Any,
        state: Any,
        best: Any,
        samples: Any,
        scratch: Any,
        prepared: bool,
        work_limit: int,
        ration: Ration,
    ) -> None:
        turn = 0
        while turn < ration.turns and is_running(chain, work_limit):
            if turn > 0 and turn + ration.restart_turns > ration.turns and _restart_is_due(chain, program):
                # Leave the restart to the next call, where the threads of a warp restart side by side.
                return
            # 1. Follow the program. Restart if that is due, and rebuild the scratch if it is out of date.
            take_sample(chain, program, samples)
            restarts = follow_program(chain, program)
            if restarts:
                if not chain["given"]:  # A chain that was given a state starts from that, once.
                    start(data, state, scratch, program.seed, chain["index"], chain["step"])
                chain["given"] = 0
                chain["cost"] = cost(data, state, scratch)
                prepared = False
            if not prepared:
                prepare(data, state, scratch)
                prepared = True
                turn += ration.restart_turns
            if restarts and may_be_best(data, state, scratch):
                keep_best(chain, state, best)
            turn += 1

            # 2. Propose moves until one is accepted or the stretch ends. This only reads, so a warp's threads
            # meet again after it and apply their moves together.
            index, step, segment = chain["index"], chain["step"], program.segments[chain["segment"]]
            end = step + min(stretch(chain, program, work_limit), ration.proposals)
            while True:
                move = propose(data, state, scratch, program, index, step)
                change, accepted = 0, allows(data, state, move)
                if accepted:
                    change = delta(data, state, scratch, move)
                    draw = acceptance_draw(program.seed, index, step)
                    number = judged(data, state, scratch, move, change, chain["segment"])
                    accepted = number <= threshold(segment, program.neg_log[draw])
                step += 1
                if accepted or step == end:
                    break
            # 3. Count the steps, apply the accepted move, and note a new best.
            count_steps(chain, step - chain["step"])
            if accepted:
                apply(data, state, scratch, move)
                count_acceptance(chain, program, change)
            if ((accepted and notes_each_best) or looks(chain)) and may_be_best(data, state, scratch):
                keep_best(chain, state, best)

    return advance_chain


@register_jitable
def _never(chain: Any) -> bool:
    return False


@register_jitable
def _restart_is_due(chain: Any, program: Program) -> bool:
    # `quiet` counts the steps since the cost last changed.
    return chain["run_left"] == 0 or chain["quiet"] >= program.patience

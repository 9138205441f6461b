"""The one place that decides which strategy a problem gets.

A *strategy* is a solver for one kind of problem (strategy.py). It *takes* a problem that it can solve at all, and
*suits* one on which it beats the later strategies. It is *asked for* by a request that repeats one of its runs.
"""

from collections.abc import Collection
from typing import Any

from manychain.problems.errors import InputError, Notify
from manychain.strategies.dense.strategy import Dense
from manychain.strategies.few_moves.strategy import FewMoves
from manychain.strategies.floor.strategy import Floors
from manychain.strategies.front.strategy import Fronts
from manychain.strategies.model import Models
from manychain.strategies.request import Request
from manychain.strategies.sparse.strategy import Sparse
from manychain.strategies.strategy import Strategy

# Of two strategies that suit one problem, the better comes first.
STRATEGIES: list[Strategy] = [Sparse(), Dense(), FewMoves(), Floors(), Models(), Fronts()]


def choose(
    problem: Any, request: Request, notify: Notify, kernels: Collection[str] | None = None
) -> Strategy:
    """Return the first strategy that suits the problem and can serve the request.

    The user is told of each better one that was passed over, and why. If none is left, raise an InputError with
    those reasons. `kernels` are the kinds of kernel that the requested back end runs; None stands for all.
    """
    takers = [each for each in STRATEGIES if each.takes(problem)]
    candidates = [each for each in takers if each.is_asked_for(request)]
    candidates = candidates or [each for each in takers if each.suits(problem)]
    reasons: list[str] = []
    for strategy in candidates:
        reason = strategy.unfit(problem, request)
        # For the last candidate, the back end itself says why it cannot run.
        if kernels is not None and strategy.kernel not in kernels and strategy is not candidates[-1]:
            reason = reason or f"{strategy.name} does not run on {request.backend}"
        if reason is None:
            for passed_over in reasons:
                notify(f"using {strategy.name}, which may do much worse on this problem: {passed_over}")
            return strategy
        reasons.append(reason)
    raise InputError("; and ".join(reasons))

"""Catch a GPU that passed its opening test and miscounts later, before its chains reach the search."""

from collections.abc import Callable

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.problems.errors import WrongResults


class SpotChecking(Backend):
    """A wrapper that recounts the best chain of each call, if it has improved.

    The winner of the search is always one of those. After a miscount the chains are put back as they were, so
    that another back end can take over. `recount` returns a state's true cost.
    """

    def __init__(self, backend: Backend, recount: Callable[[np.ndarray], int | None]) -> None:
        self.backend, self.recount = backend, recount
        self.take_after(backend)

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        before = chains.take(group)
        self.backend.advance(program, chains, group, work_limit, in_full)
        costs = chains.records["best_cost"][group]
        leader = costs.argmin()
        has_improved = costs[leader] < before.records["best_cost"][leader]
        if has_improved and self.recount(chains.best[group[leader]]) != costs[leader]:
            chains.put(group, before)
            raise WrongResults(self.name, f"chain {group[leader]} has not the cost that it reports")

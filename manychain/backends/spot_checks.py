"""Catch a GPU that passed its trial and miscounts later, before its chains reach the search."""

import numpy as np

from manychain.chains.backend import Backend
from manychain.chains.program import Program
from manychain.chains.state import Chains
from manychain.problems.errors import WrongResults
from manychain.problems.integer.form import IntegerQAP

LARGEST_CHECKED = 512  # beyond this size a recount would take a real part of a round


class SpotChecking(Backend):
    """Recounts the best chain of each round. The search's winner is always one of those."""

    def __init__(self, backend: Backend, qap: IntegerQAP) -> None:
        self.backend, self.qap = backend, qap
        self.take_after(backend)

    def advance(
        self, program: Program, chains: Chains, group: np.ndarray, work_limit: int, in_full: bool = True
    ) -> None:
        part = chains.take(group)
        self.backend.advance(program, part, np.arange(len(group)), work_limit, in_full)
        costs = part.records["best_cost"]
        leader = costs.argmin()
        has_improved = costs[leader] < chains.records["best_cost"][group[leader]]
        if has_improved and _cost(self.qap, part.best[leader]) != costs[leader]:
            raise WrongResults(self.name, f"chain {group[leader]} has not the cost that it reports")
        chains.put(group, part)


def _cost(qap: IntegerQAP, state: np.ndarray) -> int | None:
    """None for what is no permutation."""
    items = np.arange(qap.size)
    if not np.array_equal(np.sort(state), items):
        return None
    pairs = np.tril(qap.flow, -1).astype(np.int64) * qap.distance[:, state][:, :, state]
    return int(pairs.sum()) + (int(qap.linear[items, state].sum(dtype=np.int64)) if qap.linear.size else 0)

"""The best state that each chain has had in any epoch, and its recount from the user's numbers."""

import numpy as np

from manychain.chains.state import NO_COST, Chains
from manychain.problems.errors import BackendError
from manychain.problems.integer.form import IntegerQAP
from manychain.problems.landscape import Landscape, Problem

RECOUNT_EFFORT = 10**7  # matrix entries, which take about a tenth of a second


class Standings:
    def __init__(self, problem: Problem, landscape: Landscape, chains: int) -> None:
        self.problem, self.landscape = problem, landscape
        self.costs = np.full(chains, NO_COST)
        self.states = np.zeros((chains, landscape.size), np.int32)
        self.best = int(NO_COST)

    @property
    def has_begun(self) -> bool:
        return self.best < NO_COST

    def update(self, chains: Chains, group: np.ndarray) -> None:
        costs = chains.records["best_cost"]
        better = group[costs[group] < self.costs[group]]
        self.costs[better], self.states[better] = costs[better], chains.best[better]
        self.best = min(self.best, int(costs[group].min()))

    def quartiles(self) -> list[int | float]:
        """Of the chains that have begun, in the user's units."""
        costs = np.sort(self.costs[self.costs < NO_COST])
        return [self.landscape.user_cost(int(costs[k * (len(costs) - 1) // 4])) for k in (1, 2, 3)]

    def reaches(self, target: int | float) -> bool:
        estimate = self.landscape.user_cost(self.best)
        if self.landscape.is_exact:
            return not self.is_better(target, estimate)
        if self.is_better(target, estimate) and abs(estimate - target) * 1000 > abs(target):
            return False
        return not self.is_better(target, self._recount(int(self.costs.argmin()))[0])

    def is_better(self, cost: int | float, other: int | float) -> bool:
        return cost > other if self.problem.maximize else cost < other

    def final(self) -> tuple[int | float, list[int], list[int | float]]:
        """The best cost, its solution, and the best cost of each chain that began.

        Where the search rounded the problem, the leading chains are all recounted, since their order may be
        another in the user's numbers. The costs of the rest are converted.
        """
        began = np.flatnonzero(self.costs < NO_COST)
        costs = {int(chain): self._converted(int(chain)) for chain in began}
        leaders = 1 if self.landscape.is_exact else max(1, RECOUNT_EFFORT // (self.landscape.size**2 + 10**4))
        ranked = np.argsort(self.costs, kind="stable")[: len(began)].tolist()
        cost, solution = self._recount(ranked[0])
        if self.landscape.is_exact and cost != costs[ranked[0]]:
            raise BackendError(
                f"a chain reports the cost {costs[ranked[0]]} for a solution that costs {cost}"
            )
        costs[ranked[0]] = cost
        for chain in ranked[1:leaders]:
            costs[chain], other = self._recount(chain)
            if self.is_better(costs[chain], cost):
                cost, solution = costs[chain], other
        return cost, solution, [cost if self.is_better(each, cost) else each for each in costs.values()]

    def _converted(self, chain: int) -> int | float:
        cost = self.landscape.user_cost(int(self.costs[chain]))
        if isinstance(self.landscape, IntegerQAP):
            cost += self.landscape.unseen_cost(self.states[chain])
        return cost

    def _recount(self, chain: int) -> tuple[int | float, list[int]]:
        solution = self.landscape.decode(self.states[chain])
        return self.problem.cost(solution), solution

"""The best that the chains have found, and its recount from the user's numbers.

The *form* is the problem as chains see it: in integers, and minimised. It is *exact* if nothing was rounded.
A *state* is a solution of the form. A *team* is a single chain, or an island of chains, that needs nothing
from any other. `search.bests` is a pair of arrays: each chain's best cost, and its state with that cost.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from manychain.chains.state import NO_COST
from manychain.methods.search import Search
from manychain.problems.errors import BackendError
from manychain.problems.form import Form
from manychain.search.outcome.checker import Checker

# The matrix entries to read in the final recounts, which take about a tenth of a second.
RECOUNT_EFFORT = 10**7


class Standings:
    """The `Scoreboard` of a search for one best solution.

    `best` is the least cost that any chain has had, in the form's units, and `leader` is a copy of that state.
    """

    def __init__(self, checker: Checker, form: Form, search: Search, best_known: int | None = None) -> None:
        self.checker, self.problem, self.form, self.search = checker, checker.problem, form, search
        self.best_known = best_known
        self.best, self.leader = int(NO_COST), np.zeros(0, np.int32)
        self._falls_short = int(NO_COST)  # the last value of `best` that missed the target

    @property
    def cost(self) -> int | float:
        return self.form.user_cost(self.best)

    @property
    def solution(self) -> list[int]:
        return self.form.decode(self.leader)

    def decoder(self) -> Callable[[], list[int]]:
        return partial(self.form.decode, self.leader)

    @property
    def has_begun(self) -> bool:
        return self.best < NO_COST

    @property
    def costs(self) -> np.ndarray:
        """The best cost of each chain, in the form's units; NO_COST for a chain that has not begun."""
        return self.search.bests[0]

    def update(self, teams: np.ndarray | None = None) -> None:
        """Take in the results of these teams, which must be at rest; by default, of all teams."""
        costs, states = self.search.bests
        teams = np.arange(len(self.search.work)) if teams is None else teams
        if len(teams) and costs[leader := self.search.leader(teams)] < self.best:
            self.best, self.leader = int(costs[leader]), states[leader].copy()

    def history_row(self) -> tuple[float, ...]:
        """Return the best cost, and the quartiles of the best costs of the chains that have begun."""
        costs = np.sort(self.costs[self.costs < NO_COST])
        quartiles = (int(costs[k * (len(costs) - 1) // 4]) for k in (1, 2, 3))
        return self.cost, *map(self.form.user_cost, quartiles)

    def by_team(self) -> np.ndarray:
        """Return the best cost of each team that has begun, in the form's units."""
        sizes = self.search.sizes
        bests = np.minimum.reduceat(self.costs, np.cumsum(sizes) - sizes)
        return bests[bests < NO_COST]

    def ranked(self) -> Iterator[np.ndarray]:
        """Yield the best state of each chain that has begun, best first."""
        costs, states = self.search.bests
        return (states[chain] for chain in np.argsort(costs, kind="stable") if costs[chain] < NO_COST)

    def reaches(self, target: int | float) -> bool:
        """Return whether the best solution keeps the rules and is at least as good as `target`.

        A miss is remembered, so that the same solution is not recounted after every round.
        """
        if self.best != self._falls_short and self._is_as_good_as(target):
            return True
        self._falls_short = self.best
        return False

    def _is_as_good_as(self, target: int | float) -> bool:
        """Do the test of `reaches`. A rounded cost is recounted, unless it misses by more than a thousandth."""
        estimate, is_exact = self.cost, self.form.is_exact
        if self.is_better(target, estimate) and (is_exact or abs(estimate - target) * 1000 > abs(target)):
            return False
        solution = self.solution
        is_reached = is_exact or not self.is_better(target, self.problem.cost(solution))
        return is_reached and not self.checker.broken(solution)

    def is_better(self, cost: int | float, other: int | float) -> bool:
        return cost > other if self.problem.maximize else cost < other

    def final(self) -> tuple[int | float, list[int], list[int | float]]:
        """Return the best cost, its solution, and the best cost of each chain that began, in the user's units.

        Where the search rounded the problem, the leading chains are all recounted, since their order may differ
        in the user's numbers. The costs of the rest are converted. A chain that breaks a rule has penalties in
        its cost, so if the best chain breaks one, all do.
        """
        began = np.flatnonzero(self.costs < NO_COST)
        costs = {int(chain): self._converted(int(chain)) for chain in began}
        # One recount reads n² entries, and its overhead is counted as 10⁴ more.
        leaders = 1 if self.form.is_exact else max(1, RECOUNT_EFFORT // (self.form.size**2 + 10**4))
        ranked = np.argsort(self.costs, kind="stable")[: len(began)].tolist()
        cost, solution = self._recount(ranked[0])
        if self.checker.broken(solution):
            return cost, solution, list(costs.values())
        if self.form.is_exact and cost != costs[ranked[0]]:
            raise BackendError(
                f"a chain reports the cost {costs[ranked[0]]} for a solution that costs {cost}"
            )
        costs[ranked[0]] = cost
        for chain in ranked[1:leaders]:
            recounted, other = self._recount(chain)
            if self.checker.broken(other):
                break
            costs[chain] = recounted
            if self.is_better(costs[chain], cost):
                cost, solution = costs[chain], other
        # A converted cost is only an estimate, and must not seem to beat the recounted best.
        return cost, solution, [cost if self.is_better(each, cost) else each for each in costs.values()]

    def _converted(self, chain: int) -> int | float:
        """Return a chain's best cost in the user's units, converted from the form's and not recounted."""
        state = self.search.bests[1][chain]
        return self.form.user_cost(int(self.costs[chain])) + self.form.unseen_cost(state)

    def _recount(self, chain: int) -> tuple[int | float, list[int]]:
        """Return a chain's best cost, counted from the user's own numbers, and its solution."""
        solution = self.form.decode(self.search.bests[1][chain])
        return self.problem.cost(solution), solution

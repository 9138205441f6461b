"""The one place that vouches for a solution: that it is one, that it keeps the rules, and that it is optimal.

*Rules* are the problem's hard constraints, such as forbidden places. A solution is *at hand* if it is known
without a search.
"""

from collections.abc import Sequence

from manychain.problems.errors import InputError
from manychain.problems.problem import Problem
from manychain.problems.rules.rule import listed

Costed = tuple[int | float, list[int]]  # a cost and its solution


class Checker:
    """The judge of solutions, which goes by the user's own numbers and trusts no chain or computed start."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.at_hand: list[list[int]] = []  # solutions that no result may be worse than

    def prepare(self) -> None:
        """Collect the solutions that are known without a search. Raise InputError if the rules cannot hold."""
        self.at_hand += self.problem.solutions_at_hand()

    def is_start(self, solution: Sequence[int]) -> bool:
        """Return whether chains can start from this solution."""
        try:
            self.problem.require_fit_start(solution)
        except InputError:
            return False
        return True

    def is_optimal(self, solution: list[int]) -> bool:
        """Return whether the solution keeps the rules and meets a simple bound, which proves it optimal."""
        return not self.broken(solution) and self.problem.meets_a_plain_bound(solution)

    def is_better(self, solution: list[int], cost: int | float) -> bool:
        """Return whether the solution keeps the rules and is strictly better than `cost`."""
        own = self.problem.cost(solution)
        return not self.broken(solution) and (own > cost if self.problem.maximize else own < cost)

    def broken(self, solution: list[int]) -> list[str]:
        """Return a description of each rule that the solution breaks."""
        return self.problem.broken_rules(solution)

    def best(self, found: Costed, *rivals: list[int] | None) -> Costed:
        """Return the best of `found`, the `rivals` and the solutions at hand that keeps the rules, with its cost.

        The first of equals wins. Raise InputError if all of them break a rule.
        """
        broken = self.broken(found[1])
        kept = [] if broken else [found]
        kept += [
            (self.problem.cost(each), each)
            for each in (*rivals, *self.at_hand)
            if each and not self.broken(each)
        ]
        if not kept:
            raise InputError(
                "the search found no layout that keeps all the rules; give it more time, or relax those that "
                f"its best attempt broke: {listed(broken, '; ')}"
            )
        return (max if self.problem.maximize else min)(kept, key=lambda each: each[0])

"""See that a result keeps the rules, and is no worse than any layout that was at hand before the search."""

from manychain.problems.errors import InputError
from manychain.problems.integer.penalties import bans
from manychain.problems.landscape import Problem
from manychain.problems.qap import QAP
from manychain.problems.rules.feasibility import feasible_layout
from manychain.problems.rules.keywords import NOWHERE
from manychain.problems.rules.rule import all_rules, broken_rules, listed

Costed = tuple[int | float, list[int]]


class Referee:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.bans = problem, bans(problem) if isinstance(problem, QAP) else []
        self.has_rules = isinstance(problem, QAP) and bool(
            self.bans or problem.rules or problem.fixed or problem.capacity is not None
        )
        self.at_hand: list[list[int]] = []

    def prepare(self) -> None:
        """Raises InputError where the rules cannot hold."""
        problem = self.problem
        if isinstance(problem, QAP):
            if problem.current is not None and NOWHERE not in problem.current:
                self.at_hand.append(problem.current)
            if problem.rules or self.bans or problem.capacity is not None:
                self.at_hand += filter(None, [feasible_layout(problem, [*all_rules(problem), *self.bans])])

    def broken(self, solution: list[int]) -> list[str]:
        problem = self.problem
        if not isinstance(problem, QAP) or not (self.has_rules or problem.current):
            return []
        written = [ban.text(problem) for ban in self.bans if not ban.holds(problem, solution)]
        return broken_rules(problem, solution) + written

    def best(self, found: Costed, *rivals: list[int] | None) -> Costed:
        """The first of equals wins. Raises InputError if all break a rule."""
        others = [
            (self.problem.cost(each), each)
            for each in (*rivals, *self.at_hand)
            if each and not self.broken(each)
        ]
        broken = self.broken(found[1])
        if broken and not others:
            raise InputError(
                "the search found no layout that keeps all the rules; give it more time, or relax those that "
                f"its best attempt broke: {listed(broken, '; ')}"
            )
        return (max if self.problem.maximize else min)(
            [found] * (not broken) + others, key=lambda each: each[0]
        )

"""The one place that vouches for a solution: that it is one, that it keeps the rules, and that it is optimal."""

from collections.abc import Sequence

from manychain.problems.errors import InputError
from manychain.problems.floors.floor import Floor
from manychain.problems.landscape import Problem
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rearrangement import meets_the_bound
from manychain.problems.rules.bans import bans
from manychain.problems.rules.feasibility import feasible_layout
from manychain.problems.rules.rule import all_rules, broken_rules, listed

Costed = tuple[int | float, list[int]]


class Checker:
    """It goes by the user's own numbers, and takes no word of a chain or of a computed start."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._qap = problem if isinstance(problem, QAP) else None  # only a QAP has bounds
        self._bans = [] if self._qap is None else bans(self._qap)
        self.at_hand: list[list[int]] = []  # layouts that no result may be worse than

    def prepare(self) -> None:
        """Raises InputError where the rules cannot hold."""
        if isinstance(self.problem, Floor):
            self.at_hand.append(self.problem.plain_solution())
        if (qap := self._qap) is None:
            return
        if qap.current is not None and NOWHERE not in qap.current:
            self.at_hand.append(qap.current)
        if qap.rules or self._bans or qap.capacity is not None:
            self.at_hand += filter(None, [feasible_layout(qap, [*all_rules(qap), *self._bans])])

    @property
    def has_rules(self) -> bool:
        if (qap := self._qap) is None:
            return isinstance(self.problem, Floor) and bool(self.problem.least_sides.any())
        return bool(self._bans or qap.rules or qap.fixed or qap.capacity is not None)

    @property
    def linear_optimum(self) -> list[int] | None:
        return None if self._qap is None else self._qap.linear_optimum

    def is_start(self, solution: Sequence[int]) -> bool:
        """Whether chains can set out from it. They mend any other rule than a fixed place."""
        try:
            places = self.problem.checked_permutation(solution)
        except InputError:
            return False
        return self._qap is None or all(places[item] == place for item, place in self._qap.fixed.items())

    def is_optimal(self, solution: list[int]) -> bool:
        """Whether that is proved."""
        return self._qap is not None and not self.broken(solution) and meets_the_bound(self._qap, solution)

    def is_better(self, solution: list[int], cost: int | float) -> bool:
        own = self.problem.cost(solution)
        return not self.broken(solution) and (own > cost if self.problem.maximize else own < cost)

    def broken(self, solution: list[int]) -> list[str]:
        if isinstance(self.problem, Floor):
            return self.problem.broken_rules(solution)
        qap = self._qap
        if qap is None or not (self.has_rules or qap.current):
            return []
        written = [ban.text(qap) for ban in self._bans if not ban.holds(qap, solution)]
        return broken_rules(qap, solution) + written

    def best(self, found: Costed, *rivals: list[int] | None) -> Costed:
        """The first of equals wins. Raises InputError if all break a rule."""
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

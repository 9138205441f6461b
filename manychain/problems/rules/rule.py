"""The kinds of rule. Items and places are indices; a problem gives their labels and distances."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.matrices import is_whole
from manychain.problems.statement import Statement

# A message lists at most this many rules or labels, and counts the rest.
MOST_LISTED = 8
TOLERANCE = 1e-9  # relative slack for floats, so that a distance of 0.1 + 0.2 is at most 0.3


class PlaceRule(NamedTuple):
    """A rule that allows an item only at some places, or forbids it there."""

    item: int
    places: tuple[int, ...]
    is_allowed: bool  # whether the item must be at one of the places, rather than at none of them

    @classmethod
    def of(cls, item: int, is_closed: np.ndarray) -> "PlaceRule":
        """Return the rule for a mask of closed places.

        It lists the open or the closed ones, whichever are fewer.
        """
        is_allowed = bool(len(is_closed) / 2 < np.count_nonzero(is_closed) < len(is_closed))
        return cls(item, tuple(np.flatnonzero(is_closed != is_allowed).tolist()), is_allowed)

    def mask(self, n_places: int) -> np.ndarray:
        """Return a mask of the places at which the item may be."""
        mask = np.full(n_places, not self.is_allowed)
        mask[list(self.places)] = self.is_allowed
        return mask

    def choices(self, n_places: int) -> int:
        """Return the number of places at which the item may be."""
        return len(self.places) if self.is_allowed else n_places - len(self.places)

    def holds(self, solution: Sequence[int]) -> bool:
        return (solution[self.item] in self.places) == self.is_allowed

    def text(self, problem: Statement) -> str:
        return f"{problem.item_label(self.item)} {self.where(problem)}"

    def where(self, problem: Statement) -> str:
        places = listed(map(problem.place_label, self.places), " or ") or "no place"
        return f"{'only' if self.is_allowed else 'not'} at {places}"


class PairRule(NamedTuple):
    """A rule that keeps two items together or apart, by a limit on their distance in both directions."""

    first: int
    second: int
    limit: int | float
    is_together: bool  # whether the limit is the greatest distance, rather than the least

    def permits(self, there: np.ndarray, back: np.ndarray) -> np.ndarray:
        """Return a mask of the pairs of places that keep the rule, given their distances in each direction."""
        slack = 0 if is_whole(there) else TOLERANCE * abs(self.limit)
        if self.is_together:
            return np.maximum(there, back) <= self.limit + slack
        return np.minimum(there, back) >= self.limit - slack

    def text(self, problem: Statement) -> str:
        items = f"{problem.item_label(self.first)} and {problem.item_label(self.second)}"
        return f"{items} at {'most' if self.is_together else 'least'} {self.limit} apart"


Rule = PlaceRule | PairRule


def merged(rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """Return the rules in a fixed order, without repeats.

    An item's allowed places add up, as do its forbidden.
    """
    places: dict[tuple[int, bool], set[int]] = {}
    for rule in rules:
        if isinstance(rule, PlaceRule) and (rule.places or rule.is_allowed):
            places.setdefault((rule.item, rule.is_allowed), set()).update(rule.places)
    by_item = [
        PlaceRule(item, tuple(sorted(each)), is_allowed) for (item, is_allowed), each in places.items()
    ]
    return *sorted(by_item), *sorted({rule for rule in rules if isinstance(rule, PairRule)})


def all_rules(problem: Statement) -> list[Rule]:
    """Return the problem's rules, with a place rule for each fixed item.

    Bans, which are linear costs so huge that they forbid a place, are not included.
    """
    return [*(PlaceRule(item, (place,), True) for item, place in problem.fixed.items()), *problem.rules]


def open_places(problem: Statement, rules: Iterable[Rule]) -> np.ndarray:
    """Return a mask of items × places that tells where the place rules among `rules` let each item be."""
    mask = np.ones((problem.n_items, problem.n_places), np.bool_)
    for rule in rules:
        if isinstance(rule, PlaceRule):
            mask[rule.item] &= rule.mask(problem.n_places)
    return mask


def summed_up(problem: Statement, rules: Sequence[Rule]) -> str:
    """Describe rules for a message. If there are many, items with the same places are named together."""
    if len(rules) <= MOST_LISTED:
        return "; ".join(rule.text(problem) for rule in rules)
    alike: dict[PlaceRule, list[str]] = {}
    for rule in rules:
        if isinstance(rule, PlaceRule):
            alike.setdefault(rule._replace(item=0), []).append(problem.item_label(rule.item))
    texts = [rule.text(problem) for rule in rules if isinstance(rule, PairRule)]
    texts += [f"{listed(items, ', ')} {rule.where(problem)}" for rule, items in alike.items()]
    return listed(texts, "; ")


def listed(texts: Iterable[Any], between: str) -> str:
    """Join the first `MOST_LISTED` texts with `between`, and end with a count of the rest."""
    texts = list(texts)
    more = [f"{len(texts) - MOST_LISTED} more"] if len(texts) > MOST_LISTED else []
    return between.join([*texts[:MOST_LISTED], *more])

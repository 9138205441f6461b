"""The kinds of rule. Items and places are indices; a problem gives their labels and distances."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from manychain.problems.matrices import is_whole
from manychain.problems.statement import Statement

MOST_LISTED = 8
TOLERANCE = 1e-9  # so that a distance of 0.1 + 0.2 is at most 0.3


class PlaceRule(NamedTuple):
    item: int
    places: tuple[int, ...]
    is_allowed: bool  # only these; otherwise, none of these

    @classmethod
    def of(cls, item: int, is_closed: np.ndarray) -> "PlaceRule":
        """It lists the open places or the closed ones, whichever are fewer."""
        is_allowed = bool(len(is_closed) / 2 < np.count_nonzero(is_closed) < len(is_closed))
        return cls(item, tuple(np.flatnonzero(is_closed != is_allowed).tolist()), is_allowed)

    def mask(self, n_places: int) -> np.ndarray:
        """Where the item may be."""
        mask = np.full(n_places, not self.is_allowed)
        mask[list(self.places)] = self.is_allowed
        return mask

    def choices(self, n_places: int) -> int:
        """At how many places the item may be."""
        return len(self.places) if self.is_allowed else n_places - len(self.places)

    def holds(self, solution: Sequence[int]) -> bool:
        return (solution[self.item] in self.places) == self.is_allowed

    def text(self, problem: Statement) -> str:
        return f"{problem.item_label(self.item)} {self.where(problem)}"

    def where(self, problem: Statement) -> str:
        places = listed(map(problem.place_label, self.places), " or ") or "no place"
        return f"{'only' if self.is_allowed else 'not'} at {places}"


class PairRule(NamedTuple):
    first: int
    second: int
    limit: int | float
    is_together: bool  # at most the limit apart, both ways; otherwise, at least

    def permits(self, there: np.ndarray, back: np.ndarray) -> np.ndarray:
        """Which of these distances, each with the one the other way."""
        slack = 0 if is_whole(there) else TOLERANCE * abs(self.limit)
        if self.is_together:
            return np.maximum(there, back) <= self.limit + slack
        return np.minimum(there, back) >= self.limit - slack

    def text(self, problem: Statement) -> str:
        items = f"{problem.item_label(self.first)} and {problem.item_label(self.second)}"
        return f"{items} at {'most' if self.is_together else 'least'} {self.limit} apart"


Rule = PlaceRule | PairRule


def merged(rules: Sequence[Rule]) -> tuple[Rule, ...]:
    """In one order, however they were given. Places that are allowed to an item add up."""
    places: dict[tuple[int, bool], set[int]] = {}
    for rule in rules:
        if isinstance(rule, PlaceRule) and (rule.places or rule.is_allowed):
            places.setdefault((rule.item, rule.is_allowed), set()).update(rule.places)
    by_item = [
        PlaceRule(item, tuple(sorted(each)), is_allowed) for (item, is_allowed), each in places.items()
    ]
    return *sorted(by_item), *sorted({rule for rule in rules if isinstance(rule, PairRule)})


def all_rules(problem: Statement) -> list[Rule]:
    """Fixed items among them."""
    return [*(PlaceRule(item, (place,), True) for item, place in problem.fixed.items()), *problem.rules]


def open_places(problem: Statement, rules: Iterable[Rule]) -> np.ndarray:
    """For each item, where these rules let it be."""
    mask = np.ones((problem.n_items, problem.n_places), np.bool_)
    for rule in rules:
        if isinstance(rule, PlaceRule):
            mask[rule.item] &= rule.mask(problem.n_places)
    return mask


def summed_up(problem: Statement, rules: Sequence[Rule]) -> str:
    """Where there are too many to list, items with the same places are named together."""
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
    texts = list(texts)
    more = [f"{len(texts) - MOST_LISTED} more"] * (len(texts) > MOST_LISTED)
    return between.join([*texts[:MOST_LISTED], *more])

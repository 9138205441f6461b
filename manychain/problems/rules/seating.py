"""Seat items one by one, never going back. That keeps long rows of rules, which stall a full search."""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from manychain.problems.rules.rule import PairRule, PlaceRule, Rule
from manychain.problems.statement import Statement

FIRST_GLANCE = 64  # places; each further glance takes in four times as many
EFFORT = 10**8  # places looked at, which takes a few seconds
GLANCE_OVERHEAD = 1000  # in places


class Seating:
    """A layout in the making. It holds nothing for items without rules, and no matrix."""

    def __init__(self, problem: Statement, rules: Sequence[Rule]) -> None:
        self.problem, self.sizes = problem, problem.room.sizes
        self.given_sizes = self.sizes if problem.sizes is None else problem.sizes  # these are quicker to sort
        self.free = problem.room.capacities.copy()
        self.layout: dict[int, int] = {}
        self.partners: defaultdict[int, list[tuple[int, PairRule]]] = defaultdict(list)
        self.place_rules: defaultdict[int, list[PlaceRule]] = defaultdict(list)
        for rule in rules:
            if isinstance(rule, PairRule):
                self.partners[rule.first].append((rule.second, rule))
                self.partners[rule.second].append((rule.first, rule))
            else:
                self.place_rules[rule.item].append(rule)
        self.ruled = sorted({*self.partners, *self.place_rules})

    def possible(self, item: int, places: np.ndarray) -> np.ndarray:
        """Those of the places at which the item would fit and keep its rules."""
        places = places[self.free[places] >= self.sizes[item]]
        for rule in self.place_rules.get(item, ()):
            places = places[np.isin(places, rule.places) == rule.is_allowed]
        for other, pair in self.partners.get(item, ()):
            if other in self.layout:
                there, between = np.full_like(places, self.layout[other]), self.problem.between
                places = places[pair.permits(between(there, places), between(places, there))]
        return places

    def seat(self, item: int, place: int) -> None:
        self.layout[item] = place
        self.free[place] -= self.sizes[item]

    def unseat(self, item: int) -> None:
        self.free[self.layout.pop(item)] += self.sizes[item]

    def in_order(self, items: Sequence[int]) -> Iterator[int]:
        """Those without a choice first; then outwards along the rules, from the items with the least choice."""
        n_places, partners = self.problem.n_places, self.partners
        choices = {
            item: min((rule.choices(n_places) for rule in self.place_rules.get(item, ())), default=n_places)
            for item in items
        }
        roots = sorted(items, key=lambda item: (choices[item], not partners[item], len(partners[item])))
        waiting = deque(item for item in roots if choices[item] <= 1)
        seen = set(waiting)
        for root in roots:
            if root not in seen and not waiting:
                seen.add(root)
                waiting.append(root)
            while waiting:
                yield (item := waiting.popleft())
                new = dict.fromkeys(other for other, _ in partners[item] if other not in seen)
                waiting.extend(new)
                seen.update(new)

    def solution(self) -> list[int]:
        return [self.layout[item] for item in range(self.problem.n_items)]


def seated_at_first_fit(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Items with rules take the first place that they can, and the others what is left. It suits any size."""
    seating, everywhere = Seating(problem, rules), np.arange(problem.n_places)
    first_free, effort = 0, EFFORT
    for item in seating.in_order(seating.ruled):
        while first_free + 1 < problem.n_places and seating.free[first_free] == 0:
            first_free += 1
        allowed = [rule.places for rule in seating.place_rules[item] if rule.is_allowed]
        left = np.array(min(allowed, key=len), np.int64) if allowed else everywhere[first_free:]
        glance, found = FIRST_GLANCE, left[:0]
        while len(left) and not len(found) and effort > 0:
            found, left = seating.possible(item, left[:glance]), left[glance:]
            effort -= (GLANCE_OVERHEAD + glance) * (1 + len(seating.partners[item]))
            glance *= 4
        if not len(found):
            return None
        seating.seat(item, int(found[0]))
    return _with_the_rest(seating)


def _with_the_rest(seating: Seating) -> list[int] | None:
    """The largest first, each to the place with the most room."""
    rest = np.delete(np.arange(len(seating.sizes)), seating.ruled)
    if seating.problem.sizes is None:
        places = seating.problem.room.filled(rest, seating.free)
        seating.layout.update(zip(rest.tolist(), places.tolist(), strict=True))
        return seating.solution()
    rest = rest[np.argsort(-seating.given_sizes[rest], kind="stable")]
    roomiest = sorted((-free, place) for place, free in enumerate(seating.free.tolist()))
    for item, size in zip(rest.tolist(), seating.sizes[rest].tolist(), strict=True):
        lack, place = roomiest[0]
        if lack + size > 0:
            return None
        seating.layout[item] = place
        heapq.heapreplace(roomiest, (lack + size, place))
    return seating.solution()


def seated_from_the_rim(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Each takes the possible place that is farthest from the free ones, so that none of those is cut off."""
    seating, everywhere, distance = Seating(problem, rules), np.arange(problem.n_places), problem.distance
    remoteness = distance.astype(float).sum(axis=1)  # from the places that are still free
    for item in seating.in_order(range(problem.n_items)):
        if not len(possible := seating.possible(item, everywhere)):
            return None
        seating.seat(item, place := int(possible[remoteness[possible].argmax()]))
        if seating.free[place] == 0:
            remoteness -= distance[:, place].astype(float)
    return seating.solution()

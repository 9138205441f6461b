"""Greedy layouts: *seat* the items, that is, give each a place, one by one and never going back.

This can keep long sequences of pair rules, on which backtracking stalls. A failure proves nothing.
`problem.room` has the items' sizes and the places' capacities as integers (manychain/problems/room.py).
`problem.sizes` is None unless the user gave sizes.
"""

import heapq
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence

import numpy as np

from manychain.problems.rules.rule import PairRule, PlaceRule, Rule
from manychain.problems.statement import Statement

FIRST_GLANCE = 64  # the places in the first batch tried for an item; each next batch has four times as many
EFFORT = 10**8  # the most places to look at, which takes a few seconds
GLANCE_OVERHEAD = 1000  # the fixed effort of one batch, counted as places looked at


class Seating:
    """A partial layout, with the capacity that is still free. It needs no matrix, and so suits any size.

    `ruled` lists the items that have rules, and `partners` gives each item's pair rules with their other items.
    """

    def __init__(self, problem: Statement, rules: Sequence[Rule]) -> None:
        self.problem, self.sizes = problem, problem.room.sizes
        # The user's own sizes are quicker to sort than Python's integers, which `sizes` may hold.
        self.given_sizes = self.sizes if problem.sizes is None else problem.sizes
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
        """Return those of `places` at which the item fits and keeps its rules, given the items seated so far."""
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
        """Yield the items in the order in which to seat them.

        Those without a choice of place come first. The rest follow breadth first along the pair rules, starting
        from the items with the fewest choices.
        """
        n_places, partners = self.problem.n_places, self.partners
        choices = {
            item: min((rule.choices(n_places) for rule in self.place_rules.get(item, ())), default=n_places)
            for item in items
        }
        # Among equal choices, items with partners go first, the fewest first: a sequence begins at its end.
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
    """Return a layout in which each item with rules takes the first place that it can, or None if that fails.

    The other items take what is left. This needs no matrix, and so suits any size.
    """
    seating, everywhere = Seating(problem, rules), np.arange(problem.n_places)
    first_free, effort = 0, EFFORT
    for item in seating.in_order(seating.ruled):
        while first_free + 1 < problem.n_places and seating.free[first_free] == 0:
            first_free += 1
        # Try the item's shortest list of allowed places, or else all from the first that is not full. They
        # are tested in growing batches, since an early one mostly fits.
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
    """Seat the items that have no rules, and return the layout, or None if one does not fit.

    With sizes, the largest goes first, and each takes the place with the most room.
    """
    rest = np.delete(np.arange(len(seating.sizes)), seating.ruled)
    if seating.problem.sizes is None:
        places = seating.problem.room.filled(rest, seating.free)
        seating.layout.update(zip(rest.tolist(), places.tolist(), strict=True))
        return seating.solution()
    rest = rest[np.argsort(-seating.given_sizes[rest], kind="stable")]
    # This is a heap of the negated free capacities, so its first entry is the roomiest place.
    roomiest = sorted((-free, place) for place, free in enumerate(seating.free.tolist()))
    for item, size in zip(rest.tolist(), seating.sizes[rest].tolist(), strict=True):
        lack, place = roomiest[0]
        if lack + size > 0:
            return None
        seating.layout[item] = place
        heapq.heapreplace(roomiest, (lack + size, place))
    return seating.solution()


def seated_from_the_rim(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Return a layout that fills the places from the outside inwards, or None if an item finds no place.

    Each item takes the possible place that is farthest from the free ones, so that no free place is cut off.
    """
    seating, everywhere, distance = Seating(problem, rules), np.arange(problem.n_places), problem.distance
    remoteness = distance.astype(float).sum(axis=1)  # each place's total distance to the free places
    for item in seating.in_order(range(problem.n_items)):
        if not len(possible := seating.possible(item, everywhere)):
            return None
        seating.seat(item, place := int(possible[remoteness[possible].argmax()]))
        if seating.free[place] == 0:
            remoteness -= distance[:, place].astype(float)
    return seating.solution()

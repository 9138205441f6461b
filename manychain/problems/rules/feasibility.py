"""Find a layout that keeps the rules, or a few rules that cannot hold together, within a fixed effort.

Effort is counted in matrix entries and not in seconds, so the answer is the same on every machine. In the solver,
`places` is a mask of items × places that tells where each item may still be, and `room` holds the capacities. Two
items are *linked* if a *pair rule*, which limits their distance, names both. To *seat* an item is to place it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.linear import cheapest_places
from manychain.problems.rules.checking import unkept
from manychain.problems.rules.packing import packed_by_trial
from manychain.problems.rules.rule import PairRule, Rule, open_places, summed_up
from manychain.problems.rules.seating import seated_at_first_fit, seated_from_the_rim
from manychain.problems.statement import Statement

# This many matrix entries take about a second. They are granted once to decide, and once to narrow a conflict.
EFFORT = 2 * 10**8
OVERHEAD = 4000  # the effort of a call to NumPy, in matrix entries

# For two linked items, this holds a mask of the pairs of places that they may take.
Links = dict[int, dict[int, np.ndarray]]


class _Undecided(Exception):
    """The effort ran out before a layout was found or ruled out."""

    pass


def feasible_layout(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Return a layout that keeps the rules, or None if none was found within the effort.

    Raise InputError if the rules are proven not to hold together. The quickest ways are tried first.
    """
    in_order = problem.plain_solution()
    if not (unkept(problem, rules, in_order) or problem.broken_rules(in_order)):
        return in_order
    if (layout := seated_at_first_fit(problem, rules)) is not None:
        return layout
    if problem.sizes is not None:
        return packed_by_trial(problem, rules)
    if not problem.fits_matrices:
        return None
    try:
        layout = _Solver(problem).layout(rules)
    except _Undecided:
        return seated_from_the_rim(problem, rules)
    if layout is None:
        conflict = summed_up(problem, _conflict(problem, list(rules)))
        room = "one item at each place" if problem.capacity is None else "the places' capacities"
        raise InputError(f"no layout keeps all of these rules, with {room}: {conflict}")
    return layout


def layout_by_backtracking(problem: Statement, rules: Sequence[Rule]) -> list[int] | None:
    """Return what the solver alone finds, without the quicker ways that `feasible_layout` tries first."""
    with suppress(_Undecided):
        return _Solver(problem).layout(rules)
    return None


def _conflict(problem: Statement, rules: list[Rule]) -> list[Rule]:
    """Return a few of these conflicting rules that still conflict, by leaving out ever smaller groups of them."""
    solver = _Solver(problem)
    pairs: list[Rule] = [rule for rule in rules if isinstance(rule, PairRule)]
    # A rule is a tuple that begins with its item, or with its two items.
    paired = {item for rule in pairs for item in rule[:2]}
    with suppress(_Undecided):
        # Try the likely causes first, since there may be effort for only a few proofs.
        for likely in pairs, [rule for rule in rules if rule[0] in paired]:
            if 0 < len(likely) < len(rules) and solver.layout(likely) is None:
                rules = likely
                break
        length = len(rules)
        while length > 1:
            length, first = (length + 1) // 2, 0
            while first < len(rules):
                rest = rules[:first] + rules[first + length :]
                if solver.layout(rest) is None:
                    rules = rest
                else:
                    first += length
    return rules


class _Solver:
    """A backtracking search over the items in pair rules. A linear assignment then places the other items."""

    def __init__(self, problem: Statement) -> None:
        self.problem, self.effort = problem, EFFORT
        self.room = problem.room.capacities

    def layout(self, rules: Sequence[Rule]) -> list[int] | None:
        """Return a layout that keeps the rules, or None if there is none. Raise _Undecided if effort runs out."""
        places, links = open_places(self.problem, rules) & (self.room > 0), self._links(rules)
        room = self.room
        if not self._narrow(places, room, links, list(links)) or (layout := self._seated(places)) is None:
            return None
        # A group that fails by itself would otherwise be tried again for each layout of the others.
        if not all(self._fits(places, links, group) for group in _groups(links)):
            return None
        if not links:
            return layout
        return next(filter(None, map(self._seated, self._layouts(places, room, links, list(links)))), None)

    def _fits(self, places: np.ndarray, links: Links, group: list[int]) -> bool:
        """Return whether a group of linked items can be placed in the room that items without a choice leave."""
        self._spend(places.size)
        rows = {item: row for row, item in enumerate(group)}
        own = {rows[item]: {rows[other]: pairs for other, pairs in links[item].items()} for item in group}
        is_settled = places.sum(axis=1) == 1
        is_settled[group] = False
        room = self.room - places[is_settled].sum(axis=0)
        return next(self._layouts(places[group], room, own, list(own)), None) is not None

    def _links(self, rules: Sequence[Rule]) -> Links:
        links: Links = {}
        permitted: dict[tuple[object, ...], np.ndarray] = {}
        for rule in rules:
            if isinstance(rule, PairRule):
                # `rule[2:]` is the limit and its direction. Rules that share those share a mask.
                if (pairs := permitted.get(rule[2:])) is None:
                    distance = self.problem.distance
                    pairs = permitted[rule[2:]] = rule.permits(distance, distance.T)
                    # Both items may take the same place only if it holds two.
                    pairs[np.diag_indices_from(pairs)] &= self.room > 1
                    self._spend(pairs.size)
                if (earlier := links.setdefault(rule.first, {}).get(rule.second)) is not None:
                    pairs = pairs & earlier
                links[rule.first][rule.second] = links.setdefault(rule.second, {})[rule.first] = pairs
        return links

    def _layouts(
        self, places: np.ndarray, room: np.ndarray, links: Links, items: list[int]
    ) -> Iterator[np.ndarray]:
        """Yield each narrowing of `places` in which all of `items` have one place.

        The search branches on the item with the fewest choices: it takes its roomiest place, or it does not.
        """
        stack = [places]
        while stack:
            self._spend(4 * places.size)
            choices = stack[-1][items].sum(axis=1)
            if choices.max() == 1:
                yield stack.pop()
                continue
            item = items[np.where(choices > 1, choices, places.size).argmin()]
            taken = stack[-1][stack[-1].sum(axis=1) == 1].sum(axis=0)
            place = np.where(stack[-1][item], room - taken, -1).argmax()
            elsewhere = stack.pop().copy()
            here = elsewhere.copy()
            elsewhere[item, place], here[item] = False, np.arange(len(room)) == place
            # The stack's last entry is tried first, so `here` comes before `elsewhere`.
            stack += [each for each in (elsewhere, here) if self._narrow(each, room, links, [item])]

    def _narrow(self, places: np.ndarray, room: np.ndarray, links: Links, changed: list[int]) -> bool:
        """Strike from `places` those that are full, or that would leave a linked item without a place.

        `changed` lists the items whose links must be looked at. Return False if that rules out every layout.
        """
        while True:
            # Arc consistency: an item keeps a place only if each linked item has a place that goes with it.
            while changed:
                item = changed.pop()
                for other, pairs in links.get(item, {}).items():
                    rows = pairs[places[item]]
                    self._spend(rows.size // 8)
                    if (places[other] & ~(possible := rows.any(axis=0))).any():
                        places[other] &= possible
                        changed.append(other)
            self._spend(places.size)
            # Items with one choice take up room. A place that they fill is closed to all others.
            choices = places.sum(axis=1)
            taken = places[choices == 1].sum(axis=0)
            if choices.min() == 0 or (taken > room).any() or room[places.any(axis=0)].sum() < len(places):
                return False
            struck = places & (choices > 1)[:, None] & (taken == room)
            places &= ~struck
            if not (changed := np.flatnonzero(struck.any(axis=1)).tolist()):
                return True

    def _seated(self, places: np.ndarray) -> list[int] | None:
        """Return a layout within the mask `places` and the capacities, or None if there is none."""
        seats = self.problem.seats
        self._spend(len(places) * (4 * len(seats) + OVERHEAD))
        # A seat is room for one item. A closed seat costs 1, so an assignment of cost 0 is a layout.
        layout = seats[cheapest_places((~places[:, seats]).astype(np.int64), {})]
        return layout.tolist() if places[np.arange(len(places)), layout].all() else None

    def _spend(self, entries: int) -> None:
        if self.effort < 0:
            raise _Undecided
        self.effort -= entries + OVERHEAD


def _groups(links: Links) -> Iterator[list[int]]:
    """Yield the connected components of the linked items."""
    seen: set[int] = set()
    for first in links:
        if first not in seen:
            group = [first]
            seen.add(first)
            for item in group:
                group += (new := [other for other in links[item] if other not in seen])
                seen.update(new)
            yield group

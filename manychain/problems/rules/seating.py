"""Seat items one by one, never going back. That keeps long rows of rules, which stall a full search."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule, Rule, open_places

Partners = dict[int, list[tuple[int, PairRule]]]


def seated_greedily(problem: QAP, rules: Sequence[Rule]) -> list[int] | None:
    """Each takes the possible place that is farthest from the free ones, so that none of those is cut off."""
    is_open, room = open_places(problem, rules), np.bincount(problem.seats, minlength=problem.n_places)
    partners: Partners = {item: [] for item in range(problem.n_items)}
    for rule in rules:
        if isinstance(rule, PairRule):
            partners[rule.first].append((rule.second, rule))
            partners[rule.second].append((rule.first, rule))
    distance = problem.distance
    remoteness = distance.astype(float).sum(axis=1)  # from the places that are still free
    layout: dict[int, int] = {}
    for item in _in_order(partners, is_open.sum(axis=1)):
        possible = is_open[item] & (room > 0)
        for other, rule in partners[item]:
            if other in layout:
                possible &= rule.permits(distance[layout[other]], distance[:, layout[other]])
        if not possible.any():
            return None
        layout[item] = place = int(np.where(possible, remoteness, -np.inf).argmax())
        room[place] -= 1
        if room[place] == 0:
            remoteness -= distance[:, place].astype(float)
    return [layout[item] for item in range(problem.n_items)]


def _in_order(partners: Partners, choices: np.ndarray) -> Iterator[int]:
    """Those with one place first; then outwards along the rules, from the items with the least choice."""
    roots = sorted(partners, key=lambda item: (choices[item], not partners[item], len(partners[item])))
    waiting = deque(item for item in roots if choices[item] == 1)
    seen = set(waiting)
    for root in roots:
        if root not in seen and not waiting:
            seen.add(root)
            waiting.append(root)
        while waiting:
            yield (item := waiting.popleft())
            waiting.extend(new := dict.fromkeys(other for other, _ in partners[item] if other not in seen))
            seen.update(new)

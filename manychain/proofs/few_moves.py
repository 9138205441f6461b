"""Try every plan of at most `max_moves` moves, where there are few enough. That proves the best one optimal.

A *plan* is a layout that differs from today's, `problem.current`, in at most that many items. A *new* item has no
place today, and placing it is no move. A plan is *sound* if it keeps all rules. A kernel ranks all plans in
floats, and the cheapest are then recounted exactly. tests/proofs/test_every_plan.py compares the result with
brute force.
"""

import math
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from manychain.chains.compiling import part, plain_kernel
from manychain.problems.matrices import largest
from manychain.problems.own_costs import NOWHERE
from manychain.problems.qap import QAP
from manychain.problems.rules.rule import PairRule, all_rules, open_places
from manychain.proofs.prover import LARGEST, Proof

MOST_OPERATIONS = 10**9  # the limit on plans times items times terms; so many take a second or two
KEPT = 64  # how many of the cheapest plans are kept, to be recounted exactly
ROUNDING = 1e-12  # a bound on the error of the floats, as a fraction of the largest possible cost
NODES_A_LOOK = 10**5  # the nodes that are searched between two looks at the clock


class Plans(NamedTuple):
    """The problem in floats, and the state of a depth-first search that moves items in rising order."""

    flows: np.ndarray  # a matrix for each term, negated where the cost is maximised
    distances: np.ndarray
    own: np.ndarray  # each item's cost at each place
    is_open: np.ndarray  # whether each item may be at each place
    pairs: np.ndarray  # the two items of each rule on pairs
    permitted: np.ndarray  # whether each such rule permits each two places
    room: np.ndarray  # how many more items each place can hold; negative where it is overfull
    homes: np.ndarray  # today's place of each item; new items come first
    places: np.ndarray  # the place of each item in the plan at hand
    movers: np.ndarray  # by depth: the item that has moved
    costs: np.ndarray  # by depth: the change of the cost so far
    kept_costs: np.ndarray  # the change of cost of each kept plan, dearest first
    kept: np.ndarray  # the cheapest plans so far, a row for each


def can_try_every_plan(problem: Any) -> bool:
    """Return whether the problem limits its moves to so few that all plans can be tried within seconds."""
    if not isinstance(problem, QAP) or not problem.limits_moves or not problem.fits_matrices:
        return False
    if max(problem.n_items, problem.n_places) > LARGEST or not _largest_cost(problem) < 1e300:
        return False
    today = [place for place in problem.current or () if place != NOWHERE]
    staying = sum((problem.current or [])[item] == place for item, place in problem.fixed.items())
    new, movable = problem.n_items - len(today), len(today) - staying
    vacant = int((_room(problem) > 0).sum())
    plans = sum(
        math.comb(movable, moves) * _choices(problem, vacant + moves, moves + new)
        for moves in range(min(problem.max_moves or 0, movable) + 1)
    )
    return plans * problem.n_items * len(problem.terms) <= MOST_OPERATIONS


def try_every_plan(
    proof: Proof, broken: Callable[[list[int]], list[str]], must_stop: Callable[[], bool]
) -> None:
    """Give the proof the best plan, and its cost as the bound. A search that must stop early claims nothing."""
    problem, order = proof.problem, np.argsort(np.array(proof.problem.current) != NOWHERE, kind="stable")
    plans, depth = _plans(problem, order), 0
    new = int((plans.homes == NOWHERE).sum())
    if not new:  # Today's layout is itself a plan.
        keep_if_sound(plans, 0.0)
    while depth >= 0:
        if must_stop():
            return
        depth = search_plans(plans, depth, new, new + (problem.max_moves or 0), NODES_A_LOOK)
    # `rough` has the kept plans' changes of cost in floats, cheapest first, and `doubt` bounds their error.
    is_exact = problem.is_whole and _largest_cost(problem) < 2**50
    doubt, rough = 0 if is_exact else ROUNDING * _largest_cost(problem), np.sort(plans.kept_costs)
    candidates = [
        plan[np.argsort(order)].tolist() for plan in plans.kept[np.argsort(plans.kept_costs)][rough < np.inf]
    ]
    sound = [(problem.cost(plan), rank) for rank, plan in enumerate(candidates) if not broken(plan)]
    if not sound:
        return
    cost, rank = (max if problem.maximize else min)(sound, key=lambda each: each[0])
    if not proof.keeps_rules or proof.is_better(cost, proof.cost):
        proof.solution, proof.cost = candidates[rank], cost
        proof.keeps_rules, proof.found_at = True, perf_counter()
    if rough[rank] + 2 * doubt <= rough[-1]:  # Then no plan that was dropped can be better.
        proof.tighten(cost)


def compile_plans() -> None:
    empty = QAP([[0]], [[0]], current=[0])
    search_plans(plans := _plans(empty, np.arange(1)), -1, 0, 0, 0)
    keep_if_sound(plans, 0.0)


@plain_kernel
def search_plans(plans: Plans, depth: int, new: int, deepest: int, nodes: int) -> int:
    """Go on with the search for so many steps, and return its depth then, or −1 at its end.

    The first `new` items must all be placed. At most `deepest` items move, those included.
    """
    room, n = plans.room, len(plans.places)
    while depth >= 0 and nodes > 0:
        nodes -= 1
        item = plans.movers[depth]
        # Backtrack if this depth has no item left to move.
        if item >= n or depth >= deepest or (depth < new and item != depth):
            depth -= 1
            continue
        # Take the item home, and try its next place. If it has none, go on to the next item.
        home, place = plans.homes[item], _next_place(plans, item)
        _put(plans, item, home)
        if place == len(room):
            plans.movers[depth] += 1
            continue
        cost = plans.costs[depth] - _cost_of(plans, item)
        _put(plans, item, place)
        excess = 0
        for left in room:
            excess += max(0, -left)
        if excess < deepest - depth:  # Each further move can relieve one overfull place.
            depth += 1
            plans.movers[depth], plans.costs[depth] = item + 1, cost + _cost_of(plans, item)
            if excess == 0 and depth >= new:
                _keep_if_sound(plans, plans.costs[depth])
    return depth


@plain_kernel
def keep_if_sound(plans: Plans, cost: float) -> None:
    _keep_if_sound(plans, cost)


@part
def _next_place(plans: Plans, item: int) -> int:
    """Return the next place to try: one that has room, or whose occupant has yet to have its turn."""
    home = plans.homes[item]
    for place in range(0 if plans.places[item] == home else plans.places[item] + 1, len(plans.room)):
        if place != home and plans.is_open[item, place]:
            room = plans.room[place]
            for later in range(item + 1, len(plans.places) if room <= 0 else 0):
                room += plans.homes[later] == place
            if room > 0:
                return place
    return len(plans.room)


@part
def _put(plans: Plans, item: int, place: int) -> None:
    if plans.places[item] != NOWHERE:
        plans.room[plans.places[item]] += 1
    if place != NOWHERE:
        plans.room[place] -= 1
    plans.places[item] = place


@part
def _cost_of(plans: Plans, item: int) -> float:
    """Return the part of the cost that this item has a share in."""
    place = plans.places[item]
    if place == NOWHERE:
        return 0.0
    cost = plans.own[item, place]
    for term in range(len(plans.flows)):
        flow, distance = plans.flows[term], plans.distances[term]
        # The loop below counts the item's flow with itself twice.
        cost -= flow[item, item] * distance[place, place]
        for other, there in enumerate(plans.places):
            if there != NOWHERE:
                cost += (
                    flow[item, other] * distance[place, there] + flow[other, item] * distance[there, place]
                )
    return cost


@part
def _keep_if_sound(plans: Plans, cost: float) -> None:
    """Let the plan replace the dearest of those that are kept, if it is cheaper and breaks no rule."""
    if cost >= plans.kept_costs[0]:
        return
    for item, place in enumerate(plans.places):
        if not plans.is_open[item, place] or plans.room[place] < 0:
            return
    for rule in range(len(plans.pairs)):
        if not plans.permitted[rule, plans.places[plans.pairs[rule, 0]], plans.places[plans.pairs[rule, 1]]]:
            return
    row = 0
    while row + 1 < KEPT and plans.kept_costs[row + 1] > cost:  # The dearest plan comes first.
        plans.kept_costs[row] = plans.kept_costs[row + 1]
        for item in range(len(plans.places)):
            plans.kept[row, item] = plans.kept[row + 1, item]
        row += 1
    plans.kept_costs[row] = cost
    for item, place in enumerate(plans.places):
        plans.kept[row, item] = place


def _plans(problem: QAP, order: np.ndarray) -> Plans:
    """Return a search that has not begun, with the items in this order."""
    n, m, sign = problem.n_items, problem.n_places, -1.0 if problem.maximize else 1.0
    terms, own = [(problem.flow, problem.distance), *problem.extra], problem.own.matrix
    rules, homes = [*all_rules(problem), *problem.bans], np.array(problem.current)[order]
    on_pairs = [rule for rule in rules if isinstance(rule, PairRule)]
    return Plans(
        flows=np.array([sign * flow[np.ix_(order, order)] for flow, _ in terms], float),
        distances=np.array([distance for _, distance in terms], float),
        own=np.zeros((n, m)) if own is None else np.array(sign * own[order], float),
        is_open=open_places(problem, rules)[order],
        pairs=np.argsort(order)[np.array([rule[:2] for rule in on_pairs], np.int64).reshape(-1, 2)],
        permitted=np.array(
            [rule.permits(problem.distance, problem.distance.T) for rule in on_pairs], bool
        ).reshape(-1, m, m),
        room=_room(problem),
        homes=homes,
        places=homes.copy(),
        movers=np.zeros(n + 2, np.int64),
        costs=np.zeros(n + 2),
        kept_costs=np.full(KEPT, np.inf),
        kept=np.zeros((KEPT, n), np.int64),
    )


def _room(problem: QAP) -> np.ndarray:
    """Return how many more items each place could hold today."""
    taken = np.bincount(
        [place for place in problem.current or () if place != NOWHERE], minlength=problem.n_places
    )
    return np.array(problem.room.beside({}), np.int64) - taken  # `beside({})` gives the whole capacities.


def _choices(problem: QAP, places: int, movers: int) -> int:
    """Return at most how many ways there are to put the movers on so many places."""
    return math.perm(places, movers) if problem.capacity is None else min(places, problem.n_places) ** movers


def _largest_cost(problem: QAP) -> float:
    """Return an upper bound on the size of any layout's cost, capped at 1e301 so that it fits a float."""
    terms, own = [(problem.flow, problem.distance), *problem.extra], problem.own.matrix
    parts = [largest(flow) * flow.size * largest(distance) for flow, distance in terms]
    return float(min(sum(parts) + (0 if own is None else largest(own) * len(own)), 10**301))

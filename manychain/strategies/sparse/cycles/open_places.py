"""Allowed and forbidden places. Coarse levels ignore them; the finest is mended first, and then keeps them."""

from collections import deque
from dataclasses import replace

import numpy as np

from manychain.problems.errors import InputError
from manychain.problems.graphs.adjacency import Adjacency
from manychain.problems.rules.rule import open_places
from manychain.strategies.sparse.chain.level import NO_NUMBERS, Level
from manychain.strategies.sparse.form.form import SparseForm

NOBODY = -1


def with_place_rules(form: SparseForm) -> SparseForm:
    """Each item lists the places that are open to it or those that are closed, whichever are fewer."""
    if not form.problem.rules:
        return form
    is_open = open_places(form.problem, form.problem.rules)
    is_open = is_open.T if form.exchanged else is_open
    is_ruled, is_confined = np.count_nonzero(is_open, axis=1) < form.size, np.zeros(form.size, np.bool_)
    lists = [np.zeros(0, np.int32)] * form.size
    for item, users_item in enumerate(form.items.tolist()):
        if users_item < len(is_open) and is_ruled[users_item]:
            row = is_open[users_item, form.places]
            is_confined[item] = 2 * np.count_nonzero(row) < form.size
            lists[item] = np.flatnonzero(row == is_confined[item]).astype(np.int32)
    listed = Adjacency(np.cumsum([0, *map(len, lists)]), np.concatenate(lists), NO_NUMBERS)
    return replace(form, level=form.level._replace(listed=listed, is_confined=is_confined))


def mended(level: Level, state: np.ndarray) -> np.ndarray:
    """The state with each item at an open place. Few others move to make room, and no pinned one."""
    if not len(level.is_confined):
        return state
    is_on_list = np.zeros(len(state), np.bool_)
    is_on_list[level.listed.sources[state[level.listed.sources] == level.listed.targets]] = True
    misplaced = np.flatnonzero(is_on_list != level.is_confined)
    state, holders = state.copy(), np.argsort(state)
    holders[state[misplaced]] = NOBODY
    for item in misplaced.tolist():
        _make_room(level, state, holders, item)
    return state


def _make_room(level: Level, state: np.ndarray, holders: np.ndarray, first: int) -> None:
    """By the shortest row of items that each take the next one's place, of which the last takes a vacant one."""
    is_vacant = holders == NOBODY
    is_untried = is_vacant | ~level.is_pinned[holders]
    wanted_by, waiting = np.full(len(state), NOBODY), deque([first])
    while waiting:
        item = waiting.popleft()
        places = np.flatnonzero(_is_open(level, item) & is_untried)
        places = places[np.argsort(abs(places - state[item]), kind="stable")]
        is_untried[places], wanted_by[places] = False, item
        if is_vacant[places].any():
            place = places[is_vacant[places].argmax()]
            while (mover := wanted_by[place]) != first:
                holders[place], state[mover], place = mover, place, state[mover]
            holders[place], state[first] = first, place
            return
        waiting.extend(holders[places].tolist())
    raise InputError("no layout keeps all the allowed and forbidden places, with one item at each place")


def _is_open(level: Level, item: int) -> np.ndarray:
    row = np.full(len(level.is_confined), not level.is_confined[item])
    row[level.listed.targets[level.listed.starts[item] : level.listed.starts[item + 1]]] = level.is_confined[
        item
    ]
    return row

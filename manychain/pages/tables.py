"""The tables of the report. Each function returns None where its table does not apply or has no rows.

The *legend* is what a result keeps of its problem, such as labels (manychain/problems/legend.py). *Today's*
layout is the current one that the user gave. A *floor* is a problem whose items are rooms of unequal area.
"""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from manychain.findings import Findings, Saving
from manychain.pages.words import noun, share_text
from manychain.plots.figures import as_floats
from manychain.problems.qap import QAP
from manychain.problems.rules.checking import overfilled, unkept
from manychain.problems.rules.moves import count_moves
from manychain.problems.rules.rule import all_rules

MOST_ROWS = 300  # the most rows of a table
MOST_CHANGES = 30  # the most differences that are listed for one alternative


class PageTable(NamedTuple):
    """A table as the template takes it."""

    headings: list[str]
    rows: list[Sequence[Any]]
    left_out: int  # the number of further rows, which are not shown
    texts: int  # the number of leading columns that hold words; the others hold numbers
    bars: list[float] | None = None  # the length of a bar in each row, from 0 to 1


def _table(headings: list[str], rows: Iterable[Sequence[Any]], count: int, texts: int) -> PageTable | None:
    """Return a table of the first MOST_ROWS of `count` rows, or None if there are none."""
    return (
        PageTable(headings, list(islice(rows, MOST_ROWS)), max(0, count - MOST_ROWS), texts)
        if count
        else None
    )


def moves(result: Findings) -> PageTable | None:
    """Return each item that moves, with its old place and its new one."""
    rows = result.legend.moves(result.permutation)
    return _table([noun(result), "from", "to"], rows, len(rows), 3)


def places(result: Findings) -> PageTable | None:
    """Return each item with its place, or on a floor with its rectangle."""
    legend = result.legend
    if (floor := legend.floor) is not None:
        rooms = [
            (floor.item_label(item), *box, box[2] * box[3])
            for item, box in enumerate(legend.rectangles(result.permutation))
        ]
        return _table([noun(result), "x", "y", "width", "height", "area"], rooms, len(rooms), 1)
    pairs = [] if legend.problem is None else legend.pairs(result.permutation)
    return _table([noun(result), "place"], pairs, len(pairs), 2)


def savings(result: Findings, steps: list[Saving]) -> PageTable | None:
    """Return, for each number of moves, the best plan, its saving, and what it adds to the plan before it."""
    legend, rows = result.legend, []
    whole = legend.gain(steps[-1].cost)
    for before, step in pairwise([None, *steps]):
        assert step is not None
        if step.moves:
            saving = legend.gain(step.cost)
            further = saving - (legend.gain(before.cost) if before else 0)
            names = "; ".join(
                f"{item} to {place}" for item, _, place in legend.moves(step.permutation)[:MOST_ROWS]
            )
            rows.append((names, step.moves, step.cost, saving, further, share_text(saving, max(0, whole))))
    return _table(
        [
            "who moves where",
            "moves",
            _headed("cost", result),
            "saving",
            "added by this row",
            "of the full saving",
        ],
        rows,
        len(rows),
        1,
    )


def shares(result: Findings) -> PageTable | None:
    """Return each item's share of the cost, largest first, with the price of moving in a row of its own."""
    legend = result.legend
    if legend.problem is None or legend.is_matching:
        return None
    after, moving = (
        legend.problem.cost_shares(result.permutation),
        as_floats(legend.price_of_moving(result.permutation)),
    )
    whole, after = after.sum(), after - moving if len(moving) else after
    columns, headings = [after], [_headed("cost", result)]
    if legend.current_cost is not None:
        columns, headings = (
            [legend.problem.cost_shares(legend.today), after],
            [_headed("today", result), "after"],
        )
    order = np.argsort(-after, kind="stable")[:MOST_ROWS]
    rows: list[tuple[Any, ...]] = [
        (str(legend.item(item)), *(float(each[item]) for each in columns)) for item in order
    ]
    if moving.any():
        rows.append(("(the price of moving)", *[0.0] * (len(columns) - 1), float(moving.sum())))
    costs = np.array([row[-1] for row in rows])
    bars = (costs.clip(0) / (abs(costs).max() or 1)).tolist()
    with_shares: list[Sequence[Any]] = [(*row, share_text(row[-1], whole)) for row in rows]
    return PageTable([noun(result), *headings, "share"], with_shares, len(after) - len(order), 1, bars)


def alternatives(result: Findings) -> PageTable | None:
    """Return each further solution, described by how it differs from the best."""
    legend, rows = result.legend, []
    best = dict(legend.named(result.permutation))
    for each in result.alternatives[1:]:
        changes = [
            f"{item} at ({place.x:.3g}, {place.y:.3g})" if legend.floor else f"{item} at {place}"
            for item, place in legend.named(each.permutation)
            if best.get(item) != place
        ]
        more = f"; and {len(changes) - MOST_CHANGES} more" if len(changes) > MOST_CHANGES else ""
        rows.append(
            (
                "; ".join(changes[:MOST_CHANGES]) + more,
                each.cost,
                share_text(abs(each.cost - result.cost), result.cost),
            )
        )
    return _table(["what differs", _headed("cost", result), "worse by"], rows, len(rows), 1)


def _headed(heading: str, result: Findings) -> str:
    """Return the heading of a column of costs, with their unit if one was given."""
    return f"{heading} ({result.legend.unit})" if result.legend.unit else heading


def rules(result: Findings) -> PageTable | None:
    """Return each rule, with whether the result keeps it and, for fixed places, whether today's layout does."""
    legend = result.legend
    if (floor := legend.floor) is not None:
        broken = floor.broken_rules(result.permutation)
        texts = [floor.shape_rule(each) for each in np.flatnonzero(floor.least_sides)]
        texts += map(floor.pin_rule, floor.pinned)
        texts += [f"{floor.item_label(item)} at ({x:g}, {y:g})" for item, (x, y) in floor.points.items()]
        return _table(["rule", "after"], ((text, _kept(text not in broken)) for text in texts), len(texts), 2)
    if legend.qap is None or legend.is_matching:
        return None
    layouts = {"after": result.permutation}
    if legend.current is not None and legend.current_cost is not None:
        layouts = {"today": legend.current, **layouts}
    verdicts = [_verdicts(legend.qap, layout) for layout in layouts.values()]
    rows = ((text, *(_kept(each[text]) for each in verdicts)) for text in verdicts[0])
    return _table(["rule", *layouts], rows, len(verdicts[0]), 3)


def _verdicts(problem: QAP, layout: list[int]) -> dict[str, bool]:
    """Return whether the layout keeps each rule, by the rule's text."""
    stated = all_rules(problem)
    broken = set(unkept(problem, stated, layout))
    verdicts = {rule.text(problem): rule not in broken for rule in stated}
    if problem.capacity is not None:
        verdicts["no place holds more than its capacity"] = not overfilled(problem, layout)
    if problem.max_moves is not None:
        verdicts[f"at most {problem.max_moves} moved"] = count_moves(problem, layout) <= problem.max_moves
    return verdicts


def _kept(is_kept: bool) -> str:
    return "kept" if is_kept else "broken"

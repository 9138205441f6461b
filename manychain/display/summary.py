"""The summary of a result as text.

It is made of *rows*: a dict from a label, such as "cost", to its text. A row is wrapped on a terminal, and is
one line in a pipe. Where items have labels, a table of the assignment is printed above the rows, so that a long
one cannot push the cost off the screen.

A result's `legend` holds the labels and other facts that present its solution. Its `repeat` is the flags that
give the same result again. A *floor* is a problem whose solution is rectangular rooms.
"""

import math
import sys
import textwrap
from collections.abc import Sized
from typing import TextIO

import numpy as np
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from manychain.display.quoting import command_line
from manychain.display.terminal import cost_text, counted, is_terminal, percent, printable, rounded, say
from manychain.findings import Alternative, Findings, Saving
from manychain.problems.legend import NO_PARTNER, Legend
from manychain.problems.matrices import MAX_SIZE

LABEL_WIDTH = 12  # the columns that a row's label takes
WIDEST_ITEM_COLUMN = 36  # A longer label shifts only its own row of the table.
SHORT_ITEMS = 20  # the items that are shown of a solution that is cut short
SHORT_WIDTH = 100  # the most characters of a row's text in `short_summary`
MANY_ITEMS = 200  # the most items that are printed in full on a terminal
LONGEST_REPEAT = 2000  # the most characters of `repeat` that are printed where the solution is cut short
ON_THE_COMMAND_LINE = "; --output FILE saves them all"
TELLING_PERCENT = 10  # A bound that is further than this from the cost is called weak.
NO_REPEAT = "no flags can give this run again; repeat the same call, with this seed"
# `short_summary` leaves these rows out where it shows a table of the assignment.
MINOR_ROWS = "found", "back end", "steps", "speed", "accepted", "stopped by"
EDGE_COUNTS = ("matched_edges", "edges_a", "edges_b")  # the keys of a matching's `details`


def say_result(result: Findings) -> None:
    """Print the assignment and the summary of a result, cutting short what is too long to read."""
    say_assignment(result.legend, result.permutation)
    rows = result_rows(result)
    if _is_too_long(result.legend, result.permutation):
        if "assignment" in rows:
            first = " ".join(map(str, result.permutation[:SHORT_ITEMS]))
            rows["assignment"] = f"{first} {_rest(result.permutation, ON_THE_COMMAND_LINE)}"
        if len(rows["repeat"]) > LONGEST_REPEAT:
            rows["repeat"] = "too long to show; it is in --json, and in a .json file from --output"
    say_rows(rows)


def short_summary(result: Findings) -> str:
    """Return the text that Python prints for a result, which is a screenful at most."""
    rows = result_rows(result)
    lines = assignment_lines(result.legend, result.permutation, None, " in .assignment")
    for label in "repeat", *(MINOR_ROWS if lines else ()):
        rows.pop(label, None)
    for label, value in rows.items():
        lines.append(
            f"{label:<{LABEL_WIDTH}}{textwrap.shorten(value[: 9 * SHORT_WIDTH], SHORT_WIDTH, placeholder=' ...')}"
        )
    return "\n".join(printable(line, None) for line in lines)


def say_assignment(legend: Legend, permutation: list[int]) -> None:
    where = ON_THE_COMMAND_LINE if _is_too_long(legend, permutation) else None
    for line in assignment_lines(legend, permutation, sys.stdout, where):
        say(line)


def assignment_lines(
    legend: Legend, permutation: list[int], stream: TextIO | None, rest: str | None = None
) -> list[str]:
    """Return the lines of a table of items and their places or rooms, or none where there are no labels.

    With `rest`, the table has only the first SHORT_ITEMS items, and `rest` says where to find the others.
    """
    if legend.floor is not None:
        return _room_lines(legend, permutation, stream, rest)
    if not legend.has_labels:
        return []
    shown = permutation if rest is None else permutation[:SHORT_ITEMS]
    items = [printable(str(legend.item(item)), stream) for item in range(len(shown))]
    places = ["(no partner)" if place == NO_PARTNER else legend.place(place) for place in shown]
    left, right = ("A", "B") if legend.is_matching else ("item", "place")
    width = min(WIDEST_ITEM_COLUMN, max(len(left), *map(cell_len, items)))
    lines = [
        f"{item}{' ' * (width - cell_len(item))} -> {place}{'  (fixed)' if index in legend.fixed else ''}"
        for index, (item, place) in enumerate(zip(items, places, strict=True))
    ]
    if rest is not None and len(permutation) > SHORT_ITEMS:
        lines.append(_rest(permutation, rest))
    return [f"{left:<{width}}    {right}", *lines, ""]


def _room_lines(legend: Legend, layout: list[int], stream: TextIO | None, rest: str | None) -> list[str]:
    """Return the lines of a table of a floor's rooms. A number that is only rounding noise is shown as 0."""
    rooms = legend.rectangles(layout)
    shown = rooms if rest is None else rooms[:SHORT_ITEMS]
    noise = 1e-12 * max(map(max, rooms))
    rows = [["item", "x", "y", "width", "height"]]
    for item, room in enumerate(shown):
        rows.append(
            [
                printable(str(legend.item(item)), stream),
                *(f"{each * (abs(each) > noise):.6g}" for each in room),
            ]
        )
    width = min(WIDEST_ITEM_COLUMN, max(cell_len(row[0]) for row in rows))
    lines = [
        name + " " * (width - cell_len(name)) + "".join(f" {each:>9}" for each in sizes)
        for name, *sizes in rows
    ]
    if len(shown) < len(rooms):
        lines.append(_rest(rooms, rest or ""))
    return [*lines, ""]


def _is_too_long(legend: Legend, permutation: list[int]) -> bool:
    """Return whether only the first items of a solution are to be printed.

    A pipe gets the whole solution of a dense problem or a floor, since scripts read it. A tour is never cut.
    """
    if legend.floor is not None:
        return is_terminal(sys.stdout) and legend.floor.n_items > MANY_ITEMS
    is_for_eyes = is_terminal(sys.stdout) or legend.distances is not None
    return len(permutation) > (MANY_ITEMS if is_for_eyes else MAX_SIZE) and not legend.is_tour


def _rest(entries: Sized, where: str) -> str:
    return f"... and {len(entries) - SHORT_ITEMS:,} more{where}"


def result_rows(result: Findings) -> dict[str, str]:
    """Return all the rows of a result's summary, in the order in which they are printed."""
    details = ", ".join(
        f"{name.replace('_', ' ')} {cost_text(value)}"
        for name, value in result.details.items()
        if name not in EDGE_COUNTS
    )
    solution = {"tour" if result.legend.is_tour else "assignment": " ".join(map(str, result.permutation))}
    return {
        **cost_rows(result.legend, result.cost, result.best_known, result.gap_percent),
        **quality_rows(result),
        **move_rows(result.legend, result.permutation),
        **({"matched": matched_text(result)} if result.legend.is_matching else {}),
        **method_rows(result),
        **effort_rows(result),
        **({"details": details} if details else {}),
        **({} if result.legend.has_labels or result.legend.floor else solution),
        **{
            f"choice {number}": _choice_text(result, each)
            for number, each in enumerate(result.alternatives[1:], 2)
        },
        "repeat": command_line(result.repeat) if result.repeat else NO_REPEAT,
    }


def method_rows(result: Findings) -> dict[str, str]:
    """Return the rows that say which search ran, and with which settings."""
    settings, rows = result.settings, {"method": result.algorithm}
    if isinstance(stages := settings.get("cooling"), list):
        rows["temperature"] = f"{stages[0]:.10g} to {stages[-1]:.10g}, in {counted(len(stages), 'stage')}"
    elif "t_start" in settings:
        span = (
            f"{settings['t_start']:.10g} to {settings['t_end']:.10g}"
            if "t_end" in settings
            else f"from {settings['t_start']:.10g}"
        )
        rows["temperature"] = ", ".join(filter(None, [span, settings.get("cooling")]))
    if "restarts" in settings and result.chains:
        rule = settings["restarts"]
        if rule == "luby":
            rule = f"Luby's, with a unit of {counted(settings['luby_unit'], 'step')}"
        elif rule != "none":
            rule = f"after {', '.join(map(str, np.atleast_1d(rule)))} steps"
        mean = result.restarts / result.chains
        rows["restarts"] = (
            f"{mean:.3g} for each chain ({'only its own' if rule == 'none' else rule})"
            if mean or rule != "none"
            else rule
        )
    rows["chains"] = f"{result.chains:,}"
    if 0 < result.searches < result.chains:
        rows["chains"] += f", which take turns to breed {counted(result.searches, 'population')} of solutions"
    return rows | {"seed": str(result.seed), "back end": result.backend}


def effort_rows(result: Findings) -> dict[str, str]:
    """Return the rows that say how long and how fast the search ran, and why it stopped."""
    rows = {"time": f"{result.search_seconds:.2f} s"}
    if result.proposals and result.search_seconds > 0:
        rows["steps"] = f"{rounded(result.proposals)} in all, {rounded(result.steps)} for each chain"
        rows["speed"] = f"{rounded(result.proposals / result.search_seconds)} steps/s"
        rows["accepted"] = f"{100 * result.accepted / result.proposals:.2f}% of the steps"
    return rows | {"stopped by": result.stopped_by}


def quality_rows(result: Findings) -> dict[str, str]:
    """Return the rows that say whether the result is optimal, and if that is open, how it was found.

    A weak bound gets a row of its own and no percentage, so that it does not make a good answer look bad.
    """
    if result.optimal:
        return {"optimal": "yes, proved"}
    if result.legend.has_proven_optimum and result.cost == result.best_known:
        return {"optimal": "yes: the best known cost has been proved optimal"}
    if result.bound and 100 * abs(result.cost - result.bound) <= TELLING_PERCENT * abs(result.bound):
        gap, bound = 100 * abs(result.cost - result.bound) / abs(result.bound), cost_text(result.bound)
        at_most = f"{math.ceil(100 * gap) / 100:g}%"
        return {"optimal": f"not proved; at most {at_most} from the optimum, which is no better than {bound}"}
    verdict = "no: the best known cost is better" if (result.gap_percent or 0) > 0 else "not proved"
    found = f"after {result.found_seconds:.2f} s"
    if result.searches > 1 and result.searches_at_best:
        found += f", by {result.searches_at_best:,} of {result.searches:,} independent searches"
    weak = (
        {} if result.bound is None else {"bound": f"{cost_text(result.bound)}, which is too weak to say much"}
    )
    return {"optimal": verdict, **weak, "found": found}


def move_rows(legend: Legend, permutation: list[int]) -> dict[str, str]:
    """Return the rows that compare a solution with today's layout, or none if there is no such layout."""
    rows = {} if legend.current_cost is None else {"cost before": cost_text(legend.current_cost)}
    if legend.floor is not None and legend.current_cost:
        change = -100 * legend.gain(legend.floor.cost(permutation)) / abs(legend.current_cost)
        # Adding 0.0 turns −0.0 into 0.0, which prints without a sign.
        rows["saving"] = (
            f"{-change + 0.0:.1f}%"
            if change <= 0
            else f"none: this layout is {change:.1f}% worse than today's"
        )
    if legend.current is None:
        return rows
    moves = legend.moves(permutation)
    rows["moves"] = counted(len(moves), "item")
    if legend.move_cost is not None and moves:
        rows["moves"] += f", for {cost_text(sum(legend.price_of_moving(permutation).tolist()))} of the cost"
    if moves:
        rows["moves"] += ": " + "; ".join(f"{item} from {old} to {new}" for item, old, new in moves)
    return rows


def _choice_text(result: Findings, choice: Alternative) -> str:
    """Describe an alternative by its cost and places; with labels, only the places that differ from the best."""
    if result.legend.floor is not None:
        return f"cost {cost_text(choice.cost)}; the JSON result has its rectangles"
    if not result.legend.has_labels:
        return f"cost {cost_text(choice.cost)}: {' '.join(map(str, choice.permutation[:MAX_SIZE]))}"
    best = set(result.legend.pairs(result.permutation))
    changes = [
        f"{item} -> {place}"
        for item, place in result.legend.pairs(choice.permutation)
        if (item, place) not in best
    ]
    return f"cost {cost_text(choice.cost)}, with {'; '.join(changes[:MAX_SIZE])}"


def saving_rows(legend: Legend, savings: list[Saving]) -> dict[str, str]:
    """Return a row for each number of moves, with its cost and the change from today's in percent."""
    rows = {}
    for each in savings:
        text = f"cost {cost_text(each.cost)}"
        if legend.current_cost and each.moves:
            text += f" ({100 * (each.cost - legend.current_cost) / abs(legend.current_cost):+.1f}%)"
        rows[counted(each.moves, "move")] = text
    return rows


def matched_text(result: Findings) -> str:
    return "{:,} edges, of {:,} in A and {:,} in B".format(*(result.details[name] for name in EDGE_COUNTS))


def cost_rows(legend: Legend, cost: int | float, best_known: int | None, gap: float | None) -> dict[str, str]:
    """Return the rows of the instance and the cost, with the best known cost and the gap where they exist."""
    rows = {"instance": ", ".join(filter(None, [legend.name, *legend.facts])), "cost": cost_text(cost)}
    if best_known is not None:
        rows["best known"] = str(best_known) + (", the proven optimum" if legend.has_proven_optimum else "")
    if gap is not None:
        rows["gap"] = percent(gap)
    return rows


def say_rows(rows: dict[str, str]) -> None:
    for label, value in rows.items():
        if is_terminal(sys.stdout):
            _say_styled(label, printable(value, sys.stdout))
        else:
            say(f"{label:<{LABEL_WIDTH}}{value}")


def _say_styled(label: str, value: str) -> None:
    console = Console()
    if label != "repeat":  # That row is for copying, so it stays one line.
        lines = textwrap.wrap(value, max(1, console.width - LABEL_WIDTH), break_long_words=False)
        value = ("\n" + " " * LABEL_WIDTH).join(lines)
    row = Text.assemble((f"{label:<{LABEL_WIDTH}}", "cyan"), (value, "bold" if label == "cost" else ""))
    console.print(row, soft_wrap=True)
